"""The raw cells of a CSV, TSV or xlsx file. All decoding happens here."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from spatialsample.errors import InputError, note, require_file

Cell = str | int | float | None

_WORKBOOKS = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *_WORKBOOKS)

# UTF-32 comes first because its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Grid:
    """The rows of one worksheet or text file that are not empty, by row number."""

    name: str
    rows: dict[int, list[Cell]]
    delimiter: str | None = None


def clean(value: object) -> Cell:
    """A number as it is, anything else as trimmed text, and an empty cell as None."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if value is None or isinstance(value, int | float):
        return value
    return str(value).strip().strip("\ufeff\u200b") or None


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """One grid for a text file, and one for each worksheet of a workbook."""
    require_file(path)
    if path.suffix.lower() in (".geojson", ".json", ".kml", ".gpx"):
        raise InputError(f"{path.name} is a layer, not a table. Save its columns as .xlsx or .csv.")
    try:
        return (
            _read_workbook(path)
            if path.suffix.lower() in _WORKBOOKS
            else [_read_text(path, encoding)]
        )
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Give a CSV or xlsx file that you may read."
        ) from error


def _filled(rows: Iterable[Iterable[object]], start: int = 1) -> dict[int, list[Cell]]:
    cleaned = enumerate(([clean(value) for value in row] for row in rows), start)
    return {number: row for number, row in cleaned if row.count(None) < len(row)}


def _read_workbook(path: Path) -> list[Grid]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that hold no values.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(path)
            cells = (cell for sheet in book.worksheets for row in sheet.rows for cell in row)
            if formulas := [cell for cell in cells if cell.data_type == "f"]:
                book = openpyxl.load_workbook(path, data_only=True)
            for formula in formulas:
                result = book[formula.parent.title][formula.coordinate]
                # One that no spreadsheet has worked out is read as its text, and never as a blank.
                if result.value is None and result.data_type == "n":
                    result.value = str(formula.value)
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError) as error:
        raise InputError(
            f"{path.name} is damaged, locked by a password, or not an xlsx workbook. "
            "Open it in a spreadsheet and save it again as .xlsx or .csv."
        ) from error
    return [Grid(sheet.title, _filled(sheet.values)) for sheet in book.worksheets]


def _read_text(path: Path, encoding: str | None) -> Grid:
    text, start = _decode(path, encoding).rstrip("\x1a"), 1
    if declared := re.match(r"sep=(.)(\r\n|\r|\n)", text):
        delimiter, text, start = declared[1], text[declared.end() :], 2
    else:
        delimiter = _delimiter(text)
    lines = io.StringIO(text, newline="")
    # Strict, or a quotation mark left open would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return Grid(path.name, _filled(reader, start), delimiter)
    except csv.Error as error:
        raise InputError(
            f"{path.name} cannot be read at line {reader.line_num} ({error}). "
            "Look for a quotation mark out of place, there or above."
        ) from error


def _decode(path: Path, encoding: str | None) -> str:
    data = path.read_bytes()
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0"), "utf-8-sig")
    try:
        text, assumed = data.decode(next(marked, encoding or unmarked)), ""
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path.name} is not in {encoding}. Name another --encoding."
            ) from error
        # A few stray bytes among sound accented letters do not make it another encoding.
        text, assumed = data.decode("utf-8-sig", errors="replace"), "UTF-8 with some bytes lost"
        if 2 * text.count("\ufffd") >= len(text) - len(text.encode("ascii", "ignore")):
            text, assumed = data.decode("cp1252", errors="replace"), "Windows-1252"
    if "\0" in text:
        raise InputError(f"{path.name} is not a text table. Save it as .xlsx or .csv.")
    if assumed:
        note(
            f"{path.name} is not UTF-8, and was read as {assumed}. "
            'If names look wrong, save it as "CSV UTF-8".'
        )
    return text


def _delimiter(text: str) -> str:
    """The delimiter that cuts the most lines into the same number of cells."""

    def regular_lines(delimiter: str) -> int:
        rows = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=delimiter)
        widths = Counter(len(row) for row in islice(rows, 200) if len(row) > 1)
        return max(widths.values(), default=0)

    best = max("\t;,|", key=regular_lines)
    return best if regular_lines(best) else " "
