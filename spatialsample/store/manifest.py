"""``survey.json``: the design, the frame and the steps. Every later release must read it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, get_args

from spatialsample._version import __version__
from spatialsample.errors import FolderError
from spatialsample.store.folder import FORMAT_VERSION, Manifest
from spatialsample.store.frame import describe
from spatialsample.store.step_files import files_of, read_outcome
from spatialsample.survey.steps import Step, StepKind
from spatialsample.survey.survey import Survey

#: A step's line leaves these out where they have their usual value.
_USUAL = {"undoes": None, "merged": (), "is_migrated": False, "can_be_undone": True}


class StoredSteps(NamedTuple):
    #: For the manifest.
    lines: list[dict[str, Any]]
    #: The files that those name, by their paths in the folder.
    files: dict[str, bytes]


def header_of(survey: Survey) -> Manifest:
    """What says which sample this is: all of the manifest but its steps and checksums."""
    design = survey.method.design
    parameters = {field.name: _plain(getattr(design, field.name)) for field in fields(design)}
    header = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "design": {"name": design.traits.command, "parameters": parameters},
        "seed": survey.seed,
        "draw": survey.draw,
        "frame": describe(survey.population),
        "tiles": survey.tiles,
    }
    if survey.round > 1:
        header |= {"round": survey.round, "first_draw": survey.first_draw}
    # Tuples become lists, so that it compares equal to one that was read from a file.
    return dict(json.loads(json.dumps(header, allow_nan=False)))


def _plain(value: object) -> object:
    # What a design took from a layer is in the stored frame.
    return value if isinstance(value, str | int | float | tuple | None) else "a layer in memory"


def is_same_draw(stored: Manifest, new: Manifest) -> bool:
    """Whether two manifests are of one sample, perhaps at different times."""
    # A later release may know parameters that the stored design has no word for.
    has_same_parameters = (
        stored["design"]["parameters"].items() <= new["design"]["parameters"].items()
    )
    return (
        bool(has_same_parameters)
        and stored["design"]["name"] == new["design"]["name"]
        and stored["draw"] == new["draw"]
        and stored["frame"]["fingerprint"] == new["frame"]["fingerprint"]
    )


def store_steps(steps: Sequence[Step]) -> StoredSteps:
    stored = StoredSteps([], {})
    for step in steps:
        line = {
            "kind": step.kind,
            "time": step.time,
            "description": step.description,
            "id": step.id,
        }
        extras: dict[str, Any] = {name: getattr(step, name) for name in _USUAL}
        extras = {name: value for name, value in extras.items() if value != _USUAL[name]}
        files = files_of(step.outcome)
        stored.lines.append(line | extras | {"files": {role: files[role].name for role in files}})
        stored.files.update(files.values())
    return stored


def read_steps(folder: Path, manifest: Manifest) -> tuple[Step, ...]:
    steps = []
    for line in manifest["steps"]:
        if line["kind"] not in get_args(StepKind):
            raise FolderError(
                f"{folder} has a step of the kind {line['kind']}. Upgrade spatialsample to open it."
            )
        attributes: dict[str, Any] = dict(line, merged=tuple(line.get("merged", ())))
        outcome = read_outcome(folder, attributes.pop("files"))
        steps.append(Step(outcome=outcome, **attributes))
    return tuple(steps)


def seal(*parts: object) -> str:
    """A digest of what the estimates rest on, which shows a change that was made by hand."""
    return sha256(json.dumps(parts, sort_keys=True, allow_nan=False).encode()).hexdigest()


def manifest_file(header: Manifest, steps: StoredSteps, checksums: Mapping[str, int]) -> bytes:
    """JSON with a line for each step, which a person can read and compare."""
    to_json = json.JSONEncoder(ensure_ascii=False).encode
    members = [f' "{name}": {to_json(value)}' for name, value in header.items()]
    step_lines = ",\n  ".join(map(to_json, steps.lines))
    members.append(f' "steps": [\n  {step_lines}\n ]')
    members.append(f' "checksums": {to_json(checksums)}')
    members.append(f' "seal": "{seal(steps.lines)}"')
    return ("{\n" + ",\n".join(members) + "\n}\n").encode()
