"""Ways to cut a population into strata. None depends on the order of its units.

Each `by_` function takes `values`, with a row for each unit and a column for each variable, and
the number of strata k. It returns a `Rule`, which may give fewer than k if the values are few.
"""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.cluster import vq

from spatialsample._arrays import FloatArray, IntArray

#: Takes rows of values, and gives the stratum of each, numbered from 0.
Rule = Callable[[FloatArray], IntArray]

#: The histogram of the cumulative root rule aims at so many units in a bin, up to so many bins.
_UNITS_PER_BIN = 10
_MOST_BINS = 200

#: k-means is run from so many random starts, for so many iterations, on at most so many units.
_KMEANS_STARTS = 8
_KMEANS_ITERATIONS = 40
_MOST_FITTED = 50_000


def by_quantiles(values: FloatArray, k: int) -> Rule:
    """Strata of one variable with equal numbers of units, as far as ties allow.

    >>> values = np.arange(6.0)[:, None]
    >>> stratum_of = by_quantiles(values, 3)
    >>> stratum_of(values)
    array([0, 0, 1, 1, 2, 2])
    """
    limits = np.quantile(values, np.arange(1, k) / k, method="inverted_cdf")
    return _rule_from_limits(limits, values)


def by_cumulative_root(values: FloatArray, k: int) -> Rule:
    """Strata of one variable by the cumulative √f rule of Dalenius and Hodges (1959).

    With f the count in each bin of a histogram, the limits cut the running sum of √f into k equal
    steps. That nearly minimises the variance under Neyman's allocation.
    """
    bin_count = min(_MOST_BINS, max(len(values) // _UNITS_PER_BIN, 2 * k))
    frequencies, bin_edges = np.histogram(values, bin_count)
    cumulative_root = np.cumsum(np.sqrt(frequencies))
    targets = cumulative_root[-1] * np.arange(1, k) / k
    # Each limit is the upper edge of the bin that comes nearest to its target, but never the last.
    nearest_bin = abs(cumulative_root[:-1, None] - targets).argmin(axis=0)
    return _rule_from_limits(bin_edges[nearest_bin + 1], values)


def _rule_from_limits(limits: FloatArray, values: FloatArray) -> Rule:
    """The rule for strata with these upper limits, less any that would leave a stratum empty."""
    # Move each limit down to a value that occurs, so that limits with nothing between them merge.
    distinct_values = np.unique(values)
    last_within_limit = np.searchsorted(distinct_values, limits, side="right") - 1
    upper_limits = np.unique(distinct_values[last_within_limit.clip(0)])
    upper_limits = upper_limits[upper_limits < values.max()]

    def stratum_of(rows: FloatArray) -> IntArray:
        return np.searchsorted(upper_limits, rows[:, 0])

    return stratum_of


def by_kmeans(values: FloatArray, k: int) -> Rule:
    """Strata of one or more variables by k-means, numbered in rising order of the first variable.

    The variables are standardised, so that each counts as much whatever its unit.
    """
    # Sorting makes the result independent of the order of the units.
    values = values[np.lexsort(values.T)]
    means = values.mean(axis=0)
    varies = np.ptp(values, axis=0) > 0
    scales = np.where(varies, values.std(axis=0), 1)
    stride = len(values) // _MOST_FITTED + 1
    centres = _kmeans_centres((values[::stride] - means) / scales, k)

    def stratum_of(rows: FloatArray) -> IntArray:
        nearest_centre, _ = vq.vq((rows - means) / scales, centres)
        return np.asarray(nearest_centre, dtype=np.int64)

    return stratum_of


def _kmeans_centres(points: FloatArray, k: int) -> FloatArray:
    """Up to k centres, sorted: the best of several runs of k-means++, from a fixed seed."""

    def sum_of_squares(centres: FloatArray) -> float:
        _, distances = vq.vq(points, centres)
        return float((distances**2).sum())

    k = min(k, len(np.unique(points, axis=0)))
    rng = np.random.default_rng(0)
    runs = []
    # scipy warns of a centre that is left with no points. Those are dropped below.
    with warnings.catch_warnings(action="ignore"):
        for _ in range(_KMEANS_STARTS):
            centres, _labels = vq.kmeans2(points, k, _KMEANS_ITERATIONS, minit="++", seed=rng)
            runs.append(centres)
    best = min(runs, key=sum_of_squares)

    nearest_centre, _distances = vq.vq(points, best)
    used = best[np.unique(nearest_centre)]
    # lexsort sorts by its last key first.
    return np.asarray(used[np.lexsort(used.T[::-1])])


def territories(points: FloatArray, loads: FloatArray, parts: int) -> IntArray:
    """Divide points into compact parts with about equal `loads`, and give each point's part from 0.

    The points are cut in two across their longest axis, and then each side is, and so on.
    """
    part = np.zeros(len(points), dtype=np.int64)
    if parts == 1:
        return part
    first_parts = parts // 2
    second_parts = parts - first_parts

    # Cut where the first side's load is nearest to its share, but leave a point for every part.
    order = _order_along_longest_axis(points)
    first_load = loads.sum() * first_parts / parts
    best_count = np.abs(np.cumsum(loads[order]) - first_load).argmin() + 1
    first_count = int(np.clip(best_count, first_parts, len(points) - second_parts))

    first = order[:first_count]
    second = order[first_count:]
    part[first] = territories(points[first], loads[first], first_parts)
    part[second] = first_parts + territories(points[second], loads[second], second_parts)
    return part


def _order_along_longest_axis(points: FloatArray) -> IntArray:
    """The order of the points along their first principal component."""
    centred = points - points.mean(axis=0)
    _, eigenvectors = np.linalg.eigh(centred.T @ centred)
    axis = eigenvectors[:, -1]
    # An eigenvector's sign is arbitrary, and may differ from one machine to another.
    direction = -1 if axis.sum() < 0 else 1
    return np.argsort(centred @ (axis * direction), kind="stable")
