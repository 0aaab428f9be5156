"""The map of a survey, or of one team's part of it."""

from dataclasses import replace

import folium
import geopandas as gpd

from spatialsample.errors import count
from spatialsample.output.context import context
from spatialsample.output.drawing import for_a_route
from spatialsample.output.map import survey_map
from spatialsample.survey.selection import TEAM, TEAM_COLUMNS
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.columns import fold


def field_map(survey: Survey, units: gpd.GeoDataFrame) -> folium.Map:
    population = survey.population
    drawn = "replayed" if survey.seed is None else f"seed {survey.seed}"
    rows = sorted({survey.units[at].row for at in units.index})
    caption = [
        f"{survey.method.design}.",
        f"{len(rows):,} of {count(len(population), 'unit')} in {population.source}; {drawn}.",
        *["Rehearsal: the values are the frame's own."] * survey.rehearsed,
    ]
    details = [
        *units.columns.intersection(TEAM_COLUMNS),
        *survey.selection.detail_columns,
        *survey.variables,
    ]
    drawing = survey.method.drawing(survey.selection, survey.returns)
    drawing = replace(drawing, symbols=[drawing.symbols[at] for at in units.index])
    if TEAM in units:
        caption.append(f"The route of team {units[TEAM].iloc[0]}.")
        drawing = for_a_route(drawing, units)
    return survey_map(
        units,
        drawing,
        context(population, rows),
        caption=caption,
        details=[name for name in details if fold(name) != NOTES],
        tiles=survey.tiles,
    )
