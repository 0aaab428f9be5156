"""One band of a raster, which is read a tile at a time and never whole.

There are two ways to say where something is. *Coordinates* (`xy`) are in the raster's CRS.
*Places* are (column, row) in pixels from the outer corner of the first pixel, whose centre is
therefore at (0.5, 0.5).
"""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from spatialsample._arrays import BoolArray, FloatArray, positions_by_number
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.messages.files import require_file
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.tables.matching import Lookup

T = TypeVar("T")

# A tile is large enough that numpy does the work, and small enough to need little memory.
_LEAST_TILE_WIDTH = 512
_LEAST_TILE_PIXELS = 512**2
_MOST_TILE_PIXELS = 2048**2
_GDAL_CACHE_MB = 64

_MOST_THREADS = 8
_LEAST_TILES_A_THREAD = 16
_PROBES_A_SIDE = 9
#: A row or column beyond any raster, which still fits in an integer.
_FAR_OUTSIDE = 2**40


class Pixels(NamedTuple):
    """The contents of one tile."""

    #: As they are stored, before any scale and offset.
    values: NDArray[Any]
    #: Which of them the raster's mask leaves in, or None if it has no mask.
    mask: BoolArray | None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a raster with rasterio, and turn a failure to read it into a message."""
    require_file(path)
    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_MB), rasterio.open(path) as dataset:
            yield dataset
    except RasterioError as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error.__cause__ or error}). Give a GeoTIFF."
        ) from error


class Raster:
    """One band of a raster file, chosen by number or name. The file is not kept open.

    A `crs` that is given replaces that of the file.
    """

    def __init__(self, path: Path, band: int | str | None, crs: pyproj.CRS | None = None) -> None:
        self.path = path
        # We refuse such a raster below, with a message of our own.
        quiet = warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
        with quiet, opened(path) as dataset:
            #: The band's number, from 1.
            self.band = _choose_band(dataset, band, path.name)
            band_index = self.band - 1
            #: The band's name.
            self.name: str | None = dataset.descriptions[band_index]
            self.height = int(dataset.height)
            self.width = int(dataset.width)
            #: From places to coordinates.
            self.transform = dataset.transform
            self.nodata = dataset.nodatavals[band_index]
            self._scale = dataset.scales[band_index]
            self._offset = dataset.offsets[band_index]
            self._has_mask = MaskFlags.per_dataset in dataset.mask_flag_enums[band_index]
            block_height, block_width = dataset.block_shapes[band_index]
            file_crs = pyproj.CRS(dataset.crs.to_wkt()) if dataset.crs else None
        self.crs = _checked_crs(crs or file_crs, self.transform, path.name)

        # A tile is made of the whole blocks in which the file is stored, unless it would be huge.
        self._tile_width = min(self.width, block_width * divide_up(_LEAST_TILE_WIDTH, block_width))
        blocks_down = divide_up(_LEAST_TILE_PIXELS, self._tile_width * block_height)
        most_rows = max(_MOST_TILE_PIXELS // self._tile_width, 1)
        self._tile_height = min(block_height * blocks_down, most_rows)
        #: The window of each tile, row by row. A tile is known by its position in this list.
        self.tiles = self._tile_windows()

    def _tile_windows(self) -> list[Window]:
        windows = []
        for row in range(0, self.height, self._tile_height):
            height = min(self._tile_height, self.height - row)
            for col in range(0, self.width, self._tile_width):
                width = min(self._tile_width, self.width - col)
                windows.append(Window(col, row, width, height))
        return windows

    def tile_of(self, cols: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
        """The tile in which each of these pixels is."""
        tiles_across = divide_up(self.width, self._tile_width)
        tile_rows = rows // self._tile_height
        tile_cols = cols // self._tile_width
        return np.asarray(tile_rows * tiles_across + tile_cols)

    def through(self, tiles: Sequence[int], work: Callable[[int, Pixels], T]) -> list[T]:
        """Read each of these tiles, call `work(tile, pixels)`, and list the results in order.

        With many tiles, `work` is called from several threads at once.
        """

        def run_batch(batch: Sequence[int]) -> list[T]:
            # Threads cannot share an open file.
            with opened(self.path) as dataset:
                return [work(tile, self.read(dataset, self.tiles[tile])) for tile in batch]

        threads = min(os.cpu_count() or 1, _MOST_THREADS)
        batch_size = max(divide_up(len(tiles), threads), _LEAST_TILES_A_THREAD)
        if len(tiles) <= batch_size:
            return run_batch(tiles)
        batches = [tiles[start : start + batch_size] for start in range(0, len(tiles), batch_size)]
        results = []
        with ThreadPoolExecutor() as pool:
            for batch_results in pool.map(run_batch, batches):
                results += batch_results
        return results

    def read(self, dataset: Any, window: Window) -> Pixels:
        """Read a window of the band, from the file as `opened` gives it."""
        mask = None
        if self._has_mask:
            mask = dataset.read_masks(self.band, window=window) > 0
        return Pixels(dataset.read(self.band, window=window), mask)

    def as_floats(self, pixels: Pixels) -> FloatArray:
        """The values with the file's scale and offset applied, and NaN where there is no data."""
        has_data = pixels.values != self.nodata
        if pixels.mask is not None:
            has_data &= pixels.mask
        scaled = pixels.values.astype(float) * self._scale + self._offset
        return np.where(has_data, scaled, np.nan)

    def values_at(self, xy: FloatArray) -> FloatArray:
        """The value at each of these coordinates. NaN outside the raster, and with no data."""
        # NaN and infinite places are moved to a pixel outside the raster.
        places = np.nan_to_num(self.places(xy), nan=-1).clip(-1, _FAR_OUTSIDE)
        cols, rows = np.floor(places).astype(np.int64).T
        is_inside = (cols >= 0) & (cols < self.width) & (rows >= 0) & (rows < self.height)
        inside = np.flatnonzero(is_inside)

        # Only the tiles that hold a point are read, and each of them once.
        tile_of_point = self.tile_of(cols[inside], rows[inside])
        points_by_tile = positions_by_number(tile_of_point, len(self.tiles))
        values = np.full(len(xy), np.nan)

        def look_up(tile: int, pixels: Pixels) -> None:
            window = self.tiles[tile]
            points = inside[points_by_tile[tile]]
            rows_in_tile = rows[points] - window.row_off
            cols_in_tile = cols[points] - window.col_off
            values[points] = self.as_floats(pixels)[rows_in_tile, cols_in_tile]

        self.through(np.unique(tile_of_point).tolist(), look_up)
        return values

    def places(self, xy: FloatArray) -> FloatArray:
        """Convert coordinates to (column, row), with fractions."""
        return apply_transform(~self.transform, xy)

    def coordinates(self, places: FloatArray) -> FloatArray:
        """Convert (column, row) to coordinates."""
        return apply_transform(self.transform, places)

    @cached_property
    def probes(self) -> FloatArray:
        """A small lattice of places all over the raster, at which to measure its pixels."""
        cols = np.linspace(0.5, self.width - 0.5, _PROBES_A_SIDE)
        rows = np.linspace(0.5, self.height - 0.5, _PROBES_A_SIDE)
        return np.stack(np.meshgrid(cols, rows), axis=-1).reshape(-1, 2)

    @cached_property
    def plane_scale(self) -> float | None:
        """The metres in a unit of the CRS, or None if it is not true to the ground all over."""
        return ground.plane_scale(self.coordinates(self.probes), self.crs)

    def sides(self, places: FloatArray) -> FloatArray:
        """The two sides of the pixel around each place, as vectors in metres on the ground.

        The axes of the result are the place, the side (along a row, then down a column), and the
        three dimensions of the vector.
        """
        if self.plane_scale:
            # All pixels are alike, and flat.
            corners = self.coordinates(np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]))
            sides = np.zeros((2, 3))
            sides[:, :2] = (corners[1:] - corners[0]) * self.plane_scale
            return np.broadcast_to(sides, (len(places), 2, 3))

        half_column = np.array([0.5, 0.0])
        half_row = np.array([0.0, 0.5])
        along_row = self._on_earth(places + half_column) - self._on_earth(places - half_column)
        down_column = self._on_earth(places + half_row) - self._on_earth(places - half_row)
        return np.stack([along_row, down_column], axis=1)

    def _on_earth(self, places: FloatArray) -> FloatArray:
        """The places as earth-centred x, y and z, in metres."""
        lonlat = ground.to_lonlat(self.coordinates(places), self.crs)
        return ground.earth_centred(lonlat)

    def hectares(self, places: FloatArray) -> FloatArray:
        """The area on the ground of the pixel around each place."""
        sides = self.sides(places)
        # The cross product of two sides is as long as their parallelogram is large.
        square_metres = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        return np.asarray(square_metres / ground.SQUARE_METRES_PER_HECTARE)


def divide_up(dividend: int, divisor: int) -> int:
    """Divide whole numbers, and round up.

    >>> divide_up(10, 5), divide_up(11, 5)
    (2, 3)
    """
    return (dividend + divisor - 1) // divisor


def apply_transform(transform: Affine, xy: FloatArray) -> FloatArray:
    """Apply an affine transform to each row of x and y."""
    matrix = np.array(tuple(transform)).reshape(3, 3)
    linear_part = matrix[:2, :2]
    shift = matrix[:2, 2]
    return np.asarray(xy @ linear_part.T + shift, dtype=float)


def _checked_crs(crs: pyproj.CRS | None, transform: Affine, source: str) -> pyproj.CRS:
    """The CRS, if it and the transform together put the raster somewhere on the earth."""
    if transform.is_identity:
        raise InputError(
            f"{source} has no CRS and no place on the earth. Georeference it in your GIS."
        )
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"There is no coordinate system (CRS) for {source}. Name it with {option('crs')}, or "
            "assign one in your GIS."
        )
    return crs


def _choose_band(dataset: Any, band: int | str | None, source: str) -> int:
    """The number of the band that the user gave by number or name, or of the only band."""
    name_by_number: dict[int, str] = {}
    for number, colour in enumerate(dataset.colorinterp, start=1):
        # A band of transparency holds no data.
        if colour.name != "alpha":
            name_by_number[number] = dataset.descriptions[number - 1] or ""
    labels = [f"{number} {name}".strip() for number, name in name_by_number.items()]
    choices = some(labels, 20) or "(none)"

    if band is None:
        if len(name_by_number) == 1:
            return next(iter(name_by_number))
        raise InputError(
            f"{source} has several bands: {choices}. Choose one with {option('band')}."
        )
    by_number = Lookup((str(number), number) for number in name_by_number)
    by_name = Lookup((name, number) for number, name in name_by_number.items())
    match = by_number.match(str(band)) or by_name.match(str(band))
    if match.one is not None:
        return match.one
    if match.is_several:
        raise InputError(
            f"Bands {some(match.fits)} of {source} are all named {band}. Give the band's number."
        )
    raise InputError(f"{source} has no band {band}. Choose among: {choices}.")
