"""The survey folder: finding it sound, vacant or free. It loads no GIS library."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spatialsample.errors import FolderError
from spatialsample.messages.files import unreadable, writing
from spatialsample.store.staging import staged

MANIFEST, FRAME, BACKDROP = "survey.json", "frame.parquet", "backdrop.json"
FORMAT_VERSION = 2
_PATIENCE = 300

Manifest = dict[str, Any]


def lock(folder: Path) -> Any:
    """One for each folder, so that whoever holds it can take it again."""
    from filelock import FileLock

    return FileLock(folder.resolve() / ".lock", timeout=_PATIENCE, is_singleton=True)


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
    if not (new or (folder / ".lock").exists()):
        read_manifest(folder)
    held = lock(folder)
    with writing(folder):
        held.acquire()
    try:
        yield
    finally:
        held.release()


def _is_empty(folder: Path) -> bool:
    return all(path.name.startswith(".") for path in folder.iterdir())


def read_manifest(folder: Path) -> Manifest:
    with undamaged(folder, MANIFEST):
        is_there = (folder / MANIFEST).is_file()
    if not is_there:
        raise FolderError(
            f"{folder} is not a survey folder: it has no {MANIFEST}. Give one that draw made."
        )
    with undamaged(folder, MANIFEST):
        manifest = dict(json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig")))
        if manifest["format_version"] > FORMAT_VERSION:
            raise FolderError(
                f"{folder} is in survey format {manifest['format_version']}, which is newer than "
                "this release reads. Upgrade spatialsample to open it."
            )
    return manifest


@contextmanager
def undamaged(folder: Path, name: str) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise unreadable(folder / name, error) from error
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise FolderError(
            f"{folder / name} is missing or damaged. Restore it from a copy; or draw again with "
            "the same seed into a new folder, and record the sheets there."
        ) from error


def read_backdrop(folder: Path) -> bytes:
    """Empty if there is none. No estimate rests on it, so a cut one is done without."""
    data = (folder / BACKDROP).read_bytes() if (folder / BACKDROP).is_file() else b""
    return data if data.endswith(b"}") else b""
