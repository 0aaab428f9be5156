"""The survey folder: finding it sound, vacant or free. It loads no GIS library."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spatialsample.errors import FolderError
from spatialsample.messages.files import unreadable, writing
from spatialsample.store.staging import staged

MANIFEST = "survey.json"
FRAME = "frame.parquet"
STEPS = "steps"
BACKDROP = "backdrop.json"
LOCK = ".lock"
FORMAT_VERSION = 3
#: How many seconds a command waits for another to finish with the folder.
_PATIENCE = 300

Manifest = dict[str, Any]


def lock(folder: Path) -> Any:
    """One for each folder, so that whoever holds it can take it again."""
    from filelock import FileLock

    return FileLock(folder.resolve() / LOCK, timeout=_PATIENCE, is_singleton=True)


def require_vacant(folder: Path) -> None:
    """Refuse a place where a new survey would overwrite or mix with something."""
    if (folder / MANIFEST).exists():
        raise FolderError(
            f"There is already a survey in {folder}, and it was left as it is. Choose a new folder."
        )
    is_unfinished_survey = staged(folder, MANIFEST).exists()
    is_free = not folder.exists() or is_unfinished_survey or _is_empty_folder(folder)
    if not is_free:
        raise FolderError(f"{folder} exists, and is not an empty folder. Choose a new folder.")


@contextmanager
def locked(folder: Path, *, new: bool = False) -> Iterator[None]:
    """Keep other commands from changing the folder."""
    if not (new or (folder / LOCK).exists()):
        read_manifest(folder)
    held = lock(folder)
    with writing(folder):
        held.acquire()
    try:
        yield
    finally:
        held.release()


def _is_empty_folder(folder: Path) -> bool:
    """Hidden files, such as a sync service's, do not count."""
    return folder.is_dir() and all(path.name.startswith(".") for path in folder.iterdir())


def is_manifest(path: Path) -> bool:
    """Whether a file begins as ``survey.json`` does, whatever it is called."""
    if path.suffix.lower() != ".json":
        return False
    try:
        with path.open("rb") as file:
            return b'"format_version"' in file.read(100)
    except OSError:
        return False


def read_manifest(folder: Path, name: str = MANIFEST) -> Manifest:
    """Read ``survey.json``, or a conflicted copy of it that has another `name`."""
    with undamaged(folder, name):
        is_there = (folder / name).is_file()
    if not is_there and folder.is_file():
        raise FolderError(
            f"{folder} is a file, and not a survey folder. If it is a sample that was drawn "
            "elsewhere, make a survey of it with adopt."
        )
    if not is_there:
        raise FolderError(
            f"{folder} is not a survey folder: it has no {MANIFEST}. Give one that draw or adopt "
            "made."
        )
    with undamaged(folder, name):
        manifest = dict(json.loads((folder / name).read_text(encoding="utf-8-sig")))
        if manifest["format_version"] > FORMAT_VERSION:
            raise FolderError(
                f"{folder} is in survey format {manifest['format_version']}, which is newer than "
                "this release reads. Upgrade spatialsample to open it."
            )
    return manifest


@contextmanager
def undamaged(folder: Path, name: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading one of the folder's files into a clear error."""
    try:
        yield
    except PermissionError as error:
        raise unreadable(folder / name, error) from error
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise FolderError(
            f"{folder / name} is missing or damaged. If the folder is still syncing, wait for "
            "that. Otherwise restore it from a copy; or draw again with the same seed into a new "
            "folder, and record the sheets there."
        ) from error


def read_backdrop(folder: Path) -> bytes:
    """Empty if there is none. No estimate rests on it, so a cut one is done without."""
    data = (folder / BACKDROP).read_bytes() if (folder / BACKDROP).is_file() else b""
    return data if data.endswith(b"}") else b""
