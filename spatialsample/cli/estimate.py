"""``estimate``: totals, means, proportions and quantiles from a survey folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.api.plotting import save_figure
from spatialsample.cli import host
from spatialsample.cli.estimate_options import estimate_options
from spatialsample.cli.options import EXPLAIN, Folder, Json, Report
from spatialsample.cli.printing import announce_file, as_json_text, as_text, echo
from spatialsample.cli.progress import showing_progress
from spatialsample.cli.signatures import pop_options, with_options
from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.survey.estimate_options import ESTIMATE_DEFAULTS
from spatialsample.survey.parameters import Parameter

OPTIONS = {
    "plan": Parameter(
        "file",
        "A table with an indicator on each row: name, variable, and perhaps of, where, per and by.",
        label="Plan of indicators",
    ),
    "all": Parameter(
        "flag", "Take every number and choice of the form.", label="Every number and choice"
    ),
    **estimate_options(),
    # These two stand for Python's methods `proportions` and `quantiles`.
    "proportions": Parameter(
        "flag",
        "Take numbers as codes of answers, as words always are.",
        label="Treat numbers as answer codes",
    ),
    "quantiles": Parameter(
        "list", "Give these quantiles, such as 0.5 for the median.", label="Quantiles to estimate"
    ),
    "title": Parameter(
        "text", "The title of the report or the figure.", label="Title of the report"
    ),
    "show": Parameter(
        "text",
        "What the map and the chart show. The mean of an answer is its share.",
        choices=("mean", "total"),
        label="Show on the map",
    ),
    "units": Parameter(
        "flag",
        "Show the sampled units on the map, each with its value. Default: only random points.",
        label="Show sampled units in the report",
        may_start_on=True,
    ),
    "explain": EXPLAIN,
}
DEFAULTS = {
    "all": False,
    "proportions": False,
    "show": "mean",
    "explain": False,
    **ESTIMATE_DEFAULTS,
}

Variables = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[VARIABLE]...", help='Recorded values, or expressions such as "land < 2".'
    ),
]
TableFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Also write a .csv or .xlsx; or a layer of the domains, as .gpkg or .geojson.",
    ),
]
FigureFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also write the map for a document: a .png, .svg or .pdf."),
]


@with_options(OPTIONS, DEFAULTS)
def estimate(
    folder: Folder,
    variables: Variables = None,
    *,
    report: Report = None,
    table: TableFile = None,
    figure: FigureFile = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Estimate totals and means, with their standard errors."""
    look = pop_options(options, ["title", "show", "units"])
    for name, value in look.items():
        is_given = value and value != DEFAULTS.get(name)
        if is_given and not (report or figure):
            raise InputError(
                f"{option(name)} is for a report or a figure. "
                f"Add {option('report')} or {option('figure')}."
            )
    explain = options.pop("explain")
    variables = variables or None
    with showing_progress("Estimating"):
        sample = ss.load(folder)
        if options["since"] is not None:
            options["since"] = ss.load(options["since"])
        # Writing a table or a report also returns the results.
        if table:
            results = sample.tabulate(table, variables, **options)
        if report:
            results = sample.report(report, variables, **look, **options)
        if not (table or report):
            results = sample.results(variables, **options)
        if figure:
            save_figure(sample, results, figure, **look)
    for path in (table, report, figure):
        if path:
            announce_file(path)
    is_just_one = len(variables or ()) == 1 and not (options["plan"] or options["all"])
    _print_results(results, is_just_one, as_json, explain)


def _print_results(
    results: Mapping[str, object], is_just_one: bool, as_json: bool, explain: bool
) -> None:
    """Print each variable's result. The JSON is keyed by variable only if there are several."""
    text = as_text(results, explain)
    if not as_json:
        echo(text)
        return
    if is_just_one:
        [result] = results.values()
        echo(as_json_text(result))
    else:
        echo(as_json_text(results))
    host.send_log_text(text)
