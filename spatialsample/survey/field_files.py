"""What a survey gives its field teams: GeoJSON, a sheet and a map."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd

from spatialsample.errors import count
from spatialsample.frame.columns import fold
from spatialsample.survey.survey import NOTES, Survey

if TYPE_CHECKING:
    import folium

_STATUS_HELP = (
    "Leave empty if you entered the values. Choose inaccessible if the unit could not be reached, "
    "or ineligible if it does not belong in the survey."
)


def field_sheet(survey: Survey, units: gpd.GeoDataFrame) -> bytes:
    """The sheet, with what has come from the field so far. A rehearsal never shows in it."""
    from spatialsample.output.sheet import Question, to_sheet

    shown = ["tag", "id", "title", "role", "cluster", "stratum", *survey.selection.detail_columns]
    shown += ["wave", "lon", "lat"] if units["wave"].max() > 1 else ["lon", "lat"]
    described = units[[name for name in shown if units.empty or units[name].notna().any()]]
    statuses = [survey.ledger.status(unit) for unit in survey.units]
    absences = [status if status in ("inaccessible", "ineligible") else None for status in statuses]

    def question(name: str, help: str = "", *, measured: bool = False) -> Question:
        answers = [
            None if measured and absence else survey.ledger.value(unit, name)
            for unit, absence in zip(survey.units, absences, strict=True)
        ]
        return Question(name, answers, help, wide=name == NOTES)

    asides = {**survey.method.questions, NOTES: ""}
    questions = [
        *(question(name, measured=True) for name in survey.variables if name not in asides),
        Question("status", absences, _STATUS_HELP, choices=("inaccessible", "ineligible")),
        *(question(name, help) for name, help in asides.items()),
    ]
    return to_sheet(described, questions)


def field_map(survey: Survey, units: gpd.GeoDataFrame) -> folium.Map:
    from spatialsample.output.context import context
    from spatialsample.output.map import survey_map

    population = survey.population
    drawn = "replayed" if survey.seed is None else f"seed {survey.seed}"
    caption = [
        f"{survey.method.design}.",
        f"{len(units):,} of {count(len(population), 'unit')} in {population.source}; {drawn}.",
        *["Rehearsal: the values are the frame's own."] * survey.rehearsed,
    ]
    details = [*survey.selection.detail_columns, *survey.variables]
    return survey_map(
        units,
        survey.method.drawing(survey.selection, survey.returns),
        context(population, [unit.row for unit in survey.units]),
        caption=caption,
        details=[name for name in details if fold(name) != NOTES],
        tiles=survey.tiles,
    )
