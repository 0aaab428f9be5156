"""The local pivotal method (Grafström, Lundström and Schelin 2012)."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.curve import curve_order
from spatialsample.frame.nearest import two_nearest

_DECIDED = 1e-11
_THREADED = 20_000


def local_pivotal(
    rng: np.random.Generator, points: FloatArray, probability: FloatArray
) -> IntArray:
    """Neighbours compete for their summed probability, until each unit has 0 or 1.

    Every contest keeps each unit's expected probability, so the result has those exactly.
    """
    chosen = [np.flatnonzero(probability >= 1)]
    live = np.flatnonzero(probability < 1)
    # Trees are far quicker on points that are in spatial order.
    live = live[curve_order(points[live, :2])] if len(live) > _THREADED else live
    p, points = probability[live], points[live] - points[0]
    # A tremor far below any real distance settles ties and repeated points at random.
    points += rng.uniform(-1, 1, points.shape) * (np.ptp(points) if len(live) else 0) * 1e-9
    points += rng.uniform(-1e-6, 1e-6, points.shape)
    nearest = np.full(len(live), -1)
    while len(live) > 1:
        lost = np.flatnonzero(nearest < 0)
        found = two_nearest(points, points.take(lost, axis=0))
        nearest[lost] = np.where(found[:, 1] == lost, found[:, 0], found[:, 1])
        a = _contestants(rng, nearest)
        b = nearest[a]
        together = p[a] + p[b]
        high = np.minimum(together, 1)
        low = together - high
        wins = rng.random(len(a)) * (high - low) < p[a] - low
        p[a], p[b] = np.where(wins, high, low), np.where(wins, low, high)
        chosen.append(live[p > 1 - _DECIDED])
        stay = (p > _DECIDED) & (p <= 1 - _DECIDED)
        # A unit keeps its nearest neighbour for as long as that one is undecided.
        nearest = np.where(stay, np.cumsum(stay) - 1, -1)[nearest[stay]]
        live, p, points = live[stay], p[stay], points.compress(stay, axis=0)
    return np.sort(np.concatenate([*chosen, live[p > 0.5]]))


def _contestants(rng: np.random.Generator, nearest: IntArray) -> IntArray:
    """Units that meet their nearest neighbour in this round, with no unit in two contests."""
    units = np.arange(len(nearest))
    mutual = np.flatnonzero((nearest[nearest] == units) & (units < nearest))
    if 50 * len(mutual) >= len(nearest):
        return mutual
    # Where the gaps widen steadily along a line, few are mutual, and rounds would be endless.
    calls = rng.random(len(nearest)) < 0.5
    callers = np.flatnonzero(calls & ~calls[nearest])
    return callers[np.unique(nearest[callers], return_index=True)[1]]
