"""The map of a survey, or of one team's part of it."""

from dataclasses import replace

import folium
import geopandas as gpd
import numpy as np
import shapely

from spatialsample.errors import count
from spatialsample.frame.distance import metres
from spatialsample.output.context import context
from spatialsample.output.conventions import RED
from spatialsample.output.drawing import Overlay, for_a_route
from spatialsample.output.map import survey_map
from spatialsample.survey.ledger import POSITION
from spatialsample.survey.parameters import TOLERANCE
from spatialsample.survey.positions import astray, positions
from spatialsample.survey.selection import TEAM, TEAM_COLUMNS
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.columns import fold


def field_map(survey: Survey, units: gpd.GeoDataFrame) -> folium.Map:
    population = survey.population
    drawn = "replayed" if survey.seed is None else f"seed {survey.seed}"
    rows = sorted({survey.units[at].row for at in units.index})
    size = f"{len(rows):,} of {count(len(population), 'unit')}"
    if not survey.method.design._needs_units:
        rows, size = [], count(len(units), "point")
    caption = [
        f"{survey.method.design}.",
        f"{size} in {population.source}; {drawn}.",
        *["Rehearsal: the values are the frame's own."] * survey.rehearsed,
    ]
    background = context(population, rows)
    details = [
        *units.columns.intersection(TEAM_COLUMNS),
        *survey.selection.detail_columns,
        *(name for name in survey.variables if name not in POSITION),
        "off_by_m",
    ]
    drawing = survey.method.drawing(survey.selection, survey.returns)
    drawing = replace(drawing, symbols=[drawing.symbols[at] for at in units.index])
    drawing = replace(drawing, overlays=[*drawing.overlays, *_visits(survey, units)])
    if TEAM in units:
        caption.append(f"The route of team {units[TEAM].iloc[0]}.")
        drawing = for_a_route(drawing, units)
        if blind := survey.method.blind:
            units, background = (
                units.assign(**dict.fromkeys(blind)),
                replace(background, picture=None),
            )
            drawing = replace(
                drawing, overlays=[own for own in drawing.overlays if own.style != "fill"]
            )
    return survey_map(
        units,
        drawing,
        background,
        caption=caption,
        details=[name for name in details if fold(name) != NOTES],
        tiles=survey.tiles,
    )


def _visits(survey: Survey, units: gpd.GeoDataFrame) -> list[Overlay]:
    """Where teams stood, and a line to the unit from each place that is too far from it."""
    off = units["off_by_m"].reindex(range(len(survey.units))).to_numpy()
    stood, far = positions(survey)[:, :2], astray(survey, off, metres(TOLERANCE))
    sites = units.loc[np.flatnonzero(far), ["lon", "lat"]].to_numpy()
    lines = [shapely.LineString(ends) for ends in zip(sites, stood[far], strict=True)]
    places = gpd.GeoSeries.from_xy(*stood[np.isfinite(off)].T, crs=4326)
    return [
        Overlay(
            f"Visit over {TOLERANCE} from its unit", gpd.GeoSeries(lines, crs=4326), "route", RED
        ),
        Overlay("Where the team stood", places, "spot"),
    ]
