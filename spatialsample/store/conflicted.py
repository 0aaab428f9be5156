"""Finding the conflicted copies of ``survey.json`` that Dropbox, OneDrive and their like make.

When two computers change the record before they sync, the service keeps both, and renames one:
"survey (conflicted copy 2026-03-01).json", "survey-LAPTOP.json", "survey (1).json".
"""

from dataclasses import replace
from pathlib import Path

from spatialsample.errors import FolderError
from spatialsample.messages.notes import note
from spatialsample.store.folder import (
    FORMAT_VERSION,
    MANIFEST,
    is_manifest,
    read_manifest,
    undamaged,
)
from spatialsample.store.opening import load_copy
from spatialsample.survey.survey import Survey


def with_conflicted_copies(survey: Survey, folder: Path) -> Survey:
    """Note each copy that has steps which the survey lacks, and keep its path for `record`."""
    copies = []
    for path in sorted(folder.glob("survey?*.json")):
        if path.name == MANIFEST or not is_manifest(path):
            continue
        try:
            has_more = _has_unknown_steps(path, survey)
        except FolderError as error:
            note(f"{path} looks like a conflicted copy of the record, but cannot be read. {error}")
            continue
        if has_more:
            copies.append(path.resolve())
            note(
                f"{path} is a conflicted copy of the record, with steps that this survey lacks. "
                "They do not count until they are merged. Run record on the folder to do that."
            )
    return replace(survey, conflicted_copies=tuple(copies)) if copies else survey


def _has_unknown_steps(path: Path, survey: Survey) -> bool:
    manifest = read_manifest(path.parent, path.name)
    with undamaged(path.parent, path.name):
        if manifest["draw"] != survey.draw:
            raise FolderError("It is of another draw. Move it out of the folder.")
        if manifest["format_version"] == FORMAT_VERSION:
            step_ids = {step["id"] for step in manifest["steps"]}
        else:
            step_ids = {step.id for step in load_copy(path, survey).steps}
    return not step_ids <= survey.known_step_ids
