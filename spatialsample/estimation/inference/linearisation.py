"""Totals, means and ratios over a domain, derived from any design's total by linearisation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.estimator import Estimator, Prediction, Total
from spatialsample.estimation.inference.intervals import skewness

_RATIO = "The mean is a ratio of two estimates, so it and its standard error are approximate."
_LONE = "A mean from one unit or cluster has no standard error. Use wider groups."


@dataclass(frozen=True)
class Figure:
    """A total or a mean."""

    estimate: Total
    skewness: float

    @property
    def value(self) -> float:
        return self.estimate.value

    @property
    def error(self) -> float | None:
        variance = self.estimate.variance
        return None if variance is None or variance < -self._noise else math.sqrt(max(variance, 0))

    @property
    def is_flat(self) -> bool:
        """Whether its standard error is zero, but for rounding."""
        return self.error is not None and self.error**2 <= self._noise

    @property
    def cv(self) -> float | None:
        return self.error / abs(self.value) if self.error is not None and self.value else None

    @property
    def _noise(self) -> float:
        return (1e-9 * self.value) ** 2


@dataclass(frozen=True)
class Inference:
    total: Figure
    #: None if what it divides by is zero.
    mean: Figure | None
    #: What the mean divides by, and whether every sample would give the same.
    divisor: float
    fixed: bool
    #: The clusters that the domain has units in, and those of them in which y is not zero.
    clusters: int
    cases: int
    #: The values whose total over the domain has the variance of the mean.
    linearised: FloatArray


def infer(
    estimator: Estimator, y: FloatArray, inside: BoolArray, per: FloatArray | float
) -> Inference:
    """The mean is the total divided by `per`: a known count, or the total of those values."""
    if isinstance(per, np.ndarray):
        whole = [(slice(None), slice(None))]
        (found,) = _ratios(
            estimator, y, inside, per, whole, lambda z: [_figure(estimator, z, inside)]
        )
    else:
        clusters, cases = (int(own.sum()) for own in _clusters_met(estimator, y, inside))
        own = _figure(estimator, y, inside)
        mean = replace(own, estimate=own.estimate.scaled(1 / per, 1 / per**2))
        found = Inference(own, mean, per, True, clusters, cases, y / per)
    total = replace(found.total, estimate=_with_size_error(estimator, found.total.estimate, inside))
    return replace(found, total=total)


def infer_strata(
    estimator: Estimator, y: FloatArray, inside: BoolArray, per: FloatArray
) -> dict[int, Inference]:
    """The same for every stratum that the domain meets, at once. They must be independent."""
    layout = estimator.layout
    met = layout.strata_met(inside)

    def figures(z: FloatArray) -> list[Figure]:
        found = estimator.over(z, inside)
        return [
            Figure(found.strata[at], skewness(found.z, layout, layout.clusters[at])) for at in met
        ]

    parts = [(layout.units[at], layout.clusters[at]) for at in met]
    return dict(zip(met, _ratios(estimator, y, inside, per, parts, figures), strict=True))


def _ratios(
    estimator: Estimator,
    y: FloatArray,
    inside: BoolArray,
    per: FloatArray,
    parts: Sequence[tuple[IntArray | slice, IntArray | slice]],
    figures: Callable[[FloatArray], list[Figure]],
) -> Iterator[Inference]:
    """For parts that share no unit, each given by its units and its clusters."""
    counts, linearised = _clusters_met(estimator, y, inside), np.zeros(len(y))
    totals, sizes = figures(y), figures(per)
    for (units, _), total, size in zip(parts, totals, sizes, strict=True):
        if size.value:
            linearised[units] = (y[units] - total.value / size.value * per[units]) / size.value
    for (_, own), total, size, residual in zip(
        parts, totals, sizes, figures(linearised), strict=True
    ):
        clusters, cases = (int(np.count_nonzero(each[own])) for each in counts)
        # A design may fix the denominator, as a simple random sample does the count.
        fixed = size.is_flat
        ratio = Total(
            total.value / (size.value or 1), residual.estimate.variance, residual.estimate.df
        )
        ratio = ratio if fixed else ratio.noting(_RATIO)
        # One cluster's residual is zero whatever the population, which would claim perfection.
        ratio = ratio.without_variance(_LONE) if clusters == 1 and not fixed else ratio
        found = Figure(ratio, residual.skewness) if size.value else None
        yield Inference(total, found, size.value, fixed, clusters, cases, linearised)


def _clusters_met(estimator: Estimator, y: FloatArray, inside: BoolArray) -> list[BoolArray]:
    """Those in which the domain has units, and those in which it has a y other than zero."""
    return [estimator.layout.sums(own) > 0 for own in (inside, inside & (y != 0))]


def difference(
    estimator: Estimator,
    y: FloatArray,
    a: tuple[Inference, BoolArray],
    b: tuple[Inference, BoolArray],
) -> Inference:
    """Of two domains, each with its units. It is one variable, so that their covariance counts."""
    (first, in_first), (second, in_second) = a, b

    def less(one: Figure, other: Figure, z: FloatArray, minus: FloatArray) -> Figure:
        found = _figure(
            estimator, np.where(in_first, z, np.where(in_second, -minus, 0)), in_first | in_second
        )
        total = replace(
            found.estimate, value=one.value - other.value, predicted=Prediction(0.0, 0.0)
        )
        for unknown in (each.estimate for each in (one, other) if each.error is None):
            total = replace(total, variance=None).noting(*unknown.notes)
        return replace(found, estimate=total)

    mean = None
    if first.mean and second.mean:
        mean = less(first.mean, second.mean, first.linearised, second.linearised)
    total = less(first.total, second.total, y, y)
    return replace(first, total=total, mean=mean, clusters=min(first.clusters, second.clusters))


def design_effect(error: float | None, y: FloatArray, weights: FloatArray) -> float | None:
    """The variance of a mean, over that from a simple random sample of as many units."""
    y, weights = y[np.isfinite(y)], weights[np.isfinite(y)]
    n, units = len(y), float(weights.sum())
    if error is None or n < 2 or units <= n * (1 + 1e-9) or y.min() == y.max():
        return None
    spread = float(weights @ (y - weights @ y / units) ** 2) / units
    return error**2 / (spread / (n - 1) * (1 - n / units))


def _figure(estimator: Estimator, y: FloatArray, inside: BoolArray) -> Figure:
    found = estimator.over(y, inside)
    return Figure(found.total, skewness(found.z, estimator.layout))


def _with_size_error(estimator: Estimator, total: Total, inside: BoolArray) -> Total:
    """The total's variance with that of an estimated size, taken as independent of the mean."""
    if estimator.size is None or not inside.any():
        return total
    size = estimator.size.over(np.ones(len(inside)), inside).total
    if size.variance is None:
        return replace(total, variance=None).noting(*size.notes)
    return total.with_more_variance(total.value**2 * size.variance / size.value**2)
