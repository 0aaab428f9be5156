"""How the map shows fields and their plots."""

import geopandas as gpd

from spatialsample.designs.crop_cut.placing import PolygonPlots
from spatialsample.messages.phrases import unique
from spatialsample.output.context import simplified
from spatialsample.output.conventions import GREEN, INDIGO, VERMILION
from spatialsample.output.symbology import Overlay, Symbol, Symbology
from spatialsample.survey.selection import Unit

_MOST_SHADED_FIELDS = 500


def plot_symbology(plots: list[Unit], placer: PolygonPlots) -> Symbology:
    """A dot for each plot, and the outline of its field. Fields with inside plots are shaded."""
    rows = list(unique(plot.row for plot in plots))
    outlines = simplified(placer.population.take(rows).geometry)
    overlays = [Overlay("Field", outlines, "outline", GREEN)]
    if placer.inside:
        overlays.insert(0, _chance_of_being_cut(rows, placer))

    symbol = Symbol(f"Plot, {placer.size_as_written}", "dot", VERMILION)
    hint = "Open a plot for its directions, and to zoom in."
    return Symbology([symbol] * len(plots), overlays, hint)


def _chance_of_being_cut(rows: list[int], placer: PolygonPlots) -> Overlay:
    """Shading that shows how seldom an inside plot reaches the border of these fields."""
    regions = []
    for axes, cells in placer.geometries(rows[:_MOST_SHADED_FIELDS]):
        assert cells is not None
        regions += [axes.shape_in_frame(region) for region in cells.contours()]

    label = "Chance of being cut (darker is higher)"
    if len(rows) > _MOST_SHADED_FIELDS:
        label += f", first {_MOST_SHADED_FIELDS} fields"
    return Overlay(label, gpd.GeoSeries(regions, crs=placer.population.crs), "shade", INDIGO)
