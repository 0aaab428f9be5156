"""Reporting to the host: the QGIS plugin, when that is what runs the command.

The plugin reads our standard error. A line that starts with `_EVENT_MARK` holds an event as JSON,
and any other line is a note or an error. The reading side is in qgis_plugin/command.py.
"""

import json
import os
import sys

#: ASCII's record separator, which no message starts with.
_EVENT_MARK = "\x1e"


def is_hosted() -> bool:
    """Whether the QGIS plugin started this process."""
    return "SPATIALSAMPLE_HOST" in os.environ


def send_progress(step: str, share_done: float) -> None:
    """Name the step under way, and say what share of the whole command is done, from 0 to 1."""
    _send_event({"step": step, "done": share_done})


def send_log_text(text: str) -> None:
    """Put text in the algorithm's log, for a person to read where standard output has JSON."""
    _send_event({"text": text})


def _send_event(event: dict[str, str | float]) -> None:
    if is_hosted():
        print(_EVENT_MARK + json.dumps(event), file=sys.stderr, flush=True)
