"""What every design supplies: a total that is linear in y, with its variance."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from spatialsample._arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Total:
    """An estimated total. Where `variance` is None, `notes` say why and what to do."""

    value: float
    variance: float | None
    df: int
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Estimator:
    """One design's way from the values of its sample, in sample order, to a total."""

    #: Takes y, and which units are in the domain. y is already zero outside it.
    total: Callable[[FloatArray, BoolArray], Total]
    #: Units in each stratum, for a design whose mean is total ÷ N. Otherwise N is estimated.
    stratum_sizes: Mapping[int | str | None, int] | None = None
    #: The units whose values it uses, if not all.
    counted: BoolArray | None = None
    #: Whether `total` takes NaN for a unit that could not be reached, and predicts it.
    predicts: bool = False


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
