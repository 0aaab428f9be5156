"""Fields and their plots on the map."""

import geopandas as gpd

from spatialsample.designs.crop_cut.placing import Placing
from spatialsample.output.context import simplified
from spatialsample.output.conventions import GREEN, INDIGO, VERMILION
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.selection import Unit

_MOST_SURFACES = 500


def plot_drawing(units: list[Unit], placing: Placing) -> Symbology:
    rows, population = list(dict.fromkeys(unit.row for unit in units)), placing.population
    overlays = [Overlay("Field", simplified(population.take(rows).geometry), "outline", GREEN)]
    if placing.inside:
        shown = rows[:_MOST_SURFACES]
        regions = [
            axes.shape_in_frame(region)
            for axes, cells in placing.fields(shown)
            for region in (cells.contours() if cells else [])
        ]
        label = "Chance of being cut (darker is higher)"
        label += f", first {len(shown)} fields" * (len(shown) < len(rows))
        overlays.insert(
            0, Overlay(label, gpd.GeoSeries(regions, crs=population.crs), "shade", INDIGO)
        )
    symbol = Symbol(f"Plot, {placing.plot}", "dot", VERMILION)
    return Symbology(
        [symbol] * len(units), overlays, "Open a plot for its directions, and to zoom in."
    )
