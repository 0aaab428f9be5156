"""What our ODK form calls its questions."""

import re
import unicodedata
from collections.abc import Iterable

#: The question in which the team picks the unit that it visits.
PICKED = "picked_unit"
#: What came of the visit. It is not just "status", since ODK Central has a Status of its own.
STATUS = "visit_status"
#: Where the team stood.
GEOPOINT = "visit_position"
#: A hidden value that tells which draw the form was made for.
DRAW = "survey_draw"

#: The prefix for one of our names that the team's questionnaire uses too.
ON_CLASH = "unit_"
#: The prefix for the name of a step of a design's calculations.
STEP = "survey_step_"

#: What the phone shows for the questions that all our forms have, in every language.
_LABELS = {
    PICKED: "Which sampled unit is this?",
    STATUS: "Result of this visit",
    GEOPOINT: "Position of this visit",
    "notes": "Notes on this visit",
}

#: The columns that servers add to an export, in lower case.
BOOKKEEPING = frozenset({
    "submissiondate", "key", "submitterid", "submittername", "attachmentspresent", "edits",
    "attachmentsexpected", "reviewstate", "deviceid", "formversion", "instanceid", "start",
    "end", "today", "instancename", "formdef_version", "review_status", "review_quality",
    "review_comments", "review_corrections", "completiondate", "starttime", "endtime",
    "subscriberid", "simid", "simserial", "devicephonenum", "phonenumber", "username", "audit",
    "parent_key", "device_info",
})  # fmt: skip

_RESERVED = {*BOOKKEEPING, PICKED, STATUS, GEOPOINT, DRAW, "meta", "data", "name", "entity"}
#: Ranges of characters that XML allows in a name.
_XML_NAME_CHARACTER = re.compile(r"[0-9A-Za-z\u00c0-\u1fff\u3041-\ud7ff]")
#: How Unicode's categories of letters, marks and numbers begin.
_WORD_CATEGORIES = ("L", "M", "N")


def label_of(name: str) -> str:
    """The label of one of our own questions, or of a design's. KoboToolbox heads columns with it.

    Forms of version 0.2.0, which may still be in the field, have the name as the label.

    >>> label_of("visit_status"), label_of("unit_visit_status"), label_of("harvested_area")
    ('Result of this visit', 'Result of this visit', 'Harvested area')
    """
    label = _LABELS.get(name.removeprefix(ON_CLASH))
    return label or name.replace("_", " ").capitalize()


def form_names(variables: Iterable[str]) -> dict[str, str]:
    """Give each variable a distinct question name that XML and the servers allow.

    A variable that already has such a name keeps it.

    >>> form_names(["yield kg/m²", "yield_kg_m2"])
    {'yield_kg_m2': 'yield_kg_m2', 'yield kg/m²': 'yield_kg_m2_2'}
    >>> form_names(["2nd cut", "key"])
    {'2nd cut': 'q_2nd_cut', 'key': 'q_key'}
    """
    names: dict[str, str] = {}
    taken: set[str] = set()
    # Those that need no change go first, so that no other variable takes their names.
    for variable in sorted(variables, key=_needs_renaming):
        stem = _allowed_name(variable)
        name = stem
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem}_{number}"
        names[variable] = name
        taken.add(name.casefold())
    return names


def first_form_name(variable: str) -> str:
    """What the forms of survey format 1 call a variable. Those may still be in the field."""
    name = re.sub(r"[^-.\w\u00c0-\u1fff]+", "_", variable).strip("_")
    if name[:1].isalpha():
        return name
    return f"q_{name}"


def _needs_renaming(variable: str) -> bool:
    return _allowed_name(variable) != variable


def _allowed_name(variable: str) -> str:
    """The variable's words joined by "_", after "q_" if that is reserved or starts badly."""
    normalised = unicodedata.normalize("NFKC", variable)
    spaced = "".join(character if _is_allowed(character) else " " for character in normalised)
    name = "_".join(spaced.split())
    if name[:1].isalpha() and name.casefold() not in _RESERVED:
        return name
    return f"q_{name}"


def _is_allowed(character: str) -> bool:
    is_part_of_a_word = unicodedata.category(character).startswith(_WORD_CATEGORIES)
    return is_part_of_a_word and _XML_NAME_CHARACTER.match(character) is not None
