"""Medians and other quantiles, with the intervals of Woodruff (1952).

A quantile is read off the estimated distribution function. Its interval is that of the share at or
below it, read back through the same function.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.inference import intervals
from spatialsample.estimation.inference.intervals import Interval
from spatialsample.messages.phrases import unique
from spatialsample.results.analysis import Analysis
from spatialsample.results.domains import estimate_domain, estimate_whole
from spatialsample.results.figures import EstimateFigures
from spatialsample.results.groups import group_column
from spatialsample.results.values import recorded_name
from spatialsample.results.variable import StudyVariable
from spatialsample.survey.parameters import refusal, split_at_commas

_AT_THE_END = (
    "An interval reaches the end of the values in the sample, and may mislead. Use a quantile "
    "nearer the middle, or a larger sample."
)
_TIED = "So many values are tied at a quantile that it has no interval. Ask for proportions."


@dataclass(frozen=True, eq=False)
class Distribution:
    """The values of some respondents, and how much of the population each stands for."""

    values: FloatArray
    weights: FloatArray

    def quantile(self, share: float) -> float:
        """The least value at which the distribution function reaches that share.

        >>> Distribution(np.array([4.0, 1, 3, 2]), np.ones(4)).quantile(0.5)
        2.0
        """
        distinct, which = np.unique(self.values, return_inverse=True)
        cumulative = np.cumsum(np.bincount(which, self.weights))
        reached = cumulative >= (share - 1e-12) * self.weights.sum()
        return float(distinct[reached.argmax()] if reached.any() else distinct[-1])


class _Precision(NamedTuple):
    interval: Interval | None = None
    error: float | None = None
    notes: tuple[str, ...] = ()


def checked_shares(keyword: str, value: str | float | Sequence[float]) -> list[float]:
    """The shares that the user gave for this keyword."""
    try:
        shares = [float(part) for part in split_at_commas(value)]
    except ValueError:
        shares = []
    if not shares or not all(0 < share < 1 for share in shares):
        raise refusal(keyword, value, "shares between 0 and 1, such as 0.5 for the median")
    return shares


def quantiles(analysis: Analysis, name: str, shares: list[float]) -> dict[float, EstimateFigures]:
    """For each share, figures whose mean is the quantile, and whose total counts up to it."""
    survey = analysis.survey
    name = recorded_name(survey, name)
    respondents = analysis.respondents_for_shares(name)
    variable = StudyVariable.of_numbers(respondents, name)

    by = None
    domains = {}
    if analysis.options.by is not None:
        column = group_column(survey, analysis.options.by)
        by = column.name
        for label, members in variable.domains(column).items():
            if respondents.answered[members].any():
                domains[label] = members

    estimates = {}
    for share in shares:
        whole = _estimate_quantile(variable, share)
        parts = {
            label: _estimate_quantile(variable, share, members)
            for label, members in domains.items()
        }
        notes = list(whole.notes)
        for part in parts.values():
            notes += part.notes
        notes += respondents.estimator.notes
        estimates[share] = replace(whole, by=by, domains=parts, notes=unique(notes))
    return estimates


def _estimate_quantile(
    variable: StudyVariable, share: float, members: BoolArray | None = None
) -> EstimateFigures:
    """Over the `members` of a domain, or over the whole."""
    respondents = variable.respondents
    # With plots, it is the yield of a hectare that has a distribution.
    sizes = variable.per.values if variable.per else np.ones(len(variable.y))
    values = np.where(respondents.answered, variable.y / sizes, np.inf)
    weights = respondents.estimator.layout.weight * sizes
    used = respondents.answered if members is None else respondents.answered & members
    distribution = Distribution(values[used], weights[used])
    quantile = distribution.quantile(share)

    title = "median" if share == 0.5 else f"{share * 100:g}% quantile"
    label = f"{variable.label}, {title}"
    at_or_below = StudyVariable.of_answer(respondents, label, values <= quantile)
    if members is None:
        share_below = estimate_whole(at_or_below).figures
    else:
        share_below = estimate_domain(at_or_below, members).figures

    precision = _woodruff(quantile, share_below, distribution)
    has_cv = precision.error is not None and quantile != 0
    return replace(
        share_below,
        mean=quantile,
        mean_se=precision.error,
        mean_ci=precision.interval,
        mean_cv=(precision.error or 0) / abs(quantile) if has_cv else None,
        design_effect=None,
        notes=precision.notes,
    )


def _woodruff(
    quantile: float, share_below: EstimateFigures, distribution: Distribution
) -> _Precision:
    """A quantile's interval, from the estimate of the share at or below it."""
    if share_below.mean_ci and share_below.mean_ci[0] == share_below.mean_ci[1]:
        return _Precision((quantile, quantile), 0.0)
    if share_below.mean is None or share_below.mean_se is None:
        return _Precision(notes=share_below.notes)

    df = share_below.df
    level = share_below.level
    low_share, high_share = intervals.student(share_below.mean, share_below.mean_se, df, level)
    low = distribution.quantile(low_share)
    high = distribution.quantile(high_share)
    if low == high:
        return _Precision(notes=(_TIED,))
    notes = (_AT_THE_END,) if low_share < 0 or high_share > 1 else ()
    if low > high:
        # Negative weights from calibration can do this.
        return _Precision(notes=notes)

    low = min(low, quantile)
    _, t = intervals.student(0, 1, df, level)
    return _Precision((low, high), (high - low) / 2 / t, notes)
