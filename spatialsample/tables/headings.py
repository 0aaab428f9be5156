"""Finding a table's headings among its cells.

They need not be in the first row. They may stand under a title, take up two rows, or have a row
of HXL tags (the Humanitarian Exchange Language, as in ``#adm1+name``) between them and the data.
"""

import re
from collections import Counter
from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

from spatialsample.tables.cells import Grid
from spatialsample.tables.keys import fold

#: How many rows are searched for the headings, and below them for data.
_ROWS_SEARCHED = 30
#: The most cells of a caption above the headings.
_CAPTION_CELLS = 2
#: Fewer cells than this may count from 1 by chance.
_FEWEST_NUMBERED_COLUMNS = 3
_HXL_TAG = re.compile(r"#[a-z]\w*( ?\+[a-z]\w*)*", re.IGNORECASE)
_LETTER = re.compile(r"[^\W\d]")


class Headings(NamedTuple):
    """The headings of a grid, and where its data begin."""

    #: The heading of each column that has one, by the column's position.
    by_position: dict[int, str]
    #: The number of the last row before the data.
    last_row: int


def heading_row(grid: Grid, expected: Collection[str]) -> int | None:
    """The number of the row with one of the `expected` names, if one is near the top.

    A caption above the headings, such as "Stratum, North", may have such a name too. A row below
    them is data, whatever it has.
    """
    expected_names = {fold(name) for name in expected}
    candidates = [
        row_number
        for row_number, row in islice(grid.rows.items(), _ROWS_SEARCHED)
        if any(fold(cell) in expected_names for cell in row)
    ]
    headings = (number for number in candidates if not _is_caption(grid, number, candidates))
    return next(headings, None)


def _is_caption(grid: Grid, row_number: int, candidates: list[int]) -> bool:
    """Whether a row is a label and its value, above a candidate that is more like headings."""
    if len(_texts_in_row(grid, row_number)) > _CAPTION_CELLS:
        return False
    for later in candidates:
        texts = _texts_in_row(grid, later).values()
        are_headings = len(texts) > _CAPTION_CELLS and all(map(_LETTER.search, texts))
        if later > row_number and are_headings:
            return True
    return False


def find_headings(grid: Grid, expected: Collection[str]) -> Headings:
    """Find the headings: in the row with an `expected` name, or else in the fullest top row."""
    row_number = heading_row(grid, expected)
    if row_number is None:
        row_number = _fullest_top_row(grid)
    if _next_row_has_headings(grid, row_number):
        row_number += 1

    headings = _texts_in_row(grid, row_number)
    upper = _texts_in_row(grid, row_number - 1)
    # A title has one cell, and the upper of two rows of headings has several.
    if len(upper) > 1:
        headings = _with_group_names(headings, upper)
        # A column of data with no lower heading goes by its upper one.
        for position in _positions_with_data(grid, below=row_number):
            if position in upper:
                headings.setdefault(position, upper[position])
        headings = dict(sorted(headings.items()))

    if _has_hxl_tags(grid, row_number + 1) or _numbers_the_columns(grid, row_number + 1):
        return Headings(headings, last_row=row_number + 1)
    return Headings(headings, last_row=row_number)


def _texts_in_row(grid: Grid, row_number: int) -> dict[int, str]:
    """The filled cells of a row as text, by position."""
    cells = grid.rows.get(row_number, [])
    return {position: str(cell) for position, cell in enumerate(cells) if cell is not None}


def _fullest_top_row(grid: Grid) -> int:
    top_rows = islice(grid.rows, _ROWS_SEARCHED)
    return max(top_rows, key=lambda row_number: len(_texts_in_row(grid, row_number)))


def _next_row_has_headings(grid: Grid, row_number: int) -> bool:
    """Whether the headings of this row continue in the next.

    They do if a merged cell reaches into the next row. They also do if that row has only words,
    leaves the first column empty, and fills a later column that this row leaves empty.
    """
    if any(address.row_number == row_number + 1 for address in grid.merged):
        return True
    upper = _texts_in_row(grid, row_number)
    lower = _texts_in_row(grid, row_number + 1)
    if not all(_LETTER.search(text) for text in lower.values()):
        return False
    first_column = min(upper)
    if first_column in lower:
        return False
    return any(position > first_column and position not in upper for position in lower)


def _with_group_names(lower: dict[int, str], upper: dict[int, str]) -> dict[int, str]:
    """Tell repeated headings apart by the upper heading that stands over them or to their left.

    >>> _with_group_names({0: "Male", 1: "Female", 2: "Male"}, {0: "Cattle", 2: "Goats"})
    {0: 'Cattle Male', 1: 'Female', 2: 'Goats Male'}
    """
    occurrences = Counter(fold(heading) for heading in lower.values())
    headings = dict(lower)
    for position, heading in lower.items():
        if occurrences[fold(heading)] == 1:
            continue
        group_starts = [start for start in upper if start <= position]
        if group_starts:
            group_name = upper[max(group_starts)]
            headings[position] = f"{group_name} {heading}"
    return headings


def _positions_with_data(grid: Grid, below: int) -> set[int]:
    """The columns that have a filled cell in the first rows below the row of this number."""
    positions: set[int] = set()
    for row_number in range(below + 1, below + _ROWS_SEARCHED):
        positions.update(_texts_in_row(grid, row_number))
    return positions


def _has_hxl_tags(grid: Grid, row_number: int) -> bool:
    texts = _texts_in_row(grid, row_number).values()
    return len(texts) > 0 and all(_HXL_TAG.fullmatch(text) for text in texts)


def _numbers_the_columns(grid: Grid, row_number: int) -> bool:
    """Whether a row is 1, 2, 3 and so on, as under the headings of a census table.

    A row of data may be that too, but not if a column has only words below it.
    """
    texts = _texts_in_row(grid, row_number)
    # A spreadsheet reads (1) as minus one.
    numbers = [text.strip("()-").removesuffix(".0") for text in texts.values()]
    counting = [str(number) for number in range(1, len(numbers) + 1)]
    if len(numbers) < _FEWEST_NUMBERED_COLUMNS or numbers != counting:
        return False
    later_rows = range(row_number + 1, row_number + _ROWS_SEARCHED)
    rows_below = [_texts_in_row(grid, number) for number in later_rows]
    for position in texts:
        column = [row[position] for row in rows_below if position in row]
        if len(column) > 1 and all(map(_LETTER.search, column)):
            return True
    return False
