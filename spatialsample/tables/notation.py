"""Reading numbers as people type them, with either decimal mark and with thousands separators.

Most texts can be read in one way only, such as ``1,5`` and ``1,234.5``. But ``1,234`` may be a
little over one, or over a thousand. A `Notation` settles that from the table's other cells.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

#: What people type for "no value". It is read as a blank, never as zero.
NO_VALUE = frozenset({"na", "n/a", "n.a.", "#n/a", "nan", "null", "-", "--", "\u2013", "\u2014"})

_ARABIC_DECIMAL_MARK = "\u066b"
_ARABIC_THOUSANDS_MARK = "\u066c"
#: How far Unicode's full-width forms are from their ASCII characters.
_FULL_WIDTH_OFFSET = 0xFEE0
#: A table for `str.translate`.
_TO_ASCII = {
    **{_FULL_WIDTH_OFFSET + code: chr(code) for code in range(ord("!"), ord("~") + 1)},
    ord(_ARABIC_DECIMAL_MARK): ".",
    ord(_ARABIC_THOUSANDS_MARK): "'",
    ord("\N{ARABIC COMMA}"): ",",
    ord("\N{MINUS SIGN}"): "-",
    # Marks of the direction of writing, which come along with numbers in Arabic text.
    ord("\N{ARABIC LETTER MARK}"): "",
    ord("\N{LEFT-TO-RIGHT MARK}"): "",
    ord("\N{RIGHT-TO-LEFT MARK}"): "",
}


class AmbiguousNumberError(ValueError):
    """The text is one number with a decimal point, and another with a decimal comma."""


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    """Match a number. The groups are its sign, whole part, fraction and exponent."""
    # Spaces and apostrophes separate thousands with either decimal mark.
    separator = f"[{thousands_mark} '\u00a0\u202f\u2019]"
    in_thousands = rf"[1-9]\d{{0,2}}(?:{separator}\d{{3}})+"
    # Groups of two are the Indian lakh and crore, as in 12,34,567.
    in_lakhs = rf"[1-9]\d?(?:{separator}\d\d)+{separator}\d{{3}}"

    sign = r"([+-]?)"
    a_digit_follows = rf"(?=[{decimal_mark}]?\d)"
    whole_part = rf"({in_thousands}|{in_lakhs}|\d*)"
    fraction = rf"(?:[{decimal_mark}](\d*))?"
    exponent = r"(e[+-]?\d+)?"
    return re.compile(sign + a_digit_follows + whole_part + fraction + exponent)


_PATTERN_BY_DECIMAL_MARK = {
    ".": _number_pattern(decimal_mark=".", thousands_mark=","),
    ",": _number_pattern(decimal_mark=",", thousands_mark="."),
}


def plain_digits(text: str) -> str:
    """Replace the digits and marks of other scripts, and full-width ones, by those of ASCII.

    >>> plain_digits("\u0661\u066b\u0665"), plain_digits("\uff11\uff0e\uff15")
    ('1.5', '1.5')
    """
    if text.isascii():
        return text
    text = text.translate(_TO_ASCII)
    # Both \d and int() know the digits of every script.
    return re.sub(r"\d", lambda digit: str(int(digit.group())), text)


@lru_cache(maxsize=50_000)
def _readings(text: str) -> dict[str, float]:
    """The number that the text means, for each decimal mark with which it can be read.

    >>> _readings("1,5"), _readings("1,234"), _readings("many")
    ({',': 1.5}, {'.': 1234.0, ',': 1.234}, {})
    """
    plain = plain_digits(text).lower()
    readings = {}
    for decimal_mark, pattern in _PATTERN_BY_DECIMAL_MARK.items():
        if match := pattern.fullmatch(plain):
            sign, whole_part, fraction, exponent = match.groups(default="")
            digits = "".join(filter(str.isdigit, whole_part))
            readings[decimal_mark] = float(f"{sign}0{digits}.{fraction}{exponent}")

    # The Arabic marks mean one thing each, whatever the rest of the table does.
    has_arabic_mark = _ARABIC_DECIMAL_MARK in text or _ARABIC_THOUSANDS_MARK in text
    if has_arabic_mark and "." in readings:
        readings[","] = readings["."]
    return readings


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks of the texts that can be read with just one.

    >>> decimal_marks(["1,5", "1.234", 2.5, "many"])
    {','}
    """
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str):
            readings = _readings(cell)
            if len(readings) == 1:
                marks.update(readings.keys())
    return marks


def is_number(cell: object) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    return isinstance(cell, int | float) or bool(_readings(str(cell)))


@dataclass(frozen=True)
class Notation:
    """How one table's ambiguous numbers are read.

    >>> Notation.of(["1,5", "1.234"], delimiter=";").number("1.234")
    1234.0
    >>> Notation.of(["73.81", "1,234"], delimiter=",").number("1,234")
    1234.0
    """

    #: The decimal mark to assume in reading ``1.234``, or None to refuse it as ambiguous.
    with_point: str | None
    #: The same for ``1,234``.
    with_comma: str | None

    @classmethod
    def of(cls, cells: Iterable[object], delimiter: str | None) -> "Notation":
        """Learn the decimal mark from the cells that can be read in one way only."""
        marks_seen = decimal_marks(cells)
        if marks_seen == {"."}:
            return cls(with_point=".", with_comma=".")
        if marks_seen == {","} and delimiter in (";", "\t"):
            return cls(with_point=",", with_comma=",")
        # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
        may_use_decimal_commas = "," in marks_seen or delimiter == ";"
        if may_use_decimal_commas:
            return cls(with_point=None, with_comma=None)
        return cls(with_point=".", with_comma=None)

    def number(self, cell: object) -> float | None:
        """The number in a cell, or None if it holds something else.

        Raises `AmbiguousNumberError` if it has two readings and the table does not settle which.
        """
        if isinstance(cell, int | float):
            return float(cell)
        readings = _readings(str(cell))
        meanings = set(readings.values())
        if not meanings:
            return None
        if len(meanings) == 1:
            return meanings.pop()

        text = plain_digits(str(cell))
        decimal_mark = self.with_point if "." in text else self.with_comma
        if decimal_mark is None:
            small, large = sorted(meanings)
            raise AmbiguousNumberError(
                f"{text} may mean {small:g} or {large:g}. Write {text}0 or {large:g}."
            )
        return readings[decimal_mark]
