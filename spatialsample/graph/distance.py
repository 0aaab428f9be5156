"""Neighbours by ground distance: the R-tree proposes, and an exact test decides."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.curve import curve_order
from spatialsample.frame.distance import metres
from spatialsample.frame.limits import MOST_PAIRS
from spatialsample.frame.population import Population
from spatialsample.graph.blocks import SIZE, Blocks
from spatialsample.graph.search import Search

# A micrometre keeps the threshold inclusive despite rounding in the coordinates.
_SLACK = 1e-6
_TIGHTEST_CURVE = ground.ELLIPSOID.b**2 / ground.ELLIPSOID.a
# So many pairs of blocks stay in the processor's cache.
_BATCH = 512
_PROBES = 200


class DistanceSearch(Search):
    """Units whose sites are at most so far apart on the ground."""

    def __init__(self, population: Population, within: str) -> None:
        population.need_places("--within")
        super().__init__(len(population))
        self._radius, self._lonlat = metres(within) + _SLACK, population.lonlat
        if population.plane_scale is not None:
            self._points, self._certain = population.plane, self._radius
        else:
            # A geodesic is no shorter than its chord, and bends no more than the meridian does at
            # the equator. Only chords between those two bounds need the costly exact length.
            self._points = ground.earth_centred(self._lonlat)
            self._certain = 2 * _TIGHTEST_CURVE * np.sin(min(self._radius / _TIGHTEST_CURVE, 1) / 2)
        self._blocks = Blocks(curve_order(population.sites), self._points, self._points)
        self._refuse_too_many(within)

    def _refuse_too_many(self, within: str) -> None:
        """Judge from a few units, before any memory is taken."""
        if self.size**2 / 2 <= MOST_PAIRS:
            return
        probes, pairs = self._blocks.rows[:, 0][:: len(self._blocks.rows) // _PROBES + 1], 0.0
        for row in probes:
            pairs += len(self.around(np.array([row]))[0]) * self.size / len(probes) / 2
            if pairs > MOST_PAIRS:
                raise InputError(
                    f"--within {within} gives more than {MOST_PAIRS:,} pairs of neighbours, which "
                    "is the limit. Choose a shorter distance, and check its unit."
                )

    def around(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        sites = self._points[rows]
        asked, found = self._blocks.candidates(rows, sites - self._radius, sites + self._radius)
        gaps = self._points.take(found, axis=0) - sites.take(asked, axis=0)
        near = self._near(rows[asked], found, np.einsum("ij,ij->i", gaps, gaps))
        return asked[near], found[near]

    def _near(self, a: IntArray, b: IntArray, squares: FloatArray) -> BoolArray:
        near = squares <= self._radius**2
        if len(doubt := np.flatnonzero(near & (squares > self._certain**2))):
            near[doubt] = (
                ground.geodesic(self._lonlat[a[doubt]], self._lonlat[b[doubt]]) <= self._radius
            )
        return near

    def pairs(self) -> Iterable[tuple[IntArray, IntArray]]:
        blocks = self._blocks
        first, second = blocks.meeting(blocks.low - self._radius, blocks.high + self._radius)
        first, second = first[first <= second], second[first <= second]
        axes = [np.append(axis, np.nan)[blocks.rows] for axis in self._points.T]

        def measure(start: int) -> tuple[IntArray, IntArray]:
            one, other = first[start : start + _BATCH], second[start : start + _BATCH]
            # The pairs of blocks run along the last axis, which keeps numpy's inner loops long.
            squares = np.zeros((SIZE, SIZE, len(one)))
            for axis in axes:
                gaps = axis[one].T.copy()[:, None] - axis[other].T.copy()
                squares += np.square(gaps, out=gaps)
            hits = np.flatnonzero(squares <= self._radius**2)
            cell = hits // len(one)
            pair = hits - cell * len(one)
            a, b = one[pair] * SIZE + cell // SIZE, other[pair] * SIZE + cell % SIZE
            once = a < b
            a, b = blocks.rows.take(a[once]), blocks.rows.take(b[once])
            near = self._near(a, b, squares.take(hits[once]))
            return a[near].astype(np.int32), b[near].astype(np.int32)

        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            return list(pool.map(measure, range(0, len(first), _BATCH)))
