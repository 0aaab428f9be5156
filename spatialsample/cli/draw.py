"""``draw``: a subcommand for each design, made from the design's declaration."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.api.design import Design
from spatialsample.cli.fast_exit import keep_alive
from spatialsample.cli.help_pages import StagedGroup
from spatialsample.cli.options import DRAW, FRAME, FRAME_DEFAULTS, Layer
from spatialsample.cli.printing import echo, quoted
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import StrictCommand, pop_options, summary, with_options
from spatialsample.designs.registry import DESIGNS
from spatialsample.kits.names import MAP, SAMPLE, SHEET
from spatialsample.store.folder import require_vacant
from spatialsample.survey.declaration import defaults_of, parameters_of
from spatialsample.survey.shared_options import BACKDROP

app = typer.Typer(
    cls=StagedGroup, help="Draw a sample into a new survey folder.", no_args_is_help=True
)

Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The new folder.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help=DRAW["seed"].help)]
Measure = Annotated[list[str] | None, typer.Option(metavar="NAME", help=DRAW["measure"].help)]
Form = Annotated[Path | None, typer.Option(metavar="FILE", help=DRAW["form"].help)]


def _add_command(command: str, design_class: type[Design]) -> None:
    """Register ``draw COMMAND``, with the options of the design, the frame and the map."""
    design_options = parameters_of(design_class)
    # A line with only \b keeps typer from wrapping the paragraph, so the example can be copied.
    example = f"\b\nExample:\n  spatialsample draw {command} {design_class.traits.example}"

    @app.command(command, cls=StrictCommand, help=summary(design_class), epilog=example)
    @with_options(design_options | FRAME | BACKDROP, defaults_of(design_class) | FRAME_DEFAULTS)
    def draw(
        source: Layer,
        *,
        measure: Measure = None,
        form: Form = None,
        seed: Seed = None,
        output: Output,
        **options: Any,
    ) -> None:
        design = design_class(**pop_options(options, design_options))
        reading_options = pop_options(options, FRAME)
        # Typer may give an empty list for a repeatable option that was not used.
        backdrop = {name: options[name] or None for name in BACKDROP}
        require_vacant(output)

        with showing_progress(f"Reading {source.name}"):
            frame = ss.read_frame(source, **reading_options)
        with showing_progress("Drawing", start=1 / 3):
            sample = design.draw(frame, seed=seed, measure=measure_names(measure), form=form)
        with showing_progress(f"Writing {output}", start=2 / 3):
            sample.save(output, **backdrop)
        keep_alive(frame, sample)

        echo(
            f"{design}.\n"
            f"{sample.changes()}\n\n"
            f"  Map               {output / MAP}\n"
            f"  For field apps    {output / SAMPLE}\n"
            f"  Sheet to fill in  {output / SHEET}\n\n"
            f"Then: spatialsample record {quoted(output)} {quoted(output / SHEET)}"
        )


def measure_names(measure: list[str] | None) -> list[str]:
    """The option may be repeated, and each value may hold several names with commas between."""
    names = []
    for value in measure or ():
        names += value.split(",")
    return names


for _command, _design_class in DESIGNS.items():
    _add_command(_command, _design_class)
