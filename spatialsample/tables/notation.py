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


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _readings(text: str) -> dict[str, float]:
    """The number that the text means under each decimal mark that fits it."""
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text.lower().replace("−", "-")):
            sign, whole, fraction, exponent = match.groups("")
            digits = "".join(filter(str.isdigit, whole))
            readings[mark] = float(f"{sign}0{digits}.{fraction}{exponent}")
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
        text = str(cell)
        readings = _readings(text)
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), None)
        mark = self.with_point if "." in text else self.with_comma
        if mark is None:
            small, large = sorted(readings.values())
            raise AmbiguousNumberError(
                f"{text} may mean {small:g} or {large:g}. Write {text}0 or {large:g}."
            )
        return readings[mark]
