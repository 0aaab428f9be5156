"""What a survey gives its field teams: GeoJSON, a sheet and a map."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import geopandas as gpd

from spatialsample.errors import count
from spatialsample.frame.columns import fold
from spatialsample.output.drawing import for_a_route
from spatialsample.survey.returns import ABSENT
from spatialsample.survey.selection import TEAM, TEAM_COLUMNS
from spatialsample.survey.survey import NOTES, Survey

if TYPE_CHECKING:
    import folium

_STATUS_HELP = (
    "Leave empty if you entered the values. Choose inaccessible if the unit could not be reached, "
    "refused if it belongs but gave no answer, or ineligible if it does not belong in the survey."
)


def field_sheet(survey: Survey, units: gpd.GeoDataFrame) -> bytes:
    """The sheet for some rows of `unit_table`, with the returns so far."""
    from spatialsample.output.sheet import Question, to_sheet

    chosen = [survey.units[at] for at in units.index]
    route = units.columns.intersection(TEAM_COLUMNS)
    shown = [
        "tag",
        *route,
        "id",
        "title",
        "role",
        "cluster",
        "stratum",
        *survey.selection.detail_columns,
    ]
    shown += ["wave", "lon", "lat"] if units["wave"].max() > 1 else ["lon", "lat"]
    described = units[[name for name in shown if units.empty or units[name].notna().any()]]
    statuses = [survey.ledger.status(unit) for unit in chosen]
    absences = [status if status in ABSENT else None for status in statuses]

    def question(name: str, help: str = "", *, measured: bool = False) -> Question:
        answers = [
            None if measured and absence else survey.ledger.value(unit, name)
            for unit, absence in zip(chosen, absences, strict=True)
        ]
        choices = survey.method.choices.get(name, ())
        return Question(name, answers, help, choices, wide=name == NOTES)

    asides = {**survey.method.questions, NOTES: ""}
    questions = [
        *(question(name, measured=True) for name in survey.variables if name not in asides),
        Question("status", absences, _STATUS_HELP, choices=ABSENT),
        *(question(name, help) for name, help in asides.items()),
    ]
    return to_sheet(described, questions)


def field_map(survey: Survey, units: gpd.GeoDataFrame) -> folium.Map:
    from spatialsample.output.context import context
    from spatialsample.output.map import survey_map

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
