"""A team's page to print: its map, and a table of its stops with boxes to fill in."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import pandas as pd

from spatialsample.messages.phrases import count
from spatialsample.messages.tables import Table, html_with_notes
from spatialsample.output.report import map_iframe, paragraph, to_page
from spatialsample.survey.selection import TEAM, UNPLACED, VISIT_ORDER
from spatialsample.survey.survey import NOTES, Survey

#: The designs' columns that a team needs on paper.
_DESIGN_COLUMNS = ("random", "random_along", "random_across", "reserve", "plot_m2")
#: Only this many of the survey's questions get a box.
_MOST_QUESTIONS = 5
#: What fits across an upright page.
_MOST_PORTRAIT_COLUMNS = 9


def printout(survey: Survey, units: gpd.GeoDataFrame, map_html: str) -> bytes:
    """The HTML page for one team's rows of `unit_table`, which are in visiting order."""
    selected = [survey.units[position] for position in units.index]
    calculation_columns = list(survey.method.calculations(survey.selection, selected).sheet)

    # The table has printed columns on the left, and empty boxes on the right.
    printed = _printed_columns(units, calculation_columns)
    headings = [*printed, *_box_headings(survey, calculation_columns)]
    if len(headings) < _MOST_PORTRAIT_COLUMNS:
        headings.append(NOTES)
    empty_boxes = [""] * (len(headings) - len(printed))
    rows = [[*cells, *empty_boxes] for cells in zip(*printed.values(), strict=True)]

    stops = count(units[VISIT_ORDER].count(), "stop")
    blocks = [
        paragraph(
            f"{stops} in {survey.population.source}. "
            "Date: ____________  Filled in by: ______________________"
        )
    ]
    if units["lon"].notna().any():
        blocks.append(map_iframe(map_html, "Map to print"))
    blocks.append(html_with_notes([Table(headings, rows)], _instructions(survey, units)))

    styles = ["print.css"]
    if len(headings) > _MOST_PORTRAIT_COLUMNS:
        styles.append("landscape.css")
    return to_page(f"Team {units[TEAM].iloc[0]}", {"": blocks}, *styles)


def _printed_columns(
    units: gpd.GeoDataFrame, calculation_columns: Sequence[str]
) -> dict[str, list[str]]:
    """The text that tells a team where to go and what to do there, by heading."""
    sites = zip(units["lat"], units["lon"], strict=True)
    columns = {
        "Stop": _as_texts(units[VISIT_ORDER], if_missing="spare"),
        "Tag": _as_texts(units["tag"]),
        "Name": _as_texts(units["title"]),
        "Latitude, longitude": [_site_text(lat, lon) for lat, lon in sites],
    }
    for name in _DESIGN_COLUMNS:
        has_values = name in units and units[name].notna().any()
        if has_values and name not in calculation_columns:
            # The style sheet takes a cell that is quite empty for a box.
            columns[name] = _as_texts(units[name], if_missing=" ")
    return columns


def _box_headings(survey: Survey, calculation_columns: Sequence[str]) -> list[str]:
    """What the team writes down: the design's steps, the first few questions, and the status."""
    # A team also notes which number of its list it picked. A field's area has no box, since the
    # length and the breadth have.
    design_questions = {*survey.method.questions, "list_number"} - {"field_area"}
    steps = [name for name in calculation_columns if name in design_questions]
    return [*steps, *survey.answerable[:_MOST_QUESTIONS], "status"]


def _instructions(survey: Survey, units: gpd.GeoDataFrame) -> list[str]:
    """The notes under the table."""
    notes = [
        "Leave the status empty after a visit. Otherwise write inaccessible, refused or ineligible."
    ]
    if len(survey.answerable) > _MOST_QUESTIONS:
        notes.append("The other questions are on the questionnaire.")
    for name, explanation in survey.method.questions.items():
        notes.append(f"{name}: {explanation}")
    if "pacing" in units:
        for tag, pacing in zip(units["tag"], units["pacing"], strict=True):
            notes.append(f"{tag}: {pacing}")
    return notes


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
