"""``status``: how far the field work has come."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spatialsample as ss
from spatialsample.api.advising import advice_for
from spatialsample.cli import host
from spatialsample.cli.layers import require_new_layer, save_units
from spatialsample.cli.options import Folder
from spatialsample.cli.printing import echo, quoted
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.kits.names import PENDING
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import TOLERANCE

if TYPE_CHECKING:
    from spatialsample.reporting.next_step import NextStep

OPTIONS = {
    "tolerance": Parameter(
        "text",
        "List the visits that were further than this from their unit.",
        label="Allowed distance from a unit",
    ),
    "explain": Parameter(
        "flag",
        "Also give the command that draws this sample again.",
        label="Show the draw's command",
    ),
}
DEFAULTS = {"tolerance": TOLERANCE, "explain": False}

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Also write the units as they stand, to a new layer."
    ),
]


@with_options(OPTIONS, DEFAULTS)
def status(folder: Folder, *, output: Output = None, **options: Any) -> None:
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
    """Say how many visits remain, and which command comes next."""
    step = advice_for(sample)
    advice = f"Next: {_in_words(step, folder)}" if step else ""
    if visits_left := sample.visits_left:
        to_visit = f"{count(visits_left, 'unit')} still to visit: see {folder / PENDING}."
        return f"{to_visit}\n{advice}".rstrip()
    if step and step.obstacle:
        return f"No visits remain, but an estimate must wait. {step.obstacle}\n{advice}"
    return f"No visits remain. {advice}"


def _in_words(step: "NextStep", folder: Path) -> str:
    """A command line to copy; or in QGIS, the algorithm and what to fill in."""
    arguments = [folder / step.file] if step.file else step.arguments
    options = [option(keyword, value) for keyword, value in step.options.items()]
    if host.is_hosted():
        entries = " and ".join([*map(str, arguments), *options])
        return f'run "{step.command.capitalize()}", with {entries}.'
    return " ".join(["spatialsample", step.command, *map(quoted, [folder, *arguments]), *options])
