"""Describing any of our designs in the terms of `svydesign`, of R's survey package."""

from typing import Any, NamedTuple

import numpy as np

from spatialsample.estimation.adjustments.response import crossed, is_lost
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.layout import Layout
from spatialsample.results.respondents import Respondents
from spatialsample.survey.survey import Survey


class DesignForR(NamedTuple):
    #: Each has a value for every sampled unit. analysis.R describes them.
    columns: dict[str, Any]
    #: 1 for units alone, 2 for units in clusters, and 3 for plots in those units.
    stages: int


def design_for_r(survey: Survey, estimator: Estimator) -> DesignForR:
    layout = estimator.layout
    columns = _first_stage(estimator)
    second_stage = survey.method.second_stage(survey.selection, survey.returns)
    has_clusters = layout.sums(layout.counted).max(initial=0) > 1
    if second_stage is None and not has_clusters:
        return DesignForR(columns, stages=1)

    # A population count of infinity stands for a stage that counts as drawn with replacement.
    units = len(layout.weight)
    with_replacement = np.full(units, np.inf)
    ssu, ssus = second_stage or (np.arange(units), with_replacement)
    has_several_plots = len(np.unique(ssu)) < units
    if estimator.per and not has_several_plots:
        # With one plot in a field, the variance inside fields is known only through that.
        ssus = with_replacement
    columns |= {"design_ssu": ssu + 1, "design_ssus": ssus}
    return DesignForR(columns, stages=3 if has_several_plots else 2)


def _first_stage(estimator: Estimator) -> dict[str, Any]:
    """The columns on strata and clusters. Until the last step, arrays run over the clusters."""
    layout = estimator.layout
    probability = layout.probability
    is_kept = ~np.isnan(probability)
    is_certain = probability == 1

    # A cluster that was certain is a stratum by itself.
    cluster_numbers = np.arange(len(probability)) + 1
    stratum = crossed(layout.stratum, np.where(is_certain, cluster_numbers, 0))

    # Where a later stage has no variance of its own, the first counts as drawn with replacement.
    later_variance = estimator.breakdown(layout.counted.astype(float), layout.counted).inner
    lacks_variance = np.isnan(later_variance) & is_kept & (probability < 1)
    probability = np.where(np.isin(stratum, stratum[lacks_variance]), 0, probability)

    drawn_in_stratum = np.bincount(stratum, is_kept)[stratum]
    with np.errstate(divide="ignore"):
        population_count = np.round(drawn_in_stratum / probability, 9)
    return {
        "design_stratum": layout.of_units(stratum + 1, 0),
        "design_psu": layout.cluster + 1,
        "design_psus": layout.of_units(population_count, np.nan),
        "design_certain": layout.of_units(is_certain, False).astype(int),
    }


def why_r_may_differ(respondents: Respondents, standard_error: float | None) -> str:
    """What the script prints if R's standard error of a total is not ours."""
    if standard_error is None:
        return "This sample gives no standard error, and R's leaves a part of the variance out."
    reasons = []
    if respondents.predicted.any():
        reasons.append("Values for lost units are predicted, and R takes them as observed.")
    if is_lost(respondents.response.outcomes).any():
        reasons.append(
            "R takes the weights as fixed, where spatialsample adds the variance that comes from "
            "adjusting them for non-response."
        )
    if _has_unequal_chances(respondents.estimator.layout):
        reasons.append(
            "For unequal chances R has Brewer's approximation, where spatialsample uses the "
            "chances of pairs."
        )
    design = respondents.survey.method.design.traits.command
    reasons.append(
        "R has the formula for clusters drawn at random in strata. spatialsample has that of "
        f"its design, {design}, and of its estimator, which allows for any "
        "spread, order, networks, reserves or lonely strata."
    )
    return " ".join(reasons)


def _has_unequal_chances(layout: Layout) -> bool:
    """Whether some stratum drew its clusters so, leaving aside those that were certain."""
    for clusters in layout.clusters:
        chances = set(layout.probability[clusters].round(12)) - {1}
        if len(chances) > 1:
            return True
    return False
