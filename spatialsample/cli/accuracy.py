"""``accuracy``: how right a map is, from a survey of its classes."""

from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.options import Folder, Json, Report, with_options
from spatialsample.cli.printing import show
from spatialsample.cli.progress import working
from spatialsample.survey.estimate_options import ESTIMATE_DEFAULTS, ESTIMATE_PARAMETERS
from spatialsample.survey.parameters import Parameter

OPTIONS = {
    "mapped": Parameter(
        "column", "The frame's column that has the map's classes.", label="Column of mapped classes"
    ),
    **{
        name: ESTIMATE_PARAMETERS[name]
        for name in ("level", "nonresponse", "nonresponse_by", "using", "skipped", "lonely")
    },
}
DEFAULTS = {"mapped": "class", **ESTIMATE_DEFAULTS}


@with_options(OPTIONS, DEFAULTS)
def accuracy(
    folder: Folder,
    reference: Annotated[str, typer.Argument(metavar="REFERENCE", help="The recorded true class.")],
    *,
    report: Report = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Assess a map's accuracy, and estimate the true area of each class."""
    with working("Estimating"):
        result = ss.load(folder).accuracy(reference, **options)
    show(result, as_json, report)
