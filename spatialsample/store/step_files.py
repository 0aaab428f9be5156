"""The files that hold what each step did, in the folder ``steps``.

Each is named after a digest of its contents, and is never changed or removed. So a kill cannot
damage one, two copies of a survey cannot clash over one, and steps with the same state share one.
"""

import gzip
import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from spatialsample.errors import FolderError
from spatialsample.store.cells_file import (
    cells_from_parquet,
    cells_to_parquet,
    entries_from_parquet,
    entries_to_parquet,
)
from spatialsample.store.folder import STEPS, undamaged
from spatialsample.store.state_file import state_from_json, state_to_json
from spatialsample.survey.cells import Cells
from spatialsample.survey.entries import NO_ENTRIES, Entries
from spatialsample.survey.joined import JoinedColumns
from spatialsample.survey.ledger import Submission
from spatialsample.survey.steps import Outcome, State

#: The roles that a step's files may have, with the ending of each. Only the state is always there.
_ENDINGS = {
    "state": ".json.gz",
    "entries": ".parquet",
    "submissions": ".json.gz",
    # The values of those submissions, with a row for each.
    "submitted": ".parquet",
    # The columns that were joined to the frame. They are part of the state.
    "joined": ".parquet",
}
_DIGEST_LENGTH = 20


class StepFile(NamedTuple):
    #: Its path in the survey folder.
    name: str
    data: bytes


class StoredOutcome:
    """The `Outcome` of a step in a folder. Most commands need only some of its files decoded."""

    def __init__(self, files: Mapping[str, StepFile]) -> None:
        #: By their roles.
        self.files = files

    @cached_property
    def state(self) -> State:
        state = state_from_json(_from_packed_json(self.files["state"].data))
        if "joined" not in self.files:
            return state
        return replace(state, joined=JoinedColumns(self.files["joined"].data))

    @cached_property
    def entries(self) -> Entries:
        if "entries" not in self.files:
            return NO_ENTRIES
        return entries_from_parquet(self.files["entries"].data)

    @cached_property
    def submissions(self) -> dict[str, Submission]:
        if "submissions" not in self.files:
            return {}
        records = _from_packed_json(self.files["submissions"].data)
        all_values: list[dict[str, Any]] = [{} for _ in records]
        if "submitted" in self.files:
            all_values = cells_from_parquet(self.files["submitted"].data, len(records)).rows()
        submissions = {}
        for record, values in zip(records, all_values, strict=True):
            submissions[record["keys"][0]] = Submission(values=values, **record)
        return submissions


def read_outcome(folder: Path, names: Mapping[str, str]) -> StoredOutcome:
    """Read a step's files, by their roles, and check that each has the contents its name says."""
    files = {}
    for role, name in names.items():
        if role not in _ENDINGS:
            raise FolderError(f"{folder} has {role} in a step. Upgrade spatialsample to open it.")
        with undamaged(folder, name):
            files[role] = _named(role, (folder / STEPS / Path(name).name).read_bytes())
            if files[role].name != name:
                raise ValueError("it has changed")
    return StoredOutcome(files)


def files_of(outcome: Outcome) -> Mapping[str, StepFile]:
    """The files for a step, by their roles."""
    if isinstance(outcome, StoredOutcome):
        return outcome.files
    contents = {"state": _packed_json(state_to_json(outcome.state))}
    if outcome.state.joined:
        contents["joined"] = outcome.state.joined.parquet
    if outcome.entries:
        contents["entries"] = entries_to_parquet(outcome.entries)
    if submissions := list(outcome.submissions.values()):
        contents["submissions"] = _packed_json([_without_values(one) for one in submissions])
        if values := Cells.of_rows([submission.values for submission in submissions]):
            contents["submitted"] = cells_to_parquet(values)
    return {role: _named(role, data) for role, data in contents.items()}


def _without_values(submission: Submission) -> dict[str, Any]:
    return {name: value for name, value in vars(submission).items() if name != "values"}


def _named(role: str, data: bytes) -> StepFile:
    digest = sha256(data).hexdigest()[:_DIGEST_LENGTH]
    return StepFile(f"{STEPS}/{role}-{digest}{_ENDINGS[role]}", data)


def _packed_json(value: object) -> bytes:
    text = json.dumps(value, allow_nan=False, check_circular=False)
    # With no time in it, the same contents give the same file.
    return gzip.compress(text.encode(), compresslevel=1, mtime=0)


def _from_packed_json(data: bytes) -> Any:
    return json.loads(gzip.decompress(data))
