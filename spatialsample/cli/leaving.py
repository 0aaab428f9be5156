"""Ending a command at once. Python's own tidying up takes a third of a short one."""

import atexit
import os
import sys
from contextlib import suppress

#: What must not be taken apart object by object first. None unless this process is the command.
_kept: list[object] | None = None
_succeeded = False


def prepare() -> None:
    """Before anything else registers for the exit, so that all of that still runs."""
    global _kept
    _kept = []
    atexit.register(_leave)


def keep(*large: object) -> None:
    if _kept is not None:
        _kept.extend(large)


def succeeded() -> None:
    global _succeeded
    _succeeded = True


def _leave() -> None:
    if _succeeded:
        with suppress(OSError):
            sys.stdout.flush()
            os._exit(0)
