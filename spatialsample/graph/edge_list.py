"""Neighbours that the user lists as pairs of ids, in a file or in Python."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.errors import InputError
from spatialsample.frame.population import Population
from spatialsample.graph.rule import Pairs
from spatialsample.graph.search import Matches, Search
from spatialsample.messages.phrases import some
from spatialsample.tables.cells import Cell, Grid
from spatialsample.tables.files import read_grids
from spatialsample.tables.matching import Match


class ListedSearch(Search):
    """Looks neighbours up in an edge list, which is given as a file's path or as pairs of ids.

    A pair counts in both directions. A unit that is in no pair is isolated.
    """

    def __init__(self, population: Population, edges: str | Pairs) -> None:
        from scipy.sparse import csr_array

        super().__init__(len(population))
        if isinstance(edges, str):
            pairs = _read_pairs(Path(edges), population)
        else:
            ids = (unit_id for pair in edges for unit_id in pair)
            pairs = population.rows(ids).reshape(-1, 2)

        # No unit is its own neighbour.
        first, second = pairs[pairs[:, 0] != pairs[:, 1]].T
        rows = np.concatenate([first, second])
        columns = np.concatenate([second, first])
        entries = np.ones(len(rows), dtype=bool)
        self._matrix = csr_array((entries, (rows, columns)), shape=(self.size, self.size))

    def around(self, rows: IntArray) -> Matches:
        queries, neighbours = self._matrix[rows].nonzero()
        return Matches(queries.astype(np.int64), neighbours.astype(np.int64))


def _read_pairs(path: Path, population: Population) -> IntArray:
    """Read the ids in a file's first two columns, below any title and headings.

    The result has a row for each pair, which holds the two units' rows in the frame.
    """
    sheets = Match(tuple(read_grids(path))).settled_by(lambda grid: _has_pair(grid, population))
    if sheets.is_several:
        raise InputError(
            f"The pairs of {path.name} may be on any of the worksheets "
            f"{some(grid.name for grid in sheets.fits)}. Save them as a file of their own."
        )
    lines = sheets.one.rows if sheets.one else {}
    pairs: list[list[int | None]] = []
    bad_lines: list[str] = []
    for line_number, line in lines.items():
        # A line with one cell gets a blank second one.
        cells = [*line, None][:2]
        rows = [_row_of_id(cell, population) for cell in cells]
        if None not in rows:
            pairs.append(rows)
            continue
        is_above_data = not pairs and not bad_lines
        if is_above_data and _could_be_heading(cells, rows):
            continue
        shown_cells = ", ".join(str(cell or "blank") for cell in cells)
        bad_lines.append(f"{line_number} ({shown_cells})")

    if bad_lines or not pairs:
        fault = f"row {some(bad_lines)} is not" if bad_lines else "no row is"
        raise InputError(
            f"In {path.name}, {fault} a pair of ids from {population.source}. Put one pair on each "
            f"row, in the first two columns, with ids such as {some(population.ids[:2])}."
        )
    return np.array(pairs, dtype=np.int64)


def _has_pair(grid: Grid, population: Population) -> bool:
    """Whether any row begins with two ids."""
    for line in grid.rows.values():
        rows = [_row_of_id(cell, population) for cell in [*line, None][:2]]
        if None not in rows:
            return True
    return False


def _could_be_heading(cells: Sequence[Cell], rows: list[int | None]) -> bool:
    """A heading names no unit. Nor is it two numbers, which are more likely two wrong ids."""
    names_no_unit = rows == [None, None]
    are_numbers = all(str(cell).isdigit() for cell in cells)
    return names_no_unit and not are_numbers


def _row_of_id(cell: Cell, population: Population) -> int | None:
    """The frame's row for the id in a cell, or None if no unit has that id."""
    if cell is None:
        return None
    row = population.row(cell)
    if row is None and str(cell).endswith(".0"):
        # A spreadsheet may have made 18.0 of 18.
        return population.row(str(cell).removesuffix(".0"))
    return row
