"""Sharing out a sample among strata, in whole numbers."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

#: The least weight that a stratum is given, as a share of the largest weight.
_LEAST_WEIGHT = 1e-12
#: Enough halvings to pin the multiplier down to a float's last digit.
_BISECTIONS = 80
#: Shares are compared to this many decimals, so that rounding errors do not settle a tie.
_DECIMALS = 9
_ROUNDING = 1e-9


def apportion(total: int, weights: FloatArray, least: IntArray, most: IntArray) -> IntArray:
    """Split `total` into whole numbers, as nearly in proportion to `weights` as the bounds allow.

    Each stratum gets from `least` to `most`. Fractions are settled by Hamilton's method of the
    largest remainders, and a tie goes to the earlier stratum.

    >>> apportion(10, np.array([1.0, 30, 69]), np.array([2, 2, 2]), np.array([9, 9, 5]))
    array([2, 3, 5])
    """
    # A stratum with no weight takes a share only once all the others are full.
    largest_weight = weights.max() or 1
    weights = np.maximum(weights, largest_weight * _LEAST_WEIGHT)
    shares = _bounded_shares(total, weights, least, most)

    counts: IntArray = np.floor(shares + _ROUNDING).astype(np.int64)
    remainders = np.round(shares - counts, _DECIMALS)
    largest_remainder_first = np.argsort(-remainders, kind="stable")
    left_over = total - counts.sum()
    counts[largest_remainder_first[:left_over]] += 1
    return counts


def _bounded_shares(total: int, weights: FloatArray, least: IntArray, most: IntArray) -> FloatArray:
    """The weights times one multiplier, clipped to the bounds, such that they sum to `total`."""
    # At the low end no stratum earns even one unit, and at the high end all are full.
    low = 0.1 / weights.max()
    high = (most / weights).max()
    for _ in range(_BISECTIONS):
        # The geometric mean, since the ends may be many powers of ten apart.
        middle = (low * high) ** 0.5
        if np.clip(middle * weights, least, most).sum() < total:
            low = middle
        else:
            high = middle
    return np.asarray(np.clip(high * weights, least, most))
