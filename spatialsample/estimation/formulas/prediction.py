"""Predicting units that could not be reached, by Royall's model.

Values have a common mean, variance σ², and correlation ρ inside a group (a PSU).
"""

from dataclasses import dataclass

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

MOST_CORRELATION = 0.999


@dataclass(frozen=True)
class Components:
    """A one-way analysis of variance. What it cannot estimate is None."""

    between: float
    within: float
    sigma2: float | None
    #: As estimated, so perhaps negative.
    rho: float


def variance_components(y: FloatArray, group: IntArray) -> Components:
    """Sums of squares, and the moment estimates of σ² and ρ. With one group, ρ is 0."""
    _, group, sizes = np.unique(group, return_inverse=True, return_counts=True)
    means, n, groups = np.bincount(group, y) / sizes, len(y), len(sizes)
    between, within = float(sizes @ (means - y.mean()) ** 2), float(((y - means[group]) ** 2).sum())
    if groups in (1, n) or between + within == 0:
        return Components(between, within, float(y.var(ddof=1)) if n > 1 else None, 0.0)
    inside = within / (n - groups)
    typical = (n - float(sizes @ sizes) / n) / (groups - 1)
    shared = (between / (groups - 1) - inside) / typical
    return Components(between, within, inside + shared, shared / (inside + shared))


def predict(
    y: FloatArray, group: IntArray, missing: IntArray, coefficient: FloatArray, rho: float
) -> tuple[FloatArray, float]:
    """Best linear unbiased predictions for units in the groups `missing`.

    The second result is the mean squared error of Σ coefficient × prediction, divided by σ².

    >>> predict(np.array([2.0, 4.0]), np.array([0, 0]), np.array([1]), np.array([1.0]), rho=0)
    (array([3.]), 1.5)
    """
    labels, index = np.unique(np.concatenate([group, missing]), return_inverse=True)
    seen, unseen = index[: len(y)], index[len(y) :]
    observed = np.bincount(seen, minlength=len(labels))
    means = np.bincount(seen, y, len(labels)) / np.maximum(observed, 1)
    a = observed / (1 - rho + rho * observed)
    own = rho * a
    predictions = (own * means + (1 - own) * (a @ means) / a.sum())[unseen]
    u = np.bincount(unseen, coefficient, len(labels))
    error = (1 - rho) * (coefficient @ coefficient) + rho * (u**2 @ (1 - own))
    return predictions, float(error + (u @ (1 - own)) ** 2 / a.sum())
