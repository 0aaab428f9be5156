"""Reading the team's own questionnaire, an XLSForm, into the survey.

Its questions become measures, and their types, choices and skip rules settle how the returns are
read later. An XLSForm is a workbook: the worksheet `survey` has a row for each question, and
`choices` a row for each choice.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some, unique
from spatialsample.output.form_names import DRAW, PICKED, STATUS
from spatialsample.survey.ledger import STATUSES
from spatialsample.survey.questionnaire import Item, Kind, choice_count_variable, row_count_variable
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell, Grid
from spatialsample.tables.columns import match_column
from spatialsample.tables.files import read_grids
from spatialsample.tables.keys import fold, key

#: A worksheet: a row of headings, and then rows of the same length.
Sheet = list[list[Cell]]
#: One row of a worksheet, by heading.
SheetRow = dict[Cell, Cell]
#: The labels of each choice in one list, by the choice's name.
ChoiceList = dict[str, list[str]]

_SHEET_NAMES = ("survey", "choices", "settings", "external_choices", "entities")
#: Our kind of question for each XLSForm type that we read.
_KINDS: dict[str, Kind] = {
    "integer": "integer",
    "int": "integer",
    "decimal": "decimal",
    "range": "decimal",
    "text": "text",
    "string": "text",
    "barcode": "text",
    "date": "text",
    "time": "text",
    "datetime": "text",
    "rank": "text",
    "select_one": "choice",
    "select_one_from_file": "choice",
    "select_one_external": "choice",
    "select_multiple": "multiple",
    "select_multiple_from_file": "multiple",
    "geopoint": "position",
    "calculate": "other",
}
#: The types with no answer to record: notes, media, shapes, and what the phone fills in.
_IGNORED_TYPES = re.compile(
    r"note|hidden|acknowledge|trigger|image|photo|audio|video|file|geotrace|geoshape|audit|end|"
    r"today|deviceid|phonenumber|username|email|simserial|subscriberid|caseid|(xml|csv)-external|"
    r"(start|background)(-\w+)?",
    re.IGNORECASE,
)
#: The usual spelling of each heading that XLSForm also allows in another.
_USUAL_HEADINGS = {"list name": "list_name", "relevance": "relevant", "calculate": "calculation"}
#: The types that may be written with a space in place of the underscore.
_TYPE_WITH_SPACE = re.compile(r"^(begin|end|select) (group|repeat|one|multiple)\b")


@dataclass(frozen=True)
class _Group:
    """A group of questions, or a repeat."""

    name: str
    is_repeat: bool
    #: The form skips the group unless this rule holds. None if it has no rule.
    relevant: Cell


def with_form(survey: Survey, path: Path) -> Survey:
    """The survey with this XLSForm as its questionnaire, and the questions among its measures."""
    sheets = _read_sheets(path)
    items = _assign_variables(_read_questions(sheets, path.name), survey)
    items += _repeat_counts(items)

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
    """The worksheets of an XLSForm, by name. Any other file is refused."""
    grids = {fold(grid.name): grid for grid in read_grids(path)}
    sheets = {name: _tidy_sheet(grids[name]) for name in _SHEET_NAMES if name in grids}
    headings = sheets["survey"][0] if "survey" in sheets else []
    if "type" not in headings or "name" not in headings:
        raise InputError(
            f"{path.name} is not an XLSForm. That is a workbook with a worksheet named survey, "
            "which has the columns type and name."
        )
    return sheets


def _tidy_sheet(grid: Grid) -> Sheet:
    """A worksheet with its headings in their usual spelling, and only the columns that have one."""
    first_row, *rows = grid.rows.values()
    headed_columns = [index for index, cell in enumerate(first_row) if cell is not None]
    sheet: Sheet = [[_usual_heading(first_row[index]) for index in headed_columns]]
    for row in rows:
        sheet.append([row[index] if index < len(row) else None for index in headed_columns])
    return sheet


def _usual_heading(cell: Cell) -> str:
    """A heading in its usual spelling. A language after it, as in Label::Hindi, stays as it is."""
    name, colon, language = str(cell).partition(":")
    name = fold(name)
    return _USUAL_HEADINGS.get(name, name) + colon + language


def _sheet_rows(sheet: Sheet) -> list[SheetRow]:
    if not sheet:
        return []
    headings, *rows = sheet
    return [dict(zip(headings, row, strict=True)) for row in rows]


def _labels(row: SheetRow) -> list[str]:
    """The label of a question or a choice, in each language that it has one in."""
    labels = []
    for heading, cell in row.items():
        is_label = heading == "label" or str(heading).startswith("label:")
        if is_label and cell is not None:
            labels.append(key(cell))
    return labels


def _read_choice_lists(sheet: Sheet) -> dict[str, ChoiceList]:
    """The lists on the worksheet `choices`, by name."""
    choice_lists: dict[str, ChoiceList] = {}
    for row in _sheet_rows(sheet):
        if row.get("name") is not None:
            choices = choice_lists.setdefault(key(row.get("list_name")), {})
            choices[key(row["name"])] = _labels(row)
    return choice_lists


def _read_questions(sheets: dict[str, Sheet], source: str) -> Iterator[Item]:
    """The form's questions in order, each under the name that it has there."""
    choice_lists = _read_choice_lists(sheets.get("choices", []))
    open_groups: list[_Group] = []
    for row in _sheet_rows(sheets["survey"]):
        # The type of a question with choices is followed by their list: "select_one crops".
        type_text = _TYPE_WITH_SPACE.sub(r"\1_\2", key(row["type"]))
        row_type, *list_names = type_text.split()
        name = key(row["name"])

        if row_type.startswith("begin_"):
            open_groups.append(_Group(name, row_type == "begin_repeat", row.get("relevant")))
        elif row_type.startswith("end_"):
            if not open_groups:
                raise InputError(f"{source} ends a group that it did not begin. Check its groups.")
            open_groups.pop()
        elif row["name"] is None:
            continue
        elif row_type.lower() in _KINDS:
            choices = choice_lists.get(list_names[0], {}) if list_names else {}
            yield _question(row, _KINDS[row_type.lower()], choices, open_groups)
        elif not _IGNORED_TYPES.fullmatch(row_type):
            note(
                f"The form's {name} is of the type {row_type}, which is not read. Check its "
                "spelling."
            )
    if open_groups:
        innermost = open_groups[-1]
        raise InputError(f"{source} does not end the group {innermost.name}. Check its groups.")


def _question(row: SheetRow, kind: Kind, choices: ChoiceList, groups: list[_Group]) -> Item:
    """The question on one row, which stands inside these `groups`, with the outermost first."""
    repeat = None
    rules: list[Cell] = []
    for group in groups:
        if group.is_repeat:
            # If the repeat has a row at all, then its own rule and those outside it held.
            repeat = group.name
            rules = []
        else:
            rules.append(group.relevant)
    rules.append(row.get("relevant"))

    name = key(row["name"])
    group_names = [group.name for group in groups]
    return Item(
        variable=name,
        kind=kind,
        path=[*group_names, name],
        labels=_labels(row),
        choices=choices,
        repeat=repeat,
        relevant=[key(rule) for rule in rules if rule is not None],
    )


def _assign_variables(questions: Iterable[Item], survey: Survey) -> list[Item]:
    """Give each question a variable of its own, in any spelling that the survey has for it."""
    known_variables = [*survey.variables, *survey.auxiliary_columns]
    taken_names = set(survey.reserved_columns)
    items = []
    renamings = []
    for item in questions:
        if _identifies_unit_or_status(item, survey):
            items.append(replace(item, kind="other"))
            continue
        _check_against_the_design(item, survey)

        name = item.variable
        if fold(name) in taken_names:
            prefix = item.path[-2] if len(item.path) > 1 else "field"
            name = f"{prefix}_{name}"
            renamings.append(f"{item.variable} as {name}")
        taken_names.add(fold(name))
        variable = match_column(name, known_variables) or name
        items.append(replace(item, variable=variable))

    if renamings:
        note(f"Since those names are taken, the survey records the form's {some(renamings)}.")
    return items


def _identifies_unit_or_status(item: Item, survey: Survey) -> bool:
    """Whether a question says which unit was visited, or how that went, and so is no measure."""
    if item.repeat:
        return False
    name = fold(item.variable)
    if name in ("id", "tag", PICKED, STATUS, DRAW, fold(survey.id_column)):
        return True
    return name == "status" and any(fold(choice) in STATUSES for choice in item.choices)


def _check_against_the_design(item: Item, survey: Survey) -> None:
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
    # A form that we exported labels the question with its bare name, and needs no note.
    if item.labels != [name]:
        note(
            f"The form's question {item.variable} is taken as {meaning}: "
            f"{method.questions[name]} If it asks something else, rename it in the form."
        )


def _repeat_counts(items: list[Item]) -> list[Item]:
    """The counts that repeats add to a unit: of their rows, and of each choice in them."""
    counts = []
    for item in items:
        if not item.repeat:
            continue
        variables = [row_count_variable(item.repeat)]
        variables += [choice_count_variable(item.variable, choice) for choice in item.choices]
        for variable in variables:
            counts.append(Item(variable, "integer", [item.repeat, variable], repeat=item.repeat))
    return counts
