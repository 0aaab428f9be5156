"""Reading answers that are choices: one, several, or a class such as 5+.

A choice may come back as its name in the form, or as its label in any language. It is always
recorded by its name, and several choices by their names with spaces between. For returns with
no form, this module also judges whether answers are lists of choices, or classes.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some, unique
from spatialsample.survey.questionnaire import Item
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold, key

#: The name of the choice that each spelling stands for. The spellings are folded.
Spellings = Mapping[str, str]

#: What stands between the choices in one cell.
_SEPARATORS = re.compile(r"[\s,;]+")
#: A whole number with no leading zero, and short enough for a spreadsheet to keep.
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,14}")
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


def choice_spellings(item: Item, column: Collection[Cell], *, has_labels: bool) -> Spellings:
    """Every way in which a question's choices may be written in this column.

    One choice's label may be another's name, as when the names 0, 1, 2 have the labels 1, 2, 3.
    The whole column is then read one way: as its cells show, or else as `has_labels` says.
    """
    by_label: dict[str, str] = {}
    by_name: dict[str, str] = {}
    for name, labels in item.choices.items():
        by_name |= dict.fromkeys(_spellings_of(name), name)
        for label in labels:
            by_label |= dict.fromkeys(_spellings_of(label), name)

    answers = {fold(key(cell)) for cell in column}
    shows_labels = any(answer in by_label and answer not in by_name for answer in answers)
    shows_names = any(answer in by_name and answer not in by_label for answer in answers)
    prefers_labels = has_labels if shows_labels == shows_names else shows_labels

    # Of two equal spellings, the later holds.
    if prefers_labels:
        return _spreadsheet_spellings(item) | by_name | by_label
    return _spreadsheet_spellings(item) | by_label | by_name


def _spellings_of(text: str) -> list[str]:
    """A name or label as it stands, and as it looks once a list has been split at its commas."""
    return [fold(text), fold(_SEPARATORS.sub(" ", text))]


def _spreadsheet_spellings(item: Item) -> dict[str, str]:
    """What a spreadsheet makes of names that are numbers: 1 or 1.0 of 01."""
    numeric_names = [name for name in item.choices if name.isdecimal()]
    names_per_number = Counter(int(name) for name in numeric_names)
    spellings = {}
    for name in numeric_names:
        number = int(name)
        if names_per_number[number] == 1:
            spellings[f"{number}"] = name
            spellings[f"{number}.0"] = name
    return spellings


def read_choices(cells: Mapping[int, Cell], item: Item, spellings: Spellings) -> dict[int, Cell]:
    """The value to record for each cell of a question with choices, by row index."""
    values: dict[Cell, Cell] = {}
    unknown_names = []
    for cell in unique(cells.values()):
        if item.kind == "multiple":
            names = _names_in_list(key(cell), spellings)
            values[cell] = " ".join(names)
        else:
            name = spellings.get(fold(key(cell))) or key(cell)
            names = [name]
            # A name that is a whole number is recorded as that number, as it is with no form.
            values[cell] = int(name) if _WHOLE_NUMBER.fullmatch(name) else name
        unknown_names += [name for name in names if name not in item.choices]

    if item.choices and unknown_names:
        note(
            f"The form has no choice {some(unique(unknown_names))} for {item.variable}. "
            "It is recorded as it is."
        )
    return {index: values[cell] for index, cell in cells.items()}


def _names_in_list(text: str, spellings: Spellings) -> list[str]:
    """The names of the choices that a text lists, in a fixed order. An unknown word is kept."""
    if single_name := spellings.get(fold(text)):
        return [single_name]

    words = [word for word in _SEPARATORS.split(text) if word]
    names = set()
    while words:
        length = _length_of_first_choice(words, spellings)
        spelling = " ".join(words[:length])
        names.add(spellings.get(fold(spelling), spelling))
        words = words[length:]
    return sorted(names, key=_choice_order)


def _length_of_first_choice(words: list[str], spellings: Spellings) -> int:
    """How many words the first choice takes up. A label may be several, so the longest fits."""
    for length in range(len(words), 1, -1):
        if fold(" ".join(words[:length])) in spellings:
            return length
    return 1


def _choice_order(name: str) -> tuple[int, str]:
    """A sort key that puts words first, by alphabet, and then numbers, with 2 before 10."""
    digits = len(name) if name.isdecimal() else 0
    return digits, fold(name)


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
