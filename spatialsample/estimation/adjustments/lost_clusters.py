"""A lost cluster is non-response at the first stage."""

from dataclasses import replace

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


def cluster_factors(
    layout: Layout, response: IntArray, classes: IntArray | None
) -> tuple[FloatArray, BoolArray]:
    """The factor on each cluster's weights, 0 if it is lost; and which lost ones lack a class."""
    answered, ineligible, refused, unreached = (
        layout.sums(response == kind) > 0 for kind in (ANSWERED, INELIGIBLE, REFUSED, UNREACHED)
    )
    outcome = np.select(
        [answered, ineligible, refused, unreached],
        [ANSWERED, np.where(refused, ANSWERED, INELIGIBLE), REFUSED, UNREACHED],
        INELIGIBLE,
    )
    levels = [crossed(layout.stratum, layout.probability == 1)]
    if layout.extent is None:
        # Single units keep the design's own variance, unless only one is left to work it out from.
        left = np.bincount(levels[0], ~is_lost(outcome))[levels[0]]
        levels[0][left != 1] = -1
    else:
        levels += [layout.stratum]
    if classes is not None:
        levels.insert(0, crossed(levels[0], _shared_class(layout, classes)))
    shared, extent = sharing(outcome, layout.stratum, levels), _extents(layout)
    factor = np.ones(len(extent))
    for seen, lost in (each for classes in shared.rounds for each in classes):
        if held := factor[seen] @ extent[seen]:
            factor[seen] *= 1 + factor[lost] @ extent[lost] / held
            factor[lost] = 0
    return factor, shared.widened


def _extents(layout: Layout) -> FloatArray:
    return layout.sums(layout.weight * layout.size) if layout.extent is None else layout.extent


def _shared_class(layout: Layout, classes: IntArray) -> IntArray:
    """The class of each cluster whose units are all of one, or else −1."""
    found = np.full(len(layout.stratum), -1)
    found[layout.cluster[layout.counted]] = classes[layout.counted]
    return np.where(layout.sums(classes != layout.of_units(found, -1)) > 0, -1, found)


def without_clusters(estimator: Estimator, factor: FloatArray) -> Estimator:
    """The estimator for a sample of the clusters that remain, with probabilities π ÷ `factor`."""
    before, lost = estimator.layout, factor == 0
    gone, extent = before.of_units(lost, False), _extents(before) * factor
    layout = replace(
        before,
        weight=before.weight * before.of_units(factor, 1),
        cluster=np.where(gone, -1, before.cluster),
        probability=before.probability / np.where(lost, np.nan, factor),
    )
    thinned = set(before.stratum[lost].tolist())

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        found = estimator.breakdown(np.where(gone, 0, y), inside)
        z, inner = found.z * factor, found.inner * factor

        def remaining(stratum: int, total: Total) -> Total:
            if stratum not in thinned:
                return total
            own = layout.clusters[stratum]
            return _total(total, z[own], inner[own], layout.probability[own], extent[own])

        return replace(found.changed(remaining), z=z, inner=inner)

    own_way = estimator.without
    return replace(estimator, breakdown=own_way(lost) if own_way else breakdown, layout=layout)


def _total(
    planned: Total, z: FloatArray, inner: FloatArray, probability: FloatArray, extent: FloatArray
) -> Total:
    """m/(m − 1) Σ (1 − π) e² + the inner variances, with e a cluster's gap from its share of z.

    That is exact for equal probabilities. With an inner variance unknown, 1 − π is left out.
    """
    drawn = probability < 1
    total = replace(planned, value=float(z.sum()), df=int(drawn.sum()) - 1)
    if planned.variance is None:
        return total
    if total.df < 1:
        # The rule for lonely strata gives the variance, or the reason.
        return Total(total.value, None, 0)
    gaps = z[drawn] - extent[drawn] * z[drawn].sum() / extent[drawn].sum()
    if np.isnan(inner[drawn]).any():
        probability, inner = np.zeros(len(z)), inner[~drawn]
    between = (1 - probability[drawn]) @ gaps**2 * len(gaps) / total.df
    return replace(total, variance=float(between + np.nansum(inner)))
