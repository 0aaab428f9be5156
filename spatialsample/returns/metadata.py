"""What a field app's server says about each submission: its keys, its edits and its review.

A download has columns that the server added beside the answers. This module recognises those of
ODK Central, KoboToolbox and SurveyCTO, takes them out of the table, and reads them. By them a
submission is followed from one download to the next.

Headings are compared by their letters alone, so `meta/rootUuid` is written metarootuuid here.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from spatialsample.messages.phrases import unique
from spatialsample.output.form_names import BOOKKEEPING, DRAW, PICKED, STATUS, form_names
from spatialsample.survey.ledger import REJECTED
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table

#: The review state of a submission that has issues, or is on hold.
DOUBTED = "doubted"

#: The columns with a submission's key. The one that is least likely to change is first.
_KEY_HEADINGS = ("metarootuuid", "rootuuid", "key", "__id", "_uuid", "metainstanceid", "instanceid")
#: The columns with the key that it had before an edit.
_EARLIER_KEY_HEADINGS = ("metadeprecatedid", "deprecatedid")
_REVIEW_HEADINGS = (
    "reviewstate",
    "systemreviewstate",
    "reviewstatus",
    "validationstatus",
    "validationstatusuid",
    "validationstatuslabel",
)
#: Without their underscores, these could not be told from a column id or uuid.
_UNDERSCORED_HEADINGS = ("_id", "__id", "_uuid")
#: How the headings of a server's other columns begin.
_SERVER_PREFIXES = (
    "_",
    "meta-",
    "meta/",
    "meta:",
    "meta.",
    "formhub/",
    "system_",
    "set-of-",
    "@odata",
)
#: Our review state for each pattern of the servers' words: Central's, KoboToolbox's as names and
#: as labels, and SurveyCTO's. The first that fits holds.
_REVIEW_STATES = {
    "rejected|notapproved": REJECTED,
    "hasissues|onhold": DOUBTED,
    "approved": "approved",
    "edited": "edited",
    "^(none|null|received|pending|awaitingreview|nostatus|na|nan|)$": "",
}


@dataclass(frozen=True)
class Metadata:
    """What the server says about one submission. A download may lack any of it."""

    #: The ids under which the server lists it.
    keys: tuple[str, ...] = ()
    #: Its review state: empty if nobody has reviewed it, and None for a word that we do not know.
    review: str | None = ""
    #: How often it has been edited. If the server does not count, this is just True or False.
    edits: int = 0


class TableAndMetadata(NamedTuple):
    #: The download without the server's columns.
    table: Table
    #: What those columns say, for each row.
    metadata: list[Metadata]


def is_download(table: Table, survey: Survey) -> bool:
    """Whether a field app wrote the table, to judge by its headings."""
    for heading in table.columns:
        if heading in survey.measure:
            continue
        # Anyone might head a column "key". Only in capitals is that a server's.
        letters = _letters(heading)
        is_key = heading == "KEY" or (letters in _KEY_HEADINGS and letters != "key")
        if is_key or letters in _REVIEW_HEADINGS:
            return True
        # The questions that our own form adds, and KoboToolbox's row number.
        if heading.endswith((STATUS, PICKED, DRAW, "_index")):
            return True
    return False


def split_off_metadata(table: Table, survey: Survey, labels: Collection[str]) -> TableAndMetadata:
    """Take the server's own columns out of a download, and read them.

    A column under one of the `labels` of the form's questions, such as "Start", is not among them.
    """
    server_headings = [name for name in _server_headings(table, survey) if name not in labels]
    server_columns = {_letters(heading): table.columns[heading] for heading in server_headings}

    metadata = []
    for index in range(len(table.row_numbers)):
        cells = {
            letters: column[index]
            for letters, column in server_columns.items()
            if column[index] is not None
        }
        metadata.append(Metadata(_keys(cells), _review_state(cells), _edit_count(cells)))

    other_columns = {
        heading: cells for heading, cells in table.columns.items() if heading not in server_headings
    }
    # Field apps always write a decimal point.
    return TableAndMetadata(replace(table, columns=other_columns, has_points=True), metadata)


def _server_headings(table: Table, survey: Survey) -> list[str]:
    """The headings of the columns that the server added."""
    questions = _question_headings(table, survey)
    is_central = "ReviewState" in table.columns or "SubmitterID" in table.columns

    headings = []
    for heading in table.columns:
        if heading in questions and heading != "KEY":
            continue
        if (
            heading.lower() in BOOKKEEPING
            or heading.lower().startswith(_SERVER_PREFIXES)
            or _letters(heading) in (*_KEY_HEADINGS, *_REVIEW_HEADINGS)
            or (is_central and heading == "Status")
        ):
            headings.append(heading)
    return headings


def _question_headings(table: Table, survey: Survey) -> set[str]:
    """The headings that belong to the survey's questions, even if a server uses them too."""
    items = survey.questionnaire.items.values()
    headings = {item.name_in_form for item in items if item.name_in_form is not None}
    for measure, name_in_form in form_names(survey.measure).items():
        # Our form asks for a measure `start` as q_start. Beside that, start is the server's.
        comes_renamed = name_in_form != measure and name_in_form in table.columns
        if not comes_renamed:
            headings.add(measure)
    return headings


def _letters(text: object) -> str:
    """A heading or a review state in lower case, with only its letters and digits."""
    if text in _UNDERSCORED_HEADINGS:
        return str(text)
    return re.sub(r"[\W_]", "", str(text).lower())


def _keys(cells: dict[str, Cell]) -> tuple[str, ...]:
    """All the keys in one row's server columns, with the steadiest first."""
    headings = (*_KEY_HEADINGS, *_EARLIER_KEY_HEADINGS)
    keys = [_bare_key(cells[heading]) for heading in headings if heading in cells]
    # KoboToolbox gives an edit a new _uuid. Where it exports no root, its row number stays.
    if "_id" in cells and not _root_key(cells):
        keys.append(f"_id {key(cells['_id'])}")
    return unique(keys)


def _root_key(cells: dict[str, Cell]) -> str | None:
    """The key that a KoboToolbox submission had before any edit, if the download has it."""
    cell = _first_cell(cells, ("metarootuuid", "rootuuid"))
    return None if cell is None else _bare_key(cell)


def _bare_key(cell: Cell) -> str:
    return key(cell).removeprefix("uuid:")


def _review_state(cells: dict[str, Cell]) -> str | None:
    """One row's review state in our words, or None if the server's word is not known."""
    cell = _first_cell(cells, _REVIEW_HEADINGS)
    return _state_called("" if cell is None else _letters(cell))


@cache
def _state_called(word: str) -> str | None:
    for pattern, state in _REVIEW_STATES.items():
        if re.search(pattern, word):
            return state
    return None


def _edit_count(cells: dict[str, Cell]) -> int:
    """How often one row's submission has been edited."""
    edits = key(_first_cell(cells, ("edits", "systemedits")))
    if edits.isdecimal():
        return int(edits)
    # KoboToolbox does not count, but an edited submission's key is no longer its root.
    # This stays a bool: it is spelt out in the stored digest of a version, where 0 is not False.
    root_key = _root_key(cells)
    if root_key is None or "_uuid" not in cells:
        return False
    return _bare_key(cells["_uuid"]) != root_key


def _first_cell(cells: dict[str, Cell], headings: tuple[str, ...]) -> Cell:
    """The cell under the first of these headings that the row has filled in."""
    return next((cells[heading] for heading in headings if heading in cells), None)
