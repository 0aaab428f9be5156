"""What to say when a file or folder cannot be read or written."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spatialsample.errors import FolderError, InputError


def require_file(path: Path) -> None:
    """Refuse a path with nothing at it, or nothing that may be read."""
    try:
        if path.is_dir():
            next(path.iterdir(), None)
        else:
            path.open("rb").close()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"There is no file {path}. Check the spelling and the folder.") from None
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: object, error: OSError) -> InputError:
    """The error for a file that is there, but that the system will not let us read."""
    return InputError(
        f"{path} cannot be read ({error.strerror}). Check your permissions, and close any "
        "program that holds it."
    )


def unwritable(path: object, error: OSError) -> InputError:
    """The error for a single file that could not be written."""
    return InputError(
        f"{path} cannot be written ({error.strerror or error}). Check the path, your permissions, "
        "and the free space there and in the temporary folder."
    )


def unwritable_folder(folder: Path, error: OSError) -> FolderError:
    """The error for a survey folder that could not be changed."""
    return FolderError(
        f"{folder} cannot be written ({error.strerror}), and the survey is unchanged. "
        "Check the path, your permissions, and the free space there and in the temporary folder."
    )


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a failure to lock or write a survey folder into a message with the remedy."""
    try:
        yield
    except TimeoutError as error:
        raise FolderError(f"Another command is changing {folder}. Try again later.") from error
    except OSError as error:
        raise unwritable_folder(folder, error) from error
