"""``status``: how far the field work has come."""

from pathlib import Path

import spatialsample as ss
from spatialsample.cli.options import Folder, with_options
from spatialsample.cli.printing import quoted, say
from spatialsample.cli.progress import working
from spatialsample.errors import count
from spatialsample.kits.names import PENDING
from spatialsample.survey.parameters import TOLERANCE, Parameter

_TOLERANCE = Parameter("text", "List the visits that were further than this from their unit.")


@with_options({"tolerance": _TOLERANCE}, {"tolerance": TOLERANCE})
def status(folder: Folder, **options: str) -> None:
    """Show what has been recorded, and which visits remain."""
    with working(f"Reading {folder}"):
        sample = ss.load(folder)
        said = sample.status(**options), next_step(sample, folder)
    say(*said, sep="\n\n")


def next_step(sample: "ss.Sample", folder: Path) -> str:
    if pending := len(sample.pending):
        return f"{count(pending, 'unit')} still to visit: see {folder / PENDING}."
    variable = quoted(sample.variables[0]) if sample.variables else "VARIABLE"
    return f"No visits remain. Next: spatialsample estimate {quoted(folder)} {variable}"
