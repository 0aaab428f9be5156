"""The tables in whatever came back: a workbook, a CSV, Central's zip, JSON or a layer."""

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
from spatialsample.returns.layers import read_filled_layer, with_points
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell, Grid, clean
from spatialsample.tables.files import read_grids
from spatialsample.tables.headings import heading_row
from spatialsample.tables.table import Table, chosen_grid, table_in, table_of
from spatialsample.tables.text import GUARDED

#: The column by which a repeat's row names its parent, and that of the parent: Central's and
#: SurveyCTO's, KoboToolbox's, and ours for JSON.
LINKS = {"PARENT_KEY": "KEY", "_parent_index": "_index", "__parent": "__row"}
_LAYERS = (".gpkg", ".shp", ".geojson", ".kml", ".gpx", ".fgb", ".gdb")


@dataclass(frozen=True)
class Delivery:
    table: Table
    #: By name, the tables that have several rows for one of its rows.
    repeats: dict[str, Table] = field(default_factory=dict)


def read_delivery(
    returns: pd.DataFrame | Path, headings: Collection[str], survey: Survey
) -> Delivery:
    """The main table has one of `headings`."""
    if isinstance(returns, pd.DataFrame):
        table = table_of(returns, "the returns", strict=False)
        is_layer = isinstance(returns, gpd.GeoDataFrame) and returns.active_geometry_name
        return Delivery(with_points(table, returns.geometry) if is_layer else table)
    require_file(returns)
    suffix = returns.suffix.lower()
    if suffix == ".json" and (submissions := _submissions_in(returns)) is not None:
        return _from_json(submissions, returns.name)
    if suffix == ".zip" and (grids := _zipped_tables(returns)):
        return _from_grids(grids, headings, returns.name)
    if suffix in (*_LAYERS, ".json", ".zip"):
        return Delivery(read_filled_layer(returns, survey))
    return _from_grids(read_grids(returns), headings, returns.name)


def _from_grids(grids: list[Grid], headings: Collection[str], source: str) -> Delivery:
    grids = [_unguarded(grid) for grid in grids if grid.name != CHOICES_SHEET]
    linked = [grid for grid in grids if heading_row(grid, LINKS)]
    others = [grid for grid in grids if grid not in linked]
    if linked and not others:
        raise ReturnsError(
            f"{source} has the rows of a repeat alone. Give Central's whole zip, or a workbook "
            "with the submissions too."
        )
    main = chosen_grid(others, headings, source)
    if left := [grid.name for grid in others if grid is not main]:
        note(
            f"Nothing in {some(left)} of {source} names a unit or a submission, so it was left out."
        )
    # Central calls its files form.csv and form-repeat.csv.
    stem = main.name.removesuffix(".csv") + "-" if main.delimiter else ""
    repeats = {
        grid.name.removeprefix(stem).removesuffix(".csv"): table_in(
            grid, LINKS, f"{grid.name} of {source}", strict=False
        )
        for grid in linked
    }
    return Delivery(table_in(main, headings, source, strict=False), repeats)


def _unguarded(grid: Grid) -> Grid:
    """A CSV, or a workbook made from ours, without the apostrophes that keep text from running."""
    if not (grid.delimiter or heading_row(grid, ["probability"])):
        return grid

    def plain(cell: Cell) -> Cell:
        guarded = isinstance(cell, str) and cell[0] == "'" and GUARDED.match(cell, 1)
        return clean(str(cell)[1:]) if guarded else cell

    return replace(grid, rows={number: list(map(plain, row)) for number, row in grid.rows.items()})


def _zipped_tables(path: Path) -> list[Grid]:
    """Its CSV files, but none if it holds a layer. Photographs stay packed."""
    if not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("media/")]
    if any(name.lower().endswith(_LAYERS) for name in names):
        return []
    with TemporaryDirectory() as scratch:
        archives.unpack(
            path, Path(scratch), [name for name in names if name.lower().endswith(".csv")]
        )
        files = sorted(Path(scratch).rglob("[!.]*.[cC][sS][vV]"))
        return [grid for file in files for grid in read_grids(file)]


def _submissions_in(path: Path) -> list[dict[str, Any]] | None:
    """Those of Central's OData, or of KoboToolbox's or SurveyCTO's API. None for a layer."""
    try:
        found = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return None
    found = found.get("value", found.get("results")) if isinstance(found, dict) else found
    return found if _is_repeat(found) or found == [] else None


def _is_repeat(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _from_json(submissions: list[dict[str, Any]], source: str) -> Delivery:
    rows: dict[str, list[dict[str, Any]]] = {"": []}

    def add(name: str, record: dict[str, Any], parent: str | None) -> None:
        own = rows.setdefault(name, [])
        own.append(
            row := {"__row": f"{name} {len(own)}"} | ({"__parent": parent} if parent else {})
        )
        for column, value in _flattened(record, ""):
            if not isinstance(value, list):
                row[column] = value
            elif column[0] != "_" and (not value or _is_repeat(value)):
                rows.setdefault(repeat := column.split("/")[-1], [])
                for each in value:
                    add(repeat, each, row["__row"])

    for submission in submissions:
        add("", submission, None)
    tables = {
        name: table_of(
            pd.DataFrame(own, dtype=object), f"{name} of {source}" if name else source, strict=False
        )
        for name, own in rows.items()
    }
    return Delivery(tables.pop(""), tables)


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict) and value.get("type") == "Point":
            lon, lat = value["coordinates"][:2]
            yield prefix + name, f"{lat} {lon} 0 {value.get('properties', {}).get('accuracy', 0)}"
        elif isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}/")
        elif "@odata" not in name:
            yield prefix + name, value
