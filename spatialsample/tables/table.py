"""A table with headings, found among the cells of a file or taken from a DataFrame."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.tables.cells import Cell, Grid, clean
from spatialsample.tables.columns import find_column, fold
from spatialsample.tables.files import read_grids
from spatialsample.tables.headings import find_headings, heading_row
from spatialsample.tables.notation import Notation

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
    #: The columns in which a merged cell stands on several rows.
    merged: frozenset[str] = frozenset()
    #: For a column whose heading was taken already, and so has a number after it: that heading.
    repeated: Mapping[str, str] = field(default_factory=dict)

    def having(self, positions: list[int]) -> "Table":
        """Only the rows at these positions."""
        return replace(
            self,
            row_numbers=[self.row_numbers[at] for at in positions],
            columns={name: [own[at] for at in positions] for name, own in self.columns.items()},
        )

    @property
    def notation(self) -> Notation:
        """How this table writes numbers."""
        return Notation(".", None) if self.has_points else self.shown_notation

    @cached_property
    def shown_notation(self) -> Notation:
        """How it does, to judge by its cells alone."""
        columns = (cells for name, cells in self.columns.items() if fold(name) not in _FREE_TEXT)
        cells = chain.from_iterable(cells[:_NOTATION_ROWS] for cells in columns)
        return Notation.of(set(cells), self.delimiter)


def cells_of(values: "pd.Series[Any]") -> list[Cell]:
    """A column as plain values, with None for a blank."""
    if values.dtype.kind in "iuf" and not values.hasnans:
        return list(values.tolist())
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return [None if missing else clean(value) for value, missing in pairs]


def table_of(data: pd.DataFrame, source: str, *, strict: bool = True) -> Table:
    """The cells of a DataFrame. A named index counts as a column."""
    if any(name is not None and name not in data for name in data.index.names):
        data = data.reset_index()
    kept = [(str(name).strip(), own) for name, own in data.items() if own.dtype.name != "geometry"]
    names, repeated = _distinct([name for name, _ in kept], source, strict)
    columns = {name: cells_of(values) for name, (_, values) in zip(names, kept, strict=True)}
    return Table(source, list(range(1, len(data) + 1)), columns, repeated=repeated)


def read_table(
    path: Path, expected: Collection[str], worksheet: str | None = None, encoding: str | None = None
) -> Table:
    """Read a table whose heading row has one of the `expected` names, perhaps under a title."""
    grids = read_grids(path, encoding)
    if worksheet is not None:
        name = find_column(worksheet, [grid.name for grid in grids], path.name, "worksheet")
        grids = [grid for grid in grids if grid.name == name]
    return table_in(chosen_grid(grids, expected, path.name), expected, path.name)


def chosen_grid(grids: list[Grid], expected: Collection[str], source: str) -> Grid:
    if not grids:
        raise InputError(f"{source} is empty. Check that it was saved.")
    if len(headed := [grid for grid in grids if heading_row(grid, expected)]) > 1:
        raise InputError(
            f"{source} has a table on each of the worksheets "
            f"{some(grid.name for grid in headed)}. Save each as a file of its own."
        )
    return (headed or grids)[0]


def table_in(grid: Grid, expected: Collection[str], source: str, *, strict: bool = True) -> Table:
    """Unless `strict`, it lets headings repeat, and leaves out a column that plainly has none."""
    headings, last = find_headings(grid, expected)
    names, repeated = _distinct(headings.values(), source, strict)
    rows = {number: row for number, row in grid.rows.items() if number > last}
    width = max(headings) + 1
    unheaded = [at for at in range(width) if at not in headings]
    strays: dict[int, list[tuple[int, Cell]]] = {}
    for number, row in rows.items():
        for at in chain(unheaded, range(width, len(row))):
            if at < len(row) and row[at] is not None:
                strays.setdefault(at, []).append((number, row[at]))
    for at, cells in sorted(strays.items()):
        # R and pandas write their row labels in the first. In a CSV, cells may have shifted.
        if at > 0 and (strict or grid.delimiter):
            raise InputError(
                f"Column {at + 1} of {source} has no heading, but has {cells[0][1]!r} in row "
                f"{some(number for number, _ in cells)}. Give it a heading, or look for a stray "
                "delimiter there."
            )
        which = f"Column {at + 1}" if at else "The first column"
        note(f"{which} of {source} has no heading, and was left out.")
    named = dict(zip(headings, names, strict=True))
    columns = {
        name: [row[at] if at < len(row) else None for row in rows.values()]
        for at, name in named.items()
    }
    merged = frozenset(named[at] for number, at in grid.merged if number > last and at in named)
    return Table(source, list(rows), columns, grid.delimiter, merged=merged, repeated=repeated)


def _distinct(
    headings: Iterable[str], source: str, strict: bool
) -> tuple[list[str], dict[str, str]]:
    names, repeated, times = [], {}, Counter[str]()
    for heading in headings:
        times[same := fold(heading) if strict else heading] += 1
        names.append(heading if times[same] == 1 else f"{heading} ({times[same]})")
        if times[same] > 1:
            repeated[names[-1]] = heading
    if strict and repeated:
        raise repeat_error(repeated.values(), source)
    return names, repeated


def repeat_error(headings: Iterable[str], source: str) -> InputError:
    names = some(dict.fromkeys(map(fold, headings)))
    return InputError(f"More than one column of {source} is headed {names}. Rename or remove one.")
