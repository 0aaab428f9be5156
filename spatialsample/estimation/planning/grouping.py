"""Ways to cut a population into strata. None depends on the order of its units."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.cluster import vq

from spatialsample._arrays import FloatArray, IntArray

#: From rows of values to their strata, from 0.
Rule = Callable[[FloatArray], IntArray]

_BINS, _STARTS, _MOST_FITTED = 200, 8, 50_000


def by_quantiles(values: FloatArray, k: int) -> Rule:
    """Equal counts, as far as ties allow.

    >>> by_quantiles(np.arange(6.0)[:, None], 3)(np.arange(6.0)[:, None])
    array([0, 0, 1, 1, 2, 2])
    """
    return _at(np.quantile(values, np.arange(1, k) / k, method="inverted_cdf"), values)


def by_cumulative_root(values: FloatArray, k: int) -> Rule:
    """Dalenius and Hodges' rule: equal steps in the cumulative square root of the frequency."""
    counts, edges = np.histogram(values, min(_BINS, max(len(values) // 10, 2 * k)))
    rising = np.cumsum(np.sqrt(counts))
    nearest = abs(rising[:-1, None] - rising[-1] * np.arange(1, k) / k).argmin(axis=0)
    return _at(edges[nearest + 1], values)


def _at(limits: FloatArray, values: FloatArray) -> Rule:
    """Each limit is the top of a stratum. One that would leave a stratum empty is dropped."""
    tops = np.unique(values)
    tops = np.unique(tops[(np.searchsorted(tops, limits, side="right") - 1).clip(0)])
    tops = tops[tops < values.max()]
    return lambda rows: np.searchsorted(tops, rows[:, 0])


def by_kmeans(values: FloatArray, k: int) -> Rule:
    """On columns of equal spread, with the strata in the order of the first."""
    values = values[np.lexsort(values.T)]
    middle, spread = (
        values.mean(axis=0),
        np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1),
    )
    points = (values[:: len(values) // _MOST_FITTED + 1] - middle) / spread
    k, rng = min(k, len(np.unique(points, axis=0))), np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore"):
        tries = [vq.kmeans2(points, k, 40, minit="++", seed=rng)[0] for _ in range(_STARTS)]
    centres = min(tries, key=lambda centres: (vq.vq(points, centres)[1] ** 2).sum())
    centres = centres[np.unique(vq.vq(points, centres)[0])]
    centres = centres[np.lexsort(centres.T[::-1])]
    return lambda rows: vq.vq((rows - middle) / spread, centres)[0].astype(np.int64)


def territories(points: FloatArray, loads: FloatArray, parts: int) -> IntArray:
    """A part, from 0, for each point: the load is split across its longest axis, repeatedly."""
    part = np.zeros(len(points), dtype=np.int64)
    if parts == 1:
        return part
    centred, first = points - points.mean(axis=0), parts // 2
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    order = np.argsort(centred @ (axis * np.sign(axis.sum() or 1)), kind="stable")
    gaps = np.abs(np.cumsum(loads[order]) - loads.sum() * first / parts)
    cut = int(np.clip(gaps.argmin() + 1, first, len(points) - (parts - first)))
    for own, share, offset in ((order[:cut], first, 0), (order[cut:], parts - first, first)):
        part[own] = offset + territories(points[own], loads[own], share)
    return part
