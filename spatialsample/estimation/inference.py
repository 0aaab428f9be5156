"""Means, ratios and intervals, derived from any design's total by linearisation."""

import math
from typing import Any

from scipy.special import stdtrit

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.linear import Estimator, Total


def infer(
    estimator: Estimator, y: FloatArray, inside: BoolArray, per: FloatArray | int, level: float
) -> dict[str, Any]:
    """The figures of an `Estimate` over the units `inside`.

    The mean is the total divided by `per`: a known count, or the estimated total of those values.
    """
    total = estimator.over(y, inside)
    if isinstance(per, int):
        variance = None if total.variance is None else total.variance / per**2
        mean: Total | None = Total(total.value / per, variance, total.df)
    else:
        mean = _ratio(estimator, y, per, inside)
    total_se, total_ci = _error_and_interval(total, level)
    mean_se, mean_ci = _error_and_interval(mean, level)
    return {
        "n": int(inside.sum()),
        "df": total.df,
        "total": total.value,
        "total_variance": total.variance,
        "total_se": total_se,
        "total_ci": total_ci,
        "mean": None if mean is None else mean.value,
        "mean_se": mean_se,
        "mean_ci": mean_ci,
        "predicted_total": total.predicted[0],
        "predicted_variance": total.predicted[1],
        "notes": (*total.notes, *_cautions(total, mean)),
    }


def _ratio(estimator: Estimator, y: FloatArray, x: FloatArray, inside: BoolArray) -> Total | None:
    """R = Ŷ / X̂, with the variance of the total of (y − R x) / X̂."""
    denominator = estimator.over(x, inside).value
    if denominator == 0:
        return None
    ratio = estimator.over(y, inside).value / denominator
    residual = estimator.over((y - ratio * x) / denominator, inside)
    caution = "The mean is a ratio of two estimates, so it and its standard error are approximate."
    if inside.sum() == 1:
        # Its residual is zero whatever the population, which would claim a perfect estimate.
        lone = "A mean from one unit has no standard error. Use wider groups or a larger sample."
        return Total(ratio, None, residual.df, (caution, lone))
    return Total(ratio, residual.variance, residual.df, (caution,))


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
    if total.variance == 0 and total.df > 0:
        notes.append(
            "The sample shows no variation, so the standard error is 0. "
            "That does not make the estimate exact; a larger sample may find some."
        )
    return notes
