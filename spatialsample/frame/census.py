"""Counting the pixels of each class of a raster, tile by tile."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame.raster import Pixels, Raster

MOST_CLASSES = 1000
#: Up to so many classes, comparing with each is quicker than a histogram.
_FEW = 24
#: A tile whose pixels differ by less in area is given that of its middle one.
_EVEN = 1e-3


@dataclass(frozen=True, eq=False)
class Census:
    classes: list[int]
    #: By tile and class.
    pixels: IntArray
    #: By class.
    hectares: FloatArray


def continuous(raster: Raster) -> InputError:
    return InputError(
        f"{raster.path.name} has continuous values, and not classes. Cut it into classes first: "
        f"spatialsample stratify {raster.path.name} --k 5 -o classes.tif"
    )


def census(
    raster: Raster, tiles: Sequence[int], kept: Callable[[int, Pixels], BoolArray | None]
) -> Census:
    """Of the pixels of these tiles that are `kept`, which is None for all."""
    corners = np.array([window.flatten() for window in raster.tiles], dtype=float)
    first, middle, last = (
        raster.hectares(corners[:, :2] + 0.5 + (corners[:, 2:] - 1) * at) for at in (0, 0.5, 1)
    )
    is_even = np.maximum(abs(first - middle), abs(last - middle)) < _EVEN * middle
    seen: set[Any] = set()

    def counted(tile: int, pixels: Pixels) -> tuple[dict[Any, int], dict[Any, float]]:
        mask = kept(tile, pixels)
        values = pixels[0] if mask is None else pixels[0][mask]
        counts = _counts(values, seen, raster)
        if is_even[tile] or not counts:
            return counts, {value: number * middle[tile] for value, number in counts.items()}
        areas = _areas(raster, tile) if mask is None else _areas(raster, tile)[mask]
        return counts, {value: float(areas[values == value].sum()) for value in counts}

    results = raster.through(tiles, counted)
    classes = sorted({value for counts, _ in results for value in counts} - {raster.nodata})
    pixels = np.zeros((len(raster.tiles), len(classes)), dtype=np.int64)
    for tile, (counts, _) in zip(tiles, results, strict=True):
        pixels[tile] = [counts.get(value, 0) for value in classes]
    hectares = [sum(own.get(value, 0) for _, own in results) for value in classes]
    return Census([*map(int, classes)], pixels, np.array(hectares, dtype=float))


def _counts(values: NDArray[Any], seen: set[Any], raster: Raster) -> dict[Any, int]:
    if values.dtype.kind == "f":
        values = values[~np.isnan(values) & (values != raster.nodata)]
    if len(known := tuple(seen)) <= _FEW:
        counts = {
            value: number for value in known if (number := int(np.count_nonzero(values == value)))
        }
        if sum(counts.values()) == values.size:
            return counts
    if values.dtype == np.uint8:
        numbers = np.bincount(values.ravel())
        found, numbers = np.flatnonzero(numbers), numbers[numbers > 0]
    else:
        found, numbers = np.unique(values, return_counts=True)
    seen.update(found[: MOST_CLASSES + 1].tolist())
    if len(seen) > MOST_CLASSES or not np.isfinite(found).all() or (found != np.round(found)).any():
        raise continuous(raster)
    return dict(zip(found.tolist(), numbers.tolist(), strict=True))


def _areas(raster: Raster, tile: int) -> FloatArray:
    window = raster.tiles[tile]
    # In degrees, with north up, a row's pixels are all alike.
    is_by_row = raster.crs.is_geographic and raster.transform.d == 0
    rows, cols = np.mgrid[: window.height, : 1 if is_by_row else window.width] + 0.5
    areas = raster.hectares(
        np.column_stack([cols.ravel() + window.col_off, rows.ravel() + window.row_off])
    )
    return np.broadcast_to(np.nan_to_num(areas).reshape(rows.shape), (window.height, window.width))
