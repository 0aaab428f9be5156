"""Predicting the values of units that could not be reached, by Royall's (1976) model.

In the model, values have a common mean and the variance σ². Two values in the same group, such as a
primary sampling unit, have the correlation ρ, and any other two are independent. Pal and Patra
(2024) apply it to the networks of an adaptive sample.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

#: The largest ρ to predict with. At 1, the formulas divide by zero for a group with no values.
MOST_CORRELATION = 0.999


@dataclass(frozen=True)
class Components:
    """A one-way analysis of variance, and the model's parameters as estimated from it."""

    #: The sum of squares between groups.
    between: float
    #: The sum of squares within groups.
    within: float
    #: The variance σ². None if there is only one value.
    sigma2: float | None
    #: The correlation ρ inside a group. It is as estimated, and so may be negative.
    rho: float


class Predictions(NamedTuple):
    """The predicted values of some units, and the error that they bring into a total."""

    values: FloatArray
    #: The mean squared error of their weighted sum, divided by σ².
    relative_error: float


def variance_components(y: FloatArray, group: IntArray) -> Components:
    """Estimate σ² and ρ by the one-way analysis of variance (Searle, Casella and McCulloch 1992).

    With n values in k groups of sizes n_g, and MSB and MSW the mean squares between and within:

        σ²_b = (MSB − MSW) / n₀        n₀ = (n − Σ n_g² / n) / (k − 1)
        σ²   = σ²_b + MSW              ρ  = σ²_b / σ²

    ρ is 0 where the data cannot show it: one group, one value in each group, or no variation.
    """
    _, group, group_sizes = np.unique(group, return_inverse=True, return_counts=True)
    value_count = len(y)
    group_count = len(group_sizes)
    group_means = np.bincount(group, y) / group_sizes
    between = float(group_sizes @ (group_means - y.mean()) ** 2)
    within = float(((y - group_means[group]) ** 2).sum())
    if group_count in (1, value_count) or between + within == 0:
        sigma2 = float(y.var(ddof=1)) if value_count > 1 else None
        return Components(between, within, sigma2, rho=0.0)

    mean_square_between = between / (group_count - 1)
    mean_square_within = within / (value_count - group_count)
    sum_of_squared_sizes = float(group_sizes @ group_sizes)
    effective_size = (value_count - sum_of_squared_sizes / value_count) / (group_count - 1)
    variance_between = (mean_square_between - mean_square_within) / effective_size
    sigma2 = mean_square_within + variance_between
    return Components(between, within, sigma2, rho=variance_between / sigma2)


def predict(
    y: FloatArray, group: IntArray, missing: IntArray, coefficient: FloatArray, rho: float
) -> Predictions:
    """The best linear unbiased predictions (BLUP) of some missing values.

    `y` and `group` describe the observed units. For each missing unit, `missing` has its group, and
    `coefficient` its weight c in the total. A group with d observed values, whose mean is ȳ, has

        a = d / (1 − ρ + ρ d)      the precision of ȳ
        w = ρ a                    how far its prediction trusts ȳ
        prediction = w ȳ + (1 − w) δ,   where δ = Σ a ȳ / Σ a estimates the common mean

    With u the sum of c over a group's missing units, Σ c · prediction has the mean squared error

        σ² · [(1 − ρ) Σ c² + ρ Σ u² (1 − w) + (Σ u (1 − w))² / Σ a]

    Pal and Patra (2024) print 1 − ρ − ρ d in a, which is a slip.

    >>> predict(np.array([2.0, 4.0]), np.array([0, 0]), np.array([1]), np.array([1.0]), rho=0)
    Predictions(values=array([3.]), relative_error=1.5)
    """
    # Number the groups from 0, those of the observed and of the missing units together.
    labels, group_numbers = np.unique(np.concatenate([group, missing]), return_inverse=True)
    group_count = len(labels)
    observed_group = group_numbers[: len(y)]
    missing_group = group_numbers[len(y) :]

    d = np.bincount(observed_group, minlength=group_count)
    means = np.bincount(observed_group, y, minlength=group_count) / np.maximum(d, 1)
    a = d / (1 - rho + rho * d)
    w = rho * a
    group_predictions = w * means + (1 - w) * (a @ means) / a.sum()

    u = np.bincount(missing_group, coefficient, minlength=group_count)
    error_of_units = (1 - rho) * (coefficient @ coefficient)
    error_of_groups = rho * (u**2 @ (1 - w))
    error_of_common_mean = (u @ (1 - w)) ** 2 / a.sum()
    error = float(error_of_units + error_of_groups + error_of_common_mean)
    return Predictions(group_predictions[missing_group], error)
