"""Adjusting for non-response: lost units give their weight to similar units that were not lost.

`response.py` plans who gives to whom, and `lost_clusters.py` deals with clusters lost whole. This
file puts those together, and works out the weights and the variance for single lost units.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.adjustments.lost_clusters import cluster_factors, without_clusters
from spatialsample.estimation.adjustments.response import (
    ANSWERED,
    UNUSED,
    WeightingClass,
    crossed,
    is_lost,
    sharing,
)
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.layout import Layout
from spatialsample.messages.cautions import Caution

_ONE_OBSERVED = Caution(
    "There is no standard error, as one observed unit stands for a whole stratum. "
    "Visit another there."
)


@dataclass(frozen=True, eq=False)
class Adjusted:
    """An estimator that allows for non-response, and what the user should be told about it."""

    estimator: Estimator
    #: The number of clusters that were lost whole. It is 0 if the clusters are single units.
    lost_clusters: int
    #: The lost units whose own class had no respondent, so that a wider class took their weight.
    widened: BoolArray
    #: The lost units whose weight no unit could take.
    unplaced: BoolArray


@dataclass(frozen=True, eq=False)
class _ClassAdjustment:
    """A weighting class, with what is known of it before any y is."""

    takers: IntArray
    givers: IntArray
    #: What the takers' weights are multiplied by.
    factor: float
    in_one_cluster: bool

    @property
    def residual_factor(self) -> float:
        """What the takers' residuals are multiplied by, for the design's variance."""
        if not self.in_one_cluster:
            return self.factor
        # Inside one cluster, this gives just the variance of a smaller sample there.
        class_size = len(self.takers) + len(self.givers)
        return float((self.factor * (class_size - 1) / max(len(self.takers) - 1, 1)) ** 0.5)


def adjusted(
    estimator: Estimator,
    response: IntArray,
    classes: IntArray | None,
    asked: BoolArray | None = None,
) -> Adjusted:
    """Adjust an estimator for lost clusters, and then for the other lost units.

    `response` has each unit's code from `response.py`, and `classes` its class if the user chose
    any. `asked` marks the units that a question was put to, if a form skipped it for others.

    Where it can, weight stays inside a stratum and a class, and does not pass between units that
    were drawn by chance and units that were taken for certain.
    """
    planned = estimator.layout

    # A unit that was asked the question took part, so its blank does not make its cluster lost.
    took_part = response if asked is None else np.where(asked, ANSWERED, response)
    clusters = cluster_factors(planned, took_part, classes)
    lost_cluster_count = int(np.count_nonzero(clusters.factor == 0))
    if lost_cluster_count:
        estimator = without_clusters(estimator, clusters.factor)

    # Then the lost units in the clusters that remain.
    layout = estimator.layout
    is_used = layout.counted & (is_lost(response) | (layout.weight > 0))
    levels = _class_levels(planned, layout.unit_stratum, classes)
    plan = sharing(np.where(is_used, response, UNUSED), layout.unit_stratum, levels, asked)
    has_value = is_used & ~is_lost(response)
    for weighting_classes in plan.rounds:
        estimator = _reweighted(estimator, weighting_classes, has_value)

    if classes is not None:
        # Weight may have passed from one stratum to another.
        estimator = replace(estimator, independent=False)
    if estimator.size is not None:
        adjusted_size = adjusted(estimator.size, response, classes, asked)
        estimator = replace(estimator, size=adjusted_size.estimator)
    return Adjusted(
        estimator,
        lost_clusters=0 if planned.extent is None else lost_cluster_count,
        widened=plan.widened | planned.of_units(clusters.widened, False),
        unplaced=plan.unplaced,
    )


def _class_levels(planned: Layout, stratum: IntArray, classes: IntArray | None) -> list[IntArray]:
    """The ways to sort units into weighting classes, in the order in which they are tried."""
    in_certain_cluster = planned.of_units(planned.probability == 1, False)
    is_certain = in_certain_cluster & np.isclose(planned.weight, 1)
    stratum_and_certainty = crossed(stratum, is_certain)
    levels = [stratum_and_certainty]
    if planned.extent is not None:
        # In a sample of clusters, the next resort is the whole stratum, certain or not.
        levels.append(stratum)
    if classes is not None:
        levels.insert(0, crossed(stratum_and_certainty, classes))
        # A stratum with no respondent at all can still borrow from its class in other strata.
        levels.append(crossed(classes, is_certain))
    return levels


def _reweighted(
    estimator: Estimator, classes: list[WeightingClass], has_value: BoolArray
) -> Estimator:
    """The estimator after one round, in which each class's takers get the weight of its givers.

    Response is taken as a second phase of sampling inside each class (Särndal, Swensson and Wretman
    1992). With w a unit's weight, x its size, and Σ over a class's takers:

        a = 1 + (the givers' sum of w x) / Σ w x        the factor on the takers' weights
        R = Σ w y / Σ w x                               the class's value per unit of size

    The design's formulas are given R x + a (y − R x) for a taker, and R x for a giver. That yields
    the reweighted total, and most of its variance. `_response_variance` adds the rest.
    """
    layout = estimator.layout
    w = layout.weight
    x = np.broadcast_to(layout.size, len(w))

    new_weights = w.copy()
    adjustments = []
    for takers, givers in classes:
        factor = float(1 + (w[givers] @ x[givers]) / (w[takers] @ x[takers]))
        new_weights[takers] = w[takers] * factor
        new_weights[givers] = 0
        in_one_cluster = bool(np.ptp(layout.cluster[np.append(takers, givers)]) == 0)
        adjustments.append(_ClassAdjustment(takers, givers, factor, in_one_cluster))

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        linearised = y.copy()
        inside_or_giver = inside.copy()
        variance_by_stratum: dict[int, float] = defaultdict(float)
        for adjustment in adjustments:
            takers = adjustment.takers
            givers = adjustment.givers
            if not inside[takers].any():
                continue
            ratio = (w[takers] @ y[takers]) / (w[takers] @ x[takers])
            residuals = y[takers] - ratio * x[takers]
            linearised[takers] = ratio * x[takers] + adjustment.residual_factor * residuals
            linearised[givers] = ratio * x[givers]
            inside_or_giver[givers] = True

            stratum = int(layout.unit_stratum[takers[0]])
            if len(takers) > 1:
                variance = _response_variance(adjustment.factor, w[takers], residuals)
            else:
                variance = _response_variance_of_one_taker(adjustment, layout, has_value, y, x)
            variance_by_stratum[stratum] += variance

        def add_response_variance(stratum: int, total: Total) -> Total:
            if np.isnan(variance_by_stratum[stratum]):
                return total.without_variance(_ONE_OBSERVED)
            return total.with_more_variance(variance_by_stratum[stratum])

        return estimator.traced(linearised, inside_or_giver).changed(add_response_variance)

    return replace(estimator, breakdown=breakdown, layout=replace(layout, weight=new_weights))


def _response_variance(factor: float, weights: FloatArray, residuals: FloatArray) -> float:
    """The variance that the design misses, as its finite population correction is not for response.

        a (a − 1) · Σ w e² · r / (r − 1)

    The sum is over a class's r takers, a is the `factor` on their weights, and e = y − R x.
    """
    r = len(residuals)
    return float(factor * (factor - 1) * (weights @ residuals**2) * r / (r - 1))


def _response_variance_of_one_taker(
    adjustment: _ClassAdjustment, layout: Layout, has_value: BoolArray, y: FloatArray, x: FloatArray
) -> float:
    """The variance that the design misses in a class with one taker, whose residual is always 0.

    It borrows the variance of w (y − R x) among the units of its stratum that have a value, with R
    their own ratio. It is NaN if there is no other such unit.
    """
    (taker,) = adjustment.takers
    stratum_units = layout.units[layout.unit_stratum[taker]]
    units = stratum_units[has_value[stratum_units]]
    if len(units) < 2:
        return np.nan
    w = layout.weight[units]
    fitted = x[units] * (w @ y[units]) / (w @ x[units])
    residual_variance = float(np.var(w * (y[units] - fitted), ddof=1))

    # The design sees some of the taker's error already, and only the rest is added.
    if adjustment.in_one_cluster:
        missed_share = layout.probability[layout.cluster[taker]]
    else:
        missed_share = 1 - 1 / adjustment.factor
    return float(missed_share * adjustment.factor**2 * residual_variance)
