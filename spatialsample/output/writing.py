"""Writing files whole, or not at all."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.messages.files import unwritable
from spatialsample.messages.phrases import some

#: Seconds for which an antivirus or a sync client may hold a file on Windows.
PATIENCE = 3.0


def write_through(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def patiently(action: Callable[[], object]) -> None:
    """Replace or remove a file, trying again for as long as something else may be holding it."""
    pause, end = 0.02, time.monotonic() + PATIENCE
    while True:
        try:
            action()
            return
        except PermissionError:
            if time.monotonic() > end:
                raise
            time.sleep(pause := min(2 * pause, 0.4))


def write_files(folder: Path, files: Mapping[str, bytes], *, make: bool = False) -> None:
    """After a failure, neither a file nor a folder that it should `make` is left behind."""
    paths = {folder / name: data for name, data in files.items()}
    aside = {path: path.with_name(f".{path.name}.part") for path in paths}
    new: list[Path] = []
    try:
        for path, data in paths.items():
            for parent in reversed([each for each in path.parents if make and not each.exists()]):
                parent.mkdir()
                new.append(parent)
            new.append(aside[path])
            write_through(aside[path], data)
        for path in paths:
            new += [path] * (not path.exists())
            patiently(partial(aside[path].replace, path))
    except OSError as error:
        for each in reversed(new):
            with suppress(OSError):
                each.rmdir() if each.is_dir() else each.unlink()
        raise unwritable(path, error) from error


def write_new(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Overwrite nothing, and give the paths."""
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder} already has {some(taken, 3)}. Choose a new folder.")
    write_files(folder, files, make=True)
    return [folder / name for name in files]
