"""The degrees of freedom of a domain."""

from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Breakdown, Estimator, Total


def with_domain_freedom(estimator: Estimator) -> Estimator:
    """A stratum gives the drawn clusters in which the domain has an answer, less one.

    If only certain clusters have one, it gives their units, less one for each of those clusters.
    """
    layout = estimator.layout

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        held = layout.sums(inside)

        def limited(stratum: int, total: Total) -> Total:
            own = layout.clusters[stratum]
            met = own[held[own] > 0]
            drawn = np.count_nonzero(layout.probability[met] < 1)
            most = drawn - 1 if drawn else held[met].sum() - len(met)
            return replace(total, df=min(total.df, int(most)))

        return estimator.breakdown(y, inside).changed(limited)

    return replace(estimator, breakdown=breakdown)
