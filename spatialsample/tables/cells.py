"""The cells of a table, as a file has them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

Cell = str | int | float | None


class Percent(float):
    """A number that its spreadsheet shows as per cent: 0.12 for 12%."""


@dataclass(frozen=True)
class Grid:
    """The rows of one worksheet or text file that are not empty, by row number."""

    name: str
    rows: dict[int, list[Cell]]
    delimiter: str | None = None
    #: The (row number, position) of each cell that only continues a merged cell above it.
    merged: frozenset[tuple[int, int]] = frozenset()


def clean(value: object) -> Cell:
    """A number as it is, anything else as trimmed text, and an empty cell as None."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if value is None or isinstance(value, int | float):
        return value
    return str(value).strip().strip("\ufeff\u200b") or None


def filled(rows: Iterable[Iterable[object]], start: int = 1) -> dict[int, list[Cell]]:
    cleaned = enumerate(([clean(value) for value in row] for row in rows), start)
    return {number: row for number, row in cleaned if row.count(None) < len(row)}
