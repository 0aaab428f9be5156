"""The results of a survey."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from spatialsample.messages.tables import Table, html_with_notes, with_notes
from spatialsample.results import text as wording

_FIGURES = (
    *("n", "df", "total", "total_variance", "total_se", "total_ci", "total_cv"),
    *("mean", "mean_se", "mean_ci", "mean_cv", "design_effect"),
    *("predicted_total", "predicted_variance", "per", "estimator", "level"),
)
K = TypeVar("K")


class _Shown:
    def _content(self) -> tuple[list[Table], list[str]]:
        raise NotImplementedError

    def __str__(self) -> str:
        return with_notes(*self._content())

    def _repr_html_(self) -> str:
        return html_with_notes(*self._content())


@dataclass(frozen=True, kw_only=True)
class Estimate(_Shown):
    """A total and a mean, with their precision.

    A figure that cannot be estimated is None, and `notes` give the reason and the remedy.
    """

    variable: str
    #: The mean is per unit, or per one of this variable.
    per: str | None
    estimator: str
    level: float
    #: The sampled units that the figures rest on.
    n: int
    df: int
    total: float
    total_variance: float | None
    total_se: float | None
    total_ci: tuple[float, float] | None
    #: The standard error as a share of the estimate.
    total_cv: float | None
    mean: float | None
    mean_se: float | None
    mean_ci: tuple[float, float] | None
    mean_cv: float | None
    #: The variance of the mean, over that from a simple random sample of as many units.
    design_effect: float | None
    #: The parts of the total and of its variance that are predicted for unreached units.
    predicted_total: float
    predicted_variance: float
    notes: tuple[str, ...]
    by: str | None = None
    #: One estimate for each value of `by` that the sample met.
    domains: Mapping[int | str, Estimate] = field(default_factory=dict)
    #: For each other domain, its total and mean less those of the domain `versus`.
    versus: int | str | None = None
    differences: Mapping[int | str, Estimate] = field(default_factory=dict)
    #: What a unit is called.
    unit: str = "unit"

    def to_frame(self) -> pd.DataFrame:
        """A row for each domain, and then one for the whole, whose `domain` is blank.

        Each interval has its ends in columns of their own too, such as `total_ci_low`.
        """
        parts = [*self.domains.items(), (None, self)]
        rows = [
            {"variable": self.variable, "by": self.by, "domain": label}
            | {key: own for name in _FIGURES for key, own in _columns(name, getattr(of, name))}
            | {"notes": " ".join(of.notes)}
            for label, of in parts
        ]
        table = pd.DataFrame(rows)
        numbers = [
            name
            for name in map(str, table)
            if name.startswith(("total", "mean", "design")) and name[-2:] != "ci"
        ]
        labels = pd.Series([label for label, _ in parts], dtype=object)
        return table.astype(dict.fromkeys(numbers, float)).assign(domain=labels)

    def _content(self) -> tuple[list[Table], list[str]]:
        return wording.of_estimate(self)


def _columns(name: str, value: Any) -> list[tuple[str, Any]]:
    ends = (
        zip((f"{name}_low", f"{name}_high"), value or (None, None), strict=True)
        if name.endswith("_ci")
        else ()
    )
    return [(name, value), *ends]


@dataclass(frozen=True, kw_only=True)
class Quantile(Estimate):
    """The quantile is the `mean`. The `total` counts what lies at or below it."""

    def _content(self) -> tuple[list[Table], list[str]]:
        return wording.of_quantiles([self])


class _Several(_Shown, dict[K, Estimate]):
    _key: str

    def to_frame(self) -> pd.DataFrame:
        """The rows of each `Estimate`, one below the other."""
        tables = [each.to_frame() for each in self.values()]
        for key, table in zip(self, tables, strict=True):
            table.insert(1, self._key, pd.Series([key] * len(table), dtype=object))
        return pd.concat(tables, ignore_index=True)


class Proportions(_Several[int | str]):
    """For each answer to a question, its count as the `total` and its share as the `mean`.

    With plots or points, both are of hectares.
    """

    _key = "answer"

    def _content(self) -> tuple[list[Table], list[str]]:
        return wording.of_proportions([*self.values()])


class Quantiles(_Several[float]):
    """For each share, its quantile as the `mean`."""

    _key = "quantile"

    def _content(self) -> tuple[list[Table], list[str]]:
        return wording.of_quantiles([*self.values()])


Result = Estimate | Proportions | Quantiles


def estimates_of(result: Result) -> list[Estimate]:
    return [result] if isinstance(result, Estimate) else [*result.values()]
