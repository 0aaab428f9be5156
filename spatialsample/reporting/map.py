"""The map of results: the domains in colour, and perhaps a dot for each sampled unit.

It may be passed on. So it is built up from what it shows, and never from the table of units, which
has every answer.
"""

from dataclasses import dataclass, replace
from functools import partial

import folium
import geopandas as gpd
import numpy as np
import pandas as pd

from spatialsample.frame.ground import WGS84
from spatialsample.kits.backdrop import backdrop
from spatialsample.kits.map import describe_sample
from spatialsample.output.context import Context, context
from spatialsample.output.conventions import INK
from spatialsample.output.findings import Findings, Theme
from spatialsample.output.map import POPUP_COLUMNS, Page, survey_map
from spatialsample.output.symbology import Symbol, Symbology
from spatialsample.reporting import map_themes, outlines
from spatialsample.reporting.estimate import (
    Estimate,
    Proportions,
    Quantiles,
    Result,
    Results,
    domain_columns_of,
    estimates_of,
)
from spatialsample.reporting.map_themes import NO_DOTS, Dots
from spatialsample.reporting.text import Which
from spatialsample.results.column import Column
from spatialsample.results.groups import by_answer
from spatialsample.results.lookup import Columns
from spatialsample.results.records import Records
from spatialsample.results.values import match_recorded
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table
from spatialsample.tables.matching import Match

#: Of one question, the map offers no more answers than this.
_MOST_ANSWERS = 30
#: The label of the one domain that a map has if it shows no others.
_WHOLE = "All"
_SAMPLED_UNIT = Symbol("Sampled unit", "dot", INK)


@dataclass(frozen=True)
class MappedResults:
    """All that a map of results has."""

    #: The column of domains, if the map shows those and not the whole.
    by: str | None
    #: Each one's shape, by its title.
    domains: gpd.GeoSeries
    themes: list[Theme]
    #: The sampled units that it shows, if any, with the `variables` alone.
    units: gpd.GeoDataFrame
    variables: list[str]
    frame: Context
    #: A sentence for under the legend, or nothing.
    hint: str

    @property
    def is_blank(self) -> bool:
        has_places = len(self.domains) or len(self.frame.shapes) or self.units["lon"].notna().any()
        return not (has_places and self.themes)


def mapped_results(
    survey: Survey, results: Results[Result], *, with_units: bool, which: Which
) -> MappedResults:
    """`with_units` adds each sampled unit's name, place and estimated variables."""
    results = Results({name: result for name, result in results.items() if estimates_of(result)})
    columns = [
        _column_behind(survey, estimates_of(result)[0], name) for name, result in results.items()
    ]
    by = _mapped_domains(survey, results)
    shapes = _shapes(survey, by)

    themes = []
    for column, result in zip(columns, results.values(), strict=True):
        estimates = estimates_of(result)[:_MOST_ANSWERS]
        if by and estimates[0].by != by:
            continue
        all_dots = _dots(column, result) if with_units else [NO_DOTS] * len(estimates)
        for estimate, dots in zip(estimates, all_dots, strict=False):
            by_label = _by_label(estimate, by)
            domains = [by_label.get(str(label)) for label in shapes.index]
            themes.append(map_themes.theme(estimate, domains, which, dots))

    if by:
        titles = Columns(Records.of(survey)).grouping(by)
        shapes = shapes.rename(titles.title_of)
    units = bare_units(survey, columns)
    # An adopted sample with no frame has only its own units there.
    if len(shapes) or not survey.method.lists_population:
        frame = Context(by or "The frame", shapes.iloc[:0])
    else:
        frame = context(survey.population, [])
    variables = [column.name for column in columns]
    hint = ""
    if len(shapes) and outlines.is_drawn_around_sites(survey.population):
        hint = "Each area is the ground nearest to its units."
    shown_units = units if with_units else units[:0]
    return MappedResults(by, shapes, themes, shown_units, variables, frame, hint)


def interactive_map(survey: Survey, mapped: MappedResults) -> folium.Map:
    title = mapped.themes[0].label if len(mapped.themes) == 1 else "Results"
    if mapped.by:
        title += f", by {mapped.by}"
    background = backdrop(survey, None)
    page = Page(
        caption=[title, *describe_sample(survey, survey.units)],
        details=mapped.variables,
        colours={},
        tiles=survey.tiles,
        # Embedded tiles are cut out around the sampled units, and so show where those are.
        images=background.images if len(mapped.units) else None,
        findings=Findings(mapped.domains, mapped.themes) if mapped.themes else None,
    )
    symbols = [_SAMPLED_UNIT] * len(mapped.units)
    symbology = Symbology(symbols, background.overlays, mapped.hint, opens_on_frame=True)
    return survey_map(mapped.units, symbology, mapped.frame, page)


def _shapes(survey: Survey, by: str | None) -> gpd.GeoSeries:
    if by:
        return outlines.for_a_map(survey, by)
    if outlines.has_shapes(survey, None):
        # An outline of the whole, since the frame's own points may be people's homes.
        return outlines.for_a_map(survey, None).rename(lambda _: _WHOLE)
    return gpd.GeoSeries([], crs=WGS84)


def _mapped_domains(survey: Survey, results: Results[Result]) -> str | None:
    """The column of domains that has shapes. With several such, the map shows the whole."""
    return Match.among(domain_columns_of(results), partial(outlines.has_shapes, survey)).one


def _column_behind(survey: Survey, estimate: Estimate, name: str) -> Column:
    """Each unit's value of what was estimated. It is blank outside the estimate's condition."""
    units = Records.of(survey)
    if estimate.of:
        # A dot is a unit, and has no one value for its rows.
        return Column.unskipped(units, name, [None] * len(units))
    columns = Columns(units)
    column = columns.variable(estimate.expression)
    inside = columns.condition(estimate.where).is_true if estimate.where else units.observed
    cells = [cell if is_in else None for cell, is_in in zip(column.cells, inside, strict=True)]
    return replace(column, cells=cells, alias=match_recorded(survey, name) or name)


def _by_label(estimate: Estimate, by: str | None) -> dict[str, Estimate]:
    if by:
        return {str(label): domain for label, domain in estimate.domains.items()}
    return {_WHOLE: estimate}


def bare_units(survey: Survey, variables: list[Column]) -> gpd.GeoDataFrame:
    """The sampled units as points with their names, and no value but of these variables."""
    everything = unit_table(survey)
    columns = dict.fromkeys(POPUP_COLUMNS, pd.Series(None, index=everything.index, dtype=object))
    for name in ("id", "tag", "title", "lon", "lat"):
        columns[name] = everything[name]
    for variable in variables:
        columns[variable.name] = pd.Series(variable.cells, dtype=object)
    points = gpd.GeoSeries.from_xy(everything["lon"], everything["lat"], crs=WGS84)
    return gpd.GeoDataFrame(columns, geometry=points)


def _dots(column: Column, result: Result) -> list[Dots]:
    """The dots that go with each of a result's estimates."""
    answered = column.records.observed & ~column.is_blank
    if isinstance(result, Proportions):
        answers = by_answer(column, answered)
        ones = [np.where(answered, answers.get(answer, 0), np.nan) for answer in result]
        return [map_themes.dots_for_answer(gave_answer) for gave_answer in ones]
    numbers = np.where(answered, column.numbers, np.nan)
    if column.is_condition and not isinstance(result, Quantiles):
        return [map_themes.dots_for_answer(numbers)]
    return [map_themes.dots_for_numbers(numbers)] * len(estimates_of(result))
