"""Matching a text with the things that it may stand for: a heading, a label, a code or a name.

It fits one thing, or none, or several. Several are told apart by other evidence, or else refused.
They are never settled by their order, so a `Match` does not offer its first.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from spatialsample.messages.phrases import unique
from spatialsample.tables.keys import fold

T = TypeVar("T")


@dataclass(frozen=True)
class Match(Generic[T]):
    """All that a text fits. It is false if that is nothing."""

    fits: tuple[T, ...] = ()

    @classmethod
    def among(cls, things: Iterable[T], is_fit: Callable[[T], bool]) -> "Match[T]":
        """The things that pass a test, for a match that is not by spelling."""
        return cls(tuple(thing for thing in things if is_fit(thing)))

    def __bool__(self) -> bool:
        return bool(self.fits)

    @property
    def one(self) -> T | None:
        """The thing, if it fits just one."""
        return self.fits[0] if len(self.fits) == 1 else None

    @property
    def is_several(self) -> bool:
        return len(self.fits) > 1

    def settled_by(self, evidence: Callable[[T], bool]) -> "Match[T]":
        """Of several, those that the evidence speaks for. If it speaks for none, all of them."""
        if not self.is_several:
            return self
        return Match.among(self.fits, evidence) or self

    def best_by(self, score: Callable[[T], float]) -> "Match[T]":
        """Of several, those with the highest score."""
        if not self.is_several:
            return self
        highest = max(map(score, self.fits))
        return Match.among(self.fits, lambda thing: score(thing) == highest)


class Lookup(Generic[T]):
    """Things under all their spellings. Case and spacing count only among things that both fit.

    >>> wards = Lookup([("Central", "n1"), ("Central", "s1"), ("Hill", "s2"), ("HILL", "s3")])
    >>> wards.match("central").fits, wards.match("Hill").one, bool(wards.match("Lake"))
    (('n1', 's1'), 's2', False)
    """

    def __init__(self, spellings: Iterable[tuple[str, T]], form: Callable[[str], str] = fold):
        """`form` reduces a text to what must agree. The things must be hashable."""
        self._form = form
        self._by_exact: dict[str, list[T]] = {}
        self._by_form: dict[str, list[T]] = {}
        for spelling, thing in spellings:
            self._by_exact.setdefault(spelling, []).append(thing)
            self._by_form.setdefault(form(spelling), []).append(thing)

    def match(self, text: str) -> Match[T]:
        things = self._by_exact.get(text) or self._by_form.get(self._form(text), [])
        return Match(unique(things))
