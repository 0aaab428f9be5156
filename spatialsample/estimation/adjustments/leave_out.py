"""Residuals from a fit that leaves each cluster out, which give calibration honest intervals.

A cluster pulls the fitted line towards itself, so its own residuals are too small, and so is the
textbook's variance. The residuals from a fit without it are not (Bell and McCaffrey 2002).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.adjustments.calibration import Regression
from spatialsample.estimation.estimator import Breakdown, Estimator
from spatialsample.estimation.layout import Layout

#: If the other clusters hold less than this share of what is known of a slope, they hold nothing.
_NO_INFORMATION = 1e-8


def with_clusters_left_out(
    calibrated: Estimator, uncalibrated: Estimator, regression: Regression
) -> Estimator:
    """Give a calibrated estimator a second variance, which only its intervals use.

    It is the design's variance of g · (m − 1)/m · (I − H_c)⁻¹ e_c, where e_c has the residuals of
    cluster c, H_c is its block of the hat matrix x (Σ w x xᵀ)⁻¹ xᵀ w, and m counts the clusters.
    That is the jackknife. Its (m − 1)/m undoes what the design's formula already allows for the
    mean, so that a fit of the constant alone changes nothing.
    """
    has_weight = regression.w != 0
    group = _groups(uncalibrated.layout, has_weight)
    group_count = len(np.unique(group[has_weight]))
    factor = regression.g * (group_count - 1) / max(group_count, 1)
    left_out_residuals = _left_out_residuals(regression, group)

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        residuals = left_out_residuals(np.where(inside, y, 0))
        return uncalibrated.breakdown(np.where(has_weight, factor * residuals, 0), has_weight)

    return replace(calibrated, for_intervals=breakdown)


def _groups(layout: Layout, has_weight: BoolArray) -> IntArray:
    """Number what is left out at one time: a drawn cluster, or a unit of one that was certain."""
    unit_count = len(layout.cluster)
    in_drawn_cluster = layout.of_units(layout.probability < 1, False) & has_weight
    labels = np.where(in_drawn_cluster, unit_count + layout.cluster, np.arange(unit_count))
    return np.unique(labels, return_inverse=True)[1]


def _left_out_residuals(
    regression: Regression, group: IntArray
) -> Callable[[FloatArray], FloatArray]:
    """The function from y to each unit's residual from the fit without its group.

    With T = Σ w x xᵀ, and A_c = T⁻¹ Σ w x xᵀ over group c alone, the slopes move by

        B − B_(c) = (I − A_c)⁻¹ T⁻¹ Σ w x e

    For a group of one unit with the leverage h, the residual is then just e / (1 − h). Where the
    others cannot give the fit, as when a class has only that group, it is y less the mean of all.
    """
    x = regression.x
    term_count = x.shape[1]
    # A row for each unit: T⁻¹ w x, which is how far its residual moves the slopes.
    weighted = regression.instruments * regression.w[:, None]
    influence = np.linalg.solve(weighted.T @ x, weighted.T).T

    is_alone = np.bincount(group)[group] == 1
    remaining_share = np.where(is_alone, 1 - (x * influence).sum(axis=1), 1)
    has_no_fit = remaining_share < _NO_INFORMATION
    remaining_share[has_no_fit] = 1

    # The larger groups, numbered afresh, each have a matrix.
    in_larger = np.flatnonzero(~is_alone)
    labels, larger_group = np.unique(group[in_larger], return_inverse=True)
    remaining = np.tile(np.eye(term_count), (len(labels), 1, 1))
    for term in range(term_count):
        np.subtract.at(remaining[:, term], larger_group, (influence[:, [term]] * x)[in_larger])
    is_singular = np.abs(np.linalg.eigvals(remaining)).min(axis=1) < _NO_INFORMATION
    has_no_fit[in_larger] = is_singular[larger_group]
    remaining[is_singular] = np.eye(term_count)
    inverses = np.linalg.inv(remaining)

    def left_out_residuals(y: FloatArray) -> FloatArray:
        residuals = y - x @ regression.slopes(y)
        pulls = np.zeros((len(labels), term_count))
        np.add.at(pulls, larger_group, (influence * np.nan_to_num(residuals)[:, None])[in_larger])
        slope_changes = np.einsum("cij,cj->ci", inverses, pulls)

        left_out = residuals / remaining_share
        left_out[in_larger] += (x[in_larger] * slope_changes[larger_group]).sum(axis=1)
        mean = regression.w @ np.nan_to_num(y) / regression.w.sum()
        return np.where(has_no_fit, y - mean, left_out)

    return left_out_residuals
