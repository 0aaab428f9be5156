"""Sharing out a sample among strata."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray


def apportion(total: int, weights: FloatArray, least: IntArray, most: IntArray) -> IntArray:
    """Whole numbers between the bounds that sum to `total`, as near in proportion as they allow.

    >>> apportion(10, np.array([1.0, 30, 69]), np.array([2, 2, 2]), np.array([9, 9, 5]))
    array([2, 3, 5])
    """
    # A stratum with no weight takes a share only once all the others are full.
    weights = np.maximum(weights, (weights.max() or 1) * 1e-12)
    low, high = 0.1 / weights.max(), (most / weights).max()
    for _ in range(80):
        middle = (low * high) ** 0.5
        low, high = (
            (middle, high)
            if np.clip(middle * weights, least, most).sum() < total
            else (low, middle)
        )
    shares = np.clip(high * weights, least, most)
    counts: IntArray = np.floor(shares + 1e-9).astype(np.int64)
    largest = np.argsort(np.round(counts - shares, 9), kind="stable")
    counts[largest[: total - counts.sum()]] += 1
    return counts
