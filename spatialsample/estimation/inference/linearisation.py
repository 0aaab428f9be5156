"""Totals, means, ratios and differences over a domain, from any design's estimator of a total.

A domain is the part of the population that a figure is about, such as one district. Throughout,
`y` has a value for each sampled unit, and `inside` marks the units that are in the domain.

A design knows only the variance of a total. A mean is a ratio R = Y / X of two estimated totals,
where x is 1 for a mean per unit. By Taylor linearisation (Woodruff 1971), its variance is about
that of the total of the linearised values

    (y − R x) / X
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.estimator import Breakdown, Estimator, Prediction, Total
from spatialsample.estimation.inference.allowance import Allowance, effective_df, ratio_widening
from spatialsample.estimation.inference.intervals import skewness
from spatialsample.estimation.layout import Layout
from spatialsample.messages.cautions import Caution

#: A difference of less than this share of a number is only rounding.
ROUNDING = 1e-9
#: A small area with fewer clusters has residuals that look skewed just by chance.
_FEW_RESIDUALS = 10

RATIO_NOTE = "The mean is a ratio of two estimates, so it and its standard error are approximate."
ONE_CLUSTER = Caution(
    "Only one unit or cluster was visited, so the figure is rough, and a mean or share has no "
    "standard error. Use wider groups, or a larger sample."
)


@dataclass(frozen=True)
class Figure:
    """An estimated total or mean, with its variance and its skewness."""

    estimate: Total
    skewness: float
    allowance: Allowance
    #: For each unit, a value whose total has this figure's variance under the design alone.
    influence: FloatArray

    def as_symmetric(self) -> "Figure":
        return replace(self, skewness=0.0, allowance=self.allowance._replace(skewness=0.0))

    def without_variance(self) -> "Figure":
        return replace(self, estimate=replace(self.estimate, variance=None))

    @property
    def value(self) -> float:
        return self.estimate.value

    @property
    def error(self) -> float | None:
        """The standard error. None if the variance is unknown, or negative beyond rounding."""
        variance = self.estimate.variance
        if variance is None or variance < -self._rounding_in_variance:
            return None
        return math.sqrt(max(variance, 0))

    @property
    def is_flat(self) -> bool:
        """Whether the sample shows no variation: the standard error is zero, but for rounding."""
        return self.error is not None and self.error**2 <= self._rounding_in_variance

    @property
    def cv(self) -> float | None:
        """The coefficient of variation: the standard error as a share of the value."""
        if self.error is None or not self.value:
            return None
        return self.error / abs(self.value)

    @property
    def _rounding_in_variance(self) -> float:
        return (ROUNDING * self.value) ** 2


@dataclass(frozen=True)
class Inference:
    """The total and the mean of one variable over one domain."""

    total: Figure
    #: None if the divisor is zero.
    mean: Figure | None
    #: What the total is divided by to give the mean.
    divisor: float
    #: Whether every possible sample would give the same divisor.
    divisor_is_fixed: bool
    #: The number of clusters in which the domain has units.
    clusters: int
    #: The number of those in which some y is not zero.
    clusters_with_cases: int
    #: For each unit, its linearised value. Their total has the variance of the mean.
    linearised: FloatArray

    @property
    def figures(self) -> list[Figure]:
        """The total, and the mean if there is one."""
        if self.mean is None:
            return [self.total]
        return [self.total, self.mean]


class _Part(NamedTuple):
    """A stratum or the whole sample, as the positions of its units and of its clusters."""

    units: IntArray | slice
    clusters: IntArray | slice


_WHOLE_SAMPLE = _Part(units=slice(None), clusters=slice(None))


def infer(
    estimator: Estimator, y: FloatArray, inside: BoolArray, per: FloatArray | float
) -> Inference:
    """Estimate the total and the mean of y over a domain.

    `per` is what the mean divides by: either a known count, or a value x for each unit, whose
    total is estimated too.
    """
    if isinstance(per, np.ndarray):
        inference = _infer_ratio(estimator, y, inside, per)
    else:
        inference = _infer_with_known_count(estimator, y, inside, per)
    total = _with_variance_of_size(estimator, inference.total.estimate, inside)
    inference = replace(inference, total=replace(inference.total, estimate=total))
    if estimator.area is None:
        return inference
    clusters = int(np.count_nonzero(estimator.layout.sums(inside & estimator.area)))
    cases = int(np.count_nonzero(estimator.layout.sums(inside & estimator.area & (y != 0))))
    inference = replace(inference, clusters=clusters, clusters_with_cases=cases)
    if clusters >= _FEW_RESIDUALS:
        return inference
    mean = None if inference.mean is None else inference.mean.as_symmetric()
    return replace(inference, total=inference.total.as_symmetric(), mean=mean)


def infer_strata(
    estimator: Estimator, y: FloatArray, inside: BoolArray, per: FloatArray
) -> dict[int, Inference]:
    """What `infer` gives for each stratum in which the domain has units, by the stratum's number.

    It does all strata in one pass, which is right only if the estimator is `independent`.
    """
    layout = estimator.layout
    strata = layout.strata_met(inside)

    def stratum_totals(values: FloatArray) -> list[Figure]:
        breakdown = estimator.over(values, inside)
        # They share one array, in which each stratum has its own units.
        influence = _influence(breakdown, values, inside)
        totals = []
        for stratum in strata:
            skew = skewness(breakdown.z, layout, layout.clusters[stratum])
            total = breakdown.strata[stratum]
            totals.append(Figure(total, skew, Allowance(1.0, total.df, skew), influence))
        return totals

    parts = [_Part(layout.units[stratum], layout.clusters[stratum]) for stratum in strata]
    inferences = _infer_ratios_by_part(layout, y, inside, per, parts, stratum_totals)
    return dict(zip(strata, inferences, strict=True))


class Side(NamedTuple):
    """One of the two domains of a difference."""

    inference: Inference
    y: FloatArray
    inside: BoolArray


def difference(estimator: Estimator, first_side: Side, second_side: Side) -> Inference:
    """The total and the mean of one domain, less those of another.

    The difference is estimated as one variable, positive in the first and negative in the second,
    so that the covariance of the two counts. A unit may be in both, as a household is with its boys
    and its girls. R does the same in `svycontrast` on `svyby(covmat = TRUE)`.
    """
    first, first_y, in_first = first_side
    second, second_y, in_second = second_side

    def subtract(
        minuend: Figure, subtrahend: Figure, first_values: FloatArray, second_values: FloatArray
    ) -> Figure:
        signed = np.where(in_first, first_values, 0) - np.where(in_second, second_values, 0)
        contrast = estimate_total(estimator, signed, in_first | in_second)
        estimate = replace(
            contrast.estimate, value=minuend.value - subtrahend.value, predicted=Prediction()
        )
        for side in (minuend, subtrahend):
            if side.error is None:
                estimate = replace(estimate, variance=None).noting(*side.estimate.notes)
        return replace(contrast, estimate=estimate)

    mean = None
    if first.mean is not None and second.mean is not None:
        mean = subtract(first.mean, second.mean, first.linearised, second.linearised)
    total = subtract(first.total, second.total, first_y, second_y)
    return replace(first, total=total, mean=mean, clusters=min(first.clusters, second.clusters))


def design_effect(error: float | None, y: FloatArray, weights: FloatArray) -> float | None:
    """The variance of a mean, divided by that from a simple random sample of as many units.

        deff = error² / ((1 − n/N) · s² / (n − 1))        (Kish 1965)

    `error` is the mean's standard error, n the number of values, N the sum of their weights, and
    s² their weighted variance. It is None for a census, and for values that do not vary.
    """
    has_value = np.isfinite(y)
    y = y[has_value]
    weights = weights[has_value]
    sample_size = len(y)
    population_size = float(weights.sum())
    is_census = population_size <= sample_size * (1 + ROUNDING)
    if error is None or sample_size < 2 or is_census or y.min() == y.max():
        return None

    mean = weights @ y / population_size
    variance_of_y = float(weights @ (y - mean) ** 2) / population_size
    simple_variance = variance_of_y / (sample_size - 1) * (1 - sample_size / population_size)
    return error**2 / simple_variance


def estimate_total(estimator: Estimator, values: FloatArray, inside: BoolArray) -> Figure:
    """The total of some values, with all that its interval needs."""
    breakdown = estimator.over(values, inside)
    total = breakdown.total
    skew = skewness(breakdown.z, estimator.layout)
    if estimator.for_intervals is None or not total.variance or total.variance < 0:
        allowance = Allowance(1.0, effective_df(breakdown, estimator.layout, inside), skew)
    else:
        for_intervals = estimator.for_intervals(values, inside)
        allowance = _allowance_from(for_intervals, total.variance, estimator.layout, inside)
    return Figure(total, skew, allowance, _influence(breakdown, values, inside))


def _influence(breakdown: Breakdown, values: FloatArray, inside: BoolArray) -> FloatArray:
    return np.where(inside, values, 0) if breakdown.influence is None else breakdown.influence


def _allowance_from(
    for_intervals: Breakdown, textbook_variance: float, layout: Layout, inside: BoolArray
) -> Allowance:
    """The allowance where intervals have a variance of their own. It never narrows them."""
    variance = max(for_intervals.total.variance or 0, textbook_variance)
    return Allowance(
        widening=math.sqrt(variance / textbook_variance),
        df=effective_df(for_intervals, layout, inside),
        skewness=skewness(for_intervals.z, layout),
    )


def _infer_with_known_count(
    estimator: Estimator, y: FloatArray, inside: BoolArray, count: float
) -> Inference:
    """The mean is the total ÷ `count`, so its variance needs no approximation."""
    total = estimate_total(estimator, y, inside)
    mean = replace(
        total,
        estimate=total.estimate.scaled(1 / count, 1 / count**2),
        influence=total.influence / count,
    )
    return Inference(
        total,
        mean,
        divisor=count,
        divisor_is_fixed=True,
        clusters=int(np.count_nonzero(estimator.layout.sums(inside))),
        clusters_with_cases=int(np.count_nonzero(estimator.layout.sums(inside & (y != 0)))),
        linearised=y / count,
    )


def _infer_ratio(
    estimator: Estimator, y: FloatArray, inside: BoolArray, x: FloatArray
) -> Inference:
    """The mean is the total of y ÷ the total of x, both from the whole sample."""

    def whole_total(values: FloatArray) -> list[Figure]:
        return [estimate_total(estimator, values, inside)]

    inferences = _infer_ratios_by_part(estimator.layout, y, inside, x, [_WHOLE_SAMPLE], whole_total)
    return inferences[0]


def _infer_ratios_by_part(
    layout: Layout,
    y: FloatArray,
    inside: BoolArray,
    x: FloatArray,
    parts: Sequence[_Part],
    totals_by_part: Callable[[FloatArray], list[Figure]],
) -> list[Inference]:
    """The total of y, and its ratio to the total of x, in each of some parts that share no unit.

    `totals_by_part` takes a value for each unit, and estimates their total in each of the `parts`.
    """
    y_totals = totals_by_part(y)
    x_totals = totals_by_part(x)

    # Since the parts share no unit, one array holds the linearised values of them all.
    linearised = np.zeros(len(y))
    for part, y_total, x_total in zip(parts, y_totals, x_totals, strict=True):
        if x_total.value:
            ratio = y_total.value / x_total.value
            linearised[part.units] = (y[part.units] - ratio * x[part.units]) / x_total.value
    linearised_totals = totals_by_part(linearised)

    units_in_cluster = layout.sums(inside)
    cases_in_cluster = layout.sums(inside & (y != 0))
    # Where a design predicts a unit, its NaN has no part in these.
    weights = np.where(inside, layout.weight, 0)
    residual_totals = layout.sums(np.nan_to_num(weights * linearised))
    divisor_totals = layout.sums(np.nan_to_num(weights * x))

    inferences = []
    for part, y_total, x_total, linearised_total in zip(
        parts, y_totals, x_totals, linearised_totals, strict=True
    ):
        clusters = int(np.count_nonzero(units_in_cluster[part.clusters]))
        widening = 1.0
        if x_total.value and not x_total.is_flat:
            widening = ratio_widening(residual_totals, divisor_totals, layout, part.clusters)
        inference = Inference(
            total=y_total,
            mean=_ratio(y_total, x_total, linearised_total, clusters, widening),
            divisor=x_total.value,
            divisor_is_fixed=x_total.is_flat,
            clusters=clusters,
            clusters_with_cases=int(np.count_nonzero(cases_in_cluster[part.clusters])),
            linearised=linearised,
        )
        inferences.append(inference)
    return inferences


def _ratio(
    y_total: Figure, x_total: Figure, linearised_total: Figure, clusters: int, widening: float
) -> Figure | None:
    """The ratio of two totals, with the variance of the linearised total. None if x sums to 0."""
    if not x_total.value:
        return None
    ratio = Total(
        y_total.value / x_total.value,
        linearised_total.estimate.variance,
        linearised_total.estimate.df,
    )
    # A design may fix the divisor, as a simple random sample does the count. Then all is exact.
    if not x_total.is_flat:
        ratio = ratio.noting(RATIO_NOTE)
        if clusters == 1:
            # One cluster's residual is zero whatever the population, which would claim perfection.
            ratio = ratio.without_variance(ONE_CLUSTER)
    allowance = linearised_total.allowance
    allowance = allowance._replace(widening=allowance.widening * widening)
    return Figure(ratio, linearised_total.skewness, allowance, linearised_total.influence)


def _with_variance_of_size(estimator: Estimator, total: Total, inside: BoolArray) -> Total:
    """Add the error in the number of units, where the total is a mean times an estimate of that.

    The total Y gains the variance Y² · var(N) / N², with N the estimated number of units. That is
    the first-order variance of a product, with the mean and N taken as independent.
    """
    if estimator.size is None or not inside.any():
        return total
    size = estimator.size.over(np.ones(len(inside)), inside).total
    if size.variance is None:
        return replace(total, variance=None).noting(*size.notes)
    return total.with_more_variance(total.value**2 * size.variance / size.value**2)
