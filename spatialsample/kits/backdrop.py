"""The backdrop: the user's own layers and tiles, which a map shows under the sample offline.

A survey keeps its backdrop as JSON, so that later maps no longer need the user's files.
"""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

import geopandas as gpd
import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.frame.ground import WGS84
from spatialsample.frame.layers import Layer
from spatialsample.kits.backdrop_layers import StoredLayer, stored_layer
from spatialsample.output.symbology import Overlay
from spatialsample.output.tiles import is_tile_file
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

if TYPE_CHECKING:
    from spatialsample.output.local_tiles import EmbeddedTiles

_LAYER_COLOURS = ("#a0703c", "#6b6b6b", "#8c6bb1", "#5a8a4a")
#: For a layer with one of these words in its name.
_WATER_COLOUR = "#3d8fd1"
_WATER_WORDS = re.compile("river|water|stream|canal|lake")


class _StoredBackdrop(TypedDict, total=False):
    """The JSON in `Survey.backdrop`."""

    images: "EmbeddedTiles | None"
    layers: list[StoredLayer]


class Backdrop(NamedTuple):
    """A survey's backdrop, ready for a map."""

    overlays: list[Overlay]
    #: The embedded tiles, if there are any.
    images: "EmbeddedTiles | None"


def with_backdrop(
    survey: Survey, tiles: str | os.PathLike[str] | None, context: Layer | Sequence[Layer] | None
) -> Survey:
    """The survey with new `tiles`, new `context` layers, or both. With None, it keeps the old."""
    if tiles is None and context is None:
        return survey
    stored = _stored_backdrop(survey)
    sample_sites = unit_table(survey)[["lon", "lat"]].dropna().to_numpy()

    if tiles is not None:
        tiles = os.fspath(tiles)
        survey = replace(survey, tiles=tiles)
        stored["images"] = None
        if is_tile_file(tiles):
            # rasterio is slow to load, and few surveys need it.
            from spatialsample.output.local_tiles import embed_tiles

            stored["images"] = embed_tiles(Path(tiles), sample_sites)

    if context is not None:
        layers: Sequence[Any] = context if isinstance(context, list | tuple) else [context]
        frame_sites = survey.population.lonlat[~survey.population.unplaced]
        sites = np.vstack([sample_sites, frame_sites])
        stored["layers"] = [
            stored_layer(layer, number, sites) for number, layer in enumerate(layers, 1)
        ]

    # A backdrop that has become empty is still stored, so that it replaces the one in the folder.
    if not any(stored.values()) and not survey.backdrop:
        return survey
    return replace(survey, backdrop=json.dumps(stored).encode())


def backdrop(survey: Survey, lonlat: FloatArray | None) -> Backdrop:
    """Read a survey's backdrop. With `lonlat`, keep only the tiles around those sites."""
    stored = _stored_backdrop(survey)
    overlays = []
    for position, layer in enumerate(stored.get("layers", [])):
        shapes = gpd.GeoSeries.from_wkt(layer["shapes"], crs=WGS84)
        colour = _layer_colour(layer["name"], position)
        overlays.append(Overlay(layer["name"], shapes, "roads", colour))

    images = stored.get("images")
    if images and lonlat is not None:
        # rasterio is slow to load, and few surveys need it.
        from spatialsample.output.local_tiles import keep_tiles_near

        images = keep_tiles_near(images, lonlat)
    return Backdrop(overlays, images)


def _stored_backdrop(survey: Survey) -> _StoredBackdrop:
    stored: _StoredBackdrop = json.loads(survey.backdrop or "{}")
    return stored


def _layer_colour(name: str, position: int) -> str:
    if _WATER_WORDS.search(name.lower()):
        return _WATER_COLOUR
    return _LAYER_COLOURS[position % len(_LAYER_COLOURS)]
