"""Medians and other quantiles, with Woodruff's intervals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.inference import intervals
from spatialsample.results import values
from spatialsample.results.analysis import Analysis
from spatialsample.results.estimate import Estimate, Quantile, Quantiles
from spatialsample.results.question import Question
from spatialsample.survey.parameters import Parameter
from spatialsample.survey.survey import Survey

_OPEN = (
    "An interval reaches the end of the values in the sample, and may mislead. Use a quantile "
    "nearer the middle, or a larger sample."
)
_TIED = "So many values are tied at a quantile that it has no interval. Ask for proportions."


def quantiles(survey: Survey, variable: str, at: Any, by: str | None, **keywords: Any) -> Quantiles:
    analysis, name = Analysis(survey, **keywords), values.recorded(survey, variable)
    respondents = analysis.respondents_to(name)
    numbers, per = Question.of_numbers(respondents, name), respondents.estimator.per
    # With plots, it is the yield of a hectare that has a distribution.
    sizes = per[1] if per else np.ones(len(numbers.y))
    answered = respondents.inside & ~respondents.predicted
    y, weights = (
        np.where(answered, numbers.y / sizes, np.inf),
        respondents.estimator.layout.weight * sizes,
    )
    domains = {}
    if by is not None:
        by, cells, _ = values.domain_cells(survey, by)
        domains = {
            label: own
            for label, own in numbers.domains(by, cells).items()
            if (own & answered).any()
        }

    def one(share: float, members: BoolArray | None) -> Estimate:
        own = answered if members is None else answered & members
        value = least_reaching(y[own], weights[own], share)
        below = analysis.over(Question.of_answer(respondents, name, y <= value), members)
        return _around(value, below, y[own], weights[own])

    found = Quantiles()
    for share in _shares(at):
        whole, parts = one(share, None), {label: one(share, own) for label, own in domains.items()}
        notes = [
            *(text for each in (whole, *parts.values()) for text in each.notes),
            *respondents.estimator.notes,
        ]
        label = f"{name}, {'median' if share == 0.5 else f'{share * 100:g}% quantile'}"
        parts = {key: replace(own, variable=label) for key, own in parts.items()}
        found[share] = replace(
            whole, variable=label, by=by, domains=parts, notes=tuple(dict.fromkeys(notes))
        )
    return found


def least_reaching(y: FloatArray, weights: FloatArray, share: float) -> float:
    """The least value at which the estimated distribution function reaches that share.

    >>> least_reaching(np.array([4.0, 1, 3, 2]), np.ones(4), 0.5)
    2.0
    """
    distinct, which = np.unique(y, return_inverse=True)
    reached = np.cumsum(np.bincount(which, weights)) >= (share - 1e-12) * weights.sum()
    return float(distinct[reached.argmax() if reached.any() else -1])


def _around(value: float, below: Estimate, y: FloatArray, weights: FloatArray) -> Estimate:
    """The interval of the share at or below the quantile, read back through the distribution."""
    ends, error, notes = None, None, below.notes if below.mean_se is None else ()
    if below.mean_ci and below.mean_ci[0] == below.mean_ci[1]:
        ends, error = (value, value), 0.0
    elif below.mean is not None and below.mean_se is not None:
        shares = intervals.student(below.mean, below.mean_se, below.df, below.level)
        low, high = (least_reaching(y, weights, share) for share in shares)
        notes = (_TIED,) if low == high else (_OPEN,) * (shares[0] < 0 or shares[1] > 1)
        if low < high:
            ends = min(low, value), high
            error = (high - ends[0]) / 2 / intervals.student(0, 1, below.df, below.level)[1]
    cv = error / abs(value) if error is not None and value else None
    figures: dict[str, Any] = {
        "mean": value,
        "mean_se": error,
        "mean_ci": ends,
        "mean_cv": cv,
        "design_effect": None,
        "notes": notes,
    }
    return Quantile(**vars(below) | figures)


def _shares(at: Any) -> Sequence[float]:
    try:
        shares = [float(part) for part in Parameter("list", "").checked("quantiles", at)]
    except ValueError:
        shares = []
    if not (shares and all(0 < share < 1 for share in shares)):
        raise InputError(
            f"--quantiles cannot be {at}. Give shares between 0 and 1, such as 0.25,0.5,0.75."
        )
    return shares
