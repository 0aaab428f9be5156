"""Which columns a survey's field sheet has, and what is in them so far."""

from collections.abc import Collection

import geopandas as gpd
import pandas as pd

from spatialsample.kits.areas import area_columns, area_labels
from spatialsample.output.sheet import Question, to_sheet
from spatialsample.survey.ledger import ABSENT
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.selection import TEAM_COLUMNS
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell

_STATUS_HELP = (
    "Leave empty if you entered the values. Choose inaccessible if the unit could not be reached, "
    "refused if it belongs but gave no answer, or ineligible if it does not belong in the survey."
)


def field_sheet(survey: Survey, units: gpd.GeoDataFrame) -> bytes:
    """The Excel sheet for some rows of `unit_table`, with the returns so far."""
    selected = [survey.units[position] for position in units.index]
    calculation_columns = survey.method.calculations(survey.selection, selected).sheet
    auxiliary_help = survey.auxiliary_columns
    # A unit's status is shown only if it says why the unit has no values.
    statuses = [survey.ledger.status(unit) for unit in selected]
    absences = [status if status in ABSENT else None for status in statuses]
    recorded = survey.ledger.reader(str(unit.id) for unit in selected)

    # First come the design's calculations, and the questions that they need.
    questions = []
    for name, calculated_cells in calculation_columns.items():
        if calculated_cells is None:
            answers = recorded(name)
            questions.append(_question(survey, name, answers, auxiliary_help[name]))
        else:
            questions.append(Question(name, calculated_cells, to_fill=False))

    # Then the variables to measure. A status such as "refused" overrules an earlier value.
    absent_positions = [position for position, absence in enumerate(absences) if absence]
    for name in survey.answerable:
        answers = recorded(name)
        for position in absent_positions:
            answers[position] = None
        questions.append(_question(survey, name, answers))

    # Last, the status and the other columns, such as the notes.
    questions.append(Question("status", absences, _STATUS_HELP, choices=ABSENT))
    for name, help_text in auxiliary_help.items():
        if name not in calculation_columns:
            answers = recorded(name)
            questions.append(_question(survey, name, answers, help_text))

    return to_sheet(_describing_columns(survey, units, calculation_columns), questions)


def _describing_columns(
    survey: Survey, units: gpd.GeoDataFrame, calculation_columns: Collection[str]
) -> pd.DataFrame:
    """The columns on the left of the sheet, which say what each unit is and where."""
    names = [
        "tag",
        *units.columns.intersection(TEAM_COLUMNS),
        "id",
        "title",
        "role",
        "cluster",
        "stratum",
        *survey.detail_columns,
    ]
    if units["wave"].max() > 1:
        names.append("wave")
    names += ["lon", "lat"]

    left_out = {*survey.method.blind, *calculation_columns}
    names = [name for name in names if name not in left_out]
    # Empty columns go too, but a sheet with no units keeps its headings.
    if not units.empty:
        names = [name for name in names if units[name].notna().any()]
    columns = pd.DataFrame(units[names])

    position = names.index("title") + 1
    # The strata and the primary units may be areas too, and are there already.
    on_sheet = [survey.frame_column_of(name) for name in ("stratum", "psu") if name in names]
    for name in area_columns(survey):
        if name in on_sheet:
            continue
        # The suffix keeps a column of the frame from being recorded as an answer.
        labels = area_labels(survey, name, units.index.tolist())
        columns.insert(position, f"{name}_frame", pd.Series(labels, units.index, dtype="string"))
        position += 1
    return columns


def _question(survey: Survey, name: str, answers: list[Cell], help_text: str = "") -> Question:
    """A column to fill in, with the help and the choices of the design or the questionnaire."""
    choices = survey.method.choices.get(name, ())
    item = survey.questionnaire.items.get(name)
    if item is not None:
        help_text = help_text or _item_help(item)
        if item.kind == "choice":
            # The sheet shows each choice as the team knows it, and not by its stored code.
            choices = tuple(item.shown.values())
            titles = {answer: item.shown.get(str(answer), answer) for answer in set(answers)}
            answers = [titles[answer] for answer in answers]
    return Question(name, answers, help_text, choices, wide=name == NOTES)


def _item_help(item: Item) -> str:
    """A question's first label. If it takes several answers, it has no drop-down, so list them."""
    sentences = [label for label in item.labels if label][:1]
    if item.kind == "multiple" and item.choices:
        sentences.append(f"Any of these, with spaces between: {', '.join(item.choices)}.")
    return " ".join(sentences)
