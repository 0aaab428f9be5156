"""Deciding whether a column of a table holds numbers or text, and converting it."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.tables.keys import key
from spatialsample.tables.notation import NO_VALUE, AmbiguousNumberError
from spatialsample.tables.table import Table

#: A leading zero, or more digits than a float holds, marks a code rather than a quantity.
_CODE = r"0\d+|\d{16,}"
_START_OF_A_NUMBER = r"[-+−.,]*\d"
#: A whole number that loses nothing by being converted.
_PLAIN_INTEGER = re.compile(r"(0|-?[1-9]\d{0,14})(\.0+)?")


def as_numbers(table: Table, name: str) -> FloatArray:
    """The numbers in a column, with NaN wherever a cell holds none."""
    cells = table.columns[name]
    notation = table.notation
    numbers = np.full(len(cells), np.nan)
    if notation.with_point == ".":
        # pandas reads the plain ones quickly, and leaves only the rest for the loop below.
        numbers[:] = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce")
    for position in np.flatnonzero(np.isnan(numbers)):
        try:
            number = notation.number(cells[position])
        except AmbiguousNumberError as error:
            row_number = table.row_numbers[position]
            raise InputError(f"In row {row_number} of {table.source}, {name} {error}") from error
        if number is not None:
            numbers[position] = number
    return numbers


def as_ids(table: Table, name: str) -> pd.Series[Any]:
    """A column of ids: numbers if all are plain integers, and otherwise text as it was typed."""
    texts = _as_text(table, name)
    if all(isinstance(text, str) and _PLAIN_INTEGER.fullmatch(text) for text in texts.tolist()):
        return pd.to_numeric(texts)
    return texts


def as_numbers_or_text(table: Table, name: str) -> pd.Series[Any]:
    """A column as numbers if every filled cell is a quantity, and otherwise as text."""
    texts = _as_text(table, name)
    is_filled = (texts.notna() & ~texts.str.lower().isin(NO_VALUE)).to_numpy()
    # Looking at the first digits spares a long column of names the parser.
    if not texts[is_filled].str.match(_START_OF_A_NUMBER).all():
        return texts
    if texts.str.fullmatch(_CODE).any():
        return texts

    numbers = pd.Series(as_numbers(table, name))
    if numbers[is_filled].isna().any():
        return texts
    if (numbers % 1 == 0).all():
        return numbers.astype(np.int64)
    return numbers


def _as_text(table: Table, name: str) -> pd.Series[Any]:
    cells = table.columns[name]
    return pd.Series([None if cell is None else key(cell) for cell in cells], dtype="string")
