"""The map of a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from html import escape
from itertools import cycle
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.ground import WGS84, centre, earth_centred, unwrapped
from spatialsample.output.context import Context, simplified
from spatialsample.output.conventions import CLUSTER_COLOURS
from spatialsample.output.page import OfflineMap, SurveyScript
from spatialsample.output.symbology import Overlay, Symbology
from spatialsample.output.tiles import MAX_ZOOM, base_maps

_MOST_CLUSTERS = 2500
_POPUP = ("tag", "id", "cluster", "stratum", "status", "probability", "weight")


@dataclass(frozen=True)
class Page:
    """What a map has beside the sample."""

    caption: Sequence[str]
    #: More columns for popups.
    details: Sequence[str]
    colours: Mapping[int, str]
    tiles: str | None
    #: Tiles that are in the page itself.
    images: Mapping[str, Any] | None = None
    #: The results, as ``findings.js`` takes them.
    findings: Mapping[str, Any] | None = None


def survey_map(
    units: gpd.GeoDataFrame, drawing: Symbology, context: Context, about: Page
) -> folium.Map:
    """One page with the units over the rest of the frame."""
    sites = units[["lon", "lat"]].to_numpy()
    placed = sites[np.isfinite(sites[:, 0])]
    # Longitudes run on past 180, so that a frame across the antimeridian stays in one piece.
    known = placed if len(placed) else context.shapes.get_coordinates().to_numpy()
    meridian = centre(known)[0] if len(known) else 0
    symbols = sorted(dict.fromkeys(drawing.symbols), key=lambda symbol: symbol.shape != "disc")
    overlays = [overlay for overlay in drawing.overlays if len(overlay.shapes)]
    has_areas = bool((shapely.area(units.geometry.array) > 0).any())
    columns = [name for name in (*_POPUP, *about.details) if units[name].notna().any()]
    clusters = units["cluster"].fillna(0).tolist()
    # Several picks in one village share a marker.
    _, firsts, places = np.unique(_whereabouts(units), return_index=True, return_inverse=True)
    own = {
        "site": [
            None if site[0] != site[0] else site for site in _shifted(sites, meridian).tolist()
        ],
        "place": places.tolist(),
        **{name: units[name].astype(str).tolist() for name in ("id", "title", "tag", "status")},
        "symbol": [*map({symbol: at for at, symbol in enumerate(symbols)}.get, drawing.symbols)],
        "colour": [
            each.colour or about.colours[at]
            for each, at in zip(drawing.symbols, clusters, strict=True)
        ],
        "number": [
            None if each.colour else at for each, at in zip(drawing.symbols, clusters, strict=True)
        ],
        "stop": _texts(units["visit_order"]) if "visit_order" in units else [None] * len(units),
        "values": [_texts(units[name]) for name in columns],
    }
    data: dict[str, Any] = {
        "caption": list(about.caption),
        "hint": drawing.hint,
        "badges": ["ineligible"] if drawing.shows_status else None,
        "framed": drawing.framed,
        "spacing": _spacing(placed),
        "symbols": [asdict(symbol) for symbol in symbols],
        "context": _context(context, meridian),
        "overlays": [_overlay(overlay, about.colours, meridian) for overlay in overlays],
        "areas": _geometries(simplified(units.geometry.iloc[firsts]), meridian)
        if has_areas
        else None,
        "columns": [name.capitalize() if name in _POPUP else name for name in columns],
        "units": own,
        "images": about.images,
        "findings": about.findings and _findings(about.findings, meridian),
    }
    page = OfflineMap(
        about.caption[0].rstrip("."), max_zoom=MAX_ZOOM, maxZoom=MAX_ZOOM, zoomSnap=0.25
    )
    # A name may come from a column. folium reads it as a template, and then Leaflet as HTML.
    names = ["Selected units", *(overlay.label for overlay in overlays), context.label]
    names += ["Base map"] * bool(about.images)
    layers = [folium.FeatureGroup(escape(name).replace("{", "&#123;")) for name in names]
    for layer in (*base_maps(about.tiles), *layers, SurveyScript(data, layers)):
        page.add_child(layer)
    page.finish()
    return page


def _whereabouts(units: gpd.GeoDataFrame) -> IntArray:
    """A number that only parts of one unit of the frame share, and only in the same place."""
    keys = units[["lon", "lat"]].assign(
        whole=units["tag"].str.partition("-")[0] if len(units) else ""
    )
    return np.asarray(keys.groupby([*keys], sort=False, dropna=False).ngroup(), dtype=np.int64)


def _spacing(sites: FloatArray) -> float | None:
    """The usual metres from a unit to the nearest other, by which markers shrink to fit."""
    distinct = np.unique(sites @ (1, 1j))
    if len(distinct) < 2:
        return None
    points = earth_centred(np.column_stack([distinct.real, distinct.imag])).T.copy()
    probes = points.T[:: len(distinct) // 60 + 1]
    gaps = (np.square(points - each[:, None]).sum(axis=0) for each in probes)
    return float(np.median([own[own > 0].min(initial=1e18) for own in gaps]) ** 0.5)


def cluster_colours(sites: Mapping[int, FloatArray]) -> dict[int, str]:
    """For each cluster, the colour whose nearest earlier use is farthest away."""
    if not 0 < len(sites) <= _MOST_CLUSTERS:
        return dict(zip(sites, cycle(CLUSTER_COLOURS)))
    points = earth_centred(np.nan_to_num([*sites.values()]))
    nearest = np.full((len(points), len(CLUSTER_COLOURS)), np.inf)
    colours = {}
    for at, cluster in enumerate(sites):
        best = int(nearest[at].argmax())
        colours[cluster] = CLUSTER_COLOURS[best]
        nearest[:, best] = np.minimum(nearest[:, best], np.linalg.norm(points - points[at], axis=1))
    return colours


def _findings(findings: Mapping[str, Any], meridian: float) -> dict[str, Any]:
    shapes = findings["domains"]
    sites = _shifted(
        shapely.get_coordinates(shapely.point_on_surface(shapes.to_crs(WGS84).array)), meridian
    )
    own = zip(shapes.index, _geometries(shapes, meridian), sites.tolist(), strict=True)
    return {
        **findings,
        "domains": [
            {"label": str(label), "shape": shape, "site": site} for label, shape, site in own
        ],
    }


def _context(context: Context, meridian: float) -> dict[str, Any]:
    if context.picture:
        corners = np.array(context.picture["corners"])
        corners[:, 0] += 360 * round((meridian - corners[:, 0].mean()) / 360)
        return context.picture | {"corners": corners.tolist()}
    if (context.shapes.geom_type == "Point").all():
        sites = _shifted(shapely.get_coordinates(context.shapes.array), meridian)
        return {"label": context.label, "sites": np.rint(sites.ravel() * 1e6).astype(int).tolist()}
    return {
        "label": context.label,
        "areas": _geometries(context.shapes, meridian),
        "lines": not shapely.area(context.shapes.array).any(),
    }


def _overlay(overlay: Overlay, colours: Mapping[int, str], meridian: float) -> dict[str, Any]:
    clusters = overlay.clusters or [None] * len(overlay.shapes)
    return {
        "label": overlay.label,
        "style": overlay.style,
        "colour": overlay.colour,
        "shapes": _geometries(overlay.shapes, meridian),
        "colours": [overlay.colour if each is None else colours[each] for each in clusters],
    }


def _geometries(shapes: gpd.GeoSeries, meridian: float) -> list[str | None]:
    moved = shapely.transform(shapes.to_crs(WGS84).to_numpy(), lambda xy: _shifted(xy, meridian))
    return list(shapely.to_geojson(moved))


def _shifted(lonlat: FloatArray, meridian: float) -> FloatArray:
    return unwrapped(lonlat, meridian).round(6)


def _texts(values: "pd.Series[Any]") -> list[str | None]:
    codes, distinct = values.factorize()
    written = [
        np.format_float_positional(value, precision=6, fractional=abs(value) > 1e5, trim="-")
        if isinstance(value, float)
        else str(value)
        for value in distinct.tolist()
    ]
    return [*map([*written, None].__getitem__, codes.tolist())]
