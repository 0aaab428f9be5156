"""A team's page to print: its map, and its stops with boxes to fill in."""

from typing import Any

import geopandas as gpd
import pandas as pd

from spatialsample.messages.phrases import count
from spatialsample.messages.tables import Table, html_with_notes
from spatialsample.output.report import framed, paragraph, to_page
from spatialsample.survey.selection import TEAM, UNPLACED, VISIT_ORDER
from spatialsample.survey.survey import NOTES, Survey

#: The design's columns that a team needs on paper; and the boxes that fit across a page.
_NEEDED, _MOST_BOXES = ("random", "random_along", "random_across", "reserve", "plot_m2"), 5


def printout(survey: Survey, units: gpd.GeoDataFrame, page: str) -> bytes:
    sites = zip(units["lat"], units["lon"], strict=True)
    chosen = [survey.units[at] for at in units.index]
    worked = [*survey.method.calculations(survey.selection, chosen).sheet]
    columns = {
        "Stop": _texts(units[VISIT_ORDER], "spare"),
        "Tag": _texts(units["tag"]),
        "Name": _texts(units["title"]),
        "Latitude, longitude": [
            UNPLACED if pd.isna(lat) else f"{lat:.5f}, {lon:.5f}" for lat, lon in sites
        ],
        **{
            name: _texts(units[name], " ")
            for name in _NEEDED
            if name in units and name not in worked and units[name].notna().any()
        },
    }
    asked = survey.answerable
    boxes = [
        *(
            name
            for name in worked
            if name in (*survey.method.questions, "list_number") and name != "field_area"
        ),
        *asked[:_MOST_BOXES],
        "status",
    ]
    boxes += [NOTES] * (len(columns) + len(boxes) < 9)
    rows = [(*own, *[""] * len(boxes)) for own in zip(*columns.values(), strict=True)]
    notes = [
        "Leave the status empty after a visit. Otherwise write inaccessible, refused or "
        "ineligible.",
        *["The other questions are on the questionnaire."] * (len(asked) > _MOST_BOXES),
        *(f"{name}: {text}" for name, text in survey.method.questions.items()),
        *(
            f"{tag}: {text}"
            for tag, text in zip(units["tag"], units.get("pacing", ()), strict=False)
        ),
    ]
    blocks = [
        paragraph(
            f"{count(units[VISIT_ORDER].count(), 'stop')} in {survey.population.source}. Date: "
            "____________  Filled in by: ______________________"
        ),
        framed(page, "Map to print") if units["lon"].notna().any() else "",
        html_with_notes([Table([*columns, *boxes], rows)], notes),
    ]
    return to_page(
        f"Team {units[TEAM].iloc[0]}",
        {"": blocks},
        "print.css",
        *["landscape.css"] * (len(rows[0]) > 9),
    )


def _texts(values: "pd.Series[Any]", blank: str = "") -> list[str]:
    return [
        blank if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)
        for value in values.tolist()
    ]
