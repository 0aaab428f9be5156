"""Writing a survey. ``survey.json`` is the record, and the files for the field follow from it."""

import shutil
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path

from spatialsample.errors import FolderError, SpatialSampleError
from spatialsample.kits.map import field_map
from spatialsample.kits.names import MAP, PENDING, SAMPLE, SHEET
from spatialsample.kits.sheet import field_sheet
from spatialsample.messages.files import writing
from spatialsample.output.conventions import REHEARSAL
from spatialsample.output.geojson import collection, features
from spatialsample.store import manifest as manifests
from spatialsample.store.folder import (
    BACKDROP,
    FRAME,
    MANIFEST,
    Manifest,
    lock,
    locked,
    read_backdrop,
    read_manifest,
    require_vacant,
    undamaged,
)
from spatialsample.store.migration import upgraded
from spatialsample.store.parquet import to_parquet
from spatialsample.store.sheet_in_use import spare_sheet
from spatialsample.store.staging import Files, commit, interrupted
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import fillable_table, unit_table


def save_survey(survey: Survey, folder: Path) -> None:
    """Make a folder, or bring this survey's own folder up to date."""
    if (folder / MANIFEST).exists():
        with locked(folder):
            update(survey, folder)
        return
    require_vacant(folder)
    with writing(folder), ThreadPoolExecutor(2) as pool:
        frame = pool.submit(to_parquet, survey.population)
        manifest = pool.submit(manifests.to_manifest, survey)
        files = _field_files(survey) | {FRAME: frame.result()}
    files |= {BACKDROP: survey.backdrop} if survey.backdrop else {}
    files[MANIFEST] = _manifest_file(manifest.result(), {}, files)
    is_new = not folder.exists()
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder, new=True):
            require_vacant(folder)
            commit(folder, files, MANIFEST)
    except SpatialSampleError:
        if is_new and {path.name for path in folder.iterdir()} <= {".lock"}:
            shutil.rmtree(folder, ignore_errors=True)
        raise


def finish_interrupted(survey: Survey, folder: Path) -> None:
    """Write the files that a kill left behind. If the lock is held, its holder will see to it."""
    with suppress(OSError, FolderError), lock(folder).acquire(timeout=0):
        update(survey, folder)


def update(survey: Survey, folder: Path) -> None:
    """Write a later state of the survey in a locked folder, unless that would lose returns."""
    stored = read_manifest(folder)
    with undamaged(folder, MANIFEST):
        stored = upgraded(stored)
        backdrop = read_backdrop(folder)
        survey = replace(
            survey, tiles=survey.tiles or stored["tiles"], backdrop=survey.backdrop or backdrop
        )
        new = manifests.to_manifest(survey)
        if not manifests.same_draw(stored, new):
            require_vacant(folder)
        earlier, checksums = manifests.entries(stored), dict(stored["checksums"])
    if list(survey.ledger.entries[: len(earlier)]) != earlier:
        raise FolderError(
            f"{folder} has returns that this sample lacks, and it was left as it is. "
            "Load it again and record into that, or choose a new folder."
        )
    kept = (
        "measure",
        "tiles",
        "rehearsed",
        "within_cv",
        "submissions",
        "questions",
        "form",
        "missing",
    )
    same = all(stored[name] == new[name] for name in kept) and len(earlier) == len(new["returns"])
    whole = all((folder / name).exists() for name in (SAMPLE, SHEET, MAP))
    if same and whole and survey.backdrop == backdrop and not interrupted(folder):
        return
    with writing(folder):
        files = _field_files(survey) | (
            {BACKDROP: survey.backdrop} if survey.backdrop != backdrop else {}
        )
        spare_sheet(survey, folder, files, checksums.get(SHEET), _ids(stored) != _ids(new))
    # An earlier format stays as it is until there is news, so that its own release still reads it.
    if not (same and stored["format_version"] < new["format_version"]):
        # The record goes first: once it is in place, the rest can be made again.
        files = {MANIFEST: _manifest_file(new, checksums, files), **files}
    commit(folder, files, MANIFEST)


def _ids(manifest: Manifest) -> set[object]:
    return {unit["id"] for unit in manifest["units"]}


def _field_files(survey: Survey) -> Files:
    units = unit_table(survey)
    real = survey.unrehearsed()
    layer = units.assign(**{REHEARSAL: True}) if survey.rehearsed else fillable_table(survey, units)
    pending = [*compress(every := features(layer), survey.waiting)]
    return {
        SAMPLE: collection(every, "sample"),
        PENDING: collection(pending, "pending") if pending else None,
        MAP: field_map(survey, units).get_root().render().encode(),
        SHEET: field_sheet(real, unit_table(real) if survey.rehearsed else units),
    }


def _manifest_file(manifest: Manifest, checksums: dict[str, int], files: Files) -> bytes:
    new = {name: zlib.crc32(data) for name in (FRAME, SHEET) if (data := files.get(name))}
    return manifests.to_text(manifest | {"checksums": checksums | new}).encode()
