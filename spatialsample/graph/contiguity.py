"""Neighbours by contiguity, forgiving the slivers and overlaps that digitising leaves."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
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
_METRES_IN_A_DEGREE, _BATCH = 111_320, 1500
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], dtype=np.uint64)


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
        self._shapes: Callable[[IntArray], Any] = population.shapes
        self._low, self._high = np.hsplit(population.bounds, 2)
        self._blocks = Blocks(curve_order(self._low), self._low, self._high)

    def around(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        asked, found = self._candidates(rows)
        near = self._touching(rows[asked], found)
        return asked[near], found[near]

    def pairs(self) -> Iterable[tuple[IntArray, IntArray]]:
        order = self._blocks.rows.ravel()[: self.size]
        place, batches = np.argsort(order), []
        for rows in np.array_split(order, self.size // _BATCH + 1):
            asked, found = self._candidates(rows)
            once = place[rows[asked]] < place[found]
            batches.append((rows[asked[once]], found[once]))
        # A stored frame is decoded before the threads ask for it.
        self._shapes = np.asarray(self._population.table.geometry.array).take
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            touching = pool.map(lambda pair: self._touching(*pair), batches)
            return [(a[near], b[near]) for (a, b), near in zip(batches, touching, strict=True)]

    def _candidates(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        low, high = self._low[rows] - self._widest, self._high[rows] + self._widest
        asked, found = self._blocks.candidates(rows, low, high)
        for axis in (0, 1):
            close = (self._low[found, axis] <= high[asked, axis]) & (
                self._high[found, axis] >= low[asked, axis]
            )
            asked, found = asked[close], found[close]
        return asked, found

    def _touching(self, first: IntArray, second: IntArray) -> BoolArray:
        # Each pair is tested in one order, so that rounding cannot make the graph one-sided.
        used, ends = np.unique(np.sort([first, second], axis=0), return_inverse=True)
        shapes, ends = self._shapes(used), ends.reshape(2, -1)
        sliver = np.minimum(
            self._widest, _SLIVER_SHARE * np.sqrt(shapely.area(shapes)[ends].min(axis=0))
        )
        # Most neighbours share their vertices, which settles it without any geometry.
        shared = _shared_span(shapes, *ends)
        near = shared >= 0 if self._corners else shared > _CORNER * sliver
        common = np.hstack(
            [
                np.maximum(self._low[first], self._low[second]),
                np.minimum(self._high[first], self._high[second]),
            ]
        )
        doubt = np.flatnonzero(~near & (self._corners | (_span(common) > 0)))
        boxes = shapely.box(*(common[doubt] + 2 * self._widest * np.array([-1, -1, 1, 1])).T)
        for end in ends:
            reaches = shapely.intersects(boxes, shapes[end[doubt]])
            doubt, boxes = doubt[reaches], boxes[reaches]
        doubt = doubt[shapely.dwithin(*shapes[ends[:, doubt]], sliver[doubt])]
        a, b = shapes[ends[:, doubt]]
        near[doubt] = self._corners or _share_a_border(a, b, sliver[doubt])
        return np.asarray(near)


def _shared_span(shapes: Any, first: IntArray, second: IntArray) -> FloatArray:
    """For each pair, how far the vertices found in both extend, or −1. It may miss a few."""
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    bits, (x, y) = np.uint64(len(xy).bit_length()), xy.view(np.uint64).T
    keys = (x * _MIXERS[0] + (y ^ y >> np.uint64(29)) * _MIXERS[1]) >> bits << bits
    keys |= np.arange(len(xy), dtype=np.uint64)
    keys.sort()
    hashes, order = keys >> bits, (keys & (np.uint64(1) << bits) - np.uint64(1)).astype(np.int64)
    pairs = [
        (order[:-lag][same], order[lag:][same])
        for lag in (1, 2, 3)
        for same in [hashes[:-lag] == hashes[lag:]]
    ]
    a, b = map(np.concatenate, zip(*pairs, strict=True))
    equal = (x[a] == x[b]) & (y[a] == y[b])
    a, codes = a[equal], (owner[a] * len(shapes) + owner[b])[equal]
    if not len(a):
        return np.full(len(first), -1.0)
    by_pair = np.argsort(codes)
    codes, found = codes[by_pair], xy.take(a[by_pair], axis=0)
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    spans = (np.maximum.reduceat(found, starts) - np.minimum.reduceat(found, starts)).max(axis=1)
    at = np.searchsorted(codes[starts], wanted := first * len(shapes) + second) % len(starts)
    return np.where(codes[starts][at] == wanted, spans[at], -1)


def _span(bounds: FloatArray) -> FloatArray:
    return np.asarray((bounds[:, 2:] - bounds[:, :2]).max(axis=1, initial=0), dtype=float)


def _share_a_border(a: Any, b: Any, sliver: FloatArray) -> BoolArray:
    border = shapely.relate_pattern(a, b, "F***1****")
    doubt = ~border
    contact = shapely.intersection(a[doubt], shapely.buffer(b[doubt], sliver[doubt], quad_segs=1))
    border[doubt] = _span(shapely.bounds(contact)) > _CORNER * sliver[doubt]
    return np.asarray(border, dtype=bool)
