"""Reading the cells of a CSV or TSV file, whose encoding and delimiter must often be guessed."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.tables.cells import Grid, filled_rows
from spatialsample.tables.keys import fold
from spatialsample.tables.matching import Match
from spatialsample.tables.notation import is_number

#: Matches the start of a text that a spreadsheet would run as a formula. We write an apostrophe
#: before such a text, and take one off again when we read it back.
GUARDED = re.compile(r"'*[-=+@\t\r]")

# UTF-32 comes first because its mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DOS_END_OF_FILE = "\x1a"
#: Excel's way to name the delimiter: a first line such as ``sep=;``.
_DELIMITER_LINE = re.compile(r"sep=(?P<delimiter>.)(\r\n|\r|\n)")
_DELIMITERS = "\t;,|"
#: How much of the file is looked at to guess the delimiter.
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_LINES = 200
#: The highest limit that the csv module takes on every platform.
_LONGEST_FIELD = 2**31 - 1


def read_text(path: Path, encoding: str | None, expected: Collection[str] = ()) -> Grid:
    """Read a delimited text file. With no `encoding`, that is guessed."""
    text = _decode(path, encoding).rstrip(_DOS_END_OF_FILE)
    if declaration := _DELIMITER_LINE.match(text):
        delimiter = declaration["delimiter"]
        text = text[declaration.end() :]
        first_row_number = 2
    else:
        delimiter = _guess_delimiter(text, expected, path.name)
        first_row_number = 1

    # A polygon as WKT may be far longer than the usual limit.
    longest_possible = min(len(text), _LONGEST_FIELD)
    csv.field_size_limit(max(csv.field_size_limit(), longest_possible))

    lines = io.StringIO(text, newline="")
    # Strict, or a quotation mark left open would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return Grid(path.name, filled_rows(reader, first_row_number), delimiter)
    except csv.Error as error:
        raise InputError(
            f"{path.name} cannot be read at line {reader.line_num} ({error}). "
            "Look for a quotation mark out of place, there or above."
        ) from error


def _decode(path: Path, encoding: str | None) -> str:
    """The text of the file, with a note if it could not be decoded cleanly."""
    data = path.read_bytes()
    assumed_encoding = None
    try:
        text = data.decode(_likely_encoding(data, encoding))
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path.name} is not in {encoding}. Name another {option('encoding')}."
            ) from error
        text, assumed_encoding = _decode_leniently(data)
    if "\0" in text:
        raise InputError(f"{path.name} is not a text table. Save it as .xlsx or .csv.")
    if assumed_encoding:
        note(
            f"{path.name} is not UTF-8, and was read as {assumed_encoding}. "
            'If names look wrong, save it as "CSV UTF-8".'
        )
    return text


def _likely_encoding(data: bytes, named_encoding: str | None) -> str:
    """A UTF-16 or UTF-32 byte order mark decides, then what the user named, then the bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if named_encoding:
        return named_encoding
    # In UTF-16, one of the two bytes of an ASCII character is zero.
    first_zero = data.find(b"\0")
    if first_zero == 0:
        return "utf-16-be"
    if first_zero == 1:
        return "utf-16-le"
    return "utf-8-sig"


class _Decoded(NamedTuple):
    text: str
    #: How it was read, in words for the user.
    assumed_encoding: str


def _decode_leniently(data: bytes) -> _Decoded:
    """Decode what is not valid UTF-8: as damaged UTF-8, or else as Windows-1252."""
    text = data.decode("utf-8-sig", errors="replace")
    lost = text.count("\N{REPLACEMENT CHARACTER}")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    # A few stray bytes among sound accented letters do not make it another encoding.
    if lost < beyond_ascii / 2:
        return _Decoded(text, "UTF-8 with some bytes lost")
    return _Decoded(data.decode("cp1252", errors="replace"), "Windows-1252")


def _guess_delimiter(text: str, expected: Collection[str], source: str) -> str:
    """The delimiter that cuts the most lines into the same number of cells."""
    sample = text[:_SAMPLE_CHARACTERS]
    rows = {delimiter: _sample_rows(sample, delimiter) for delimiter in _DELIMITERS}
    regular_lines = {delimiter: _count_regular_lines(rows[delimiter]) for delimiter in rows}
    most_lines = max(regular_lines.values())
    if most_lines == 0:
        # None of them cuts any line. So spaces separate the columns, or there is only one column.
        first_line, _, _ = text.lstrip().partition("\n")
        return " " if " " in first_line.strip() else ","

    match = Match.among(_DELIMITERS, lambda delimiter: regular_lines[delimiter] == most_lines)
    # Nobody types a tab into a cell.
    match = match.settled_by(lambda delimiter: delimiter == "\t")
    match = match.settled_by(lambda delimiter: _has_heading(rows[delimiter], expected))
    rivals = match.fits
    match = match.best_by(lambda delimiter: _share_of_whole_cells(rows[delimiter], rivals))
    if match.one is None:
        raise InputError(
            f"The columns of {source} may be separated by {' or by '.join(map(repr, match.fits))}. "
            f"Save it as .xlsx, or say which in a first line such as sep={match.fits[0]}"
        )
    return match.one


def _sample_rows(sample: str, delimiter: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter)
    return list(islice(rows, _SAMPLE_LINES))


def _count_regular_lines(rows: list[list[str]]) -> int:
    """How many lines have the commonest number of cells, among those with at least two."""
    lines_by_width = Counter(len(row) for row in rows if len(row) > 1)
    return max(lines_by_width.values(), default=0)


def _has_heading(rows: list[list[str]], expected: Collection[str]) -> bool:
    names = {fold(name) for name in expected if name}
    return any(fold(cell) in names for cell in chain.from_iterable(rows))


def _share_of_whole_cells(rows: list[list[str]], delimiters: Collection[str]) -> float:
    """The share of cells in which none of these delimiters seems to be left.

    A decimal comma is no delimiter, and nor is a mark with a space after it, as in prose.
    """
    leftover = re.compile(f"[{re.escape(''.join(delimiters))}](?! )")
    cells = list(chain.from_iterable(rows))
    whole_cells = [cell for cell in cells if is_number(cell) or not leftover.search(cell)]
    return len(whole_cells) / len(cells)
