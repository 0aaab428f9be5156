"""``estimate``: totals, means and proportions from a survey folder."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import spatialsample as ss
from spatialsample.cli.options import Folder, Json, Report, with_options
from spatialsample.cli.printing import as_json_text, say
from spatialsample.cli.progress import tell_host, working
from spatialsample.designs.registry import DESIGNS
from spatialsample.survey.estimate_options import ESTIMATE_DEFAULTS, ESTIMATE_PARAMETERS
from spatialsample.survey.parameters import Parameter

_DESIGNS = {name: kind.traits for name, kind in DESIGNS.items()}
_CHOICES = "; ".join(
    f"{name}: {', '.join(kind.estimators)}"
    for name, kind in _DESIGNS.items()
    if kind.estimators[1:]
)
OPTIONS = {
    **ESTIMATE_PARAMETERS,
    "proportions": Parameter(
        "flag",
        "Take numbers as codes of answers, as words always are.",
        label="Treat numbers as answer codes",
    ),
    "quantiles": Parameter(
        "list", "Give these quantiles, such as 0.5 for the median.", label="Quantiles to estimate"
    ),
    "estimator": replace(
        ESTIMATE_PARAMETERS["estimator"],
        help=f"One of the design's, by default its first ({_CHOICES}).",
    ),
}
#: Those on which the weights or the variance depend.
WEIGHTING = {
    name: OPTIONS[name]
    for name in ("estimator", "nonresponse", "nonresponse_by", "using", "model", "lonely")
}
DEFAULTS = {**ESTIMATE_DEFAULTS, "proportions": False}


@with_options(OPTIONS, DEFAULTS)
def estimate(
    folder: Folder,
    variables: Annotated[list[str], typer.Argument(metavar="VARIABLE...", help="Recorded values.")],
    *,
    report: Report = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also write a .csv or .xlsx; or a layer of the domains, as .gpkg or .geojson.",
        ),
    ] = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Estimate totals and means, with their standard errors."""
    with working("Estimating"):
        sample = ss.load(folder)
        results = sample.tabulate(table, variables, **options) if table else None
        results = sample.report(report, variables, **options) if report else results
        results = results or sample.results(variables, **options)
    for path in filter(None, (table, report)):
        print(f"Wrote {path}", file=sys.stderr)
    if as_json:
        say(as_json_text(results if len(variables) > 1 else results[variables[0]]))
        tell_host(text="\n\n".join(map(str, results.values())))
    else:
        say(*results.values(), sep="\n\n")
