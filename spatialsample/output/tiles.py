"""Base maps: the only part of a map that needs the network."""

import html
import re
from urllib.parse import urlsplit

import folium
import xyzservices

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.tables.columns import near_matches

MAX_ZOOM = 22
_DEFAULTS = {"Topographic (Esri)": "Esri.WorldTopoMap", "Imagery (Esri)": "Esri.WorldImagery"}


def is_a_file(tiles: str) -> bool:
    return "{z}" not in tiles and tiles.lower().endswith((".mbtiles", ".tif", ".tiff", ".vrt"))


def base_maps(tiles: str | None) -> list[folium.TileLayer]:
    """The layers for a provider's name, a URL template, "none", or by default Esri's two."""
    if tiles is None:
        first, *others = _DEFAULTS.items()
        return [_named(*first), *(_named(*other, show=False) for other in others)]
    if tiles.casefold() == "none" or is_a_file(tiles):
        return []
    # folium would run anything but plain placeholders as a template.
    if not ("{z}" in tiles and re.fullmatch(r"([^{}]|\{-?\w+\})+", tiles)):
        return [_named(None, tiles)]
    credit = html.escape(urlsplit(tiles).hostname or "local files")
    return [folium.TileLayer(tiles, attr=f"Tiles: {credit}", name="Base map", max_zoom=MAX_ZOOM)]


def _named(label: str | None, name: str, *, show: bool = True) -> folium.TileLayer:
    try:
        provider = xyzservices.providers.query_name(name)
    except ValueError:
        near = near_matches(name, xyzservices.providers.flatten())
        raise InputError(
            f"--tiles {name} is not known. Give an xyzservices name such as "
            f"{' or '.join(near[:2] or _DEFAULTS.values())}, a URL with {{z}}, {{x}} and {{y}}, "
            "an .mbtiles or .tif file, or none."
        ) from None
    if provider.requires_token():
        raise InputError(
            f"--tiles {provider.name} needs a key. Give its URL with your key in it, or choose "
            "a provider that needs none, such as Esri.WorldImagery."
        )
    if "tile.openstreetmap.org" in provider.url:
        note(
            "OpenStreetMap refuses pages opened from disk. Serve the map, or choose other --tiles."
        )
    return folium.TileLayer(
        provider.build_url(),
        attr=provider.html_attribution,
        name=label or provider.name,
        show=show,
        max_zoom=MAX_ZOOM,
        max_native_zoom=provider.get("max_zoom", 18),
    )
