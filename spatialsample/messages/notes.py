"""Notes: what was repaired, assumed or left out. Python shows them as warnings."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from spatialsample._terminal import printable
from spatialsample.errors import SpatialSampleWarning

_COLLECTIONS: ContextVar[tuple[list[str], ...]] = ContextVar("collections", default=())


def note(message: str) -> None:
    """Tell the user something. The command line prints it on standard error."""
    message = printable(message)
    for collection in _COLLECTIONS.get():
        collection.append(message)
    warnings.warn(message, SpatialSampleWarning, stacklevel=_level_of_the_caller())


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Keep a copy of the notes that are given inside the block."""
    collection: list[str] = []
    token = _COLLECTIONS.set((*_COLLECTIONS.get(), collection))
    try:
        yield collection
    finally:
        _COLLECTIONS.reset(token)


def _level_of_the_caller() -> int:
    """The `stacklevel`, counted from `note`, of the line that called into this package.

    It is the one outside our outermost frame, since a library may stand between two of ours.
    """
    outermost = 0
    level = 0
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("spatialsample."):
            outermost = level
        frame = frame.f_back
        level += 1
    return outermost + 1
