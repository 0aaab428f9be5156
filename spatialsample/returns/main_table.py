"""Sorting out the columns of the main table of returns, which has one row for each visit.

Before any answer is read, this module settles which columns name the unit, which holds the
status of the visit, and which hold variables. It drops those that only describe the sample, such
as the weight on a sheet, and refuses a table whose headings look mistaken.
"""

from dataclasses import replace

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some, unique
from spatialsample.output.conventions import LABEL_KEY
from spatialsample.output.form_names import (
    DRAW,
    ON_CLASH,
    PICKED,
    STATUS,
    STEP,
    first_form_name,
    form_names,
    label_of,
)
from spatialsample.returns.aliases import Alias, question_aliases, variable_aliases
from spatialsample.returns.columns import NamedColumns, name_columns
from spatialsample.returns.dialect import Dialect
from spatialsample.returns.headings import Headings
from spatialsample.survey.ledger import STATUSES, WITHDRAWN
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import frame_column_names
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import match_column, near_matches
from spatialsample.tables.keys import fold
from spatialsample.tables.matching import Match
from spatialsample.tables.table import Table

#: What our form calls the tag if the team's questionnaire uses that name too.
_TAG_ON_CLASH = ON_CLASH + "tag"
#: The questions that our form adds, with what their columns are called here. A team may have a
#: variable of the plain name.
_OUR_QUESTIONS = {name: ON_CLASH + name for name in (PICKED, STATUS, DRAW)}
#: How like a measure's name a heading must be, from 0 to 1, to be taken for a misspelling of it.
_MISSPELLING_LIKENESS = 0.8


def identifier_columns(survey: Survey) -> list[str]:
    """The columns by which a row may name its unit."""
    columns = ["tag", "id"]
    if survey.id_column:
        columns.append(survey.id_column)
    return list(unique(columns))


def expected_headings(survey: Survey) -> list[str]:
    """The headings by which a main table is found in a file. It has at least one of them."""
    our_headings = [*identifier_columns(survey), LABEL_KEY, PICKED, label_of(PICKED)]
    return [*our_headings, "KEY", "_uuid", "_index"]


def main_columns(table: Table, survey: Survey, dialect: Dialect) -> NamedColumns:
    """The table with each column under the survey's name for it, and only those with returns."""
    headings = Headings(_aliases(survey, dialect), survey.questionnaire, dialect)
    essential = [*identifier_columns(survey), *survey.measure, *survey.method.questions]
    named = name_columns(table, headings, survey, essential)

    table = _use_picked_unit(named.table, survey)
    if dialect.is_download:
        table = _settle_status_column(table, survey)
    _require_identifier_column(table, survey)
    unknown_columns = _unknown_columns(table, survey)
    _refuse_misspelt_measure(table, unknown_columns, survey)
    _note_sample_columns(table, unknown_columns, survey)
    return replace(named, table=_drop_sample_columns(table, survey))


def _aliases(survey: Survey, dialect: Dialect) -> list[Alias]:
    """The headings that columns have: on our sheet, in the team's form, and in ours."""
    items = survey.questionnaire.items.values()
    on_sheet = [*identifier_columns(survey), *survey.variables, *survey.auxiliary_columns]
    aliases = variable_aliases(on_sheet, items, dialect)
    # In a download, a column status is more likely a question of the team's.
    aliases.append(Alias("status", "status", is_expected=not dialect.is_download))

    questions = [item for item in items if not item.repeat]
    if any(_our_name_for(item) == PICKED for item in questions):
        # The questionnaire began as one of our forms, so it has our questions among its own.
        questions = [item for item in questions if _our_name_for(item) is None]
    aliases += question_aliases(questions, dialect)
    return aliases + _aliases_in_our_form(survey, questions, dialect)


def _our_name_for(item: Item) -> str | None:
    """Which of our form's questions this is, if it is one. Those are no measures."""
    name = fold(item.name_in_form).removeprefix(ON_CLASH)
    return name if item.kind == "other" and name in _OUR_QUESTIONS else None


def _aliases_in_our_form(
    survey: Survey, team_questions: list[Item], dialect: Dialect
) -> list[Alias]:
    """Of the questions that we add to the team's."""
    team_names = {fold(item.name_in_form) for item in team_questions if item.is_in_form}
    aliases = [Alias(_TAG_ON_CLASH, _TAG_ON_CLASH, is_expected=True)]
    for name, column in _OUR_QUESTIONS.items():
        aliases.append(Alias(ON_CLASH + name, column, is_expected=True))
        aliases.append(Alias(label_of(name), column, dialect.is_download))
        if name not in team_names:
            aliases.append(Alias(name, column, is_expected=True))
    for name in survey.auxiliary_columns:
        if name not in team_names:
            aliases.append(Alias(label_of(name), name, dialect.is_download))

    # A measure that the team's form lacks is asked under a name that XML allows.
    in_form = {item.variable for item in survey.questionnaire.items.values() if item.path}
    for measure, name in form_names(survey.measure).items():
        if measure not in in_form:
            aliases.append(Alias(name, measure, dialect.is_download))
            aliases.append(Alias(first_form_name(measure), measure, is_expected=False))
    return aliases


def _use_picked_unit(table: Table, survey: Survey) -> Table:
    """Where our form's picker chose the unit, go by that.

    A question of the team's own that is called id or tag then names nothing, and is dropped.
    """
    columns = dict(table.columns)
    # The mark of the draw has been checked already.
    columns.pop(_OUR_QUESTIONS[DRAW], None)
    picked_ids = columns.pop(_OUR_QUESTIONS[PICKED], None)
    if not picked_ids:
        return replace(table, columns=columns)

    identifiers = identifier_columns(survey)
    for name in identifiers:
        if match_column(name, survey.questionnaire.items):
            columns.pop(name, None)
    if _TAG_ON_CLASH in columns:
        columns["tag"] = columns.pop(_TAG_ON_CLASH)
    if columns.keys().isdisjoint(identifiers):
        columns["id"] = picked_ids
    return replace(table, columns=columns)


def _settle_status_column(table: Table, survey: Survey) -> Table:
    """A download with the status of the visit under "status", whatever it was headed.

    A column that was headed status, but holds something else, gets another name.
    """
    columns = dict(table.columns)
    status_column = _find_status_column(table, survey)

    words_under_status = _distinct_words(columns.get("status", []))
    if words_under_status and status_column != "status":
        holds_something_else = bool(status_column) or words_under_status.isdisjoint(STATUSES)
        if holds_something_else:
            new_name = _name_for_other_status(table, survey)
            columns.setdefault(new_name, columns.pop("status"))

    if status_column:
        columns["status"] = columns.pop(status_column)
    return replace(table, columns=columns)


def _find_status_column(table: Table, survey: Survey) -> str | None:
    """Our form's column for the status, or else the one that holds nothing but statuses."""
    if _OUR_QUESTIONS[STATUS] in table.columns:
        return _OUR_QUESTIONS[STATUS]

    def has_only_statuses(name: str) -> bool:
        words = _distinct_words(table.columns[name])
        return name not in survey.variables and bool(words) and words <= {*STATUSES, WITHDRAWN}

    columns = Match.among(table.columns, has_only_statuses)
    columns = columns.settled_by(lambda name: fold(name).endswith("status"))
    if columns.is_several:
        raise ReturnsError(
            f"The status of a visit may be {' or '.join(columns.fits)} in {table.source}. Head the "
            "right one status, and rename the others."
        )
    return columns.one


def _distinct_words(cells: list[Cell]) -> set[str]:
    return {fold(cell) for cell in set(cells) if cell is not None}


def _name_for_other_status(table: Table, survey: Survey) -> str:
    """The variable for a column headed status that is not the status of the visit."""
    for item in survey.questionnaire.items.values():
        is_called_status = fold(item.name_in_form) == "status"
        if is_called_status and item.kind != "other" and not item.repeat:
            return item.variable
    name = "field_status"
    note(f"The column status of {table.source} is not that of the visit, and is kept as {name}.")
    return name


def _require_identifier_column(table: Table, survey: Survey) -> None:
    identifiers = identifier_columns(survey)
    if table.columns.keys().isdisjoint(identifiers):
        raise ReturnsError(
            f"No column of {table.source} says which unit a row is for. Head one "
            f"{' or '.join(identifiers)}. Its columns are: {some(table.columns, 30)}."
        )


def _unknown_columns(table: Table, survey: Survey) -> list[str]:
    """The columns that the survey neither asks for nor writes itself."""
    known = {*survey.variables, *survey.auxiliary_columns, *survey.questionnaire.items}
    unknown = []
    for name in table.columns:
        is_of_sample = fold(name) in survey.reserved_columns or name.endswith("_frame")
        if name not in known and not is_of_sample:
            unknown.append(name)
    return unknown


def _refuse_misspelt_measure(table: Table, unknown_columns: list[str], survey: Survey) -> None:
    """Refuse a table that lacks a measure, but has a column with nearly that name."""
    for name in survey.measure:
        question = survey.questionnaire.items.get(name)
        if name in table.columns or (question and not question.is_reference):
            continue
        if similar := near_matches(name, unknown_columns, cutoff=_MISSPELLING_LIKENESS):
            raise ReturnsError(
                f"There is no column {name} in {table.source}, but there is {similar[0]}. "
                f"Head it {name} if it is that, and otherwise add an empty column {name}."
            )


def _note_sample_columns(table: Table, unknown_columns: list[str], survey: Survey) -> None:
    """Say where a column of the team's could be mixed up with one of the sample or the frame."""
    headings = {fold(name) for name in table.columns}
    is_copy_of_sample = "probability" in headings
    if "weight" in headings and not is_copy_of_sample:
        note("The column weight was left out, as that name is the sampling weight's. Rename it.")
    if is_copy_of_sample:
        frame_columns = sorted(set(unknown_columns) & set(survey.population.columns))
        if frame_columns:
            note(
                f"The frame has its own {some(frame_columns)}, and {table.source} looks like a "
                "copy of the sample. Make sure that the values recorded from it come from the "
                "field."
            )


def _drop_sample_columns(table: Table, survey: Survey) -> Table:
    """The table without the columns that we wrote, to describe a unit or to do our arithmetic."""
    # An export renames a column of the frame whose name is taken.
    frame_columns = {new for old, new in frame_column_names(survey).items() if new != old}
    frame_columns |= {f"{name}_frame" for name in survey.population.columns}
    always_kept = (*identifier_columns(survey), "status", *survey.measure)

    columns = {}
    for name, cells in table.columns.items():
        is_of_sample = fold(name) in survey.reserved_columns or name in frame_columns
        is_arithmetic = STEP in name
        if name in always_kept or not (is_of_sample or is_arithmetic):
            columns[name] = cells
    return replace(table, columns=columns)
