"""Declaring an option once, for Python, the command line and QGIS; and checking its value."""

import inspect
import math
import numbers
import os
import re
from collections.abc import Iterable
from dataclasses import Field, dataclass
from typing import Any, Literal

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.tables.keys import key

#: "counts" is one count or one for each stratum, "list" is values with commas between, and
#: "columns" is the names of several columns, which may themselves have commas. "lines" is a text
#: that may be given several times.
Kind = Literal[
    "count",
    "counts",
    "number",
    "text",
    "lines",
    "flag",
    "list",
    "column",
    "columns",
    "file",
    "layer",
    "layers",
    "raster",
    "survey",
]

#: The default of an option that must be given.
REQUIRED = inspect.Parameter.empty

_FILE_ENDING = re.compile(r"\.[a-z]+$", re.IGNORECASE)


@dataclass(frozen=True)
class Parameter:
    """What kind of value an option takes, and what it means."""

    kind: Kind
    help: str
    choices: tuple[str, ...] = ()
    #: The lowest and the highest count allowed.
    least: int = 1
    most: int = 10**15
    #: Whether it names a column from which the probabilities follow.
    sizes: bool = False
    #: What a dialog calls it.
    label: str = ""
    #: Whether a dialog folds it away.
    advanced: bool = False
    #: For a switch whose default depends on the survey.
    may_start_on: bool = False

    def checked(self, name: str, value: Any) -> Any:
        """Refuse a wrong value, and give a right one as a plain type that JSON can hold."""
        match self.kind:
            case "count":
                return self._count(name, value)
            case "counts":
                return self._counts(name, value)
            case "number":
                return _number(name, value)
            case "flag":
                return _flag(name, value)
            case "list":
                return split_at_commas(value)
            case "columns":
                # Only the frame can tell `pop, 2011` from two names: see `find_columns`.
                return tuple(key(item) for item in _items(value))
            case _:
                return self._text(name, value)

    def _count(self, name: str, value: Any) -> int:
        if not (_is_number(value) and value % 1 == 0 and value >= self.least):
            raise refusal(name, value, f"a whole number, {self.least} or more")
        if value > self.most:
            raise refusal(name, value, f"at most {self.most:,}, which is the limit")
        return int(value)

    def _counts(self, name: str, value: Any) -> int | str | tuple[tuple[str, int], ...]:
        """One count, the path of a table of counts by stratum, or such counts as pairs."""
        if isinstance(value, str) and value.isdecimal():
            return self._count(name, int(value))
        if isinstance(value, os.PathLike):
            return str(value)
        if isinstance(value, str) and _FILE_ENDING.search(value):
            return value
        if isinstance(value, str) or _is_number(value):
            return self._count(name, value)
        try:
            by_stratum = dict(value)
        except (TypeError, ValueError):
            raise refusal(name, value, "a whole number, or one for each stratum") from None
        return tuple((str(label), self._count(name, n)) for label, n in by_stratum.items())

    def _text(self, name: str, value: Any) -> Any:
        if self.choices and value not in self.choices:
            raise refusal(name, value, " or ".join(self.choices))
        if self.kind == "column" and not isinstance(value, str):
            raise refusal(name, value, "the name of a column")
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        return value


def parameter(kind: Kind, help: str, *, label: str, **more: Any) -> dict[str, Parameter]:
    """The metadata that declares a dataclass's field as an option. `more` is for `Parameter`."""
    return {"parameter": Parameter(kind, help, label=label, **more)}


def parameter_of(field: Field[Any]) -> Parameter:
    """The declaration in a field's metadata."""
    declared: Parameter = field.metadata["parameter"]
    return declared


def refusal(name: str, value: object, wanted: str) -> InputError:
    """The error for an option's wrong value. `wanted` completes "Give ..."."""
    return InputError(f"{option(name)} cannot be {value!r}. Give {wanted}.")


def split_at_commas(value: object) -> tuple[str, ...]:
    """The parts of a text with commas, or of each item of a list, as text.

    >>> split_at_commas("999, -88"), split_at_commas([999, "-88,-99"])
    (('999', '-88'), ('999', '-88', '-99'))
    """
    parts = []
    for item in _items(value):
        parts += key(item).split(",")
    return tuple(part.strip() for part in parts)


def _items(value: object) -> Iterable[object]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return value
    return [value]


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _number(name: str, value: Any) -> float:
    if not (_is_number(value) and math.isfinite(value)):
        raise refusal(name, value, "a number")
    return float(value)


def _flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise refusal(name, value, "True or False")
    return bool(value)
