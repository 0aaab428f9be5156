"""How well a sample is spread in space, and approximate variances that give it credit for that.

A well-spread sample has no unbiased estimate of its variance. The estimates here compare each unit
with its neighbours, and not with the whole sample. In all of them, z is a unit's y/π.
"""

from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

#: The units in a local neighbourhood: one, and its three nearest.
_NEIGHBOURHOOD = 4
#: Distances that differ by less than this share are equal.
_TIE_TOLERANCE = 1e-9
#: Where all the nearest points found are tied, the next search looks for this many times as many.
_SEARCH_GROWTH = 8


def _kd_tree(points: FloatArray) -> Any:
    # Slow to load, and most estimates need none.
    from scipy.spatial import KDTree

    return KDTree(points)


def _ranks(first: int, last: int) -> list[int]:
    """Which neighbours to ask a k-d tree for, from 1 for the nearest.

    Given a list, and not a number, it returns a column for each even if there is only one.
    """
    return list(range(first, last + 1))


def voronoi_balance(points: FloatArray, probability: FloatArray, sample: IntArray) -> float:
    """Spatial balance (Stevens and Olsen 2004): 0 for a perfect spread, and more for a worse one.

    It is the mean of (v − 1)² over the sampled units, where v sums π over the frame's units that
    are nearest to that one. A unit that is equally near to several is shared among them. `points`
    and `probability` are for the whole frame, and `sample` has the rows that were drawn.

    >>> voronoi_balance(np.array([[0.0], [1], [2], [3]]), np.full(4, 0.5), np.array([0, 1]))
    0.25
    """
    sample_size = len(sample)
    tree = _kd_tree(points[sample])
    cell_sums = np.zeros(sample_size)
    unassigned = np.arange(len(points))
    search_size = 2
    while len(unassigned):
        ranks = _ranks(1, min(search_size, sample_size))
        distances, nearest = tree.query(points[unassigned], k=ranks, workers=-1)
        is_tied = distances <= distances[:, :1] * (1 + _TIE_TOLERANCE)
        # If even the furthest one found is tied, there may be more, and the unit must wait.
        has_all_ties = ~is_tied[:, -1] | (search_size >= sample_size)

        share_per_tie = has_all_ties * probability[unassigned] / is_tied.sum(axis=1)
        shares = is_tied * share_per_tie[:, None]
        cell_sums += np.bincount(nearest.ravel(), shares.ravel(), minlength=sample_size)
        unassigned = unassigned[~has_all_ties]
        search_size *= _SEARCH_GROWTH
    return float(np.mean((cell_sums - 1) ** 2))


def local_mean_variance(z: FloatArray, probability: FloatArray, points: FloatArray) -> float:
    """The local-mean variance of Σ z, after Grafström and Schelin (2014).

        Σ (1 − π) · k/(k − 1) · (z − z̄)²

    z̄ is the mean of z over k = 4 sampled units: this one and its nearest. With no pattern in space,
    this is the variance of simple random sampling.
    """
    k = min(_NEIGHBOURHOOD, len(z))
    _, neighbourhoods = _kd_tree(points).query(points, k=_ranks(1, k))
    # Among repeated points a unit may not be first in its own list, or may be missing from it.
    lacks_itself = (neighbourhoods != np.arange(len(z))[:, None]).all(axis=1)
    neighbourhoods[lacks_itself, 0] = np.flatnonzero(lacks_itself)

    deviations = z - z[neighbourhoods].mean(axis=1)
    return float((1 - probability) @ deviations**2 * k / (k - 1))


def neighbour_variance(z: FloatArray, probability: FloatArray, points: FloatArray) -> float:
    """The variance of Σ z from differences between neighbours, for points that are all distinct.

        Σ (1 − π) · ½ · the mean of (z − z′)² over the 3 nearest sampled points z′

    It is `difference_variance` for scattered points. A steady trend cancels out of a local mean,
    but not out of these differences.
    """
    # The nearest point of all is the point itself.
    ranks = _ranks(2, min(_NEIGHBOURHOOD, len(z)))
    _, neighbours = _kd_tree(points).query(points, k=ranks)
    mean_squares = np.mean((z[:, None] - z[neighbours]) ** 2, axis=1)
    return float((1 - probability) @ mean_squares / 2)


def difference_variance(z: FloatArray, fraction: float) -> float:
    """The variance of Σ z in a systematic sample, from successive differences (Wolter 2007).

        n (1 − f) s²

    n is the sample size and f the sampling `fraction`. s² is half the mean square of the
    differences between neighbours in `z`, along every axis if it is a lattice.

    >>> difference_variance(np.array([1.0, 3.0, 5.0]), fraction=0.5)
    3.0
    """
    differences = np.concatenate([np.diff(z, axis=axis).ravel() for axis in range(z.ndim)])
    return float(z.size * (1 - fraction) * np.mean(differences**2) / 2)
