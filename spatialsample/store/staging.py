"""Changing several files so that a kill or a full disk leaves the old state or the new."""

from functools import partial
from pathlib import Path

from spatialsample.messages.files import unwritable_folder, writing
from spatialsample.messages.notes import note
from spatialsample.output.writing import retry_while_locked, write_and_sync

#: New contents by file name. None removes a file.
Files = dict[str, bytes | None]


def staged(folder: Path, name: str) -> Path:
    """Where a file is written before it takes its place."""
    return folder / f".{Path(name).name}.staged"


def interrupted(folder: Path) -> bool:
    """Whether a change was begun and not finished."""
    return any(folder.glob(".*.staged"))


def commit(folder: Path, files: Files, record: str) -> None:
    """Write every file aside, and then move them into place in order.

    The change takes effect when the file `record` moves. It needs the files before it, while those
    after it can be made again.
    """
    _stage(folder, files)
    names = list(files)
    essential = names[: names.index(record) + 1] if record in files else []
    leftovers = set(folder.glob(".*.staged"))
    for name, data in files.items():
        try:
            _put_in_place(folder, name, is_removed=data is None)
        except OSError as error:
            if name in essential:
                raise unwritable_folder(folder, error) from error
            note(f"{folder / name} is in use, and is out of date. Close it, and run status.")
            # While this stays, the next command knows that there is something to finish.
            leftovers.remove(staged(folder, name))
    for path in leftovers:
        path.unlink(missing_ok=True)


def _stage(folder: Path, files: Files) -> None:
    """Write all the files aside, or none."""
    with writing(folder):
        try:
            for name, data in files.items():
                write_and_sync(staged(folder, name), data or b"")
            for name in files:
                (folder / name).parent.mkdir(exist_ok=True)
        except OSError:
            for name in files:
                staged(folder, name).unlink(missing_ok=True)
            raise


def _put_in_place(folder: Path, name: str, is_removed: bool) -> None:
    if is_removed:
        retry_while_locked(partial((folder / name).unlink, missing_ok=True))
    else:
        retry_while_locked(partial(staged(folder, name).replace, folder / name))
