"""Reading answers that are choices, one or several.

A choice may come back as its name in the form, or as its label in any language. It is always
recorded by its name, and several choices by their names with spaces between.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from functools import cache, cached_property

from spatialsample.returns.dialect import Dialect, Wording, worded, wordings_of
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.skips import AnswerLookup, was_asked
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold, key
from spatialsample.tables.matching import Lookup, Match

#: The names of the choices that one cell stands for.
Reading = frozenset[str]

#: What stands between the choices in one cell.
_SEPARATORS = re.compile(r"[\s,;]+")
#: A whole number with no leading zero, and short enough for a spreadsheet to keep.
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,14}")
#: Once a cell has this many readings, no more are looked for.
_MOST_READINGS = 64
#: In a choice filter: text, an answer, or a word that may be one of the choice's columns.
_FILTER_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|\$\{[^}]*\}|(?P<word>[^\W\d][\w.-]*)(?!\s*\()""")


class ChoiceList:
    """One question's choices, as one column words them.

    One choice's label may be another's name, as when the names 0, 1, 2 have the labels 1, 2, 3.
    So the whole column is read in one wording: as its cells show, or else as the whole file does.
    """

    def __init__(self, item: Item, cells: Collection[Cell], dialect: Dialect) -> None:
        """`cells` are the column's different cells."""
        self.item = item
        self._all_wordings = wordings_of([item])
        wordings = Match(self._all_wordings).best_by(lambda wording: self._fitting(cells, wording))
        wordings = wordings.settled_by(lambda wording: wording in dialect.wordings)
        if not dialect.is_download:
            # Our sheet's drop-down list has the first language.
            wordings = wordings.settled_by(lambda wording: wording == 0)
        self._wordings = wordings.fits
        self._in_wording = self._lookup(wordings.fits)

    def knows(self, cell: Cell) -> bool:
        """Whether the cell has nothing but the question's choices."""
        return bool(self._readings(cell, self._in_wording) or self._readings(cell, self._anyhow))

    def read(self, cell: Cell) -> Match[Reading]:
        """All that the cell may stand for. A word that is no choice stands for itself."""
        readings = self._readings(cell, self._in_wording) or self._readings(cell, self._anyhow)
        if not readings:
            return Match((self._with_unknown_words(cell),))
        return readings.settled_by(lambda reading: self._is_spelt_exactly(reading, key(cell)))

    def _fitting(self, cells: Collection[Cell], wording: Wording) -> int:
        lookup = self._lookup([wording])
        return sum(bool(self._readings(cell, lookup)) for cell in cells)

    def _lookup(self, wordings: Iterable[Wording]) -> Lookup[str]:
        return Lookup(self._spellings(wordings), form=_as_words)

    def _spellings(self, wordings: Iterable[Wording]) -> Iterator[tuple[str, str]]:
        for wording in wordings:
            for name, labels in self.item.choices.items():
                yield worded(name, labels, wording), name

    @cached_property
    def _anyhow(self) -> Lookup[str]:
        """In any wording; and what a spreadsheet makes of a name that is a number, as 1 of 01."""
        spellings = list(self._spellings(self._all_wordings))
        for name in self.item.choices:
            if re.fullmatch(r"\d+(\.\d+)?", name, re.ASCII):
                number = key(float(name)) if "." in name else str(int(name))
                spellings += [(number, name), (f"{number}.0", name)]
        return Lookup(spellings, form=_as_words)

    def _readings(self, cell: Cell, lookup: Lookup[str]) -> Match[Reading]:
        if self.item.kind != "multiple":
            return Match(tuple(frozenset([name]) for name in lookup.match(key(cell)).fits))
        return Match(tuple(_ways_to_split(_words(key(cell)), lookup)))

    def _is_spelt_exactly(self, reading: Reading, text: str) -> bool:
        """Capitals may tell "Maize Bran", which is two choices, from the one "Maize bran"."""
        titles = self._spellings(self._wordings)
        return reading <= {name for title, name in titles if title in text}

    def _with_unknown_words(self, cell: Cell) -> Reading:
        if self.item.kind != "multiple":
            return frozenset([key(cell)])
        names = set()
        words = _words(key(cell))
        while words:
            # A label may be several words, so the longest that fits is taken.
            length = len(words)
            while length > 1 and not self._anyhow.match(" ".join(words[:length])):
                length -= 1
            text = " ".join(words[:length])
            names.add(self._in_wording.match(text).one or self._anyhow.match(text).one or text)
            words = words[length:]
        return frozenset(names)


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(text) if word]


def _as_words(text: str) -> str:
    """A label as it looks once a list has been split at its commas."""
    return fold(" ".join(_words(text))) or text


def _ways_to_split(words: list[str], lookup: Lookup[str]) -> set[Reading]:
    """Every way to cut a list of words into choices."""

    @cache
    def from_word(start: int) -> set[Reading]:
        if start == len(words):
            return {frozenset()}
        readings: set[Reading] = set()
        for end in range(start + 1, len(words) + 1):
            for name in lookup.match(" ".join(words[start:end])).fits:
                readings |= {rest | {name} for rest in from_word(end)}
            if len(readings) > _MOST_READINGS:
                break
        return readings

    return from_word(0) if words else set()


def as_value(reading: Reading, item: Item) -> Cell:
    """What is recorded. One name that is a whole number is that number, as it is with no form."""
    if item.kind == "multiple":
        return " ".join(sorted(reading, key=_choice_order))
    [name] = reading
    return int(name) if _WHOLE_NUMBER.fullmatch(name) else name


def _choice_order(name: str) -> tuple[int, str, str]:
    """A sort key that puts words first, by alphabet, and then numbers, with 2 before 10."""
    digits = len(name) if name.isdecimal() else 0
    return digits, fold(name), name


def was_offered(reading: Reading, item: Item, form: Questionnaire, value_of: AnswerLookup) -> bool:
    """Whether the question's choice filter may have let the phone offer these choices.

    In a cascade, two wards may both be called Central, and the district says which it is.
    """
    if not item.choice_filter:
        return True
    for name in reading:
        columns = {"name": name, **item.choice_columns.get(name, {})}
        rule = _filter_as_rule(item, columns)
        if (
            was_asked(
                Item(item.variable, "other", repeat=item.repeat, relevant=[rule]), form, value_of
            )
            is False
        ):
            return False
    return True


def _filter_as_rule(item: Item, columns: dict[str, str]) -> str:
    """The filter for one choice, with its own values in place of the names of their columns."""
    column_names = {"name"}.union(*item.choice_columns.values())

    def with_value(token: re.Match[str]) -> str:
        if token["word"] not in column_names:
            return token.group()
        value = columns.get(token["word"], "")
        return f'"{value}"' if "'" in value else f"'{value}'"

    return _FILTER_TOKEN.sub(with_value, item.choice_filter)
