"""``status``: how far the field work has come."""

from pathlib import Path
from typing import Annotated

import typer

import spatialsample as ss
from spatialsample.cli.layers import require_new_layer, save_units
from spatialsample.cli.options import Folder
from spatialsample.cli.printing import echo, quoted
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.kits.names import PENDING
from spatialsample.messages.phrases import count
from spatialsample.output.conventions import REFERENCE
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import TOLERANCE

OPTIONS = {
    "tolerance": Parameter(
        "text",
        "List the visits that were further than this from their unit.",
        label="Allowed distance from a unit",
    ),
}
DEFAULTS = {"tolerance": TOLERANCE}

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Also write the units as they stand, to a new layer."
    ),
]


@with_options(OPTIONS, DEFAULTS)
def status(folder: Folder, *, output: Output = None, **options: str) -> None:
    """Show what has been recorded, and which visits remain."""
    if output:
        require_new_layer(output)
    with showing_progress(f"Reading {folder}"):
        sample = ss.load(folder)
        status_text = sample.status(**options)
        advice = next_step(sample, folder)
        if output:
            save_units(sample, output)
    echo(status_text, advice, sep="\n\n")


def next_step(sample: "ss.Sample", folder: Path) -> str:
    """Advise the user what to do next: make the remaining visits, or estimate."""
    visits_left = sample.visits_left
    if REFERENCE in sample.variables and not visits_left:
        return f"No visits remain. Next: spatialsample accuracy {quoted(folder)} {REFERENCE}"
    if visits_left:
        return f"{count(visits_left, 'unit')} still to visit: see {folder / PENDING}."
    variable = quoted(sample.variables[0]) if sample.variables else "VARIABLE"
    return f"No visits remain. Next: spatialsample estimate {quoted(folder)} {variable}"
