"""Naming one of the things that teams list, when the user gave only the English plural.

Spelling does not always tell the singular: "buses" and "vases" end alike, as do "buffaloes" and
"canoes". For such an ending no word is guessed, and the sentence is worded to need none.
"""

from spatialsample.messages.phrases import count

#: Whole words that the endings below would get wrong, or could not settle.
_WORDS = {
    "axes": "axe",
    "buses": "bus",
    "caches": "cache",
    "cacti": "cactus",
    "cases": "case",
    "cookies": "cookie",
    "creches": "creche",
    "crevasses": "crevasse",
    "geese": "goose",
    "larvae": "larva",
    "mice": "mouse",
    "movies": "movie",
    "niches": "niche",
    "nurses": "nurse",
    "oxen": "ox",
    "pies": "pie",
    "prairies": "prairie",
    "premises": "premises",
    "series": "series",
    "species": "species",
    "ties": "tie",
}
#: Plural endings, each with its singular. The first that matches is used.
_ENDINGS = {
    "children": "child",
    "people": "person",
    "men": "man",
    "buffaloes": "buffalo",
    "calves": "calf",
    "enterprises": "enterprise",
    "groves": "grove",
    "hives": "hive",
    "horses": "horse",
    "ouses": "ouse",
    "wives": "wife",
    "ches": "ch",
    "shes": "sh",
    "sses": "ss",
    "xes": "x",
    "ies": "y",
}
#: The singular of these may or may not end in e.
_DOUBTFUL_ENDINGS = ("oes", "ses", "ves", "zes")


def singular(plural: str) -> str | None:
    """The singular of a noun, or None if its spelling leaves that in doubt.

    >>> singular("households"), singular("boxes"), singular("sheep"), singular("campuses")
    ('household', 'box', 'sheep', None)
    """
    # Only the last word changes, as in "school_buses".
    last_word = plural.lower().split("_")[-1]
    if last_word in _WORDS:
        return _with_ending(plural, last_word, _WORDS[last_word])
    for ending, singular_ending in _ENDINGS.items():
        if last_word.endswith(ending):
            return _with_ending(plural, ending, singular_ending)
    if last_word.endswith(_DOUBTFUL_ENDINGS):
        return None
    if last_word.endswith("s") and not last_word.endswith("ss"):
        return plural[:-1]
    return plural


def count_of(number: int, plural: str) -> str:
    """Write a number with a noun of which only the plural is given.

    >>> count_of(1, "boxes"), count_of(1, "campuses"), count_of(2, "campuses")
    ('1 box', '1 of the campuses', '2 campuses')
    """
    return count(number, singular(plural) or f"of the {plural}", plural)


def _with_ending(word: str, old: str, new: str) -> str:
    """Replace a word's ending, in the user's own capitals."""
    stem = word[: -len(old)]
    if word.isupper():
        return stem + new.upper()
    if word[-len(old)].isupper():
        return stem + new.capitalize()
    return stem + new
