"""Ending the process at once after a command has succeeded.

Python's usual exit frees every object one by one, which takes a third of a short command's time.
"""

import atexit
import os
import sys
from contextlib import suppress

#: Large objects to hold until the exit. It stays None unless `enable` is called, so that a
#: program that runs many commands, as the tests do, does not pile them up.
_kept_alive: list[object] | None = None
_has_succeeded = False


def enable() -> None:
    """Arrange the fast exit. Call this before any library registers with `atexit`.

    Exit handlers run in the reverse order of registration, so all the others still run.
    """
    global _kept_alive
    _kept_alive = []
    atexit.register(_exit_at_once)


def keep_alive(*large_objects: object) -> None:
    """Hold these until the exit, so that no time goes on freeing them when a command returns."""
    if _kept_alive is not None:
        _kept_alive.extend(large_objects)


def mark_success() -> None:
    """Allow the fast exit. A command that failed ends in the usual way, with its exit status."""
    global _has_succeeded
    _has_succeeded = True


def _exit_at_once() -> None:
    if not _has_succeeded:
        return
    # If the output cannot be written, Python's usual exit goes ahead and reports that.
    with suppress(OSError):
        sys.stdout.flush()
        os._exit(0)
