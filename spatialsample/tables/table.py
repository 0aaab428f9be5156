"""A table with headings, found among the cells of a file or taken from a DataFrame."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from spatialsample.errors import InputError, note, some
from spatialsample.tables.cells import Cell, Grid, clean, read_grids
from spatialsample.tables.columns import find_column, fold
from spatialsample.tables.notation import Notation

_TITLE_ROWS = 30
_NOTATION_ROWS = 2000
#: In these columns "3,4" says nothing about how numbers are written.
_FREE_TEXT = ("notes", "note", "remarks", "remark", "comments", "comment", "title", "name")


@dataclass(frozen=True)
class Table:
    """Columns of cells, with the row numbers that the user sees."""

    source: str
    row_numbers: list[int]
    columns: dict[str, list[Cell]]
    delimiter: str | None = None
    #: Whether the program that wrote it is known to use the decimal point.
    has_points: bool = False

    @cached_property
    def notation(self) -> Notation:
        """How this table writes numbers."""
        if self.has_points:
            return Notation(".", None)
        columns = (cells for name, cells in self.columns.items() if fold(name) not in _FREE_TEXT)
        cells = chain.from_iterable(cells[:_NOTATION_ROWS] for cells in columns)
        return Notation.of(set(cells), self.delimiter)


def cells_of(values: "pd.Series[Any]") -> list[Cell]:
    """A column as plain values, with None for a blank."""
    if values.dtype.kind in "iuf" and not values.hasnans:
        return list(values.tolist())
    pairs = zip(values.tolist(), values.isna(), strict=True)
    return [None if missing else clean(value) for value, missing in pairs]


def table_of(data: pd.DataFrame, source: str) -> Table:
    """The cells of a DataFrame. A named index counts as a column."""
    if any(name is not None and name not in data for name in data.index.names):
        data = data.reset_index()
    _refuse_repeats([str(name) for name in data], source)
    columns = {
        str(name).strip(): cells_of(values)
        for name, values in data.items()
        if values.dtype.name != "geometry"
    }
    return Table(source, list(range(1, len(data) + 1)), columns)


def read_table(
    path: Path, expected: Collection[str], worksheet: str | None = None, encoding: str | None = None
) -> Table:
    """Read a table whose heading row has one of the `expected` names, perhaps under a title."""
    grids = [grid for grid in read_grids(path, encoding) if grid.rows]
    if worksheet is not None:
        name = find_column(worksheet, [grid.name for grid in grids], path.name, "worksheet")
        grids = [grid for grid in grids if grid.name == name]
    if not grids:
        raise InputError(f"{path.name} is empty. Check that it was saved.")
    headed = [(grid, row) for grid in grids if (row := _heading_row(grid, expected))]
    if len(headed) > 1:
        raise InputError(
            f"{path.name} has a table on each of the worksheets "
            f"{some(grid.name for grid, _ in headed)}. Save each as a file of its own."
        )
    grid, heading = headed[0] if headed else (grids[0], _widest_row(grids[0]))
    return _below(grid, heading, path.name)


def _heading_row(grid: Grid, expected: Collection[str]) -> int | None:
    wanted = set(map(fold, expected))
    top = islice(grid.rows.items(), _TITLE_ROWS)
    return next((number for number, row in top if wanted.intersection(map(fold, row))), None)


def _widest_row(grid: Grid) -> int:
    top = islice(grid.rows, _TITLE_ROWS)
    return max(top, key=lambda number: sum(cell is not None for cell in grid.rows[number]))


def _below(grid: Grid, heading: int, source: str) -> Table:
    names = {at: str(cell) for at, cell in enumerate(grid.rows[heading]) if cell is not None}
    _refuse_repeats(names.values(), source)
    rows = {number: row for number, row in grid.rows.items() if number > heading}
    columns = {}
    for at in range(max(map(len, [grid.rows[heading], *rows.values()]))):
        cells = [row[at] if at < len(row) else None for row in rows.values()]
        if at in names:
            columns[names[at]] = cells
        elif stray := [n for n, cell in zip(rows, cells, strict=True) if cell is not None]:
            if at > 0:
                raise InputError(
                    f"Column {at + 1} of {source} has no heading, but has a value in row "
                    f"{some(stray)}. Give it a heading, or look for a stray delimiter there."
                )
            # R and pandas write their row labels so.
            note(f"The first column of {source} has no heading, and was left out.")
    return Table(source, list(rows), columns, grid.delimiter)


def _refuse_repeats(names: Collection[str], source: str) -> None:
    if repeated := [name for name, times in Counter(map(fold, names)).items() if times > 1]:
        raise InputError(
            f"More than one column of {source} is headed {some(repeated)}. Rename or remove one."
        )
