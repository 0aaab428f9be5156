"""Sharing the visits among teams, and putting each team's visits in order.

A unit is known here by its position in the list of units. A group is the positions of units that
must go to the same team, and a route is the positions of a team's units in visiting order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.planning.grouping import territories
from spatialsample.frame.ground import earth_centred, flattened
from spatialsample.graph.tour import shorten_open_path, tour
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


@dataclass(frozen=True)
class _Sites:
    """Where the units are, and which need a visit. Each array has a row for each unit."""

    #: NaN throughout a group that has no place.
    lonlat: FloatArray
    #: The same in metres.
    plane: FloatArray
    is_due: BoolArray

    @classmethod
    def of(cls, units: Sequence[Unit], lonlat: FloatArray, groups: Sequence[Group]) -> Self:
        lonlat = _with_unplaced_filled_in(lonlat, groups)
        is_placed = np.isfinite(lonlat[:, 0])
        plane = np.full_like(lonlat, np.nan)
        if is_placed.any():
            plane[is_placed] = flattened(lonlat[is_placed])
        return cls(lonlat, plane, np.array([unit.due for unit in units]))

    def has_place(self, group: Group) -> bool:
        return any(math.isfinite(self.lonlat[position, 0]) for position in group)

    def workload(self, groups: Sequence[Group]) -> _Workload:
        members = _joined(groups)
        return _Workload(int(self.is_due[members].sum()), len(members))


def team_routes(
    units: Sequence[Unit],
    lonlat: FloatArray,
    teams: int,
    areas: Sequence[str] | None = None,
    start: FloatArray | None = None,
) -> list[Route]:
    """Give each team a compact territory with a like number of visits, and a route through it.

    `lonlat` has a row for each unit, which is NaN if it has no place. Reserves come last. With each
    unit's area, a team has either whole areas or a part of just one. `start` is the longitude and
    latitude from which all set out.
    """
    groups = _groups(units, areas)
    if teams > len(groups):
        work = count(len(groups), "cluster or lone unit", "clusters or lone units")
        raise InputError(f"{teams} teams cannot share {work}. Lower {option('teams')}.")

    sites = _Sites.of(units, lonlat, groups)
    if areas is None:
        shares = _share(groups, sites, teams)
    else:
        shares = _share_by_area(groups, sites, teams, areas)

    routes = []
    for share in shares:
        route = _route_through([group for group in share if sites.has_place(group)], sites, start)
        route += _joined([group for group in share if not sites.has_place(group)])
        routes.append(_with_reserves_last(route, sites.is_due))
    return routes


def _groups(units: Sequence[Unit], areas: Sequence[str] | None) -> list[Group]:
    """Group the units of a cluster, or the plots of a field, but not the points of an area.

    A border between `areas` parts a cluster.
    """
    groups: dict[tuple[object, ...], Group] = {}
    for position, unit in enumerate(units):
        area = areas[position] if areas else None
        groups.setdefault((area, *_group_key(unit)), []).append(position)
    return list(groups.values())


def _group_key(unit: Unit) -> tuple[str, int]:
    if unit.cluster:
        return ("cluster", unit.cluster)
    # Only a point has a number. The plots of one field have the same row of the frame.
    return ("alone", unit.number or unit.row)


def _joined(groups: Sequence[Group]) -> Group:
    return [position for group in groups for position in group]


def _with_unplaced_filled_in(lonlat: FloatArray, groups: Sequence[Group]) -> FloatArray:
    """A copy in which a unit with no place stands at the south-west corner of its group."""
    filled = lonlat.copy()
    if not np.isnan(lonlat).any():
        return filled
    for group in groups:
        sites = lonlat[group]
        if not np.isnan(sites).all():
            filled[group] = np.where(np.isnan(sites), np.nanmin(sites, axis=0), sites)
    return filled


def _share(groups: Sequence[Group], sites: _Sites, teams: int) -> list[list[Group]]:
    """Each team's groups: a territory, and then those with no place, to even out the loads."""
    shares: list[list[Group]] = [[] for _ in range(teams)]
    placed = [group for group in groups if sites.has_place(group)]
    if placed:
        team_of_group = _territories(placed, sites, min(teams, len(placed)))
        for group, team in zip(placed, team_of_group, strict=True):
            shares[team].append(group)

    workloads = [sites.workload(share) for share in shares]
    for group in groups:
        if sites.has_place(group):
            continue
        team = workloads.index(min(workloads))
        shares[team].append(group)
        visits_due = workloads[team].visits_due + int(sites.is_due[group].sum())
        workloads[team] = _Workload(visits_due, workloads[team].units + len(group))
    return shares


def _territories(groups: Sequence[Group], sites: _Sites, teams: int) -> list[int]:
    """The team of each group, from 0. Every group must have a unit with a place."""
    # `members` has one group after another, so `reduceat` sums over each group.
    members = np.concatenate(groups)
    sizes = np.array([len(group) for group in groups])
    starts = sizes.cumsum() - sizes
    plane = sites.plane[members]
    placed_counts = np.add.reduceat(np.isfinite(plane).astype(int), starts)
    centres = np.add.reduceat(np.nan_to_num(plane), starts) / placed_counts
    visits_due = np.add.reduceat(sites.is_due.astype(int)[members], starts)
    return list(territories(centres, visits_due, teams).tolist())


def _share_by_area(
    groups: Sequence[Group], sites: _Sites, teams: int, areas: Sequence[str]
) -> list[list[Group]]:
    """With few teams, each gets whole areas. With many, each area gets teams of its own."""
    by_area: dict[str, list[Group]] = {area: [] for area in sorted(set(areas))}
    for group in groups:
        by_area[areas[group[0]]].append(group)

    shares = []
    if teams < len(by_area):
        whole_areas = [_joined(area_groups) for area_groups in by_area.values()]
        for share in _share(whole_areas, sites, teams):
            team_areas = [areas[whole_area[0]] for whole_area in share]
            shares.append([group for area in team_areas for group in by_area[area]])
    else:
        for area, area_teams in _teams_of_areas(by_area, sites, teams).items():
            shares += _share(by_area[area], sites, area_teams)
    return shares


def _teams_of_areas(by_area: dict[str, list[Group]], sites: _Sites, teams: int) -> dict[str, int]:
    """Every area has one team. Each further team goes where the teams have most to do."""
    visits = {area: sites.workload(groups).visits_due for area, groups in by_area.items()}
    counts = dict.fromkeys(by_area, 1)
    for _ in range(teams - len(by_area)):
        with_room = [area for area in by_area if counts[area] < len(by_area[area])]
        busiest = max(with_room, key=lambda area: visits[area] / counts[area])
        counts[busiest] += 1
    return counts


def _route_through(groups: Sequence[Group], sites: _Sites, start: FloatArray | None) -> Route:
    """A short route that finishes each group before the next."""
    first_sites = sites.lonlat[[group[0] for group in groups]]
    order = _short_path(first_sites) if start is None else _short_path_from(start, first_sites)
    route: Route = []
    for group_number in order:
        group = groups[group_number]
        if len(group) == 1:
            route += group
            continue
        stops = [group[member] for member in _short_path(sites.lonlat[group])]
        # Enter the group at whichever end is nearer to the stop before.
        previous_site = sites.lonlat[route[-1]] if route else start
        if previous_site is not None:
            to_first, to_last = _metres_from(previous_site, sites.lonlat[[stops[0], stops[-1]]])
            if to_last < to_first:
                stops.reverse()
        route += stops
    return route


def _metres_from(site: FloatArray, lonlat: FloatArray) -> FloatArray:
    offsets = earth_centred(lonlat) - earth_centred(site[None])
    return np.asarray(np.linalg.norm(offsets, axis=1))


def _short_path(lonlat: FloatArray) -> list[int]:
    """An order in which to visit sites: a short round trip, without its longest leg."""
    if len(lonlat) < 3 or (lonlat == lonlat[0]).all():
        return list(range(len(lonlat)))
    order, leg_metres = tour(lonlat)
    after_longest_leg = leg_metres.argmax() + 1
    return list(np.roll(order, -after_longest_leg).tolist())


def _short_path_from(start: FloatArray, lonlat: FloatArray) -> list[int]:
    """The same from `start`. It tries a round trip and the path without it, each both ways."""
    if len(lonlat) < 2:
        return list(range(len(lonlat)))
    round_trip: list[int] = tour(np.vstack([lonlat, start])).order.tolist()
    at_start = round_trip.index(len(lonlat))
    from_start = round_trip[at_start + 1 :] + round_trip[:at_start]
    without_start = _short_path(lonlat)

    def metres(order: list[int]) -> float:
        points = earth_centred(np.vstack([start, lonlat[order]]))
        return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())

    paths = []
    for order in (from_start, from_start[::-1], without_start, without_start[::-1]):
        _, *after_start = shorten_open_path(np.vstack([start, lonlat[order]])).tolist()
        paths.append([order[stop - 1] for stop in after_start])
    return min(paths, key=metres)


def _with_reserves_last(route: Route, is_due: BoolArray) -> Route:
    """The units that are due, in the route's order; and then the others, in the sample's."""
    due = [position for position in route if is_due[position]]
    reserves = [position for position in route if not is_due[position]]
    return due + sorted(reserves)
