"""A team's page to print: its map, and a table of its stops with boxes to fill in."""

from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any

import geopandas as gpd
import pandas as pd

from spatialsample.kits.areas import areas_of_units
from spatialsample.kits.assignments import Team, place_keys
from spatialsample.messages.phrases import count, unique
from spatialsample.messages.tables import html_with_notes
from spatialsample.output.report import map_iframe, paragraph, to_page
from spatialsample.output.stop_table import Stop, StopTable, Visit
from spatialsample.survey.selection import UNPLACED, VISIT_ORDER
from spatialsample.survey.survey import NOTES, Survey

#: The designs' columns that a team needs on paper.
_DESIGN_COLUMNS = ("random", "random_along", "random_across", "reserve", "plot_m2")
#: Only this many of the survey's questions get a box.
_MOST_QUESTIONS = 5
#: What fits across an upright page.
_MOST_PORTRAIT_COLUMNS = 9
#: The empty rows of a sample that grows in the field.
_SPARE_ROWS = 6


def printout(survey: Survey, units: gpd.GeoDataFrame, team: Team, map_html: str) -> bytes:
    """The HTML page for one team's rows of `unit_table`, which are in visiting order."""
    table = _table(survey, units)

    summary = f"{count(units[VISIT_ORDER].nunique(), 'stop')} in {survey.population.source}"
    if team.start:
        summary += f", from {team.start.name}"
    blocks = [paragraph(f"{summary}. Date: ____________  Filled in by: ______________________")]
    if rule := survey.method.growth_rule():
        blocks.append(f'<p class="rule"><b>The rule.</b> {escape(rule)}</p>')
    if table.has_sites:
        blocks.append(map_iframe(map_html, "Map to print"))
    # What holds for every stop comes first, since the table may run on for pages.
    blocks.append(html_with_notes([], _instructions(survey)))
    blocks.append(table.html())
    blocks.append(html_with_notes([], _pacing(units)))

    styles = ["print.css"]
    if len(table.headings) > _MOST_PORTRAIT_COLUMNS:
        styles.append("landscape.css")
    return to_page(team.title, {"": blocks}, *styles)


def _table(survey: Survey, units: gpd.GeoDataFrame) -> StopTable:
    selected = [survey.units[position] for position in units.index]
    calculation_columns = list(survey.method.calculations(survey.selection, selected).sheet)
    printed = _printed_columns(units, calculation_columns)
    boxes = _box_headings(survey, calculation_columns)
    table = StopTable(
        stops=_stops(survey, units, list(printed.values())),
        printed_headings=list(printed),
        box_headings=boxes,
        stop_box=survey.method.village_count or "",
        has_sites=bool(units["lon"].notna().any()),
        spare_rows=_SPARE_ROWS if survey.method.growth_rule() else 0,
    )
    if len(table.headings) < _MOST_PORTRAIT_COLUMNS:
        return replace(table, box_headings=[*boxes, NOTES])
    return table


def _stops(survey: Survey, units: gpd.GeoDataFrame, printed: Sequence[list[str]]) -> list[Stop]:
    """Gather the units by place. `printed` has the further columns, with a text for each unit."""
    numbers = _as_texts(units[VISIT_ORDER], if_missing="spare")
    rows_by_stop: dict[tuple[str, str], list[int]] = {}
    for row, number_and_place in enumerate(zip(numbers, place_keys(survey, units), strict=True)):
        rows_by_stop.setdefault(number_and_place, []).append(row)

    areas = areas_of_units(survey, units)
    tags = _as_texts(units["tag"])
    titles = _as_texts(units["title"])
    sites = units[["lat", "lon"]].to_numpy()
    stops = []
    for rows in rows_by_stop.values():
        first = rows[0]
        unit = survey.units[units.index[first]]
        name = titles[first].removesuffix(f", {survey.method.part_noun} {unit.part}")
        # A row's number is no code that anyone would know.
        has_code = survey.id_column is not None and unit.frame_id != name
        stop = Stop(
            number=numbers[first],
            name=name,
            areas=areas[first],
            code=f"Code {unit.frame_id}" if has_code else "",
            site=_site_text(*sites[first]),
            visits=[
                Visit(tags[row], titles[row], [column[row] for column in printed]) for row in rows
            ],
        )
        stops.append(stop)
    return stops


def _printed_columns(
    units: gpd.GeoDataFrame, calculation_columns: Sequence[str]
) -> dict[str, list[str]]:
    """The text that tells a team what to do at each unit, by heading."""
    columns = {}
    for name in _DESIGN_COLUMNS:
        has_values = name in units and units[name].notna().any()
        if has_values and name not in calculation_columns:
            columns[name] = _as_texts(units[name])
    return columns


def _box_headings(survey: Survey, calculation_columns: Sequence[str]) -> list[str]:
    """What the team writes down for each unit, in the order of the sheet."""
    method = survey.method
    # A field's area has no box, since the length and the breadth have. A village's count has one
    # for the whole stop.
    design_questions = [
        name for name in method.questions if name not in ("field_area", method.village_count)
    ]
    # A team also notes which number of its list it picked.
    steps = [name for name in calculation_columns if name in (*design_questions, "list_number")]
    # What the design needs has a box, however many questions there are.
    answers = [*survey.answerable[:_MOST_QUESTIONS], *method.required]
    return list(unique([*steps, *answers, "status", *design_questions]))


def _instructions(survey: Survey) -> list[str]:
    notes = [
        "Leave the status empty after a visit. Otherwise write inaccessible, refused or ineligible."
    ]
    if set(survey.answerable[_MOST_QUESTIONS:]) - set(survey.method.required):
        notes.append("The other questions are on the questionnaire.")
    for name, explanation in survey.method.questions.items():
        notes.append(f"{name}: {explanation}")
    return notes


def _pacing(units: gpd.GeoDataFrame) -> list[str]:
    """How to walk to each plot."""
    if "pacing" not in units:
        return []
    return [f"{tag}: {pacing}" for tag, pacing in zip(units["tag"], units["pacing"], strict=True)]


def _site_text(lat: float, lon: float) -> str:
    if pd.isna(lat):
        return UNPLACED
    return f"{lat:.5f}, {lon:.5f}"


def _as_texts(values: "pd.Series[Any]", if_missing: str = "") -> list[str]:
    texts = []
    for value in values.tolist():
        if pd.isna(value):
            texts.append(if_missing)
        elif isinstance(value, float):
            texts.append(f"{value:g}")
        else:
            texts.append(str(value))
    return texts
