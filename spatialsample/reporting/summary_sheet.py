"""The table of several indicators as a worksheet, formatted to be pasted into a report."""

from collections.abc import Sequence

from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from spatialsample.output.workbook import write_cell
from spatialsample.reporting.summary import Entry, Summary

TITLE = "Indicators"
#: The first columns hold words, and the others figures.
_COLUMNS_OF_WORDS = 2
#: In characters.
_WIDEST_COLUMN = 50
_WIDEST_HEADING = 14
_RULE = Side(style="thin")


def fill_sheet(sheet: Worksheet, summary: Summary, notes: Sequence[str]) -> None:
    """The headings are in the first row, and the `notes` below the table."""
    for column, heading in enumerate(summary.headings, 1):
        cell = write_cell(sheet, 1, column, heading)
        cell.font = Font(bold=True)
        cell.border = Border(top=_RULE, bottom=_RULE)
        cell.alignment = _alignment(column)
        widths = [len(row[column - 1].text) for row in summary.rows]
        width = min(max(*widths, min(len(heading), _WIDEST_HEADING)), _WIDEST_COLUMN)
        sheet.column_dimensions[get_column_letter(column)].width = width + 3

    last_row = len(summary.rows) + 1
    for row, entries in enumerate(summary.rows, 2):
        for column, entry in enumerate(entries, 1):
            _write_entry(sheet, row, column, entry)
            if row == last_row:
                sheet.cell(row, column).border = Border(bottom=_RULE)
    for row, line in enumerate([*summary.legend, *notes], last_row + 2):
        write_cell(sheet, row, 1, line).font = Font(size=9)

    sheet.freeze_panes = "B2"
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True  # type: ignore[union-attr]
    sheet.print_title_rows = "1:1"


def _write_entry(sheet: Worksheet, row: int, column: int, entry: Entry) -> None:
    if entry.number is None:
        cell = write_cell(sheet, row, column, entry.text or None)
    else:
        cell = write_cell(sheet, row, column, entry.number)
        cell.number_format = _number_format(entry.text)
    cell.alignment = _alignment(column)
    if entry.is_unreliable:
        cell.font = Font(italic=True, color="666666")


def _number_format(written: str) -> str:
    """The format under which a spreadsheet shows a number as we wrote it.

    >>> _number_format("1,204.50"), _number_format("7.5%"), _number_format("12")
    ('#,##0.00', '#,##0.0%', '#,##0')
    """
    decimals = written.removesuffix("%").partition(".")[2]
    number_format = "#,##0"
    if decimals:
        number_format += "." + "0" * len(decimals)
    return number_format + "%" if written.endswith("%") else number_format


def _alignment(column: int) -> Alignment:
    side = "left" if column <= _COLUMNS_OF_WORDS else "right"
    return Alignment(horizontal=side, vertical="top", wrap_text=True)
