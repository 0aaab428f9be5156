"""Writing files whole, or not at all."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.messages.files import unwritable
from spatialsample.messages.phrases import some

#: Seconds for which an antivirus or a sync client may hold a file on Windows.
PATIENCE = 3.0
#: Seconds between tries. Each pause is twice the one before.
_FIRST_PAUSE = 0.04
_LONGEST_PAUSE = 0.4


def write_and_sync(path: Path, data: bytes) -> None:
    """Write a file, and wait until it is on the disk and not only in the system's cache."""
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def retry_while_locked(action: Callable[[], object]) -> None:
    """Replace or remove a file, trying again for as long as something else may be holding it."""
    deadline = time.monotonic() + PATIENCE
    pause = _FIRST_PAUSE
    while True:
        try:
            action()
            return
        except PermissionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)


def write_files(folder: Path, files: Mapping[str, bytes], *, make: bool = False) -> None:
    """Write the contents of `files` under their names. With `make`, make missing folders too.

    All are written under temporary names before any is renamed. After a failure, no new file
    or folder is left behind.
    """
    contents = {folder / name: data for name, data in files.items()}
    created: list[Path] = []
    try:
        for path, data in contents.items():
            if make:
                for parent in _missing_parents(path):
                    parent.mkdir()
                    created.append(parent)
            temporary = _temporary_path(path)
            created.append(temporary)
            write_and_sync(temporary, data)

        for path in contents:
            if not path.exists():
                created.append(path)
            retry_while_locked(partial(_temporary_path(path).replace, path))
    except OSError as error:
        _remove_newest_first(created)
        raise unwritable(path, error) from error


def write_new(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Write files that must not exist yet, and give their paths."""
    existing = [name for name in files if (folder / name).exists()]
    if existing:
        raise InputError(f"{folder} already has {some(existing, 3)}. Choose a new folder.")
    write_files(folder, files, make=True)
    return [folder / name for name in files]


def _temporary_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


def _missing_parents(path: Path) -> list[Path]:
    """The folders above a path that do not exist, outermost first."""
    return [parent for parent in reversed(path.parents) if not parent.exists()]


def _remove_newest_first(paths: Sequence[Path]) -> None:
    """Remove what can be removed. In this order, a folder is empty when its turn comes."""
    for path in reversed(paths):
        with suppress(OSError):
            if path.is_dir():
                path.rmdir()
            else:
                path.unlink()
