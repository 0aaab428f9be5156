"""The names of columns: as a user typed them, and as a shapefile cuts them."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import count
from unicodedata import normalize

from spatialsample.errors import InputError
from spatialsample.messages.phrases import some
from spatialsample.tables.keys import NOT_IN_XML

_SHAPEFILE_NAME = 10


def fold(name: object) -> str:
    """A name without the case and stray spaces that do not tell names apart."""
    return " ".join(normalize("NFC", NOT_IN_XML.sub(" ", str(name))).split()).casefold()


def match_column(name: str, columns: Iterable[str]) -> str | None:
    """The column of that name, in whichever case it is written."""
    alike = [column for column in columns if fold(column) == fold(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def near_matches(name: str, columns: Iterable[str], cutoff: float = 0.6) -> list[str]:
    """The columns that a misspelt name may have meant, best first."""
    spelling = {fold(column): column for column in columns}
    return [spelling[near] for near in get_close_matches(fold(name), spelling, cutoff=cutoff)]


def find_column(name: str, columns: Iterable[str], source: str, kind: str = "column") -> str:
    """The column (or layer, or worksheet) of that name, or an error that names the near matches."""
    columns = list(columns)
    if (found := match_column(name, columns)) is not None:
        return found
    near = near_matches(name, columns)
    guess = f" Did you mean {' or '.join(near)}?" if near else ""
    raise InputError(
        f"There is no {kind} {name} in {source}.{guess}\n"
        f"Choose among: {some(columns, 30) or '(it has none)'}."
    )


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Names of ten bytes at most. One that fits stays; a clash among the others gets a number.

    >>> short_names(["population_2001", "population_2011", "population"])
    {'population_2001': 'populati_2', 'population_2011': 'populati_3', 'population': 'population'}
    """
    names = list(names)
    short: dict[str, str] = {}
    for name in sorted(names, key=lambda name: len(name.encode()) > _SHAPEFILE_NAME):
        taken = {each.casefold() for each in short.values()}
        letters = name.replace(" ", "_").encode()
        endings = ("" if number == 1 else f"_{number}" for number in count(1))
        tries = (
            letters[: _SHAPEFILE_NAME - len(end)].decode(errors="ignore") + end for end in endings
        )
        short[name] = next(each for each in tries if each.casefold() not in taken)
    return {name: short[name] for name in names}


def find_columns(names: str | Iterable[str], columns: Iterable[str], source: str) -> list[str]:
    """The columns of these names. A text may list several, and a name may itself have commas.

    >>> find_columns("area,pop, 2011", ["area", "pop, 2011"], "the frame")
    ['area', 'pop, 2011']
    """
    columns = list(columns)
    texts = [names] if isinstance(names, str) else names
    matched = []
    for text in texts:
        matched += _columns_in(text, columns, source)
    return matched


def _columns_in(text: str, columns: list[str], source: str) -> list[str]:
    """The columns that one text names. A column with just that name wins over any list."""
    whole = match_column(text, columns)
    if whole is not None:
        return [whole]
    pieces = text.split(",")
    readings = _readings(pieces, columns)
    if len(readings) > 1:
        ways = " or ".join(" + ".join(map(repr, reading)) for reading in readings[:2])
        raise InputError(f"{text} may mean the columns {ways} of {source}. Rename one of them.")
    if readings:
        return readings[0]
    return [find_column(piece.strip(), columns, source) for piece in pieces]


def _readings(pieces: list[str], columns: list[str]) -> list[list[str]]:
    """Every way to join neighbouring pieces with commas so that each group names a column."""
    if not pieces:
        return [[]]
    readings = []
    for end in range(1, len(pieces) + 1):
        first = match_column(",".join(pieces[:end]), columns)
        if first is not None:
            readings += [[first, *rest] for rest in _readings(pieces[end:], columns)]
    return readings
