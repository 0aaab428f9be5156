"""Points along lines."""

from collections.abc import Sequence

import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.points.territory import Bounds, Territory
from spatialsample.frame import ground
from spatialsample.frame.population import Population


class Lines(Territory):
    """A stratum's lines are laid end to end, in the order of their ids."""

    def __init__(self, population: Population, bounds: Bounds) -> None:
        shapes, self._crs = population.table.geometry, population.crs
        self._unit = ground.plane_scale(shapely.get_coordinates(shapes.envelope.array), self._crs)
        self._metre = 1e-5 if self._crs.is_geographic else 1.0
        # Off the plane, only along a short segment is the scale all one.
        self._shapes = (shapes if self._unit else shapes.segmentize(1000 * self._metre)).to_numpy()
        self.whole = self._measured()
        extent = shapely.box(*shapes.total_bounds).buffer(self._metre)
        if (kept := bounds.around(extent, self._crs)) is not None:
            self._shapes = shapely.intersection(self._shapes, kept)
        self.measure = self._measured()

    def _measured(self) -> FloatArray:
        """Cut the lines into segments, and give the kilometres of each row."""
        parts, row = shapely.get_parts(self._shapes, return_index=True)
        xy, part = shapely.get_coordinates(parts, return_index=True)
        first = np.flatnonzero(part[1:] == part[:-1])
        self._starts, self._ends, self._row = xy[first], xy[first + 1], row[part[first]]
        if self._unit or not len(first):
            metres = np.hypot(*(self._ends - self._starts).T) * (self._unit or 1)
        else:
            lonlat = ground.to_lonlat(xy, self._crs)
            metres = ground.geodesic(lonlat[first], lonlat[first + 1])
        self._lengths = metres / 1000
        return np.bincount(self._row, self._lengths, len(self._shapes)).astype(float)

    def _along(self, rows: IntArray, shares: FloatArray) -> FloatArray:
        own = np.flatnonzero(np.isin(self._row, rows) & (self._lengths > 0))
        ends = np.cumsum(self._lengths[own])
        at = np.searchsorted(ends, shares * ends[-1]).clip(max=len(own) - 1)
        back = ((ends[at] - shares * ends[-1]) / self._lengths[own[at]])[:, None]
        return np.asarray(self._ends[own[at]] * (1 - back) + self._starts[own[at]] * back)

    def random(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        return [self._along(rows, rng.random(n)) for rows, n in zip(strata, counts, strict=True)]

    def systematic(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        pairs = zip(strata, counts, strict=True)
        return [self._along(rows, (rng.random() + np.arange(n)) / n) for rows, n in pairs]

    def rows(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        rows, tree = np.full(len(xy), -1), shapely.STRtree(self._shapes)
        at, row = tree.query_nearest(shapely.points(xy), self._metre, all_matches=False)
        rows[at] = row
        return rows
