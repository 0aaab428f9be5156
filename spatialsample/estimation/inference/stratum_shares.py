"""An interval for a share that allows for what each stratum's sample may have missed.

A stratum whose sample shows no case adds nothing to the textbook's variance, though one case there
might double the estimate. So each stratum gets an interval of its own, and those are joined.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.inference.intervals import Interval

#: A share this close to 0 or to 1 counts as exactly that.
ROUNDING_IN_SHARE = 1e-12


@dataclass(frozen=True, eq=False)
class StratumShares:
    """How common a case is in the strata of a domain. Each array has an entry for each stratum."""

    #: Its number in the `Layout`.
    stratum: IntArray
    #: The estimated size of the domain in it.
    size: FloatArray
    #: The share of that which is cases.
    share: FloatArray
    #: Kish's effective number of the domain's sampled units in it.
    units: FloatArray
    #: The number of clusters that those are in.
    clusters: FloatArray
    #: The finite population correction, which is 0 if it was observed in full.
    unsampled: FloatArray

    @classmethod
    def of(cls, estimator: Estimator, y: FloatArray, x: FloatArray, inside: BoolArray) -> Self:
        """Tally the units `inside`. x is a unit's size, and y is that too for a case, or else 0."""
        layout = estimator.layout
        used = inside & layout.counted & np.isfinite(y + x) & (layout.weight * x > 0)
        stratum, stratum_of_unit = np.unique(layout.unit_stratum[used], return_inverse=True)
        weights = layout.weight[used]
        sizes = weights * x[used]
        if estimator.density:
            # A point's weight is an area, so only its probability tells how much was sampled.
            sampled = layout.probability[layout.cluster[used]]
        else:
            sampled = np.minimum(1 / weights, 1)

        size = np.bincount(stratum_of_unit, sizes).astype(float)
        _, first_of_cluster = np.unique(layout.cluster[used], return_index=True)
        return cls(
            stratum=stratum,
            size=size,
            share=np.clip(np.bincount(stratum_of_unit, weights * y[used]) / size, 0, 1),
            units=size**2 / np.bincount(stratum_of_unit, sizes**2),
            clusters=np.bincount(stratum_of_unit[first_of_cluster]).astype(float),
            unsampled=np.bincount(stratum_of_unit, sizes * (1 - sampled)) / size,
        )

    @property
    def cases(self) -> float:
        """The estimated total of the cases."""
        return float(self.size @ self.share)

    @property
    def one_more_case(self) -> FloatArray:
        """How far the total would move if a stratum that showed no case had shown one. Else 0."""
        may_hide_cases = (self.share < ROUNDING_IN_SHARE) & (self.unsampled > ROUNDING_IN_SHARE)
        return np.where(may_hide_cases, self.size / self.units, 0)

    def design_effect(self, error_of_share: float) -> float:
        """The share's variance, over that from simple random samples of the strata.

        It is infinite if no stratum shows any variation to go by.
        """
        spreads = self.size**2 * self.unsampled * self.share * (1 - self.share)
        simple_variance = (spreads / np.maximum(self.units - 1, 1)).sum() / self.size.sum() ** 2
        if simple_variance < ROUNDING_IN_SHARE**2 or not error_of_share:
            return math.inf
        return float(error_of_share**2 / simple_variance)

    def interval_of_cases(self, level: float, design_effect: float) -> Interval:
        """The interval of the total of the cases, by the method of Zou and Donner (2008).

            from  Σ N p − √Σ N² (p − l)²  to  Σ N p + √Σ N² (u − p)²

        N is a stratum's size, p its share, and l and u the Jeffreys limits of that. Its trials are
        its units ÷ the design effect. A stratum with no variation can show no design effect of its
        own, so it gets no more trials than its units, and no fewer than its clusters.
        """
        trials = np.maximum(self.units / design_effect, np.minimum(self.clusters, self.units))
        varies = (self.share > ROUNDING_IN_SHARE) & (self.share < 1 - ROUNDING_IN_SHARE)
        trials = np.where(varies, trials, np.minimum(trials, self.units))
        low, high = jeffreys(self.share, trials, level)
        scale = self.size * np.sqrt(self.unsampled)
        below = float(np.linalg.norm(scale * (self.share - low)))
        above = float(np.linalg.norm(scale * (high - self.share)))
        return self.cases - below, self.cases + above


@dataclass(frozen=True, eq=False)
class ShareByStratum:
    """What the strata show of a share."""

    cases: StratumShares
    #: Where the domain is itself a finding, as a class on the ground is: its members that are no
    #: cases, among all the units that might have been such.
    others: StratumShares | None = None

    def interval(self, share: float, error: float, level: float) -> Interval:
        """The interval around the estimated `share`, whose standard error is `error`."""
        if self.others is None:
            design_effect = self.cases.design_effect(error)
            low, high = self.cases.interval_of_cases(level, design_effect)
            size = float(self.cases.size.sum())
            below = (self.cases.cases - low) / size
            above = (high - self.cases.cases) / size
        else:
            below, above = _reach_of_odds(self.cases, self.others, level)
        return max(share - below, 0.0), min(share + above, 1.0)


def jeffreys(share: FloatArray, trials: FloatArray, level: float) -> tuple[FloatArray, FloatArray]:
    """The lower and the upper Jeffreys limits of some proportions (Brown, Cai and DasGupta 2001).

    With k cases in n trials they are quantiles of Beta(k + ½, n − k + ½), but 0 for no case and 1
    for nothing else.

    >>> np.round(jeffreys(np.array([0.0, 0.1]), np.array([50.0, 50]), level=0.95), 3)
    array([[0.   , 0.039],
           [0.049, 0.205]])
    """
    # Slow to load, and only commands that estimate need it.
    from scipy.special import betaincinv

    cases = share * trials
    tail = (1 - level) / 2
    low = betaincinv(cases + 0.5, trials - cases + 0.5, tail)
    high = betaincinv(cases + 0.5, trials - cases + 0.5, 1 - tail)
    return np.minimum(low, share), np.maximum(high, share)


def _reach_of_odds(
    cases: StratumShares, others: StratumShares, level: float
) -> tuple[float, float]:
    """How far below and above A / (A + B) its interval reaches, for two independent totals.

    Each total is moved to an end of its own interval in turn, and the two moves of the share are
    joined in quadrature. No design effect is known for either, so only clusters count as trials.
    """
    a = cases.cases
    b = others.cases
    if a + b <= 0:
        # Only negative weights from calibration can do this.
        return 1.0, 1.0
    a_low, a_high = cases.interval_of_cases(level, math.inf)
    b_low, b_high = others.interval_of_cases(level, math.inf)

    def move(new_a: float, new_b: float) -> float:
        return new_a / (new_a + new_b) - a / (a + b) if new_a + new_b > 0 else 0.0

    below = math.hypot(move(a_low, b), move(a, b_high))
    above = math.hypot(move(a_high, b), move(a, b_low))
    return below, above
