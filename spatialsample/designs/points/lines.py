"""Placing points along lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.points.bounds import Bounds
from spatialsample.designs.points.planar import Shapes
from spatialsample.designs.points.territory import NO_ROW, Territory
from spatialsample.frame import ground
from spatialsample.frame.population import Population

_ROUGH_DEGREES_IN_METRE = 1e-5
_METRES_IN_KILOMETRE = 1000
#: In a CRS whose scale varies, lines are cut into segments of about this length at most.
_LONGEST_SEGMENT_METRES = 1000


@dataclass(frozen=True, eq=False)
class _Segments:
    """The straight pieces of some lines. Each array has an entry for each segment."""

    start: FloatArray
    end: FloatArray
    kilometres: FloatArray
    #: The row of the frame whose line it is part of.
    row: IntArray

    def kilometres_by_row(self, row_count: int) -> FloatArray:
        return np.bincount(self.row, self.kilometres, row_count).astype(float)


class LineTerritory(Territory):
    """The length of a frame's lines.

    A stratum's lines are laid end to end, in the order of their ids. A point is then a share of the
    way along them.
    """

    def __init__(self, population: Population, bounds: Bounds) -> None:
        lines = population.table.geometry
        crs = population.crs
        #: About a metre, in the units of the CRS.
        self._metre = _ROUGH_DEGREES_IN_METRE if crs.is_geographic else 1.0

        metres_per_unit = ground.plane_scale(shapely.get_coordinates(lines.envelope.array), crs)
        if metres_per_unit:
            self._lines = lines.to_numpy()
        else:
            # The scale varies over the map, and is even only along a short segment.
            self._lines = lines.segmentize(_LONGEST_SEGMENT_METRES * self._metre).to_numpy()
        self._segments = _segments_of(self._lines, crs, metres_per_unit)
        self.full_measure = self._segments.kilometres_by_row(len(lines))

        extent = shapely.box(*lines.total_bounds).buffer(self._metre)
        allowed = bounds.allowed_area(extent, crs)
        if allowed is not None:
            self._lines = shapely.intersection(self._lines, allowed)
            self._segments = _segments_of(self._lines, crs, metres_per_unit)
        self.measure = self._segments.kilometres_by_row(len(lines))

    def random(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        places = []
        for rows, n in zip(strata, counts, strict=True):
            places.append(self._places_along(rows, rng.random(n)))
        return places

    def systematic(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        places = []
        for rows, n in zip(strata, counts, strict=True):
            shares = (rng.random() + np.arange(n)) / n
            places.append(self._places_along(rows, shares))
        return places

    def frame_rows(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        tree = shapely.STRtree(self._lines)
        point, nearest_row = tree.query_nearest(
            shapely.points(xy), max_distance=self._metre, all_matches=False
        )
        rows = np.full(len(xy), NO_ROW)
        rows[point] = nearest_row
        return rows

    def _places_along(self, rows: IntArray, shares: FloatArray) -> FloatArray:
        """The places that are these shares of the way along the lines of these rows."""
        segments = self._segments
        route = np.flatnonzero(np.isin(segments.row, rows) & (segments.kilometres > 0))
        km_at_end = np.cumsum(segments.kilometres[route])
        km_at_point = shares * km_at_end[-1]

        # Find each point's segment, and then go back from that segment's end.
        position = np.searchsorted(km_at_end, km_at_point).clip(max=len(route) - 1)
        segment = route[position]
        km_back = km_at_end[position] - km_at_point
        share_back = (km_back / segments.kilometres[segment])[:, None]
        places = segments.end[segment] * (1 - share_back) + segments.start[segment] * share_back
        return np.asarray(places)


def _segments_of(lines: Shapes, crs: pyproj.CRS, metres_per_unit: float | None) -> _Segments:
    """Cut lines into segments. With no `metres_per_unit`, they are measured on the ellipsoid."""
    parts, row_of_part = shapely.get_parts(lines, return_index=True)
    vertices, part_of_vertex = shapely.get_coordinates(parts, return_index=True)
    # A segment goes from a vertex to the next of the same part.
    first = np.flatnonzero(part_of_vertex[1:] == part_of_vertex[:-1])
    start = vertices[first]
    end = vertices[first + 1]

    if not len(first):
        metres = np.zeros(0)
    elif metres_per_unit:
        metres = np.hypot(*(end - start).T) * metres_per_unit
    else:
        lonlat = ground.to_lonlat(vertices, crs)
        metres = ground.geodesic(lonlat[first], lonlat[first + 1])
    return _Segments(start, end, metres / _METRES_IN_KILOMETRE, row_of_part[part_of_vertex[first]])
