"""What a server says of each submission: its keys, its edits and its review."""

import re
from dataclasses import dataclass, replace

from spatialsample.output.form_names import BOOKKEEPING, DRAW, PICKED, STATUS, form_names
from spatialsample.survey.ledger import REJECTED
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table

#: Headings by their letters alone: `meta/rootUuid` is metarootuuid. The steadiest key is first.
_KEYS = ("metarootuuid", "rootuuid", "key", "__id", "_uuid", "metainstanceid", "instanceid")
_EARLIER_KEYS = ("metadeprecatedid", "deprecatedid")
_REVIEWS = (
    *("reviewstate", "systemreviewstate", "reviewstatus"),
    *("validationstatus", "validationstatusuid", "validationstatuslabel"),
)
DOUBTED = "doubted"
#: Central's words, KoboToolbox's as names and labels, and SurveyCTO's. The first that fits holds.
_STATES = {
    "rejected|notapproved": REJECTED,
    "hasissues|onhold": DOUBTED,
    "approved": "approved",
    "edited": "edited",
    "^(none|null|received|pending|awaitingreview|nostatus|na|nan|)$": "",
}
_PREFIXES = ("_", "meta-", "meta/", "meta:", "meta.", "formhub/", "system_", "set-of-", "@odata")


@dataclass(frozen=True)
class Envelope:
    """Of one row. It is empty for a table that no server wrote."""

    keys: tuple[str, ...] = ()
    #: None for a word that we do not know.
    review: str | None = ""
    edits: int = 0


def is_download(table: Table, survey: Survey) -> bool:
    """Whether a field app wrote the table."""
    names = [name for name in table.columns if name not in survey.measure]
    marked = (name == "KEY" or _letters(name) in {*_KEYS, *_REVIEWS} - {"key"} for name in names)
    return any(marked) or any(name.endswith((STATUS, PICKED, DRAW, "_index")) for name in names)


def take_envelopes(table: Table, survey: Survey) -> tuple[Table, list[Envelope]]:
    """A download without the server's own columns, and what those say of each row."""
    aliases = form_names(survey.measure)
    ours = {name for name, alias in aliases.items() if alias == name or alias not in table.columns}
    ours |= {item.path[-1] for item in survey.questionnaire.items.values() if item.path}
    is_central = not table.columns.keys().isdisjoint({"ReviewState", "SubmitterID"})
    theirs = {
        name: cells
        for name, cells in table.columns.items()
        if (name == "KEY" or name not in ours)
        and (
            name.lower() in BOOKKEEPING
            or name.lower().startswith(_PREFIXES)
            or _letters(name) in (*_KEYS, *_REVIEWS)
            or (name == "Status" and is_central)
        )
    }
    named = {_letters(name): cells for name, cells in theirs.items()}
    envelopes = [
        _envelope({name: cells[at] for name, cells in named.items() if cells[at] is not None})
        for at in range(len(table.row_numbers))
    ]
    columns = {name: cells for name, cells in table.columns.items() if name not in theirs}
    return replace(table, columns=columns, has_points=True), envelopes


def _letters(text: object) -> str:
    return (
        str(text) if text in ("_id", "__id", "_uuid") else re.sub(r"[\W_]", "", str(text).lower())
    )


def _envelope(cells: dict[str, Cell]) -> Envelope:
    ids = {
        name: key(cells[name]).removeprefix("uuid:")
        for name in (*_KEYS, *_EARLIER_KEYS)
        if name in cells
    }
    keys, root = [*ids.values()], ids.get("metarootuuid", ids.get("rootuuid"))
    # KoboToolbox gives an edit a new _uuid. Where it exports no root, its row number stays.
    if "_id" in cells and not root:
        keys.append(f"_id {key(cells['_id'])}")
    said = _letters(next((cells[name] for name in _REVIEWS if name in cells), ""))
    review = next((state for words, state in _STATES.items() if re.search(words, said)), None)
    edits = key(cells.get("edits", cells.get("systemedits", "")))
    edited = root is not None and ids.get("_uuid", root) != root
    return Envelope(tuple(dict.fromkeys(keys)), review, int(edits) if edits.isdecimal() else edited)
