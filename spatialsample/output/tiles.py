"""Base maps from tile servers: the only part of a map that needs the network."""

import html
import re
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
_IMAGERY = "Esri.WorldImagery"
_FILE_ENDINGS = (".mbtiles", ".tif", ".tiff", ".vrt")
#: Text whose only braces are plain placeholders, such as {z} or {-y}.
_PLAIN_PLACEHOLDERS = re.compile(r"([^{}]|\{-?\w+\})+")


def is_tile_file(tiles: str) -> bool:
    """Whether `tiles` names a file to embed in the page, and not a provider or a URL template."""
    return "{z}" not in tiles and tiles.lower().endswith(_FILE_ENDINGS)


def base_maps(tiles: str | None) -> list[folium.TileLayer]:
    """The layers for a provider's name or a URL template; by default, Esri's map and imagery.

    There are none for "none", nor for a file, whose tiles `local_tiles` embeds.
    """
    if tiles is None:
        return [
            _provider_layer(_TOPOGRAPHIC, label="Topographic (Esri)"),
            _provider_layer(_IMAGERY, label="Imagery (Esri)", show=False),
        ]
    if tiles.casefold() == "none" or is_tile_file(tiles):
        return []
    if _is_url_template(tiles):
        host = html.escape(urlsplit(tiles).hostname or "local files")
        return [folium.TileLayer(tiles, attr=f"Tiles: {host}", name="Base map", max_zoom=MAX_ZOOM)]
    return [_provider_layer(tiles)]


def _is_url_template(tiles: str) -> bool:
    # folium would run anything else in braces as a Jinja template.
    return "{z}" in tiles and _PLAIN_PLACEHOLDERS.fullmatch(tiles) is not None


def _provider_layer(name: str, *, label: str | None = None, show: bool = True) -> folium.TileLayer:
    """The layer of a provider that xyzservices knows, and that needs no key."""
    try:
        provider = xyzservices.providers.query_name(name)
    except ValueError:
        raise _unknown_provider(name) from None
    if provider.requires_token():
        raise InputError(
            f"{option('tiles', provider.name)} needs a key. Give its URL with your key in it, or "
            f"choose a provider that needs none, such as {_IMAGERY}."
        )
    if "tile.openstreetmap.org" in provider.url:
        note(
            "OpenStreetMap refuses pages opened from disk. Serve the map, or choose another "
            f"provider for {option('tiles')}."
        )
    return folium.TileLayer(
        provider.build_url(),
        attr=provider.html_attribution,
        name=label or provider.name,
        show=show,
        max_zoom=MAX_ZOOM,
        max_native_zoom=provider.get("max_zoom", _USUAL_NATIVE_ZOOM),
    )


def _unknown_provider(name: str) -> InputError:
    similar_names = near_matches(name, xyzservices.providers.flatten())
    suggestions = similar_names[:2] or [_TOPOGRAPHIC, _IMAGERY]
    return InputError(
        f"{option('tiles', name)} is not known. Give an xyzservices name such as "
        f"{' or '.join(suggestions)}, a URL with {{z}}, {{x}} and {{y}}, "
        "an .mbtiles or .tif file, or none."
    )
