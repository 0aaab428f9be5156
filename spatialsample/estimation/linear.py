"""What every design supplies: a total that is linear in y, with its variance."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Total:
    """An estimated total. Where `variance` is None, `notes` say why and what to do."""

    value: float
    variance: float | None
    df: int
    notes: tuple[str, ...] = ()
    #: The parts of the value and of the variance that rest on a model.
    predicted: tuple[float, float] = field(default=(0.0, 0.0), repr=False)

    def scaled(self, value: float, variance: float) -> Total:
        """With the value and the variance multiplied by these."""
        scaled = None if self.variance is None else float(self.variance * variance)
        return replace(self, value=float(self.value * value), variance=scaled)

    def with_more_variance(self, more: float, df: int | None = None) -> Total:
        variance = None if self.variance is None else self.variance + more
        return replace(self, variance=variance, df=self.df if df is None else df)

    def without_variance(self, reason: str) -> Total:
        return replace(self, variance=None).noting(reason)

    def noting(self, *notes: str) -> Total:
        return replace(self, notes=tuple(dict.fromkeys([*self.notes, *notes])))


@dataclass(frozen=True)
class Estimator:
    """One design's way from the values of its sample, in sample order, to a total."""

    #: Takes y, and which units are in the domain. Call it through `over`.
    total: Callable[[FloatArray, BoolArray], Total]
    #: Units in each stratum, for a design whose mean is total ÷ N. Otherwise N is estimated.
    stratum_sizes: Mapping[int | str | None, float] | None = None
    #: The units whose values it uses, if not all.
    counted: BoolArray | None = None
    #: Whether `total` takes NaN for a unit that could not be reached, and predicts it.
    predicts: bool = False
    #: What the mean is per, and how many of those each unit is, if not one unit.
    per: tuple[str, FloatArray] | None = None
    #: Gives y from a variable's name, if y is more than the value recorded under it.
    values: Callable[[str], FloatArray] | None = None
    #: How the number of units was estimated, if the total is a mean times that.
    size: Estimator | None = None
    notes: tuple[str, ...] = ()

    def over(self, y: FloatArray, inside: BoolArray) -> Total:
        """The total over a domain. Only a prediction may learn from values outside it."""
        return self.total(y if self.predicts else np.where(inside, y, 0), inside)


#: A stratum's units, as positions in the sample, and its total from their values.
Part = tuple[IntArray, Callable[[FloatArray], Total]]


def stratified(parts: Sequence[Part]) -> Callable[[FloatArray, BoolArray], Total]:
    """The total over independent strata. One that a domain misses adds no degrees of freedom."""

    def total(y: FloatArray, inside: BoolArray) -> Total:
        met = [(own, part) for own, part in parts if inside[own].any()] or parts
        return add_strata(part(y[own]) for own, part in met)

    return total


def add_strata(totals: Iterable[Total]) -> Total:
    """The sum of totals from independent samples.

    >>> add_strata([Total(10.0, 4.0, df=2), Total(5.0, 1.0, df=3)])
    Total(value=15.0, variance=5.0, df=5, notes=())
    """
    totals = list(totals)
    variances = [total.variance for total in totals if total.variance is not None]
    return Total(
        sum((total.value for total in totals), 0.0),
        sum(variances, 0.0) if len(variances) == len(totals) else None,
        sum(total.df for total in totals),
        tuple(dict.fromkeys(text for total in totals for text in total.notes)),
    )
