"""Cutting a raster of measurements into one of classes, a tile at a time."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.errors import NotGeoreferencedWarning
from rasterio.io import MemoryFile
from rasterio.windows import Window

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.planning.grouping import Rule
from spatialsample.frame.layers import parse_crs
from spatialsample.frame.raster import Raster, opened
from spatialsample.messages.options import option
from spatialsample.output.writing import write_files
from spatialsample.survey.parameters import split_at_commas
from spatialsample.tables.columns import find_columns

#: The limits of the classes come from up to about this many pixels, evenly spread.
_MOST_FITTED_PIXELS = 4_000_000
_NO_DATA = 0


def find_bands(texts: Sequence[str], path: Path) -> list[str]:
    """Split what the user gave into the names or numbers of a raster's bands.

    A name may itself have commas, so "1,pop, 2011" is the band 1 and the band "pop, 2011".
    """
    # The caller opens the file next, and refuses it properly if it has no place on the earth.
    quiet = warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
    with quiet, opened(path) as dataset:
        names = [name for name in dataset.descriptions if name]
        numbers = [str(number) for number in dataset.indexes]
    try:
        return find_columns(texts, names + numbers, path.name)
    except InputError:
        # That error speaks of columns. When the caller opens the bands, it says which is unknown.
        return list(split_at_commas(texts))


def write_classes(
    path: Path,
    band_names: Sequence[str],
    fit_rule: Callable[[FloatArray], Rule],
    output: Path,
    crs: object,
) -> int:
    """Write a GeoTIFF of classes from 1, with 0 for no data, and give the number of classes.

    `fit_rule` is given the values of many pixels, with a column for each band. The rule that it
    returns then classifies every pixel.
    """
    if output.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"Classes cannot be saved as {output.name}. Name a .tif.")
    if output.exists():
        raise InputError(f"{output} exists, and was left as it is. Choose a new name.")
    bands = _open_bands(path, band_names, crs)
    # All the bands of a file have the same size, place and tiles.
    grid = bands[0]

    with opened(path) as dataset, MemoryFile() as memory:
        fitted_pixels = _evenly_spread_pixels(dataset, bands)
        if not len(fitted_pixels):
            raise InputError(f"{path.name} has no data in any pixel. Check the band.")
        rule = fit_rule(fitted_pixels)

        with memory.open(**_geotiff_profile(grid)) as target:
            for window in grid.tiles:
                values = _read_tile(dataset, bands, window)
                has_data = np.isfinite(values).all(axis=2)
                classes = np.full(has_data.shape, _NO_DATA, dtype=np.uint16)
                if has_data.any():
                    classes[has_data] = rule(values[has_data]) + 1
                target.write(classes, 1, window=window)
        write_files(output.parent, {output.name: memory.read()})
    return int(rule(fitted_pixels).max()) + 1


def _open_bands(path: Path, band_names: Sequence[str], crs: object) -> list[Raster]:
    """The named bands, or with no names the file's only band."""
    stated_crs = None if crs is None else parse_crs(crs)
    try:
        if not band_names:
            return [Raster(path, None, stated_crs)]
        return [Raster(path, name, stated_crs) for name in band_names]
    except InputError as error:
        # Other commands choose a band with the option `band`, but `stratify` with `by`.
        raise InputError(str(error).replace(option("band"), option("by"))) from error


def _read_tile(dataset: Any, bands: list[Raster], window: Window) -> FloatArray:
    """A tile's values by row, column and band, with NaN for no data."""
    return np.dstack([band.as_floats(band.read(dataset, window)) for band in bands])


def _evenly_spread_pixels(dataset: Any, bands: list[Raster]) -> FloatArray:
    """The values of evenly spaced pixels, by pixel and band. Those that lack any are left out."""
    grid = bands[0]
    step = int((grid.width * grid.height / _MOST_FITTED_PIXELS) ** 0.5) + 1
    pieces = []
    for window in grid.tiles:
        thinned = _read_tile(dataset, bands, window)[::step, ::step]
        pieces.append(thinned.reshape(-1, len(bands)))
    pixels = np.vstack(pieces)
    return pixels[np.isfinite(pixels).all(axis=1)]


def _geotiff_profile(grid: Raster) -> dict[str, Any]:
    """How rasterio is to write one band of classes, with the size and place of this raster."""
    return {
        "driver": "GTiff",
        "dtype": "uint16",
        "count": 1,
        "nodata": _NO_DATA,
        "compress": "deflate",
        "tiled": True,
        "width": grid.width,
        "height": grid.height,
        "transform": grid.transform,
        "crs": grid.crs.to_wkt(),
    }
