"""From a table of returns to rows of typed values, before any is matched to a unit."""

import math
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from spatialsample.errors import ReturnsError, note, some
from spatialsample.returns.submissions import without_bookkeeping
from spatialsample.survey.ledger import STATUSES, WITHDRAWN
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.survey.unit_table import frame_column_names
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold, match_column, near_matches
from spatialsample.tables.notation import NO_VALUE, AmbiguousNumberError
from spatialsample.tables.table import Table, read_table, table_of

ReturnsTable = pd.DataFrame | str | os.PathLike[str]

#: Text that stands for a number: one with a unit, a formula with no result, or a formula's error.
_QUANTITY = re.compile(r"[-+<>~]? ?[\d.,]+ ?([a-z]{1,7}\.?|[%?+])|=.+|#.+[!?]", re.IGNORECASE)
_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_MISSING_CODES = (-9, -99, -999, -9999)


@dataclass
class Row:
    """A row with something filled in."""

    number: int
    #: Its cells in the tag and id columns.
    names: dict[str, Cell]
    values: dict[str, Cell] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def read_returns(returns: ReturnsTable, survey: Survey) -> tuple[str, list[Row]]:
    """The name of the table, and its rows that are filled in."""
    keys = list(dict.fromkeys(filter(None, ["tag", "id", survey.population.id_column])))
    if isinstance(returns, pd.DataFrame):
        table = table_of(returns, "the returns")
    elif isinstance(returns, str | os.PathLike):
        table = read_table(Path(returns), keys)
    else:
        raise ReturnsError("Give the returns as a DataFrame, or the path of a CSV or xlsx file.")
    table = without_bookkeeping(table, survey.variables)
    names = {name: found for name in keys if (found := match_column(name, table.columns))}
    if not names:
        raise ReturnsError(
            f"No column of {table.source} says which unit a row is for. Head one "
            f"{' or '.join(keys)}. Its columns are: {some(table.columns, 30)}."
        )
    rows = [
        Row(number, {name: table.columns[column][at] for name, column in names.items()})
        for at, number in enumerate(table.row_numbers)
    ]
    for column, variable in _variables(table, survey).items():
        _read_values(table, column, variable, rows, survey)
    if column := match_column("status", table.columns) or "":
        _read_statuses(table.columns[column], rows)
    return table.source, [row for row in rows if row.values or row.faults]


def _variables(table: Table, survey: Survey) -> dict[str, str]:
    """The variable that each column holds, under the spelling that the survey has for it."""
    renamed = {new for old, new in frame_column_names(survey).items() if new != old}
    renamed |= {f"{name}_frame" for name in survey.population.columns}
    columns = [
        name
        for name in table.columns
        if fold(name) not in survey.own_columns and name not in renamed
    ]
    known = [*survey.variables, *survey.method.questions, NOTES]
    variables = {column: match_column(column, known) or column for column in columns}
    strange = [name for name in variables.values() if name not in known]
    for name in survey.measure:
        if name not in variables.values() and (near := near_matches(name, strange, cutoff=0.8)):
            raise ReturnsError(
                f"There is no column {name} in {table.source}, but there is {near[0]}. "
                f"Head it {name} if it is that, and otherwise add an empty column {name}."
            )
    headings = set(map(fold, table.columns))
    if "weight" in headings and "probability" not in headings:
        note("The column weight was left out, as that name is the sampling weight's. Rename it.")
    if "probability" in headings and (old := set(strange) & set(survey.population.columns)):
        note(
            f"The frame has its own {some(sorted(old))}, and {table.source} looks like a copy of "
            "the sample. Make sure that the values recorded from it come from the field."
        )
    return variables


def _read_values(table: Table, column: str, variable: str, rows: list[Row], survey: Survey) -> None:
    words: list[tuple[Row, Cell]] = []
    numbers: list[tuple[Row, Cell]] = []
    for row, cell in zip(rows, table.columns[column], strict=True):
        if cell is None or fold(cell) in NO_VALUE:
            continue
        try:
            number = None if variable == NOTES else table.notation.number(cell)
        except AmbiguousNumberError as error:
            row.faults.append(f"{variable} {error}")
            continue
        if number is None:
            words.append((row, str(cell)))
        elif not math.isfinite(number):
            row.faults.append(f"{variable} is {cell}, which is not a number. Correct it.")
        else:
            numbers.append(
                (row, int(number) if number % 1 == 0 and abs(number) < 2**53 else number)
            )
    if words and _is_numeric(variable, [word for _, word in words], len(numbers), survey):
        for row, word in words:
            row.faults.append(
                f"{variable} is {word!r}, which is not a number. "
                "Write the number alone, or leave the cell empty."
            )
        words = []
    if words and variable in survey.measure and variable not in survey.ledger.variables:
        answers = some(dict.fromkeys(word for _, word in words), 3)
        note(
            f"{variable} is read as an answer in words ({answers}). "
            "If it is meant to be a number, record the numbers or a status with --replace."
        )
    _note_doubts(table, column, numbers)
    for row, value in numbers + words:
        row.values[variable] = value


def _note_doubts(table: Table, column: str, numbers: list[tuple[Row, Cell]]) -> None:
    """Say where a number was read in a way that the team may not have meant."""
    grouped = filter(_GROUPED.fullmatch, map(str, table.columns[column]))
    if numbers and table.notation.with_point == "," and (first := next(grouped, None)):
        note(
            f"{table.source} has decimal commas, so {column} {first} is read as "
            f"{first.replace('.', '')}."
        )
    if coded := [row.number for row, number in numbers if number in _MISSING_CODES]:
        note(
            f"{column} in row {some(coded)} looks like a code for no value, "
            "but is read as a number."
        )


def _is_numeric(variable: str, words: list[Cell], numbers: int, survey: Survey) -> bool:
    """Whether the words in a column are slips among numbers, rather than answers in words."""
    if variable in survey.method.required:
        return True
    if variable in (NOTES, *survey.method.questions):
        return False
    earlier = [entry.value for entry in survey.ledger.entries if entry.variable == variable]
    cells = [*words, *earlier]
    like = sum(not isinstance(cell, str) or bool(_QUANTITY.fullmatch(cell)) for cell in cells)
    return 2 * (numbers + like) >= numbers + len(cells)


def _read_statuses(cells: list[Cell], rows: list[Row]) -> None:
    for row, cell in zip(rows, cells, strict=True):
        if cell is None or fold(cell) in ("pending", *NO_VALUE):
            continue
        if fold(cell) in (*STATUSES, WITHDRAWN):
            row.values["status"] = fold(cell)
        else:
            row.faults.append(
                f"the status {cell!r} is not known. Write observed, inaccessible, refused, "
                "ineligible or withdrawn, or leave it empty."
            )
