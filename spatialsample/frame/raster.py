"""One band of a raster, which is read a tile at a time, with the mask of what has data.

There are two ways to say where something is. *Coordinates* (`xy`) are in the raster's CRS.
*Places* are (column, row) in pixels from the outer corner of the first pixel, whose centre is
therefore at (0.5, 0.5).
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from copy import copy
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyproj
from numpy.typing import NDArray
from rasterio.enums import MaskFlags
from rasterio.transform import Affine
from rasterio.windows import Window

from spatialsample._arrays import BoolArray, FloatArray, positions_by_number
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.bands import alpha_bands, find_band, opened, opened_quietly
from spatialsample.frame.no_data import (
    CodeWatch,
    NoData,
    can_hold,
    has_code,
    parse_codes,
    written_codes,
)
from spatialsample.messages.files import require_file
from spatialsample.messages.options import option

T = TypeVar("T")

# A tile is large enough that numpy does the work, and small enough to need little memory.
_LEAST_TILE_WIDTH = 512
_LEAST_TILE_PIXELS = 512**2
_MOST_TILE_PIXELS = 2048**2

_MOST_PIXELS_IN_MEMORY = 25_000_000

_MOST_THREADS = 8
_LEAST_TILES_A_THREAD = 16
_PROBES_A_SIDE = 9
#: A row or column beyond any raster, which still fits in an integer.
_FAR_OUTSIDE = 2**40
_LARGEST_EXACT_INTEGER = 2**53


class Pixels(NamedTuple):
    """The contents of one tile."""

    #: As they are stored, before any scale and offset.
    values: NDArray[Any]
    #: Which of them have data, or None if all do.
    mask: BoolArray | None

    def with_data(self) -> NDArray[Any]:
        """Only the values that have data."""
        return self.values if self.mask is None else self.values[self.mask]


class Raster:
    """One band of a raster file, chosen by number or name. The file is not kept open.

    A `crs` that is given replaces that of the file. The codes of `nodata` add to the file's own.
    """

    def __init__(
        self,
        path: Path,
        band: int | str | None,
        crs: pyproj.CRS | None = None,
        nodata: NoData = None,
        nodata_keyword: str = "nodata",
    ) -> None:
        require_file(path)
        # It is read again later, perhaps by a process in another folder.
        self.path = path.absolute()
        #: The option by which the user declares codes for this raster.
        self.nodata_keyword = nodata_keyword
        chosen = find_band(self.path, band)
        #: What GDAL opens, and the band's number from 1 and its name.
        self.address = chosen.address
        self.band = chosen.number
        self.name = chosen.name
        band_index = self.band - 1
        with opened_quietly(self.path, self.address) as dataset:
            self.height = int(dataset.height)
            self.width = int(dataset.width)
            #: From places to coordinates.
            self.transform = dataset.transform
            self.dtype = _checked_dtype(dataset.dtypes[band_index], path.name)
            self._scale = dataset.scales[band_index]
            self._offset = dataset.offsets[band_index]
            self._alpha_bands = alpha_bands(dataset)
            file_code = dataset.nodatavals[band_index]
            mask_flags = dataset.mask_flag_enums[band_index]
            block_height, block_width = dataset.block_shapes[band_index]
            file_crs = pyproj.CRS(dataset.crs.to_wkt()) if dataset.crs else None
        self.crs = _checked_crs(crs or file_crs, self.transform, path.name)

        #: The codes for no data that the user gave.
        self.declared_codes = self._checked_codes(nodata)
        self._codes = list(self.declared_codes)
        # rasterio gives the file's code as a float, which cannot hold every 64-bit integer.
        is_long_integer = self.dtype.kind != "f" and self.dtype.itemsize == 8
        has_mask_band = MaskFlags.per_dataset in mask_flags and MaskFlags.alpha not in mask_flags
        has_long_code = is_long_integer and MaskFlags.nodata in mask_flags
        self._reads_gdal_mask = has_mask_band or has_long_code
        is_exact = not is_long_integer or abs(file_code or 0) < _LARGEST_EXACT_INTEGER
        if file_code is not None and is_exact and can_hold(self.dtype, file_code):
            self._codes.append(file_code)

        # A tile is made of the whole blocks in which the file is stored, unless it would be huge.
        self._tile_width = min(self.width, block_width * divide_up(_LEAST_TILE_WIDTH, block_width))
        blocks_down = divide_up(_LEAST_TILE_PIXELS, self._tile_width * block_height)
        most_rows = max(_MOST_TILE_PIXELS // self._tile_width, 1)
        self._tile_height = min(block_height * blocks_down, most_rows)
        #: The window of each tile, row by row. A tile is known by its position in this list.
        self.tiles = self._tile_windows()
        self._tiles_in_memory: list[Pixels] = []

    def _checked_codes(self, nodata: NoData) -> tuple[float, ...]:
        """The user's codes for no data. One that no pixel could have is a mistake."""
        codes = parse_codes(nodata, self.nodata_keyword)
        if impossible := [code for code in codes if not can_hold(self.dtype, code)]:
            raise InputError(
                f"{option(self.nodata_keyword)} cannot be {written_codes(impossible)}, since the "
                f"pixels of {self.path.name} are of the type {self.dtype}. Give the code as it is "
                "stored, before any scale."
            )
        return codes

    def in_memory(self) -> "Raster":
        """A copy that holds its pixels, to be read again and again. A large one stays on disk."""
        if self.width * self.height > _MOST_PIXELS_IN_MEMORY:
            return self
        holder = copy(self)
        holder.hold_tiles()
        return holder

    def hold_tiles(self) -> None:
        """Read every tile now, so that `through` need not."""
        with self.opened() as dataset:
            self._tiles_in_memory = [self.read(dataset, window) for window in self.tiles]

    def opened(self) -> AbstractContextManager[Any]:
        """Open the file with rasterio, for `read`."""
        return opened(self.path, self.address)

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
        if self._tiles_in_memory:
            return [work(tile, self._tiles_in_memory[tile]) for tile in tiles]

        def run_batch(batch: Sequence[int]) -> list[T]:
            # Threads cannot share an open file.
            with self.opened() as dataset:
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
        """Read a window of the band with its mask, from the file as `opened` gives it.

        A pixel has no data if any of these says so: GDAL's mask, the band's own code, a declared
        code, NaN, or an alpha band. GDAL's mask alone follows only the first that a file has, and
        no alpha band of floats.
        """
        values = dataset.read(self.band, window=window)
        gaps = [has_code(values, code) for code in self._codes]
        if self.dtype.kind == "f":
            gaps.append(np.isnan(values))
        if self._reads_gdal_mask:
            gaps.append(dataset.read_masks(self.band, window=window) == 0)
        for alpha in self._alpha_bands:
            is_visible = dataset.read(alpha, window=window) > 0
            gaps.append(~is_visible)

        gaps = [gap for gap in gaps if gap.any()]
        if not gaps:
            return Pixels(values, mask=None)
        return Pixels(values, ~reduce(np.logical_or, gaps))

    def as_floats(self, pixels: Pixels) -> FloatArray:
        """The values with the file's scale and offset applied, and NaN where there is no data."""
        stored = pixels.values.astype(float)
        if pixels.mask is not None:
            stored[~pixels.mask] = np.nan
        return self.scaled(stored)

    def scaled(self, stored: FloatArray) -> FloatArray:
        """Apply the file's scale and offset."""
        if self._scale == 1 and self._offset == 0:
            return stored
        return np.asarray(stored * self._scale + self._offset)

    def code_watch(self) -> CodeWatch:
        """Something to show the values to, which then notes any likely code for no data."""
        return CodeWatch(self.path.name, self.dtype, self.declared_codes, self.nodata_keyword)

    def values_at(self, xy: FloatArray, watch: CodeWatch | None = None) -> FloatArray:
        """The value at each of these coordinates. NaN outside the raster, and with no data.

        A `watch` is shown the pixels around them.
        """
        return self.scaled(self.stored_at(xy, watch))

    def stored_at(self, xy: FloatArray, watch: CodeWatch | None = None) -> FloatArray:
        """The same before any scale and offset, which is how the codes of classes are taken."""
        values = self._stored_at_places(self.places(xy), watch)
        # The raster's longitudes may run from 0 to 360, and the points' from −180 to 180.
        for turn in ground.full_turns(self.crs):
            is_missing = np.isnan(values)
            if is_missing.any():
                turned = self.places(xy[is_missing] + [turn, 0])
                values[is_missing] = self._stored_at_places(turned, watch)
        return values

    def _stored_at_places(self, places: FloatArray, watch: CodeWatch | None) -> FloatArray:
        # NaN and infinite places are moved to a pixel outside the raster.
        places = np.nan_to_num(places, nan=-1).clip(-1, _FAR_OUTSIDE)
        cols, rows = np.floor(places).astype(np.int64).T
        is_inside = (cols >= 0) & (cols < self.width) & (rows >= 0) & (rows < self.height)
        inside = np.flatnonzero(is_inside)

        # Only the tiles that hold a point are read, and each of them once.
        tile_of_point = self.tile_of(cols[inside], rows[inside])
        points_by_tile = positions_by_number(tile_of_point, len(self.tiles))
        values = np.full(len(places), np.nan)

        def look_up(tile: int, pixels: Pixels) -> None:
            if watch:
                watch.see(pixels.with_data())
            window = self.tiles[tile]
            points = inside[points_by_tile[tile]]
            in_tile = (rows[points] - window.row_off, cols[points] - window.col_off)
            values[points] = pixels.values[in_tile]
            if pixels.mask is not None:
                values[points[~pixels.mask[in_tile]]] = np.nan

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


def _checked_dtype(name: str, source: str) -> np.dtype[Any]:
    if name.startswith("complex"):
        raise InputError(f"{source} has complex numbers. Work out their amplitude in your GIS.")
    return np.dtype(name)
