"""Choosing the tiles of a user's MBTiles or GeoTIFF that lie around a sample, to embed in a map."""

import base64
from html import escape
from pathlib import Path
from typing import TypedDict

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame.ground import centre, unwrapped
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count
from spatialsample.output.tile_sources import Tile, TileSource, open_tile_source

#: How much the tiles may add to a page.
MOST_BYTES = 10_000_000
_MOST_TILES_PER_ZOOM = 4000
#: The sample's whole extent is covered at each zoom where that takes no more tiles than this.
_MOST_TILES_FOR_EXTENT = 100
#: Web Mercator goes no farther north or south.
_MOST_LATITUDE = 85
#: The formats that browsers show, by the first three bytes of a file.
_IMAGE_FORMATS = {b"\x89PN": "png", b"\xff\xd8\xff": "jpeg", b"RIF": "webp"}


class EmbeddedTiles(TypedDict):
    """Tiles as a survey stores them, and as ``tiles.js`` reads them."""

    #: The data URL of each tile, under the name "zoom/x/y".
    tiles: dict[str, str]
    #: The attribution, as HTML.
    credit: str


def embed_tiles(path: Path, lonlat: FloatArray) -> EmbeddedTiles:
    """Read a file's tiles around some sites: whole zoom levels, coarse to fine, while they fit."""
    require_file(path)
    tiles: dict[str, str] = {}
    size = 0
    finest_embedded = 0
    with open_tile_source(path) as source:
        for zoom in source.zooms:
            level = _read_level(source, _tiles_around(lonlat, zoom), MOST_BYTES - size, path)
            if level is None:
                break
            if level:
                tiles |= level
                size += sum(len(url) for url in level.values())
                finest_embedded = zoom

    if not tiles:
        raise InputError(
            f"{path.name} has no tile around the sample that fits in a page. Check that they cover "
            "the same place, and that it has coarse zoom levels too."
        )
    note(
        f"The map holds {count(len(tiles), 'tile')} of {path.name}, to zoom {finest_embedded} of "
        f"{source.zooms[-1]}: {size / 1e6:.1f} MB, of at most {MOST_BYTES / 1e6:.0f}."
    )
    return {"tiles": tiles, "credit": escape(source.credit or path.name)}


def keep_tiles_near(embedded: EmbeddedTiles, lonlat: FloatArray) -> EmbeddedTiles:
    """Keep only the tiles around some of the sites, such as one team's."""
    urls = embedded["tiles"]
    zooms = {Tile.from_name(name).zoom for name in urls}
    kept = {}
    for zoom in sorted(zooms):
        for tile in _tiles_around(lonlat, zoom):
            if tile.name in urls:
                kept[tile.name] = urls[tile.name]
    return {"tiles": kept, "credit": embedded["credit"]}


def _read_level(
    source: TileSource, wanted: list[Tile], bytes_left: int, path: Path
) -> dict[str, str] | None:
    """The data URLs of the wanted tiles that the source has; or None if they would not fit."""
    if len(wanted) > _MOST_TILES_PER_ZOOM:
        return None
    urls = {}
    for tile in wanted:
        image = source.read(tile)
        if not image:
            continue
        url = _data_url(image, path)
        bytes_left -= len(url)
        if bytes_left < 0:
            return None
        urls[tile.name] = url
    return urls


def _tiles_around(lonlat: FloatArray, zoom: int) -> list[Tile]:
    """The tiles that hold a site, or all of their extent if it is small; and one more all round."""
    if not len(lonlat):
        return []
    inner = np.unique(_tile_coordinates(lonlat, zoom).astype(int), axis=0)
    north_west = inner.min(axis=0)
    width, height = inner.max(axis=0) + 1 - north_west
    if (width + 2) * (height + 2) <= _MOST_TILES_FOR_EXTENT:
        inner = north_west + _grid(width, height)

    neighbour_offsets = _grid(3, 3) - 1
    with_neighbours = (inner[:, None] + neighbour_offsets).reshape(-1, 2)
    # The world goes round from east to west, but ends in the north and the south.
    tiles_across = 2**zoom
    tiles = {
        Tile(zoom, x % tiles_across, y)
        for x, y in with_neighbours.tolist()
        if 0 <= y < tiles_across
    }
    return sorted(tiles)


def _grid(width: int, height: int) -> IntArray:
    """Every x and y from 0 up to this size, a pair to a row."""
    return np.indices((width, height)).reshape(2, -1).T


def _tile_coordinates(lonlat: FloatArray, zoom: int) -> FloatArray:
    """How many tiles east and south each site is from the north-west corner of Web Mercator."""
    meridian, _ = centre(lonlat)
    lon, lat = unwrapped(lonlat, meridian).T
    lat_radians = np.radians(lat.clip(-_MOST_LATITUDE, _MOST_LATITUDE))
    # Both run from -1 to 1 across the world.
    east = lon / 180
    north = np.arcsinh(np.tan(lat_radians)) / np.pi
    return np.asarray(np.column_stack([east + 1, 1 - north]) * 2**zoom / 2)


def _data_url(image: bytes, path: Path) -> str:
    image_format = _IMAGE_FORMATS.get(image[:3])
    if image_format is None:
        raise InputError(f"{path.name} has vector tiles. Export it from your GIS as raster tiles.")
    return f"data:image/{image_format};base64,{base64.b64encode(image).decode()}"
