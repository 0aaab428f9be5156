"""A layer from a table with coordinates, or with geometry as WKT."""

from __future__ import annotations

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.degrees import angle
from spatialsample.messages.phrases import count, some
from spatialsample.tables.columns import find_column, fold, match_column
from spatialsample.tables.keys import key
from spatialsample.tables.notation import NO_VALUE, AmbiguousNumberError
from spatialsample.tables.table import Table

#: The headings of x and of y, pair by pair. The first pair that a table has is taken.
_AXES = (
    (("lon", "longitude", "long", "lng"), ("lat", "latitude")),
    (("easting",), ("northing",)),
    (("x",), ("y",)),
)
_X_NAMES, _Y_NAMES = (tuple(name for pair in _AXES for name in pair[at]) for at in (0, 1))
_WKT_NAMES = ("wkt", "geometry", "geom", "the_geom", "wkt_geom", "shape")
PLACE_HEADINGS = (*_X_NAMES, *_WKT_NAMES)
_WKT = re.compile(
    r"(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING) ?[ZM]* ?(\(|EMPTY)", re.IGNORECASE
)
_TOTALS = ("total", "totals", "grand total")

# A leading zero, or more digits than a float holds, marks a code rather than a quantity.
_CODE = re.compile(r"0\d+|\d{16,}")
_PLAIN_INTEGER = re.compile(r"(0|-?[1-9]\d{0,14})(\.0+)?")


def as_points(
    table: Table,
    *,
    id: str | None,
    x: str | None,
    y: str | None,
    allow_blanks: bool,
    allow_list: bool = False,
) -> gpd.GeoDataFrame:
    """One shape for each row, with no CRS. Columns of numbers become numeric."""
    id = match_column(id, table.columns) if id else None
    axes: dict[str, FloatArray]
    if wkt := None if x or y else _wkt_column(table):
        axes, shapes = {}, _shapes(table, wkt)
    elif allow_list and not (x or y) and _is_a_list(table):
        axes, shapes = {}, [None] * len(table.row_numbers)
    else:
        x, y = _axes(table, x, y)
        axes = {
            x: _coordinates(table, x, "EW", allow_blanks),
            y: _coordinates(table, y, "NS", allow_blanks),
        }
        shapes = gpd.points_from_xy(axes[x], axes[y])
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
        if name != wkt
    }
    return gpd.GeoDataFrame(columns, geometry=shapes)


def _is_a_list(table: Table) -> bool:
    """An x or a y alone may be any variable."""
    found = {name for name in (*_X_NAMES, *_Y_NAMES) if match_column(name, table.columns)}
    return found in (set(), {"x"}, {"y"})


def _wkt_column(table: Table) -> str | None:
    firsts = {name: next(filter(None, cells), "") for name, cells in table.columns.items()}
    return next((name for name, cell in firsts.items() if _WKT.match(str(cell))), None)


def _shapes(table: Table, name: str) -> Any:
    cells = table.columns[name]
    texts = [None if cell is None else re.sub(r"^SRID=\d+;", "", str(cell)) for cell in cells]
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    if bad := [at for at, text in enumerate(texts) if text and shapes[at] is None]:
        raise InputError(
            f"{name} is not WKT in row {some(table.row_numbers[at] for at in bad)} of "
            f"{table.source}: {str(cells[bad[0]])[:40]!r}. Mend it; a spreadsheet may have cut "
            "it short."
        )
    return shapes


def _axes(table: Table, x: str | None, y: str | None) -> tuple[str, str]:
    def among(names: tuple[str, ...]) -> list[str]:
        return [found for name in names if (found := match_column(name, table.columns))]

    pair = next((own for own in _AXES if all(map(among, own))), (_X_NAMES, _Y_NAMES))
    xs, ys = (
        [find_column(given, table.columns, table.source)] if given else among(names)
        for given, names in zip((x, y), pair, strict=True)
    )
    columns = some(table.columns, 30)
    if not (x or y) and _is_a_list(table):
        raise InputError(
            f"{table.source} has no places: no column of it is a longitude, a latitude or WKT. If "
            f"there are, name them with --x and --y, among: {columns}. To sample it as a plain "
            "list, add --keep-empty."
        )
    options = {"--x (longitude or easting)": xs, "--y (latitude or northing)": ys}
    if unclear := [option for option, found in options.items() if len(found) != 1]:
        raise InputError(
            f"It is not clear which column of {table.source} is {' or '.join(unclear)}. "
            f"Name it, among: {columns}."
        )
    if fold(xs[0]) in ("lat", "latitude") and fold(ys[0]) in _X_NAMES:
        raise InputError(
            f"--x is the longitude, so {xs[0]} and {ys[0]} are swapped. Give --x {ys[0]} --y "
            f"{xs[0]}."
        )
    return xs[0], ys[0]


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


def _coordinates(table: Table, name: str, hemispheres: str, allow_blanks: bool) -> FloatArray:
    numbers, cells = _numbers(table, name), table.columns[name]
    blanks, bad = [], []
    for at in np.flatnonzero(~np.isfinite(numbers)).tolist():
        if cells[at] is None or fold(cells[at]) in NO_VALUE:
            blanks.append(table.row_numbers[at])
        elif (degrees := angle(str(cells[at]), hemispheres)) is None:
            bad.append(at)
        else:
            numbers[at] = degrees
    if bad:
        raise InputError(
            f"{name} is not a number in {count(len(bad), 'row')} of {table.source} "
            f"({some(table.row_numbers[at] for at in bad)}): the first has "
            f"{cells[bad[0]]!r}. Write "
            f"a decimal number, or degrees as in 15°20'10\"{hemispheres[0]}."
        )
    if blanks and not allow_blanks:
        raise InputError(
            f"{name} is blank in {count(len(blanks), 'row')} of {table.source} ({some(blanks)}). "
            "Give every unit its coordinates, keep those without by --keep-empty, or leave them "
            "out of the population with --drop-empty."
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
