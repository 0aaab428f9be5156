"""How ``--help`` is laid out, where typer's own way is for programmers."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from typer.core import TyperCommand, TyperGroup


class PlainHelpCommand(TyperCommand):
    """A command whose help shows each argument by its name alone, with no Python type."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *map(_argument_name, self._parameters(ctx, "argument"))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = [
            (_argument_name(argument), _argument_help(argument))
            for argument in self._parameters(ctx, "argument")
        ]
        options = [option.get_help_record(ctx) for option in self._parameters(ctx, "option")]
        _write_list(formatter, "Arguments", arguments)
        _write_list(formatter, "Options", [record for record in options if record])

    def _parameters(self, ctx: Any, kind: str) -> list[Any]:
        return [one for one in self.get_params(ctx) if one.param_type_name == kind]


class StagedGroup(TyperGroup):
    """A group that lists its commands under headings, each with its whole first sentence."""

    #: The names of the commands under each heading. Any others come last.
    stages: ClassVar[Mapping[str, Sequence[str]]] = {}

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        staged = {name for names in self.stages.values() for name in names}
        others = [name for name in self.commands if name not in staged]
        # One width keeps the descriptions in line from one heading to the next.
        width = max(map(len, self.commands))
        for heading, names in {**self.stages, "Commands": others}.items():
            present = [name for name in names if name in self.commands]
            rows = [(name.ljust(width), _first_paragraph(self.commands[name])) for name in present]
            _write_list(formatter, heading, rows)


def _argument_name(argument: Any) -> str:
    name: str = argument.metavar or argument.name.upper()
    if argument.required or name.startswith("["):
        return name
    return f"[{name}]"


def _argument_help(argument: Any) -> str:
    if isinstance(argument.default, str):
        return f"{argument.help}  [default: {argument.default}]"
    return argument.help or ""


def _first_paragraph(command: Any) -> str:
    paragraph, *_ = inspect.cleandoc(command.help or "").split("\n\n")
    return " ".join(paragraph.split())


def _write_list(formatter: Any, heading: str, rows: Sequence[tuple[str, str]]) -> None:
    if rows:
        with formatter.section(heading):
            formatter.write_dl(rows)
