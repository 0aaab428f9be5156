"""The result of a survey, and how it reads."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from spatialsample._printing import ABSENT, Table, figure, html_with_notes, percent, with_notes


@dataclass(frozen=True, kw_only=True)
class Estimate:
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

    def __str__(self) -> str:
        return with_notes([self._table()], self._remarks())

    def _repr_html_(self) -> str:
        return html_with_notes([self._table()], self._remarks())

    def _parts(self) -> list[tuple[str, Estimate]]:
        """The domains and then the whole, each with what its labels begin with."""
        parts = [(f"{name}: ", domain) for name, domain in self.domains.items()]
        return [*parts, ("All: " if parts else "", self)]

    def _table(self) -> Table:
        parts, mean = self._parts(), f"Mean per {self.per or 'unit'}"
        rows = [
            *(
                _row(f"{name}Total", of.total, of.total_se, of.total_ci, of.total_cv)
                for name, of in parts
            ),
            *(_row(name + mean, of.mean, of.mean_se, of.mean_ci, of.mean_cv) for name, of in parts),
        ]
        interval = f"{self.level * 100:g}% interval"
        return Table((self.variable, "Estimate", "Standard error", interval, "CV"), rows)

    def _remarks(self) -> list[str]:
        remarks = list(self.notes)
        if self.total and (self.predicted_total or self.predicted_variance):
            share = f"Predicted: {self.predicted_total / self.total:.1%} of the total"
            if self.total_se:
                share += f", and {self.predicted_variance / self.total_se**2:.1%} of its variance"
            remarks.insert(0, f"{share}.")
        if self.design_effect is not None:
            remarks.append(f"The design effect is {self.design_effect:.2f}, on {self.n:,} units.")
        return remarks


class Proportions(dict[int | str, Estimate]):
    """For each answer to a question, its count as the `total` and its share as the `mean`.

    With plots, both are of hectares.
    """

    def __str__(self) -> str:
        return with_notes(*self._content())

    def _repr_html_(self) -> str:
        return html_with_notes(*self._content())

    def _content(self) -> tuple[list[Table], list[str]]:
        rows = [
            (
                name + of.variable,
                percent(of.mean),
                percent(of.mean_se),
                between(of.mean_ci, percents),
                figure(of.total, of.total_se),
            )
            for parts in zip(*(answer._parts() for answer in self.values()), strict=True)
            for name, of in parts
        ]
        level = next((answer.level for answer in self.values()), 0.95)
        counted = next((f"{answer.per}s" for answer in self.values() if answer.per), "units")
        headings = (
            "Answer",
            f"Share of {counted}",
            "Standard error",
            f"{level * 100:g}% interval",
            counted.capitalize(),
        )
        notes = dict.fromkeys(text for answer in self.values() for text in answer.notes)
        return [Table(headings, rows)], list(notes)


def _row(
    label: str,
    value: float | None,
    error: float | None,
    interval: tuple[float, float] | None,
    cv: float | None,
) -> tuple[str, ...]:
    """A figure, rounded to where its standard error has three digits."""
    like = error if error and value and error > 1e-9 * abs(value) else abs(value or 0) / 10 or error
    ends = between(interval, lambda ends: [figure(end, like) for end in ends])
    return label, figure(value, like), figure(error, like), ends, "" if cv is None else percent(cv)


def between(
    interval: tuple[float, float] | None, written: Callable[[tuple[float, float]], list[str]]
) -> str:
    if interval is None:
        return ABSENT
    return "exact" if interval[0] == interval[1] else " to ".join(written(interval))


def percents(ends: tuple[float, float]) -> list[str]:
    """With as many decimals as tell the two apart.

    >>> percents((0.25, 0.5)), percents((0, 0.0003))
    (['25.0%', '50.0%'], ['0.00%', '0.03%'])
    """
    digits = max(1, -math.floor(math.log10((ends[1] - ends[0]) * 100)))
    return [f"{end:.{digits}%}" for end in ends]
