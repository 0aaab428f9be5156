"""Ordered clusters on the map."""

import geopandas as gpd
import shapely

from spatialsample.frame import ground
from spatialsample.frame.distance import metres
from spatialsample.frame.population import Population
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.selection import Unit

_SYMBOLS = {"main": Symbol("Main village", "disc"), "companion": Symbol("Companion", "ring")}


def cluster_drawing(units: list[Unit], population: Population, within: str | None) -> Symbology:
    placed = [unit for unit in units if not population.unplaced[unit.row]]
    mains = {unit.cluster: population.lonlat[unit.row] for unit in placed if unit.role == "main"}
    companions = [unit for unit in placed if unit.role == "companion" and unit.cluster in mains]
    links = [
        shapely.LineString([mains[unit.cluster], population.lonlat[unit.row]])
        for unit in companions
    ]
    overlays = [
        Overlay(
            "Link to main village",
            gpd.GeoSeries(links, crs=ground.WGS84),
            "line",
            clusters=[unit.cluster for unit in companions],
        )
    ]
    if within:
        circles = [ground.circle(site, metres(within)) for site in mains.values()]
        shapes = gpd.GeoSeries(circles, crs=ground.WGS84)
        overlays.insert(0, Overlay(f"Search radius, {within}", shapes, "dashed", clusters=[*mains]))
    return Symbology(
        [_SYMBOLS[unit.role] for unit in units],
        overlays,
        hint="Circled numbers give the order in which the clusters were drawn.",
    )
