"""The part of a user's MBTiles or GeoTIFF that lies around a sample, as tiles for a page."""

import base64
import math
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from html import escape
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from PIL import Image
from rasterio import warp, windows
from rasterio.enums import ColorInterp, Resampling

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.ground import centre, unwrapped
from spatialsample.frame.raster import opened
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count

MOST_BYTES = 10_000_000
_SIDE, _EQUATOR, _MOST_TILES = 256, 2 * math.pi * 6_378_137, 4000
#: The whole of the sample is covered for as long as that takes no more tiles than this.
_WHOLE = 100
#: From a zoom, a column and a row to an image, or None where there is none.
Source = Callable[[int, int, int], bytes | None]


def embedded(path: Path, lonlat: FloatArray) -> dict[str, Any]:
    """Whole zoom levels, from coarse to fine, for as long as they fit."""
    require_file(path)
    tiles, size, reached = dict[str, str](), 0, 0
    with (_mbtiles if path.suffix.lower() == ".mbtiles" else _raster)(path) as (
        source,
        zooms,
        credit,
    ):
        for zoom in zooms:
            level, wanted = {}, _around(lonlat, zoom)
            for x, y in wanted if len(wanted) <= _MOST_TILES else ():
                if image := source(zoom, x, y):
                    level[f"{zoom}/{x}/{y}"] = url = _as_url(image, path)
                    if (size := size + len(url)) > MOST_BYTES:
                        break
            if size > MOST_BYTES or len(wanted) > _MOST_TILES:
                break
            tiles, reached = tiles | level, zoom if level else reached
    if not tiles:
        raise InputError(
            f"{path.name} has no tile around the sample that fits in a page. Check that they cover "
            "the same place, and that it has coarse zoom levels too."
        )
    note(
        f"The map holds {count(len(tiles), 'tile')} of {path.name}, to zoom {reached} of "
        f"{zooms[-1]}: "
        f"{sum(map(len, tiles.values())) / 1e6:.1f} MB, of at most {MOST_BYTES / 1e6:.0f}."
    )
    return {"tiles": tiles, "credit": escape(credit or path.name)}


def _places(lonlat: FloatArray, zoom: int) -> FloatArray:
    """In tiles, from the north-west corner of the world."""
    lon, lat = unwrapped(lonlat, centre(lonlat)[0]).T
    down = np.arcsinh(np.tan(np.radians(lat.clip(-85, 85)))) / np.pi
    return np.asarray(np.column_stack([lon / 180 + 1, 1 - down]) * 2**zoom / 2)


def _around(lonlat: FloatArray, zoom: int) -> list[tuple[int, int]]:
    """All of the sample's extent if that is few tiles, and else a tile's width around each site."""
    if not len(lonlat):
        return []
    held = np.unique(_places(lonlat, zoom).astype(int), axis=0)
    low, high = held.min(axis=0), held.max(axis=0) + 1
    if (high - low + 2).prod() <= _WHOLE:
        held = low + np.indices(high - low).reshape(2, -1).T
    near = (held[:, None] + np.indices((3, 3)).reshape(2, -1).T - 1).reshape(-1, 2)
    return sorted({(x % 2**zoom, y) for x, y in near.tolist() if 0 <= y < 2**zoom})


def near(images: dict[str, Any], lonlat: FloatArray) -> dict[str, Any]:
    """Only the tiles for some of the sites."""
    zooms = {int(name.split("/")[0]) for name in images["tiles"]}
    names = (f"{zoom}/{x}/{y}" for zoom in sorted(zooms) for x, y in _around(lonlat, zoom))
    return images | {
        "tiles": {name: images["tiles"][name] for name in names if name in images["tiles"]}
    }


def _as_url(image: bytes, path: Path) -> str:
    kinds = {b"\x89PN": "png", b"\xff\xd8\xff": "jpeg", b"RIF": "webp"}
    if image[:3] not in kinds:
        raise InputError(f"{path.name} has vector tiles. Export it from your GIS as raster tiles.")
    return f"data:image/{kinds[image[:3]]};base64,{base64.b64encode(image).decode()}"


@contextmanager
def _mbtiles(path: Path) -> Iterator[tuple[Source, list[int], str]]:
    query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as store:

            def source(zoom: int, x: int, y: int) -> bytes | None:
                # Its rows count from the south.
                row = store.execute(query, (zoom, x, 2**zoom - 1 - y)).fetchone()
                return row and bytes(row[0])

            zooms = sorted(
                int(zoom) for (zoom,) in store.execute("SELECT DISTINCT zoom_level FROM tiles")
            )
            credit = dict(store.execute("SELECT name, value FROM metadata")).get("attribution")
            yield (
                source,
                [zoom for zoom in zooms if 0 <= zoom < 25],
                re.sub("<[^>]*>", "", str(credit or "")),
            )
    except sqlite3.Error as error:
        raise InputError(
            f"{path.name} is not an MBTiles file ({error}). Export it again."
        ) from error


@contextmanager
def _raster(path: Path) -> Iterator[tuple[Source, list[int], str]]:
    with opened(path) as dataset:
        if dataset.crs is None:
            raise InputError(f"{path.name} has no CRS. Assign one in your GIS.")
        west, south, east, north = warp.transform_bounds(dataset.crs, "EPSG:3857", *dataset.bounds)
        pixel = abs(east - west) / dataset.width
        finest = min(max(math.ceil(math.log2(_EQUATOR / _SIDE / pixel) - 0.3), 0), 21)
        coarsest = max(finest - math.ceil(math.log2(max(dataset.shape) / _SIDE)) - 2, 0)
        painted, whole = _painter(dataset), windows.Window(0, 0, dataset.width, dataset.height)

        def source(zoom: int, x: int, y: int) -> bytes | None:
            side = _EQUATOR / 2**zoom
            left, top = x * side - _EQUATOR / 2, _EQUATOR / 2 - y * side
            box = max(left, west), max(top - side, south), min(left + side, east), min(top, north)
            if box[0] >= box[2] or box[1] >= box[3]:
                return None
            xs, ys = np.reshape(warp.transform_bounds("EPSG:3857", dataset.crs, *box), (2, 2)).T
            corners = np.transpose([(x, y, 1) for x in xs for y in ys])
            cols, rows, _ = np.reshape(~dataset.transform, (3, 3)) @ corners
            ends = ((math.floor(own.min()) - 2, math.ceil(own.max()) + 2) for own in (rows, cols))
            window = windows.Window.from_slices(*ends, boundless=True)
            if not windows.intersect(window, whole):
                return None
            window = window.intersection(whole)
            shape = [
                max(round(own * min(1.5 * _SIDE * pixel / side, 1)), 1)
                for own in (window.height, window.width)
            ]
            scale = rasterio.Affine.scale(window.width / shape[1], window.height / shape[0])
            tile = np.zeros((4, _SIDE, _SIDE), dtype=np.uint8)
            warp.reproject(
                painted(window, shape),
                tile,
                src_transform=dataset.window_transform(window) * scale,
                src_crs=dataset.crs,
                dst_transform=rasterio.Affine(side / _SIDE, 0, left, 0, -side / _SIDE, top),
                dst_crs="EPSG:3857",
                resampling=Resampling.bilinear,
            )
            Image.fromarray(np.moveaxis(tile, 0, 2)).save(
                file := BytesIO(), "WEBP", quality=75, method=2
            )
            return file.getvalue() if tile[3].any() else None

        yield source, [*range(min(coarsest, finest), finest + 1)], ""


def _painter(dataset: Any) -> Callable[[Any, list[int]], Any]:
    """From a window to red, green, blue and opacity. What is not in bytes is stretched."""
    bands = [1, 2, 3] if dataset.count >= 3 else [1, 1, 1]
    palette = None
    if dataset.colorinterp[0] == ColorInterp.palette:
        colours = dataset.colormap(1)
        palette = np.array([colours.get(at, (0, 0, 0))[:3] for at in range(max(colours) + 1)])
    low, high = 0.0, 255.0
    if palette is None and not (dataset.count >= 3 and dataset.dtypes[0] == "uint8"):
        some = np.ma.masked_invalid(
            dataset.read(bands, out_shape=(3, 400, 400), masked=True)
        ).compressed()
        low, high = np.percentile(some, [2, 98]) if len(some) else (low, high)

    def painted(window: Any, shape: list[int]) -> Any:
        values: Any = np.ma.masked_invalid(
            dataset.read(bands, window=window, out_shape=(3, *shape), masked=True)
        )
        if palette is None:
            colours = ((values.astype(float).filled(low) - low) * 255 / (high - low or 1)).clip(
                0, 255
            )
        else:
            colours = np.moveaxis(palette.take(values[0].filled(0), axis=0, mode="clip"), 2, 0)
        return np.concatenate([colours, [255 * ~np.ma.getmaskarray(values).all(axis=0)]]).astype(
            np.uint8
        )

    return painted
