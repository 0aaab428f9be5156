"""What our form calls its questions."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

#: Central has a Status of its own.
PICKED, STATUS, GEOPOINT, DRAW = "picked_unit", "visit_status", "visit_position", "survey_draw"
#: What comes before one of our names that the team's questionnaire uses too.
ON_CLASH = "unit_"
#: What comes before the name of a step of our own arithmetic.
STEP = "survey_step_"
#: The columns that servers add to an export, in lower case.
BOOKKEEPING = frozenset({
    *("submissiondate", "key", "submitterid", "submittername", "attachmentspresent", "edits"),
    *("attachmentsexpected", "reviewstate", "deviceid", "formversion", "instanceid", "start"),
    *("end", "today", "instancename", "formdef_version", "review_status", "review_quality"),
    *("review_comments", "review_corrections", "completiondate", "starttime", "endtime"),
    *("subscriberid", "simid", "simserial", "devicephonenum", "phonenumber", "username", "audit"),
    *("parent_key", "device_info"),
})  # fmt: skip
_RESERVED = {*BOOKKEEPING, PICKED, STATUS, GEOPOINT, DRAW, "meta", "data", "name", "entity"}


def form_names(variables: Iterable[str]) -> dict[str, str]:
    """A distinct name that XML and the servers allow for each. One that is such a name stays.

    >>> form_names(["yield kg/m²", "yield_kg_m2", "2nd cut", "key"])
    {'yield_kg_m2': 'yield_kg_m2', 'yield kg/m²': 'yield_kg_m2_2', '2nd cut': 'q_2nd_cut', 'key': 'q_key'}
    """  # noqa: E501
    names: dict[str, str] = {}
    taken = set()
    for variable in sorted(variables, key=lambda variable: _allowed(variable) != variable):
        tries = (_allowed(variable) + f"_{number}" * (number > 1) for number in count(1))
        names[variable] = next(name for name in tries if name.casefold() not in taken)
        taken.add(names[variable].casefold())
    return names


def _allowed(variable: str) -> str:
    letters = (
        each if unicodedata.category(each)[0] in "LMN" and re.match(_XML, each) else " "
        for each in unicodedata.normalize("NFKC", variable)
    )
    name = "_".join("".join(letters).split())
    return name if name[:1].isalpha() and name.casefold() not in _RESERVED else f"q_{name}"


_XML = r"[0-9A-Za-z\u00c0-\u1fff\u3041-\ud7ff]"


def first_form_name(variable: str) -> str:
    """What the forms of survey format 1 call it. Those may still be in the field."""
    name = re.sub(r"[^-.\w\u00c0-\u1fff]+", "_", variable).strip("_")
    return name if name[:1].isalpha() else f"q_{name}"
