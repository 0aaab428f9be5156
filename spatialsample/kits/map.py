"""The map of a survey, or of one team's part of it.

Here `units` is always some rows of `unit_table`, whose index is their position in `survey.units`.
"""

from collections.abc import Sequence
from dataclasses import replace

import folium
import geopandas as gpd
import numpy as np
import shapely

from spatialsample.frame.distance import metres
from spatialsample.kits.areas import areas_of_units
from spatialsample.kits.assignments import Team
from spatialsample.kits.backdrop import backdrop
from spatialsample.messages.phrases import count
from spatialsample.output.cluster_colours import cluster_colours
from spatialsample.output.context import context
from spatialsample.output.conventions import RED
from spatialsample.output.map import Page, survey_map
from spatialsample.output.symbology import Overlay, route_symbology
from spatialsample.survey.ledger import POSITION
from spatialsample.survey.positions import astray, positions
from spatialsample.survey.selection import TEAM_COLUMNS, Unit
from spatialsample.survey.shared_options import TOLERANCE
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.keys import fold


def field_map(survey: Survey, units: gpd.GeoDataFrame, team: Team | None = None) -> folium.Map:
    """The map of these units. If they are a team's, it shows that team's route."""
    # A team's map carries only the tiles around its own units.
    team_sites = units[["lon", "lat"]].dropna().to_numpy() if team else None
    background = backdrop(survey, team_sites)
    page = replace(_page(survey, units), images=background.images)
    rest_of_frame = context(survey.population, selected_rows(survey, units))

    symbology = survey.method.symbology(survey.selection, survey.returns)
    symbology = replace(
        symbology,
        symbols=[symbology.symbols[position] for position in units.index],
        overlays=[*background.overlays, *symbology.overlays, *_visit_overlays(survey, units)],
    )

    if team:
        page = replace(page, caption=[team.title, *page.caption], shows_title=True)
        symbology = route_symbology(symbology, units, _start_overlay(team))
    if team and survey.method.blind:
        # The team must not learn the mapped class from a popup, the raster or a filled area.
        units = units.assign(**dict.fromkeys(survey.method.blind, None))
        rest_of_frame = replace(rest_of_frame, picture=None)
        unfilled = [overlay for overlay in symbology.overlays if overlay.style != "fill"]
        symbology = replace(symbology, overlays=unfilled)
    return survey_map(units, symbology, rest_of_frame, page)


def _start_overlay(team: Team) -> Overlay | None:
    if team.start is None:
        return None
    point = gpd.GeoSeries([shapely.Point(team.start.lon, team.start.lat)], crs=4326)
    return Overlay(f"Start: {team.start.name}", point, "start")


def _page(survey: Survey, units: gpd.GeoDataFrame) -> Page:
    """The caption, popup columns, cluster colours and base map for a map of these units."""
    recorded = [name for name in survey.variables if name not in POSITION and fold(name) != NOTES]
    popup_columns = [
        *units.columns.intersection(TEAM_COLUMNS),
        *survey.selection.detail_columns,
        *recorded,
        "off_by_m",
    ]
    shown = [survey.units[position] for position in units.index]
    caption = [f"{survey.method.design}.", *describe_sample(survey, shown)]
    # With no places the page is a list, and needs no base map.
    is_list = bool(shown) and units["lon"].isna().all()
    tiles = "none" if is_list else survey.tiles
    areas = areas_of_units(survey, units)
    return Page(caption, popup_columns, colours_by_cluster(survey), tiles, larger_areas=areas)


def describe_sample(survey: Survey, units: Sequence[Unit]) -> list[str]:
    """The lines of a map's caption that say how many these units are, and where they are from."""
    population = survey.population
    if not survey.method.lists_population:
        size = count(len(units), "unit" if survey.method.design.traits.selects_units else "point")
    elif survey.method.design.traits.selects_units:
        rows = {unit.row for unit in units}
        size = f"{len(rows):,} of {count(len(population), 'unit')}"
    else:
        size = count(len(units), "point")

    lines = [f"{size} in {population.source}; {survey.origin}."]
    lines += [f"Added later: {added}." for added in survey.additions]
    if survey.rehearsed:
        lines.append("Rehearsal: the values are the frame's own.")
    return lines


def selected_rows(survey: Survey, units: gpd.GeoDataFrame) -> list[int]:
    """The frame's rows that are on the map as the sample. A design that draws points has none."""
    if not survey.method.lists_population:
        return list(range(len(survey.population)))
    if not survey.method.design.traits.selects_units:
        return []
    return sorted({survey.units[position].row for position in units.index})


def colours_by_cluster(survey: Survey) -> dict[int, str]:
    """Colour the clusters of the whole sample, so that each has one colour on every map."""
    first_rows: dict[int, int] = {}
    for unit in survey.units:
        if unit.cluster:
            first_rows.setdefault(unit.cluster, unit.row)
    lonlat = survey.population.lonlat
    return cluster_colours({cluster: lonlat[first_rows[cluster]] for cluster in sorted(first_rows)})


def _visit_overlays(survey: Survey, units: gpd.GeoDataFrame) -> list[Overlay]:
    """Where teams stood, and a line to the unit from each place that is too far from it."""
    # These three cover the whole sample. A unit that is not on this map has no distance.
    distances = units["off_by_m"].reindex(range(len(survey.units))).to_numpy()
    visit_sites = positions(survey)[:, :2]
    is_too_far = astray(survey, distances, metres(TOLERANCE))

    unit_sites = units.loc[np.flatnonzero(is_too_far), ["lon", "lat"]].to_numpy()
    line_ends = zip(unit_sites, visit_sites[is_too_far], strict=True)
    lines = gpd.GeoSeries([shapely.LineString(ends) for ends in line_ends], crs=4326)

    lon, lat = visit_sites[np.isfinite(distances)].T
    points = gpd.GeoSeries.from_xy(lon, lat, crs=4326)
    return [
        Overlay(f"Visit over {TOLERANCE} from its unit", lines, "route", RED),
        Overlay("Where the team stood", points, "spot"),
    ]
