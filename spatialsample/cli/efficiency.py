"""``efficiency``: Sukhatme's analysis of variance for a two-stage survey, to plan the next."""

from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.options import Json, Report
from spatialsample.cli.printing import print_result
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import with_options
from spatialsample.survey.parameters import Parameter

OPTIONS = {
    "stratum": Parameter("column", "A table's strata.", label="The table's column of strata"),
    "village": Parameter("column", "A table's villages.", label="The table's column of villages"),
    "sizes": Parameter(
        "file",
        "A table with one row for each stratum, if the sizes are apart.",
        label="Table of the strata's sizes",
    ),
    "stratum_size": Parameter(
        "column",
        "The number of villages in the whole stratum.",
        label="Column of villages in a stratum",
    ),
    "area": Parameter(
        "column",
        "The crop area: of the stratum in a table, or in a survey's frame.",
        label="Column of crop area",
        advanced=True,
    ),
    "villages": Parameter(
        "count", "Work out the gains for this many villages in all.", label="Villages to plan for"
    ),
    "fields": Parameter(
        "count", "And for this many fields in each.", label="Fields to plan for in each"
    ),
    "village_cost": Parameter(
        "number", "The cost of going to a village.", label="Cost of a village"
    ),
    "field_cost": Parameter("number", "The cost of one field there.", label="Cost of a field"),
    "target_se": Parameter(
        "number",
        "Recommend the cheapest plan with this standard error.",
        label="Standard error to reach",
    ),
}
DEFAULTS = {"stratum": "stratum", "village": "village", "stratum_size": "villages"}


@with_options(OPTIONS, DEFAULTS)
def efficiency(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A multistage survey, or a table of yields.")
    ],
    variable: Annotated[
        str, typer.Argument(metavar="[VARIABLE]", help="The yield or harvest.")
    ] = "yield",
    *,
    report: Report = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Analyse a two-stage survey, and plan the next."""
    with showing_progress("Analysing"):
        result = ss.efficiency(source, variable, **options)
    print_result(result, as_json, report)
