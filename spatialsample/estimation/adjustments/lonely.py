"""The variance of a lonely stratum: one that has only one drawn cluster to go by.

A variance needs at least two. The user may choose a rule that supplies one all the same. The rules
are named after those of `survey.lonely.psu` in R's `survey`.
"""

from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.layout import Layout
from spatialsample.messages.cautions import Caution
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some

#: What each rule does with the one cluster, as a note says it.
_EFFECT_OF_RULE = {
    "adjust": "it is measured against the mean of all the others",
    "average": "its stratum is given the mean variance of the other strata",
    "certainty": "it counts as certain, which understates the error",
}


def with_lonely_rule(estimator: Estimator, rule: str) -> Estimator:
    """Give each lonely stratum a variance by `rule`, or else a note that says what to do.

    `rule` is "adjust", "average", "certainty" or "none".
    """
    layout = estimator.layout
    lonely_strata = {
        stratum for stratum, clusters in enumerate(layout.clusters) if _is_lonely(layout, clusters)
    }
    if not lonely_strata:
        return estimator

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        original = estimator.breakdown(y, inside)
        # The design may have found a variance all the same, as for one cluster that was certain.
        lonely = [
            stratum
            for stratum, total in original.strata.items()
            if stratum in lonely_strata and total.variance is None
        ]
        if not lonely:
            return original

        if remedy := _remedy_if_rule_fails(rule, original, layout):
            new_totals = _totals_with_remedy(original, layout, lonely, remedy)
        else:
            new_totals = _totals_by_rule(original, layout, lonely, rule)
        return replace(original, strata={**original.strata, **new_totals})

    # A rule may borrow from other strata.
    independent = estimator.independent and rule == "none"
    return replace(estimator, breakdown=breakdown, independent=independent)


def _is_lonely(layout: Layout, clusters: IntArray) -> bool:
    """Whether a stratum's clusters are just one, or just one beside those taken for certain."""
    drawn_count = int(np.count_nonzero(layout.probability[clusters] < 1))
    return len(clusters) == 1 or drawn_count == 1


def _has_strata(layout: Layout) -> bool:
    return len(layout.labels) > 1


def _known_variances(breakdown: Breakdown) -> list[float]:
    return [total.variance for total in breakdown.strata.values() if total.variance is not None]


def _lonely_caution(wording: str, layout: Layout, lonely: list[int]) -> Caution:
    """A caution that names the lonely strata after its subject, so that its copies merge."""
    if not _has_strata(layout):
        return Caution(wording)
    strata = some(f"stratum {layout.labels[stratum]}" for stratum in lonely)
    return Caution(wording).with_detail(strata)


def _describe_problem(layout: Layout) -> str:
    """A phrase such as "only one village to go by in a stratum"."""
    where = "a stratum" if _has_strata(layout) else "the sample"
    return f"only one {layout.noun} to go by in {where}"


def _remedy_if_rule_fails(rule: str, breakdown: Breakdown, layout: Layout) -> str | None:
    """What to tell the user if the rule can give no variance. None if it can give one."""
    if rule == "none":
        if not _has_strata(layout):
            return "Draw at least 2, and reach them."
        return (
            "Draw at least 2, and reach them, or choose a rule: "
            f"{option('lonely', 'adjust')}, average or certainty."
        )
    nothing_to_adjust_to = rule == "adjust" and len(breakdown.strata) == 1
    nothing_to_average = rule == "average" and not _known_variances(breakdown)
    if nothing_to_adjust_to or nothing_to_average:
        return f"The rule {rule} needs other strata to go by, and so serves only their whole."
    return None


def _totals_with_remedy(
    breakdown: Breakdown, layout: Layout, lonely: list[int], remedy: str
) -> dict[int, Total]:
    """The lonely strata's totals, still with no variance, and with a note that says why."""
    wording = f"There is no standard error, as there is {_describe_problem(layout)}. {remedy}"
    note = _lonely_caution(wording, layout, lonely)
    totals = {}
    for stratum in lonely:
        total = breakdown.strata[stratum]
        # With no strata, the design's own remedy is the better one, if it gave any.
        if _has_strata(layout) or not total.notes:
            total = replace(total, notes=(note,))
        totals[stratum] = total
    return totals


def _totals_by_rule(
    breakdown: Breakdown, layout: Layout, lonely: list[int], rule: str
) -> dict[int, Total]:
    """The lonely strata's totals, with the variances that the rule gives them."""
    problem = _describe_problem(layout)
    known_variances = _known_variances(breakdown)
    all_clusters = np.concatenate([layout.clusters[stratum] for stratum in breakdown.strata])
    mean_cluster_total = breakdown.z[all_clusters].mean()
    # With no other stratum to give degrees of freedom, each lonely one gives one.
    df = 0 if known_variances else 1

    totals = {}
    for stratum in lonely:
        clusters = layout.clusters[stratum]
        if rule == "average":
            variance = float(np.mean(known_variances))
        elif rule == "adjust":
            variance = _variance_about_mean(breakdown, layout, clusters, mean_cluster_total)
        else:
            variance = float(breakdown.inner[clusters].sum())

        value = breakdown.strata[stratum].value
        if np.isnan(variance):
            remedy = f"Try {option('lonely', 'adjust')}."
            wording = f"There is no standard error, as there is {problem}. {remedy}"
            totals[stratum] = Total(value, None, df, (_lonely_caution(wording, layout, lonely),))
        else:
            wording = (
                f"There is {problem}: by the rule {rule}, {_EFFECT_OF_RULE[rule]}. Take the "
                "standard error as rough."
            )
            note = _lonely_caution(wording, layout, lonely)
            totals[stratum] = Total(value, variance, df, (note,))
    return totals


def _variance_about_mean(
    breakdown: Breakdown, layout: Layout, clusters: IntArray, mean_cluster_total: float
) -> float:
    """The variance of the stratum with these `clusters`, by the rule "adjust".

        v + (1 − π) (z − z̄)²

    z and π are the weighted total and the probability of the one drawn cluster, z̄ is the mean z in
    all strata, and v is the variance from sampling inside the stratum's clusters. If v is unknown,
    the cluster counts as drawn with replacement, which leaves just (z − z̄)².
    """
    drawn_cluster = clusters[layout.probability[clusters].argmin()]
    squared_deviation = float(breakdown.z[drawn_cluster] - mean_cluster_total) ** 2
    inner_variance = float(breakdown.inner[clusters].sum())
    if np.isnan(inner_variance):
        return squared_deviation
    return inner_variance + (1 - float(layout.probability[drawn_cluster])) * squared_deviation
