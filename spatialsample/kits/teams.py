"""Sharing the visits among teams, and putting each team's visits in order.

A unit is known here by its position in the list of units. A group is the positions of units that
must go to the same team, and a route is the positions of a team's units in visiting order.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.planning.grouping import territories
from spatialsample.frame.ground import flattened
from spatialsample.graph.tour import tour
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.survey.selection import Unit

Group = list[int]
Route = list[int]


class _Workload(NamedTuple):
    """How much a team has to do. Workloads compare by their visits, and then by their units."""

    visits_due: int
    #: With the reserves that need no visit yet.
    units: int


def team_routes(units: Sequence[Unit], lonlat: FloatArray, teams: int) -> list[Route]:
    """Give each team a compact territory with a like number of visits, and a route through it.

    `lonlat` has a row for each unit, which is NaN if it has no place. Reserves come last.
    """
    groups = _groups(units)
    if teams > len(groups):
        work = count(len(groups), "cluster or lone unit", "clusters or lone units")
        raise InputError(f"{teams} teams cannot share {work}. Lower {option('teams')}.")

    is_due = np.array([unit.due for unit in units])
    is_placed = np.isfinite(lonlat[:, 0]).tolist()
    placed_groups = []
    unplaced_groups = []
    for group in groups:
        if any(is_placed[position] for position in group):
            placed_groups.append(group)
        else:
            unplaced_groups.append(group)

    routes: list[Route] = []
    if placed_groups:
        routes = _routes_by_territory(placed_groups, lonlat, is_due, min(teams, len(placed_groups)))
    while len(routes) < teams:
        routes.append([])
    _append_to_least_busy(routes, unplaced_groups, is_due)
    return [_with_reserves_last(route, is_due) for route in routes]


def _groups(units: Sequence[Unit]) -> list[Group]:
    """Group the units of a cluster, or the plots of a field, but not the points of an area."""
    groups: dict[tuple[str, int], Group] = {}
    for position, unit in enumerate(units):
        groups.setdefault(_group_key(unit), []).append(position)
    return list(groups.values())


def _group_key(unit: Unit) -> tuple[str, int]:
    if unit.cluster:
        return ("cluster", unit.cluster)
    # Only a point has a number. The plots of one field have the same row of the frame.
    return ("alone", unit.number or unit.row)


def _routes_by_territory(
    groups: Sequence[Group], lonlat: FloatArray, is_due: BoolArray, teams: int
) -> list[Route]:
    """Divide groups that have a place into a territory for each team, and route each."""
    lonlat = _with_unplaced_filled_in(lonlat, groups)
    members = np.concatenate(groups)
    plane = np.zeros_like(lonlat)
    plane[members] = flattened(lonlat[members])

    # `members` has one group after another, so `reduceat` sums over each group.
    sizes = np.array([len(group) for group in groups])
    starts = sizes.cumsum() - sizes
    centres = np.add.reduceat(plane[members], starts) / sizes[:, None]
    visits_due = np.add.reduceat(is_due.astype(int)[members], starts)
    team_of_group = territories(centres, visits_due, teams)

    routes = []
    for team in range(teams):
        group_numbers = np.flatnonzero(team_of_group == team).tolist()
        team_groups = [groups[number] for number in group_numbers]
        routes.append(_route_through(team_groups, lonlat, plane))
    return routes


def _with_unplaced_filled_in(lonlat: FloatArray, groups: Sequence[Group]) -> FloatArray:
    """A copy in which a unit with no place stands at the south-west corner of its group."""
    filled = lonlat.copy()
    if not np.isnan(lonlat).any():
        return filled
    for group in groups:
        sites = lonlat[group]
        filled[group] = np.where(np.isnan(sites), np.nanmin(sites, axis=0), sites)
    return filled


def _route_through(groups: Sequence[Group], lonlat: FloatArray, plane: FloatArray) -> Route:
    """A short route that finishes each group before the next. `plane` has the sites in metres."""
    first_units = [group[0] for group in groups]
    route: Route = []
    for group_number in _short_path(lonlat[first_units]):
        group = groups[group_number]
        if len(group) == 1:
            route += group
            continue
        stops = [group[member] for member in _short_path(lonlat[group])]
        # Enter the group at whichever end is nearer to the stop before.
        if route:
            previous_site = plane[route[-1]]
            to_first = np.hypot(*(plane[stops[0]] - previous_site))
            to_last = np.hypot(*(plane[stops[-1]] - previous_site))
            if to_last < to_first:
                stops.reverse()
        route += stops
    return route


def _short_path(lonlat: FloatArray) -> list[int]:
    """An order in which to visit sites: a short round trip, without its longest leg."""
    if len(lonlat) < 3 or (lonlat == lonlat[0]).all():
        return list(range(len(lonlat)))
    order, leg_metres = tour(lonlat)
    after_longest_leg = leg_metres.argmax() + 1
    return list(np.roll(order, -after_longest_leg).tolist())


def _append_to_least_busy(routes: list[Route], groups: Sequence[Group], is_due: BoolArray) -> None:
    """Add each group in turn to the end of the route whose team then has least to do."""
    workloads = [_Workload(int(is_due[route].sum()), len(route)) for route in routes]
    for group in groups:
        team = workloads.index(min(workloads))
        routes[team] += group
        visits_due = workloads[team].visits_due + int(is_due[group].sum())
        workloads[team] = _Workload(visits_due, len(routes[team]))


def _with_reserves_last(route: Route, is_due: BoolArray) -> Route:
    """The units that are due, in the route's order; and then the others, in the sample's."""
    due = [position for position in route if is_due[position]]
    reserves = [position for position in route if not is_due[position]]
    return due + sorted(reserves)
