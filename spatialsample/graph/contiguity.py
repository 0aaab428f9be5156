"""Neighbours by contiguity, forgiving the slivers and overlaps that digitising leaves."""

from typing import Any

import numpy as np
import shapely

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame.curve import curve_order
from spatialsample.frame.population import Population
from spatialsample.graph.blocks import Blocks
from spatialsample.graph.search import Search

# A gap is a sliver if it is under this many metres, and this share of the smaller polygon's width.
_WIDEST_SLIVER, _SLIVER_SHARE = 0.25, 0.001
# A contact is a corner, and not a border, unless it is this many times as long as that.
_CORNER = 40
_METRES_IN_A_DEGREE = 111_320


class ContiguitySearch(Search):
    """Polygons that share a stretch of border or overlap, or with `corners` any point at all."""

    def __init__(self, population: Population, *, corners: bool) -> None:
        population.need_places("--touching")
        if not population.has_polygons:
            raise InputError(
                f"--touching needs polygons, but {population.source} has {population.kind}s. "
                "Use --within and a distance."
            )
        super().__init__(len(population))
        self._population, self._corners, crs = population, corners, population.crs
        unit = _METRES_IN_A_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        self._widest = _WIDEST_SLIVER / unit
        self._low, self._high = np.hsplit(population.bounds, 2)
        self._blocks = Blocks(curve_order(self._low), self._low, self._high)

    def around(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        reach = self._low[rows] - self._widest, self._high[rows] + self._widest
        asked, found = self._blocks.candidates(rows, *reach)
        low = np.maximum(self._low[rows[asked]], self._low[found])
        high = np.minimum(self._high[rows[asked]], self._high[found])
        close = (high - low >= -self._widest).all(axis=1)
        asked, found, common = asked[close], found[close], np.hstack([low, high])[close]
        # Each pair is tested in one order, so that rounding cannot make the graph one-sided.
        used, ends = np.unique(np.sort([rows[asked], found], axis=0), return_inverse=True)
        a, b = self._population.shapes(used)[ends.reshape(2, -1)]
        width = np.sqrt(np.minimum(shapely.area(a), shapely.area(b)))
        sliver = np.minimum(self._widest, _SLIVER_SHARE * width)
        near = np.full(len(a), True) if self._corners else _span(common) > 0
        near[near] = shapely.dwithin(a[near], b[near], sliver[near])
        if not self._corners:
            near[near] = _share_a_border(a[near], b[near], sliver[near])
        return asked[near], found[near]


def _span(bounds: FloatArray) -> FloatArray:
    return np.asarray((bounds[:, 2:] - bounds[:, :2]).max(axis=1, initial=0), dtype=float)


def _share_a_border(a: Any, b: Any, sliver: FloatArray) -> BoolArray:
    border = shapely.relate_pattern(a, b, "F***1****")
    doubt = ~border
    contact = shapely.intersection(a[doubt], shapely.buffer(b[doubt], sliver[doubt], quad_segs=1))
    border[doubt] = _span(shapely.bounds(contact)) > _CORNER * sliver[doubt]
    return np.asarray(border, dtype=bool)
