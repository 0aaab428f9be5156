"""Writing a survey folder.

The record is ``survey.json`` with the files that it names. The files for the field follow from
it, and can always be made again.
"""

import shutil
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path

import pyarrow as pa

from spatialsample.errors import FolderError, SpatialSampleError
from spatialsample.kits.map import field_map
from spatialsample.kits.names import MAP, PENDING, SAMPLE, SHEET
from spatialsample.kits.sheet import field_sheet
from spatialsample.messages.files import writing
from spatialsample.output.conventions import REHEARSAL
from spatialsample.output.geojson import collection, features
from spatialsample.store.folder import (
    BACKDROP,
    FORMAT_VERSION,
    FRAME,
    LOCK,
    MANIFEST,
    lock,
    locked,
    read_backdrop,
    read_manifest,
    require_vacant,
    undamaged,
)
from spatialsample.store.frame import to_parquet
from spatialsample.store.frame_file import WITHOUT_SHAPES, checksum_without_shapes, frame_checksums
from spatialsample.store.manifest import header_of, is_same_draw, manifest_file, store_steps
from spatialsample.store.opening import load_copy
from spatialsample.store.sheet_in_use import spare_sheet
from spatialsample.store.staging import Files, commit, interrupted
from spatialsample.store.succession import has_same_record, refuse_to_lose, with_undone_steps_of
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import fillable_table, unit_table


def save_survey(survey: Survey, folder: Path) -> None:
    """Make a folder, or bring this survey's own folder up to date."""
    if (folder / MANIFEST).exists():
        with locked(folder):
            _update(survey, folder)
    else:
        _create(survey, folder)


def finish_interrupted(survey: Survey, folder: Path) -> None:
    """Write the files that a kill left behind. If the lock is held, its holder will see to it."""
    with suppress(OSError, FolderError), lock(folder).acquire(timeout=0):
        _update(survey, folder)


def _create(survey: Survey, folder: Path) -> None:
    require_vacant(folder)
    # A large frame is written by libraries that let the other threads run meanwhile.
    with writing(folder), ThreadPoolExecutor(2) as pool:
        frame = pool.submit(to_parquet, survey.population)
        header = pool.submit(header_of, survey)
        files = _field_files(survey)
        steps = store_steps(survey.steps)
    files |= steps.files
    files[FRAME] = frame.result()
    if survey.backdrop:
        files[BACKDROP] = survey.backdrop
    checksums = frame_checksums(frame.result()) | _sheet_checksum(files)
    # It goes last: until it is there, the folder is no survey.
    files[MANIFEST] = manifest_file(header.result(), steps, checksums)

    is_new = not folder.exists()
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder, new=True):
            require_vacant(folder)
            commit(folder, files, MANIFEST)
    except SpatialSampleError:
        if is_new and {path.name for path in folder.iterdir()} <= {LOCK}:
            shutil.rmtree(folder, ignore_errors=True)
        raise


def _update(survey: Survey, folder: Path) -> None:
    """Write a later state of the survey in a locked folder, unless that would lose something."""
    manifest = read_manifest(folder)
    with undamaged(folder, MANIFEST):
        if not is_same_draw(manifest, header_of(survey)):
            require_vacant(folder)
        checksums = dict(manifest["checksums"])
    stored = load_copy(folder / MANIFEST, survey)
    stored_backdrop = read_backdrop(folder)
    tiles = survey.tiles or stored.tiles
    backdrop = survey.backdrop or stored_backdrop

    refuse_to_lose(stored, survey, folder)
    has_new_steps = not has_same_record(stored, survey)
    survey = with_undone_steps_of(stored, survey) if has_new_steps else stored
    survey = replace(survey, tiles=tiles, backdrop=backdrop)
    has_new_record = has_new_steps or tiles != stored.tiles
    is_whole = all((folder / name).exists() for name in (SAMPLE, SHEET, MAP))
    if not has_new_record and backdrop == stored_backdrop and is_whole and not interrupted(folder):
        return

    with writing(folder):
        files = _field_files(survey)
        if backdrop != stored_backdrop:
            files[BACKDROP] = backdrop
        has_other_units = set(survey.unit_ids) != set(stored.unit_ids)
        has_other_units |= survey.additions != stored.additions
        spare_sheet(survey, folder, files, checksums.get(SHEET), has_other_units)
    # An earlier format stays as it is until the record changes, so its own release still reads it.
    if has_new_record or manifest["format_version"] == FORMAT_VERSION:
        files = _record_files(survey, folder, checksums | _sheet_checksum(files)) | files
    commit(folder, files, MANIFEST)


def _record_files(survey: Survey, folder: Path, checksums: dict[str, int]) -> Files:
    """The steps' files that the folder lacks, and then the manifest that names them."""
    if WITHOUT_SHAPES not in checksums:
        with undamaged(folder, FRAME), pa.OSFile(str(folder / FRAME)) as frame:
            checksums[WITHOUT_SHAPES] = checksum_without_shapes(frame)
    steps = store_steps(survey.steps)
    files: Files = {}
    for name, data in steps.files.items():
        # A sync that was cut off may have left part of a file under this name.
        is_there = (folder / name).is_file() and (folder / name).stat().st_size == len(data)
        if not is_there:
            files[name] = data
    files[MANIFEST] = manifest_file(header_of(survey), steps, checksums)
    return files


def _field_files(survey: Survey) -> Files:
    """The map and the GeoJSON show a rehearsal. The sheet is for the field, and does not."""
    units = unit_table(survey)
    if survey.rehearsed:
        layer = units.assign(**{REHEARSAL: True})
        in_the_field = survey.unrehearsed()
        sheet = field_sheet(in_the_field, unit_table(in_the_field))
    else:
        layer = fillable_table(survey, units)
        sheet = field_sheet(survey, units)
    all_features = features(layer)
    pending_features = list(compress(all_features, survey.waiting))
    return {
        SAMPLE: collection(all_features, "sample"),
        PENDING: collection(pending_features, "pending") if pending_features else None,
        MAP: field_map(survey, units).get_root().render().encode(),
        SHEET: sheet,
    }


def _sheet_checksum(files: Files) -> dict[str, int]:
    """By this, a later save knows that nobody has typed in the sheet."""
    sheet = files.get(SHEET)
    return {SHEET: zlib.crc32(sheet)} if sheet else {}
