"""``export``: field kits."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.options import Folder, with_options
from spatialsample.cli.printing import say
from spatialsample.cli.progress import working
from spatialsample.survey.parameters import FORMAT, TEAMS, Parameter

OPTIONS = {
    "format": FORMAT,
    "teams": TEAMS,
    "pending": Parameter("flag", "Only units still to visit."),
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
    """Write the units for GIS, GPS or ODK, or team by team."""
    names = (folder / f"export-{number}" for number in count(1))
    with working("Exporting"):
        paths = ss.load(folder).export(
            output or next(name for name in names if not name.exists()), **options
        )
    say(*paths, sep="\n")
