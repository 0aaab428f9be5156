"""From a raster of measurements to one of classes, a tile at a time."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.planning.grouping import Rule
from spatialsample.frame.layers import given_crs
from spatialsample.frame.raster import Raster, opened
from spatialsample.output.writing import write_files

#: The limits of the classes come from up to about so many pixels, evenly spread.
_MOST_FITTED = 4_000_000


def write_classes(
    path: Path, bands: Sequence[str], fit: Callable[[FloatArray], Rule], output: Path, crs: object
) -> int:
    """Classes from 1, with 0 for no data. Gives their number."""
    if output.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"Classes cannot be saved as {output.name}. Name a .tif.")
    if output.exists():
        raise InputError(f"{output} exists, and was left as it is. Choose a new name.")
    names: Sequence[str | None] = bands or [None]
    try:
        rasters = [Raster(path, band, None if crs is None else given_crs(crs)) for band in names]
    except InputError as error:
        raise InputError(str(error).replace("--band", "--by")) from error
    first = rasters[0]
    step = int((first.width * first.height / _MOST_FITTED) ** 0.5) + 1
    form = {
        "driver": "GTiff",
        "dtype": "uint16",
        "count": 1,
        "nodata": 0,
        "compress": "deflate",
        "tiled": True,
    }
    place = {
        "width": first.width,
        "height": first.height,
        "transform": first.transform,
        "crs": first.crs.to_wkt(),
    }
    with opened(path) as source, MemoryFile() as memory:

        def values(window: object) -> FloatArray:
            return np.dstack([each.as_floats(each.read(source, window)) for each in rasters])

        some = np.vstack(
            [values(each)[::step, ::step].reshape(-1, len(rasters)) for each in first.tiles]
        )
        if not len(some := some[np.isfinite(some).all(axis=1)]):
            raise InputError(f"{path.name} has no data in any pixel. Check the band.")
        rule = fit(some)
        with memory.open(**form, **place) as target:
            for window in first.tiles:
                valid = np.isfinite(own := values(window)).all(axis=2)
                classes = np.zeros(valid.shape, dtype=np.uint16)
                classes[valid] = rule(own[valid]) + 1 if valid.any() else 0
                target.write(classes, 1, window=window)
        write_files(output.parent, {output.name: memory.read()})
    return int(rule(some).max()) + 1
