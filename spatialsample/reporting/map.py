"""The map of results: the domains in colour, and perhaps a dot for each sampled unit.

It may be passed on. So it is built up from what it shows, and never from the table of units, which
has every answer.
"""

import folium
import geopandas as gpd
import numpy as np
import pandas as pd

from spatialsample.frame.ground import WGS84
from spatialsample.kits.backdrop import backdrop
from spatialsample.kits.map import describe_sample
from spatialsample.output.context import Context, context
from spatialsample.output.conventions import INK
from spatialsample.output.map import POPUP_COLUMNS, Findings, Page, survey_map
from spatialsample.output.symbology import Symbol, Symbology
from spatialsample.reporting import map_themes, outlines
from spatialsample.reporting.estimate import (
    Estimate,
    Proportions,
    Result,
    Results,
    domain_column_of,
    estimates_of,
)
from spatialsample.reporting.map_themes import NO_DOTS, WHOLE, Dots
from spatialsample.results import values
from spatialsample.results.groups import units_by_answer
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

#: Of one question, the map offers no more answers than this.
_MOST_ANSWERS = 30
_SAMPLED_UNIT = Symbol("Sampled unit", "dot", INK)


def results_map(survey: Survey, results: Results[Result], *, with_units: bool) -> folium.Map:
    """Make the map. `with_units` adds each sampled unit's name, place and estimated variables."""
    variables = [values.recorded_name(survey, name) for name in results]
    by = domain_column_of(results)
    shows_domains = by is not None and outlines.has_shapes(survey, by)
    shapes = gpd.GeoSeries([], crs=WGS84)
    if shows_domains:
        shapes = outlines.for_a_map(survey, by)
    elif outlines.has_shapes(survey, None):
        # An outline of the whole, since the frame's own points may be people's homes.
        shapes = outlines.for_a_map(survey, None).rename(lambda _: WHOLE)
    on_map = [str(label) for label in shapes.index]

    themes = []
    for variable, result in zip(variables, results.values(), strict=True):
        estimates = estimates_of(result)[:_MOST_ANSWERS]
        all_dots = _dots(survey, variable, result) if with_units else [NO_DOTS] * len(estimates)
        for estimate, dots in zip(estimates, all_dots, strict=False):
            by_label = _by_label(estimate, shows_domains) if on_map else {}
            themes.append(map_themes.theme(result, estimate, by_label, on_map, dots))

    title = ", ".join(variables)
    if by:
        title += f", by {by}"
    background = backdrop(survey, None)
    page = Page(
        caption=[title, *describe_sample(survey, survey.units)],
        details=variables,
        colours={},
        tiles=survey.tiles,
        # Embedded tiles are cut out around the sampled units, and so show where those are.
        images=background.images if with_units else None,
        findings=Findings(shapes, themes) if themes else None,
    )
    units = _bare_units(survey, variables)
    if not with_units:
        units = units.iloc[:0]
    hint = ""
    if on_map and outlines.is_drawn_around_sites(survey.population):
        hint = "Each area is the ground nearest to its units."
    symbology = Symbology(
        [_SAMPLED_UNIT] * len(units), background.overlays, hint, opens_on_frame=True
    )
    if on_map:
        frame = Context(by if shows_domains and by else "The frame", shapes.iloc[:0])
    else:
        frame = context(survey.population, [])
    return survey_map(units, symbology, frame, page)


def _by_label(estimate: Estimate, shows_domains: bool) -> dict[str, Estimate]:
    if shows_domains:
        return {str(label): domain for label, domain in estimate.domains.items()}
    return {WHOLE: estimate}


def _bare_units(survey: Survey, variables: list[str]) -> gpd.GeoDataFrame:
    """The sampled units as points with their names, and no value but of these variables."""
    everything = unit_table(survey)
    columns = dict.fromkeys(POPUP_COLUMNS, pd.Series(None, index=everything.index, dtype=object))
    for name in ("id", "tag", "title", "lon", "lat"):
        columns[name] = everything[name]
    for name in variables:
        # In a rehearsal the table has the frame's column, perhaps under another name.
        is_recorded = name in survey.ledger.variables
        columns[name] = everything[name] if is_recorded else pd.Series(values.cells(survey, name))
    points = gpd.GeoSeries.from_xy(everything["lon"], everything["lat"], crs=WGS84)
    return gpd.GeoDataFrame(columns, geometry=points)


def _dots(survey: Survey, variable: str, result: Result) -> list[Dots]:
    """The dots that go with each of a result's estimates."""
    answered = np.array(survey.observed, dtype=bool) & ~values.blanks(survey, variable)
    if isinstance(result, Proportions):
        by_answer = units_by_answer(survey, variable, answered)
        ones = [np.where(answered, by_answer.get(answer, 0), np.nan) for answer in result]
        return [map_themes.dots_for_answer(gave_answer) for gave_answer in ones]
    numbers = np.where(answered, values.numbers(survey, variable), np.nan)
    return [map_themes.dots_for_numbers(numbers)] * len(estimates_of(result))
