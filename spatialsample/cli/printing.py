"""How results look in a terminal."""

import json
import re
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from spatialsample._terminal import printable
from spatialsample.cli.progress import tell_host


def say(*parts: object, sep: str = " ") -> None:
    """Print on standard output, where no value may act on the terminal."""
    print(printable(sep.join(map(str, parts))), flush=True)


def quoted(argument: object) -> str:
    """An argument of a suggested command, in the quotes that every shell knows."""
    return str(argument) if re.fullmatch(r"[\w./\\:-]+", str(argument)) else f'"{argument}"'


def as_json_text(result: Any) -> str:
    """A result under the names of its attributes in Python."""

    def plain(value: Any) -> Any:
        if hasattr(value, "to_dict"):
            return value.to_dict("index")
        return {field.name: getattr(value, field.name) for field in fields(value)}

    return json.dumps(result, indent=2, allow_nan=False, default=plain)


def show(result: Any, as_json: bool, report: Path | None = None) -> None:
    """Print a result first, so that a report that cannot be written does not lose it."""
    say(as_json_text(result) if as_json else result)
    tell_host(text=str(result))
    if report:
        result.report(report)
        print(f"Wrote {report}", file=sys.stderr)
