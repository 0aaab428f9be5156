"""Judging from the answers alone, where there is no form, whether they are lists or classes."""

import re
from collections.abc import Collection, Sequence

from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key

#: One or more numeric codes, such as "1 3 888".
_LIST_OF_CODES = re.compile(r"-?\d+( -?\d+)*")
#: One or more names, such as "maize sweet_potato".
_LIST_OF_NAMES = re.compile(r"[^\W\d]\w*( [^\W\d]\w*)*")
#: Codes with this many digits may be groups of thousands, as in "1 250".
_THOUSANDS_GROUP = 3
#: A range of numbers.
_CLASS = re.compile(
    r"""(?P<at_least>\d+)[ ]?\+                             # 5+
    | [>\u2265]=?[ ]?(?P<above>\d+)                         # >5
    | [<\u2264]=?[ ]?(?P<below>\d+)                         # <5
    | (?P<start>\d+)[ ]?[-\u2013][ ]?(?P<end>\d+)           # 5-9
    """,
    re.VERBOSE,
)
#: An answer with one of these is a phrase, such as "very good", and not a list.
_PHRASE_WORDS = {
    *("very", "not", "no", "non", "don't", "dont", "do", "of", "and", "or", "the", "than", "a"),
    *("too", "more", "less", "quite", "fairly", "somewhat", "strongly", "in", "to", "at", "de"),
}


def look_like_lists(cells: Collection[Cell], *, is_download: bool) -> bool:
    """Whether the answers to a question look like lists of choices, with spaces between.

    >>> look_like_lists(["maize", "beans", "maize beans"], is_download=False)
    True
    >>> look_like_lists(["good", "very good"], is_download=False)
    False
    """
    answers = {key(cell) for cell in cells}
    lists = [answer.split() for answer in answers if " " in answer]
    if not lists:
        return False
    listed_words = set[str]().union(*lists)

    if all(_LIST_OF_CODES.fullmatch(answer) for answer in answers):
        # An app never groups thousands. A person may, or may slip, so on a sheet each code must
        # be short and must also be an answer by itself.
        are_short = all(len(code) < _THOUSANDS_GROUP for code in listed_words)
        return is_download or (are_short and listed_words <= answers)

    if not all(_LIST_OF_NAMES.fullmatch(answer) for answer in answers):
        return False
    if any(word.lower() in _PHRASE_WORDS for word in listed_words):
        return False

    # The same words come in two orders.
    if len({frozenset(words) for words in lists}) < len(lists):
        return True
    # Every word of some list is also an answer by itself.
    if any(answers.issuperset(words) for words in lists):
        return True
    # An app writes the names of choices, in lower case. There one such word is enough.
    are_choice_names = is_download and all(answer.islower() for answer in answers)
    return are_choice_names and not listed_words.isdisjoint(answers)


def are_classes(words: Sequence[str], numbers: Sequence[float]) -> bool:
    """Whether all the words are ranges, and all the numbers are whole and outside those ranges.

    >>> are_classes(["5+"], [1, 2, 4]), are_classes(["100+"], [12, 1450])
    (True, False)
    """
    for word in set(words):
        bounds = _CLASS.fullmatch(word)
        if not bounds:
            return False
        low = float(bounds["at_least"] or bounds["above"] or bounds["start"] or "-inf")
        high = float(bounds["below"] or bounds["end"] or "inf")
        if any(low < number < high or number % 1 != 0 for number in numbers):
            return False
    return True
