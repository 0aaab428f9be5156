"""Sharing the visits among teams."""

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError, count
from spatialsample.estimation.grouping import territories
from spatialsample.frame.ground import flattened
from spatialsample.graph.tour import tour
from spatialsample.survey.selection import Unit


def routes(units: list[Unit], lonlat: FloatArray, teams: int) -> list[list[int]]:
    """For each team, the positions of its units in visiting order. Reserves come last."""
    members: dict[object, list[int]] = {}
    for at, unit in enumerate(units):
        members.setdefault(unit.cluster or ("alone", unit.row), []).append(at)
    groups = list(members.values())
    if teams > len(groups):
        work = count(len(groups), "cluster or lone unit", "clusters or lone units")
        raise InputError(f"{teams} teams cannot share {work}. Lower --teams.")
    plane = flattened(lonlat)
    centres = np.array([plane[own].mean(axis=0) for own in groups])
    team = territories(
        centres, np.array([sum(units[at].due for at in own) for own in groups]), teams
    )
    found = []
    for number in range(teams):
        own = np.flatnonzero(team == number)
        route: list[int] = []
        for group in own[_path(lonlat[[groups[each][0] for each in own]])]:
            stops = np.array(groups[group])[_path(lonlat[groups[group]])]
            near, far = (
                np.hypot(*(plane[end] - plane[route[-1:] or [end]][0])) for end in stops[[0, -1]]
            )
            route += stops[:: 1 if near <= far else -1].tolist()
        found.append(sorted(route, key=lambda at: (not units[at].due, 0 if units[at].due else at)))
    return found


def _path(lonlat: FloatArray) -> list[int]:
    """A round trip, opened at its longest leg."""
    if len(lonlat) < 3:
        return list(range(len(lonlat)))
    order, legs = tour(lonlat)
    return list(np.roll(order, -1 - legs.argmax()).tolist())
