"""``status``: how far the field work has come."""

from pathlib import Path
from typing import Annotated

import typer

import spatialsample as ss
from spatialsample.cli.layers import require_new_layer, save_layer
from spatialsample.cli.options import Folder, with_options
from spatialsample.cli.printing import quoted, say
from spatialsample.cli.progress import working
from spatialsample.kits.names import PENDING
from spatialsample.messages.phrases import count
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import TOLERANCE

_TOLERANCE = Parameter(
    "text",
    "List the visits that were further than this from their unit.",
    label="Allowed distance from a unit",
)


OPTIONS, DEFAULTS = {"tolerance": _TOLERANCE}, {"tolerance": TOLERANCE}


@with_options(OPTIONS, DEFAULTS)
def status(
    folder: Folder,
    *,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Also write the units as they stand, to a new layer.",
        ),
    ] = None,
    **options: str,
) -> None:
    """Show what has been recorded, and which visits remain."""
    if output:
        require_new_layer(output)
    with working(f"Reading {folder}"):
        sample = ss.load(folder)
        said = sample.status(**options), next_step(sample, folder)
        if output:
            save_layer(sample.units, output)
    say(*said, sep="\n\n")


def next_step(sample: "ss.Sample", folder: Path) -> str:
    if pending := sample.visits_left:
        return f"{count(pending, 'unit')} still to visit: see {folder / PENDING}."
    variable = quoted(sample.variables[0]) if sample.variables else "VARIABLE"
    return f"No visits remain. Next: spatialsample estimate {quoted(folder)} {variable}"
