"""Recognising a code that a spreadsheet has changed: 018 to 18, or its 16th digit to a zero."""

import re
from decimal import Decimal
from typing import NamedTuple

from spatialsample.tables.keys import as_it_looks

#: A number as a spreadsheet writes it: 18, 18.0, 18,0 or 3.001E+15.
_NUMBER = re.compile(r"\d{1,40}([.,]\d{0,40})?(e\+?\d\d?)?", re.IGNORECASE)
#: A spreadsheet keeps this many digits of a number, and turns the rest into zeros.
SPREADSHEET_DIGITS = 15


class NumberRange(NamedTuple):
    """The whole numbers that a text may once have been."""

    lowest: int
    highest: int


def range_of(text: str) -> NumberRange | None:
    """None for a text that is no whole number.

    >>> range_of("018"), range_of("1.5"), range_of("1.25E+4")
    (NumberRange(lowest=18, highest=18), None, NumberRange(lowest=12401, highest=12599))
    """
    if not _NUMBER.fullmatch(text):
        return None
    number = Decimal(text.replace(",", "."))
    if number != number.to_integral_value():
        return None
    reach = 10 ** _lost_digits(number, is_scientific="e" in text.lower()) - 1
    return NumberRange(int(number) - reach, int(number) + reach)


def could_be_code(text: str, code: str) -> bool:
    """Whether a spreadsheet could have made this text of that code.

    >>> could_be_code("18.0", "018"), could_be_code("18", "19")
    (True, False)
    >>> could_be_code("3.001E+15", "3001000100000107")
    True
    """
    # An apostrophe in front tells a spreadsheet to keep a number as text.
    if as_it_looks(code) in (as_it_looks(text), as_it_looks(text.removeprefix("'"))):
        return True
    numbers = range_of(text) if code.isdecimal() else None
    return numbers is not None and numbers.lowest <= int(code) <= numbers.highest


def _lost_digits(number: Decimal, *, is_scientific: bool) -> int:
    """How many digits at the end of a whole number a spreadsheet may have rounded away."""
    if is_scientific:
        return max(0, int(number.as_tuple().exponent))
    excess = number.adjusted() + 1 - SPREADSHEET_DIGITS
    if excess > 0 and int(number) % 10**excess == 0:
        return excess
    return 0
