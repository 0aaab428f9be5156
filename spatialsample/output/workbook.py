"""Plain Excel workbooks, in which text always stays text."""

from collections.abc import Iterable, Mapping
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.worksheet.worksheet import Worksheet

from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import NOT_IN_XML


def to_workbook(sheets: Mapping[str, Iterable[Iterable[Cell]]]) -> bytes:
    """An xlsx file with no formatting, from the name and the rows of each worksheet."""
    return as_bytes(new_workbook(sheets))


def new_workbook(sheets: Mapping[str, Iterable[Iterable[Cell]]]) -> Workbook:
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row_number, row in enumerate(rows, 1):
            for column_number, value in enumerate(row, 1):
                write_cell(sheet, row_number, column_number, value)
    return book


def as_bytes(book: Workbook) -> bytes:
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def write_cell(sheet: Worksheet, row: int, column: int, value: Cell) -> Any:
    """Write a value, and give openpyxl's cell. Rows and columns count from 1."""
    if not isinstance(value, str):
        return sheet.cell(row, column, value)
    cell = sheet.cell(row, column, xml_safe(value))
    # Otherwise a name such as "=1+1" is stored as a formula.
    cell.data_type = "s"
    return cell


def xml_safe(text: str) -> str:
    """The text, with a space for each character that XML cannot hold."""
    return NOT_IN_XML.sub(" ", text)
