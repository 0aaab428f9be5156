"""How a design declares its parameters, once, for Python and for every other front end."""

import math
import numbers
import os
from dataclasses import dataclass
from typing import Any, Literal

from spatialsample.errors import InputError

Kind = Literal["count", "number", "text", "column", "file", "flag"]

STRATA_HELP = "Sample each value of this column on its own."


@dataclass(frozen=True)
class Parameter:
    """What kind of value a keyword takes, and what it means."""

    kind: Kind
    help: str
    choices: tuple[str, ...] = ()
    #: The lowest count allowed.
    least: int = 1

    def checked(self, name: str, value: Any) -> Any:
        """The value as a plain type that JSON can hold."""
        number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if self.kind == "count":
            if not (number and value % 1 == 0 and value >= self.least):
                raise _refusal(name, value, f"a whole number, {self.least} or more")
            return int(value)
        if self.kind == "number":
            if not (number and math.isfinite(value)):
                raise _refusal(name, value, "a number")
            return float(value)
        if self.kind == "flag":
            if value not in (True, False):
                raise _refusal(name, value, "True or False")
            return bool(value)
        if self.choices and value not in self.choices:
            raise _refusal(name, value, " or ".join(self.choices))
        if self.kind == "column" and not isinstance(value, str):
            raise _refusal(name, value, "the name of a column")
        return os.fspath(value) if isinstance(value, os.PathLike) else value


def parameter(
    kind: Kind, help: str, *, choices: tuple[str, ...] = (), least: int = 1
) -> dict[str, Parameter]:
    """The metadata of a design's dataclass field."""
    return {"parameter": Parameter(kind, help, choices, least)}


def option_name(name: str) -> str:
    """A keyword as the command line spells it."""
    return "--" + name.replace("_", "-")


def _refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{option_name(name)} cannot be {value!r}. Give {wanted}.")
