"""What every design supplies: a total that is linear in y, with its variance."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.layout import Layout


class Prediction(NamedTuple):
    """The parts of a total and of its variance that rest on a model, and not on observations."""

    value: float = 0.0
    variance: float = 0.0


class Denominator(NamedTuple):
    """What a mean is per, such as a hectare, and how many of those each sampled unit has."""

    name: str
    values: FloatArray


@dataclass(frozen=True)
class Total:
    """An estimated total. Where `variance` is None, `notes` say why and what to do."""

    value: float
    variance: float | None
    df: int
    notes: tuple[str, ...] = ()
    #: The parts of the value and of the variance that rest on a model.
    predicted: Prediction = field(default=Prediction(), repr=False)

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
        Prediction(
            sum(each.predicted[0] for each in totals), sum(each.predicted[1] for each in totals)
        ),
    )


@dataclass(frozen=True, eq=False)
class Breakdown:
    """A total in the pieces that an adjustment works on."""

    #: The strata that a domain meets, by their numbers in the `Layout`.
    strata: Mapping[int, Total]
    #: For each cluster: its weighted total, and the variance from later stages (NaN if unknown).
    z: FloatArray
    inner: FloatArray
    #: Whatever belongs to no one stratum.
    rest: Total = field(default=Total(0.0, 0.0, 0))

    @classmethod
    def of_one_stage(cls, strata: Mapping[int, Total], z: FloatArray) -> Breakdown:
        return cls(strata, z, np.zeros(len(z)))

    @cached_property
    def total(self) -> Total:
        return add_strata([*self.strata.values(), self.rest])

    def changed(self, change: Callable[[int, Total], Total]) -> Breakdown:
        """With each stratum's total replaced."""
        return replace(self, strata={at: change(at, own) for at, own in self.strata.items()})


@dataclass(frozen=True, eq=False)
class Estimator:
    """One design's way from the values of its sample, in sample order, to a total.

    An adjustment is a function from one of these to another, so adjustments combine.
    """

    #: Takes y, and which units are in the domain. Call it through `over`.
    breakdown: Callable[[FloatArray, BoolArray], Breakdown]
    layout: Layout
    #: Units in each stratum, for a design whose mean is total ÷ N. Otherwise N is estimated.
    stratum_sizes: Mapping[int | str | None, float] | None = None
    #: The same, for a design whose estimate of N may be far from the truth.
    known_sizes: Mapping[int | str | None, float] | None = None
    #: Whether it takes NaN for a unit with no value, and predicts it.
    predicts: bool = False
    #: What the mean is per, and how many of those each unit is, if not one unit.
    per: Denominator | None = None
    #: Each unit's part of its row of the frame, as a plot's of its field. None if unknown.
    portion: FloatArray | float | None = 1.0
    #: Whether y is a density at a point, so that a weight of 1 or the sum recorded says nothing.
    density: bool = False
    #: Gives y from a variable's name, if y is more than the value recorded under it.
    values: Callable[[str], FloatArray] | None = None
    #: How the number of units was estimated, if the total is a mean times that.
    size: Estimator | None = None
    #: Gives `breakdown` without some clusters, if the formulas have their own way to do without.
    without: Callable[[BoolArray], Callable[[FloatArray, BoolArray], Breakdown]] | None = None
    #: Whether each stratum's total rests on its own values alone, so that one pass gives them all.
    independent: bool = False
    notes: tuple[str, ...] = ()

    def over(self, y: FloatArray, inside: BoolArray) -> Breakdown:
        """The total over a domain. Only a prediction may learn from values outside it."""
        return self.breakdown(y if self.predicts else np.where(inside, y, 0), inside)

    def noting(self, *notes: str) -> Estimator:
        return replace(self, notes=(*self.notes, *notes))


def stratified(layout: Layout, totals: Sequence[Callable[[FloatArray], Total]]) -> Estimator:
    """Independent strata in one stage. Each of `totals` takes the values of one's units."""

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        strata = {at: totals[at](y[layout.units[at]]) for at in layout.strata_met(inside)}
        return Breakdown.of_one_stage(strata, layout.sums(layout.weight * y))

    return Estimator(breakdown, layout, independent=True)
