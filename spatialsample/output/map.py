"""The map of a sample."""

from collections.abc import Sequence
from dataclasses import asdict
from html import escape
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from spatialsample._arrays import FloatArray
from spatialsample.frame.ground import WGS84, centre, earth_centred, unwrapped
from spatialsample.output.context import Context, simplified
from spatialsample.output.conventions import CLUSTER_COLOURS
from spatialsample.output.drawing import Drawing, Overlay
from spatialsample.output.page import OfflineMap, SurveyScript
from spatialsample.output.tiles import MAX_ZOOM, base_maps

_POPUP = ("tag", "id", "cluster", "stratum", "status", "probability", "weight")


def survey_map(
    units: gpd.GeoDataFrame,
    drawing: Drawing,
    context: Context,
    *,
    caption: Sequence[str],
    details: Sequence[str],
    tiles: str | None,
) -> folium.Map:
    """One page with the units over the rest of the frame. `details` are more columns for popups."""
    sites = units[["lon", "lat"]].to_numpy()
    # Longitudes run on past 180, so that a frame across the antimeridian stays in one piece.
    meridian = centre(sites if len(sites) else context.shapes.get_coordinates().to_numpy())[0]
    colours = _cluster_colours(units)
    symbols = sorted(dict.fromkeys(drawing.symbols), key=lambda symbol: symbol.shape != "disc")
    overlays = [overlay for overlay in drawing.overlays if len(overlay.shapes)]
    has_areas = bool((shapely.area(units.geometry.array) > 0).any())
    columns = [name for name in (*_POPUP, *details) if units[name].notna().any()]
    data: dict[str, Any] = {
        "caption": list(caption),
        "hint": drawing.hint,
        "badges": ["ineligible"] if drawing.shows_status else None,
        "framed": drawing.framed,
        "spacing": _spacing(sites),
        "symbols": [asdict(symbol) for symbol in symbols],
        "context": _context(context, meridian),
        "overlays": [_overlay(overlay, colours, meridian) for overlay in overlays],
        "areas": _geometries(simplified(units.geometry), meridian) if has_areas else None,
        "columns": [name.capitalize() if name in _POPUP else name for name in columns],
        "units": [
            {
                "site": site,
                "title": unit["title"],
                "tag": unit["tag"],
                "status": unit["status"],
                "symbol": symbols.index(symbol),
                "colour": symbol.colour or colours[unit["cluster"]],
                "number": None if symbol.colour else int(unit["cluster"]),
                "stop": _text(unit.get("visit_order")),
                "values": [_text(unit[name]) for name in columns],
            }
            for unit, symbol, site in zip(
                units.to_dict("records"),
                drawing.symbols,
                _shifted(sites, meridian).tolist(),
                strict=True,
            )
        ],
    }
    page = OfflineMap(caption[0].rstrip("."), max_zoom=MAX_ZOOM, maxZoom=MAX_ZOOM, zoomSnap=0.25)
    # A name may come from a column. folium reads it as a template, and then Leaflet as HTML.
    names = ["Selected units", *(overlay.label for overlay in overlays), data["context"]["label"]]
    layers = [folium.FeatureGroup(escape(name).replace("{", "&#123;")) for name in names]
    for layer in (*base_maps(tiles), *layers, SurveyScript(data, layers)):
        page.add_child(layer)
    page.finish()
    return page


def _spacing(sites: FloatArray) -> float | None:
    """The usual metres from a unit to the nearest other, by which markers shrink to fit."""
    points = earth_centred(np.unique(sites, axis=0))
    if len(points) < 2:
        return None
    return float(np.median(KDTree(points).query(points, k=[2])[0]))


def _cluster_colours(units: gpd.GeoDataFrame) -> dict[int, str]:
    """For each cluster, the colour whose nearest earlier use is farthest away."""
    firsts = units.dropna(subset="cluster").drop_duplicates("cluster")
    points = earth_centred(firsts[["lon", "lat"]].to_numpy())
    nearest = np.full((len(points), len(CLUSTER_COLOURS)), np.inf)
    colours = {}
    for at, cluster in enumerate(firsts["cluster"]):
        best = int(nearest[at].argmax())
        colours[cluster] = CLUSTER_COLOURS[best]
        nearest[:, best] = np.minimum(nearest[:, best], np.linalg.norm(points - points[at], axis=1))
    return colours


def _context(context: Context, meridian: float) -> dict[str, Any]:
    if context.picture:
        corners = np.array(context.picture["corners"])
        corners[:, 0] += 360 * round((meridian - corners[:, 0].mean()) / 360)
        return context.picture | {"corners": corners.tolist()}
    if (context.shapes.geom_type == "Point").all():
        sites = _shifted(shapely.get_coordinates(context.shapes.array), meridian)
        return {"label": context.label, "sites": sites.tolist()}
    return {
        "label": context.label,
        "areas": _geometries(context.shapes, meridian),
        "lines": not shapely.area(context.shapes.array).any(),
    }


def _overlay(overlay: Overlay, colours: dict[int, str], meridian: float) -> dict[str, Any]:
    clusters = overlay.clusters or [None] * len(overlay.shapes)
    return {
        "label": overlay.label,
        "style": overlay.style,
        "colour": overlay.colour,
        "shapes": _geometries(overlay.shapes, meridian),
        "colours": [overlay.colour if each is None else colours[each] for each in clusters],
    }


def _geometries(shapes: gpd.GeoSeries, meridian: float) -> list[dict[str, Any]]:
    moved = shapely.transform(shapes.to_crs(WGS84).to_numpy(), lambda xy: _shifted(xy, meridian))
    return [shape.__geo_interface__ for shape in moved]


def _shifted(lonlat: FloatArray, meridian: float) -> FloatArray:
    return unwrapped(lonlat, meridian).round(6)


def _text(value: Any) -> str | None:
    if pd.isna(value):
        return None
    if isinstance(value, float):
        return np.format_float_positional(value, precision=6, fractional=abs(value) > 1e5, trim="-")
    return str(value)
