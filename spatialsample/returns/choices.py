"""Answers that are choices: one, several, or a class such as 5+."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from spatialsample.returns.headings import endings
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table

_BETWEEN = re.compile(r"[\s,;]+")
_CODES, _NAMES = re.compile(r"-?\d+( -?\d+)*"), re.compile(r"[^\W\d]\w*( [^\W\d]\w*)*")
_CLASS = re.compile(r"(?:(\d+) ?\+|[>\u2265]=? ?(\d+)|[<\u2264]=? ?(\d+)|(\d+) ?[-\u2013] ?(\d+))")
#: An answer with one of these is a phrase, and not a list.
_PHRASE = {
    *("very", "not", "no", "non", "don't", "dont", "do", "of", "and", "or", "the", "than", "a"),
    *("too", "more", "less", "quite", "fairly", "somewhat", "strongly", "in", "to", "at", "de"),
}


def plain(name: str) -> int | str:
    """A choice whose name is a whole number is that number, as it is with no form."""
    return int(name) if re.fullmatch(r"0|-?[1-9]\d{0,14}", name) else name


def chosen(cell: Cell, item: Item, lookup: dict[str, str]) -> list[str]:
    """The names of the choices in a cell. `lookup` has them by name and by label, folded."""
    if (whole := lookup.get(fold(key(cell)))) or item.kind != "multiple":
        return [whole or key(cell)]
    words, names = [word for word in _BETWEEN.split(key(cell)) if word], set()
    while words:
        # A label may be several words, so the longest that fits is taken.
        size = next((n for n in range(len(words), 1, -1) if fold(" ".join(words[:n])) in lookup), 1)
        names.add(lookup.get(fold(" ".join(words[:size])), words[0]))
        del words[:size]
    return sorted(names, key=lambda name: (len(name) * name.isdecimal(), fold(name)))


def lookup_of(item: Item, cells: Collection[Cell], *, labelled: bool) -> dict[str, str]:
    """The choices by all their spellings. One's label may be another's name, as 1 is among 0, 1, 2.

    Then the whole column is read one way: as its cells show, or else as it is `labelled`.
    """

    def spelt(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
        return {fold(own): name for text, name in pairs for own in (text, _BETWEEN.sub(" ", text))}

    labels = spelt((label, name) for name, labels in item.choices.items() for label in labels)
    names = spelt(zip(item.choices, item.choices, strict=True))
    given = {fold(key(cell)) for cell in cells}
    only_labels, only_names = (
        given & labels.keys() - names.keys(),
        given & names.keys() - labels.keys(),
    )
    labelled = bool(only_labels) if bool(only_labels) != bool(only_names) else labelled
    # A spreadsheet makes 1 or 1.0 of 01.
    numbers = Counter(int(name) for name in item.choices if name.isdecimal())
    rewritten = {
        f"{int(name)}{end}": name
        for name in item.choices
        if name.isdecimal() and numbers[int(name)] == 1
        for end in ("", ".0")
    }
    return rewritten | (names | labels if labelled else labels | names)


def is_multiple(cells: Collection[Cell], download: bool) -> bool:
    """Whether answers look like lists of choices, with spaces between."""
    answers = {key(cell) for cell in cells}
    lists = [answer.split() for answer in answers if " " in answer]
    if not lists:
        return False
    if all(map(_CODES.fullmatch, answers)):
        # An app never groups thousands. A person may, or may slip.
        short = all(len(code) < 3 and code in answers for own in lists for code in own)
        return download or short
    if not all(map(_NAMES.fullmatch, answers)):
        return False
    if any(word.lower() in _PHRASE for own in lists for word in own):
        return False
    reordered = len({frozenset(own) for own in lists}) < len(lists)
    alone = [[word in answers for word in own] for own in lists]
    names = download and all(map(str.islower, answers))
    return reordered or any(map(all, alone)) or (names and any(map(any, alone)))


def are_classes(words: Sequence[str], numbers: Sequence[float]) -> bool:
    """Whether all the words are ranges that leave the numbers out.

    >>> are_classes(["5+"], [1, 2, 4]), are_classes(["100+"], [12, 1450])
    (True, False)
    """
    for found in map(_CLASS.fullmatch, set(words)):
        if not found:
            return False
        low, high = (
            float(found[1] or found[2] or found[4] or "-inf"),
            float(found[3] or found[5] or "inf"),
        )
        if any(low < number < high or number % 1 for number in numbers):
            return False
    return True


def without_ticks(table: Table, survey: Survey) -> tuple[Table, list[list[Cell]]]:
    """Servers may add a column of 0 and 1 for each choice, as in crops/maize.

    Gives the table with only the column of the whole question, and the cells of each such.
    """
    asked = {end for name in survey.measure for end in endings(name)[:1]} | {
        endings(text)[0]
        for item in survey.questionnaire.items.values()
        if item.kind == "multiple"
        for text in (item.variable, *item.labels)
    }
    ticks: dict[str, dict[str, list[Cell]]] = {}
    for name, cells in table.columns.items():
        if (
            "/" in name
            and name not in survey.variables
            and {*map(key, cells)} <= {"0", "1", "None"}
        ):
            stems = [name[: found.start()] for found in re.finditer("/", name)]
            known = [stem for stem in stems if stem in table.columns]
            if known := known or [stem for stem in stems[-1:] if asked.intersection(endings(stem))]:
                ticks.setdefault(known[-1], {})[name] = cells
    ticks = {stem: own for stem, own in ticks.items() if stem in table.columns or len(own) > 1}
    gone = {name for own in ticks.values() for name in own}
    columns = {name: cells for name, cells in table.columns.items() if name not in gone}
    for stem, own in ticks.items():
        names = [name[len(stem) + 1 :] for name in own]
        rows = (zip(names, row, strict=True) for row in zip(*own.values(), strict=True))
        listed = [" ".join(name for name, tick in row if key(tick) == "1") or None for row in rows]
        columns.setdefault(stem, [*listed])
    return replace(table, columns=columns), [columns[stem] for stem in ticks]
