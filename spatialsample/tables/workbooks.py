"""Reading the cells of Excel and LibreOffice workbooks.

A worksheet may claim a million rows because one distant cell was once formatted. So for xlsx,
work and memory go by the filled cells, and not by that "used range".
"""

import warnings
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from spatialsample.errors import InputError
from spatialsample.tables.cells import Address, Cell, Grid, Percent, clean, filled_rows

#: Two of openpyxl's types of cell. An empty cell has the type of a number.
_NUMBER_TYPE = "n"
_FORMULA_TYPE = "f"


class _MergedCell(NamedTuple):
    """The rows that a merged cell covers, and the position of its leftmost column."""

    first_row: int
    last_row: int
    position: int


class _ParsedSheet(NamedTuple):
    #: By row number and position. The keys are plain tuples, which are quicker than `Address`.
    cells: dict[tuple[int, int], Cell]
    merged_cells: list[_MergedCell]
    has_formulas: bool


def read_xlsx(path: Path) -> list[Grid]:
    """Read every worksheet of an xlsx or xlsm file."""
    import openpyxl

    try:
        # openpyxl warns of styles and extensions that hold no values.
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            closing(openpyxl.load_workbook(path, read_only=True)) as book,
        ):
            return [_xlsx_grid(sheet) for sheet in book.worksheets]
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, SyntaxError) as error:
        raise _damaged_error(path) from error


def _xlsx_grid(sheet: Any) -> Grid:
    parsed = _parse_sheet(sheet, formula_results=False)
    cells = parsed.cells
    if parsed.has_formulas:
        # A second reading replaces each formula by its saved result. One that no spreadsheet has
        # worked out keeps its text, and so is never taken for a blank.
        cells |= _parse_sheet(sheet, formula_results=True).cells

    rows: dict[int, list[Cell]] = {}
    for (row_number, position), cell in sorted(cells.items()):
        if cell is not None:
            _put_cell(rows.setdefault(row_number, []), position, cell)
    return _grid_with_merged_cells(sheet.title, rows, parsed.merged_cells)


def _parse_sheet(sheet: Any, *, formula_results: bool) -> _ParsedSheet:
    """Read the filled cells, with either the text of each formula or its saved result.

    This uses openpyxl's inner parser, since its worksheets fill in every gap and merged cell.
    """
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    cells: dict[tuple[int, int], Cell] = {}
    has_formulas = False
    is_percent_style: dict[int, bool] = {}
    with sheet._get_source() as source:
        date_settings = (book.epoch, book._date_formats, book._timedelta_formats)
        parser = WorkSheetParser(source, sheet._shared_strings, formula_results, *date_settings)
        for _, row in parser.parse():
            for cell in row:
                value = cell["value"]
                if value is None and cell["data_type"] == _NUMBER_TYPE:
                    continue
                if cell["data_type"] == _FORMULA_TYPE:
                    has_formulas = True
                # Not `isinstance`, which would take TRUE and FALSE for numbers.
                if type(value) in (int, float):
                    style = cell["style_id"]
                    if style not in is_percent_style:
                        number_format = ReadOnlyCell(sheet, **cell).number_format
                        is_percent_style[style] = _is_percent_format(number_format or "")
                    if is_percent_style[style]:
                        value = Percent(value)
                cells[cell["row"], cell["column"] - 1] = clean(value)

    ranges = parser.merged_cells.mergeCell if parser.merged_cells else ()
    merged_cells = [_MergedCell(span.min_row, span.max_row, span.min_col - 1) for span in ranges]
    return _ParsedSheet(cells, merged_cells, has_formulas)


def _is_percent_format(number_format: str) -> bool:
    """Whether the format shows 0.12 as 12%. A quoted or escaped % is only printed."""
    return "%" in number_format.replace('"%"', "").replace("\\%", "")


def read_xls_or_ods(path: Path) -> list[Grid]:
    """Read every worksheet of Excel's older xls, or of LibreOffice's ods."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except CalamineError as error:
        raise _damaged_error(path) from error
    return [_calamine_grid(sheet) for sheet in sheets]


def _calamine_grid(sheet: Any) -> Grid:
    values = sheet.to_python(skip_empty_area=False)
    rows = filled_rows(map(_int_if_whole, row) for row in values)
    merged_cells = []
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        # Calamine counts rows from 0.
        merged_cells.append(_MergedCell(first_row=top + 1, last_row=bottom + 1, position=left))
    return _grid_with_merged_cells(sheet.name, rows, merged_cells)


def _int_if_whole(value: object) -> object:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def _grid_with_merged_cells(
    name: str, rows: dict[int, list[Cell]], merged_cells: Iterable[_MergedCell]
) -> Grid:
    """Make the grid as it looks on screen, with a merged cell's value on each of its rows.

    The file has the value only in the top row. Rows that are otherwise empty stay left out.
    """
    row_numbers = list(rows)
    continuations = set()
    for first_row, last_row, position in merged_cells:
        top_row = rows.get(first_row, [])
        if position >= len(top_row) or top_row[position] is None:
            continue
        start = bisect_right(row_numbers, first_row)
        stop = bisect_right(row_numbers, last_row)
        for row_number in row_numbers[start:stop]:
            _put_cell(rows[row_number], position, top_row[position])
            continuations.add(Address(row_number, position))
    return Grid(name, rows, merged=frozenset(continuations))


def _put_cell(row: list[Cell], position: int, cell: Cell) -> None:
    """Set a cell, after lengthening the row with empty cells if it is too short."""
    row.extend([None] * (position + 1 - len(row)))
    row[position] = cell


def _damaged_error(path: Path) -> InputError:
    return InputError(
        f"{path.name} is damaged, locked by a password, or not a workbook. "
        "Open it in a spreadsheet and save it again as .xlsx or .csv."
    )
