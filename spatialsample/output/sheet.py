"""The field sheet: one row for each unit, and columns for the team to fill in."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from io import BytesIO
from itertools import islice
from typing import Any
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
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import NOT_IN_XML
from spatialsample.tables.table import cells_of

_RULE = Side(style="thin", color="CCCCCC")
_BORDER = Border(left=_RULE, right=_RULE, top=_RULE, bottom=_RULE)
_FIXED, _TO_FILL = PatternFill("solid", fgColor="44546A"), PatternFill("solid", fgColor="0072B2")
_WRAPPED, _RESULT = Alignment(wrap_text=True), Font(bold=True)
#: Excel calls a workbook damaged if a list or a prompt, or a cell, is longer.
_LONGEST, _LONGEST_TEXT = 255, 32_767
_ANSWER = PatternFill("solid", fgColor="FFFBE6")


@dataclass(frozen=True)
class Question:
    """A column to fill in."""

    name: str
    answers: Sequence[Cell | Formula]
    #: Shown while a cell of the column is selected.
    help: str = ""
    choices: tuple[str, ...] = ()
    wide: bool = False
    #: False for one that is worked out from others.
    to_fill: bool = True


def to_sheet(units: pd.DataFrame, questions: Sequence[Question]) -> bytes:
    """An xlsx workbook. Ids are text, which no spreadsheet rounds."""
    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = "Units"
    units = units.astype({"id": str}).round({"lon": 6, "lat": 6})
    names = [*units.columns, *(question.name for question in questions)]
    letters = {name: get_column_letter(at) for at, name in enumerate(names, 1)}
    columns = [
        _column(sheet, at, str(name), cells_of(values), to_fill=False, least_width=6)
        for at, (name, values) in enumerate(units.items(), 1)
    ]
    for at, question in enumerate(questions, len(units.columns) + 1):
        cells = [
            Formula(_in_cells(cell, letters, row)) if isinstance(cell, Formula) else cell
            for row, cell in enumerate(question.answers, 2)
        ]
        width = 30 if question.wide else 12
        columns.append(
            _column(sheet, at, question.name, cells, to_fill=question.to_fill, least_width=width)
        )
        if question.help or question.choices:
            letter = get_column_letter(at)
            sheet.add_data_validation(
                _guidance(book, question, f"{letter}2:{letter}{max(len(units), 1) + 1}")
            )
    sheet.freeze_panes = "B2"
    extent = f"A1:{get_column_letter(len(names))}{len(units) + 1}"
    # Sorting would part a formula from the rows that it reads.
    if all(question.to_fill for question in questions):
        sheet.auto_filter.ref = extent
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_setup.fitToPage = True
    return _with_rows(book, columns, extent)


def _with_rows(book: Workbook, columns: list[list[str]], extent: str) -> bytes:
    """openpyxl writes all but the units' rows, on which it is very slow."""
    rows = "".join(
        f'<row r="{number}">{"".join(cells)}</row>'
        for number, cells in enumerate(zip(*columns, strict=True), 2)
    )
    book.save(headed := BytesIO())
    with (
        ZipFile(headed) as source,
        ZipFile(file := BytesIO(), "w", ZIP_DEFLATED, compresslevel=2) as target,
    ):
        for name in source.namelist():
            data = source.read(name)
            if name == "xl/worksheets/sheet1.xml":
                data = re.sub(
                    b'<dimension ref="[^"]*"', f'<dimension ref="{extent}"'.encode(), data
                )
                data = data.replace(b"</sheetData>", f"{rows}</sheetData>".encode())
            target.writestr(name, data)
    return file.getvalue()


def to_workbook(sheets: Mapping[str, Iterable[Iterable[Cell]]]) -> bytes:
    """Plain worksheets, from their rows."""
    book, file = Workbook(), BytesIO()
    book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                write_cell(sheet, number, column, value)
    book.save(file)
    return file.getvalue()


def _in_cells(formula: Formula, letters: Mapping[str, str], row: int) -> str:
    def cells(found: re.Match[str]) -> str:
        rows = [int(end) + 2 for end in found.groups()[1:]] if found[2] else [row]
        return ":".join(f"{letters[found[1]]}{each}" for each in rows)

    capitals = re.sub(r"\b[a-z]+\(", lambda found: found[0].upper(), formula.text)
    return REFERENCE.sub(cells, capitals)


def _column(
    sheet: Worksheet,
    at: int,
    name: str,
    values: Sequence[Cell | Formula],
    *,
    to_fill: bool,
    least_width: int,
) -> list[str]:
    """Write the heading, and give the XML of the cells below it."""
    heading, letter = write_cell(sheet, 1, at, name), get_column_letter(at)
    heading.font, heading.fill = Font(bold=True, color="FFFFFF"), _TO_FILL if to_fill else _FIXED
    plain, text, result = (WriteOnlyCell(sheet) for _ in range(3))
    text.number_format, text.alignment, result.font = "@", _WRAPPED, _RESULT
    if to_fill:
        plain.fill, plain.border, text = _ANSWER, _BORDER, plain
    styles = [f's="{each.style_id}"' for each in (plain, text, result)]

    def content(value: Cell | Formula) -> str:
        if isinstance(value, Formula):
            return f"{styles[2]}><f>{escape(value.text)}</f>"
        if isinstance(value, str):
            safe = escape(NOT_IN_XML.sub(" ", value[:_LONGEST_TEXT]), quote=False)
            return f'{styles[1]} t="inlineStr"><is><t xml:space="preserve">{safe}</t></is>'
        return f"{styles[0]}>" + (
            "" if value is None or not math.isfinite(value) else f"<v>{value + 0}</v>"
        )

    contents = {value: content(value) for value in set(values)}
    lengths = (
        len(str(value or "")) for value in islice(contents, 2000) if not isinstance(value, Formula)
    )
    sheet.column_dimensions[letter].width = min(max(len(name) + 2, least_width, *lengths), 48) + 2
    return [f'<c r="{letter}{row}" {contents[value]}</c>' for row, value in enumerate(values, 2)]


def write_cell(sheet: Worksheet, row: int, column: int, value: Cell) -> Any:
    if not isinstance(value, str):
        return sheet.cell(row, column, value)
    cell = sheet.cell(row, column, NOT_IN_XML.sub(" ", value))
    # Otherwise a name such as "=1+1" is stored as a formula.
    cell.data_type = "s"
    return cell


def _guidance(book: Workbook, question: Question, cells: str) -> DataValidation:
    choices = [NOT_IN_XML.sub(" ", choice) for choice in question.choices]
    listed = f'"{",".join(choices)}"'
    if len(listed) > _LONGEST or any(set(choice) & set(',"') for choice in choices):
        listed = _listed_apart(book, choices)
    return DataValidation(
        type="list" if choices else None,
        formula1=listed if choices else None,
        allow_blank=True,
        showInputMessage=True,
        promptTitle=NOT_IN_XML.sub(" ", question.name[:32]),
        prompt=NOT_IN_XML.sub(" ", question.help[:_LONGEST]),
        sqref=cells,
    )


def _listed_apart(book: Workbook, choices: list[str]) -> str:
    """The range, on a hidden worksheet, of a list that is too long or odd to be written out."""
    if CHOICES_SHEET not in book.sheetnames:
        book.create_sheet(CHOICES_SHEET).sheet_state = "hidden"
    sheet = book[CHOICES_SHEET]
    first = sheet.max_row + 1
    for row, choice in enumerate(choices, first):
        write_cell(sheet, row, 1, choice)
    return f"'{CHOICES_SHEET}'!$A${first}:$A${sheet.max_row}"
