"""The difference of two figures that different estimators gave: of two rounds, or two small areas.

Each figure has a linearised value z for each unit, whose total has its variance under the design.
If both come from one sample, the variance of their difference is the design's variance of z₂ − z₁.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.estimator import Estimator, Total
from spatialsample.estimation.inference.allowance import Allowance
from spatialsample.estimation.inference.linearisation import Figure, Inference, estimate_total
from spatialsample.estimation.layout import Layout

#: Takes two figures, and gives the first less the second.
Subtraction = Callable[[Figure, Figure], Figure]
#: In place of a position, for a unit that the other sample lacks.
UNMATCHED = -1


def contrast(first: Inference, second: Inference, subtract: Subtraction) -> Inference:
    """The total and the mean of the first, less those of the second."""
    mean = None
    if first.mean is not None and second.mean is not None:
        mean = subtract(first.mean, second.mean)
    return replace(
        first,
        total=subtract(first.total, second.total),
        mean=mean,
        clusters=min(first.clusters, second.clusters),
        clusters_with_cases=max(first.clusters_with_cases, second.clusters_with_cases),
    )


def independent_difference(first: Figure, second: Figure) -> Figure:
    """The variances add, and the degrees of freedom are Satterthwaite's (1946)."""
    value = first.value - second.value
    if first.error is None or second.error is None:
        return _without_variance(value, first, second)
    variances = np.array([first.error, second.error]) ** 2
    variance = float(variances.sum())
    if not variance:
        return replace(first, estimate=Total(value, 0.0, first.estimate.df))

    def satterthwaite(*df: float) -> float:
        return float(variance**2 / (variances**2 / np.maximum(df, 1)).sum())

    df = int(satterthwaite(first.estimate.df, second.estimate.df))
    skewness = (first.skewness * first.error**3 - second.skewness * second.error**3) / variance**1.5
    allowance = Allowance(
        widening=max(first.allowance.widening, second.allowance.widening),
        df=satterthwaite(first.allowance.df, second.allowance.df),
        skewness=skewness,
    )
    return Figure(Total(value, variance, df), skewness, allowance, first.influence)


def paired_difference(design: Estimator, first: Figure, second: Figure) -> Figure:
    """Both figures must have their linearised values for the units of this `design`.

    A figure's variance may be more than the design gives for those values. Non-response adds to
    it, and so do the units that the other sample lacks. That part is its own, and is added.
    """
    value = first.value - second.value
    if first.error is None or second.error is None:
        return _without_variance(value, first, second)
    counted = design.layout.counted
    first_values = _filled(first.influence, design.layout)
    second_values = _filled(second.influence, design.layout)
    difference = estimate_total(design, first_values - second_values, counted)
    if difference.error is None:
        return independent_difference(first, second)

    variance = difference.error**2
    for error, values in ((first.error, first_values), (second.error, second_values)):
        shared_variance = design.over(values, counted).total.variance or 0
        variance += max(error**2 - shared_variance, 0)
    df = min(first.estimate.df, second.estimate.df)
    allowance = difference.allowance._replace(
        widening=max(first.allowance.widening, second.allowance.widening),
        df=min(difference.allowance.df, max(df, 1)),
    )
    return replace(difference, estimate=Total(value, variance, df), allowance=allowance)


def carried_over(figure: Figure, own: Layout, other: Layout, positions: IntArray) -> Figure:
    """The figure with its linearised values on the units of an `other` sample of the same draw.

    `positions` has the position of each of the other's units in the figure's `own` sample. A unit
    that only the other has is treated as a non-respondent is: it gets its stratum's mean.
    """
    values = _filled(figure.influence, own)
    expected = _stratum_means(values, own)
    deviations = own.weight * (values - expected)

    is_shared = (positions != UNMATCHED) & other.counted & (other.weight != 0)
    is_shared[is_shared] = own.counted[positions[is_shared]]
    on_other = np.full(len(positions), np.nan)
    on_other[is_shared] = expected[positions[is_shared]]
    on_other = _filled(on_other, other)
    on_other[is_shared] += deviations[positions[is_shared]] / other.weight[is_shared]
    return replace(figure, influence=on_other)


def _filled(values: FloatArray, layout: Layout) -> FloatArray:
    """The values with each NaN replaced by the mean of its stratum."""
    return np.where(np.isnan(values), _stratum_means(values, layout), values)


def _stratum_means(values: FloatArray, layout: Layout) -> FloatArray:
    """For each unit, its size times the weighted mean per size of its stratum's known values."""
    sizes = np.broadcast_to(layout.size, len(values))
    means = np.zeros(len(values))
    for units in layout.units:
        known = units[np.isfinite(values[units])]
        if extent := layout.weight[known] @ sizes[known]:
            means[units] = sizes[units] * (layout.weight[known] @ values[known]) / extent
    return means


def _without_variance(value: float, first: Figure, second: Figure) -> Figure:
    reasons = [
        note for side in (first, second) if side.error is None for note in side.estimate.notes
    ]
    return replace(first, estimate=Total(value, None, 0).noting(*reasons))
