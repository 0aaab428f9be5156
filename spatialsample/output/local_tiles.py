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
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.output.tile_sources import Tile, TileSource, open_tile_source

#: How much the tiles may add to a page.
MOST_BYTES = 10_000_000
_MOST_TILES_PER_ZOOM = 4000
#: The sample's whole extent is covered at each zoom where that takes no more tiles than this.
_MOST_TILES_FOR_EXTENT = 100
#: A close-up has at most so many zoom levels, which are at least so far apart.
_CLOSE_UP_LEVELS = 3
_CLOSE_UP_STEP = 2
#: The size of a level is judged from about so many of its tiles.
_PROBES = 12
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
            wanted = _tiles_around(lonlat, zoom)
            if len(wanted) > _MOST_TILES_PER_ZOOM:
                break
            level = _read_tiles(source, wanted, MOST_BYTES - size, path)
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


def embed_close_ups(path: Path, lonlat: FloatArray, most_bytes: int) -> EmbeddedTiles:
    """Read the tiles just around each site: the finest that fit, and some coarser for context."""
    require_file(path)
    with open_tile_source(path) as source:
        for finest in reversed(source.zooms):
            tiles = _read_close_ups(source, lonlat, finest, most_bytes, path)
            if tiles:
                break
        else:
            raise InputError(
                f"{path.name} has no imagery at the points that fits in a page. Check that they "
                f"cover the same place, or share the points among more {option('teams')}."
            )

    size = sum(len(url) for url in tiles.values()) / 1e6
    text = f"The page holds {size:.1f} MB of {path.name}, to zoom {finest} of {source.zooms[-1]}."
    if finest < source.zooms[-1]:
        text += f" Finer imagery may fit with fewer points on a page: use {option('teams')}."
    note(text)
    if bare_sites := _count_bare_sites(tiles, lonlat):
        note(f"{path.name} has no imagery at {count(bare_sites, 'point')} of {len(lonlat):,}.")
    return {"tiles": tiles, "credit": escape(source.credit or path.name)}


def _read_close_ups(
    source: TileSource, lonlat: FloatArray, finest: int, bytes_left: int, path: Path
) -> dict[str, str] | None:
    """The close-ups down to one zoom level. None if they do not fit, or that level has nothing."""
    zooms = [finest]
    for zoom in reversed(source.zooms):
        if zoom <= zooms[-1] - _CLOSE_UP_STEP and len(zooms) < _CLOSE_UP_LEVELS:
            zooms.append(zoom)
    levels = [_nearest_tiles(lonlat, zoom) for zoom in zooms]

    # Cutting tiles is slow, so a few of them tell first whether all could fit.
    wanted = [tile for level in levels for tile in level]
    probes = wanted[:: len(wanted) // _PROBES + 1]
    probe_bytes = bytes_left * len(probes) // len(wanted)
    if _read_tiles(source, probes, probe_bytes, path) is None:
        return None

    tiles = _read_tiles(source, wanted, bytes_left, path)
    if tiles is None or not any(tile.name in tiles for tile in levels[0]):
        return None
    return tiles


def _nearest_tiles(lonlat: FloatArray, zoom: int) -> list[Tile]:
    """The four tiles nearest to each site, which reach at least half a tile from it."""
    north_west = np.floor(_tile_coordinates(lonlat, zoom) - 0.5).astype(int)
    return _on_earth((north_west[:, None] + _grid(2, 2)).reshape(-1, 2), zoom)


def _count_bare_sites(tiles: dict[str, str], lonlat: FloatArray) -> int:
    """How many sites have no tile under them, at the finest of the zoom levels."""
    zoom = max(Tile.from_name(name).zoom for name in tiles)
    under_sites = np.floor(_tile_coordinates(lonlat, zoom)).astype(int).tolist()
    return sum(Tile(zoom, x % 2**zoom, y).name not in tiles for x, y in under_sites)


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


def _read_tiles(
    source: TileSource, wanted: list[Tile], bytes_left: int, path: Path
) -> dict[str, str] | None:
    """The data URLs of the wanted tiles that the source has; or None if they would not fit."""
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
    return _on_earth(with_neighbours, zoom)


def _on_earth(xy: IntArray, zoom: int) -> list[Tile]:
    """Each tile once. The world goes round from east to west, but ends in the north and south."""
    tiles_across = 2**zoom
    tiles = {Tile(zoom, x % tiles_across, y) for x, y in xy.tolist() if 0 <= y < tiles_across}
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
