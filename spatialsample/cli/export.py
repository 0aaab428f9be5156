"""``export``: write a survey's units for the field teams, or its data for analysis in R."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.estimate_options import estimate_options
from spatialsample.cli.fast_exit import keep_alive
from spatialsample.cli.options import Folder
from spatialsample.cli.printing import echo
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.survey.estimate_options import (
    BREAKDOWN_OPTIONS,
    DESIGN_OPTIONS,
    ESTIMATE_DEFAULTS,
)
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.shared_options import BACKDROP, FORMAT, START, TEAMS, TEAMS_BY

#: Breakdowns, intervals and the treatment of skipped questions are left to the analyst in R.
#: A design's special options stay at their defaults.
_NOT_OFFERED = (*BREAKDOWN_OPTIONS, *DESIGN_OPTIONS, "level", "interval", "skipped")
#: The options of an estimate that go with the format "analysis".
_ANALYSIS_OPTIONS = {
    name: replace(parameter, help=f"For analysis. {parameter.help}")
    for name, parameter in estimate_options(without=_NOT_OFFERED).items()
}

OPTIONS = {
    "format": FORMAT,
    "teams": TEAMS,
    "teams_by": TEAMS_BY,
    "start": START,
    "pending": Parameter("flag", "Only units still to visit.", label="Only units still to visit"),
    **BACKDROP,
    "tiles": replace(
        BACKDROP["tiles"],
        kind="lines",
        help=f"{BACKDROP['tiles'].help} For label, the imagery: repeat it for each date.",
        label="Base map, or imagery for labelling",
        advanced=False,
    ),
    **_ANALYSIS_OPTIONS,
}
DEFAULTS = {"format": "geojson", "pending": False, **ESTIMATE_DEFAULTS}

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FOLDER", help="Default: a new one in the survey's."),
]


@with_options(OPTIONS, DEFAULTS)
def export(folder: Folder, *, output: Output = None, **options: Any) -> None:
    """Write the units for GIS, GPS, ODK or labelling, or by team; or the data for R."""
    # Typer may give an empty list for a repeatable option that was not used.
    for name in ("tiles", "context"):
        options[name] = options[name] or None
    # Other formats refuse the options of an analysis, so pass on only those that the user changed.
    for name in _ANALYSIS_OPTIONS:
        if options[name] == ESTIMATE_DEFAULTS[name]:
            del options[name]

    with showing_progress("Exporting"):
        sample = ss.load(folder)
        keep_alive(sample)
        paths = sample.export(output or _new_export_folder(folder), **options)
    echo(*paths, sep="\n")


def _new_export_folder(survey_folder: Path) -> Path:
    """The first of export-1, export-2 and so on that does not exist yet."""
    number = 1
    while (survey_folder / f"export-{number}").exists():
        number += 1
    return survey_folder / f"export-{number}"
