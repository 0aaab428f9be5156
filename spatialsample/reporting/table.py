"""Results as a file: a table, or a layer of the domains."""

from collections.abc import Collection
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from spatialsample.errors import InputError
from spatialsample.messages.phrases import some
from spatialsample.messages.unit_lists import without_lists_of_units
from spatialsample.output import formats
from spatialsample.output.workbook import as_bytes, new_workbook
from spatialsample.output.writing import write_files
from spatialsample.reporting import outlines, summary_sheet
from spatialsample.reporting.estimate import Result, Results, domain_columns_of, summary_of
from spatialsample.reporting.privacy import check_for_passing_on
from spatialsample.reporting.text import MODEL_ONLY, NO_SAMPLE, is_unreliable
from spatialsample.results.figures import DomainLabel
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.table import cells_of

#: The columns that say what a row is an estimate of, apart from its domain.
_SUBJECT_COLUMNS = ("variable", "answer", "quantile", "by")
#: A file that has these columns is taken to be an earlier table of ours.
_TELLTALE_COLUMNS = {"total_ci_low", "reliability"}
RESULTS_SHEET = "Results"


def write_table(survey: Survey, results: Results[Result], path: Path) -> None:
    """Write in the format that the name ends in. Only an earlier table of ours is overwritten."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx", ".gpkg", ".geojson"):
        raise InputError(
            f"Results cannot be saved as {path.name}. Name a .csv, .xlsx, .gpkg or .geojson."
        )
    if path.exists() and not may_be_overwritten(path, _TELLTALE_COLUMNS, [summary_sheet.TITLE]):
        raise InputError(f"{path} exists, and is not a table of results. Choose another name.")
    check_for_passing_on(survey, results)

    table = results.to_frame().drop(columns=["total_ci", "mean_ci"])
    table["notes"] = table["notes"].map(without_lists_of_units)
    table["reliability"] = _reliabilities(table)
    table["domain"] = pd.Series([_as_cell(label) for label in table["domain"]], dtype=object)
    if suffix == ".csv":
        write_files(path.parent, {path.name: formats.csv(table)})
    elif suffix == ".xlsx":
        write_files(path.parent, {path.name: _workbook(table, results)})
    else:
        shapes = outlines.for_a_layer(survey, _only_domain_column(results))
        layer = _layer(table, shapes)
        formats.write_layer(layer.to_crs(4326) if suffix == ".geojson" else layer, path)


def _as_cell(label: DomainLabel | None) -> Cell:
    """The labels of crossed columns go in one cell."""
    return str(label) if isinstance(label, tuple | bool) else label


def _workbook(table: pd.DataFrame, results: Results[Result]) -> bytes:
    """The long table; and before it, the one table of several indicators."""
    rows = zip(*(cells_of(table[name]) for name in table), strict=True)
    book = new_workbook({RESULTS_SHEET: [list(table), *rows]})
    if summary := summary_of(results):
        cautions = [without_lists_of_units(caution) for caution in results.cautions]
        summary_sheet.fill_sheet(book.create_sheet(summary_sheet.TITLE, 0), summary, cautions)
    return as_bytes(book)


def _only_domain_column(results: Results[Result]) -> str | None:
    columns = domain_columns_of(results)
    if len(columns) > 1:
        raise InputError(
            f"These results are by {some(columns)}, so a layer has no shapes that fit them all. "
            "Ask for a .csv or .xlsx, or give all the indicators the same domains."
        )
    return columns[0] if columns else None


def _reliabilities(table: pd.DataFrame) -> list[str]:
    """For each row, "unreliable" if its mean is, and else nothing."""
    columns = table[["mean", "mean_ci_low", "mean_ci_high", "level", "n"]]
    marks = []
    for mean, low, high, level, n in columns.to_numpy():
        interval = None if pd.isna(low) else (low, high)
        if n == 0 and interval is None and not pd.isna(mean):
            marks.append(MODEL_ONLY)
        else:
            marks.append("unreliable" if is_unreliable(mean, interval, level) else "")
    return marks


def _layer(table: pd.DataFrame, shapes: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """A row for every subject in every domain of the frame, also where the sample has nothing."""
    subject_columns = [name for name in _SUBJECT_COLUMNS if name in table]
    subjects = table[subject_columns].drop_duplicates()
    domains = pd.DataFrame({"domain": shapes.index, "shape_number": range(len(shapes))})
    every_pair = subjects.merge(domains, how="cross")

    # Domains are matched as text, since their labels may be of mixed types.
    every_pair["domain_text"] = every_pair["domain"].map(str)
    estimates = table.assign(domain_text=table["domain"].map(str)).drop(columns="domain")
    rows = every_pair.merge(estimates, on=[*subject_columns, "domain_text"], how="left")
    rows = rows.fillna({"n": 0, "reliability": NO_SAMPLE}).astype({"n": int, "df": "Int64"})

    # A layer's column has one type.
    for name in rows.columns.intersection(["domain", "answer", "quantile"]):
        column = rows[name].infer_objects()
        rows[name] = column.astype("string") if column.dtype == object else column
    geometry = shapes.array[rows["shape_number"].to_numpy()]
    return gpd.GeoDataFrame(rows.drop(columns=["shape_number", "domain_text"]), geometry=geometry)


def may_be_overwritten(
    path: Path, telltale_columns: set[str], other_sheets: Collection[str]
) -> bool:
    """Whether it is an empty file, or holds nothing but an earlier table with those columns.

    In a workbook, that table may have the `other_sheets` beside it.
    """
    if not path.is_file():
        return False
    if path.stat().st_size == 0:
        return True
    try:
        layers = [name for name, _ in pyogrio.list_layers(path)]
        if set(layers) - set(other_sheets) == {RESULTS_SHEET}:
            layers = [RESULTS_SHEET]
        if len(layers) != 1:
            return False
        return set(pyogrio.read_info(path, layer=layers[0])["fields"]) >= telltale_columns
    except (RuntimeError, ValueError):
        return False
