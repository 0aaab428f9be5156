"""``size``: the sample size for a margin of error."""

from typing import Any

import spatialsample as ss
from spatialsample.cli.options import Json, with_options
from spatialsample.cli.printing import show
from spatialsample.survey.parameters import LEVEL, REQUIRED, Parameter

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

    show(ss.size(**options), as_json)
