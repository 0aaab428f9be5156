"""The cells of a workbook. Work and memory go by the filled cells, not by the used range."""

import warnings
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from spatialsample.errors import InputError
from spatialsample.tables.cells import Cell, Grid, Percent, clean, filled

Cells = dict[tuple[int, int], Cell]
#: The first and the last row number of a merged cell, and its position in the row.
Span = tuple[int, int, int]


def read_xlsx(path: Path) -> list[Grid]:
    import openpyxl

    try:
        # openpyxl warns of styles and extensions that hold no values.
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            closing(openpyxl.load_workbook(path, read_only=True)) as book,
        ):
            return [_worksheet(sheet) for sheet in book.worksheets]
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, SyntaxError) as error:
        raise _damaged(path) from error


def _worksheet(sheet: Any) -> Grid:
    cells, spans, formulas = _parsed(sheet, results=False)
    if formulas:
        # One that no spreadsheet has worked out is read as its text, and never as a blank.
        cells |= _parsed(sheet, results=True)[0]
    rows: dict[int, list[Cell]] = {}
    for (number, at), cell in sorted(cells.items()):
        if cell is not None:
            row = rows.setdefault(number, [])
            row += [*[None] * (at - len(row)), cell]
    return _unmerged(sheet.title, rows, spans)


def _parsed(sheet: Any, *, results: bool) -> tuple[Cells, list[Span], bool]:
    """Through openpyxl's own parser, since its worksheets fill in every gap and merged cell."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    book, cells, formulas = sheet.parent, Cells(), False
    shown_as_percent: dict[int, bool] = {}
    with sheet._get_source() as source:
        dates = book.epoch, book._date_formats, book._timedelta_formats
        parser = WorkSheetParser(source, sheet._shared_strings, results, *dates)
        for cell in (cell for _, row in parser.parse() for cell in row):
            value, style = cell["value"], cell["style_id"]
            if value is None and cell["data_type"] == "n":
                continue
            formulas |= cell["data_type"] == "f"
            if type(value) in (int, float):
                if style not in shown_as_percent:
                    shown = ReadOnlyCell(sheet, **cell).number_format or ""
                    shown_as_percent[style] = "%" in shown.replace('"%"', "").replace("\\%", "")
                value = Percent(value) if shown_as_percent[style] else value
            cells[cell["row"], cell["column"] - 1] = clean(value)
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    return cells, [(each.min_row, each.max_row, each.min_col - 1) for each in merged], formulas


def read_other_workbook(path: Path) -> list[Grid]:
    """Excel's older xls, or LibreOffice's ods."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except CalamineError as error:
        raise _damaged(path) from error
    return [
        _unmerged(
            sheet.name,
            filled(map(_whole, row) for row in sheet.to_python(skip_empty_area=False)),
            [(top + 1, end + 1, at) for (top, at), (end, _) in sheet.merged_cell_ranges or ()],
        )
        for sheet in sheets
    ]


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _unmerged(name: str, rows: dict[int, list[Cell]], spans: Iterable[Span]) -> Grid:
    """As it looks: a merged cell stands on each of its rows."""
    numbers, merged = list(rows), set()
    for first, last, at in spans:
        if at < len(top := rows.get(first, [])) and top[at] is not None:
            for number in numbers[bisect_right(numbers, first) : bisect_right(numbers, last)]:
                rows[number] += [None] * (at + 1 - len(rows[number]))
                rows[number][at] = top[at]
                merged.add((number, at))
    return Grid(name, rows, merged=frozenset(merged))


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path.name} is damaged, locked by a password, or not a workbook. "
        "Open it in a spreadsheet and save it again as .xlsx or .csv."
    )
