"""Reading a file of returns into rows of values, before any is matched to a unit.

`read_returns` leads the first half of recording. It opens the file, sorts out its columns, and
reads each cell as a number, a choice or words. A cell that cannot be read becomes a fault of
its row, so that all such cells can be reported together.
"""

import os
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from spatialsample.errors import ReturnsError
from spatialsample.messages.faults import Fault
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.returns.answers import AnswerReader
from spatialsample.returns.columns import NamedColumns
from spatialsample.returns.dialect import dialect_of
from spatialsample.returns.label_keys import with_ids_for_keys
from spatialsample.returns.limits import refuse_too_many_answers
from spatialsample.returns.main_table import expected_headings, identifier_columns, main_columns
from spatialsample.returns.metadata import DOUBTED, Metadata
from spatialsample.returns.other_draws import refuse_another_draw
from spatialsample.returns.repeats import RepeatTotals, sum_repeats
from spatialsample.returns.sources import ReturnedTables, read_tables
from spatialsample.survey.ledger import ABSENT, POSITION, REJECTED, WITHDRAWN
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold
from spatialsample.tables.notation import NO_VALUE
from spatialsample.tables.table import Table

ReturnsTable = pd.DataFrame | str | os.PathLike[str]

#: The number of a row that comes from a copy of the survey, and not from a table.
NO_ROW_NUMBER = 0

_RECORDED_STATUSES = ("observed", *ABSENT, WITHDRAWN)
_BLANK_STATUSES = ("pending", *NO_VALUE)


@dataclass(eq=False)
class Row:
    """One row of returns, which stands for one visit."""

    #: Its number, as the user sees it in the file.
    number: int
    #: Its cells in the tag and id columns, by heading.
    identifiers: dict[str, Cell]
    #: Its values by variable, with any status under "status". A blank is left out.
    values: dict[str, Cell] = field(default_factory=dict)
    #: What is wrong with it. Every stage of recording may add to these.
    faults: list[Fault] = field(default_factory=list)
    #: None if it was typed, and did not come from a field app.
    metadata: Metadata | None = None
    #: Whether it has a code for a blank, such as 999, which shows that the question was put.
    has_missing_code: bool = False

    @property
    def keys(self) -> tuple[str, ...]:
        """The ids under which a server lists it, if any."""
        return self.metadata.keys if self.metadata else ()

    @property
    def review(self) -> str | None:
        """Its review state: empty if it has none, and None if the word is not known."""
        return self.metadata.review if self.metadata else ""

    @property
    def rejected(self) -> bool:
        return self.review == REJECTED

    @property
    def is_filled_in(self) -> bool:
        return bool(self.values or self.faults or self.has_missing_code)


@dataclass(frozen=True)
class Batch:
    """Rows that are recorded together, or not at all."""

    #: What messages call the file or table that they came from.
    source: str
    rows: list[Row]
    #: The variables that it has columns for. Of the others, a blank says nothing.
    variables: Collection[str] = ()
    #: The questions that no form describes, and whose type showed in these answers.
    inferred_items: Collection[Item] = ()


def read_returns(returns: ReturnsTable, survey: Survey) -> Batch:
    """Read a table, a download or a layer. Rows with nothing in them are left out."""
    return read_rows(read_tables(frame_or_path(returns), expected_headings(survey), survey), survey)


def frame_or_path(returns: ReturnsTable) -> pd.DataFrame | Path:
    if not isinstance(returns, pd.DataFrame | str | os.PathLike):
        raise ReturnsError("Give the returns as a DataFrame, or the path of a table or a layer.")
    return returns if isinstance(returns, pd.DataFrame) else Path(returns)


def read_rows(tables: ReturnedTables, survey: Survey) -> Batch:
    """A `Row` for each row of the main table that has anything, with its rows of any repeat."""
    table = with_ids_for_keys(tables.main, survey)
    refuse_too_many_answers(_filled_cells(table), f"{table.source} has")
    refuse_another_draw(table, survey)

    # Take out the columns that hold no answers, and name the rest after their variables.
    dialect = dialect_of(tables, survey)
    named = main_columns(table, survey, dialect)
    table = named.table
    reader = AnswerReader(survey, dialect)

    # Read the answers. What a reviewer rejected must not sway how the others are read, so those
    # rows are read apart, in silence, and what their answers show is forgotten.
    rows = _empty_rows(table, named.metadata, survey)
    live_rows = {index: row for index, row in enumerate(rows) if not row.rejected}
    rejected_rows = {index: row for index, row in enumerate(rows) if row.rejected}
    _fill_rows(live_rows, named, reader)
    with warnings.catch_warnings(action="ignore"):
        _fill_rows(rejected_rows, named, replace(reader, inferred_items={}))

    # Add the repeats. Our count of a repeat's rows takes the place of the server's.
    answer_columns = _answer_columns(table, survey)
    taken_names = {name for name in answer_columns if not name.endswith("_count")}
    if tables.is_plain:
        taken_names |= _variables_outside(tables.repeats, survey)
    live_values = {index: row.values for index, row in live_rows.items()}
    totals = sum_repeats(tables, live_values, taken_names, reader)
    _add_repeat_totals(live_rows, totals)
    variables = {*answer_columns, *totals.columns, *totals.rows}

    _check_reviews(rows, table.source)
    if dialect.is_download:
        _note_absent_measures(variables, table.source, survey)

    if named.positions:
        _add_positions(rows, named.positions)
        variables.update(POSITION)

    # A submission with no values still counts: an edit may have cleared them.
    used_rows = [row for row in rows if row.is_filled_in or row.keys]
    return Batch(table.source, used_rows, {*variables, "status"}, reader.inferred_items.values())


def _variables_outside(repeats: Collection[str], survey: Survey) -> set[str]:
    """Those on record that are not sums over these repeats."""
    items = survey.questionnaire.items
    sums = {item.variable for item in items.values() if item.repeat in repeats}
    return set(survey.ledger.variables) - sums


def _filled_cells(table: Table) -> int:
    return sum(len(column) - column.count(None) for column in table.columns.values())


def _empty_rows(table: Table, metadata: list[Metadata], survey: Survey) -> list[Row]:
    """A `Row` for each row of the table, with its identifiers and metadata but no values yet."""
    headings = [name for name in identifier_columns(survey) if name in table.columns]
    rows = []
    for index, number in enumerate(table.row_numbers):
        identifiers = {heading: table.columns[heading][index] for heading in headings}
        rows.append(Row(number, identifiers, metadata=metadata[index] if metadata else None))
    return rows


def _answer_columns(table: Table, survey: Survey) -> list[str]:
    not_answers = (*identifier_columns(survey), "status")
    return [name for name in table.columns if name not in not_answers]


def _fill_rows(
    rows_by_index: dict[int, Row], all_columns: NamedColumns, reader: AnswerReader
) -> None:
    """Give some rows of the table their values and statuses, reading a column at a time."""
    if not rows_by_index:
        return
    survey = reader.survey
    named = all_columns.having(list(rows_by_index))
    table = named.table
    rows = list(rows_by_index.values())
    row_values = [row.values for row in rows]

    for variable, answers in reader.read_columns(named, _answer_columns(table, survey)).items():
        for index, value in answers.values.items():
            row_values[index][variable] = value
        for index, fault in answers.faults.items():
            rows[index].faults.append(fault)
        # With no measure named, any variable may be one.
        if variable in survey.measure or not survey.measure:
            for index in answers.coded_missing:
                rows[index].has_missing_code = True

    if "status" in table.columns:
        for row, cell in zip(rows, table.columns["status"], strict=True):
            _fill_status(row, cell)


def _fill_status(row: Row, cell: Cell) -> None:
    if cell is None:
        return
    status = fold(cell)
    if status in _RECORDED_STATUSES:
        row.values["status"] = status
    elif status not in _BLANK_STATUSES:
        message = (
            f"the status {cell!r} is not known. Write observed, inaccessible, refused, "
            "ineligible or withdrawn, or leave it empty."
        )
        row.faults.append(Fault("a status that is not known", message))


def _add_repeat_totals(rows_by_index: dict[int, Row], totals: RepeatTotals) -> None:
    """Give each row its rows of the repeats, their sums, and the faults that were found there."""
    for index, row in rows_by_index.items():
        row.faults += totals.faults.get(index, [])

        # A visit with no rows in a repeat has none of what that counts: no animals, say.
        names_a_unit = any(row.identifiers.values())
        was_observed = names_a_unit and row.values.get("status") not in ABSENT
        total_of_no_rows = 0 if was_observed else None

        for variable, sums in totals.columns.items():
            row.values.pop(variable, None)
            total = sums.get(index, total_of_no_rows)
            if total is not None:
                row.values[variable] = total
        for variable, by_visit in totals.rows.items():
            if index in by_visit:
                row.values[variable] = by_visit[index]


def _add_positions(rows: list[Row], positions: list[dict[str, Cell]]) -> None:
    """Give each row its position, if it has anything else. A position alone is no visit."""
    for row, position in zip(rows, positions, strict=True):
        if row.values or row.has_missing_code:
            row.values |= position


def _check_reviews(rows: list[Row], source: str) -> None:
    """Say what reviewers rejected or doubted. A review state that is not known is a fault."""
    rejected_count = sum(row.rejected for row in rows)
    if rejected_count:
        note(
            f"Left out {count(rejected_count, 'submission')} of {source} that a reviewer rejected."
        )
    doubted_numbers = [row.number for row in rows if row.review == DOUBTED]
    if doubted_numbers:
        note(
            f"Row {some(doubted_numbers)} of {source} has issues or is on hold. It counts until "
            "it is rejected."
        )
    for row in rows:
        if row.review is None:
            message = "its review state is not known. Make it approved or rejected, or empty."
            row.faults.append(Fault("a review state that is not known", message))


def _note_absent_measures(variables: Collection[str], source: str, survey: Survey) -> None:
    absent = [name for name in survey.measure if name not in variables]
    if absent:
        note(
            f"{source} has no column for {some(absent)}. Check its headings, or give the "
            "whole download."
        )
