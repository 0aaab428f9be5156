"""Formulas for confidence intervals, and the skewness that says how far to trust the usual one."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.layout import Layout

#: The lower and the upper end. A plain tuple, since users receive it.
Interval = tuple[float, float]

#: Cochran's (1977) rule: Student's t is unsafe for an estimator that is more skewed than this.
SKEWED = 0.2

#: Squared deviations that sum to less than this share of Σ z² are only rounding.
_ROUNDING_IN_SQUARES = 1e-18
#: Hall's formula divides by the skewness. Below this, Student's interval is the same, and safer.
_NEGLIGIBLE_SKEWNESS = 1e-6
#: A number of cases this close to none, or to all, counts as exactly that.
_ROUNDING_IN_CASES = 1e-9


def skewness(
    cluster_totals: FloatArray, layout: Layout, clusters: IntArray | slice = slice(None)
) -> float:
    """Estimate the skewness of an estimated total, from all clusters or only from `clusters`.

        g = Σ d³ / (Σ d²)^1.5

    d is a cluster's weighted total less the mean of those in its stratum. Clusters that were taken
    for certain add no error, and are left out. For a simple random sample of n, g is the sample's
    skewness ÷ √n, which is what Hall's (1992) interval needs.
    """
    deviations = deviations_in_strata(cluster_totals[clusters], layout, clusters)
    if not deviations.any():
        return 0.0
    sum_of_squares = float(deviations @ deviations)
    sum_of_cubes = float((deviations * deviations) @ deviations)
    return float(sum_of_cubes / sum_of_squares**1.5)


def deviations_in_strata(
    totals: FloatArray, layout: Layout, clusters: IntArray | slice
) -> FloatArray:
    """For those of the `clusters` that were drawn by chance: the total, less its stratum's mean.

    `totals` has an entry for each of the `clusters`. Deviations that are only rounding are 0.
    """
    is_drawn = layout.probability[clusters] < 1
    drawn_totals = totals[is_drawn]
    stratum = layout.stratum[clusters][is_drawn]
    # Numbering from the lowest stratum present keeps the work for one stratum of many small.
    stratum = stratum - stratum.min(initial=len(layout.labels))

    stratum_means = np.bincount(stratum, drawn_totals) / np.bincount(stratum).clip(1)
    deviations: FloatArray = drawn_totals - stratum_means[stratum]
    if deviations @ deviations > _ROUNDING_IN_SQUARES * (totals @ totals):
        return deviations
    return np.zeros(len(deviations))


def weighted_skewness(values: FloatArray, weights: FloatArray) -> float:
    """The skewness of a whole population, in which each value counts by its weight.

    >>> round(weighted_skewness(np.array([0.0, 1.0]), np.array([9.0, 1.0])), 2)
    2.67
    """
    shares = weights / weights.sum()
    deviations = values - shares @ values
    variance = shares @ deviations**2
    if variance <= _ROUNDING_IN_SQUARES * (shares @ values**2):
        return 0.0
    return float(shares @ deviations**3 / variance**1.5)


@lru_cache(maxsize=1024)
def critical_t(df: float, level: float) -> float:
    """The quantile of Student's t for a two-sided interval, with `df` degrees of freedom.

    >>> round(critical_t(30, level=0.95), 3)
    2.042
    """
    # Slow to load, and only commands that estimate need it.
    from scipy.special import stdtrit

    return float(stdtrit(df, (1 + level) / 2))


def student(value: float, error: float, df: float, level: float, g: float = 0) -> Interval:
    """Student's interval around an estimate whose standard error is `error`.

    With t the critical value, the ends are value ∓ error · t. Given the estimate's skewness g,
    they are those of Hall (1992), which reach further on the side of the long tail:

        value − error · h(±t)        h(x) = (3/g) · (∛(1 + g (x − g/6)) − 1)

    >>> np.round([student(10, 2, df=30, level=0.95), student(10, 2, 30, 0.95, g=0.3)], 2)
    array([[ 5.92, 14.08],
           [ 6.62, 15.61]])
    """
    t = critical_t(max(df, 1), level)
    multipliers = np.array([t, -t])
    if abs(g) > _NEGLIGIBLE_SKEWNESS:
        multipliers = 3 / g * (np.cbrt(1 + g * (multipliers - g / 6)) - 1)
    low, high = value - error * multipliers
    return float(low), float(high)


def normal(value: float, error: float | None, level: float) -> Interval | None:
    """The estimate ± z standard errors, with nothing cut off. None if the `error` is.

    >>> np.round(normal(10, 1, level=0.95), 2)
    array([ 8.04, 11.96])
    """
    if error is None:
        return None
    margin = critical_z(level) * error
    return value - margin, value + margin


def critical_z(level: float) -> float:
    """The quantile of the normal distribution for a two-sided interval."""
    return NormalDist().inv_cdf((1 + level) / 2)


def spanning(first: Interval, second: Interval) -> Interval:
    """The shortest interval that holds both.

    >>> spanning((1, 4), (2, 6))
    (1, 6)
    """
    return min(*first, *second), max(*first, *second)


def of_difference(
    first: float, first_ends: Interval, second: float, second_ends: Interval, correlation: float
) -> Interval:
    """The interval of `first` − `second`, from the intervals of the two (Newcombe 1998).

    The difference is lowest when the first is a below its estimate and the second b above its
    own. It then falls by √(a² + b² − 2 r a b), with r the `correlation` of the two estimates. The
    upper end is found in the same way.

    >>> of_difference(10, (7, 15), 4, (-8, 8), correlation=0)
    (1.0, 19.0)
    """

    def joined(a: float, b: float) -> float:
        a = max(a, 0)
        b = max(b, 0)
        return math.sqrt(max(a * a + b * b - 2 * correlation * a * b, 0))

    first_low, first_high = first_ends
    second_low, second_high = second_ends
    below = joined(first - first_low, second_high - second)
    above = joined(first_high - first, second - second_low)
    return first - second - below, first - second + above


def no_lower_than(interval: Interval, floor: float) -> Interval:
    """Cut an interval off at `floor`, the least that the true value can be.

    An interval that lies wholly below the floor is moved up to it, and keeps half its width.

    >>> no_lower_than((-4, 10), floor=3), no_lower_than((-4, 2), floor=3)
    ((3, 10), (3, 6.0))
    """
    low, high = interval
    if high > floor:
        return max(low, floor), high
    return max(low, floor), floor + (high - low) / 2


def on_logit_scale(share: float, error: float, df: int, level: float) -> Interval:
    """An interval for a proportion that stays between 0 and 1, as R's `svyciprop` gives.

    For a proportion p it is Student's interval around log(p / (1 − p)), whose standard error is
    error / (p (1 − p)), with its ends turned back into proportions.
    """
    logit = math.log(share / (1 - share))
    logit_error = error / (share * (1 - share))
    logit_ends = student(logit, logit_error, df, level)
    # This is 1 / (1 + exp(−x)), in a form that cannot overflow.
    low, high = np.exp(-np.logaddexp(0, np.negative(logit_ends)))
    return float(low), float(high)


def binomial(share: float, trials: int, level: float) -> Interval:
    """The exact interval of Clopper and Pearson (1934), for a proportion seen in `trials`.

    With k cases in n trials, its ends are quantiles of Beta(k, n − k + 1) and Beta(k + 1, n − k).

    >>> np.round(binomial(1, trials=15, level=0.95), 3)
    array([0.782, 1.   ])
    """
    from scipy.special import betaincinv

    cases = min(max(share, 0), 1) * trials
    tail = (1 - level) / 2
    low = 0.0
    if cases > _ROUNDING_IN_CASES:
        low = float(betaincinv(cases, trials - cases + 1, tail))
    high = 1.0
    if cases < trials - _ROUNDING_IN_CASES:
        high = float(betaincinv(cases + 1, trials - cases, 1 - tail))
    return low, high
