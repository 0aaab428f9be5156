"""Neighbours that the user lists."""

from pathlib import Path

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.errors import InputError
from spatialsample.frame.population import Population
from spatialsample.graph.rule import Pairs
from spatialsample.graph.search import Search
from spatialsample.messages.phrases import some
from spatialsample.tables.cells import Cell
from spatialsample.tables.files import read_grids


class ListedSearch(Search):
    """A pair counts in both directions. A unit in no pair is isolated."""

    def __init__(self, population: Population, edges: str | Pairs) -> None:
        super().__init__(len(population))
        if isinstance(edges, str):
            ends = _read_pairs(Path(edges), population)
        else:
            ends = population.rows(code for pair in edges for code in pair).reshape(-1, 2)
        ends = ends[ends[:, 0] != ends[:, 1]]
        a, b = np.vstack([ends, ends[:, ::-1]]).T
        from scipy.sparse import csr_array

        self._matrix = csr_array((np.ones(len(a), dtype=bool), (a, b)), shape=(self.size,) * 2)

    def around(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        asked, found = self._matrix[rows].nonzero()
        return asked.astype(np.int64), found.astype(np.int64)


def _read_pairs(path: Path, population: Population) -> IntArray:
    """The first two columns, below any title and headings."""
    lines = next((grid.rows for grid in read_grids(path)), {})
    pairs: list[list[int | None]] = []
    bad: list[str] = []
    for number, line in lines.items():
        cells = [*line, None][:2]
        pair = [_row(cell, population) for cell in cells]
        if None not in pair:
            pairs.append(pair)
        elif pairs or bad or pair != [None, None] or all(map(_is_digits, cells)):
            bad.append(f"{number} ({', '.join(str(cell or 'blank') for cell in cells)})")
    if bad or not pairs:
        fault = f"row {some(bad)} is not" if bad else "no row is"
        raise InputError(
            f"In {path.name}, {fault} a pair of ids from {population.source}. Put one pair on each "
            f"row, in the first two columns, with ids such as {some(population.ids[:2])}."
        )
    return np.array(pairs, dtype=np.int64)


def _row(cell: Cell, population: Population) -> int | None:
    row = None if cell is None else population.row(cell)
    # A spreadsheet may have made 18.0 of 18.
    return population.row(str(cell)[:-2]) if row is None and str(cell).endswith(".0") else row


def _is_digits(cell: Cell) -> bool:
    return str(cell).isdigit()
