"""The numbers of one estimate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self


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
    domains: Mapping[int | str, Self] = field(default_factory=dict)
    versus: int | str | None = None
    differences: Mapping[int | str, Self] = field(default_factory=dict)
    unit: str = "unit"
