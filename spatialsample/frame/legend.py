"""The names and colours that a raster's files give to its classes.

They may be in the raster itself, in GDAL's XML beside it (.aux.xml, or a .vrt), or in ArcGIS's
attribute table (.vat.dbf).
"""

import re
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pyogrio

from spatialsample.frame.raster import Raster, opened
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.tables.matching import Match

#: A row of an attribute table: its cells as text, by their headings in lower case.
_AttributeRow = dict[str, str]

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
#: GDAL's GFU_Name, the purpose of a column of class names.
_USAGE_NAME = "2"


def class_colours(raster: Raster) -> dict[int, str]:
    """The colour of each value as "#rrggbb", from a colour map or else an attribute table."""
    # rasterio raises a ValueError if there is no colour map.
    with opened(raster.path) as dataset, suppress(ValueError):
        colour_map = dataset.colormap(raster.band)
        return {value: _hex_colour(*rgba[:3]) for value, rgba in colour_map.items()}

    colours = {}
    for value, row in _attribute_table(raster).items():
        if all(column in row for column in _COLOUR_COLUMNS):
            levels = [round(float(row[column])) % 256 for column in _COLOUR_COLUMNS]
            colours[value] = _hex_colour(*levels)
    return colours


def _hex_colour(red: int, green: int, blue: int) -> str:
    return f"#{red:02x}{green:02x}{blue:02x}"


def class_names(raster: Raster) -> dict[int, str]:
    """The name of each value that has one, from GDAL's categories or else an attribute table."""
    categories = [element.text for element in _band_xml(raster).iter("Category")]
    if categories:
        return {value: name for value, name in enumerate(categories) if name}

    rows = _attribute_table(raster)
    column = _name_column(raster, list(rows.values()))
    if not column:
        return {}
    return {value: row[column] for value, row in rows.items() if row.get(column)}


def _name_column(raster: Raster, rows: list[_AttributeRow]) -> str | None:
    """Of the columns with words, one with a usual heading, or else the one that names classes.

    That is the one which GDAL marks as such, or which tells the most classes apart.
    """
    words: dict[str, set[str]] = {}
    for row in rows:
        for heading, cell in row.items():
            if any(map(str.isalpha, cell)):
                words.setdefault(heading, set()).add(cell)
    for heading in _NAME_COLUMNS:
        if heading in words:
            return heading

    marked = _headings_used_for(raster, _USAGE_NAME)
    match = Match(tuple(words)).settled_by(lambda heading: heading in marked)
    match = match.settled_by(lambda heading: "name" in heading)
    match = match.settled_by(lambda heading: not all(map(_COLOUR_CODE.fullmatch, words[heading])))
    match = match.best_by(lambda heading: len(words[heading]))
    if match.is_several:
        note(
            f"The classes of {raster.path.name} go by their numbers, since {some(match.fits)} in "
            "its attribute table may each be their names. To use one, rename it class_name."
        )
    return match.one


def _headings_used_for(raster: Raster, usage: str) -> list[str]:
    """The headings of the columns to which GDAL's attribute table gives this purpose."""
    fields = _band_xml(raster).iter("FieldDefn")
    return [
        field.findtext("Name", default="").lower()
        for field in fields
        if field.findtext("Usage") == usage
    ]


def _attribute_table(raster: Raster) -> dict[int, _AttributeRow]:
    """The rows of the raster's attribute table by pixel value. It is empty if there is none."""
    rows = _gdal_attribute_rows(raster) or _arcgis_attribute_rows(raster)
    by_value = {}
    for position, row in enumerate(rows):
        # With no column of values, the first row is for 0, the next for 1, and so on.
        value = row.get("value") or position
        by_value[int(float(value))] = row
    return by_value


def _gdal_attribute_rows(raster: Raster) -> list[_AttributeRow]:
    band = _band_xml(raster)
    headings = [field.findtext("Name", default="").lower() for field in band.iter("FieldDefn")]
    rows = []
    for row in band.iter("Row"):
        cells = [cell.text or "" for cell in row]
        rows.append(dict(zip(headings, cells, strict=False)))
    return rows


def _arcgis_attribute_rows(raster: Raster) -> list[_AttributeRow]:
    path = Path(f"{raster.path}.vat.dbf")
    if not path.exists():
        return []
    table = pyogrio.read_dataframe(path).rename(columns=str.lower)
    table = table.dropna(axis="columns", how="all")
    rows: list[_AttributeRow] = table.fillna("").astype(str).to_dict("records")
    return rows


def _band_xml(raster: Raster) -> ElementTree.Element:
    """The element of GDAL's XML that describes the band, or an empty one if there is none."""
    paths = [Path(f"{raster.path}.aux.xml")]
    if raster.path.suffix == ".vrt":
        paths.append(raster.path)
    for path in paths:
        with suppress(OSError, ElementTree.ParseError):
            band = ElementTree.parse(path).find(f"*[@band='{raster.band}']")
            if band is not None:
                return band
    return ElementTree.Element("none")
