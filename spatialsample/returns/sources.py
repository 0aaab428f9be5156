"""Opening whatever came back from the field, as tables of cells.

This is the first stage of recording. The returns may be a DataFrame, a workbook, a CSV, ODK
Central's zip, a server's JSON or a GIS layer. Each gives one main table, with a row for each
visit. A download has a further table for each repeat of its form.
"""

import json
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pandas as pd

from spatialsample.errors import ReturnsError
from spatialsample.frame import archives
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.output.conventions import CHOICES_SHEET
from spatialsample.returns.layers import read_filled_layer, with_point_positions
from spatialsample.returns.wide_repeats import PARENT_KEY, ROW_KEY, split_wide_table
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell, Grid, clean
from spatialsample.tables.files import read_grids
from spatialsample.tables.headings import heading_row
from spatialsample.tables.table import Table, chosen_grid, table_in, table_of
from spatialsample.tables.text import GUARDED

#: A submission, or one row of a repeat, as JSON has it.
JsonRecord = dict[str, Any]

#: For each column by which a repeat's row names its parent: the parent's column with that key.
PARENT_LINKS = {
    "PARENT_KEY": "KEY",  # Central and SurveyCTO
    "_parent_index": "_index",  # KoboToolbox
    PARENT_KEY: ROW_KEY,  # Ours
}
#: Stands for the main table among the names of the repeats.
MAIN_TABLE = ""

_ODATA_LINK = "@odata.navigationLink"
_LAYER_SUFFIXES = (".gpkg", ".shp", ".geojson", ".kml", ".gpx", ".fgb", ".gdb")


@dataclass(frozen=True)
class ReturnedTables:
    """The tables in one file of returns."""

    #: The table with one row for each visit.
    main: Table
    #: The tables that may have several rows for one visit, by name.
    repeats: dict[str, Table] = field(default_factory=dict)
    #: Whether a question or a repeat is left out only if no submission has anything for it. So it
    #: is in a server's JSON. Anywhere else, it may have been left out of the download.
    omits_blanks: bool = False
    #: Whether the repeat was a table by itself, and we made the main table from its ids.
    is_plain: bool = False


def read_tables(
    returns: pd.DataFrame | Path, expected_headings: Collection[str], survey: Survey
) -> ReturnedTables:
    """Open returns of any kind. The main table is the one with any of the `expected_headings`."""
    tables = _tables_as_given(returns, expected_headings, survey)
    if tables.repeats:
        return tables
    main, repeats = split_wide_table(tables.main, survey.questionnaire)
    return replace(tables, main=main, repeats=repeats)


def _tables_as_given(
    returns: pd.DataFrame | Path, expected_headings: Collection[str], survey: Survey
) -> ReturnedTables:
    if isinstance(returns, pd.DataFrame):
        table = table_of(returns, "the returns", strict=False)
        if isinstance(returns, gpd.GeoDataFrame) and returns.active_geometry_name:
            table = with_point_positions(table, returns.geometry)
        return ReturnedTables(table)

    require_file(returns)
    suffix = returns.suffix.lower()
    # JSON or a zip may hold either a download or a layer.
    if suffix == ".json":
        submissions = _json_submissions(returns)
        if submissions is not None:
            return _tables_from_json(submissions, returns.name)
    if suffix == ".zip":
        grids = _zipped_csv_files(returns)
        if grids:
            return _tables_from_grids(grids, expected_headings, returns.name)
    if suffix in (*_LAYER_SUFFIXES, ".json", ".zip"):
        return ReturnedTables(read_filled_layer(returns, survey))
    return _tables_from_grids(read_grids(returns), expected_headings, returns.name)


def _tables_from_grids(
    grids: list[Grid], expected_headings: Collection[str], source: str
) -> ReturnedTables:
    """Find the main table and the repeats among a workbook's worksheets, or a zip's CSV files."""
    repeat_grids = []
    other_grids = []
    for grid in grids:
        if grid.name == CHOICES_SHEET:
            continue
        grid = _without_formula_guards(grid)
        if heading_row(grid, PARENT_LINKS):
            repeat_grids.append(grid)
        else:
            other_grids.append(grid)
    if repeat_grids and not other_grids:
        raise ReturnsError(
            f"{source} has the rows of a repeat alone. Give Central's whole zip, or a workbook "
            "with the submissions too."
        )

    main_grid = chosen_grid(other_grids, expected_headings, source)
    if unused := [grid.name for grid in other_grids if grid is not main_grid]:
        note(
            f"Nothing in {some(unused)} of {source} names a unit or a submission, so it was left "
            "out."
        )

    # Central calls its files form.csv and form-repeat.csv.
    is_csv = bool(main_grid.delimiter)
    form_prefix = main_grid.name.removesuffix(".csv") + "-" if is_csv else ""
    repeats = {}
    for grid in repeat_grids:
        name = grid.name.removeprefix(form_prefix).removesuffix(".csv")
        repeats[name] = table_in(grid, PARENT_LINKS, f"{grid.name} of {source}", strict=False)
    return ReturnedTables(table_in(main_grid, expected_headings, source, strict=False), repeats)


def _without_formula_guards(grid: Grid) -> Grid:
    """A grid without the apostrophes that our CSV files put before text such as =A1.

    They keep a spreadsheet from running that text as a formula. A workbook has them only if it
    was made from our CSV, which its column `probability` shows.
    """
    may_have_guards = grid.delimiter or heading_row(grid, ["probability"])
    if not may_have_guards:
        return grid
    distinct_cells = set[Cell]().union(*grid.rows.values())
    if all(_without_guard(cell) is cell for cell in distinct_cells):
        return grid
    rows = {number: [_without_guard(cell) for cell in row] for number, row in grid.rows.items()}
    return replace(grid, rows=rows)


def _without_guard(cell: Cell) -> Cell:
    if isinstance(cell, str) and cell.startswith("'") and GUARDED.match(cell, pos=1):
        return clean(cell.removeprefix("'"))
    return cell


def _zipped_csv_files(path: Path) -> list[Grid]:
    """The CSV files in a zip, but none if it holds a layer. Photographs stay packed."""
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("media/")]
    if any(name.lower().endswith(_LAYER_SUFFIXES) for name in names):
        return []

    csv_names = [name for name in names if name.lower().endswith(".csv")]
    grids = []
    with TemporaryDirectory() as scratch:
        archives.unpack(path, Path(scratch), csv_names)
        # The pattern leaves out hidden files, such as those that macOS adds to a zip.
        for file in sorted(Path(scratch).rglob("[!.]*.[cC][sS][vV]")):
            grids += read_grids(file)
    return grids


def _json_submissions(path: Path) -> list[JsonRecord] | None:
    """The submissions in a JSON file, or None if it holds something else, such as a layer."""
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return None
    # Central's OData has them under "value", and KoboToolbox's API under "results".
    # SurveyCTO's API gives a bare list.
    if isinstance(content, dict):
        content = content.get("value", content.get("results"))
    return content if _is_list_of_records(content) else None


def _is_list_of_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(element, dict) for element in value)


def _tables_from_json(submissions: list[JsonRecord], source: str) -> ReturnedTables:
    """Lay out nested submissions as a main table and a table for each repeat."""
    rows_by_table: dict[str, list[JsonRecord]] = {MAIN_TABLE: []}
    for submission in submissions:
        _add_json_row(rows_by_table, MAIN_TABLE, submission, parent_key=None)

    tables = {}
    for name, rows in rows_by_table.items():
        table_source = source if name == MAIN_TABLE else f"{name} of {source}"
        tables[name] = table_of(pd.DataFrame(rows, dtype=object), table_source, strict=False)
    main = tables.pop(MAIN_TABLE)
    is_from_kobo_or_central = "_uuid" in main.columns or "__id" in main.columns
    omits_blanks = is_from_kobo_or_central and not any(map(_has_unexpanded_repeat, submissions))
    return ReturnedTables(main, tables, omits_blanks)


def _has_unexpanded_repeat(record: JsonRecord) -> bool:
    """Whether OData has only a link for some repeat, as it does without `$expand=*`."""
    for name, value in record.items():
        if name.endswith(_ODATA_LINK) and name.removesuffix(_ODATA_LINK) not in record:
            return True
        if isinstance(value, dict) and _has_unexpanded_repeat(value):
            return True
        if _is_list_of_records(value) and any(map(_has_unexpanded_repeat, value)):
            return True
    return False


def _add_json_row(
    rows_by_table: dict[str, list[JsonRecord]],
    table_name: str,
    record: JsonRecord,
    parent_key: str | None,
) -> None:
    """Add a record as a row of its table, and the repeats inside it as rows of theirs."""
    rows = rows_by_table[table_name]
    row_key = f"{table_name} {len(rows)}"
    row = {ROW_KEY: row_key}
    if parent_key is not None:
        row[PARENT_KEY] = parent_key
    rows.append(row)

    for heading, value in _flattened(record, prefix=""):
        if not isinstance(value, list):
            row[heading] = value
        # A list such as _attachments is the server's own, and no repeat.
        elif _is_list_of_records(value) and not heading.startswith("_"):
            repeat_name = heading.split("/")[-1]
            rows_by_table.setdefault(repeat_name, [])
            for repeat_record in value:
                _add_json_row(rows_by_table, repeat_name, repeat_record, row_key)


def _flattened(record: JsonRecord, prefix: str) -> Iterator[tuple[str, Any]]:
    """Each heading of a record with its value. A question in a group is headed group/question."""
    for name, value in record.items():
        if isinstance(value, dict) and value.get("type") == "Point":
            yield prefix + name, _as_geopoint(value)
        elif isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}/")
        elif "@odata" not in name:
            yield prefix + name, value


def _as_geopoint(point: JsonRecord) -> str:
    """A GeoJSON point as ODK writes it in a table: latitude, longitude, altitude and accuracy."""
    longitude, latitude = point["coordinates"][:2]
    accuracy = point.get("properties", {}).get("accuracy", 0)
    return f"{latitude} {longitude} 0 {accuracy}"
