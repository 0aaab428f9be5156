"""Means, ratios and intervals, derived from any design's total by linearisation."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logit, stdtrit

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.linear import Estimator, Total


def infer(
    estimator: Estimator,
    y: FloatArray,
    inside: BoolArray,
    per: FloatArray | float,
    level: float,
    *,
    lone: bool,
) -> dict[str, Any]:
    """The figures of an `Estimate` over the units `inside`.

    The mean is the total divided by `per`: a known count, or the estimated total of those values.
    `lone` says that all the units are in one cluster.
    """
    total = estimator.over(y, inside)
    if not isinstance(per, np.ndarray):
        variance = None if total.variance is None else total.variance / per**2
        mean: Total | None = Total(total.value / per, variance, total.df)
    else:
        mean = _ratio(estimator, y, per, inside, lone)
    total = _with_size_error(estimator, total, inside)
    total_se, total_ci = _error_and_interval(total, level)
    mean_se, mean_ci = _error_and_interval(mean, level)
    return {
        "n": int(inside.sum()),
        "df": total.df,
        "total": total.value,
        "total_variance": total.variance,
        "total_se": total_se,
        "total_ci": total_ci,
        "total_cv": total_se / abs(total.value) if total_se is not None and total.value else None,
        "mean": None if mean is None else mean.value,
        "mean_se": mean_se,
        "mean_ci": mean_ci,
        "mean_cv": mean_se / abs(mean.value)
        if mean and mean.value and mean_se is not None
        else None,
        "predicted_total": total.predicted[0],
        "predicted_variance": total.predicted[1],
        "notes": (*total.notes, *_cautions(total, mean)),
    }


def design_effect(error: float | None, y: FloatArray, weights: FloatArray) -> float | None:
    """The variance of a mean, over that from a simple random sample of as many units."""
    y, weights = y[np.isfinite(y)], weights[np.isfinite(y)]
    n, units = len(y), float(weights.sum())
    if error is None or n < 2 or units <= n * (1 + 1e-9) or y.min() == y.max():
        return None
    spread = float(weights @ (y - weights @ y / units) ** 2) / units
    return error**2 / (spread / (n - 1) * (1 - n / units))


def logit_interval(
    share: float | None, error: float | None, df: int, n: int, level: float
) -> tuple[float, float] | None:
    """An interval for a proportion that stays between 0 and 1.

    At 0 and 1, where the logit has none, it is the exact binomial one for n units.
    """
    if share is None or error is None:
        return None
    if not 1e-12 < share < 1 - 1e-12:
        bound = ((1 - level) / 2) ** (1 / n)
        return (bound, 1.0) if share > 0.5 else (0.0, 1 - bound)
    margin = float(stdtrit(df, (1 + level) / 2)) * error / (share * (1 - share)) if error else 0
    return float(expit(logit(share) - margin)), float(expit(logit(share) + margin))


def _ratio(
    estimator: Estimator, y: FloatArray, x: FloatArray, inside: BoolArray, lone: bool
) -> Total | None:
    """R = Ŷ / X̂, with the variance of the total of (y − R x) / X̂."""
    size = estimator.over(x, inside)
    if (denominator := size.value) == 0:
        return None
    ratio = estimator.over(y, inside).value / denominator
    residual = estimator.over((y - ratio * x) / denominator, inside)
    caution = "The mean is a ratio of two estimates, so it and its standard error are approximate."
    # A design may fix the denominator, as a simple random sample does the count.
    fixed = size.variance is not None and abs(size.variance) < (1e-9 * denominator) ** 2
    if lone and not fixed:
        # Its residual is zero whatever the population, which would claim a perfect estimate.
        reason = "A mean from one unit or cluster has no standard error. Use wider groups."
        return Total(ratio, None, residual.df, (caution, reason))
    return Total(ratio, residual.variance, residual.df, () if fixed else (caution,))


def _with_size_error(estimator: Estimator, total: Total, inside: BoolArray) -> Total:
    """The total's variance with that of an estimated size, taken as independent of the mean."""
    if estimator.size is None or not inside.any():
        return total
    size = estimator.size.over(np.ones(len(inside)), inside)
    if size.variance is None:
        return replace(total, variance=None).noting(*size.notes)
    return total.with_more_variance(total.value**2 * size.variance / size.value**2)


def _error_and_interval(
    estimate: Total | None, level: float
) -> tuple[float | None, tuple[float, float] | None]:
    if estimate is None or estimate.variance is None or estimate.variance < 0:
        return None, None
    error = math.sqrt(estimate.variance)
    margin = float(stdtrit(estimate.df, (1 + level) / 2)) * error if error else 0.0
    return error, (estimate.value - margin, estimate.value + margin)


def _cautions(total: Total, mean: Total | None) -> list[str]:
    notes = ["There is no mean: what it divides by is estimated as zero."]
    notes = notes if mean is None else list(mean.notes)
    if any(each and (each.variance or 0) < 0 for each in (total, mean)):
        notes.append(
            "The variance estimate is negative, so there is no standard error. "
            "Use a larger sample or another estimator."
        )
    return notes
