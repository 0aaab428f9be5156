"""A map's accuracy as a table of plain numbers, in a DataFrame or a file."""

from pathlib import Path

import pandas as pd

from spatialsample.errors import InputError
from spatialsample.estimation.inference.intervals import Interval
from spatialsample.messages.cautions import cautions_among
from spatialsample.messages.unit_lists import without_lists_of_units
from spatialsample.output import formats
from spatialsample.output.workbook import to_workbook
from spatialsample.output.writing import write_files
from spatialsample.reporting.accuracy_text import area_unit, with_totals
from spatialsample.reporting.table import RESULTS_SHEET, may_be_overwritten
from spatialsample.results.accuracy import AccuracyFigures
from spatialsample.results.figures import EstimateFigures
from spatialsample.tables.cells import Cell
from spatialsample.tables.table import cells_of

_COUNTS_SHEET = "Matrix of counts"
_SHARES_SHEET = "Matrix of shares"
_CAUTIONS_SHEET = "Cautions"
#: A file that has these columns is taken to be an earlier table of ours.
_TELLTALE_COLUMNS = {"figure", "olofsson_low"}


def results_table(figures: AccuracyFigures) -> pd.DataFrame:
    """A row for the overall accuracy, and then one for each figure of each class."""
    olofsson = figures.olofsson
    rows = [_share_row("overall accuracy", None, figures.overall, olofsson.overall)]
    for code, share in figures.users.items():
        rows.append(_share_row("user's accuracy", code, share, olofsson.users[code]))
    for code, share in figures.producers.items():
        rows.append(_share_row("producer's accuracy", code, share, olofsson.producers[code]))
    for code, area in figures.areas.items():
        row = _share_row("area", code, area, olofsson.areas[code])
        row["estimate"] = area.total
        row["se"] = area.total_se
        row["ci_low"], row["ci_high"] = area.total_ci or (None, None)
        row["unit"] = area_unit(figures).lower()
        row["mapped_area"] = figures.mapped_areas[code]
        rows.append(row)

    table = pd.DataFrame(rows)
    # With a blank among them, pandas would turn the class 3 into 3.0.
    table["class"] = pd.Series([row["class"] for row in rows], dtype=object)
    table.insert(2, "class_name", [figures.class_names.get(code) for code in table["class"]])
    return table


def _share_row(
    figure: str, code: Cell, estimate: EstimateFigures, olofssons: Interval | None
) -> dict[str, Cell]:
    low, high = estimate.mean_ci or (None, None)
    olofssons_low, olofssons_high = olofssons or (None, None)
    return {
        "figure": figure,
        "class": code,
        "estimate": estimate.mean,
        "se": estimate.mean_se,
        "ci_low": low,
        "ci_high": high,
        "olofsson_low": olofssons_low,
        "olofsson_high": olofssons_high,
        "level": estimate.level,
        "n": estimate.n,
        "unit": "share",
        "mapped_area": None,
    }


def write_accuracy_table(figures: AccuracyFigures, path: Path) -> None:
    """Write a .csv, or an .xlsx with the matrices too. Only an earlier such table is replaced."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"An accuracy cannot be saved as {path.name}. Name a .csv or .xlsx.")
    other_sheets = (_COUNTS_SHEET, _SHARES_SHEET, _CAUTIONS_SHEET)
    if path.exists() and not may_be_overwritten(path, _TELLTALE_COLUMNS, other_sheets):
        raise InputError(f"{path} exists, and is not a table of accuracies. Choose another name.")

    table = results_table(figures)
    cautions = [without_lists_of_units(caution) for caution in cautions_among(figures.notes)]
    if suffix == ".csv":
        # They are about the whole assessment, so they go on its first row.
        table["cautions"] = [" ".join(cautions), *[""] * (len(table) - 1)]
        write_files(path.parent, {path.name: formats.csv(table)})
        return

    columns = [cells_of(table[name]) for name in table]
    sheets: dict[str, list[list[Cell]]] = {
        RESULTS_SHEET: [list(table.columns), *map(list, zip(*columns, strict=True))],
        _COUNTS_SHEET: _matrix_rows(with_totals(figures, figures.counts)),
        _SHARES_SHEET: _matrix_rows(with_totals(figures, figures.matrix)),
    }
    if cautions:
        sheets[_CAUTIONS_SHEET] = [[text] for text in ("caution", *cautions)]
    write_files(path.parent, {path.name: to_workbook(sheets)})


def _matrix_rows(matrix: pd.DataFrame) -> list[list[Cell]]:
    return [["Mapped \\ reference", *matrix.columns], *map(list, matrix.itertuples())]
