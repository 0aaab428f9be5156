"""Multi-circular systematic sampling on a lattice of cells (Uthayakumaran)."""

from collections.abc import Sequence

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.formulas.spread import difference_variance


def offsets(labels: int, draws: int, step: str) -> IntArray:
    """How far each label lies from the start: γ ⌊N/n⌋ by the paper, and ⌊γ N/n⌋ if even.

    >>> offsets(20, 7, "paper"), offsets(20, 7, "even")
    (array([ 0,  2,  4,  6,  8, 10, 12]), array([ 0,  2,  5,  8, 11, 14, 17]))
    """
    turns = np.arange(draws)
    return turns * labels // draws if step == "even" else turns * (labels // draws)


def circular_labels(start: int, labels: int, steps: IntArray) -> IntArray:
    """(r − 1 + offset) mod N + 1. They come back sorted.

    >>> circular_labels(8, labels=8, steps=offsets(8, 3, "paper"))
    array([2, 4, 8])
    """
    return np.sort((start - 1 + steps) % labels + 1)


def design_variance(cells: FloatArray, steps: Sequence[IntArray]) -> float:
    """The variance of Σ y/π over all starts, from the total of y in each cell."""
    totals = cells - cells.mean()
    for axis, (labels, own) in enumerate(zip(cells.shape, steps, strict=True)):
        totals = sum((np.roll(totals, -step, axis) for step in own[1:]), totals) * labels / len(own)
    return float(np.mean(totals**2))


def label_variance(labels: int, steps: IntArray) -> float:
    """The variance over all starts of the mean label in one dimension.

    >>> label_variance(4, np.array([0, 2]))
    0.25
    """
    wrapped = len(steps) - np.searchsorted(steps, labels - np.arange(labels))
    return float(np.var(np.arange(labels) - labels * wrapped / len(steps)))


def one_start_variance(
    z: FloatArray, chosen: Sequence[IntArray], drifts: Sequence[float], fraction: float
) -> float:
    """The exact variance of a linear trend fitted to the cells' y/π, and that of its residuals.

    Differences between neighbours alone would remove the very trend that the start adds.
    `drifts` has each dimension's `label_variance`.
    """
    residual, variance = z, 0.0
    # On a product of labels the dimensions are orthogonal, so each slope is fitted on its own.
    for axis, (labels, drift) in enumerate(zip(chosen, drifts, strict=True)):
        if len(labels) > 1:
            centred = (labels - labels.mean()).reshape(-1, *[1] * (z.ndim - axis - 1))
            slope = float(np.mean(z * centred) / np.mean(centred**2))
            residual, variance = (
                residual - slope * centred,
                variance + (z.size * slope) ** 2 * drift,
            )
    # A line through two cells leaves no residual, however rough the surface.
    return variance + difference_variance(residual if z.size > 2 else z, fraction)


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
