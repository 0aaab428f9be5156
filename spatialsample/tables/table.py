"""A table of named columns, read from a file or taken from a DataFrame."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some, unique
from spatialsample.tables.cells import Cell, Grid, clean
from spatialsample.tables.columns import find_column
from spatialsample.tables.files import read_grids
from spatialsample.tables.headings import find_headings, heading_row
from spatialsample.tables.keys import fold
from spatialsample.tables.matching import Match
from spatialsample.tables.notation import Notation, is_number

#: How many rows are looked at to learn the decimal mark.
_NOTATION_ROWS = 2000
#: In these columns "3,4" says nothing about how numbers are written.
_FREE_TEXT = ("notes", "note", "remarks", "remark", "comments", "comment", "title", "name")
_SAVE_APART = "Save each as a file of its own."


@dataclass(frozen=True)
class Table:
    """Columns of cells, with the row numbers that the user sees."""

    #: What messages call it.
    source: str
    row_numbers: list[int]
    columns: dict[str, list[Cell]]
    #: What separated the cells, if it came from a text file.
    delimiter: str | None = None
    #: Whether the program that wrote it is known to use the decimal point.
    has_points: bool = False
    #: The columns in which a merged cell stands on several rows.
    merged: frozenset[str] = frozenset()
    #: The columns that repeat an earlier heading, each with that heading: {"age (2)": "age"}.
    repeated: Mapping[str, str] = field(default_factory=dict)
    #: The table as its file has it, before any column was taken out or renamed.
    as_read: "Table | None" = field(default=None, repr=False, compare=False)

    def having(self, positions: list[int]) -> "Table":
        """The table with only the rows at these positions, which count from 0."""
        if positions == list(range(len(self.row_numbers))):
            return self
        row_numbers = [self.row_numbers[position] for position in positions]
        columns = {}
        for name, cells in self.columns.items():
            columns[name] = [cells[position] for position in positions]
        return replace(self, row_numbers=row_numbers, columns=columns)

    def columns_as_read(self) -> list[list[Cell]]:
        """The cells of these rows in every column of the file, but for those of free text."""
        whole = self.as_read or self
        row_numbers = set(self.row_numbers)
        positions = [
            position for position, number in enumerate(whole.row_numbers) if number in row_numbers
        ]
        columns = whole.having(positions).columns
        return [cells for name, cells in columns.items() if fold(name) not in _FREE_TEXT]

    @cached_property
    def notation(self) -> Notation:
        """How to read this table's numbers."""
        if self.has_points:
            return Notation(with_point=".", with_comma=None)
        distinct_cells: set[Cell] = set()
        for name, cells in self.columns.items():
            if fold(name) not in _FREE_TEXT:
                distinct_cells.update(cells[:_NOTATION_ROWS])
        return Notation.of(distinct_cells, self.delimiter)


def cells_of(values: "pd.Series[Any]") -> list[Cell]:
    """A pandas column as plain values, with None for a blank."""
    is_numeric = values.dtype.kind in "iuf"
    if is_numeric:
        cells = values.to_numpy(dtype=object, copy=True)
        cells[values.isna().to_numpy()] = None
        return list(cells.tolist())
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return [None if is_missing else clean(value) for value, is_missing in pairs]


def table_of(data: pd.DataFrame, source: str, *, strict: bool = True) -> Table:
    """Make a table of a DataFrame, without its geometry. A named index counts as a column.

    If `strict`, a repeated heading is refused.
    """
    if any(name is not None and name not in data for name in data.index.names):
        data = data.reset_index()
    headings = []
    cells_by_column = []
    for heading, values in data.items():
        if values.dtype.name != "geometry":
            headings.append(str(heading).strip())
            cells_by_column.append(cells_of(values))
    names, repeated = _distinct_names(headings, source, strict)
    columns = dict(zip(names, cells_by_column, strict=True))
    row_numbers = list(range(1, len(data) + 1))
    return Table(source, row_numbers, columns, repeated=repeated)


def read_table(
    path: Path,
    expected: Collection[str],
    worksheet: str | None = None,
    encoding: str | None = None,
    how_to_choose: str = _SAVE_APART,
) -> Table:
    """Read a table whose heading row has one of the `expected` names, perhaps under a title.

    `how_to_choose` is the remedy if several worksheets may hold it.
    """
    grids = read_grids(path, encoding, expected)
    if worksheet is not None:
        worksheets = [grid.name for grid in grids]
        chosen_name = find_column(worksheet, worksheets, path.name, "worksheet")
        grids = [grid for grid in grids if grid.name == chosen_name]
    grid = chosen_grid(grids, expected, path.name, how_to_choose)
    return table_in(grid, expected, path.name)


def chosen_grid(
    grids: list[Grid], expected: Collection[str], source: str, how_to_choose: str = _SAVE_APART
) -> Grid:
    """The one worksheet that has an `expected` heading, or else the one that has a table."""
    if not grids:
        raise InputError(f"{source} is empty. Check that it was saved.")
    match = Match.among(grids, lambda grid: heading_row(grid, expected) is not None)
    if not match:
        match = Match(tuple(grids)).settled_by(_has_rows_and_columns)
    if match.one is None:
        raise InputError(
            f"{source} has a table on each of the worksheets "
            f"{some(grid.name for grid in match.fits)}. {how_to_choose}"
        )
    return match.one


def _has_rows_and_columns(grid: Grid) -> bool:
    """Whether it has more than a title, or lines of remarks."""
    rows_of_several_cells = [row for row in grid.rows.values() if len(row) - row.count(None) > 1]
    return len(rows_of_several_cells) > 1


def table_in(grid: Grid, expected: Collection[str], source: str, *, strict: bool = True) -> Table:
    """Find the headings in a grid, and make a table of the rows below them.

    If `strict`, a repeated heading is refused, and so is a column of values with no heading.
    Otherwise repeats are numbered, and such a column of a worksheet is left out with a note.
    """
    headings = find_headings(grid, expected)
    names, repeated = _distinct_names(headings.by_position.values(), source, strict)
    name_by_position = dict(zip(headings.by_position, names, strict=True))
    rows = {number: row for number, row in grid.rows.items() if number > headings.last_row}
    rows = _without_repeated_headings(rows, grid.rows.get(headings.last_row, []), source)

    # In a CSV, a value with no heading may mean that the row's cells have shifted.
    may_leave_out = not strict and not grid.delimiter
    _check_unheaded_columns(rows, name_by_position.keys(), source, may_leave_out)

    cells_by_position = dict(enumerate(zip_longest(*rows.values())))
    blanks = [None] * len(rows)
    columns = {}
    for position, name in name_by_position.items():
        columns[name] = list(cells_by_position.get(position, blanks))
    merged = frozenset(
        name_by_position[address.position]
        for address in grid.merged
        if address.row_number > headings.last_row and address.position in name_by_position
    )
    table = Table(source, list(rows), columns, grid.delimiter, merged=merged, repeated=repeated)
    return replace(table, columns=dict(columns), as_read=table)


def _without_repeated_headings(
    rows: dict[int, list[Cell]], headings: list[Cell], source: str
) -> dict[int, list[Cell]]:
    """The rows, but for those that have the headings again, as on each page of a printed list."""
    are_words = len(headings) > 1 and not any(map(is_number, headings))
    repeats = [number for number, row in rows.items() if row == headings]
    if not (are_words and repeats):
        return rows
    note(f"Row {some(repeats)} of {source} has the headings again, and was left out.")
    return {number: row for number, row in rows.items() if row != headings}


def _check_unheaded_columns(
    rows: Mapping[int, list[Cell]], headed: Collection[int], source: str, may_leave_out: bool
) -> None:
    """Refuse each column that has values and no heading, or note that it is left out."""
    for position, row_numbers in sorted(_rows_with_unheaded_values(rows, headed).items()):
        if position == 0:
            # R and pandas write their row labels there.
            note(f"The first column of {source} has no heading, and was left out.")
        elif may_leave_out:
            note(f"Column {position + 1} of {source} has no heading, and was left out.")
        else:
            first_value = rows[row_numbers[0]][position]
            raise InputError(
                f"Column {position + 1} of {source} has no heading, but has {first_value!r} in row "
                f"{some(row_numbers)}. Give it a heading, or look for a stray delimiter there."
            )


def _rows_with_unheaded_values(
    rows: Mapping[int, list[Cell]], headed: Collection[int]
) -> dict[int, list[int]]:
    """For each position that is not `headed`, the numbers of the rows with a value there."""
    width = max(headed) + 1
    gaps = [position for position in range(width) if position not in headed]
    row_numbers: dict[int, list[int]] = {}
    for row_number, row in rows.items():
        past_the_headings = range(width, len(row))
        for position in chain(gaps, past_the_headings):
            if position < len(row) and row[position] is not None:
                row_numbers.setdefault(position, []).append(row_number)
    return row_numbers


class _ColumnNames(NamedTuple):
    #: A name for each heading, in order.
    names: list[str]
    #: As in `Table.repeated`.
    repeated: dict[str, str]


def _distinct_names(headings: Iterable[str], source: str, strict: bool) -> _ColumnNames:
    """Number the repeats of a heading: "age", "age (2)".

    If `strict`, repeats are refused instead, and "Age" counts as a repeat of "age".
    """
    names = []
    repeated = {}
    occurrences = Counter[str]()
    for heading in headings:
        compared = fold(heading) if strict else heading
        occurrences[compared] += 1
        name = heading
        if occurrences[compared] > 1:
            name = f"{heading} ({occurrences[compared]})"
            repeated[name] = heading
        names.append(name)
    if strict and repeated:
        raise repeat_error(repeated.values(), source)
    return _ColumnNames(names, repeated)


def repeat_error(headings: Iterable[str], source: str) -> InputError:
    """The error for headings that stand over more than one column."""
    names = some(unique(fold(heading) for heading in headings))
    return InputError(f"More than one column of {source} is headed {names}. Rename or remove one.")
