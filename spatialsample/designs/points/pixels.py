"""Placing points on a raster of classes, at the centres of its pixels.

A raster may be too large for memory, so its pixels are never listed. They are counted by tile and
class, numbers are drawn, and only the tiles that hold those numbers are read again.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import geometry_mask
from rasterio.transform import Affine

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.points.bounds import Bounds
from spatialsample.designs.points.territory import (
    FEWEST_CANDIDATES,
    NO_ROW,
    Territory,
    systematic_positions,
)
from spatialsample.designs.schemes import simple_random
from spatialsample.frame.census import Census, census
from spatialsample.frame.population import MEASURE, Population
from spatialsample.frame.raster import Pixels, Raster

_SQUARE_METRES_IN_HECTARE = 10_000
#: With more tiles than this, a balanced sample saves reading by choosing among fewer places.
_MANY_TILES = 2000
#: rasterio changes the filters of warnings as it draws a mask, which is not safe among threads.
_MASK_LOCK = Lock()

#: Given a tile, a stratum's number, and the mask of that stratum's nodes in the tile, it gives the
#: flat positions in the tile of those to take.
_Picker = Callable[[int, int, BoolArray], IntArray]


class _Phase(NamedTuple):
    """The column and row of a lattice's first node, which fix where the lattice lies."""

    column: int
    row: int


class _GridLines(NamedTuple):
    """Which of the raster's rows and columns a systematic sample's grid runs along."""

    rows: BoolArray
    columns: BoolArray


class RasterTerritory(Territory):
    """The pixels of a raster. Each row of the frame is one of its classes.

    With a spacing, in metres, the lattice's nodes are a whole number of pixels apart. With
    none, every pixel is a node. Pixels are given as (column, row).
    """

    def __init__(self, population: Population, bounds: Bounds, spacing: float | None) -> None:
        raster, full_census = population.cache["raster"]
        self._raster: Raster = raster
        self._classes = np.array(population.ids)
        #: Pixels from one node to the next, along a row and down a column.
        self._step = np.ones(2, dtype=np.int64)
        #: The class of each pixel of the last draw, which saves `frame_rows` from reading it again.
        self._class_of_drawn: dict[tuple[int, int], int] = {}

        #: The area that the bounds allow, in columns and rows; or None for all of it.
        self._allowed: shapely.Geometry | None = None
        #: The tiles that have some of that area, and for every tile whether it has any outside.
        self._tiles = np.arange(len(raster.tiles))
        self._is_cut = np.zeros(len(raster.tiles), dtype=bool)
        allowed = bounds.allowed_area(population.table.geometry.iloc[0], raster.crs)
        if allowed is None:
            pixel_census = full_census
        else:
            self._restrict_to(allowed)
            # The step is still 1, so this counts every pixel in the bounds.
            pixel_census = self._count_nodes(_Phase(0, 0))
        self.full_measure = population.column(MEASURE).to_numpy(dtype=float)
        self.measure = self._in_frame_order(pixel_census.hectares, pixel_census.classes)
        pixel_counts = self._in_frame_order(pixel_census.pixels, pixel_census.classes)

        if spacing:
            self._step = _step_for_spacing(raster, spacing)
            pixels = max(pixel_counts.sum(), 1)
            self.node_hectares = float(self._step.prod() * self.measure.sum() / pixels)
        self._every_pixel_is_node = bool(self._step.prod() == 1)
        self.systematic_size_varies = self._every_pixel_is_node
        #: What `_node_counts` has counted so far.
        self._counts_by_phase: dict[_Phase, IntArray] = {}
        if self._every_pixel_is_node:
            self._counts_by_phase[_Phase(0, 0)] = pixel_counts

    def random_origin(self, rng: np.random.Generator) -> FloatArray:
        pixel = rng.integers(self._step)
        return self._raster.coordinates(_centres(pixel))

    def pool_sizes(self, strata: Sequence[IntArray], origin: FloatArray) -> list[float]:
        nodes_by_class = self._node_counts(self._phase(origin)).sum(axis=0)
        return [int(nodes_by_class[rows].sum()) for rows in strata]

    def element_sizes(self, xy: FloatArray) -> FloatArray:
        pixel_hectares = self._raster.hectares(_centres(self._pixel_at(xy)))
        return pixel_hectares * int(self._step.prod())

    def nodes_at(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        return self._pixel_at(xy)

    def candidates_per_point(self, points: int) -> int:
        if len(self._tiles) > max(_MANY_TILES, 2 * points):
            return FEWEST_CANDIDATES
        return super().candidates_per_point(points)

    def random(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        return self._draw_nodes(rng, strata, counts, origin, simple_random)

    def systematic(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        if not self._every_pixel_is_node:
            return self._draw_nodes(rng, strata, counts, origin, systematic_positions)

        # Each stratum has a grid of its own. Its side need not be whole: each pixel then holds a
        # point with the chance 1/side².
        grids = []
        for pool, n in zip(self.pool_sizes(strata, origin), counts, strict=True):
            side = (pool / n) ** 0.5
            on_rows = _random_grid_lines(rng, self._raster.height, side)
            on_columns = _random_grid_lines(rng, self._raster.width, side)
            grids.append(_GridLines(on_rows, on_columns))

        def pick(tile: int, stratum: int, is_node: BoolArray) -> IntArray:
            grid = grids[stratum]
            tile_rows, tile_columns = self._raster.tiles[tile].toslices()
            is_on_grid = np.logical_and.outer(grid.rows[tile_rows], grid.columns[tile_columns])
            return np.flatnonzero(is_node & is_on_grid)

        phase = self._phase(origin)
        node_counts = self._node_counts(phase)
        by_tile_and_stratum = np.column_stack([node_counts[:, rows].sum(axis=1) for rows in strata])
        strata_in_tile = {
            tile: np.flatnonzero(by_tile_and_stratum[tile]).tolist()
            for tile in self._tiles.tolist()
        }
        return self._pick_from_tiles(strata, strata_in_tile, phase, pick)

    def frame_rows(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        pixels = self._pixel_at(xy)

        # The class at each place, with NaN where no point can fall.
        known = [self._class_of_drawn.get((column, row), np.nan) for column, row in pixels.tolist()]
        classes = np.array(known, dtype=float)
        is_unread = np.isnan(classes)
        classes[is_unread] = self._raster.stored_at(xy[is_unread])
        if self._allowed is not None:
            is_allowed = shapely.intersects_xy(self._allowed, *_centres(pixels).T)
            classes[is_unread & ~is_allowed] = np.nan
        offset_from_node = (pixels - self._pixel_at(origin)) % self._step
        classes[offset_from_node.any(axis=1)] = np.nan

        # A pixel can be drawn only once.
        _, first_mentions = np.unique(pixels, axis=0, return_index=True)
        is_repeat = np.ones(len(xy), dtype=bool)
        is_repeat[first_mentions] = False
        classes[is_repeat] = np.nan

        row_of_class = {code: row for row, code in enumerate(self._classes.tolist())}
        rows = [row_of_class.get(code, NO_ROW) for code in classes.tolist()]
        return np.array(rows, dtype=np.int64)

    # Drawing

    def _draw_nodes(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
        scheme: Callable[[np.random.Generator, int, int], IntArray],
    ) -> list[FloatArray]:
        """Number each stratum's nodes tile after tile, and take those that `scheme` draws.

        The scheme must give its numbers in rising order.
        """
        phase = self._phase(origin)
        node_counts = self._node_counts(phase)

        # By tile and then stratum: the drawn nodes, numbered from that tile's first.
        drawn: dict[int, dict[int, IntArray]] = {}
        for stratum, (rows, n) in enumerate(zip(strata, counts, strict=True)):
            nodes_in_tile = node_counts[:, rows].sum(axis=1)
            nodes_so_far = np.cumsum(nodes_in_tile)
            nodes_before = nodes_so_far - nodes_in_tile
            numbers = scheme(rng, int(nodes_so_far[-1]), n)
            tile_of_number = np.searchsorted(nodes_so_far, numbers, side="right")
            tiles, starts = np.unique(tile_of_number, return_index=True)
            # Not strict: with no numbers there is no tile, but still one empty piece.
            for tile, piece in zip(tiles.tolist(), np.split(numbers, starts[1:]), strict=False):
                drawn.setdefault(tile, {})[stratum] = piece - nodes_before[tile]

        def pick(tile: int, stratum: int, is_node: BoolArray) -> IntArray:
            return np.flatnonzero(is_node)[drawn[tile][stratum]]

        return self._pick_from_tiles(strata, drawn, phase, pick)

    def _pick_from_tiles(
        self,
        strata: Sequence[IntArray],
        strata_in_tile: Mapping[int, Iterable[int]],
        phase: _Phase,
        pick: _Picker,
    ) -> list[FloatArray]:
        """Read the listed tiles, and for each stratum give the places that `pick` takes in them."""

        def pick_in_tile(tile: int, pixels: Pixels) -> dict[int, IntArray]:
            """For each of the tile's strata, a table of column, row and class."""
            values, _ = pixels
            window = self._raster.tiles[tile]
            node_mask = self._node_mask(tile, pixels, phase)
            tables = {}
            for stratum in strata_in_tile[tile]:
                is_node = _has_class(values, self._classes[strata[stratum]].tolist())
                if node_mask is not None:
                    is_node &= node_mask
                positions = pick(tile, stratum, is_node)
                rows, columns = np.divmod(positions, window.width)
                table = [columns + window.col_off, rows + window.row_off, values.take(positions)]
                tables[stratum] = np.column_stack(table).astype(np.int64)
            return tables

        tables_by_tile = self._raster.through(sorted(strata_in_tile), pick_in_tile)

        empty_table = np.zeros((0, 3), dtype=np.int64)
        class_of_drawn = {}
        places = []
        for stratum in range(len(strata)):
            pieces = [tables[stratum] for tables in tables_by_tile if stratum in tables]
            table = np.vstack([empty_table, *pieces])
            for column, row, code in table.tolist():
                class_of_drawn[column, row] = code
            places.append(self._raster.coordinates(_centres(table[:, :2])))
        self._class_of_drawn = class_of_drawn
        return places

    # Finding and counting the nodes

    def _restrict_to(self, allowed: shapely.Geometry) -> None:
        """Keep to an area in the raster's CRS, and find the tiles that it meets and cuts."""
        self._allowed = shapely.transform(allowed, self._raster.places)
        shapely.prepare(self._allowed)
        windows = np.array([window.flatten() for window in self._raster.tiles])
        left, top, width, height = windows.T
        tile_boxes = shapely.box(left, top, left + width, top + height)
        self._tiles = np.flatnonzero(shapely.intersects(self._allowed, tile_boxes))
        self._is_cut = ~shapely.covers(self._allowed, tile_boxes)

    def _pixel_at(self, xy: FloatArray) -> IntArray:
        return np.asarray(np.floor(self._raster.places(xy)), dtype=np.int64)

    def _phase(self, origin: FloatArray) -> _Phase:
        column, row = (self._pixel_at(origin) % self._step).tolist()
        return _Phase(column, row)

    def _node_counts(self, phase: _Phase) -> IntArray:
        """The number of the lattice's nodes, by tile and by row of the frame."""
        if phase not in self._counts_by_phase:
            nodes = self._count_nodes(phase)
            self._counts_by_phase[phase] = self._in_frame_order(nodes.pixels, nodes.classes)
        return self._counts_by_phase[phase]

    def _count_nodes(self, phase: _Phase) -> Census:
        return census(self._raster, self._tiles.tolist(), partial(self._node_mask, phase=phase))

    def _in_frame_order(self, values: NDArray[Any], classes: list[int]) -> NDArray[Any]:
        """Reorder the last axis, from a census's `classes` to the frame's. One it lacks gets 0."""
        zeros = np.zeros_like(values, shape=(*values.shape[:-1], 1))
        padded = np.concatenate([values, zeros], axis=-1)
        positions = [classes.index(code) if code in classes else -1 for code in self._classes]
        return padded[..., positions]

    def _node_mask(self, tile: int, pixels: Pixels, phase: _Phase) -> BoolArray | None:
        """The unmasked pixels of a tile that are in the bounds and on the lattice. None is all."""
        _, mask = pixels
        if self._is_cut[tile]:
            mask = _both(mask, self._bounds_mask(tile))
        if self._step.prod() > 1:
            mask = _both(mask, self._lattice_mask(tile, phase))
        return mask

    def _bounds_mask(self, tile: int) -> BoolArray:
        """The pixels of a tile whose centres the bounds allow."""
        left, top, width, height = self._raster.tiles[tile].flatten()
        nearby = shapely.clip_by_rect(
            self._allowed, left - 1, top - 1, left + width + 1, top + height + 1
        )
        if not nearby.area:
            return np.zeros((height, width), dtype=bool)
        with _MASK_LOCK:
            mask: BoolArray = geometry_mask(
                [nearby], (height, width), Affine.translation(left, top), invert=True
            )
        return mask

    def _lattice_mask(self, tile: int, phase: _Phase) -> BoolArray:
        """The pixels of a tile that are on the lattice."""
        left, top, width, height = self._raster.tiles[tile].flatten()
        column_step, row_step = self._step
        first_column = (phase.column - left) % column_step
        first_row = (phase.row - top) % row_step
        mask = np.zeros((height, width), dtype=bool)
        mask[first_row::row_step, first_column::column_step] = True
        return mask


def _centres(pixels: IntArray) -> FloatArray:
    """The centres of these pixels, in columns and rows from the raster's outer corner."""
    return np.asarray(pixels + 0.5, dtype=float)


def _step_for_spacing(raster: Raster, spacing: float) -> IntArray:
    """The fewest pixels, along a row and down a column, that span this many metres everywhere."""
    side_lengths = np.linalg.norm(raster.sides(raster.probes), axis=2)
    areas = raster.hectares(raster.probes) * _SQUARE_METRES_IN_HECTARE
    # A pixel may be a parallelogram. Its width in one direction is its area ÷ its other side.
    widths = areas[:, None] / side_lengths[:, ::-1]
    narrowest = np.nanmin(widths, axis=0)
    # Rounding must not add a pixel to a spacing that is an exact multiple.
    step: IntArray = np.ceil(spacing / narrowest - 1e-9).clip(1).astype(np.int64)
    return step


def _random_grid_lines(rng: np.random.Generator, length: int, side: float) -> BoolArray:
    """Which of `length` rows or columns are hit by steps of `side` from a random start."""
    hit = np.arange(side * rng.random(), length, side).astype(np.int64)
    return np.isin(np.arange(length), hit)


def _has_class(values: NDArray[Any], classes: list[int]) -> BoolArray:
    if len(classes) == 1:
        # This is much quicker than `isin`.
        return np.asarray(values == classes[0])
    return np.isin(values, classes)


def _both(mask: BoolArray | None, other: BoolArray) -> BoolArray:
    """The pixels that are in both masks. None stands for all pixels."""
    return other if mask is None else mask & other
