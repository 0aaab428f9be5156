"""Lists and counts, as messages write them."""

from collections.abc import Hashable, Iterable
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


def count(number: int, noun: str, plural: str = "") -> str:
    """Write a number with its noun. Give `plural` unless it is the noun with an s.

    >>> count(1, "unit"), count(1200, "stratum", "strata")
    ('1 unit', '1,200 strata')
    """
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or noun + 's'}"


def unique(items: Iterable[T]) -> tuple[T, ...]:
    """Drop repeats, and keep the order.

    >>> unique(["b", "a", "b"])
    ('b', 'a')
    """
    return tuple(dict.fromkeys(items))
