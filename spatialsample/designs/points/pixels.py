"""Points on a raster. Its pixels are only ever counted, and the chosen ones looked up."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from threading import Lock
from typing import Any

import numpy as np
import shapely
from rasterio.features import geometry_mask
from rasterio.transform import Affine

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.points.territory import Bounds, Territory, stepped
from spatialsample.designs.schemes import simple_random
from spatialsample.frame.census import Census, census
from spatialsample.frame.population import MEASURE, Population
from spatialsample.frame.raster import Pixels, Raster

#: With more tiles than this, a balanced sample saves reading by choosing among fewer places.
_MANY_TILES = 2000
#: rasterio changes the filters of warnings as it draws a mask, which is not safe among threads.
_ONE_AT_A_TIME = Lock()


class Classified(Territory):
    def __init__(self, population: Population, bounds: Bounds, spacing: float | None) -> None:
        self._raster: Raster
        raster, whole = population.cache["raster"]
        self._raster, self._classes = raster, np.array(population.ids)
        self._tiles = np.arange(len(raster.tiles))
        self._kept = bounds.around(population.table.geometry.iloc[0], raster.crs)
        self._is_cut = np.zeros(len(raster.tiles), dtype=bool)
        if self._kept is not None:
            self._kept = shapely.transform(self._kept, raster.places)
            corners = np.array([window.flatten() for window in raster.tiles])
            boxes = shapely.box(*corners[:, :2].T, *(corners[:, :2] + corners[:, 2:]).T)
            shapely.prepare(self._kept)
            self._tiles = np.flatnonzero(shapely.intersects(self._kept, boxes))
            self._is_cut = ~shapely.covers(self._kept, boxes)
        #: Pixels from one node to the next, along a row and down a column.
        self._step = np.ones(2, dtype=np.int64)
        self._counts: dict[tuple[int, ...], IntArray] = {}
        self.whole = population.column(MEASURE).to_numpy(dtype=float)
        counted = whole if self._kept is None else self._census(np.zeros(2, dtype=np.int64))
        self.measure, pixels = (
            self._by_row(counted, counted.hectares),
            self._by_row(counted, counted.pixels),
        )
        if spacing:
            sides, areas = raster.sides(raster.probes), raster.hectares(raster.probes) * 10_000
            across = np.nanmin(areas[:, None] / np.linalg.norm(sides, axis=2)[:, ::-1], axis=0)
            self._step = np.ceil(spacing / across - 1e-9).clip(1).astype(np.int64)
            self.node = float(self._step.prod() * self.measure.sum() / max(pixels.sum(), 1))
        self.is_square = self._step.prod() == 1
        if self.is_square:
            self._counts[0, 0] = pixels
        self._found: dict[tuple[int, int], int] = {}

    def _by_row(self, counted: Census, values: Any) -> Any:
        """From the census's classes, on the last axis, to the frame's."""
        at = [counted.classes.index(own) if own in counted.classes else -1 for own in self._classes]
        return np.concatenate([values, np.zeros_like(values, shape=(*values.shape[:-1], 1))], -1)[
            ..., at
        ]

    def _allowed(self, tile: int, pixels: Pixels, phase: IntArray) -> BoolArray | None:
        """The pixels of a tile that are inside the bounds and on the lattice, or None for all."""
        window, mask = self._raster.tiles[tile], pixels[1]
        if self._is_cut[tile]:
            col, row, width, height = window.flatten()
            near = shapely.clip_by_rect(
                self._kept, col - 1, row - 1, col + width + 1, row + height + 1
            )
            inside = np.zeros((height, width), dtype=bool)
            if near.area:
                with _ONE_AT_A_TIME:
                    inside = geometry_mask(
                        [near], inside.shape, Affine.translation(col, row), invert=True
                    )
            mask = inside if mask is None else mask & inside
        if self._step.prod() > 1:
            first = (phase - (window.col_off, window.row_off)) % self._step
            nodes = np.zeros(pixels[0].shape, dtype=bool)
            nodes[first[1] :: self._step[1], first[0] :: self._step[0]] = True
            mask = nodes if mask is None else mask & nodes
        return mask

    def _census(self, phase: IntArray) -> Census:
        return census(self._raster, self._tiles.tolist(), partial(self._allowed, phase=phase))

    def _pixel(self, xy: FloatArray) -> IntArray:
        return np.asarray(np.floor(self._raster.places(xy)), dtype=np.int64)

    def _nodes(self, origin: FloatArray) -> tuple[IntArray, IntArray]:
        """The lattice's first pixel, and its nodes by tile and row."""
        phase = self._pixel(origin) % self._step
        if (key := tuple(phase.tolist())) not in self._counts:
            counted = self._census(phase)
            self._counts[key] = self._by_row(counted, counted.pixels)
        return phase, self._counts[key]

    def origin(self, rng: np.random.Generator) -> FloatArray:
        return self._raster.coordinates(rng.integers(self._step).astype(float) + 0.5)

    def pools(self, strata: Sequence[IntArray], origin: FloatArray) -> list[float]:
        counts = self._nodes(origin)[1].sum(axis=0)
        return [int(counts[rows].sum()) for rows in strata]

    def sizes(self, xy: FloatArray) -> FloatArray:
        return self._raster.hectares(self._pixel(xy).astype(float) + 0.5) * int(self._step.prod())

    def candidates(self, points: int) -> int:
        return 4 if len(self._tiles) > max(_MANY_TILES, 2 * points) else super().candidates(points)

    def random(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        return self._ranked(rng, strata, counts, origin, simple_random)

    def _ranked(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
        scheme: Callable[[np.random.Generator, int, int], IntArray],
    ) -> list[FloatArray]:
        """Each stratum's nodes are numbered tile after tile, and a scheme draws the numbers."""
        phase, nodes = self._nodes(origin)
        wanted: dict[int, dict[int, IntArray]] = {}
        for stratum, (rows, n) in enumerate(zip(strata, counts, strict=True)):
            ends = np.cumsum(held := nodes[:, rows].sum(axis=1))
            ranks = scheme(rng, int(ends[-1]), n)
            tiles, firsts = np.unique(np.searchsorted(ends, ranks, side="right"), return_index=True)
            for tile, own in zip(tiles.tolist(), np.split(ranks, firsts[1:]), strict=False):
                wanted.setdefault(tile, {})[stratum] = own - (ends[tile] - held[tile])
        return self._looked_up(
            strata,
            wanted,
            phase,
            lambda tile, stratum, inside: np.flatnonzero(inside)[wanted[tile][stratum]],
        )

    def systematic(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        if not self.is_square:
            return self._ranked(rng, strata, counts, origin, stepped)
        phase, nodes = self._nodes(origin)
        shape, lines = (self._raster.height, self._raster.width), []
        for pool, n in zip(self.pools(strata, origin), counts, strict=True):
            # The side need not be whole: each pixel then holds a node with the chance 1/side².
            side = (pool / n) ** 0.5
            hit = (np.arange(side * rng.random(), size, side).astype(np.int64) for size in shape)
            lines.append(
                [np.isin(np.arange(size), own) for size, own in zip(shape, hit, strict=True)]
            )

        def on_lattice(tile: int, stratum: int, inside: BoolArray) -> IntArray:
            pairs = zip(lines[stratum], self._raster.tiles[tile].toslices(), strict=True)
            return np.flatnonzero(inside & np.logical_and.outer(*(hit[own] for hit, own in pairs)))

        held = np.column_stack([nodes[:, rows].sum(axis=1) for rows in strata])
        wanted = {tile: np.flatnonzero(held[tile]).tolist() for tile in self._tiles.tolist()}
        return self._looked_up(strata, wanted, phase, on_lattice)

    def _looked_up(
        self,
        strata: Sequence[IntArray],
        wanted: Mapping[int, Iterable[int]],
        phase: IntArray,
        choose: Callable[[int, int, BoolArray], IntArray],
    ) -> list[FloatArray]:
        """For each tile and the strata `wanted` in it, `choose` picks among that one's pixels."""

        def look(tile: int, pixels: Pixels) -> dict[int, IntArray]:
            values, allowed, window = (
                pixels[0],
                self._allowed(tile, pixels, phase),
                self._raster.tiles[tile],
            )
            found = {}
            for stratum in wanted[tile]:
                first, *others = self._classes[strata[stratum]].tolist()
                inside = np.isin(values, [first, *others]) if others else values == first
                at = choose(tile, stratum, inside if allowed is None else inside & allowed)
                rows, cols = np.divmod(at, window.width)
                found[stratum] = np.column_stack(
                    [cols + window.col_off, rows + window.row_off, values.take(at)]
                ).astype(np.int64)
            return found

        results, none = self._raster.through(sorted(wanted), look), np.zeros((0, 3), dtype=np.int64)
        found = [
            np.vstack([none, *(own.get(at, none) for own in results)]) for at in range(len(strata))
        ]
        self._found = {(col, row): value for own in found for col, row, value in own.tolist()}
        return [self._raster.coordinates(own[:, :2] + 0.5) for own in found]

    def rows(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        pixel = self._pixel(xy)
        values = np.array(
            [self._found.get((col, row), np.nan) for col, row in pixel.tolist()], dtype=float
        )
        new = np.isnan(values)
        values[new] = self._raster.values_at(xy[new])
        if self._kept is not None:
            values[new & ~shapely.intersects_xy(self._kept, *(pixel + 0.5).T)] = np.nan
        values[((pixel - self._pixel(origin)) % self._step).any(axis=1)] = np.nan
        repeated = np.ones(len(xy), dtype=bool)
        repeated[np.unique(pixel, axis=0, return_index=True)[1]] = False
        row_of = {value: row for row, value in enumerate(self._classes.tolist())}
        return np.where(
            repeated,
            -1,
            np.array([row_of.get(value, -1) for value in values.tolist()], dtype=np.int64),
        )
