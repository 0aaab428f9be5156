"""Cutting a raster of measurements into one of classes, a tile at a time."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.io import MemoryFile
from rasterio.windows import Window

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.planning.grouping import Rule
from spatialsample.frame.bands import opened_quietly
from spatialsample.frame.layers import parse_crs
from spatialsample.frame.no_data import NoData
from spatialsample.frame.raster import Pixels, Raster
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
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
    with opened_quietly(path) as dataset:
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
    nodata: NoData,
) -> int:
    """Write a GeoTIFF of classes from 1, with 0 for no data, and give the number of classes.

    `fit_rule` is given the values of many pixels, with a column for each band. The rule that it
    returns then classifies every pixel.
    """
    if output.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"Classes cannot be saved as {output.name}. Name a .tif.")
    if output.exists():
        raise InputError(f"{output} exists, and was left as it is. Choose a new name.")
    bands = _open_bands(path, band_names, crs, nodata)
    grid = bands[0]
    if len({(band.width, band.height, band.transform) for band in bands}) > 1:
        raise InputError(
            f"{some(band_names)} of {path.name} are on different grids. Warp them to one first."
        )

    with ExitStack() as stack, MemoryFile() as memory:
        # The bands of one variable share an open file, so that each block is unpacked once.
        one_band_of = {band.address: band for band in bands}
        datasets = {key: stack.enter_context(band.opened()) for key, band in one_band_of.items()}

        def read_tile(window: Window) -> list[Pixels]:
            return [band.read(datasets[band.address], window) for band in bands]

        fitted_pixels = _evenly_spread_pixels(bands, read_tile)
        if not len(fitted_pixels):
            raise InputError(f"{path.name} has no data in any pixel. Check the band.")
        rule = fit_rule(fitted_pixels)

        with memory.open(**_geotiff_profile(grid)) as target:
            for window in grid.tiles:
                values = _as_floats(bands, read_tile(window))
                has_data = np.isfinite(values).all(axis=2)
                classes = np.full(has_data.shape, _NO_DATA, dtype=np.uint16)
                if has_data.any():
                    classes[has_data] = rule(values[has_data]) + 1
                target.write(classes, 1, window=window)
        write_files(output.parent, {output.name: memory.read()})
    return int(rule(fitted_pixels).max()) + 1


def _open_bands(path: Path, band_names: Sequence[str], crs: object, nodata: NoData) -> list[Raster]:
    """The named bands, or with no names the file's only band."""
    stated_crs = None if crs is None else parse_crs(crs)
    try:
        if not band_names:
            return [Raster(path, None, stated_crs, nodata)]
        return [Raster(path, name, stated_crs, nodata) for name in band_names]
    except InputError as error:
        # Other commands choose a band with the option `band`, but `stratify` with `by`.
        raise InputError(str(error).replace(option("band"), option("by"))) from error


def _as_floats(bands: list[Raster], tile: list[Pixels]) -> FloatArray:
    """A tile's values by row, column and band, with NaN for no data."""
    return np.dstack([band.as_floats(pixels) for band, pixels in zip(bands, tile, strict=True)])


def _evenly_spread_pixels(
    bands: list[Raster], read_tile: Callable[[Window], list[Pixels]]
) -> FloatArray:
    """The values of evenly spaced pixels, by pixel and band. Those that lack any are left out.

    As this reads every pixel, it also notes any likely code for no data.
    """
    grid = bands[0]
    step = int((grid.width * grid.height / _MOST_FITTED_PIXELS) ** 0.5) + 1
    watches = [band.code_watch() for band in bands]
    pieces = []
    for window in grid.tiles:
        tile = read_tile(window)
        for watch, band_pixels in zip(watches, tile, strict=True):
            watch.see(band_pixels.with_data())
        thinned = _as_floats(bands, tile)[::step, ::step]
        pieces.append(thinned.reshape(-1, len(bands)))
    # Bands that have the same codes get one note.
    for watch in {tuple(watch.likely_codes()): watch for watch in watches}.values():
        watch.give_note()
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
