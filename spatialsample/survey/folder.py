"""The survey folder. ``survey.json`` is the record, and the files for the field follow from it."""

import json
import zlib
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from spatialsample.errors import FolderError
from spatialsample.frame.stored import StoredPopulation, to_parquet
from spatialsample.output.geojson import to_geojson
from spatialsample.survey import manifest as manifests
from spatialsample.survey.design import Design
from spatialsample.survey.field_files import field_map, field_sheet
from spatialsample.survey.manifest import Manifest
from spatialsample.survey.sheet_in_use import SHEET, spare_sheet
from spatialsample.survey.staging import Files, commit, interrupted, staged, writing
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

MANIFEST, FRAME, MAP = "survey.json", "frame.parquet", "map.html"
SAMPLE, PENDING = "sample.geojson", "pending.geojson"
_LOCK = ".lock"
_PATIENCE = 300


def load_survey(folder: Path, designs: Mapping[str, type[Design]]) -> Survey:
    manifest = _read_manifest(folder)
    with _undamaged(folder, MANIFEST):
        if (name := manifest["design"]["name"]) not in designs:
            raise FolderError(f"{folder} has the design {name}. Upgrade spatialsample to open it.")
        checksum = manifest["checksums"][FRAME]
    with _undamaged(folder, FRAME):
        parquet = (folder / FRAME).read_bytes()
        if zlib.crc32(parquet) != checksum:
            raise ValueError("it has changed")
    with _undamaged(folder, MANIFEST):
        population = StoredPopulation(parquet, manifest["frame"])
        survey = manifests.from_manifest(manifest, population, designs)
    if interrupted(folder):
        # Its files for the field may lag behind. If the lock is held, that command will see to it.
        with suppress(Timeout, OSError, FolderError), FileLock(folder / _LOCK, timeout=0):
            update(survey, folder)
    return survey


def save_survey(survey: Survey, folder: Path) -> None:
    """Make a folder, or bring this survey's own folder up to date."""
    if (folder / MANIFEST).exists():
        with locked(folder):
            update(survey, folder)
        return
    require_vacant(folder)
    with ThreadPoolExecutor(1) as pool:
        frame = pool.submit(to_parquet, survey.population)
        files = _field_files(survey) | {FRAME: frame.result()}
    files[MANIFEST] = _manifest_file(survey, {}, files)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with locked(folder, new=True):
        require_vacant(folder)
        commit(folder, files, MANIFEST)


def require_vacant(folder: Path) -> None:
    """Refuse a place where a new survey would overwrite or mix with something."""
    if (folder / MANIFEST).exists():
        raise FolderError(
            f"There is already a survey in {folder}, and it was left as it is. Choose a new folder."
        )
    unfinished = staged(folder, MANIFEST).exists()
    if folder.exists() and not unfinished and not (folder.is_dir() and _is_empty(folder)):
        raise FolderError(f"{folder} exists, and is not an empty folder. Choose a new folder.")


@contextmanager
def locked(folder: Path, *, new: bool = False) -> Iterator[None]:
    """Keep other commands from changing the folder."""
    if not new:
        _read_manifest(folder)
    lock = FileLock(folder / _LOCK, timeout=_PATIENCE)
    with writing(folder):
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def update(survey: Survey, folder: Path) -> None:
    """Write a later state of the survey in a locked folder, unless that would lose returns."""
    stored = _read_manifest(folder)
    with _undamaged(folder, MANIFEST):
        survey = replace(survey, tiles=survey.tiles or stored["tiles"])
        new = manifests.to_manifest(survey)
        if not manifests.same_draw(stored, new):
            require_vacant(folder)
        earlier, checksums = manifests.entries(stored), dict(stored["checksums"])
    if list(survey.ledger.entries[: len(earlier)]) != earlier:
        raise FolderError(
            f"{folder} has returns that this sample lacks, and it was left as it is. "
            "Load it again and record into that, or choose a new folder."
        )
    same = all(stored[name] == new[name] for name in ("measure", "tiles", "rehearsed"))
    whole = all((folder / name).exists() for name in (SAMPLE, SHEET, MAP))
    if same and len(earlier) == len(survey.ledger.entries) and whole and not interrupted(folder):
        return
    files = _field_files(survey)
    with writing(folder):
        spare_sheet(survey, folder, files, checksums.get(SHEET), _ids(stored) != _ids(new))
    # The record goes first: once it is in place, the rest can be made again.
    commit(folder, {MANIFEST: _manifest_file(survey, checksums, files), **files}, MANIFEST)


def _ids(manifest: Manifest) -> set[object]:
    return {unit["id"] for unit in manifest["units"]}


def _is_empty(folder: Path) -> bool:
    return all(path.name.startswith(".") for path in folder.iterdir())


def _field_files(survey: Survey) -> Files:
    units = unit_table(survey)
    pending, real = units.loc[survey.waiting], survey.unrehearsed()
    return {
        SAMPLE: to_geojson(units, "sample"),
        PENDING: to_geojson(pending, "pending") if len(pending) else None,
        MAP: field_map(survey, units).get_root().render().encode(),
        SHEET: field_sheet(real, unit_table(real) if survey.rehearsed else units),
    }


def _manifest_file(survey: Survey, checksums: dict[str, int], files: Files) -> bytes:
    new = {name: zlib.crc32(data) for name in (FRAME, SHEET) if (data := files.get(name))}
    manifest = manifests.to_manifest(survey) | {"checksums": checksums | new}
    return manifests.to_text(manifest).encode()


def _read_manifest(folder: Path) -> Manifest:
    if not (folder / MANIFEST).is_file():
        raise FolderError(
            f"{folder} is not a survey folder: it has no {MANIFEST}. Give one that draw made."
        )
    with _undamaged(folder, MANIFEST):
        manifest = dict(json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig")))
        if manifest["format_version"] > manifests.FORMAT_VERSION:
            raise FolderError(
                f"{folder} is in survey format {manifest['format_version']}, which is newer than "
                "this release reads. Upgrade spatialsample to open it."
            )
    return manifest


@contextmanager
def _undamaged(folder: Path, name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise FolderError(
            f"{folder / name} is missing or damaged. Restore it from a copy; or draw again with "
            "the same seed into a new folder, and record the sheets there."
        ) from error
