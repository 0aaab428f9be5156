"""How a design performed over its rehearsals: bias, precision, coverage and cost."""

from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray

_JACKKNIFE_GROUPS = 100
#: An error under this share of the sum of the values' sizes is mere rounding.
_ROUNDING_SHARE = 1e-9


class Costs(NamedTuple):
    """The cost of visiting a unit, and of travelling a kilometre."""

    per_unit: float
    per_km: float


class Truth(NamedTuple):
    """What the figures need to know of every unit's true value."""

    size: int
    total: float
    #: The sum of the values without their signs, and of their squared distances from the mean.
    magnitude: float
    squares: float

    @classmethod
    def of(cls, values: FloatArray) -> "Truth":
        squares = values.var() * len(values) if len(values) else 0
        return cls(len(values), float(values.sum()), float(np.abs(values).sum()), float(squares))

    def joined(self, other: "Truth") -> "Truth":
        """The same for two sets of units together, by the rule of Chan, Golub and LeVeque."""
        if not self.size:
            return other
        size = self.size + other.size
        gap = self.total / self.size - other.total / other.size
        squares = self.squares + other.squares + gap**2 * self.size * other.size / size
        return Truth(size, self.total + other.total, self.magnitude + other.magnitude, squares)


class Performance(NamedTuple):
    """The figures that `Comparison` describes. One that does not exist is not finite."""

    bias: float
    se: float
    coverage: float
    design_effect: float
    units: float
    km: float
    cost: float
    efficiency: float
    precision_per_cost: float


def performance_with_errors(
    outcomes: FloatArray, truth: Truth, costs: Costs
) -> dict[str, float | None]:
    """Each figure of a `Performance` by name, and its Monte Carlo error as `bias_error` and so on.

    `outcomes` has a row for each rehearsal, whose columns are those of `replicates.Outcome`.
    A figure that does not exist is None.

    The errors are by the jackknife, which leaves out one group of rehearsals at a time.
    """
    group_of_rehearsal = np.arange(len(outcomes)) % _JACKKNIFE_GROUPS
    without_one_group = [
        _performance(outcomes[group_of_rehearsal != group], truth, costs)
        for group in np.unique(group_of_rehearsal)
    ]
    overall = _performance(outcomes, truth, costs)

    figures: dict[str, float | None] = {}
    for name, value in overall._asdict().items():
        jackknifed = np.array([getattr(performance, name) for performance in without_one_group])
        if np.isfinite(value) and np.isfinite(jackknifed).all():
            figures[name] = float(value)
            figures[f"{name}_error"] = float(jackknifed.std() * (len(jackknifed) - 1) ** 0.5)
        else:
            figures[name] = None
            figures[f"{name}_error"] = None
    return figures


def _performance(outcomes: FloatArray, truth: Truth, costs: Costs) -> Performance:
    totals, lows, highs, units, kilometres = outcomes.T
    true_total = np.float64(truth.total)
    rounding = _ROUNDING_SHARE * truth.magnitude
    n = units.mean()
    cost = costs.per_unit * n + costs.per_km * kilometres.mean()

    # A sample with no interval counts as a miss, unless none has one.
    covers = (lows - rounding <= true_total) & (true_total <= highs + rounding)
    coverage = covers.mean() if np.isfinite(lows).any() else np.nan

    mean_squared_error = np.mean((totals - true_total) ** 2)
    if mean_squared_error <= rounding**2:
        # An error of mere rounding is no ground for a rank. Unlike Python's, numpy's 0 can divide.
        mean_squared_error = np.float64(0)

    # The variance of the total from a simple random sample of as many units: N (N − n) S² / n.
    unit_variance = truth.squares / max(truth.size - 1, 1)
    simple_random_variance = truth.size * (truth.size - n) * unit_variance / n

    with np.errstate(all="ignore"):
        return Performance(
            bias=totals.mean() - true_total,
            se=totals.std(ddof=1),
            coverage=coverage,
            design_effect=totals.var(ddof=1) / simple_random_variance,
            units=n,
            km=kilometres.mean(),
            cost=cost,
            efficiency=simple_random_variance / mean_squared_error / (cost / n),
            precision_per_cost=true_total**2 / mean_squared_error / cost,
        )
