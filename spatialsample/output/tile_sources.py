"""Reading web map tiles from a file: MBTiles has them ready, and a raster is cut into them."""

import math
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import rasterio
from PIL import Image
from rasterio import warp, windows
from rasterio.coords import BoundingBox
from rasterio.enums import ColorInterp, Resampling

from spatialsample.errors import InputError
from spatialsample.frame.bands import opened

_WEB_MERCATOR = "EPSG:3857"
#: The width of the world in Web Mercator, in metres.
_EQUATOR = 2 * math.pi * 6_378_137
#: The side of a tile.
_TILE_PIXELS = 256

_FINEST_MBTILES_ZOOM = 24
_FINEST_RASTER_ZOOM = 21
#: A raster gets no further zoom level for detail that is finer by less than this part of a level.
_ZOOM_SLACK = 0.3
#: Its levels start this many before the one at which all of it fits in a tile.
_OVERVIEW_ZOOMS = 2
#: Pixels that are read around a tile, so that resampling leaves no seam.
_MARGIN_PIXELS = 2
#: At most this many pixels are read along the side of each pixel of a tile.
_OVERSAMPLING = 1.5
#: A raster that is not in bytes is stretched between these percentiles of a small copy.
_STRETCH_PERCENTILES = (2, 98)
_SMALL_COPY_PIXELS = 400


class Tile(NamedTuple):
    """A tile of a web map. `x` counts from the west, and `y` from the north."""

    zoom: int
    x: int
    y: int

    @property
    def name(self) -> str:
        return f"{self.zoom}/{self.x}/{self.y}"

    @classmethod
    def from_name(cls, name: str) -> "Tile":
        zoom, x, y = name.split("/")
        return cls(int(zoom), int(x), int(y))


class TileSource(Protocol):
    """An open file that tiles can be read from."""

    #: Its zoom levels, from coarse to fine.
    zooms: list[int]
    #: Its attribution as plain text, if it has one.
    credit: str

    def read(self, tile: Tile) -> bytes | None:
        """The tile as an image file, or None if the source has nothing there."""


@contextmanager
def open_tile_source(path: Path) -> Iterator[TileSource]:
    """Open an MBTiles file, or any other file as a raster."""
    if path.suffix.lower() != ".mbtiles":
        with opened(path) as dataset:
            if dataset.crs is None:
                raise InputError(f"{path.name} has no CRS. Assign one in your GIS.")
            yield _RasterTiles(dataset)
        return

    read_only_uri = f"{path.resolve().as_uri()}?mode=ro"
    try:
        with closing(sqlite3.connect(read_only_uri, uri=True)) as database:
            yield _MBTiles(database)
    except sqlite3.Error as error:
        raise InputError(
            f"{path.name} is not an MBTiles file ({error}). Export it again."
        ) from error


class _MBTiles:
    """The tiles of an MBTiles file, which is an SQLite database."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        zoom_rows = database.execute("SELECT DISTINCT zoom_level FROM tiles")
        zooms = sorted(int(zoom) for (zoom,) in zoom_rows)
        self.zooms = [zoom for zoom in zooms if 0 <= zoom <= _FINEST_MBTILES_ZOOM]

        metadata = dict(database.execute("SELECT name, value FROM metadata"))
        attribution_html = str(metadata.get("attribution") or "")
        self.credit = re.sub("<[^>]*>", "", attribution_html)

    def read(self, tile: Tile) -> bytes | None:
        row_from_south = 2**tile.zoom - 1 - tile.y
        record = self._database.execute(
            "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?",
            (tile.zoom, tile.x, row_from_south),
        ).fetchone()
        if record is None:
            return None
        (image,) = record
        return bytes(image)


class _RasterTiles:
    """Tiles that are reprojected from an open rasterio dataset as they are asked for."""

    credit = ""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        #: The raster's extent in Web Mercator.
        self._bounds = BoundingBox(
            *warp.transform_bounds(dataset.crs, _WEB_MERCATOR, *dataset.bounds)
        )
        self._pixel_metres = abs(self._bounds.right - self._bounds.left) / dataset.width
        self.zooms = self._useful_zooms()
        self._colours = _RasterColours(dataset)

    def _useful_zooms(self) -> list[int]:
        """The levels from an overview of the whole raster to the one that shows every pixel."""
        native_zoom = math.log2(_EQUATOR / _TILE_PIXELS / self._pixel_metres)
        finest = math.ceil(native_zoom - _ZOOM_SLACK)
        finest = min(max(finest, 0), _FINEST_RASTER_ZOOM)

        halvings_to_one_tile = math.ceil(math.log2(max(self._dataset.shape) / _TILE_PIXELS))
        coarsest = finest - halvings_to_one_tile - _OVERVIEW_ZOOMS
        coarsest = min(max(coarsest, 0), finest)
        return list(range(coarsest, finest + 1))

    def read(self, tile: Tile) -> bytes | None:
        # Find the raster's pixels under the tile.
        tile_metres = _EQUATOR / 2**tile.zoom
        left = tile.x * tile_metres - _EQUATOR / 2
        top = _EQUATOR / 2 - tile.y * tile_metres
        window = self._window_under(BoundingBox(left, top - tile_metres, left + tile_metres, top))
        if window is None:
            return None

        # Read them, in no more detail than the tile can show.
        reduction = min(_OVERSAMPLING * _TILE_PIXELS * self._pixel_metres / tile_metres, 1)
        height = max(round(window.height * reduction), 1)
        width = max(round(window.width * reduction), 1)
        pixels = self._colours.read_rgba(window, height, width)
        enlargement = rasterio.Affine.scale(window.width / width, window.height / height)

        # Reproject them on to the tile.
        resolution = tile_metres / _TILE_PIXELS
        rgba = np.zeros((4, _TILE_PIXELS, _TILE_PIXELS), dtype=np.uint8)
        warp.reproject(
            pixels,
            rgba,
            src_transform=self._dataset.window_transform(window) * enlargement,
            src_crs=self._dataset.crs,
            dst_transform=rasterio.Affine(resolution, 0, left, 0, -resolution, top),
            dst_crs=_WEB_MERCATOR,
            resampling=Resampling.bilinear,
        )
        *_, opacity = rgba
        if not opacity.any():
            return None
        file = BytesIO()
        Image.fromarray(np.moveaxis(rgba, 0, 2)).save(file, "WEBP", quality=75, method=2)
        return file.getvalue()

    def _window_under(self, tile_bounds: BoundingBox) -> windows.Window | None:
        """The raster's pixels within bounds in Web Mercator, with a margin; or None if none are."""
        dataset = self._dataset
        overlap = BoundingBox(
            left=max(tile_bounds.left, self._bounds.left),
            bottom=max(tile_bounds.bottom, self._bounds.bottom),
            right=min(tile_bounds.right, self._bounds.right),
            top=min(tile_bounds.top, self._bounds.top),
        )
        if overlap.left >= overlap.right or overlap.bottom >= overlap.top:
            return None

        # All four corners are needed, since the raster's grid may be rotated.
        left, bottom, right, top = warp.transform_bounds(_WEB_MERCATOR, dataset.crs, *overlap)
        corners = np.transpose([(x, y, 1) for x in (left, right) for y in (bottom, top)])
        to_pixels = np.reshape(~dataset.transform, (3, 3))
        columns, rows, _ = to_pixels @ corners

        window = windows.Window.from_slices(
            _range_with_margin(rows), _range_with_margin(columns), boundless=True
        )
        whole_raster = windows.Window(0, 0, dataset.width, dataset.height)
        if not windows.intersect(window, whole_raster):
            return None
        return window.intersection(whole_raster)


def _range_with_margin(pixel_positions: Any) -> tuple[int, int]:
    start = math.floor(pixel_positions.min()) - _MARGIN_PIXELS
    stop = math.ceil(pixel_positions.max()) + _MARGIN_PIXELS
    return start, stop


class _RasterColours:
    """Turns a raster's values into colours.

    A palette is used if there is one. Otherwise the first three bands are red, green and blue,
    or with fewer bands the first is grey. All but three bands of bytes are stretched.
    """

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self._bands = [1, 2, 3] if dataset.count >= 3 else [1, 1, 1]
        self._palette = _palette(dataset)
        #: The values that are shown darkest and brightest.
        self._darkest = 0.0
        self._brightest = 255.0

        is_rgb_in_bytes = dataset.count >= 3 and dataset.dtypes[0] == "uint8"
        if self._palette is None and not is_rgb_in_bytes:
            small_copy = self._read_bands(None, _SMALL_COPY_PIXELS, _SMALL_COPY_PIXELS)
            valid_values = small_copy.compressed()
            if len(valid_values):
                self._darkest, self._brightest = np.percentile(valid_values, _STRETCH_PERCENTILES)

    def read_rgba(self, window: windows.Window, height: int, width: int) -> Any:
        """A window at this size, as bands of red, green, blue and opacity. No-data is clear."""
        values = self._read_bands(window, height, width)
        if self._palette is None:
            value_range = self._brightest - self._darkest or 1
            above_darkest = values.astype(float).filled(self._darkest) - self._darkest
            rgb = (above_darkest * 255 / value_range).clip(0, 255)
        else:
            first_band = values[0].filled(0)
            pixel_colours = self._palette.take(first_band, axis=0, mode="clip")
            rgb = np.moveaxis(pixel_colours, 2, 0)

        has_data = ~np.ma.getmaskarray(values).all(axis=0)
        opacity = 255 * has_data
        return np.concatenate([rgb, [opacity]]).astype(np.uint8)

    def _read_bands(self, window: windows.Window | None, height: int, width: int) -> Any:
        """Three bands of a window, or of the whole raster, with no-data and NaN masked."""
        values = self._dataset.read(
            self._bands, window=window, out_shape=(3, height, width), masked=True
        )
        return np.ma.masked_invalid(values)


def _palette(dataset: Any) -> Any:
    """A row of red, green and blue for each value of the first band, if it has a palette."""
    if dataset.colorinterp[0] != ColorInterp.palette:
        return None
    rgba_by_value = dataset.colormap(1)
    black = (0, 0, 0)
    values = range(max(rgba_by_value) + 1)
    return np.array([rgba_by_value.get(value, black)[:3] for value in values])
