"""Mistakes that a user can mend, notes that a user should read, and the wording they share."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class SpatialSampleError(Exception):
    """A mistake that the user can mend. The message names the place and the remedy."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(SpatialSampleError):
    """A layer, table or option cannot be used as given."""


class DesignError(SpatialSampleError):
    """The design does not fit the frame, or cannot have given the sample."""


class ReturnsError(SpatialSampleError):
    """Field returns were refused, and none of them was recorded."""


class EstimateError(SpatialSampleError):
    """The recorded values do not allow the estimate."""


class FolderError(SpatialSampleError):
    """A survey folder cannot be read or written."""


class SpatialSampleWarning(UserWarning):
    """Something was repaired, assumed or left out, and the user should know."""


_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_LISTENERS: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


@contextmanager
def listening() -> Iterator[list[str]]:
    """Keep a copy of the notes that are given meanwhile."""
    heard: list[str] = []
    token = _LISTENERS.set((*_LISTENERS.get(), heard))
    try:
        yield heard
    finally:
        _LISTENERS.reset(token)


def note(message: str) -> None:
    """Tell the user something. The command line prints it on standard error."""
    message = printable(message)
    for heard in _LISTENERS.get():
        heard.append(message)
    warnings.warn(message, SpatialSampleWarning, stacklevel=2)


def printable(text: str) -> str:
    r"""With every character that a terminal would obey written out, except the end of a line.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, for a message.

    >>> some(range(9), most=3)
    '0, 1, 2 and 6 more'
    """
    items = list(items)
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def count(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun.

    >>> count(1, "unit"), count(1200, "stratum", "strata")
    ('1 unit', '1,200 strata')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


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
    return InputError(
        f"{path} cannot be read ({error.strerror}). Check your permissions, and close any "
        "program that holds it."
    )


def unwritable(path: object, error: OSError) -> InputError:
    return InputError(
        f"{path} cannot be written ({error.strerror or error}). Check the path, your permissions, "
        "and the free space there and in the temporary folder."
    )


def unwritable_folder(folder: Path, error: OSError) -> FolderError:
    return FolderError(
        f"{folder} cannot be written ({error.strerror}), and the survey is unchanged. "
        "Check the path, your permissions, and the free space there and in the temporary folder."
    )


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except TimeoutError as error:
        raise FolderError(f"Another command is changing {folder}. Try again later.") from error
    except OSError as error:
        raise unwritable_folder(folder, error) from error
