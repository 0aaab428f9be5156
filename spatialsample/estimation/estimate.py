"""The result of a survey, and how it reads."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field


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
    mean: float | None
    mean_se: float | None
    mean_ci: tuple[float, float] | None
    #: The parts of the total and of its variance that are predicted for unreached units.
    predicted_total: float
    predicted_variance: float
    notes: tuple[str, ...]
    by: str | None = None
    #: One estimate for each value of `by` that the sample met.
    domains: Mapping[int | str, Estimate] = field(default_factory=dict)

    def __str__(self) -> str:
        lines = [self._table(), *(f"Note: {text}" for text in self.notes)]
        if self.total and (self.predicted_total or self.predicted_variance):
            share = f"Predicted: {self.predicted_total / self.total:.1%} of the total"
            if self.total_se:
                share += f", and {self.predicted_variance / self.total_se**2:.1%} of its variance"
            lines.insert(1, f"{share}.")
        return "\n".join(lines)

    def _table(self) -> str:
        rows = [(self.variable, "Estimate", "Standard error", f"{self.level * 100:g}% interval")]
        groups = [(f"{name}: ", domain) for name, domain in self.domains.items()]
        groups.append(("All: " if groups else "", self))
        rows += [_row(f"{name}Total", of.total, of.total_se, of.total_ci) for name, of in groups]
        mean = f"Mean per {self.per or 'unit'}"
        rows += [_row(name + mean, of.mean, of.mean_se, of.mean_ci) for name, of in groups]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        )


def _row(
    label: str, value: float | None, error: float | None, interval: tuple[float, float] | None
) -> tuple[str, str, str, str]:
    """A figure, rounded to where its standard error has three digits."""
    absent = "not available"
    if value is None:
        return label, absent, absent, absent
    scale = error if error and error > 1e-9 * abs(value) else abs(value) / 10 or 100
    style = f",.{max(0, 2 - math.floor(math.log10(scale)))}f"
    if error is None or interval is None:
        return label, format(value, style), absent, absent
    low, high = interval
    return label, format(value, style), format(error, style), f"{low:{style}} to {high:{style}}"
