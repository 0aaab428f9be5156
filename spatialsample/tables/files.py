"""The cells of any file that holds tables."""

from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.messages.files import require_file
from spatialsample.tables.cells import Grid
from spatialsample.tables.text import read_text
from spatialsample.tables.workbooks import read_other_workbook, read_xlsx

_WORKBOOKS = {
    **dict.fromkeys([".xlsx", ".xlsm"], read_xlsx),
    **dict.fromkeys([".xls", ".ods"], read_other_workbook),
}
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *_WORKBOOKS)


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """One grid for a text file, and one for each worksheet of a workbook that is not empty."""
    require_file(path)
    if path.suffix.lower() in (".geojson", ".json", ".kml", ".gpx"):
        raise InputError(f"{path.name} is a layer, not a table. Save its columns as .xlsx or .csv.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a CSV file or a workbook.")
    read = _WORKBOOKS.get(path.suffix.lower())
    return [grid for grid in (read(path) if read else [read_text(path, encoding)]) if grid.rows]
