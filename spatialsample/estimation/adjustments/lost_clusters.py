"""Adjusting for whole clusters that were lost, such as a village that could not be reached.

That is non-response at the first stage. The clusters that remain take on the weight, and the total,
its variance and its degrees of freedom become those of a smaller sample of clusters.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.adjustments.response import (
    ANSWERED,
    INELIGIBLE,
    REFUSED,
    UNREACHED,
    crossed,
    is_lost,
    sharing,
)
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.layout import Layout


class ClusterFactors(NamedTuple):
    """How weight moves from lost clusters to the others. Both arrays have an entry per cluster."""

    #: What its units' weights are multiplied by. It is 0 for a cluster that gave up its weight.
    factor: FloatArray
    #: Whether it is lost and its own class had no taker, so that a wider class took its weight.
    widened: BoolArray


def cluster_factors(layout: Layout, response: IntArray, classes: IntArray | None) -> ClusterFactors:
    """Share out the weight of the lost clusters. `response` and `classes` are given by unit.

    In a weighting class, the takers' weights grow by 1 + (givers' extent) / (takers' extent).
    """
    outcome = _cluster_outcomes(layout, response)
    plan = sharing(outcome, layout.stratum, _class_levels(layout, outcome, classes))
    extent = _extents(layout)
    factor = np.ones(len(extent))
    for weighting_classes in plan.rounds:
        for takers, givers in weighting_classes:
            takers_extent = factor[takers] @ extent[takers]
            if takers_extent:
                givers_extent = factor[givers] @ extent[givers]
                factor[takers] *= 1 + givers_extent / takers_extent
                factor[givers] = 0
    return ClusterFactors(factor, plan.widened)


def _cluster_outcomes(layout: Layout, response: IntArray) -> IntArray:
    """A response code for each cluster, from those of its units."""
    has_answer = layout.sums(response == ANSWERED) > 0
    has_ineligible = layout.sums(response == INELIGIBLE) > 0
    has_refusal = layout.sums(response == REFUSED) > 0
    has_unreached = layout.sums(response == UNREACHED) > 0

    # Each line overrides those above it.
    outcome = np.full(len(layout.stratum), INELIGIBLE)
    outcome[has_unreached] = UNREACHED
    outcome[has_refusal] = REFUSED
    outcome[has_ineligible] = INELIGIBLE
    # An ineligible unit is a known zero, so the cluster stays. Its refusals are adjusted as units.
    outcome[has_ineligible & has_refusal] = ANSWERED
    outcome[has_answer] = ANSWERED
    return outcome


def _class_levels(layout: Layout, outcome: IntArray, classes: IntArray | None) -> list[IntArray]:
    """The ways to sort clusters into weighting classes, from the narrowest to the widest."""
    is_certain = layout.probability == 1
    stratum_and_certainty = crossed(layout.stratum, is_certain)
    if layout.extent is None:
        # The clusters are single units. Those are adjusted later, with the design's own variance,
        # unless only one is left in the class to work that variance out from.
        remaining_by_class = np.bincount(stratum_and_certainty, ~is_lost(outcome))
        one_remains = remaining_by_class[stratum_and_certainty] == 1
        levels = [np.where(one_remains, stratum_and_certainty, -1)]
    else:
        levels = [stratum_and_certainty, layout.stratum]
    if classes is not None:
        levels.insert(0, crossed(levels[0], _class_of_clusters(layout, classes)))
    return levels


def _class_of_clusters(layout: Layout, unit_class: IntArray) -> IntArray:
    """For each cluster, the class that all its units are in, or −1 if they differ."""
    # Take the class of any one unit, and then see whether another disagrees.
    cluster_class = np.full(len(layout.stratum), -1)
    cluster_class[layout.cluster[layout.counted]] = unit_class[layout.counted]
    disagrees = unit_class != layout.of_units(cluster_class, -1)
    return np.where(layout.sums(disagrees) > 0, -1, cluster_class)


def _extents(layout: Layout) -> FloatArray:
    """How much of the population each cluster stands for: its size ÷ its probability."""
    if layout.extent is None:
        return layout.sums(layout.weight * layout.size)
    return layout.extent


def without_clusters(estimator: Estimator, factor: FloatArray) -> Estimator:
    """The estimator for a sample of only the clusters that remain, with probabilities π ÷ `factor`.

    `factor` comes from `cluster_factors`, and is 0 for a lost cluster.
    """
    planned = estimator.layout
    cluster_is_lost = factor == 0
    unit_is_lost = planned.of_units(cluster_is_lost, False)
    layout = replace(
        planned,
        weight=planned.weight * planned.of_units(factor, 1),
        cluster=np.where(unit_is_lost, -1, planned.cluster),
        probability=planned.probability / np.where(cluster_is_lost, np.nan, factor),
    )
    extent = _extents(planned) * factor
    strata_with_losses = set(planned.stratum[cluster_is_lost].tolist())

    def general_formula(y: FloatArray, inside: BoolArray) -> Breakdown:
        as_planned = estimator.breakdown(np.where(unit_is_lost, 0, y), inside)
        z = as_planned.z * factor
        inner = as_planned.inner * factor

        def from_remaining(stratum: int, total: Total) -> Total:
            if stratum not in strata_with_losses:
                return total
            remaining = layout.clusters[stratum]
            probability = layout.probability[remaining]
            return _total_of_remaining(
                total, z[remaining], inner[remaining], probability, extent[remaining]
            )

        return replace(as_planned.changed(from_remaining), z=z, inner=inner)

    formula = general_formula if estimator.without is None else estimator.without(cluster_is_lost)

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        return replace(formula(y, inside), influence=_influence(y, planned, factor))

    return replace(estimator, breakdown=breakdown, layout=layout)


def _influence(y: FloatArray, planned: Layout, factor: FloatArray) -> FloatArray:
    """R x + a (y − R x), where a is the unit's `factor`, x its size, and R its stratum's Y / X."""
    sizes = np.broadcast_to(planned.size, len(y))
    unit_factor = planned.of_units(factor, 1)
    expected = np.zeros(len(y))
    for units in planned.units:
        weights = planned.weight[units] * unit_factor[units]
        if extent := weights @ sizes[units]:
            expected[units] = sizes[units] * (weights @ y[units]) / extent
    return np.asarray(expected + unit_factor * (y - expected))


def _total_of_remaining(
    planned: Total, z: FloatArray, inner: FloatArray, probability: FloatArray, extent: FloatArray
) -> Total:
    """A stratum's total Σ z over its remaining clusters, in place of the `planned` one.

        variance = m / (m − 1) · Σ (1 − π) e² + Σ v

    The first sum is over the m clusters that were not certain. z is a cluster's weighted total,
    v its `inner` variance, and e is z less the share of their Σ z that its extent would give it.
    For equal probabilities this is the exact two-stage variance (Cochran 1977).
    """
    is_drawn = probability < 1
    drawn_count = int(is_drawn.sum())
    total = replace(planned, value=float(z.sum()), df=drawn_count - 1)
    if planned.variance is None:
        return total
    if drawn_count < 2:
        # The rule for lonely strata gives the variance, or the reason why there is none.
        return Total(total.value, variance=None, df=0)

    expected = extent[is_drawn] * z[is_drawn].sum() / extent[is_drawn].sum()
    residuals = z[is_drawn] - expected
    if np.isnan(inner[is_drawn]).any():
        # Count the clusters as drawn with replacement. That variance includes their inner ones.
        finite_correction = np.ones(drawn_count)
        within = np.nansum(inner[~is_drawn])
    else:
        finite_correction = 1 - probability[is_drawn]
        within = np.nansum(inner)
    between = finite_correction @ residuals**2 * drawn_count / (drawn_count - 1)
    return replace(total, variance=float(between + within))
