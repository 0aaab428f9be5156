"""Printing results, as text or as JSON."""

import json
import re
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from spatialsample._terminal import printable
from spatialsample.cli import host
from spatialsample.messages.cautions import method_notes_among
from spatialsample.messages.tables import note_line

_NEEDS_NO_QUOTES = re.compile(r"[\w./\\:-]+")


def echo(*parts: object, sep: str = " ") -> None:
    """Print on standard output. Control characters are escaped, so none acts on the terminal."""
    text = sep.join(str(part) for part in parts)
    print(printable(text), flush=True)


def announce_file(path: Path) -> None:
    """Say that a file was written. It goes to standard error, to keep it out of piped JSON."""
    print(f"Wrote {path}", file=sys.stderr)


def quoted(argument: object) -> str:
    """An argument of a suggested command, in double quotes if it needs any.

    Double quotes are the only kind that every shell knows, Windows' included.
    """
    text = str(argument)
    if _NEEDS_NO_QUOTES.fullmatch(text):
        return text
    return f'"{text}"'


def as_text(result: Any, explain: bool) -> str:
    """A result as it prints. To `explain` it, its notes on method follow."""
    lines = [str(result)]
    if explain:
        lines += map(note_line, method_notes_among(result.notes))
    return "\n".join(lines)


def print_result(
    result: Any, as_json: bool, report: Path | None = None, *, explain: bool = False
) -> None:
    """Print a result, and write its HTML report if a path is given.

    The report is written first, since whatever reads the output may stop early. The result is
    printed even if that fails.
    """
    try:
        if report:
            result.report(report)
    finally:
        text = as_text(result, explain)
        echo(as_json_text(result) if as_json else text)
        host.send_log_text(text)
    if report:
        announce_file(report)


def as_json_text(result: Any) -> str:
    """A result as JSON, whose keys are the names of its attributes in Python."""
    return json.dumps(result, indent=2, allow_nan=False, default=_as_dict)


def _as_dict(value: Any) -> Any:
    """Convert what JSON has no type for: a DataFrame row by row, or a dataclass field by field."""
    if hasattr(value, "to_dict"):
        return value.to_dict("index")
    attributes = {field.name: getattr(value, field.name) for field in fields(value)}
    for name in ("domains", "differences"):
        if name in attributes:
            # JSON's keys are texts, also for crossed columns.
            attributes[name] = {str(label): part for label, part in attributes[name].items()}
    if hasattr(value, "cautions"):
        attributes["cautions"] = value.cautions
    return attributes
