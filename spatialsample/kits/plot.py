"""The sample on matplotlib's axes."""

import geopandas as gpd
from matplotlib.axes import Axes

from spatialsample.errors import InputError
from spatialsample.frame.ground import WGS84
from spatialsample.kits.map import colours_by_cluster, selected_rows
from spatialsample.output import charts
from spatialsample.output.context import context
from spatialsample.output.static_map import StaticMap
from spatialsample.survey.survey import Survey


def plot_sample(survey: Survey, units: gpd.GeoDataFrame, axes: Axes | None) -> Axes:
    """`units` is the survey's `unit_table`."""
    placed = units.dropna(subset=["lon", "lat"])
    if placed.empty:
        raise InputError("No unit of this sample has a place, so it has no map. See its units.")
    sites = gpd.GeoSeries.from_xy(placed["lon"], placed["lat"], crs=WGS84)
    symbology = survey.method.symbology(survey.selection, survey.returns)

    axes = axes or charts.new_axes(charts.MAP_SIZE)
    drawing = StaticMap(axes, [sites])
    drawing.draw_frame(context(survey.population, selected_rows(survey, units)))
    drawing.draw_sample(units, symbology, colours_by_cluster(survey))
    drawing.finish(str(survey.method.design))
    return axes
