"""The sheet that the teams fill in."""

import geopandas as gpd

from spatialsample.output.sheet import Question, to_sheet
from spatialsample.survey.ledger import ABSENT
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.selection import TEAM_COLUMNS
from spatialsample.survey.survey import NOTES, Survey

_STATUS_HELP = (
    "Leave empty if you entered the values. Choose inaccessible if the unit could not be reached, "
    "refused if it belongs but gave no answer, or ineligible if it does not belong in the survey."
)


def field_sheet(survey: Survey, units: gpd.GeoDataFrame) -> bytes:
    """The sheet for some rows of `unit_table`, with the returns so far."""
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
        *survey.detail_columns,
    ]
    shown += ["wave", "lon", "lat"] if units["wave"].max() > 1 else ["lon", "lat"]
    worked = survey.method.calculations(survey.selection, chosen).sheet
    shown = [name for name in shown if name not in (*survey.method.blind, *worked)]
    described = units[[name for name in shown if units.empty or units[name].notna().any()]]
    statuses = [survey.ledger.status(unit) for unit in chosen]
    absences = [status if status in ABSENT else None for status in statuses]

    def question(name: str, help: str = "", *, measured: bool = False) -> Question:
        answers = [
            None if measured and absence else survey.ledger.value(unit, name)
            for unit, absence in zip(chosen, absences, strict=True)
        ]
        choices = survey.method.choices.get(name, ())
        if item := survey.questionnaire.items.get(name):
            help = help or _help(item)
            if item.kind == "choice":
                choices = tuple(item.shown.values())
                answers = [item.shown.get(str(answer), answer) for answer in answers]
        return Question(name, answers, help, choices, wide=name == NOTES)

    questions = [
        *(
            question(name, survey.auxiliary_columns[name])
            if cells is None
            else Question(name, cells, to_fill=False)
            for name, cells in worked.items()
        ),
        *(question(name, measured=True) for name in survey.answerable),
        Question("status", absences, _STATUS_HELP, choices=ABSENT),
        *(
            question(name, help)
            for name, help in survey.auxiliary_columns.items()
            if name not in worked
        ),
    ]
    return to_sheet(described, questions)


def _help(item: Item) -> str:
    several = f"Any of these, with spaces between: {', '.join(item.choices)}."
    return " ".join(
        [*item.labels[:1], *[several] * (item.kind == "multiple" and bool(item.choices))]
    )
