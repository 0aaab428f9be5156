"""The ordered estimator for clusters drawn one after another (Chawla 1974, chapter II)."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.estimator import Total


def draw_probability(degrees: IntArray, remaining: int, size: int) -> float:
    """Probability that a village is in the next cluster, given the clusters before it.

    It is the main village, or a neighbour j is and picks it: (1 + Σ min(1, (M − 1)/d_j)) / N_r.
    `degrees` holds d_j, the count of remaining neighbours, for each remaining neighbour j.

    >>> draw_probability(np.array([2]), remaining=15, size=2)
    0.1
    """
    return float((1 + np.minimum(1, (size - 1) / degrees).sum()) / remaining)


def ordered_weight(probability: float, draw: int, draws: int) -> float:
    """Weight of a village in draw r of n, counted from 1: (1/π + n − r) / n.

    It is expanded in its own draw, and counts as itself in each later one.

    >>> ordered_weight(0.1, draw=1, draws=2)
    5.5
    """
    return (1 / probability + draws - draw) / draws


def ordered_total(y: FloatArray, probability: FloatArray, draw: IntArray) -> Total:
    """The mean of t_r = Σ y over earlier clusters + Σ y/π over cluster r, with draws from 0.

    The t_r are uncorrelated, so Σ (t_r − total)² / (n (n − 1)) is unbiased for the variance.

    >>> ordered_total(np.array([1.0, 3.0]), np.array([0.25, 0.5]), np.array([0, 1]))
    Total(value=5.5, variance=2.25, df=1, notes=())
    """
    sums = np.bincount(draw, y)
    t = np.cumsum(sums) - sums + np.bincount(draw, y / probability)
    if len(t) > 1:
        return Total(float(t.mean()), float(t.var(ddof=1)) / len(t), len(t) - 1)
    if (probability == 1).all():
        return Total(float(t[0]), 0.0, 0)
    remedy = "There is no standard error from one cluster. Draw at least 2 in every stratum."
    return Total(float(t[0]), None, 0, (remedy,))
