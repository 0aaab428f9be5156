"""Multi-circular systematic sampling on a lattice of cells (Uthayakumaran)."""

from collections.abc import Sequence

import numpy as np

from spatialsample._arrays import FloatArray, IntArray


def circular_labels(start: int, labels: int, draws: int) -> IntArray:
    """(r − 1 + γ k) mod N + 1, for γ below n, with k = ⌊N/n⌋. They come back sorted.

    >>> circular_labels(5, labels=5, draws=2), circular_labels(8, labels=8, draws=3)
    (array([2, 5]), array([2, 4, 8]))
    """
    return np.sort((start - 1 + np.arange(draws) * (labels // draws)) % labels + 1)


def design_variance(cells: FloatArray, draws: Sequence[int]) -> float:
    """The variance of Σ y/π over all starts, from the total of y in each cell."""
    totals = cells - cells.mean()
    for axis, (labels, n) in enumerate(zip(cells.shape, draws, strict=True)):
        steps = np.arange(n) * (labels // n)
        totals = sum((np.roll(totals, -step, axis) for step in steps[1:]), totals) * labels / n
    return float(np.mean(totals**2))


def correction(chosen: Sequence[IntArray], shape: Sequence[int]) -> FloatArray:
    """The paper's weights on the sampled cells: R from (3.3) on the diagonal, and 1 elsewhere.

    R comes from the sums of the labels, never from y.

    >>> correction([np.array([2, 5]), np.array([2, 4, 8])], (5, 8)).round(4)
    array([[0.6923, 1.    , 1.    ],
           [1.    , 0.6923, 1.    ]])
    """
    sums = np.sum(np.meshgrid(*chosen, indexing="ij"), axis=0)
    diagonal = (np.arange(min(sums.shape)),) * len(shape)
    weights = np.ones(sums.shape)
    weights[diagonal] += (sums.size * (sum(shape) + len(shape)) / 2 - sums.sum()) / sums[
        diagonal
    ].sum()
    return weights


def calibration(x: FloatArray, totals: FloatArray, probability: float) -> FloatArray:
    """The factors g, closest to 1, for which Σ g x/π gives the known totals of the columns of x."""
    gap = totals * probability - x.sum(axis=0)
    return np.asarray(1 + x @ np.linalg.solve(x.T @ x, gap), dtype=float)
