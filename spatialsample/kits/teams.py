"""Sharing the visits among teams."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import InputError, count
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
    team = _territories(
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


def _territories(points: FloatArray, loads: FloatArray, teams: int) -> IntArray:
    """A team, from 0, for each point: the load is split across its longest axis, repeatedly."""
    team = np.zeros(len(points), dtype=np.int64)
    if teams == 1:
        return team
    centred, first = points - points.mean(axis=0), teams // 2
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    order = np.argsort(centred @ (axis * np.sign(axis.sum() or 1)), kind="stable")
    gaps = np.abs(np.cumsum(loads[order]) - loads.sum() * first / teams)
    cut = int(np.clip(gaps.argmin() + 1, first, len(points) - (teams - first)))
    for own, share, offset in ((order[:cut], first, 0), (order[cut:], teams - first, first)):
        team[own] = offset + _territories(points[own], loads[own], share)
    return team
