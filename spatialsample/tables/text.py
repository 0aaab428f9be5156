"""The cells of a CSV or TSV file. All decoding happens here."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.tables.cells import Grid, filled

#: Text that a spreadsheet would run. We write an apostrophe before it, and take one off again.
GUARDED = re.compile(r"'*[-=+@\t\r]")

# UTF-32 comes first because its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, encoding: str | None) -> Grid:
    text, start = _decode(path, encoding).rstrip("\x1a"), 1
    if declared := re.match(r"sep=(.)(\r\n|\r|\n)", text):
        delimiter, text, start = declared[1], text[declared.end() :], 2
    else:
        delimiter = _delimiter(text)
    lines = io.StringIO(text, newline="")
    # A polygon as WKT may be far longer than the usual limit.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    # Strict, or a quotation mark left open would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return Grid(path.name, filled(reader, start), delimiter)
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
    if regular_lines(best):
        return best
    return " " if " " in text.lstrip().partition("\n")[0].strip() else ","
