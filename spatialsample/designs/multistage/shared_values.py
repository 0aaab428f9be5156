"""Reading a value that belongs to a whole village or field, from any of its rows."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from spatialsample.errors import ReturnsError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.survey.ledger import Returns
from spatialsample.survey.selection import Unit


def shared_value(units: Sequence[Unit], returns: Returns, column: str, owner: str) -> Any:
    """The value that these units have in a column, or None if all are blank.

    Units that disagree are refused. `owner` names them in that error, such as "village 12".
    """
    tags_by_value = defaultdict(list)
    for unit in units:
        value = returns.value(unit, column)
        if value is not None:
            tags_by_value[value].append(unit.tag)

    if len(tags_by_value) > 1:
        rivals = [f"{value} ({some(tags, 3)})" for value, tags in tags_by_value.items()]
        raise ReturnsError(
            f"Nothing was recorded: {owner} would have {' and '.join(rivals)} as its {column}. "
            "Give one number on all its rows: edit the submission, or correct it with "
            f"{option('replace', True)}."
        )
    return next(iter(tags_by_value), None)
