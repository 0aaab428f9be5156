"""How well a sample is spread, and the approximate variances that credit it for that."""

from typing import Any

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

_NEIGHBOURHOOD, _TIES = 4, 8


def _tree(points: FloatArray) -> Any:
    # Slow to load, and most estimates need none.
    from scipy.spatial import KDTree

    return KDTree(points)


def voronoi_balance(points: FloatArray, probability: FloatArray, sample: IntArray) -> float:
    """The mean of (v − 1)², where v sums π over the units nearest to a sampled one.

    A unit that is as near to several is shared among them (Stevens and Olsen 2004).

    >>> voronoi_balance(np.array([[0.0], [1], [2], [3]]), np.full(4, 0.5), np.array([0, 1]))
    0.25
    """
    tree, sums = _tree(points[sample]), np.zeros(len(sample))
    rest, most = np.arange(len(points)), 2
    while len(rest):
        distance, nearest = map(
            np.asarray,
            tree.query(points[rest], k=[*range(1, min(most, len(sample)) + 1)], workers=-1),
        )
        tied = distance <= distance[:, :1] * (1 + 1e-9)
        settled = ~tied[:, -1] | (most >= len(sample))
        shares = tied * (settled * probability[rest] / tied.sum(axis=1))[:, None]
        sums += np.bincount(nearest.ravel(), shares.ravel(), len(sample))
        rest, most = rest[~settled], most * _TIES
    return float(np.mean((sums - 1) ** 2))


def local_mean_variance(z: FloatArray, probability: FloatArray, points: FloatArray) -> float:
    """Σ (1 − π) · k/(k − 1) · (z − the mean of z over the unit and its k − 1 nearest)², k = 4.

    z is y/π. With no pattern in space this is the variance of simple random sampling.
    """
    k = min(_NEIGHBOURHOOD, len(z))
    nearest = np.asarray(_tree(points).query(points, k=[*range(1, k + 1)])[1])
    # Among repeated points a unit may be missing from its own list, or not be first in it.
    absent = (nearest != np.arange(len(z))[:, None]).all(axis=1)
    nearest[absent, 0] = np.flatnonzero(absent)
    return float((1 - probability) @ (z - z[nearest].mean(axis=1)) ** 2 * k / (k - 1))


def neighbour_variance(z: FloatArray, probability: FloatArray, points: FloatArray) -> float:
    """Σ (1 − π) · half the mean square of z's differences from its 3 nearest, for distinct points.

    A steady trend cancels out of a local mean, and not out of these.
    """
    nearest = _tree(points).query(points, k=[*range(2, min(_NEIGHBOURHOOD, len(z)) + 1)])[1]
    return float((1 - probability) @ np.mean((z[:, None] - z[nearest]) ** 2, axis=1) / 2)


def difference_variance(z: FloatArray, fraction: float) -> float:
    """n (1 − f) s², with s² half the mean square of the steps between neighbours along any axis.

    >>> difference_variance(np.array([1.0, 3.0, 5.0]), fraction=0.5)
    3.0
    """
    steps = np.concatenate([np.diff(z, axis=axis).ravel() for axis in range(z.ndim)])
    return float(z.size * (1 - fraction) * np.mean(steps**2) / 2)
