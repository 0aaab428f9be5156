"""``export``: field kits."""

from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli import estimate
from spatialsample.cli.leaving import keep
from spatialsample.cli.options import Folder, with_options
from spatialsample.cli.printing import say
from spatialsample.cli.progress import working
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import BACKDROP, FORMAT, TEAMS

OPTIONS = {
    "format": FORMAT,
    "teams": TEAMS,
    "pending": Parameter("flag", "Only units still to visit.", label="Only units still to visit"),
    **BACKDROP,
    **{
        name: replace(own, help=f"For analysis. {own.help}")
        for name, own in estimate.WEIGHTING.items()
    },
}
DEFAULTS = {"format": "geojson", "pending": False}


@with_options(OPTIONS, DEFAULTS)
def export(
    folder: Folder,
    *,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="Default: a new one in the survey's."
        ),
    ] = None,
    **options: Any,
) -> None:
    """Write the units for GIS, GPS or ODK, or team by team; or the data for R."""
    options["context"] = options["context"] or None
    names = (folder / f"export-{number}" for number in count(1))
    with working("Exporting"):
        keep(sample := ss.load(folder))
        paths = sample.export(
            output or next(name for name in names if not name.exists()), **options
        )
    say(*paths, sep="\n")
