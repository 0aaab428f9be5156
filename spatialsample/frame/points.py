"""Making a layer from a table that has columns of coordinates, or geometry as WKT."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.column_types import as_ids, as_numbers, as_numbers_or_text
from spatialsample.frame.degrees import decimal_degrees
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold
from spatialsample.tables.matching import Match
from spatialsample.tables.notation import NO_VALUE
from spatialsample.tables.table import Table


class _AxisHeadings(NamedTuple):
    """Headings that the columns of x and of y may have."""

    x: tuple[str, ...]
    y: tuple[str, ...]


class _AxisColumns(NamedTuple):
    """The columns of a table that hold x and y."""

    x: str
    y: str


_DEGREES = _AxisHeadings(x=("lon", "longitude", "long", "lng"), y=("lat", "latitude"))
_PROJECTED = _AxisHeadings(x=("easting",), y=("northing",))
_PLAIN = _AxisHeadings(x=("x",), y=("y",))
_ANY_AXES = _AxisHeadings(
    x=(*_DEGREES.x, *_PROJECTED.x, *_PLAIN.x),
    y=(*_DEGREES.y, *_PROJECTED.y, *_PLAIN.y),
)
_WKT_HEADINGS = ("wkt", "geometry", "geom", "the_geom", "wkt_geom", "shape")
#: A row with one of these is taken for the headings of a table of places.
PLACE_HEADINGS = (*_ANY_AXES.x, *_WKT_HEADINGS)

_START_OF_WKT = re.compile(
    r"(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING) ?[ZM]* ?(\(|EMPTY)", re.IGNORECASE
)
#: PostGIS puts this before its WKT.
_SRID_PREFIX = re.compile(r"^SRID=\d+;")


def layer_from_table(
    table: Table,
    *,
    id: str | None,
    x: str | None,
    y: str | None,
    allow_blanks: bool,
    allow_list: bool = False,
) -> gpd.GeoDataFrame:
    """Make a layer with one shape for each row, and no CRS. Columns of numbers become numeric.

    `id`, `x` and `y` are the columns that the user named, if any. `allow_blanks` lets a row have
    no coordinates, and `allow_list` lets the whole table have none.
    """
    axes_are_named = bool(x or y)
    wkt_column = None if axes_are_named else _find_wkt_column(table)
    coordinates: dict[str, FloatArray] = {}
    if wkt_column:
        shapes = _read_wkt(table, wkt_column)
    elif not axes_are_named and _has_no_axes(table):
        if not allow_list:
            raise _no_places_error(table)
        shapes = [None] * len(table.row_numbers)
    else:
        axes = _find_axes(table, x, y)
        coordinates[axes.x] = _read_coordinates(table, axes.x, "EW", allow_blanks)
        coordinates[axes.y] = _read_coordinates(table, axes.y, "NS", allow_blanks)
        shapes = gpd.points_from_xy(coordinates[axes.x], coordinates[axes.y])

    id_column = match_column(id, table.columns) if id else None
    columns: dict[str, Any] = {}
    for name in table.columns:
        if name == wkt_column:
            continue
        if name in coordinates:
            columns[name] = coordinates[name]
        elif name == id_column:
            columns[name] = as_ids(table, name)
        else:
            columns[name] = as_numbers_or_text(table, name)
    return gpd.GeoDataFrame(columns, geometry=shapes)


def coordinate_columns(table: Table, x: str | None, y: str | None) -> list[str]:
    """The columns that `layer_from_table` makes the places of."""
    wkt_column = None if x or y else _find_wkt_column(table)
    return [wkt_column] if wkt_column else list(_find_axes(table, x, y))


def _find_wkt_column(table: Table) -> str | None:
    """The column whose first filled cell looks like WKT. Of several, the one headed as usual."""
    match = Match.among(table.columns, lambda name: _starts_with_wkt(table.columns[name]))
    match = match.settled_by(lambda name: fold(name) in _WKT_HEADINGS)
    if not match:
        return None
    first, *others = match.fits
    if any(table.columns[other] != table.columns[first] for other in others):
        raise InputError(
            f"{table.source} has shapes in each of the columns {some(match.fits)}. Give the "
            "heading wkt to the one that you mean, and a heading such as other_shape to the rest."
        )
    return first


def _starts_with_wkt(cells: list[Cell]) -> bool:
    first_filled = next((cell for cell in cells if cell), "")
    return _START_OF_WKT.match(str(first_filled)) is not None


def _read_wkt(table: Table, name: str) -> Any:
    """The shapes in a column of WKT, with None for a blank."""
    cells = table.columns[name]
    texts = [None if cell is None else _SRID_PREFIX.sub("", str(cell)) for cell in cells]
    shapes = shapely.from_wkt(texts, on_invalid="ignore")
    unreadable = [
        position for position, text in enumerate(texts) if text and shapes[position] is None
    ]
    if unreadable:
        beginning = str(cells[unreadable[0]])[:40]
        raise InputError(
            f"{name} is not WKT in row {_some_row_numbers(table, unreadable)} of "
            f"{table.source}: {beginning!r}. Mend it; a spreadsheet may have cut it short."
        )
    return shapes


def _has_no_axes(table: Table) -> bool:
    """Whether no heading suggests a coordinate. An x or a y alone may be any variable."""
    headings = (*_ANY_AXES.x, *_ANY_AXES.y)
    present = [heading for heading in headings if match_column(heading, table.columns)]
    return present in ([], ["x"], ["y"])


def _no_places_error(table: Table) -> InputError:
    return InputError(
        f"{table.source} has no places: no column of it is a longitude, a latitude or WKT. If "
        f"there are, name them with {option('x')} and {option('y')}, among: "
        f"{some(table.columns, 30)}. To sample it as a plain list, add "
        f"{option('keep_empty', True)}."
    )


def _find_axes(table: Table, x: str | None, y: str | None) -> _AxisColumns:
    """The columns of x and y: those that the user named, or else those with the usual headings."""
    headings = _usual_headings(table)
    x_candidates = _axis_candidates(table, x, headings.x)
    y_candidates = _axis_candidates(table, y, headings.y)

    unclear = []
    if len(x_candidates) != 1:
        unclear.append(f"{option('x')} (longitude or easting)")
    if len(y_candidates) != 1:
        unclear.append(f"{option('y')} (latitude or northing)")
    if unclear:
        raise InputError(
            f"It is not clear which column of {table.source} is {' or '.join(unclear)}. "
            f"Name it, among: {some(table.columns, 30)}."
        )

    axes = _AxisColumns(x=x_candidates[0], y=y_candidates[0])
    if fold(axes.x) in _DEGREES.y and fold(axes.y) in _ANY_AXES.x:
        raise InputError(
            f"{option('x')} is the longitude, so {axes.x} and {axes.y} are swapped. "
            f"Give {option('x', axes.y)} and {option('y', axes.x)}."
        )
    return axes


def _usual_headings(table: Table) -> _AxisHeadings:
    """The first kind of headings of which the table has both axes, or else all kinds together."""
    for headings in (_DEGREES, _PROJECTED, _PLAIN):
        if _columns_headed(table, headings.x) and _columns_headed(table, headings.y):
            return headings
    return _ANY_AXES


def _axis_candidates(table: Table, named: str | None, headings: Iterable[str]) -> list[str]:
    if named:
        return [find_column(named, table.columns, table.source)]
    return _columns_headed(table, headings)


def _columns_headed(table: Table, headings: Iterable[str]) -> list[str]:
    matches = [match_column(heading, table.columns) for heading in headings]
    return [column for column in matches if column]


def _read_coordinates(table: Table, name: str, hemispheres: str, allow_blanks: bool) -> FloatArray:
    """Read a column of numbers, or of degrees, minutes and seconds. A blank gives NaN.

    `hemispheres` is "EW" for x, and "NS" for y.
    """
    cells = table.columns[name]
    coordinates = as_numbers(table, name)
    blanks = []
    unreadable = []
    for position in np.flatnonzero(~np.isfinite(coordinates)).tolist():
        cell = cells[position]
        if cell is None or fold(cell) in NO_VALUE:
            blanks.append(position)
            continue
        degrees = decimal_degrees(str(cell), hemispheres)
        if degrees is None:
            unreadable.append(position)
        else:
            coordinates[position] = degrees

    if unreadable:
        raise InputError(
            f"{name} is not a number in {count(len(unreadable), 'row')} of {table.source} "
            f"({_some_row_numbers(table, unreadable)}): the first has {cells[unreadable[0]]!r}. "
            f"Write a decimal number, or degrees as in 15°20'10\"{hemispheres[0]}."
        )
    if blanks and not allow_blanks:
        raise InputError(
            f"{name} is blank in {count(len(blanks), 'row')} of {table.source} "
            f"({_some_row_numbers(table, blanks)}). Give every unit its coordinates, keep those "
            f"without by {option('keep_empty', True)}, or leave them out of the population with "
            f"{option('drop_empty', True)}."
        )
    return coordinates


def _some_row_numbers(table: Table, positions: list[int]) -> str:
    """List the first few of these rows for a message, by the numbers that the user sees."""
    return some(table.row_numbers[position] for position in positions)
