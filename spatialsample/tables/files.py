"""Reading the cells of a CSV file or a workbook, by the ending of its name."""

from collections.abc import Collection
from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.messages.files import require_file
from spatialsample.tables.cells import Grid
from spatialsample.tables.text import read_text
from spatialsample.tables.workbooks import read_xls_or_ods, read_xlsx

_WORKBOOK_READERS = {
    ".xlsx": read_xlsx,
    ".xlsm": read_xlsx,
    ".xls": read_xls_or_ods,
    ".ods": read_xls_or_ods,
}
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *_WORKBOOK_READERS)
#: GIS formats that are text, and so would be misread as CSV.
_TEXT_LAYER_SUFFIXES = (".geojson", ".json", ".kml", ".gpx")


def read_grids(
    path: Path, encoding: str | None = None, expected: Collection[str] = ()
) -> list[Grid]:
    """Read one grid from a text file, or one from each worksheet. Empty ones are left out.

    Headings that are `expected` help to tell a text file's delimiter.
    """
    require_file(path)
    suffix = path.suffix.lower()
    if suffix in _TEXT_LAYER_SUFFIXES:
        raise InputError(f"{path.name} is a layer, not a table. Save its columns as .xlsx or .csv.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a CSV file or a workbook.")
    if suffix in _WORKBOOK_READERS:
        grids = _WORKBOOK_READERS[suffix](path)
    else:
        grids = [read_text(path, encoding, expected)]
    return [grid for grid in grids if grid.rows]
