"""Finding a table's headings: under a title, on two rows, or above a row of HXL tags."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import islice

from spatialsample.tables.cells import Cell, Grid
from spatialsample.tables.columns import fold

_TITLE_ROWS = 30
_HXL_TAG = re.compile(r"#[a-z]\w*( ?\+[a-z]\w*)*", re.IGNORECASE)


def heading_row(grid: Grid, expected: Collection[str]) -> int | None:
    """The first row that has one of these names."""
    wanted = set(map(fold, expected))
    top = islice(grid.rows.items(), _TITLE_ROWS)
    return next((number for number, row in top if wanted.intersection(map(fold, row))), None)


def find_headings(grid: Grid, expected: Collection[str]) -> tuple[dict[int, str], int]:
    """The headings by position, and the number of the last row before the data."""
    last = heading_row(grid, expected) or max(
        islice(grid.rows, _TITLE_ROWS), key=lambda number: len(_named(grid, number))
    )
    last += _continues(grid, last)
    headings, above, below = (_named(grid, last + step) for step in (0, -1, 1))
    # A title has one cell, and the upper of two rows of headings has several.
    if len(above) > 1:
        times = Counter(map(fold, headings.values()))
        for at, name in headings.items():
            if times[fold(name)] > 1 and (left := [each for each in above if each <= at]):
                headings[at] = f"{above[max(left)]} {name}"
        data = {at for step in range(1, _TITLE_ROWS) for at in _named(grid, last + step)}
        headings = dict(sorted(({at: above[at] for at in data & set(above)} | headings).items()))
    tagged = bool(below) and all(map(_HXL_TAG.fullmatch, below.values()))
    return headings, last + tagged


def _named(grid: Grid, number: int) -> dict[int, str]:
    cells: list[Cell] = grid.rows.get(number, [])
    return {at: str(cell) for at, cell in enumerate(cells) if cell is not None}


def _continues(grid: Grid, number: int) -> bool:
    """Whether the next row has more headings: words, and some of them where this has none."""
    upper, lower = _named(grid, number), _named(grid, number + 1)
    if any(row == number + 1 for row, _ in grid.merged):
        return True
    words = all(re.search(r"[^\W\d]", text) for text in lower.values())
    return words and min(upper) not in lower and any(at > min(upper) for at in lower.keys() - upper)
