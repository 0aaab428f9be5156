"""Confidence intervals."""

import numpy as np
from scipy.special import betaincinv, expit, logit, stdtrit

from spatialsample._arrays import FloatArray
from spatialsample.estimation.layout import Layout

Interval = tuple[float, float]


def skewness(z: FloatArray, layout: Layout) -> float:
    """That of a total: Σ d³ / (Σ d²)^1.5, with d a drawn cluster's gap from its stratum's mean.

    For a simple random sample, it is the sample's skewness ÷ √n.
    """
    drawn = layout.probability < 1
    stratum = layout.stratum[drawn]
    gaps = z[drawn] - (np.bincount(stratum, z[drawn]) / np.bincount(stratum).clip(1))[stratum]
    spread = float(gaps @ gaps)
    return float((gaps**3).sum()) / spread**1.5 if spread > 1e-18 * (z @ z) else 0.0


def student(value: float, error: float, df: int, level: float, g: float = 0) -> Interval:
    """Student's interval; or for a skewness g, Hall's (1992) transformation of it.

    >>> np.round([student(10, 2, df=30, level=0.95), student(10, 2, 30, 0.95, g=0.3)], 2)
    array([[ 5.92, 14.08],
           [ 6.62, 15.61]])
    """
    ends = np.array([1, -1]) * stdtrit(max(df, 1), (1 + level) / 2)
    if abs(g) > 1e-6:
        ends = 3 / g * (np.cbrt(1 + g * (ends - g / 6)) - 1)
    low, high = value - error * ends
    return float(low), float(high)


def no_lower_than(interval: Interval, floor: float) -> Interval:
    """Cut off at a known least value. One that lies wholly below that keeps half its width.

    >>> no_lower_than((-4, 10), floor=3), no_lower_than((-4, 2), floor=3)
    ((3, 10), (3, 6.0))
    """
    low, high = interval
    return max(low, floor), high if high > floor else floor + (high - low) / 2


def on_logit_scale(share: float, error: float, df: int, level: float) -> Interval:
    """An interval for a proportion that stays between 0 and 1."""
    low, high = expit(student(logit(share), error / (share * (1 - share)), df, level))
    return float(low), float(high)


def binomial(share: float, trials: int, level: float) -> Interval:
    """Clopper and Pearson's exact interval.

    >>> np.round(binomial(1, trials=15, level=0.95), 3)
    array([0.782, 1.   ])
    """
    cases, tail = min(max(share, 0), 1) * trials, (1 - level) / 2
    return (
        float(betaincinv(cases, trials - cases + 1, tail)) if cases > 1e-9 else 0.0,
        float(betaincinv(cases + 1, trials - cases, 1 - tail)) if cases < trials - 1e-9 else 1.0,
    )
