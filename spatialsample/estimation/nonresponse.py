"""Adjusting weights for units that could not be reached."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.linear import Estimator, Total


def reweighted(
    estimator: Estimator,
    weights: FloatArray,
    strata: Sequence[IntArray],
    observed: BoolArray,
    unreached: BoolArray,
) -> Estimator:
    """In each stratum, the observed units take on the weight of the unreached ones.

    The design's own variance is applied to the linearised values ȳ + a (y − ȳ), with ȳ for an
    unreached unit. Here ȳ is the stratum's weighted mean, and a the factor on its weights.
    """

    def total(y: FloatArray, inside: BoolArray) -> Total:
        z, met = y.copy(), inside.copy()
        for own in strata:
            seen, lost = own[observed[own]], own[unreached[own]]
            if len(lost) and inside[own].any():
                mean = np.average(y[seen], weights=weights[seen])
                z[seen] = mean + (1 + weights[lost].sum() / weights[seen].sum()) * (y[seen] - mean)
                z[lost], met[lost] = mean, True
        return estimator.total(z, met)

    return replace(estimator, total=total)
