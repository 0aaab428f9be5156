"""``accuracy``: assess a classified map against the true classes that a survey recorded."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.estimate_options import estimate_options
from spatialsample.cli.options import EXPLAIN, Folder, Json, Report
from spatialsample.cli.printing import announce_file, print_result
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.survey.estimate_options import (
    BREAKDOWN_OPTIONS,
    DESIGN_OPTIONS,
    ESTIMATE_DEFAULTS,
)
from spatialsample.survey.parameters import Parameter

#: The map's classes are the breakdown. The other options here stay at their defaults.
_NOT_OFFERED = (*BREAKDOWN_OPTIONS, *DESIGN_OPTIONS, "model")

OPTIONS = {
    "mapped": Parameter(
        "text",
        "The map's classes: a column of the frame, a recorded one, or another raster.",
        label="Column of mapped classes",
    ),
    **estimate_options(without=_NOT_OFFERED),
    "explain": EXPLAIN,
}
DEFAULTS = {"mapped": "class", "explain": False, **ESTIMATE_DEFAULTS}

TableFile = Annotated[
    Path | None,
    typer.Option("--table", metavar="FILE", help="Also write the figures: .csv or .xlsx."),
]


@with_options(OPTIONS, DEFAULTS)
def accuracy(
    folder: Folder,
    reference: Annotated[str, typer.Argument(metavar="REFERENCE", help="The recorded true class.")],
    *,
    table: TableFile = None,
    report: Report = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Assess a map's accuracy, and estimate the true area of each class."""
    explain = options.pop("explain")
    with showing_progress("Estimating"):
        result = ss.load(folder).accuracy(reference, **options)
    try:
        if table:
            result.tabulate(table)
    finally:
        print_result(result, as_json, report, explain=explain)
    if table:
        announce_file(table)
