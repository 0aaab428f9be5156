"""Numbers as people type them, with either decimal mark and with thousands separators."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

#: What people type for "no value". It is read as a blank, never as zero.
NO_VALUE = frozenset({"na", "n/a", "n.a.", "#n/a", "nan", "null", "-", "--", "\u2013", "\u2014"})


class AmbiguousNumberError(ValueError):
    """The text is one number with a decimal point, and another with a decimal comma."""


def _pattern(decimal: str, separator: str) -> re.Pattern[str]:
    group = f"[{separator} '\u00a0\u202f\u2019]"
    # Groups of two are the Indian lakh and crore.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"([+-]?)(?=[{decimal}]?\d)({grouped}|\d*)(?:[{decimal}](\d*))?(e[+-]?\d+)?")


_ARABIC_MARKS = frozenset("\u066b\u066c")
_MARKS = {
    **{0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)},
    **{0x066B: ".", 0x066C: "'", 0x060C: ",", 0x2212: "-"},
    # Marks of the direction of writing, which come along with numbers in Arabic text.
    **dict.fromkeys([0x061C, 0x200E, 0x200F], ""),
}
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def plain_digits(text: str) -> str:
    """With the digits and marks of any script, and full-width ones, as ASCII has them.

    >>> plain_digits("\u0661\u066b\u0665"), plain_digits("\uff11\uff0e\uff15")
    ('1.5', '1.5')
    """
    if text.isascii():
        return text
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text.translate(_MARKS))


def _readings(text: str) -> dict[str, float]:
    """The number that the text means under each decimal mark that fits it."""
    readings, typed, text = {}, text, plain_digits(text)
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text.lower()):
            sign, whole, fraction, exponent = match.groups("")
            digits = "".join(filter(str.isdigit, whole))
            readings[mark] = float(f"{sign}0{digits}.{fraction}{exponent}")
    # The Arabic marks mean one thing each, whatever the rest of the table does.
    if "." in readings and not _ARABIC_MARKS.isdisjoint(typed):
        return dict.fromkeys(_PATTERNS, readings["."])
    return readings


@dataclass(frozen=True)
class Notation:
    """How one table settles ``1.234`` and ``1,234``: its decimal mark there, or None if unknown.

    >>> Notation.of(["1,5", "1.234"], delimiter=";").number("1.234")
    1234.0
    >>> Notation.of(["73.81", "1,234"], delimiter=",").number("1,234")
    1234.0
    """

    with_point: str | None
    with_comma: str | None

    @classmethod
    def of(cls, cells: Iterable[object], delimiter: str | None) -> "Notation":
        """Learn the decimal mark from the cells that can be read in one way only."""
        readings = (_readings(cell) for cell in cells if isinstance(cell, str))
        marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
        if marks == {"."}:
            return cls(".", ".")
        if marks == {","} and delimiter in (";", "\t"):
            return cls(",", ",")
        # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
        return cls(None if marks or delimiter == ";" else ".", None)

    def number(self, cell: object) -> float | None:
        """The number in a cell, or None if it holds something else."""
        if isinstance(cell, int | float):
            return float(cell)
        text, readings = plain_digits(str(cell)), _readings(str(cell))
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), None)
        mark = self.with_point if "." in text else self.with_comma
        if mark is None:
            small, large = sorted(readings.values())
            raise AmbiguousNumberError(
                f"{text} may mean {small:g} or {large:g}. Write {text}0 or {large:g}."
            )
        return readings[mark]
