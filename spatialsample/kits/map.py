"""The map of a survey, or of one team's part of it."""

from dataclasses import replace

import folium
import geopandas as gpd
import numpy as np
import shapely

from spatialsample.frame.distance import metres
from spatialsample.kits.backdrop import backdrop
from spatialsample.messages.phrases import count
from spatialsample.output.context import context
from spatialsample.output.conventions import RED
from spatialsample.output.map import Page, cluster_colours, survey_map
from spatialsample.output.symbology import Overlay, for_a_route
from spatialsample.survey.ledger import POSITION
from spatialsample.survey.positions import astray, positions
from spatialsample.survey.selection import TEAM, TEAM_COLUMNS
from spatialsample.survey.shared_options import TOLERANCE
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.columns import fold


def field_map(survey: Survey, units: gpd.GeoDataFrame) -> folium.Map:
    drawing = survey.method.symbology(survey.selection, survey.returns)
    is_team, about = TEAM in units, page_of(survey, units)
    layers, images = backdrop(
        survey, units[["lon", "lat"]].dropna().to_numpy() if is_team else None
    )
    drawing = replace(
        drawing,
        symbols=[drawing.symbols[at] for at in units.index],
        overlays=[*layers, *drawing.overlays, *_visits(survey, units)],
    )
    background = context(survey.population, _rows(survey, units))
    if is_team:
        about = replace(
            about, caption=[*about.caption, f"The route of team {units[TEAM].iloc[0]}."]
        )
        drawing = for_a_route(drawing, units)
        if blind := survey.method.blind:
            units, background = (
                units.assign(**dict.fromkeys(blind)),
                replace(background, picture=None),
            )
            drawing = replace(
                drawing, overlays=[own for own in drawing.overlays if own.style != "fill"]
            )
    return survey_map(units, drawing, background, replace(about, images=images))


def _rows(survey: Survey, units: gpd.GeoDataFrame) -> list[int]:
    """The frame's units that are on the map as the sample."""
    return (
        sorted({survey.units[at].row for at in units.index})
        if survey.method.design.traits.selects_units
        else []
    )


def page_of(survey: Survey, units: gpd.GeoDataFrame) -> Page:
    population, rows = survey.population, _rows(survey, units)
    drawn = "replayed" if survey.seed is None else f"seed {survey.seed}"
    size = f"{len(rows):,} of {count(len(population), 'unit')}"
    if not survey.method.design.traits.selects_units:
        size = count(len(units), "point")
    caption = [
        f"{survey.method.design}.",
        f"{size} in {population.source}; {drawn}.",
        *["Rehearsal: the values are the frame's own."] * survey.rehearsed,
    ]
    details = [
        *units.columns.intersection(TEAM_COLUMNS),
        *survey.selection.detail_columns,
        *(name for name in survey.variables if name not in POSITION and fold(name) != NOTES),
        "off_by_m",
    ]
    # From the whole sample, so that a cluster has one colour on every map.
    firsts = {unit.cluster: unit.row for unit in reversed(survey.units) if unit.cluster}
    colours = cluster_colours(
        {cluster: population.lonlat[firsts[cluster]] for cluster in sorted(firsts)}
    )
    return Page(caption, details, colours, survey.tiles)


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
