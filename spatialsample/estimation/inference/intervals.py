"""Confidence intervals."""

import math
from functools import cache

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.layout import Layout

Interval = tuple[float, float]


def skewness(z: FloatArray, layout: Layout, among: IntArray | slice = slice(None)) -> float:
    """That of a total: Σ d³ / (Σ d²)^1.5, with d a drawn cluster's gap from its stratum's mean.

    For a simple random sample, it is the sample's skewness ÷ √n. `among` are the clusters of it.
    """
    z, drawn = z[among], layout.probability[among] < 1
    stratum = layout.stratum[among][drawn]
    stratum = stratum - stratum.min(initial=len(layout.labels))
    gaps = z[drawn] - (np.bincount(stratum, z[drawn]) / np.bincount(stratum).clip(1))[stratum]
    spread = float(gaps @ gaps)
    return float((gaps * gaps) @ gaps) / spread**1.5 if spread > 1e-18 * (z @ z) else 0.0


@cache
def critical_t(df: int, level: float) -> float:
    """Student's, for an interval. Loading scipy for it would take a sixth of a whole command.

    With t = √df tan θ, the level is in proportion to the integral of cos^(df − 1) from 0 to θ.
    That is concave, so Newton's steps from 0 rise to it.
    """
    nodes, weights = _gauss_legendre()
    half, angle = df / 2, 0.0
    # Γ(h) / Γ(h + ½), by its series where the two logarithms would cancel.
    series = (1 + 1 / (8 * half) + 1 / (128 * half**2) - 5 / (1024 * half**3)) / half**0.5
    ratio = series if df > 500 else math.exp(math.lgamma(half) - math.lgamma(half + 0.5))
    for _ in range(100):
        powers = np.exp(
            (half - 0.5) * np.log1p(-(np.sin(angle / 2 * np.append(nodes + 1, 2)) ** 2))
        )
        reached = angle / 2 * float(weights @ powers[:-1])
        angle += (step := (level * ratio * math.sqrt(math.pi) / 2 - reached) / powers[-1])
        if step <= 1e-14 * angle:
            break
    return math.sqrt(df) * math.tan(angle)


@cache
def _gauss_legendre() -> tuple[FloatArray, FloatArray]:
    return np.polynomial.legendre.leggauss(32)


def student(value: float, error: float, df: int, level: float, g: float = 0) -> Interval:
    """Student's interval; or for a skewness g, Hall's (1992) transformation of it.

    >>> np.round([student(10, 2, df=30, level=0.95), student(10, 2, 30, 0.95, g=0.3)], 2)
    array([[ 5.92, 14.08],
           [ 6.62, 15.61]])
    """
    ends = np.array([1, -1]) * critical_t(max(df, 1), level)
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
    ends = student(math.log(share / (1 - share)), error / (share * (1 - share)), df, level)
    low, high = np.exp(-np.logaddexp(0, np.negative(ends)))
    return float(low), float(high)


def binomial(share: float, trials: int, level: float) -> Interval:
    """Clopper and Pearson's exact interval.

    >>> np.round(binomial(1, trials=15, level=0.95), 3)
    array([0.782, 1.   ])
    """
    from scipy.special import betaincinv

    cases, tail = min(max(share, 0), 1) * trials, (1 - level) / 2
    return (
        float(betaincinv(cases, trials - cases + 1, tail)) if cases > 1e-9 else 0.0,
        float(betaincinv(cases + 1, trials - cases, 1 - tail)) if cases < trials - 1e-9 else 1.0,
    )
