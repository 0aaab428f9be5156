"""Counting the pixels and the area of each class of a raster, tile by tile."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame.no_data import is_huge, written_codes
from spatialsample.frame.raster import Pixels, Raster
from spatialsample.messages.options import option

MOST_CLASSES = 1000
#: Up to this many classes, comparing the pixels with each is quicker than a histogram.
_FEW_CLASSES = 24
#: If a tile's pixels differ in area by less than this share, all get that of the middle one.
_AREA_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Census:
    """How much of a raster each class covers."""

    #: The pixel values that occur, in rising order.
    classes: list[int]
    #: The number of pixels, with a row for each tile of the raster and a column for each class.
    pixels: IntArray
    #: The area of each class.
    hectares: FloatArray


class _TileTotals(NamedTuple):
    """The pixels and the area of each value that occurs in one tile."""

    pixels: dict[Any, int]
    hectares: dict[Any, float]


def continuous_error(raster: Raster) -> InputError:
    """The error for a raster of measurements, such as heights, where classes are needed."""
    return InputError(
        f"{raster.path.name} has continuous values, and not classes. Cut it into classes first: "
        f"run stratify on it with {option('k', 5)} and {option('output', 'classes.tif')}."
    )


def census(
    raster: Raster, tiles: Sequence[int], kept: Callable[[int, Pixels], BoolArray | None]
) -> Census:
    """Count the pixels and hectares of each class in these tiles.

    `kept` is called with each tile's number and pixels. It returns a mask of the pixels to count,
    or None to count them all. It must leave out those with no data. A raster of continuous values
    is refused.
    """
    first_area = _area_on_diagonal(raster, 0)
    middle_area = _area_on_diagonal(raster, 0.5)
    last_area = _area_on_diagonal(raster, 1)
    area_spread = np.maximum(abs(first_area - middle_area), abs(last_area - middle_area))
    has_equal_pixels = area_spread < _AREA_TOLERANCE * middle_area
    values_seen: set[Any] = set()

    def count_tile(tile: int, pixels: Pixels) -> _TileTotals:
        mask = kept(tile, pixels)
        values = _masked(pixels.values, mask)
        counts = _count_values(values, values_seen, raster)
        if has_equal_pixels[tile] or not counts:
            hectares = {value: number * middle_area[tile] for value, number in counts.items()}
        else:
            areas = _masked(pixel_areas(raster, tile), mask)
            hectares = {value: float(areas[values == value].sum()) for value in counts}
        return _TileTotals(counts, hectares)

    return _add_up(raster, tiles, raster.through(tiles, count_tile))


def _add_up(raster: Raster, tiles: Sequence[int], tile_totals: list[_TileTotals]) -> Census:
    """Put the totals of the tiles together."""
    values = {value for totals in tile_totals for value in totals.pixels}
    classes = sorted(values)
    pixels = np.zeros((len(raster.tiles), len(classes)), dtype=np.int64)
    for tile, totals in zip(tiles, tile_totals, strict=True):
        pixels[tile] = [totals.pixels.get(value, 0) for value in classes]
    hectares = np.zeros(len(classes))
    for column, value in enumerate(classes):
        hectares[column] = sum(totals.hectares.get(value, 0) for totals in tile_totals)
    return Census([int(value) for value in classes], pixels, hectares)


def _masked(values: NDArray[Any], mask: BoolArray | None) -> NDArray[Any]:
    return values if mask is None else values[mask]


def _count_values(values: NDArray[Any], values_seen: set[Any], raster: Raster) -> dict[Any, int]:
    """How often each value occurs in a tile. New values are added to `values_seen`."""
    # The quick way, which works if earlier tiles have shown all the values. We take a copy,
    # since other threads add to the set.
    known_values = tuple(values_seen)
    if len(known_values) <= _FEW_CLASSES:
        counts = {}
        for value in known_values:
            if number := int(np.count_nonzero(values == value)):
                counts[value] = number
        if sum(counts.values()) == values.size:
            return counts

    if values.dtype == np.uint8:
        histogram = np.bincount(values.ravel())
        distinct = np.flatnonzero(histogram)
        numbers = histogram[distinct]
    else:
        distinct, numbers = np.unique(values, return_counts=True)

    _refuse_huge(distinct, raster)
    values_seen.update(distinct[: MOST_CLASSES + 1].tolist())
    are_whole = np.isfinite(distinct).all() and (distinct == np.round(distinct)).all()
    if len(values_seen) > MOST_CLASSES or not are_whole:
        raise continuous_error(raster)
    return dict(zip(distinct.tolist(), numbers.tolist(), strict=True))


def _refuse_huge(values: NDArray[Any], raster: Raster) -> None:
    """Refuse a value that can only be a code for no data, such as -3.4e38."""
    huge = values[is_huge(values)]
    if len(huge):
        remedy = option(raster.nodata_keyword, written_codes([*raster.declared_codes, huge[0]]))
        raise InputError(
            f"{raster.path.name} has pixels of {written_codes(huge[:1])}, which cannot be a "
            f"class. If that stands for no data, add {remedy}."
        )


def _area_on_diagonal(raster: Raster, fraction: float) -> FloatArray:
    """For every tile, the hectares of the pixel this far from its first (0) to its last (1)."""
    origins = np.array([(tile.col_off, tile.row_off) for tile in raster.tiles], dtype=float)
    sizes = np.array([(tile.width, tile.height) for tile in raster.tiles], dtype=float)
    first_centres = origins + 0.5
    return raster.hectares(first_centres + (sizes - 1) * fraction)


def pixel_areas(raster: Raster, tile: int) -> FloatArray:
    """The hectares of every pixel of a tile."""
    window = raster.tiles[tile]
    if raster.plane_scale:
        return np.broadcast_to(raster.hectares(raster.probes[:1]), (window.height, window.width))
    # In degrees, with north up, a row's pixels are all alike, so one column is enough.
    rows_follow_parallels = raster.crs.is_geographic and raster.transform.d == 0
    columns_measured = 1 if rows_follow_parallels else window.width
    rows, cols = np.mgrid[: window.height, :columns_measured] + 0.5
    centres = np.column_stack([cols.ravel() + window.col_off, rows.ravel() + window.row_off])
    areas = np.nan_to_num(raster.hectares(centres)).reshape(rows.shape)
    return np.broadcast_to(areas, (window.height, window.width))
