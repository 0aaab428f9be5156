"""``draw``: one command for each design, made from its declaration."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.api.design import Design
from spatialsample.cli.leaving import keep
from spatialsample.cli.options import DRAW, FRAME, FRAME_DEFAULTS, Layer, summary, with_options
from spatialsample.cli.printing import quoted, say
from spatialsample.cli.progress import working
from spatialsample.designs.registry import DESIGNS
from spatialsample.kits.names import MAP, SAMPLE, SHEET
from spatialsample.store.folder import require_vacant
from spatialsample.survey.declaration import defaults_of, parameters_of
from spatialsample.survey.shared_options import BACKDROP

app = typer.Typer(help="Draw a sample into a new survey folder.", no_args_is_help=True)

Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The new folder.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help=DRAW["seed"].help)]
Measure = Annotated[list[str] | None, typer.Option(metavar="NAME", help=DRAW["measure"].help)]
Form = Annotated[Path | None, typer.Option(metavar="FILE", help=DRAW["form"].help)]


def _add_command(command: str, kind: type[Design]) -> None:

    @app.command(
        command,
        help=summary(kind),
        epilog=f"\b\nExample:\n  spatialsample draw {command} {kind.traits.example}",
    )
    @with_options(parameters_of(kind) | FRAME | BACKDROP, defaults_of(kind) | FRAME_DEFAULTS)
    def draw(
        source: Layer,
        *,
        measure: Measure = None,
        form: Form = None,
        seed: Seed = None,
        output: Output,
        **options: Any,
    ) -> None:
        design = kind(**{name: options.pop(name) for name in parameters_of(kind)})
        backdrop = {name: options.pop(name) or None for name in BACKDROP}
        require_vacant(output)
        with working(f"Reading {source.name}"):
            frame = ss.read_frame(source, **options)
        names = [name for listed in measure or () for name in listed.split(",")]
        with working("Symbology", 1 / 3):
            sample = design.draw(frame, seed=seed, measure=names, form=form)
        with working(f"Writing {output}", 2 / 3):
            sample.save(output, **backdrop)
        keep(frame, sample)
        say(
            f"{design}.\n{sample.changes()}\n\n"
            f"  Map               {output / MAP}\n"
            f"  For field apps    {output / SAMPLE}\n"
            f"  Sheet to fill in  {output / SHEET}\n\n"
            f"Then: spatialsample record {quoted(output)} {quoted(output / SHEET)}"
        )


for _entry in DESIGNS.items():
    _add_command(*_entry)
