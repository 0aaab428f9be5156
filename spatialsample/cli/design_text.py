"""Reading a design from one line of text, such as "simple --n 40 --using census"."""

import re
from typing import Any, NamedTuple

import typer

from spatialsample.api.design import Design
from spatialsample.cli.signatures import StrictCommand, pop_options, with_options
from spatialsample.designs.registry import DESIGNS
from spatialsample.errors import InputError
from spatialsample.messages.options import CommandLine, option, speaking_to
from spatialsample.survey.declaration import defaults_of, parameters_of
from spatialsample.survey.estimate_options import ESTIMATE_PARAMETERS

#: The options of an estimate that may follow the design's own.
_ESTIMATE_OPTIONS = {
    name: ESTIMATE_PARAMETERS[name] for name in ("using", "model", "interval", "lonely")
}

#: One piece of a word. Whichever group matches holds the piece without its quotes.
_PIECE_PATTERN = r"""
    "([^"]*)"                   # Text in double quotes.
  | (?<![^\s=])'(.*?)'(?!\S)    # Text in single quotes, from a word's start or an = to its end.
  | (\S)                        # Any other character but a space.
"""
_PIECE = re.compile(_PIECE_PATTERN, re.VERBOSE)
_WORD = re.compile(f"(?:{_PIECE_PATTERN})+", re.VERBOSE)


class Candidate(NamedTuple):
    """A design to compare, with the keywords of its estimates. `ss.compare` takes such pairs."""

    design: Design
    estimate_keywords: dict[str, Any]


def parse_design(text: str) -> Candidate:
    """Read a design's name and its options, which are written as for ``draw``."""
    words = split_words(text)
    if not words or words[0] not in DESIGNS:
        raise InputError(
            f"{option('design')} {text!r} is not a design. Begin with one of: {', '.join(DESIGNS)}."
        )
    name, *arguments = words
    design_class = DESIGNS[name]

    # Typer parses the options, by running a command whose only work is to keep their values.
    parser = typer.Typer(add_completion=False)
    values: dict[str, Any] = {}

    @parser.command(cls=StrictCommand)
    @with_options(parameters_of(design_class) | _ESTIMATE_OPTIONS, defaults_of(design_class))
    def keep_values(**options: Any) -> None:
        values.update(options)

    typer.main.get_command(parser).main(arguments, f"--design {name}", standalone_mode=False)
    if not values:
        # The text had --help, so typer printed the help and ran no command.
        raise typer.Exit

    estimate_keywords = pop_options(values, _ESTIMATE_OPTIONS)
    # Even in QGIS the user typed these options as flags, so a refusal names the flag.
    with speaking_to(CommandLine()):
        return Candidate(design_class(**values), estimate_keywords)


def split_words(text: str) -> list[str]:
    r"""Split text into words at spaces outside quotes, and drop the quotes.

    Unlike `shlex`, it keeps a backslash, and an apostrophe inside a word: Windows paths have both.

    >>> print(*split_words(r"--n C:\O'Neil\n.csv --condition 'y > 0'"), sep="|")
    --n|C:\O'Neil\n.csv|--condition|y > 0
    """
    return [_PIECE.sub(r"\1\2\3", word.group()) for word in _WORD.finditer(text)]
