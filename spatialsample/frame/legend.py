"""The names and colours that a raster's files give to its classes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from spatialsample.frame.attribute_table import (
    USAGE_NAME,
    AttributeTable,
    Row,
    read_attribute_table,
    rows_by_class,
)
from spatialsample.frame.raster import Raster
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.tables.matching import Match

#: The usual headings of the column of names, the likeliest first.
_NAME_COLUMNS = (
    "class_name",
    "classname",
    "class_names",
    "name",
    "class",
    "label",
    "category",
    "description",
)
_COLOUR_COLUMNS = ("red", "green", "blue")
_COLOUR_CODE = re.compile(r"#[0-9a-fA-F]{6,8}")


class Legend(NamedTuple):
    """The name, and the colour as "#rrggbb", of each pixel value that has one."""

    names: dict[int, str]
    colours: dict[int, str]


def read_legend(raster: Raster, classes: Sequence[int]) -> Legend:
    """The legend of a raster that has these pixel values.

    GDAL's categories and colour map come before the attribute table.
    """
    table = read_attribute_table(raster)
    rows = rows_by_class(table, classes, raster.dtype) if table.rows else {}
    names = {value: name for value, name in enumerate(table.categories) if name}
    return Legend(
        names or _names_in_table(table, rows, raster.path.name),
        _colour_map(raster) or _colours_in_table(rows or {}),
    )


def _colour_map(raster: Raster) -> dict[int, str]:
    # rasterio raises a ValueError if there is no colour map.
    with raster.opened() as dataset, suppress(ValueError):
        colour_map = dataset.colormap(raster.band)
        return {value: _hex_colour(*rgba[:3]) for value, rgba in colour_map.items()}
    return {}


def _colours_in_table(rows: dict[int, Row]) -> dict[int, str]:
    colours = {}
    for value, row in rows.items():
        # A row may have no colour.
        with suppress(KeyError, ValueError):
            levels = [round(float(row[column])) % 256 for column in _COLOUR_COLUMNS]
            colours[value] = _hex_colour(*levels)
    return colours


def _hex_colour(red: int, green: int, blue: int) -> str:
    return f"#{red:02x}{green:02x}{blue:02x}"


def _names_in_table(
    table: AttributeTable, rows: dict[int, Row] | None, source: str
) -> dict[int, str]:
    column = _name_column(table, source)
    if not column:
        return {}
    if rows is None:
        note(
            f"The classes of {source} go by their numbers, since it is not clear which row of its "
            "attribute table is for which pixel value. Give the table a column named value, with "
            "each pixel value once."
        )
        return {}
    return {value: row[column] for value, row in rows.items() if row.get(column)}


def _name_column(table: AttributeTable, source: str) -> str | None:
    """Of the columns with words, one with a usual heading, or else the one that names classes.

    That is the one which GDAL marks as such, or which tells the most classes apart.
    """
    words: dict[str, set[str]] = {}
    for row in table.rows:
        for heading, cell in row.items():
            if any(map(str.isalpha, cell)) and not _is_number(cell):
                words.setdefault(heading, set()).add(cell)
    for heading in _NAME_COLUMNS:
        if heading in words:
            return heading

    marked = table.used_for(USAGE_NAME)
    match = Match(tuple(words)).settled_by(lambda heading: heading in marked)
    match = match.settled_by(lambda heading: "name" in heading)
    match = match.settled_by(lambda heading: not all(map(_COLOUR_CODE.fullmatch, words[heading])))
    match = match.best_by(lambda heading: len(words[heading]))
    if match.is_several:
        note(
            f"The classes of {source} go by their numbers, since {some(match.fits)} in its "
            "attribute table may each be their names. To use one, rename it class_name."
        )
    return match.one


def _is_number(cell: str) -> bool:
    """A large count may be written with a letter, as 1e+16."""
    return re.fullmatch(r"-?[\d.]+e[+-]\d+", cell) is not None
