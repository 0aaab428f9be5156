"""Adjusting weights for units that gave no answer."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.adjustments.lost_clusters import cluster_factors, without_clusters
from spatialsample.estimation.adjustments.response import (
    ANSWERED,
    UNUSED,
    Class,
    crossed,
    is_lost,
    sharing,
)
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.layout import Layout

_ONE_OBSERVED = (
    "There is no standard error, as one observed unit stands for a whole stratum. "
    "Visit another there."
)


@dataclass(frozen=True, eq=False)
class Adjusted:
    estimator: Estimator
    lost_clusters: int
    #: The lost units whose own class had no respondent, and those whose weight nobody could take.
    widened: BoolArray
    unplaced: BoolArray


def adjusted(
    estimator: Estimator,
    response: IntArray,
    classes: IntArray | None,
    asked: BoolArray | None = None,
) -> Adjusted:
    """The estimator once lost clusters, and then other lost units, have given up their weight.

    Weight stays inside a stratum and one of `classes`, and apart from units taken for certain.
    `asked` has the units that a question was put to, if a form skipped it for others.
    """
    planned = estimator.layout
    certain = planned.of_units(planned.probability == 1, False) & np.isclose(planned.weight, 1)
    visits = response if asked is None else np.where(asked, ANSWERED, response)
    factor, widened = cluster_factors(planned, visits, classes)
    if not factor.all():
        estimator = without_clusters(estimator, factor)
    layout = estimator.layout
    stratum = layout.unit_stratum
    levels = [crossed(stratum, certain), *[stratum] * (planned.extent is not None)]
    if classes is not None:
        # A stratum with no respondent at all can still borrow from others of its class.
        levels = [crossed(levels[0], classes), *levels, crossed(classes, certain)]
    used = layout.counted & (is_lost(response) | (layout.weight > 0))
    shared = sharing(np.where(used, response, UNUSED), stratum, levels, asked)
    for each in shared.rounds:
        estimator = reweighted(estimator, each, used & ~is_lost(response))
    estimator = replace(estimator, independent=estimator.independent and classes is None)
    if estimator.size:
        estimator = replace(
            estimator, size=adjusted(estimator.size, response, classes, asked).estimator
        )
    lost = 0 if planned.extent is None else int(np.count_nonzero(factor == 0))
    return Adjusted(
        estimator, lost, shared.widened | planned.of_units(widened, False), shared.unplaced
    )


def reweighted(estimator: Estimator, classes: list[Class], resolved: BoolArray) -> Estimator:
    """In each class of (observed, lost) units, the first take on the weight of the second.

    With x a unit's size, R = Σ w y / Σ w x, and a the factor on the weights, the design's variance
    is that of R x + a (y − R x), with R x for a lost unit. Its finite population correction does
    not apply to response, which adds a (a − 1) Σ w (y − R x)².
    """
    layout = estimator.layout
    w, weight = layout.weight, layout.weight.copy()
    x = np.broadcast_to(layout.size, len(w))
    plans = []
    for seen, lost in classes:
        factor = float(1 + w[lost] @ x[lost] / (w[seen] @ x[seen]))
        weight[seen], weight[lost] = w[seen] * factor, 0
        enclosed = np.ptp(layout.cluster[np.append(seen, lost)]) == 0
        plans.append((seen, lost, factor, enclosed))

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        z, met, more = y.copy(), inside.copy(), defaultdict[int, float](float)
        for seen, lost, factor, enclosed in plans:
            if not inside[seen].any():
                continue
            ratio, r = w[seen] @ y[seen] / (w[seen] @ x[seen]), len(seen)
            residual, stratum = y[seen] - ratio * x[seen], int(layout.unit_stratum[seen[0]])
            # Inside one cluster, this gives just the variance of a smaller sample there.
            exact = (factor * (r + len(lost) - 1) / max(r - 1, 1)) ** 0.5
            z[seen] = ratio * x[seen] + (exact if enclosed else factor) * residual
            z[lost], met[lost] = ratio * x[lost], True
            if r > 1:
                more[stratum] += factor * (factor - 1) * (w[seen] @ residual**2) * r / (r - 1)
            else:
                # It has no residual, and the design sees only some of its error.
                unseen = layout.probability[layout.cluster[seen[0]]] if enclosed else 1 - 1 / factor
                more[stratum] += unseen * factor**2 * _spread(layout, stratum, resolved, y, x)

        def with_response(stratum: int, total: Total) -> Total:
            if np.isnan(more[stratum]):
                return total.without_variance(_ONE_OBSERVED)
            return total.with_more_variance(float(more[stratum]))

        return estimator.breakdown(z, met).changed(with_response)

    return replace(estimator, breakdown=breakdown, layout=replace(layout, weight=weight))


def _spread(
    layout: Layout, stratum: int, resolved: BoolArray, y: FloatArray, x: FloatArray
) -> float:
    """The variance of w (y − R x) among a stratum's resolved units, or NaN if it has only one."""
    own = layout.units[stratum][resolved[layout.units[stratum]]]
    if len(own) < 2:
        return np.nan
    w = layout.weight[own]
    return float(np.var(w * (y[own] - x[own] * (w @ y[own]) / (w @ x[own])), ddof=1))
