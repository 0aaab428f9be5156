"""Multi-circular systematic sampling on a lattice of cells (Uthayakumaran).

Each dimension of the lattice, such as its rows, has the labels 1 to N. From a random start, n of
them are taken at regular steps, going round from N to 1 as on a circle. The sample is every cell
whose labels were taken in all dimensions, so each cell has the same probability π = Π n / Π N.
"""

from collections.abc import Sequence

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.formulas.spread import difference_variance


def offsets(labels: int, draws: int, step: str) -> IntArray:
    """How far each of n = `draws` labels lies from the start, on a circle of N = `labels`.

    For γ = 0 to n − 1 it is γ ⌊N/n⌋ by the paper, which leaves a gap where n does not divide N. The
    step "even" has ⌊γ N/n⌋, which leaves none.

    >>> offsets(20, 7, "paper"), offsets(20, 7, "even")
    (array([ 0,  2,  4,  6,  8, 10, 12]), array([ 0,  2,  5,  8, 11, 14, 17]))
    """
    turns = np.arange(draws)
    if step == "even":
        return turns * labels // draws
    return turns * (labels // draws)


def circular_labels(start: int, labels: int, steps: IntArray) -> IntArray:
    """The labels that are taken in one dimension, sorted: (start − 1 + offset) mod N + 1.

    N is `labels`, and `steps` are the `offsets`.

    >>> circular_labels(8, labels=8, steps=offsets(8, 3, "paper"))
    array([2, 4, 8])
    """
    return np.sort((start - 1 + steps) % labels + 1)


def design_variance(cells: FloatArray, steps: Sequence[IntArray]) -> float:
    """The true variance of Σ y/π: its mean squared error over all starts, the paper's (2.3).

    `cells` has the total of y in every cell of the lattice, and `steps` each dimension's `offsets`.
    """
    # One dimension at a time, each cell gathers the cells that a start there would take. In the end
    # it holds that start's estimate, less the true total.
    errors = cells - cells.mean()
    for axis, (label_count, axis_offsets) in enumerate(zip(cells.shape, steps, strict=True)):
        sample_sums = errors
        for offset in axis_offsets[1:]:
            sample_sums = sample_sums + np.roll(errors, -offset, axis)
        errors = sample_sums * label_count / len(axis_offsets)
    return float(np.mean(errors**2))


def label_variance(labels: int, steps: IntArray) -> float:
    """The variance, over all starts, of the mean of the labels taken in one dimension.

    `labels` is their number N, and `steps` are the `offsets`.

    >>> label_variance(4, np.array([0, 2]))
    0.25
    """
    starts = np.arange(labels)
    # Each label that passes the end of the circle falls back by N.
    wrapped_count = len(steps) - np.searchsorted(steps, labels - starts)
    # The mean offset is left out, since a constant changes no variance.
    mean_labels = starts - labels * wrapped_count / len(steps)
    return float(np.var(mean_labels))


def one_start_variance(
    z: FloatArray, chosen: Sequence[IntArray], drifts: Sequence[float], fraction: float
) -> float:
    """Approximate the variance of Σ y/π from a single start. This formula is ours, not the paper's.

    Differences between neighbouring cells alone would remove the very trend that the random start
    adds to the variance. So a linear trend in the labels is fitted, and its exact variance over all
    starts is added to the `difference_variance` of the residuals:

        Σ (c b)² V + the variance of the residuals

    The sum is over the dimensions. c is the number of sampled cells, b the slope along a dimension,
    and V that dimension's `label_variance`, given in `drifts`. `z` has y/π for each sampled cell,
    `chosen` the labels taken in each dimension, and `fraction` is π.
    """
    residuals = z
    trend_variance = 0.0
    # On a product of labels the dimensions are orthogonal, so each slope is fitted on its own.
    for axis, (labels, mean_label_variance) in enumerate(zip(chosen, drifts, strict=True)):
        if len(labels) < 2:
            continue
        along_axis = [1] * z.ndim
        along_axis[axis] = len(labels)
        centred_labels = (labels - labels.mean()).reshape(along_axis)
        slope = float(np.mean(z * centred_labels) / np.mean(centred_labels**2))
        residuals = residuals - slope * centred_labels
        trend_variance += (z.size * slope) ** 2 * mean_label_variance
    if z.size <= 2:
        # A line through two cells leaves no residual, however rough the surface.
        residuals = z
    return trend_variance + difference_variance(residuals, fraction)


def correction(chosen: Sequence[IntArray], shape: Sequence[int]) -> FloatArray:
    """The weights of the paper's corrected estimator, for each sampled cell.

    `chosen` has the sorted labels taken in each dimension, and `shape` the size of the lattice. A
    cell on the sample's diagonal has the weight R of the paper's (3.3), and any other has 1. With s
    the sum of a cell's labels, R makes the sample's weighted mean of s equal to the lattice's mean.
    It comes from the labels, never from y.

    >>> correction([np.array([2, 5]), np.array([2, 4, 8])], (5, 8)).round(4)
    array([[0.6923, 1.    , 1.    ],
           [1.    , 0.6923, 1.    ]])
    """
    label_sums = np.sum(np.meshgrid(*chosen, indexing="ij"), axis=0)
    # The labels 1 to N have the mean (N + 1) / 2.
    lattice_mean = (sum(shape) + len(shape)) / 2
    shortfall = label_sums.size * lattice_mean - label_sums.sum()

    diagonal = (np.arange(min(label_sums.shape)),) * len(shape)
    weights = np.ones(label_sums.shape)
    weights[diagonal] += shortfall / label_sums[diagonal].sum()
    return weights


def calibration(x: FloatArray, totals: FloatArray, probability: float) -> FloatArray:
    """The factors g, closest to 1, for which Σ g x/π gives the known `totals` X.

        g = 1 + (π X − Σ x)ᵀ (Σ x xᵀ)⁻¹ x        (Deville and Särndal 1992, with equal weights)

    `x` has a row of auxiliary values for each sampled unit, and π is their common `probability`.
    """
    shortfall = totals * probability - x.sum(axis=0)
    return np.asarray(1 + x @ np.linalg.solve(x.T @ x, shortfall), dtype=float)
