"""The ordered estimator for clusters drawn one after another (Chawla 1974, chapter II).

Each of n draws picks a main village at random among those that remain, and adds up to M − 1 of its
remaining neighbours at random. That cluster is then removed. Here π is a village's probability of
being in one particular draw, given the draws before it.
"""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.estimator import Total
from spatialsample.messages.cautions import Caution

_ONE_CLUSTER = Caution(
    "There is no standard error from one cluster. Draw at least 2 in every stratum."
)


def draw_probability(degrees: IntArray, remaining: int, size: int) -> float:
    """The probability that a village is in the next cluster, given the clusters before it.

    Either it is the main village, or one of its neighbours j is, and picks it:

        π = (1 + Σ min(1, (M − 1)/d_j)) / N

    N is the number of villages `remaining`, and M the `size` of a cluster. For each remaining
    neighbour j, `degrees` holds d_j, the number of remaining neighbours that j has.

    >>> draw_probability(np.array([2]), remaining=15, size=2)
    0.1
    """
    picked_by_neighbour = np.minimum(1, (size - 1) / degrees)
    return float((1 + picked_by_neighbour.sum()) / remaining)


def ordered_weight(probability: float, draw: int, draws: int) -> float:
    """The weight of a village taken in draw r of n, counted from 1: (1/π + n − r) / n.

    `ordered_total` is the mean of n estimates. The village counts 1/π times in that of its own
    draw, and once in each of the n − r later ones.

    >>> ordered_weight(0.1, draw=1, draws=2)
    5.5
    """
    return (1 / probability + draws - draw) / draws


def ordered_total(y: FloatArray, probability: FloatArray, draw: IntArray) -> Total:
    """Estimate a stratum's total, from each sampled village's y, π, and draw counted from 0.

    Each of the n draws gives an unbiased estimate of its own, and the total is their mean:

        t_r = Σ y over the earlier clusters + Σ y/π over cluster r

    The t_r are uncorrelated, so Σ (t_r − total)² / (n (n − 1)) is unbiased for the variance.

    >>> ordered_total(np.array([1.0, 3.0]), np.array([0.25, 0.5]), np.array([0, 1]))
    Total(value=5.5, variance=2.25, df=1, notes=())
    """
    cluster_sums = np.bincount(draw, y)
    earlier_sums = np.cumsum(cluster_sums) - cluster_sums
    estimates = earlier_sums + np.bincount(draw, y / probability)
    draws = len(estimates)
    if draws > 1:
        variance = float(estimates.var(ddof=1)) / draws
        return Total(float(estimates.mean()), variance, df=draws - 1)
    if (probability == 1).all():
        return Total(float(estimates[0]), variance=0.0, df=0)
    return Total(float(estimates[0]), variance=None, df=0, notes=(_ONE_CLUSTER,))
