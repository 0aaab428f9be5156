"""Base maps from tile servers: the only part of a map that needs the network."""

import html
import re
from typing import NamedTuple
from urllib.parse import urlsplit

import folium
import xyzservices

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.tables.columns import near_matches

MAX_ZOOM = 22
#: The finest zoom that we ask of a provider that does not state its own.
_USUAL_NATIVE_ZOOM = 18
_TOPOGRAPHIC = "Esri.WorldTopoMap"
IMAGERY = "Esri.WorldImagery"
_FILE_ENDINGS = (".mbtiles", ".tif", ".tiff", ".vrt")
#: Text whose only braces are plain placeholders, such as {z} or {-y}.
_PLAIN_PLACEHOLDERS = re.compile(r"([^{}]|\{-?\w+\})+")


class WebTiles(NamedTuple):
    """A web service of tiles."""

    name: str
    url: str
    #: The attribution, as HTML.
    credit: str
    #: None if it is not known.
    finest_zoom: int | None


def is_tile_file(tiles: str) -> bool:
    """Whether `tiles` names a file to embed in the page, and not a provider or a URL template."""
    return "{z}" not in tiles and tiles.lower().endswith(_FILE_ENDINGS)


def base_maps(tiles: str | None) -> list[folium.TileLayer]:
    """The layers for a provider's name or a URL template; by default, Esri's map and imagery.

    There are none for "none", nor for a file, whose tiles `local_tiles` embeds.
    """
    if tiles is None:
        return [
            _layer(web_tiles(_TOPOGRAPHIC), "Topographic (Esri)"),
            _layer(web_tiles(IMAGERY), "Imagery (Esri)", show=False),
        ]
    if tiles.casefold() == "none" or is_tile_file(tiles):
        return []
    service = web_tiles(tiles)
    return [_layer(service, "Base map" if _is_url_template(tiles) else service.name)]


def _layer(service: WebTiles, label: str, *, show: bool = True) -> folium.TileLayer:
    return folium.TileLayer(
        service.url,
        attr=service.credit,
        name=label,
        show=show,
        max_zoom=MAX_ZOOM,
        max_native_zoom=service.finest_zoom,
    )


def web_tiles(tiles: str) -> WebTiles:
    """The service that a URL template or a provider's name stands for."""
    if not _is_url_template(tiles):
        return _provider(tiles)
    host = urlsplit(tiles).hostname or "local files"
    return WebTiles(host, tiles, f"Tiles: {html.escape(host)}", finest_zoom=None)


def _is_url_template(tiles: str) -> bool:
    # folium would run anything else in braces as a Jinja template.
    return "{z}" in tiles and _PLAIN_PLACEHOLDERS.fullmatch(tiles) is not None


def _provider(name: str) -> WebTiles:
    """A provider that xyzservices knows, and that needs no key."""
    try:
        provider = xyzservices.providers.query_name(name)
    except ValueError:
        raise _unknown_provider(name) from None
    if provider.requires_token():
        raise InputError(
            f"{option('tiles', provider.name)} needs a key. Give its URL with your key in it, or "
            f"choose a provider that needs none, such as {IMAGERY}."
        )
    if "tile.openstreetmap.org" in provider.url:
        note(
            "OpenStreetMap refuses pages opened from disk. Serve the map, or choose another "
            f"provider for {option('tiles')}."
        )
    finest_zoom = provider.get("max_zoom", _USUAL_NATIVE_ZOOM)
    return WebTiles(provider.name, provider.build_url(), provider.html_attribution, finest_zoom)


def _unknown_provider(name: str) -> InputError:
    similar_names = near_matches(name, xyzservices.providers.flatten())
    suggestions = similar_names[:2] or [_TOPOGRAPHIC, IMAGERY]
    return InputError(
        f"{option('tiles', name)} is not known. Give an xyzservices name such as "
        f"{' or '.join(suggestions)}, a URL with {{z}}, {{x}} and {{y}}, "
        "an .mbtiles or .tif file, or none."
    )
