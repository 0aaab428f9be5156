"""Turning declared `Parameter`s into the options of a command.

Typer builds a command from its function's signature. `with_options` writes that signature, so an
option is declared once and serves both the command line and QGIS.
"""

import inspect
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

import typer

from spatialsample.cli.help_pages import PlainHelpCommand
from spatialsample.errors import InputError
from spatialsample.messages.options import flag
from spatialsample.survey.parameters import Parameter

Command = Callable[..., None]

#: The type that typer parses each kind of option into. Every other kind stays a str.
_PYTHON_TYPES: dict[str, Any] = {
    "count": int,
    "number": float,
    "flag": bool,
    "layers": list[str],
    "columns": list[str],
    "list": list[str],
    "lines": list[str],
}
#: What stands for the value in the help. A flag has no value.
_METAVARS = {
    "count": "N",
    "number": "NUMBER",
    "column": "COLUMN",
    "file": "FILE",
    "text": "TEXT",
    "lines": "TEXT",
    "counts": "N|FILE",
    "list": "A,B",
    "columns": "A,B",
    "layer": "FILE",
    "layers": "FILE",
    "raster": "FILE",
    "survey": "DIR",
}
#: In a numpydoc docstring: a blank line, a title, and a line of dashes.
_SECTION_HEADING = re.compile(r"\n\n\w[\w ]*\n-{3,}\n")


class StrictCommand(PlainHelpCommand):
    """A command that refuses an option given twice, where typer would keep only the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, typed_options = self.make_parser(ctx).parse_args(list(args))
        for declared, times in Counter(typed_options).items():
            takes_one = declared.param_type_name == "option" and not declared.multiple
            if times > 1 and takes_one and not getattr(declared, "is_flag", False):
                raise InputError(f"{declared.opts[0]} is given {times} times. Give it once.")
        return super().parse_args(ctx, args)


def with_options(
    parameters: Mapping[str, Parameter], defaults: Mapping[str, Any]
) -> Callable[[Command], Command]:
    """Decorate a command that takes ``**options``, to give it an option for each parameter.

    An option that `defaults` lacks has the default None. In the help, the new options come
    before those that the function itself names.
    """

    def add_options(command: Command) -> Command:
        signature = inspect.signature(command)
        arguments = _parameters_of_kind(signature, inspect.Parameter.POSITIONAL_OR_KEYWORD)
        named_options = _parameters_of_kind(signature, inspect.Parameter.KEYWORD_ONLY)
        declared_options = [
            _typer_option(name, parameter, defaults.get(name))
            for name, parameter in parameters.items()
        ]
        combined = [*arguments, *declared_options, *named_options]
        command.__signature__ = signature.replace(parameters=combined)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in combined}
        return command

    return add_options


def pop_options(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Take the named options out of a command's ``**options``, and return them."""
    return {name: options.pop(name) for name in names}


def summary(documented: object) -> str:
    """A docstring up to its first section. Sections such as Parameters are for Python's users."""
    docstring = inspect.getdoc(documented) or ""
    return _SECTION_HEADING.split(docstring)[0]


def _parameters_of_kind(signature: inspect.Signature, kind: int) -> list[inspect.Parameter]:
    return [parameter for parameter in signature.parameters.values() if parameter.kind == kind]


def _typer_option(name: str, parameter: Parameter, default: Any) -> inspect.Parameter:
    """The keyword that one would write by hand, as ``name: Annotated[type, typer.Option()]``."""
    spelling = flag(name)
    if default is True or parameter.may_start_on:
        # A switch that starts on needs a way to turn it off: --cross/--no-cross.
        spelling += "/" + flag(f"no_{name}")
    metavar = "|".join(parameter.choices) or _METAVARS.get(parameter.kind)
    option = typer.Option(spelling, help=parameter.help, metavar=metavar)
    python_type = _PYTHON_TYPES.get(parameter.kind, str)
    annotation = Annotated[python_type | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )
