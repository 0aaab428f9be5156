"""A raster, read a tile at a time and never whole."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from spatialsample._arrays import BoolArray, FloatArray, positions_by_number
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.messages.files import require_file
from spatialsample.messages.phrases import some

T = TypeVar("T")
#: A tile's values, and which of them the raster's mask leaves in: None if it has no mask.
Pixels = tuple[NDArray[Any], BoolArray | None]

_LEAST_TILE, _MOST_TILE = 512**2, 2048**2
_CACHE_MB = 64


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    require_file(path)
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_MB), rasterio.open(path) as dataset:
            yield dataset
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error.__cause__ or error}). Give a GeoTIFF."
        ) from error


class Raster:
    """One band. Places in it are (column, row), from the outer corner of its first pixel."""

    def __init__(self, path: Path, band: int | str | None, crs: pyproj.CRS | None = None) -> None:
        quiet = warnings.catch_warnings(
            action="ignore", category=rasterio.errors.NotGeoreferencedWarning
        )
        with quiet, opened(path) as dataset:
            self.path, self.band = path, _band(dataset, band, path.name)
            self.name: str | None = dataset.descriptions[self.band - 1]
            self.height, self.width = map(int, dataset.shape)
            self.transform, self.nodata = dataset.transform, dataset.nodatavals[self.band - 1]
            self._scale, self._offset = (
                dataset.scales[self.band - 1],
                dataset.offsets[self.band - 1],
            )
            own = pyproj.CRS(dataset.crs.to_wkt()) if dataset.crs else None
            self._masked = MaskFlags.per_dataset in dataset.mask_flag_enums[self.band - 1]
            block = dataset.block_shapes[self.band - 1]
        found = crs or own
        if self.transform.is_identity:
            raise InputError(
                f"{path.name} has no CRS and no place on the earth. Georeference it in your GIS."
            )
        if found is None or not (found.is_geographic or found.is_projected):
            raise InputError(
                f"There is no coordinate system (CRS) for {path.name}. Name it with --crs, or "
                "assign one in your GIS."
            )
        self.crs: pyproj.CRS = found
        # Whole blocks, and enough of them that numpy does the work.
        across = min(self.width, block[1] * -(-512 // block[1]))
        down = block[0] * -(-_LEAST_TILE // (across * block[0]))
        down = min(down, max(_MOST_TILE // across, 1))
        self.tiles = [
            Window(col, row, min(across, self.width - col), min(down, self.height - row))
            for row in range(0, self.height, down)
            for col in range(0, self.width, across)
        ]
        self._tile_shape = down, across

    def tile_of(self, cols: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
        down, across = self._tile_shape
        return np.asarray(rows // down * -(-self.width // across) + cols // across)

    def through(self, tiles: Sequence[int], work: Callable[[int, Pixels], T]) -> list[T]:
        """The work's result for each of these tiles. It runs on several cores."""

        def run(share: Sequence[int]) -> list[T]:
            with opened(self.path) as dataset:
                return [work(tile, self.read(dataset, self.tiles[tile])) for tile in share]

        size = max(-(-len(tiles) // min(os.cpu_count() or 1, 8)), 16)
        if len(tiles) <= size:
            return run(tiles)
        with ThreadPoolExecutor() as pool:
            shares = pool.map(run, [tiles[at : at + size] for at in range(0, len(tiles), size)])
            return [result for share in shares for result in share]

    def read(self, dataset: Any, window: Window) -> Pixels:
        mask = dataset.read_masks(self.band, window=window) > 0 if self._masked else None
        return dataset.read(self.band, window=window), mask

    def as_floats(self, pixels: Pixels) -> FloatArray:
        """In the file's own scale, with NaN for no data."""
        values, mask = pixels
        valid = (values != self.nodata) & (True if mask is None else mask)
        return np.where(valid, values.astype(float) * self._scale + self._offset, np.nan)

    def values_at(self, xy: FloatArray) -> FloatArray:
        """At places in its CRS. NaN outside it, and where it has no data."""
        cols, rows = (
            np.floor(np.nan_to_num(self.places(xy), nan=-1).clip(-1, 2**40)).astype(np.int64).T
        )
        inside = np.flatnonzero(
            (cols >= 0) & (cols < self.width) & (rows >= 0) & (rows < self.height)
        )
        tiles, found = self.tile_of(cols[inside], rows[inside]), np.full(len(xy), np.nan)
        members = positions_by_number(tiles, len(self.tiles))

        def look(tile: int, pixels: Pixels) -> None:
            own, window = inside[members[tile]], self.tiles[tile]
            found[own] = self.as_floats(pixels)[
                rows[own] - window.row_off, cols[own] - window.col_off
            ]

        self.through(np.unique(tiles).tolist(), look)
        return found

    def places(self, xy: FloatArray) -> FloatArray:
        return transformed(~self.transform, xy)

    def coordinates(self, places: FloatArray) -> FloatArray:
        return transformed(self.transform, places)

    @cached_property
    def probes(self) -> FloatArray:
        """Places all over it."""
        steps = (np.linspace(0.5, side - 0.5, 9) for side in (self.width, self.height))
        return np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 2)

    @cached_property
    def plane_scale(self) -> float | None:
        return ground.plane_scale(self.coordinates(self.probes), self.crs)

    def sides(self, places: FloatArray) -> FloatArray:
        """For the pixel around each place, its two sides as vectors in metres on the ground."""
        steps = np.eye(2) / 2
        if self.plane_scale:
            sides = np.diff(self.coordinates(np.vstack([[0, 0], 2 * steps]))[[0, 1, 0, 2]], axis=0)[
                ::2
            ]
            return np.broadcast_to(
                np.pad(sides, ((0, 0), (0, 1))) * self.plane_scale, (len(places), 2, 3)
            )

        def on_earth(moved: FloatArray) -> FloatArray:
            return ground.earth_centred(ground.to_lonlat(self.coordinates(moved), self.crs))

        return np.stack(
            [on_earth(places + step) - on_earth(places - step) for step in steps], axis=1
        )

    def hectares(self, places: FloatArray) -> FloatArray:
        sides = self.sides(places)
        return np.asarray(np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 10_000)


def transformed(transform: Any, xy: FloatArray) -> FloatArray:
    matrix = np.array(tuple(transform)[:6]).reshape(2, 3)
    return np.asarray(xy @ matrix[:, :2].T + matrix[:, 2], dtype=float)


def _band(dataset: Any, band: int | str | None, source: str) -> int:
    """From its number or its name. A band of transparency is none to choose."""
    names = [name or "" for name in dataset.descriptions]
    data = [at for at, kind in enumerate(dataset.colorinterp, 1) if kind.name != "alpha"]
    if band is None and len(data) == 1:
        return data[0]
    if band is not None and (
        found := [at for at in data if str(band).lower() in (str(at), names[at - 1].lower())]
    ):
        return found[0]
    listed = some((f"{at} {names[at - 1]}".strip() for at in data), 20) or "(none)"
    if band is None:
        raise InputError(f"{source} has several bands: {listed}. Choose one with --band.")
    raise InputError(f"{source} has no band {band}. Choose among: {listed}.")
