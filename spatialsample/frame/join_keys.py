"""Matching the keys of a table with those of a layer, whatever a spreadsheet did to them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from spatialsample.messages.phrases import unique
from spatialsample.tables.cells import Cell
from spatialsample.tables.changed_codes import SPREADSHEET_DIGITS, range_of
from spatialsample.tables.keys import as_it_looks, key
from spatialsample.tables.matching import Match

_MOST_FITS = 20


def comparable(cell: Cell) -> str | None:
    """A key in the form in which it is compared. None for a blank."""
    return None if cell is None else as_it_looks(key(cell).removeprefix("'")) or None


class LayerKeys:
    """The different keys in one column of a layer, each in its `comparable` form."""

    def __init__(self, keys: Iterable[str | None]) -> None:
        self._keys = {text for text in keys if text is not None}
        numbered = sorted((int(text), text) for text in self._keys if text.isdecimal())
        self._numbers = [number for number, _ in numbered]
        self._texts = [text for _, text in numbered]

    def matches(self, cells: list[Cell]) -> dict[Cell, Match[str]]:
        """The layer's keys that each different cell of a table's column may stand for."""
        distinct = [cell for cell in unique(cells) if cell is not None]
        texts = [comparable(cell) or "" for cell in distinct]
        # If one code of the column still has what a spreadsheet takes away, so have the others.
        has_its_zeros = any(text.isdecimal() and text != str(int(text)) for text in texts)
        has_its_digits = any(_has_a_late_digit(text) for text in texts)
        return {
            cell: self._match(text, has_its_zeros=has_its_zeros, has_its_digits=has_its_digits)
            for cell, text in zip(distinct, texts, strict=True)
        }

    def _match(self, text: str, *, has_its_zeros: bool, has_its_digits: bool) -> Match[str]:
        numbers = range_of(text)
        if numbers is None:
            return Match((text,) if text in self._keys else ())
        lowest, highest = numbers
        if has_its_digits and text.isdecimal():
            lowest = highest = int(text)
        start = bisect_left(self._numbers, lowest)
        # A few are enough to show that it fits several.
        end = min(bisect_right(self._numbers, highest), start + _MOST_FITS)
        match = Match(tuple(self._texts[start:end]))
        if has_its_zeros:
            return match.settled_by(lambda candidate: candidate == text)
        return match


def _has_a_late_digit(text: str) -> bool:
    return text.isdecimal() and bool(text.lstrip("0")[SPREADSHEET_DIGITS:].strip("0"))
