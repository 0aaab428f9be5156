"""What every design supplies for estimation: a total that is linear in y, with its variance.

An `Estimator` takes the sample's values and gives a `Breakdown`: a `Total` for each stratum, and
the clusters' parts in those. Means, proportions and intervals are all derived from that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.layout import Layout
from spatialsample.messages.phrases import unique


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
    """An estimated total, with its variance and its degrees of freedom (`df`)."""

    value: float
    #: None if it cannot be estimated. The notes then say why, and what to do.
    variance: float | None
    df: int
    #: Sentences for the user.
    notes: tuple[str, ...] = ()
    #: The parts of the value and of the variance that rest on a model.
    predicted: Prediction = field(default=Prediction(), repr=False)

    def scaled(self, value: float, variance: float) -> Total:
        """A copy with its value multiplied by `value`, and its variance by `variance`."""
        scaled_variance = None if self.variance is None else float(self.variance * variance)
        return replace(self, value=float(self.value * value), variance=scaled_variance)

    def with_more_variance(self, more: float, df: int | None = None) -> Total:
        """A copy with `more` added to a known variance, and with a new `df` if one is given."""
        variance = None if self.variance is None else self.variance + more
        if df is None:
            df = self.df
        return replace(self, variance=variance, df=df)

    def without_variance(self, reason: str) -> Total:
        """A copy whose variance is unknown, with a note that says why."""
        return replace(self, variance=None).noting(reason)

    def noting(self, *notes: str) -> Total:
        """A copy with these notes added, unless it has them already."""
        return replace(self, notes=unique([*self.notes, *notes]))


def add_strata(totals: Iterable[Total]) -> Total:
    """The sum of totals from independent samples. One unknown variance makes the sum's unknown.

    >>> add_strata([Total(10.0, 4.0, df=2), Total(5.0, 1.0, df=3)])
    Total(value=15.0, variance=5.0, df=5, notes=())
    """
    totals = list(totals)
    known_variances = [total.variance for total in totals if total.variance is not None]
    variance = sum(known_variances, 0.0) if len(known_variances) == len(totals) else None
    predicted = Prediction(
        value=sum(total.predicted.value for total in totals),
        variance=sum(total.predicted.variance for total in totals),
    )
    return Total(
        value=sum((total.value for total in totals), 0.0),
        variance=variance,
        df=sum(total.df for total in totals),
        notes=unique(note for total in totals for note in total.notes),
        predicted=predicted,
    )


@dataclass(frozen=True, eq=False)
class Breakdown:
    """An estimated total, split by stratum and by cluster so that adjustments can work on it."""

    #: The total of each stratum in which the domain has units, by its number in the `Layout`.
    strata: Mapping[int, Total]
    #: For each cluster, its weighted total Σ w y.
    z: FloatArray
    #: For each cluster, the variance that comes from sampling inside it. NaN if that is unknown.
    inner: FloatArray
    #: The part of the total and of its variance that belongs to no one stratum.
    rest: Total = field(default=Total(0.0, 0.0, 0))
    #: For each unit, the value that adjustments handed on to the design's own formula.
    influence: FloatArray | None = None

    @classmethod
    def of_one_stage(cls, strata: Mapping[int, Total], z: FloatArray) -> Breakdown:
        """For a design that does not sample inside its clusters."""
        return cls(strata, z, inner=np.zeros(len(z)))

    @cached_property
    def total(self) -> Total:
        """The sum of the strata and the rest."""
        return add_strata([*self.strata.values(), self.rest])

    def changed(self, change: Callable[[int, Total], Total]) -> Breakdown:
        """A copy in which each stratum's total is replaced by `change(stratum, total)`."""
        strata = {stratum: change(stratum, total) for stratum, total in self.strata.items()}
        return replace(self, strata=strata)


#: Estimates a total from y, and from the mask of the units that are inside the domain.
BreakdownFunction = Callable[[FloatArray, BoolArray], Breakdown]


@dataclass(frozen=True, eq=False)
class Estimator:
    """How one design turns the values of its sample, in sample order, into an estimated total.

    An adjustment takes an estimator and returns another, so adjustments can be chained.
    """

    #: The design's formula. Call it through `over`.
    breakdown: BreakdownFunction
    layout: Layout
    #: The frame's number of units N in each stratum, by label, for a design whose mean is
    #: total ÷ N. Without these, the mean divides by an estimate of N.
    stratum_sizes: Mapping[int | str | None, float] | None = None
    #: The same counts, for a design whose mean divides by an estimate that may be far from N.
    #: They serve only for a note that gives total ÷ N too.
    known_sizes: Mapping[int | str | None, float] | None = None
    #: Whether y may be NaN for a unit with no value, which the formula then predicts.
    predicts: bool = False
    #: What the mean is per, such as a hectare. None for a mean per unit.
    per: Denominator | None = None
    #: What share each unit is of its row of the frame, as a plot is of its field. None if unknown.
    portion: FloatArray | float | None = 1.0
    #: Whether a weight is no count of units, as for a density at a point. Then a weight of 1 does
    #: not mean a census, and the sum of the recorded values is no lower bound on the total.
    density: bool = False
    #: Gives y from a variable's name and its recorded values, where y is not just those.
    values: Callable[[str, FloatArray], FloatArray] | None = None
    #: The estimator of the number of units, where the total is a mean times that number.
    size: Estimator | None = None
    #: For a design with its own formula for lost clusters: takes their mask, and gives the
    #: `breakdown` for the clusters that remain.
    without: Callable[[BoolArray], BreakdownFunction] | None = None
    #: A second `breakdown`, whose variance intervals go by. None if they go by the first.
    for_intervals: BreakdownFunction | None = None
    #: Whether each stratum's total rests on its own values alone, so that one pass gives them all.
    independent: bool = False
    #: If it estimates one small area from the whole sample: the units in that area.
    area: BoolArray | None = None
    #: Sentences for the user, which go with every estimate.
    notes: tuple[str, ...] = ()

    def over(self, y: FloatArray, inside: BoolArray) -> Breakdown:
        """Estimate the total of y over a domain, whose sampled units are those `inside`."""
        if self.predicts:
            # A prediction may learn from the values outside the domain too.
            return self.breakdown(y, inside)
        return self.breakdown(np.where(inside, y, 0), inside)

    def traced(self, y: FloatArray, inside: BoolArray) -> Breakdown:
        """The `breakdown`, with its `influence`. That is y itself, unless it was adjusted."""
        breakdown = self.breakdown(y, inside)
        return replace(breakdown, influence=y) if breakdown.influence is None else breakdown

    def noting(self, *notes: str) -> Estimator:
        """A copy with these notes added."""
        return replace(self, notes=(*self.notes, *notes))


def stratified(layout: Layout, totals: Sequence[Callable[[FloatArray], Total]]) -> Estimator:
    """The estimator for a one-stage sample whose strata were drawn independently.

    `totals` has a function for each stratum, which estimates its total from its units' values.
    """

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        strata = {}
        for stratum in layout.strata_met(inside):
            estimate_total = totals[stratum]
            strata[stratum] = estimate_total(y[layout.units[stratum]])
        return Breakdown.of_one_stage(strata, layout.sums(layout.weight * y))

    return Estimator(breakdown, layout, independent=True)
