"""The cells of a worksheet or text file, before its headings are known.

Rows are numbered from 1, as the user sees them. A cell's position in its row counts from 0.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

#: What a cell holds. None is an empty cell.
Cell = str | int | float | None

#: The byte order mark and the space of zero width, which `str.strip` does not take for spaces.
_INVISIBLE = "\ufeff\u200b"
_MOST_REMEMBERED = 50_000


class Percent(float):
    """A number that its spreadsheet shows as per cent: 0.12 for 12%."""


class Address(NamedTuple):
    """Where a cell is."""

    row_number: int
    position: int


@dataclass(frozen=True)
class Grid:
    """The cells of one worksheet or text file."""

    #: The name of the worksheet or file.
    name: str
    #: The rows that are not empty, by row number. They may differ in length.
    rows: dict[int, list[Cell]]
    #: What separates the cells of a text file. None for a worksheet.
    delimiter: str | None = None
    #: The cells that only continue a merged cell above them.
    merged: frozenset[Address] = frozenset()


def clean(value: object) -> Cell:
    """Turn a value into a cell: a number as it is, other things as trimmed text, empty as None."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if value is None or isinstance(value, int | float):
        return value
    text = str(value).strip().strip(_INVISIBLE)
    return text or None


class _CleanTexts(dict[Hashable, Cell]):
    """A download repeats a few answers a million times. Each is cleaned, and held, only once."""

    def __missing__(self, value: Hashable) -> Cell:
        cell = clean(value)
        # Numbers are not kept, since 1, 1.0 and True would be one key.
        if isinstance(value, str) and len(self) < _MOST_REMEMBERED:
            self[value] = cell
        return cell


def filled_rows(rows: Iterable[Iterable[Hashable]], first_number: int = 1) -> dict[int, list[Cell]]:
    """Clean and number the rows, and leave out the empty ones."""
    clean_once = _CleanTexts().__getitem__
    filled = {}
    for row_number, values in enumerate(rows, first_number):
        cells = list(map(clean_once, values))
        if cells.count(None) < len(cells):
            filled[row_number] = cells
    return filled
