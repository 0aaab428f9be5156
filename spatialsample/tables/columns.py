"""The names of columns: finding the one that a user meant, and shortening them for a shapefile."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from spatialsample.errors import InputError
from spatialsample.messages.phrases import some
from spatialsample.tables.keys import fold
from spatialsample.tables.matching import Lookup

_SHAPEFILE_NAME_BYTES = 10


def match_column(name: str, columns: Iterable[str]) -> str | None:
    """The column of that name, in whichever case it is written.

    The exact spelling wins. Without it, the result is None unless just one column matches.
    """
    columns = list(columns)
    if name in columns:
        return name
    return Lookup((column, column) for column in columns).match(name).one


def near_matches(name: str, columns: Iterable[str], cutoff: float = 0.6) -> list[str]:
    """The columns that a misspelt name may have meant, best first."""
    column_by_folded = {fold(column): column for column in columns}
    nearest = get_close_matches(fold(name), column_by_folded, cutoff=cutoff)
    return [column_by_folded[folded] for folded in nearest]


def find_column(name: str, columns: Iterable[str], source: str, kind: str = "column") -> str:
    """The column of that name. If there is none, raise an error that suggests near matches.

    `source` is what the message calls the table. With another `kind`, such as "layer" or
    "worksheet", it serves for those names too.
    """
    columns = list(columns)
    column = match_column(name, columns)
    if column is not None:
        return column
    alike = Lookup((column, column) for column in columns).match(name)
    if alike.is_several:
        raise InputError(
            f"{name} may be the {kind} {' or '.join(alike.fits)} of {source}. Spell it exactly."
        )
    message = f"There is no {kind} {name} in {source}."
    if near := near_matches(name, columns):
        message += f" Did you mean {' or '.join(near)}?"
    choices = some(columns, 30) or "(it has none)"
    raise InputError(f"{message}\nChoose among: {choices}.")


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


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Map each name to a distinct one that fits the ten bytes that a shapefile allows.

    >>> short_names(["population_2001", "population_2011", "population"])
    {'population_2001': 'populati_2', 'population_2011': 'populati_3', 'population': 'population'}
    """
    names = list(names)
    shortened: dict[str, str] = {}
    # The names that fit come first, so that no shortened name takes the place of one of them.
    for name in sorted(names, key=_is_too_long):
        taken = {short.casefold() for short in shortened.values()}
        shortened[name] = _free_short_name(name, taken)
    return {name: shortened[name] for name in names}


def _is_too_long(name: str) -> bool:
    return len(name.encode()) > _SHAPEFILE_NAME_BYTES


def _free_short_name(name: str, taken: Collection[str]) -> str:
    """The name cut to fit, ending in _2, _3 and so on if it would otherwise be `taken`."""
    encoded = name.replace(" ", "_").encode()
    number = 1
    ending = ""
    while True:
        room = _SHAPEFILE_NAME_BYTES - len(ending)
        # The cut may fall inside a letter of several bytes, which is then dropped.
        candidate = encoded[:room].decode(errors="ignore") + ending
        if candidate.casefold() not in taken:
            return candidate
        number += 1
        ending = f"_{number}"
