"""The numbers of one estimate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

#: What stands between the names or the labels of crossed columns.
CROSSING = " / "


class Crossed(tuple[int | str, ...]):
    """The labels of a domain in each of several columns. It equals the plain tuple.

    >>> print(Crossed(["North", "well"]))
    North / well
    """

    __slots__ = ()

    def __str__(self) -> str:
        return CROSSING.join(map(str, self))


DomainLabel = int | str | tuple[int | str, ...]


@dataclass(frozen=True, kw_only=True)
class EstimateFigures:
    """A total and a mean with their precision. The public `Estimate` describes each field."""

    variable: str
    per: str | None
    estimator: str
    level: float
    n: int
    df: int
    total: float
    total_variance: float | None
    total_se: float | None
    total_ci: tuple[float, float] | None
    total_cv: float | None
    mean: float | None
    mean_se: float | None
    mean_ci: tuple[float, float] | None
    mean_cv: float | None
    design_effect: float | None
    predicted_total: float
    predicted_variance: float
    notes: tuple[str, ...]
    by: str | None = None
    domains: Mapping[DomainLabel, Self] = field(default_factory=dict)
    versus: DomainLabel | None = None
    differences: Mapping[DomainLabel, Self] = field(default_factory=dict)
    unit: str = "unit"
    units: int = 0
    is_share: bool = False
    is_model_only: bool = False
    quantile: float | None = None
    label: str = ""
    expression: str = ""
    of: str | None = None
    where: str | None = None
    summed_over: str | None = None
    earlier: Self | None = None
    change: Self | None = None
    is_paired: bool | None = None
