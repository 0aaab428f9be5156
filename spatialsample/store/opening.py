"""Reading a survey from its folder."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from spatialsample.errors import FolderError
from spatialsample.store.folder import (
    FORMAT_VERSION,
    MANIFEST,
    Manifest,
    read_backdrop,
    read_manifest,
    undamaged,
)
from spatialsample.store.frame import StoredPopulation
from spatialsample.store.frame_file import FrameFile
from spatialsample.store.manifest import read_steps, seal
from spatialsample.store.migration import migrated
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.method import Method, method_of
from spatialsample.survey.steps import ledger_of
from spatialsample.survey.survey import Survey


def load_survey(folder: Path, designs: Mapping[str, type[Declaration]]) -> Survey:
    """`designs` has the class of each design by its name."""
    survey = _load(folder / MANIFEST, designs, "Upgrade spatialsample to open it")
    return replace(survey, backdrop=read_backdrop(folder))


def load_copy(manifest_path: Path, survey: Survey) -> Survey:
    """Read what should be a copy of this survey, by its ``survey.json`` under any name."""
    design = survey.method.design
    designs = {design.traits.command: type(design)}
    return _load(manifest_path, designs, "It is of another draw, and cannot be merged")


def _load(path: Path, designs: Mapping[str, type[Declaration]], if_unknown: str) -> Survey:
    folder = path.parent
    manifest = read_manifest(folder, path.name)
    with undamaged(folder, path.name):
        name = manifest["design"]["name"]
        if name not in designs:
            raise FolderError(f"{folder} has the design {name}. {if_unknown}.")
        design = designs[name](**manifest["design"]["parameters"])
        frame_file = FrameFile(folder, dict(manifest["checksums"]))
        method = method_of(design, StoredPopulation(frame_file, manifest["frame"]))
        if manifest["format_version"] < FORMAT_VERSION:
            survey = migrated(manifest, method)
        else:
            survey = _from_steps(folder, manifest, method)
    if survey is None:
        raise FolderError(
            f"The units or returns in {path} were changed by hand, and no estimate from them would "
            "hold. Restore it from a copy, or draw again with the same seed and record the sheets "
            "there. To take a step back, use undo; to leave a unit out, record a status for it."
        )
    return survey


def _from_steps(folder: Path, manifest: Manifest, method: Method[Any]) -> Survey | None:
    if manifest["seal"] != seal(manifest["steps"]):
        return None
    steps = read_steps(folder, manifest)
    return Survey(
        method=method,
        seed=manifest["seed"],
        draw=manifest["draw"],
        tiles=manifest["tiles"],
        round=manifest.get("round", 1),
        first_draw=manifest.get("first_draw"),
        steps=steps,
        ledger=ledger_of(steps),
        **vars(steps[-1].outcome.state),
    )
