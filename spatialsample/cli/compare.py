"""``compare``: choosing a design before the field work."""

import re
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.api.design import Design
from spatialsample.cli.options import FRAME, FRAME_DEFAULTS, Json, Layer, Report, with_options
from spatialsample.cli.printing import say, show
from spatialsample.cli.progress import working
from spatialsample.designs.registry import DESIGNS
from spatialsample.errors import InputError
from spatialsample.survey.declaration import defaults_of, parameters_of
from spatialsample.survey.estimate_options import ESTIMATE_PARAMETERS
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import LEVEL, WITHIN_CV

OPTIONS = {
    "replicates": Parameter(
        "count", "Rehearsals of each design.", label="Rehearsals of each design"
    ),
    "seed": Parameter("count", "The same seed gives the same result.", label="Random seed"),
    "unit_cost": Parameter("number", "The cost of visiting a unit.", label="Cost of a unit"),
    "km_cost": Parameter(
        "number", "The cost of a kilometre of travel.", label="Cost of a kilometre"
    ),
    "level": LEVEL,
    "within_cv": WITHIN_CV,
    "jobs": Parameter(
        "count", "Worker processes; -1 for one on each core.", least=-1, label="Worker processes"
    ),
}
_ESTIMATE = {name: ESTIMATE_PARAMETERS[name] for name in ("using", "model", "interval", "lonely")}
_PIECE = re.compile(r""""([^"]*)"|(?<![^\s=])'(.*?)'(?!\S)|(\S)""")
_WORD = re.compile(r"""(?:"[^"]*"|(?<![^\s=])'.*?'(?!\S)|\S)+""")
DEFAULTS = {
    "replicates": 1000,
    "seed": 0,
    "unit_cost": 1.0,
    "km_cost": 0.0,
    "level": 0.95,
    "within_cv": 0.0,
}


@with_options(OPTIONS | FRAME, DEFAULTS | FRAME_DEFAULTS)
def compare(
    source: Layer,
    variable: Annotated[
        str, typer.Argument(metavar="VARIABLE", help="A column like what you will measure.")
    ],
    design: Annotated[
        list[str],
        typer.Option(
            metavar="TEXT",
            help='A design as for draw, such as "simple --n 40 --using census". Repeat it.',
        ),
    ],
    *,
    report: Report = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Compare designs by rehearsing them on your own map."""
    designs = [_parsed(text) for text in design]

    with working(f"Reading {source.name}"):
        frame = ss.read_frame(source, **{name: options.pop(name) for name in FRAME})
    with working("Rehearsing") as progress:
        result = ss.compare(frame, variable, designs, progress=progress, **options)
    if not as_json:
        say(*(f"{row['name']}: {row['description']}." for row in result.designs), "", sep="\n")
    show(result, as_json, report)


def _parsed(text: str) -> tuple[Design, dict[str, Any]]:
    try:
        name, *arguments = _words(text)
        kind = DESIGNS[name]
    except (KeyError, ValueError):
        raise InputError(
            f"--design {text!r} is not a design. Begin with one of: {', '.join(DESIGNS)}."
        ) from None
    parser, made = typer.Typer(add_completion=False), []

    @parser.command()
    @with_options(parameters_of(kind) | _ESTIMATE, defaults_of(kind))
    def build(**options: Any) -> None:
        keywords = {key: options.pop(key) for key in _ESTIMATE}
        made.append((kind(**options), keywords))

    typer.main.get_command(parser).main(arguments, f"--design {name}", standalone_mode=False)
    if not made:
        raise typer.Exit
    return made[0]


def _words(text: str) -> list[str]:
    r"""As a shell splits them, but a backslash, or an apostrophe inside a word, is only itself.

    >>> print(*_words(r"--n C:\O'Neil\n.csv --condition 'y > 0'"), sep="|")
    --n|C:\O'Neil\n.csv|--condition|y > 0
    """
    return ["".join(map("".join, _PIECE.findall(word))) for word in _WORD.findall(text)]
