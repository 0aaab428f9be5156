"""Naming an option in a message, in the way that this user would give it.

A message never spells out a flag or a keyword itself. It calls `option`.
"""

import json
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

OptionValue = str | float | bool | Sequence[str | float] | None


class FrontEnd(Protocol):
    """A way to use the package: Python, the command line or QGIS."""

    def spell(self, keyword: str, value: OptionValue) -> str:
        """The option with this value, or with None just its name."""


class Python:
    def spell(self, keyword: str, value: OptionValue) -> str:
        if value is None:
            return f"{keyword}="
        if isinstance(value, bool):
            return f"{keyword}={value}"
        # JSON has the double quotes that the manual's examples use.
        return f"{keyword}={json.dumps(value, ensure_ascii=False)}"


class CommandLine:
    def spell(self, keyword: str, value: OptionValue) -> str:
        if value is None or value is True:
            return flag(keyword)
        if value is False:
            return flag(f"no_{keyword}")
        text = _as_typed(value)
        if '"' in text:
            return f"{flag(keyword)} {shlex.quote(text)}"
        if " " in text:
            return f'{flag(keyword)} "{text}"'
        return f"{flag(keyword)} {text}"


@dataclass(frozen=True)
class Dialog:
    """A dialog of QGIS, whose fields have labels."""

    #: The label of each keyword's field.
    labels: Mapping[str, str]

    def spell(self, keyword: str, value: OptionValue) -> str:
        label = self.labels.get(keyword, keyword.replace("_", " "))
        if value is None or value is True:
            return f'"{label}"'
        if value is False:
            return f'"{label}" unticked'
        return f'"{label}" set to {_as_typed(value)}'


@dataclass(frozen=True)
class _Noting:
    """Another front end, with a record of the options that it has named."""

    front_end: FrontEnd
    names: set[str]

    def spell(self, keyword: str, value: OptionValue) -> str:
        name = self.front_end.spell(keyword, value)
        self.names.add(name)
        return name


#: One for the whole process, so that threads see it too.
_front_end: FrontEnd = Python()


def option(keyword: str, value: OptionValue = None) -> str:
    """Name an option, with a value if one is given. A switch has the value True or False.

    >>> option("nonresponse", "reweight"), option("dissolve", True), option("psu_size")
    ('nonresponse="reweight"', 'dissolve=True', 'psu_size=')
    >>> with speaking_to(CommandLine()):
    ...     option("nonresponse", "reweight"), option("dissolve", True), option("psu_size")
    ('--nonresponse reweight', '--dissolve', '--psu-size')
    >>> with speaking_to(Dialog({"nonresponse": "On non-response"})):
    ...     option("nonresponse", "reweight")
    '"On non-response" set to reweight'
    """
    return _front_end.spell(keyword, value)


def action(name: str) -> str:
    """Name something that is a method in Python, and a switch elsewhere.

    >>> action("rehearse")
    'rehearse()'
    """
    front_end = _front_end.front_end if isinstance(_front_end, _Noting) else _front_end
    if isinstance(front_end, Python):
        return f"{name}()"
    return option(name, True)


def flag(keyword: str) -> str:
    """A keyword as the command line spells it. Messages call `option` instead."""
    return "--" + keyword.replace("_", "-")


def current_front_end() -> FrontEnd:
    """The front end in use, to pass on to a worker process."""
    return _front_end


@contextmanager
def speaking_to(front_end: FrontEnd) -> Iterator[None]:
    """Word the messages that are made inside the block for this front end."""
    global _front_end
    previous = _front_end
    _front_end = front_end
    try:
        yield
    finally:
        _front_end = previous


@contextmanager
def noting_options() -> Iterator[set[str]]:
    """Collect the options that the messages made inside the block name, as they spell them."""
    names: set[str] = set()
    with speaking_to(_Noting(_front_end, names)):
        yield names


def _as_typed(value: str | float | Sequence[str | float]) -> str:
    if isinstance(value, str) or not isinstance(value, Sequence):
        return str(value)
    return ",".join(map(str, value))
