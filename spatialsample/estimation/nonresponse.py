"""Adjusting weights for units that could not be reached."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.linear import Estimator, Total

_ONE_OBSERVED = (
    "There is no standard error, as one observed unit stands for a whole stratum. "
    "Visit another there."
)


def reweighted(
    estimator: Estimator, weights: FloatArray, classes: Sequence[tuple[IntArray, IntArray]]
) -> Estimator:
    """In each class of (observed, unreached) units, the first take on the weight of the second.

    With x a unit's size, R = Σ w y / Σ w x, and a the factor on the weights, the design's variance
    is that of R x + a (y − R x), with R x for an unreached unit. Its finite population correction
    does not apply to response, which adds a (a − 1) Σ w (y − R x)².
    """
    x = estimator.per[1] if estimator.per else np.ones(len(weights))

    def total(y: FloatArray, inside: BoolArray) -> Total:
        z, met, response, alone = y.copy(), inside.copy(), 0.0, False
        for seen, lost in classes:
            if inside[seen].any():
                size = weights[seen] @ x[seen]
                ratio, factor = weights[seen] @ y[seen] / size, 1 + weights[lost] @ x[lost] / size
                residual = y[seen] - ratio * x[seen]
                z[seen] = ratio * x[seen] + factor * residual
                z[lost] = ratio * x[lost]
                met[lost] = True
                squares = weights[seen] @ residual**2 * len(seen) / max(len(seen) - 1, 1)
                response += float(factor * (factor - 1) * squares)
                alone = alone or len(seen) == 1
        found = estimator.total(z, met)
        df = max(int(found.df * inside.sum() / max(met.sum(), 1)), 1)
        found = found.with_more_variance(response, df)
        return found.without_variance(_ONE_OBSERVED) if alone else found

    return replace(estimator, total=total)
