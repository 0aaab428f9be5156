"""Ordered clusters on the map."""

import geopandas as gpd
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.frame import ground
from spatialsample.frame.distance import metres
from spatialsample.frame.population import Population
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.selection import Unit

_SYMBOLS = {"main": Symbol("Main village", "disc"), "companion": Symbol("Companion", "ring")}

#: The longitude and latitude of each cluster's main village.
_MainSites = dict[int | None, FloatArray]


def cluster_symbology(units: list[Unit], population: Population, within: str | None) -> Symbology:
    """Show each companion linked to its main village, and the distance `within` as a circle."""
    placed = [unit for unit in units if not population.unplaced[unit.row]]
    main_sites = {
        unit.cluster: population.lonlat[unit.row] for unit in placed if unit.role == "main"
    }
    overlays = []
    if within:
        overlays.append(_search_circles(main_sites, within))
    overlays.append(_links(placed, main_sites, population))
    return Symbology(
        [_SYMBOLS[unit.role] for unit in units],
        overlays,
        hint="Circled numbers give the order in which the clusters were drawn.",
    )


def _search_circles(main_sites: _MainSites, within: str) -> Overlay:
    circles = [ground.circle(site, metres(within)) for site in main_sites.values()]
    shapes = gpd.GeoSeries(circles, crs=ground.WGS84)
    return Overlay(f"Search radius, {within}", shapes, "dashed", clusters=list(main_sites))


def _links(placed: list[Unit], main_sites: _MainSites, population: Population) -> Overlay:
    """A line from each main village to each of its companions, where both have a place."""
    lines = []
    clusters = []
    for unit in placed:
        if unit.role == "companion" and unit.cluster in main_sites:
            ends = [main_sites[unit.cluster], population.lonlat[unit.row]]
            lines.append(shapely.LineString(ends))
            clusters.append(unit.cluster)
    shapes = gpd.GeoSeries(lines, crs=ground.WGS84)
    return Overlay("Link to main village", shapes, "line", clusters=clusters)
