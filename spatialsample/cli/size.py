"""``size``: the sample size for a margin of error."""

from typing import Any

from spatialsample.cli.options import REQUIRED, Json, with_options
from spatialsample.cli.printing import show
from spatialsample.survey.parameters import LEVEL, Parameter

_OPTIONS = {
    "margin": Parameter(
        "number", "Half the interval: a share of the mean, or points of the proportion."
    ),
    "cv": Parameter("number", "The variable's standard deviation divided by its mean."),
    "proportion": Parameter(
        "number", "The proportion that you expect; 0.5 is the cautious choice."
    ),
    "design_effect": Parameter("number", "From compare, or from an earlier survey."),
    "population": Parameter("count", "The units in the frame."),
    "nonresponse": Parameter("number", "The share of units that you expect to lose."),
    "level": LEVEL,
}
_DEFAULTS = {"margin": REQUIRED, "design_effect": 1.0, "nonresponse": 0.0, "level": 0.95}


@with_options(_OPTIONS, _DEFAULTS)
def size(*, as_json: Json = False, **options: Any) -> None:
    """Work out the sample size for a margin of error."""
    from spatialsample.planning.size import size as needed

    show(needed(**options), as_json)
