"""Finding a column by the name that a user typed."""

from collections.abc import Iterable
from difflib import get_close_matches

from spatialsample.errors import InputError, some


def fold(name: object) -> str:
    """A name without the case and stray spaces that do not tell names apart."""
    return " ".join(str(name).split()).casefold()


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
