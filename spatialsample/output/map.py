"""The interactive map of a sample.

The page is a folium map with empty layers. Our script ``web/map.js`` fills them in the browser,
from the data that is put together here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from html import escape
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.ground import WGS84, centre, earth_centred, unwrapped
from spatialsample.output.context import Context, simplified
from spatialsample.output.findings import Findings
from spatialsample.output.offline_map import OfflineMap, SurveyScript
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.output.tiles import MAX_ZOOM, base_maps

#: The columns that every popup shows, unless they are empty.
POPUP_COLUMNS = ("tag", "id", "cluster", "stratum", "status", "probability", "weight")
#: Of a degree, which is about 10 cm.
_DECIMALS = 6
#: The spacing of the units is measured from no more of them than this.
_MOST_PROBES = 60


@dataclass(frozen=True)
class Page:
    """What a map has besides the sample and the frame."""

    #: Its lines. The first is also the page's title.
    caption: Sequence[str]
    #: More columns for popups.
    details: Sequence[str]
    #: The colour of each cluster.
    colours: Mapping[int, str]
    #: The base map, as `base_maps` takes it.
    tiles: str | None
    #: Tiles that are embedded in the page, as `local_tiles` gives them.
    images: Mapping[str, Any] | None = None
    findings: Findings | None = None
    #: For each unit, such as "Bicholim, North Goa".
    larger_areas: Sequence[str] = ()
    #: Whether the title stands on the map itself, and not only in the legend.
    shows_title: bool = False


def survey_map(
    units: gpd.GeoDataFrame, symbology: Symbology, context: Context, page: Page
) -> folium.Map:
    """A map of the selected units over the rest of the frame."""
    overlays = [overlay for overlay in symbology.overlays if len(overlay.shapes)]
    data = _script_data(units, symbology, overlays, context, page)

    # The script expects the layers in this order.
    layer_names = ["Selected units"]
    layer_names += [overlay.label for overlay in overlays]
    layer_names.append(context.label)
    if page.images:
        layer_names.append("Base map")
    layers = [_empty_layer(name) for name in layer_names]
    if units.empty:
        layers[0].control = False

    title = page.caption[0].rstrip(".")
    leaflet_map = OfflineMap(title, max_zoom=MAX_ZOOM, maxZoom=MAX_ZOOM, zoomSnap=0.25)
    for layer in (*base_maps(page.tiles), *layers):
        leaflet_map.add_child(layer)
    leaflet_map.add_child(SurveyScript(data, layers))
    leaflet_map.finish()
    return leaflet_map


def _empty_layer(name: str) -> folium.FeatureGroup:
    # A name may come from a column. folium reads it as a template, and then Leaflet as HTML.
    return folium.FeatureGroup(escape(name).replace("{", "&#123;"))


def _script_data(
    units: gpd.GeoDataFrame,
    symbology: Symbology,
    overlays: Sequence[Overlay],
    context: Context,
    page: Page,
) -> dict[str, Any]:
    """The `data` of `drawSurvey` in ``map.js``, in types that JSON can hold."""
    sites = units[["lon", "lat"]].to_numpy()
    placed_sites = sites[np.isfinite(sites[:, 0])]
    meridian = _central_meridian(placed_sites, context, page)

    # The legend has each symbol once, with the discs first.
    legend = sorted(dict.fromkeys(symbology.symbols), key=lambda symbol: symbol.shape != "disc")
    popup_columns = [name for name in (*POPUP_COLUMNS, *page.details) if units[name].notna().any()]
    headings = [name.capitalize() if name in POPUP_COLUMNS else name for name in popup_columns]

    marker_numbers = _marker_numbers(units)
    stops: Sequence[str | None] = [None] * len(units)
    if "visit_order" in units:
        stops = _as_texts(units["visit_order"])
    # By column and not by unit, which keeps the page small.
    unit_columns = {
        "site": _sites_data(sites, meridian),
        "place": marker_numbers.tolist(),
        "id": units["id"].astype(str).tolist(),
        "title": units["title"].astype(str).tolist(),
        "tag": units["tag"].astype(str).tolist(),
        "status": _as_texts(units["status"]),
        **_symbol_columns(units, symbology.symbols, legend, page.colours),
        "stop": stops,
        "values": [_as_texts(units[name]) for name in popup_columns],
    }
    if any(page.larger_areas):
        unit_columns["areas"] = list(page.larger_areas)
    return {
        "caption": list(page.caption),
        "title": page.caption[0] if page.shows_title else None,
        "hint": symbology.hint,
        # The statuses that get a badge. With None, they all do.
        "badges": ["ineligible"] if symbology.shows_status else None,
        "opensOnFrame": symbology.opens_on_frame,
        "spacing": _typical_spacing(placed_sites),
        "symbols": [asdict(symbol) for symbol in legend],
        "context": _context_data(context, meridian),
        "overlays": [_overlay_data(overlay, page.colours, meridian) for overlay in overlays],
        "areas": _marker_areas(units, marker_numbers, meridian),
        "columns": headings,
        "units": unit_columns,
        "images": page.images,
        "findings": _findings_data(page.findings, meridian) if page.findings else None,
    }


def _central_meridian(placed_sites: FloatArray, context: Context, page: Page) -> float:
    """The longitude in the middle of the sample, or failing that of the frame.

    All longitudes are kept within 180° of it, even if they then run on past 180. So a frame
    across the antimeridian stays in one piece.
    """
    lonlat = placed_sites
    if not len(lonlat) and page.findings:
        lonlat = page.findings.domains.to_crs(WGS84).get_coordinates().to_numpy()
    if not len(lonlat):
        lonlat = context.shapes.get_coordinates().to_numpy()
    if not len(lonlat):
        return 0
    longitude, _ = centre(lonlat)
    return longitude


def _marker_numbers(units: gpd.GeoDataFrame) -> IntArray:
    """Number the markers from 0, and give the number of each unit's.

    Parts of one unit of the frame, such as the picks in a village, share a marker if they are
    in the same place.
    """
    if not len(units):
        return np.zeros(0, dtype=np.int64)
    # A part's tag is that of its whole unit, then a hyphen and the part's number.
    whole_tags = units["tag"].str.partition("-")[0]
    places = units[["lon", "lat"]].assign(whole_tag=whole_tags)
    groups = places.groupby(["lon", "lat", "whole_tag"], sort=False, dropna=False)
    return np.asarray(groups.ngroup(), dtype=np.int64)


def _marker_areas(
    units: gpd.GeoDataFrame, marker_numbers: IntArray, meridian: float
) -> list[str | None] | None:
    """For each marker, the shape of its first unit. None if no unit has an area."""
    if not (shapely.area(units.geometry.array) > 0).any():
        return None
    _, first_units = np.unique(marker_numbers, return_index=True)
    return _geojson_texts(simplified(units.geometry.iloc[first_units]), meridian)


def _sites_data(sites: FloatArray, meridian: float) -> list[list[float] | None]:
    """Each unit's longitude and latitude, or None if it has no place."""
    pairs = _map_coordinates(sites, meridian).tolist()
    unplaced = np.isnan(sites[:, 0]).tolist()
    return [
        None if is_unplaced else pair for pair, is_unplaced in zip(pairs, unplaced, strict=True)
    ]


def _symbol_columns(
    units: gpd.GeoDataFrame,
    symbols: Sequence[Symbol],
    legend: Sequence[Symbol],
    cluster_colours: Mapping[int, str],
) -> dict[str, list[Any]]:
    """For each unit: its line of the legend, its marker's colour, and the number on the marker."""
    legend_lines = {symbol: line for line, symbol in enumerate(legend)}
    clusters = units["cluster"].fillna(0).tolist()
    colours = []
    numbers: list[int | None] = []
    for symbol, cluster in zip(symbols, clusters, strict=True):
        if symbol.colour:
            colours.append(symbol.colour)
            numbers.append(None)
        else:
            colours.append(cluster_colours[cluster])
            numbers.append(cluster)
    return {
        "symbol": [legend_lines[symbol] for symbol in symbols],
        "colour": colours,
        "number": numbers,
    }


def _typical_spacing(sites: FloatArray) -> float | None:
    """The median metres from a unit to the nearest other, by which markers shrink to fit."""
    # As complex numbers, pairs are much quicker to make unique.
    distinct = np.unique(sites @ (1, 1j))
    if len(distinct) < 2:
        return None
    points = earth_centred(np.column_stack([distinct.real, distinct.imag]))
    # With a row for each of x, y and z, the sums below are quicker.
    coordinates = points.T.copy()

    nearest_squared = []
    for probe in points[:: len(points) // _MOST_PROBES + 1]:
        squared_distances = np.square(coordinates - probe[:, None]).sum(axis=0)
        to_others = squared_distances[squared_distances > 0]
        # `initial` is for sites too close to tell apart, since JSON cannot hold infinity.
        nearest_squared.append(to_others.min(initial=1e18))
    return float(np.median(nearest_squared) ** 0.5)


def _context_data(context: Context, meridian: float) -> dict[str, Any]:
    """The rest of the frame: a raster's picture, or points, or else polygons or lines."""
    if context.picture:
        # The corners move together, by whole turns of the earth.
        corners = np.array(context.picture["corners"])
        turns = round((meridian - corners[:, 0].mean()) / 360)
        corners[:, 0] += 360 * turns
        return context.picture | {"corners": corners.tolist()}

    if (context.shapes.geom_type == "Point").all():
        sites = _map_coordinates(shapely.get_coordinates(context.shapes.array), meridian)
        # One flat list of whole numbers is the shortest text.
        millionths = np.rint(sites.ravel() * 1e6).astype(int)
        return {"label": context.label, "sites": millionths.tolist()}

    return {
        "label": context.label,
        "areas": _geojson_texts(context.shapes, meridian),
        "lines": not shapely.area(context.shapes.array).any(),
    }


def _overlay_data(
    overlay: Overlay, cluster_colours: Mapping[int, str], meridian: float
) -> dict[str, Any]:
    clusters = overlay.clusters or [None] * len(overlay.shapes)
    shape_colours = [
        overlay.colour if cluster is None else cluster_colours[cluster] for cluster in clusters
    ]
    return {
        "label": overlay.label,
        "style": overlay.style,
        "colour": overlay.colour,
        "shapes": _geojson_texts(overlay.shapes, meridian),
        "colours": shape_colours,
    }


def _findings_data(findings: Findings, meridian: float) -> dict[str, Any]:
    """The results, in which each domain has its shape and a site inside it for its label."""
    shapes = findings.domains
    inner_points = shapely.point_on_surface(shapes.to_crs(WGS84).array)
    label_sites = _map_coordinates(shapely.get_coordinates(inner_points), meridian).tolist()
    shape_texts = _geojson_texts(shapes, meridian)
    domains = [
        {"label": str(label), "shape": shape, "site": site}
        for label, shape, site in zip(shapes.index, shape_texts, label_sites, strict=True)
    ]
    return {"domains": domains, "themes": [asdict(theme) for theme in findings.themes]}


def _geojson_texts(shapes: gpd.GeoSeries, meridian: float) -> list[str | None]:
    """Each shape as the text of a GeoJSON geometry, or None if it is missing."""
    geometries = shapes.to_crs(WGS84).to_numpy()
    geometries = shapely.transform(geometries, lambda lonlat: _map_coordinates(lonlat, meridian))
    return list(shapely.to_geojson(geometries))


def _map_coordinates(lonlat: FloatArray, meridian: float) -> FloatArray:
    """Coordinates as the page holds them: within 180° of the meridian, and rounded."""
    return unwrapped(lonlat, meridian).round(_DECIMALS)


def _as_texts(values: "pd.Series[Any]") -> list[str | None]:
    """A column as a popup shows it, with None for a missing value."""
    # For speed, each distinct value is formatted once.
    codes, distinct = values.factorize()
    texts: list[str | None] = [_as_text(value) for value in distinct.tolist()]
    # A missing value has the code -1, which picks this last item.
    texts.append(None)
    return list(np.array(texts, dtype=object)[codes].tolist())


def _as_text(value: object) -> str:
    """A float gets six significant digits; or six decimals if large, so no whole digit is lost."""
    if not isinstance(value, float):
        return str(value)
    if 1e-4 <= abs(value) <= 1e5:
        # Here this gives no exponent, and it is several times as quick.
        return f"{value:.6g}"
    is_large = abs(value) > 1e5
    return np.format_float_positional(value, precision=6, fractional=is_large, trim="-")
