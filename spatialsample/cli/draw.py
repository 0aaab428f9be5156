"""``draw``: one command for each design, made from its declaration."""

from pathlib import Path
from typing import Annotated, Any

import typer

from spatialsample.cli.options import DRAW, FRAME, FRAME_DEFAULTS, Layer, declared, with_options
from spatialsample.cli.printing import quoted
from spatialsample.cli.progress import working
from spatialsample.designs.registry import DESIGNS
from spatialsample.errors import count
from spatialsample.survey.design import Design

app = typer.Typer(help="Draw a sample into a new survey folder.", no_args_is_help=True)

Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The new folder.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help=DRAW["seed"].help)]
Measure = Annotated[list[str] | None, typer.Option(metavar="NAME", help=DRAW["measure"].help)]
Tiles = Annotated[str | None, typer.Option(metavar="TEXT", help=DRAW["tiles"].help)]


def _add_command(kind: type[Design]) -> None:
    parameters, defaults = declared(kind)

    @app.command(
        kind._command,
        help=kind.__doc__,
        epilog=f"\b\nExample:\n  spatialsample draw {kind._command} {kind._example}",
    )
    @with_options(parameters | FRAME, defaults | FRAME_DEFAULTS)
    def draw(
        source: Layer,
        *,
        measure: Measure = None,
        seed: Seed = None,
        tiles: Tiles = None,
        output: Output,
        **options: Any,
    ) -> None:
        design = kind(**{name: options.pop(name) for name in parameters})

        from spatialsample.survey import folder
        from spatialsample.survey.frame import read_frame
        from spatialsample.survey.sheet_in_use import SHEET

        folder.require_vacant(output)
        with working(f"Reading {source.name}"):
            frame = read_frame(source, **options)
        names = [name for listed in measure or () for name in listed.split(",")]
        with working("Drawing"):
            sample = design.draw(frame, seed=seed, measure=names)
        with working(f"Writing {output}"):
            sample.save(output, tiles=tiles)
        selected = len({unit.row for unit in sample._survey.units})
        print(
            f"{design}.\n"
            f"Drew {selected:,} of {count(len(frame), 'unit')} with seed {sample.seed}.\n\n"
            f"  Map               {output / folder.MAP}\n"
            f"  For field apps    {output / folder.SAMPLE}\n"
            f"  Sheet to fill in  {output / SHEET}\n\n"
            f"Then: spatialsample record {quoted(output)} {quoted(output / SHEET)}"
        )


for _kind in DESIGNS.values():
    _add_command(_kind)
