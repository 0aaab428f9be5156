"""A raster's attribute table, wherever it is kept, and the pixel value of each of its rows.

GDAL finds a table in its XML beside the raster (.aux.xml), in a .vrt, or inside a file such as an
Imagine .img. Its newer releases also know ArcGIS's .vat.dbf, and a tag of a GeoTIFF. We read those
two ourselves, since rasterio may come with an older GDAL.
"""

import struct
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyogrio
import rasterio.shutil
from PIL import TiffImagePlugin
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.io import MemoryFile

from spatialsample.errors import InputError
from spatialsample.frame.no_data import is_usual_code
from spatialsample.frame.raster import Raster
from spatialsample.tables.matching import Match

#: A row's cells as text, by their headings in lower case.
Row = dict[str, str]

# What GDAL says that a column is for: its GDALRATFieldUsage.
USAGE_NAME = "2"
_USAGE_GENERIC = "0"
_USAGE_MIN = "3"
_USAGE_MAX = "4"
_USAGE_VALUE = "5"

_VALUE_HEADINGS = ("value", "values", "pixel_value", "pixelvalue", "pixel value", "gridcode")
#: Columns of whole numbers that are something else than the pixel value.
_OTHER_HEADINGS = (
    *("oid", "oid_", "objectid", "fid", "rowid", "count", "histogram"),
    *("red", "green", "blue", "alpha", "opacity", "r", "g", "b", "a"),
)
#: In place of a heading, for a table whose first row is for 0, the next for 1, and so on.
_ROW_NUMBER = "the row number"
_GDAL_METADATA_TAG = 42112
_BIG_TIFF = 43


@dataclass(frozen=True)
class AttributeTable:
    """What the files say of a band's values. Any part may be empty."""

    rows: list[Row] = field(default_factory=list)
    #: What each column is for, where GDAL says so.
    usages: dict[str, str] = field(default_factory=dict)
    #: If GDAL says that the rows go in equal steps: the first row's value, and the step.
    binning: tuple[float, float] | None = None
    #: GDAL's plain list of names, from that of the value 0.
    categories: Sequence[str] = ()

    def used_for(self, usage: str) -> list[str]:
        """The headings of the columns that have this purpose."""
        return [heading for heading in self.usages if self.usages[heading] == usage]

    def numbers(self, heading: str) -> list[float]:
        """A column as numbers, with NaN for any other cell."""
        return [_number(row.get(heading, "")) for row in self.rows]


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


# Reading the table


def read_attribute_table(raster: Raster) -> AttributeTable:
    """The table and the categories of a raster's band."""
    categories: list[str] = []
    for band in _band_descriptions(raster):
        if not any(categories):
            categories = [(element.text or "").strip() for element in band.iter("Category")]
        table = band.find("GDALRasterAttributeTable")
        if table is not None and table.find("Row") is not None:
            return _from_xml(table, categories)
    return AttributeTable(_arcgis_rows(raster), categories=categories)


def _from_xml(table: ElementTree.Element, categories: list[str]) -> AttributeTable:
    fields = list(table.iter("FieldDefn"))
    headings = [column.findtext("Name", default="").lower() for column in fields]
    usages = [column.findtext("Usage", default=_USAGE_GENERIC) for column in fields]
    rows = []
    for row in table.iter("Row"):
        cells = [(cell.text or "").strip() for cell in row]
        rows.append(dict(zip(headings, cells, strict=False)))
    binning = None
    if "Row0Min" in table.attrib and "BinSize" in table.attrib:
        binning = (_number(table.attrib["Row0Min"]), _number(table.attrib["BinSize"]))
    return AttributeTable(rows, dict(zip(headings, usages, strict=True)), binning, categories)


def _band_descriptions(raster: Raster) -> Iterator[ElementTree.Element]:
    """The elements of XML that describe the band, the most trusted first."""
    by_number = f"*[@band='{raster.band}']"
    sources: list[tuple[Callable[[Raster], bytes], str]] = [
        (_side_file, by_number),
        (_as_vrt, by_number),
        (_tiff_metadata, f"Item[@role='rat'][@sample='{raster.band - 1}']"),
    ]
    for read_xml, place in sources:
        with suppress(OSError, ElementTree.ParseError):
            yield from ElementTree.fromstring(_as_text(read_xml(raster))).findall(place)


def _as_text(xml: bytes) -> str:
    """GDAL passes on a name's bytes as they are, and older files are not in UTF-8."""
    try:
        return xml.decode("utf-8-sig")
    except UnicodeDecodeError:
        return xml.decode("cp1252", errors="replace")


def _side_file(raster: Raster) -> bytes:
    """This comes first, since GDAL does not copy a very large table into a VRT."""
    if raster.address != str(raster.path):
        # The file's variables each have a band 1. GDAL tells them apart.
        return b""
    return Path(f"{raster.path}.aux.xml").read_bytes()


def _as_vrt(raster: Raster) -> bytes:
    """All that GDAL knows of the raster. rasterio has no other way to ask for the table."""
    with raster.opened() as dataset, MemoryFile(ext=".vrt") as memory:
        rasterio.shutil.copy(dataset, memory.name, driver="VRT")
        return bytes(memory.read())


def _tiff_metadata(raster: Raster) -> bytes:
    """The XML in a GeoTIFF's own tag, where GDAL 3.12 and later may keep the table."""
    if raster.path.suffix.lower() not in (".tif", ".tiff"):
        return b""
    # Pillow warns of tags that it does not understand, and raises SyntaxError for another format.
    unreadable = suppress(SyntaxError, ValueError, struct.error)
    with raster.path.open("rb") as file, warnings.catch_warnings(action="ignore"), unreadable:
        header = file.read(8)
        if _BIG_TIFF in header[2:4]:
            header += file.read(8)
        tags = TiffImagePlugin.ImageFileDirectory_v2(header)
        file.seek(tags.next)
        tags.load(file)
        # Pillow reads any text as Latin-1.
        xml = tags.get(_GDAL_METADATA_TAG, b"")
        return xml.encode("latin-1") if isinstance(xml, str) else bytes(xml)
    return b""


def _arcgis_rows(raster: Raster) -> list[Row]:
    path = Path(f"{raster.path}.vat.dbf")
    if not path.exists():
        return []
    try:
        table = pyogrio.read_dataframe(path).rename(columns=str.lower)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(
            f"The attribute table {path.name} cannot be read. Build it again, or remove it."
        ) from error
    table = table.dropna(axis="columns", how="all")
    rows: list[Row] = table.astype(object).fillna("").astype(str).to_dict("records")
    return rows


# The pixel value of each row


def rows_by_class(
    table: AttributeTable, classes: Sequence[int], dtype: np.dtype[np.generic]
) -> dict[int, Row] | None:
    """The row of each of the raster's `classes` that has one; or None if that is not clear."""
    lows = table.used_for(_USAGE_MIN)
    highs = table.used_for(_USAGE_MAX)
    declared = table.used_for(_USAGE_VALUE)
    declared = declared or [heading for heading in table.rows[0] if heading in _VALUE_HEADINGS]
    if len(declared) == 1:
        return _rows_in_ranges(table, classes, declared[0], declared[0])
    if len(lows) == len(highs) == 1:
        return _rows_in_ranges(table, classes, lows[0], highs[0])

    values_by_heading = _possible_values(table, declared)
    # A table may well have no row for the background.
    is_background = is_usual_code(np.array(classes, dtype=float), dtype) | np.equal(classes, 0)
    needed = {code for code, skip in zip(classes, is_background, strict=True) if not skip}
    match = Match.among(values_by_heading, lambda name: needed <= set(values_by_heading[name]))
    match = match.settled_by(lambda heading: "code" in heading or "value" in heading)

    # Several columns do no harm if they say the same.
    readings = {tuple(values_by_heading[heading]) for heading in match.fits}
    if len(readings) != 1:
        return None
    row_of_value = dict(zip(readings.pop(), table.rows, strict=True))
    return {code: row_of_value[code] for code in classes if code in row_of_value}


def _rows_in_ranges(
    table: AttributeTable, classes: Sequence[int], low_heading: str, high_heading: str
) -> dict[int, Row] | None:
    """The row whose range has each class. Where two ranges meet, it is the one that starts."""
    lows = np.array(table.numbers(low_heading))
    highs = np.array(table.numbers(high_heading))
    rows = {}
    for code in classes:
        match = Match(tuple(np.flatnonzero((lows <= code) & (code <= highs)).tolist()))
        match = match.settled_by((highs > code).__getitem__)
        if match.is_several:
            return None
        if match.one is not None:
            rows[code] = table.rows[match.one]
    return rows


def _possible_values(table: AttributeTable, declared: list[str]) -> dict[str, list[float]]:
    """The columns that could hold the pixel values: those of whole numbers that all differ."""
    headings = declared
    if not declared:
        headings = [
            heading
            for heading in table.rows[0]
            if table.usages.get(heading, _USAGE_GENERIC) == _USAGE_GENERIC
            and heading not in _OTHER_HEADINGS
        ]
    columns = {}
    for heading in headings:
        numbers = table.numbers(heading)
        if all(number % 1 == 0 for number in numbers) and len(set(numbers)) == len(numbers):
            columns[heading] = numbers
    if not declared:
        first, step = table.binning or (0, 1)
        columns[_ROW_NUMBER] = [first + step * position for position in range(len(table.rows))]
    return columns
