"""A layer of points from a table with coordinates."""

from __future__ import annotations

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError, count, some
from spatialsample.tables.columns import find_column, fold, match_column
from spatialsample.tables.keys import key
from spatialsample.tables.notation import NO_VALUE, AmbiguousNumberError
from spatialsample.tables.table import Table

X_NAMES = ("lon", "longitude", "long", "lng", "x", "easting")
_Y_NAMES = ("lat", "latitude", "y", "northing")
_TOTALS = ("total", "totals", "grand total")

# A leading zero, or more digits than a float holds, marks a code rather than a quantity.
_CODE = re.compile(r"0\d+|\d{16,}")
_PLAIN_INTEGER = re.compile(r"(0|-?[1-9]\d{0,14})(\.0+)?")


def as_points(
    table: Table, *, id: str | None, x: str | None, y: str | None, allow_blanks: bool
) -> gpd.GeoDataFrame:
    """One point for each row, with no CRS. Columns of numbers become numeric."""
    x, y = _axis(table, x, X_NAMES, "--x"), _axis(table, y, _Y_NAMES, "--y")
    if fold(x) in ("lat", "latitude") and fold(y) in X_NAMES:
        raise InputError(f"--x is the longitude, so {x} and {y} are swapped. Give --x {y} --y {x}.")
    id = match_column(id, table.columns) if id else None
    axes = {name: _coordinates(table, name, allow_blanks) for name in (x, y)}
    if any(fold(cells[-1]) in _TOTALS for cells in table.columns.values() if cells):
        raise InputError(
            f"Row {table.row_numbers[-1]} of {table.source} is a total, not a unit. Remove it."
        )
    columns = {
        name: axes[name]
        if name in axes
        else _ids(table, name)
        if name == id
        else _typed(table, name)
        for name in table.columns
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(axes[x], axes[y]))


def _axis(table: Table, given: str | None, usual: tuple[str, ...], option: str) -> str:
    if given:
        return find_column(given, table.columns, table.source)
    found = [name for each in usual if (name := match_column(each, table.columns))]
    if len(found) != 1:
        raise InputError(
            f"It is not clear which column of {table.source} is {option}. Name the coordinates "
            f"with --x (longitude or easting) and --y, among: {some(table.columns, 30)}."
        )
    return found[0]


def _numbers(table: Table, name: str) -> FloatArray:
    """A column's numbers, with NaN wherever a cell holds none."""
    cells = table.columns[name]
    numbers = np.full(len(cells), np.nan)
    if table.notation.with_point == ".":
        numbers[:] = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce")
    for at in np.flatnonzero(np.isnan(numbers)):
        try:
            numbers[at] = table.notation.number(cells[at])
        except AmbiguousNumberError as error:
            row = table.row_numbers[at]
            raise InputError(f"In row {row} of {table.source}, {name} {error}") from error
    return numbers


def _coordinates(table: Table, name: str, allow_blanks: bool) -> FloatArray:
    numbers = _numbers(table, name)
    cells, unread = table.columns[name], np.flatnonzero(~np.isfinite(numbers)).tolist()
    excused = ("none", *NO_VALUE) if allow_blanks else ()
    if bad := [table.row_numbers[at] for at in unread if fold(cells[at]) not in excused]:
        raise InputError(
            f"{name} is blank or not a number in {count(len(bad), 'row')} of {table.source} "
            f"({some(bad)}). Give every unit its coordinates, as decimal numbers, "
            "or leave out those that are blank with --drop-empty."
        )
    return numbers


def _ids(table: Table, name: str) -> pd.Series[Any]:
    text = _text(table, name)
    if all(isinstance(code, str) and _PLAIN_INTEGER.fullmatch(code) for code in text.tolist()):
        return pd.to_numeric(text)
    return text


def _typed(table: Table, name: str) -> pd.Series[Any]:
    text = _text(table, name)
    filled = (text.notna() & ~text.str.lower().isin(NO_VALUE)).to_numpy()
    # Looking at the first digits spares a long column of names the parser.
    if not text[filled].str.match(r"[-+−.,]*\d").all() or text.str.fullmatch(_CODE.pattern).any():
        return text
    numbers = pd.Series(_numbers(table, name))
    if numbers[filled].isna().any():
        return text
    return numbers.astype(np.int64) if (numbers % 1 == 0).all() else numbers


def _text(table: Table, name: str) -> pd.Series[Any]:
    cells = table.columns[name]
    return pd.Series([None if cell is None else key(cell) for cell in cells], dtype="string")
