"""Quantiles, with the intervals of Woodruff (1952).

A quantile is read off the estimated distribution function. Its interval is that of a share, read
back through the same function.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.estimation.inference.intervals import Interval


class QuantileInterval(NamedTuple):
    #: None if negative weights from calibration put the ends in the wrong order.
    ends: Interval | None
    #: Whether it would have gone past the least or the greatest value of the sample.
    is_cut_short: bool


@dataclass(frozen=True, eq=False)
class Distribution:
    """The values of some respondents, and how much of the population each stands for."""

    values: FloatArray
    weights: FloatArray

    def quantile(self, share: float) -> float:
        """The least value at which the distribution function reaches that share.

        >>> Distribution(np.array([4.0, 1, 3, 2]), np.ones(4)).quantile(0.5)
        2.0
        """
        distinct, which = np.unique(self.values, return_inverse=True)
        cumulative = np.cumsum(np.bincount(which, self.weights))
        reached = cumulative >= (share - 1e-12) * self.weights.sum()
        return float(distinct[reached.argmax()] if reached.any() else distinct[-1])

    def between(self, shares: Interval) -> QuantileInterval:
        """The quantiles at the two ends of an interval of shares."""
        low_share, high_share = shares
        low = self.quantile(low_share)
        high = self.quantile(high_share)
        ends = (low, high) if low <= high else None
        return QuantileInterval(ends, is_cut_short=low_share < 0 or high_share > 1)
