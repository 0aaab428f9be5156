"""What a map shows under the sample with no network: the user's own layers and tiles."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.ground import WGS84
from spatialsample.frame.layers import Layer, read_layer
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count
from spatialsample.output.symbology import Overlay
from spatialsample.output.tiles import is_a_file
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

_MOST_VERTICES = 60_000
_COLOURS, _WATER = ("#a0703c", "#6b6b6b", "#8c6bb1", "#5a8a4a"), "#3d8fd1"


def with_backdrop(
    survey: Survey, tiles: str | os.PathLike[str] | None, context: Layer | Sequence[Layer] | None
) -> Survey:
    """Either of them replaces what the survey had, which it keeps without the files."""
    if tiles is None and context is None:
        return survey
    held, lonlat = (
        json.loads(survey.backdrop or "{}"),
        unit_table(survey)[["lon", "lat"]].dropna().to_numpy(),
    )
    if tiles is not None:
        survey, held["images"] = replace(survey, tiles=os.fspath(tiles)), None
        if is_a_file(os.fspath(tiles)):
            held["images"] = _local_tiles().embedded(Path(tiles), lonlat)
    if context is not None:
        layers = context if isinstance(context, list | tuple) else [context]
        sites = np.vstack([lonlat, survey.population.lonlat[~survey.population.unplaced]])
        held["layers"] = [
            _simplified(layer, number, sites) for number, layer in enumerate(layers, 1)
        ]
    return replace(
        survey, backdrop=json.dumps(held).encode() if any(held.values()) or survey.backdrop else b""
    )


def backdrop(
    survey: Survey, lonlat: FloatArray | None
) -> tuple[list[Overlay], dict[str, Any] | None]:
    """The layers, and the tiles; of those only the ones near some sites, if given."""
    held = json.loads(survey.backdrop or "{}")
    overlays = [
        Overlay(
            each["name"],
            gpd.GeoSeries.from_wkt(each["shapes"], crs=WGS84),
            "roads",
            _WATER
            if re.search("river|water|stream|canal|lake", each["name"].lower())
            else _COLOURS[at % len(_COLOURS)],
        )
        for at, each in enumerate(held.get("layers", ()))
    ]
    if (images := held.get("images")) and lonlat is not None:
        images = _local_tiles().near(images, lonlat)
    return overlays, images


def _local_tiles() -> Any:
    # rasterio is slow to load, and few surveys need it.
    return import_module("spatialsample.output.local_tiles")


def _simplified(layer: Layer, number: int, sites: FloatArray) -> dict[str, Any]:
    """As lines and points, within the frame's surroundings."""
    name = f"Layer {number}"
    if isinstance(layer, str | os.PathLike):
        name, layer = Path(layer).stem, read_layer(Path(layer), drop_empty=True)
    if getattr(layer, "crs", None) is None:
        raise InputError(
            f"--context needs a layer with a CRS, and {name} has none. Assign one in your GIS."
        )
    shapes = shapely.get_parts(shapely.get_parts(layer.geometry.force_2d().to_crs(WGS84).array))
    shapes = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    low, high = (sites.min(axis=0), sites.max(axis=0)) if len(sites) else (np.zeros(2), np.zeros(2))
    margin = max((high - low).max() / 3, 0.05)
    shapes = shapely.get_parts(shapely.clip_by_rect(shapes, *(low - margin), *(high + margin)))
    if not len(shapes):
        raise InputError(
            f"Nothing of {name} lies near the frame. Check its CRS, or leave it out of --context."
        )
    points, lines = (shapes[shapely.get_dimensions(shapes) == each] for each in (0, 1))
    lines, tolerance = (
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
        if len(lines)
        else lines,
        1e-5,
    )
    while shapely.get_num_coordinates(lines).sum() > _MOST_VERTICES and tolerance < margin / 300:
        lines, tolerance = (
            shapely.simplify(lines, tolerance, preserve_topology=False),
            tolerance * 2,
        )
    lines = lines[np.argsort(-shapely.length(lines))]
    kept = (
        lines[shapely.get_num_coordinates(lines).cumsum() <= _MOST_VERTICES],
        points[:: len(points) // 3000 + 1],
    )
    if dropped := len(lines) + len(points) - sum(map(len, kept)):
        note(
            "To keep the map light, it leaves out "
            f"{count(dropped, 'short line or point', 'short lines or points')} of {name}."
        )
    joined = [
        join(own)
        for join, own in zip((shapely.multilinestrings, shapely.multipoints), kept, strict=True)
        if len(own)
    ]
    return {"name": name, "shapes": shapely.to_wkt(joined, 6).tolist()}
