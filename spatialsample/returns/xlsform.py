"""Reading the team's own questionnaire, an XLSForm, into the survey.

Its questions become measures, and their types, choices and skip rules settle how the returns are
read later. An XLSForm is a workbook: the worksheet `survey` has a row for each question, and
`choices` a row for each choice.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some, unique
from spatialsample.output.form_names import DRAW, ON_CLASH, PICKED, STATUS
from spatialsample.output.xlsform import Worksheet, our_names_in
from spatialsample.survey.questionnaire import Item, choice_count_variable, row_count_variable
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell, Grid
from spatialsample.tables.columns import match_column
from spatialsample.tables.files import read_grids
from spatialsample.tables.keys import fold

if TYPE_CHECKING:
    from spatialsample.returns.form_questions import FormRepeat

#: A worksheet: a row of headings, and then rows of the same length.
Sheet = list[list[Cell]]

_SHEET_NAMES = ("survey", "choices", "settings", "external_choices", "entities")
#: What a download may call the columns that our own form adds. No variable has such a name.
_OUR_COLUMNS = (PICKED, STATUS, DRAW, ON_CLASH + PICKED, ON_CLASH + STATUS, ON_CLASH + DRAW)


def with_form(survey: Survey, path: Path) -> Survey:
    """The survey with this XLSForm as its questionnaire, and the questions among its measures."""
    from spatialsample.returns.form_questions import read_questions

    sheets = _read_sheets(path)
    worksheets = {name: Worksheet.from_table(name, sheet) for name, sheet in sheets.items()}
    _require_survey_sheet(worksheets, path.name)
    form = read_questions(worksheets, path.name)
    items = _assign_variables(form.questions, our_names_in(worksheets["survey"]), survey)
    items += _repeat_counts(items, form.repeats, survey)

    variables = [item.variable for item in items if _is_measure(item)]
    if not variables:
        raise InputError(f"{path.name} has no question to record. Check its worksheet survey.")
    new_measures = [name for name in variables if name not in survey.auxiliary_columns]

    questionnaire = replace(survey.questionnaire, sheets=sheets).with_items(items)
    measure = unique([*survey.measure, *new_measures])
    return replace(survey, measure=measure, questionnaire=questionnaire)


def _is_measure(item: Item) -> bool:
    if item.kind in ("position", "other"):
        return False
    # A repeat is recorded as sums, and only a number has one.
    return item.is_number or not item.repeat


def _read_sheets(path: Path) -> dict[str, Sheet]:
    """The worksheets of an XLSForm, by name."""
    grids = {fold(grid.name): grid for grid in read_grids(path) if grid.rows}
    return {name: _headed_columns(grids[name]) for name in _SHEET_NAMES if name in grids}


def _headed_columns(grid: Grid) -> Sheet:
    """A worksheet as it is written, but for any column that has no heading."""
    rows = list(grid.rows.values())
    positions = [index for index, heading in enumerate(rows[0]) if heading is not None]
    return [[row[index] if index < len(row) else None for index in positions] for row in rows]


def _require_survey_sheet(worksheets: Mapping[str, Worksheet], source: str) -> None:
    sheet = worksheets.get("survey", Worksheet("survey"))
    if not sheet.headings_of("type") or not sheet.headings_of("name"):
        raise InputError(
            f"{source} is not an XLSForm. That is a workbook with a worksheet named survey, "
            "which has the columns type and name."
        )


def _assign_variables(
    questions: Sequence[Item], our_names: Mapping[str, str], survey: Survey
) -> list[Item]:
    """Give each question a variable of its own, in any spelling that the survey has for it.

    `our_names` is empty unless the form is one that we exported.
    """
    known_variables = [*survey.variables, *survey.auxiliary_columns]
    names_in_form = {fold(item.variable) for item in questions}
    taken_names = {*survey.reserved_columns, *_OUR_COLUMNS}
    items = []
    renamings = []
    for item in questions:
        if _identifies_unit_or_status(item, our_names.values(), survey):
            items.append(replace(item, kind="other"))
            continue
        _check_against_the_design(item, survey, is_our_form=bool(our_names))

        name = item.variable
        if fold(name) in taken_names:
            prefix = item.path[-2] if len(item.path) > 1 else "field"
            name = _free_name([f"{prefix}_{name}"], taken_names | names_in_form)
            renamings.append(f"{item.variable} as {name}")
        taken_names.add(fold(name))
        variable = match_column(name, known_variables) or name
        items.append(replace(item, variable=variable))

    if renamings:
        note(f"Since those names are taken, the survey records the form's {some(renamings)}.")
    return items


def _free_name(wishes: Sequence[str], taken_names: Collection[str]) -> str:
    """The first of the `wishes` that is not taken, or else the last with a number after it."""
    for name in wishes:
        if fold(name) not in taken_names:
            return name
    number = 2
    while fold(f"{wishes[-1]}_{number}") in taken_names:
        number += 1
    return f"{wishes[-1]}_{number}"


def _identifies_unit_or_status(item: Item, our_names: Iterable[str], survey: Survey) -> bool:
    """Whether a question says which unit was visited, or how that went, and so is no measure."""
    if item.repeat:
        return False
    identifiers = ["id", "tag", *our_names]
    if survey.id_column:
        identifiers.append(fold(survey.id_column))
    return fold(item.variable) in identifiers or item.is_visit_status


def _check_against_the_design(item: Item, survey: Survey, *, is_our_form: bool) -> None:
    """Refuse or point out a question that has the name of one that the design asks.

    The design's own questions set the weights, so none is taken over unnoticed.
    """
    method = survey.method
    name = match_column(item.variable, method.questions)
    if not name:
        return
    meaning = f"the sample's own {name}, on which the estimates rest"

    has_right_type = item.kind == "choice" if name in method.choices else item.is_number
    is_calculation = item.kind == "other"
    if item.repeat or not (has_right_type or is_calculation):
        raise InputError(
            f"The form's question {item.variable} has the name of {meaning}. Rename it in the form."
        )
    if not is_our_form:
        note(
            f"The form's question {item.variable} is taken as {meaning}: "
            f"{method.questions[name]} If it asks something else, rename it in the form."
        )


def _repeat_counts(
    questions: Sequence[Item], repeats: Mapping[str, "FormRepeat"], survey: Survey
) -> list[Item]:
    """The counts that repeats add to a unit: of their rows, and of each choice in them.

    If the form may skip a question there, the rows that were asked it are counted too.
    A question of the team's keeps its name, and a count that would have the same gets another.
    """
    taken_names = {*survey.reserved_columns, *map(fold, survey.auxiliary_columns)}
    taken_names |= {fold(item.variable) for item in questions}
    renamings = []

    def new_count(repeat: str, counted: Sequence[str], usual_name: str, other_name: str) -> Item:
        name = _free_name([usual_name, other_name], taken_names)
        taken_names.add(fold(name))
        if name != usual_name:
            renamings.append(f"{name} for {usual_name}")
        return Item(name, "integer", [*repeats[repeat].path, name], repeat=repeat, counted=counted)

    counts = []
    for name, repeat in repeats.items():
        if not any(name in item.path[:-1] for item in questions):
            continue
        rows = new_count(name, [name], row_count_variable(name), f"{name}_row_count")
        if repeat.row_count:
            rows = replace(rows, relevant=[f"position(..) <= ({repeat.row_count})"])
        counts.append(rows)

        for item in questions:
            usual_names = _usual_count_names(item) if item.repeat == name else {}
            for choice, usual_name in usual_names.items():
                counted = [item.variable, choice]
                counts.append(new_count(name, counted, usual_name, f"{usual_name}_count"))

    if renamings:
        note(
            f"Since the usual names are taken, counts over repeats have others: {some(renamings)}."
        )
    return counts


def _usual_count_names(question: Item) -> dict[str, str]:
    """The counts of a question in a repeat: by choice, and under "" that of the rows asked."""
    names = {
        choice: choice_count_variable(question.variable, choice) for choice in question.choices
    }
    if question.relevant and (question.is_number or question.choices):
        names[""] = f"{question.variable}_asked"
    return names
