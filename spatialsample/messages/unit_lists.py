"""Naming sampled units in a message, in a form that can be taken out again.

A note may say which units refused. That helps the survey's staff, but must not reach a report.
"""

import re
from collections.abc import Mapping

from spatialsample.messages.phrases import count, some

_LIST_OF_UNITS = re.compile(r" \([A-Z]{2}\d+(?:-\d+)? = id [^()]*\)")
#: A bracket in an id would hide where the list ends.
_SQUARE_BRACKETS = str.maketrans("()", "[]")


def counted_and_listed(ids_by_tag: Mapping[str, object]) -> str:
    """Count some units, and name the first few.

    >>> counted_and_listed({"QK217": 1217, "HN5": "Pale (north)"})
    '2 units (QK217 = id 1217, HN5 = id Pale [north])'
    """
    names = [f"{tag} = id {unit_id}" for tag, unit_id in ids_by_tag.items()]
    return f"{count(len(names), 'unit')} ({some(names).translate(_SQUARE_BRACKETS)})"


def without_lists_of_units(text: str) -> str:
    """Keep the counts of `counted_and_listed`, and drop its names.

    >>> without_lists_of_units("2 units (QK217 = id 1217, HN5 = id Pale [north]) refused.")
    '2 units refused.'
    """
    return _LIST_OF_UNITS.sub("", text)
