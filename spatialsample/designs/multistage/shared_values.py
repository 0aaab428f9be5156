"""Reading a value that belongs to a whole village or field, from any of its rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from spatialsample.errors import ReturnsError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.survey.ledger import Returns
from spatialsample.survey.selection import Unit


def tags_by_value(units: Sequence[Unit], returns: Returns, column: str) -> dict[Any, list[str]]:
    """Each value that these units have in a column, with the tags of those that have it."""
    tags = defaultdict(list)
    for unit in units:
        value = returns.value(unit, column)
        if value is not None:
            tags[value].append(unit.tag)
    return dict(tags)


def rivals_in_words(tags: Mapping[Any, list[str]]) -> str:
    """List the values of `tags_by_value`, each with some of its units.

    >>> rivals_in_words({50: ["XK1-1", "XK1-3"], 52: ["XK1-2"]})
    '50 (XK1-1, XK1-3) and 52 (XK1-2)'
    """
    return " and ".join(f"{value} ({some(its_tags, 3)})" for value, its_tags in tags.items())


def shared_value(units: Sequence[Unit], returns: Returns, column: str, owner: str) -> Any:
    """The value that these units have in a column, or None if all are blank.

    Units that disagree are refused. `owner` names them in that error, such as "field XK1-2".
    """
    tags = tags_by_value(units, returns, column)
    if len(tags) > 1:
        raise ReturnsError(
            f"Nothing was recorded: {owner} would have {rivals_in_words(tags)} as its {column}. "
            "Give one number on all its rows: edit the submission, or correct it with "
            f"{option('replace', True)}."
        )
    return next(iter(tags), None)
