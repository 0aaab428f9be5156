"""The field sheet: an Excel workbook with one row for each unit, and columns to fill in.

openpyxl writes the headings, styles and drop-down lists. It is very slow on many cells, so the
XML of the units' rows is written here, and then put into the file that openpyxl made.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from io import BytesIO
from itertools import islice
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from spatialsample.output.calculations import REFERENCE, Formula
from spatialsample.output.conventions import CHOICES_SHEET
from spatialsample.output.workbook import write_cell, xml_safe
from spatialsample.tables.cells import Cell
from spatialsample.tables.table import cells_of

#: The headings are in row 1.
_FIRST_UNIT_ROW = 2
#: Where an xlsx file, which is a zip, keeps its first worksheet.
_UNITS_XML = "xl/worksheets/sheet1.xml"

_HEADING_FONT = Font(bold=True, color="FFFFFF")
_FIXED_HEADING_FILL = PatternFill("solid", fgColor="44546A")
_ANSWER_HEADING_FILL = PatternFill("solid", fgColor="0072B2")
_ANSWER_FILL = PatternFill("solid", fgColor="FFFBE6")
_THIN_LINE = Side(style="thin", color="CCCCCC")
_ANSWER_BORDER = Border(left=_THIN_LINE, right=_THIN_LINE, top=_THIN_LINE, bottom=_THIN_LINE)

# Widths of columns, in characters.
_LEAST_WIDTH = 6
_LEAST_ANSWER_WIDTH = 12
_LEAST_WIDE_ANSWER_WIDTH = 30
_MOST_WIDTH = 48
_PADDING = 2
#: A column's width is fitted to no more of its distinct values than this.
_MOST_VALUES_MEASURED = 2000

# Excel calls a workbook damaged if any of these has more characters.
_LONGEST_LIST = 255
_LONGEST_PROMPT = 255
_LONGEST_PROMPT_TITLE = 32
_LONGEST_CELL = 32_767


@dataclass(frozen=True)
class Question:
    """A column that the team fills in, or one that is calculated from its answers."""

    name: str
    #: What each unit's cell holds so far.
    answers: Sequence[Cell | Formula]
    #: Shown while a cell of the column is selected.
    help: str = ""
    #: The entries of its drop-down list.
    choices: tuple[str, ...] = ()
    wide: bool = False
    #: False for a calculated column.
    to_fill: bool = True


@dataclass(frozen=True)
class _StyleIds:
    """The workbook's numbers for the styles of a column's cells, by what a cell holds."""

    number_or_blank: int
    text: int
    formula: int


def to_sheet(units: pd.DataFrame, questions: Sequence[Question]) -> bytes:
    """An xlsx file with the columns that describe the `units`, and then those of the questions."""
    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = "Units"
    # Ids are text, which no spreadsheet rounds.
    units = units.astype({"id": str}).round({"lon": 6, "lat": 6})
    headings = [*units.columns, *(question.name for question in questions)]
    letters = {heading: get_column_letter(number) for number, heading in enumerate(headings, 1)}

    columns_xml = []
    for number, (heading, values) in enumerate(units.items(), 1):
        column_xml = _add_column(
            sheet, number, str(heading), cells_of(values), to_fill=False, least_width=_LEAST_WIDTH
        )
        columns_xml.append(column_xml)

    for number, question in enumerate(questions, len(units.columns) + 1):
        cells = _with_excel_formulas(question.answers, letters)
        least_width = _LEAST_WIDE_ANSWER_WIDTH if question.wide else _LEAST_ANSWER_WIDTH
        column_xml = _add_column(
            sheet, number, question.name, cells, to_fill=question.to_fill, least_width=least_width
        )
        columns_xml.append(column_xml)
        if question.help or question.choices:
            letter = get_column_letter(number)
            last_row = max(len(units) + 1, _FIRST_UNIT_ROW)
            cell_range = f"{letter}{_FIRST_UNIT_ROW}:{letter}{last_row}"
            sheet.add_data_validation(_prompt_and_drop_down(book, question, cell_range))

    used_range = f"A1:{get_column_letter(len(headings))}{len(units) + 1}"
    # A filter offers sorting, which would part a formula from the rows that it reads.
    if all(question.to_fill for question in questions):
        sheet.auto_filter.ref = used_range
    sheet.freeze_panes = "B2"
    _set_up_printing(sheet)
    return _saved_with_rows(book, _rows_xml(columns_xml), used_range)


def _set_up_printing(sheet: Worksheet) -> None:
    """One landscape page wide and any number long, with the headings on each."""
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.fitToPage = True


def _with_excel_formulas(
    cells: Sequence[Cell | Formula], letters: Mapping[str, str]
) -> list[Cell | Formula]:
    """A column's cells, with each formula in Excel's terms. `letters` has each column's letter."""
    if Formula not in set(map(type, cells)):
        return list(cells)
    return [
        _excel_formula(cell, letters, row) if isinstance(cell, Formula) else cell
        for row, cell in enumerate(cells, _FIRST_UNIT_ROW)
    ]


def _excel_formula(formula: Formula, letters: Mapping[str, str], row: int) -> Formula:
    """Put the functions' names in capitals, and cell addresses in place of column names.

    >>> _excel_formula(Formula("{area} / sum({area@0:2})"), {"area": "C"}, row=3).text
    'C3 / SUM(C2:C4)'
    """

    def address(reference: re.Match[str]) -> str:
        letter = letters[reference["name"]]
        if reference["first"] is None:
            return f"{letter}{row}"
        first_row = int(reference["first"]) + _FIRST_UNIT_ROW
        last_row = int(reference["last"]) + _FIRST_UNIT_ROW
        return f"{letter}{first_row}:{letter}{last_row}"

    text = re.sub(r"\b[a-z]+\(", lambda function: function.group().upper(), formula.text)
    return Formula(REFERENCE.sub(address, text))


def _add_column(
    sheet: Worksheet,
    number: int,
    heading: str,
    values: Sequence[Cell | Formula],
    *,
    to_fill: bool,
    least_width: int,
) -> list[str]:
    """Give a column its heading and its width, and return the XML inside each cell below."""
    heading_cell = write_cell(sheet, 1, number, heading)
    heading_cell.font = _HEADING_FONT
    heading_cell.fill = _ANSWER_HEADING_FILL if to_fill else _FIXED_HEADING_FILL

    letter = get_column_letter(number)
    distinct_values = set(values)
    sheet.column_dimensions[letter].width = _width(heading, distinct_values, least_width)

    # For speed, each distinct value is turned into XML once.
    styles = _register_styles(sheet, to_fill)
    value_xml = {value: _style_and_content_xml(value, styles) for value in distinct_values}
    return list(map(value_xml.__getitem__, values))


def _width(heading: str, values: Iterable[Cell | Formula], least_width: int) -> int:
    """The width that a column's heading and values need, within limits."""
    measured = islice(values, _MOST_VALUES_MEASURED)
    lengths = [len(str(value or "")) for value in measured if not isinstance(value, Formula)]
    needed = max(len(heading) + _PADDING, least_width, *lengths)
    return min(needed, _MOST_WIDTH) + _PADDING


def _register_styles(sheet: Worksheet, to_fill: bool) -> _StyleIds:
    """Add a column's styles to the workbook, by styling cells that are in no worksheet."""
    plain_cell = WriteOnlyCell(sheet)
    if to_fill:
        plain_cell.fill = _ANSWER_FILL
        plain_cell.border = _ANSWER_BORDER
        text_cell = plain_cell
    else:
        text_cell = WriteOnlyCell(sheet)
        text_cell.number_format = "@"  # Excel's format "Text".
        text_cell.alignment = Alignment(wrap_text=True)
    formula_cell = WriteOnlyCell(sheet)
    formula_cell.font = Font(bold=True)
    return _StyleIds(plain_cell.style_id, text_cell.style_id, formula_cell.style_id)


def _style_and_content_xml(value: Cell | Formula, styles: _StyleIds) -> str:
    """What stands between `<c r="A2" ` and `</c>` in the XML of a cell with this value."""
    if isinstance(value, Formula):
        return f's="{styles.formula}"><f>{escape(value.text)}</f>'
    if isinstance(value, str):
        text = escape(xml_safe(value[:_LONGEST_CELL]), quote=False)
        return f's="{styles.text}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if value is None or not math.isfinite(value):
        return f's="{styles.number_or_blank}">'
    # Adding 0 turns True into 1, and -0.0 into 0.0.
    return f's="{styles.number_or_blank}"><v>{value + 0}</v>'


def _rows_xml(columns_xml: Sequence[Sequence[str]]) -> Iterator[str]:
    """The XML of each unit's row, from what `_add_column` gave for each column."""
    letters = [get_column_letter(number + 1) for number in range(len(columns_xml))]
    # Filling in a whole row at once is several times quicker than going cell by cell.
    cell_templates = "".join(f'<c r="{letter}#" %s</c>' for letter in letters)
    template = f'<row r="#">{cell_templates}</row>'
    for number, cells in enumerate(zip(*columns_xml, strict=True), _FIRST_UNIT_ROW):
        yield template.replace("#", str(number)) % cells


def _saved_with_rows(book: Workbook, rows_xml: Iterable[str], used_range: str) -> bytes:
    """Save the workbook, and copy the file with the units' rows added below the headings."""
    without_rows = BytesIO()
    book.save(without_rows)

    with_rows = BytesIO()
    with (
        ZipFile(without_rows) as source,
        ZipFile(with_rows, "w", ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as file:
                if name == _UNITS_XML:
                    _write_with_rows(file, source.read(name), rows_xml, used_range)
                else:
                    file.write(source.read(name))
    return with_rows.getvalue()


def _write_with_rows(
    file: IO[bytes], worksheet_xml: bytes, rows_xml: Iterable[str], used_range: str
) -> None:
    dimension = f'<dimension ref="{used_range}"'.encode()
    worksheet_xml = re.sub(b'<dimension ref="[^"]*"', dimension, worksheet_xml)
    headings, end_of_rows, rest = worksheet_xml.partition(b"</sheetData>")
    file.write(headings)
    for row in rows_xml:
        file.write(row.encode())
    file.write(end_of_rows + rest)


def _prompt_and_drop_down(book: Workbook, question: Question, cell_range: str) -> DataValidation:
    """A question's help and choices, as what Excel calls a data validation."""
    choices = [xml_safe(choice) for choice in question.choices]
    return DataValidation(
        type="list" if choices else None,
        formula1=_drop_down_source(book, choices) if choices else None,
        allow_blank=True,
        showInputMessage=True,
        promptTitle=xml_safe(question.name[:_LONGEST_PROMPT_TITLE]),
        prompt=xml_safe(question.help[:_LONGEST_PROMPT]),
        sqref=cell_range,
    )


def _drop_down_source(book: Workbook, choices: Sequence[str]) -> str:
    """The choices written out with commas; or if Excel cannot read that, a range that has them."""
    written_out = f'"{",".join(choices)}"'
    has_separator = any("," in choice or '"' in choice for choice in choices)
    if len(written_out) > _LONGEST_LIST or has_separator:
        return _add_to_hidden_sheet(book, choices)
    return written_out


def _add_to_hidden_sheet(book: Workbook, choices: Sequence[str]) -> str:
    """Write the choices below the others on a hidden worksheet, and give their range."""
    if CHOICES_SHEET not in book.sheetnames:
        book.create_sheet(CHOICES_SHEET).sheet_state = "hidden"
    sheet = book[CHOICES_SHEET]
    first_row = sheet.max_row + 1
    for row, choice in enumerate(choices, first_row):
        write_cell(sheet, row, 1, choice)
    return f"'{CHOICES_SHEET}'!$A${first_row}:$A${sheet.max_row}"
