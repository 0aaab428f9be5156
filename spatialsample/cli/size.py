"""``size``: the sample size for a margin of error."""

from typing import Any

import spatialsample as ss
from spatialsample.cli.options import Json, with_options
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
    "target_se": Parameter("number", "The standard error to reach, in place of a margin."),
    "cluster_size": Parameter(
        "number", "The units in each cluster, such as households in a village."
    ),
    "icc": Parameter("number", "The correlation between the units of one cluster."),
    "classes": Parameter("list", "To assess a map: the area or the pixels of each of its classes."),
    "accuracies": Parameter(
        "list", "The user's accuracy that you expect in each class, such as 0.7,0.9."
    ),
    "least": Parameter("count", "The fewest points in any class."),
}
_DEFAULTS = {"least": 50, "design_effect": 1.0, "nonresponse": 0.0, "level": 0.95}


@with_options(_OPTIONS, _DEFAULTS)
def size(*, as_json: Json = False, **options: Any) -> None:
    """Work out the sample size for a margin of error."""

    show(ss.size(**options), as_json)
