"""Sharing the visits among teams."""

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.planning.grouping import territories
from spatialsample.frame.ground import flattened
from spatialsample.graph.tour import tour
from spatialsample.messages.phrases import count
from spatialsample.survey.selection import Unit


def routes(units: list[Unit], lonlat: FloatArray, teams: int) -> list[list[int]]:
    """For each team, the positions of its units in visiting order. Reserves come last."""
    members: dict[object, list[int]] = {}
    for at, unit in enumerate(units):
        # The plots of a field stay together, but not the points of an area or a class.
        members.setdefault(unit.cluster or ("alone", unit.number or unit.row), []).append(at)
    groups = list(members.values())
    if teams > len(groups):
        work = count(len(groups), "cluster or lone unit", "clusters or lone units")
        raise InputError(f"{teams} teams cannot share {work}. Lower --teams.")
    placed, due = np.isfinite(lonlat[:, 0]).tolist(), np.array([unit.due for unit in units])
    mapped, unplaced = list[list[int]](), list[list[int]]()
    for own in groups:
        (mapped if any(placed[at] for at in own) else unplaced).append(own)
    found = _shared(mapped, lonlat, due, min(teams, len(mapped))) if mapped else []
    found += [[] for _ in range(teams - len(found))]
    loads = [[int(due[route].sum()), len(route)] for route in found]
    # Those with no place go last, to whichever team has least to do.
    for own in unplaced:
        team = loads.index(min(loads))
        found[team] += own
        loads[team] = [loads[team][0] + int(due[own].sum()), len(found[team])]
    return [sorted(route, key=lambda at: 0 if due[at] else at + 1) for route in found]


def _shared(
    groups: list[list[int]], lonlat: FloatArray, due: BoolArray, teams: int
) -> list[list[int]]:
    lonlat, found = lonlat.copy(), []
    for own in groups if np.isnan(lonlat).any() else ():
        lonlat[own] = np.where(np.isnan(lonlat[own]), np.nanmin(lonlat[own], axis=0), lonlat[own])
    plane = np.zeros_like(lonlat)
    plane[np.concatenate(groups)] = flattened(lonlat[np.concatenate(groups)])
    sizes, order = np.array([*map(len, groups)]), np.concatenate(groups)
    centres, loads = (
        np.add.reduceat(own[order], sizes.cumsum() - sizes) for own in (plane, due.astype(int))
    )
    team = territories(centres / sizes[:, None], loads, teams)
    for number in range(teams):
        members, route = np.flatnonzero(team == number), list[int]()
        for group in members[_path(lonlat[[groups[each][0] for each in members]])]:
            if sizes[group] == 1:
                route += groups[group]
                continue
            stops = np.array(groups[group])[_path(lonlat[groups[group]])]
            near, far = (
                np.hypot(*(plane[end] - plane[route[-1:] or [end]][0])) for end in stops[[0, -1]]
            )
            route += stops[:: 1 if near <= far else -1].tolist()
        found.append(route)
    return found


def _path(lonlat: FloatArray) -> list[int]:
    """A round trip, opened at its longest leg."""
    if len(lonlat) < 3 or (lonlat == lonlat[0]).all():
        return list(range(len(lonlat)))
    order, legs = tour(lonlat)
    return list(np.roll(order, -1 - legs.argmax()).tolist())
