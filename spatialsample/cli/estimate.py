"""``estimate``: totals and means from a survey folder."""

import json
from dataclasses import asdict
from typing import Annotated, Any

import typer

from spatialsample.cli.options import Folder, Json, with_options
from spatialsample.designs.registry import DESIGNS, load
from spatialsample.survey.parameters import Parameter

_CHOICES = "; ".join(f"{name}: {', '.join(kind._estimators)}" for name, kind in DESIGNS.items())
_OPTIONS = {
    "by": Parameter("column", "Also estimate for each value of this column."),
    "per": Parameter("column", "Give the mean as a ratio to this recorded variable."),
    "estimator": Parameter("text", f"One of the design's, by default its first ({_CHOICES})."),
    "level": Parameter("number", "The confidence level of the intervals."),
    **{name: own for kind in DESIGNS.values() for name, own in kind._estimate_options.items()},
}


@with_options(_OPTIONS, {"level": 0.95})
def estimate(
    folder: Folder,
    variable: Annotated[str, typer.Argument(metavar="VARIABLE", help="A recorded value.")],
    *,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Estimate a total and a mean, with their standard errors."""
    result = load(folder).estimate(variable, **options)
    print(json.dumps(asdict(result), indent=2, allow_nan=False) if as_json else result)
