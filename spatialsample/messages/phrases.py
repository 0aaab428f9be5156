"""Lists and counts, as messages write them."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def some(items: Iterable[object], most: int = 5) -> str:
    """List the first few items, and count the rest.

    >>> some(range(9), most=3)
    '0, 1, 2 and 6 more'
    """
    items = list(items)
    shown = ", ".join(map(str, items[:most]))
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most:,} more"


def plural(noun: str) -> str:
    """The plural of a regular English noun.

    >>> plural("survey"), plural("box"), plural("family")
    ('surveys', 'boxes', 'families')
    """
    if re.search("(s|x|ch|sh)$", noun):
        return f"{noun}es"
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return f"{noun}s"


def count(number: int, noun: str, irregular_plural: str = "") -> str:
    """Write a number with its noun.

    >>> count(1, "unit"), count(1200, "stratum", "strata")
    ('1 unit', '1,200 strata')
    """
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {irregular_plural or plural(noun)}"


def unique(items: Iterable[T]) -> tuple[T, ...]:
    """Drop repeats, and keep the order.

    >>> unique(["b", "a", "b"])
    ('b', 'a')
    """
    return tuple(dict.fromkeys(items))


def listed(items: Sequence[str]) -> str:
    """All the items, as in a sentence.

    >>> listed(["wells"]), listed(["wells", "pumps", "tanks"])
    ('wells', 'wells, pumps and tanks')
    """
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def shortened(label: str, longest: int) -> str:
    """The end is kept, since it has the answer that a share is of.

    >>> shortened("Has the household a well? yes", 20)
    'Has the h… well? yes'
    """
    if len(label) <= longest:
        return label
    half = longest // 2
    return f"{label[: half - 1]}…{label[-half:]}"
