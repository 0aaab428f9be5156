"""Medians and other quantiles, of the whole and of its domains."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray
from spatialsample.estimation.inference.cautions import cautions_on_clusters
from spatialsample.estimation.inference.domain import Domain
from spatialsample.estimation.inference.intervals import Interval, critical_t, spanning
from spatialsample.estimation.inference.woodruff import Distribution
from spatialsample.messages.cautions import Caution, about, about_means, merged
from spatialsample.results.analysis import Analysis
from spatialsample.results.domains import DomainEstimate, estimate_domain, estimate_whole
from spatialsample.results.estimates import with_domains
from spatialsample.results.figures import EstimateFigures
from spatialsample.results.groups import group_column
from spatialsample.results.values import recorded_name
from spatialsample.results.variable import StudyVariable
from spatialsample.survey.parameters import refusal, split_at_commas

_AT_THE_END = Caution(
    "The interval reaches the end of the values in the sample, and may mislead. Use a quantile "
    "nearer the middle, or a larger sample."
)
_TIED = Caution(
    "So many values are tied at the quantile that it has no interval. Ask for proportions."
)
_TIED_BUT_BOUNDED = "So many values are tied at a quantile that it has no standard error."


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
        design_notes = about_means(respondents.estimator.notes)
        notes = [*whole.notes, *about(design_notes, whole.variable)]
        estimates[share] = replace(whole, notes=merged(notes))
        if by is not None:
            parts = {
                label: _estimate_quantile(variable, share, members)
                for label, members in domains.items()
            }
            estimates[share] = with_domains(estimates[share], by, parts)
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
        share_below = estimate_whole(at_or_below)
    else:
        share_below = estimate_domain(at_or_below, members)

    precision = _precision(share, share_below, distribution)
    has_cv = precision.error is not None and quantile != 0
    return replace(
        share_below.figures,
        mean=quantile,
        mean_se=precision.error,
        mean_ci=precision.interval,
        mean_cv=(precision.error or 0) / abs(quantile) if has_cv else None,
        design_effect=None,
        notes=about(precision.notes, label),
    )


def _precision(share: float, share_below: DomainEstimate, distribution: Distribution) -> _Precision:
    """A quantile's interval and standard error, from the estimate of the share at or below it."""
    quantile = distribution.quantile(share)
    domain = share_below.domain
    if domain.census and share_below.figures.mean_ci is not None:
        return _Precision((quantile, quantile), 0.0)
    shares = domain.shares_around_quantile(share)
    if shares is None:
        return _Precision(notes=share_below.figures.notes)

    ends, is_cut_short = distribution.between(shares)
    error = _standard_error(share, domain, distribution)
    notes = cautions_on_clusters(domain)
    if ends is not None and error is None:
        if not domain.is_auto:
            return _Precision(notes=(*notes, _TIED))
        notes.append(_TIED_BUT_BOUNDED)
    if is_cut_short:
        notes.append(_AT_THE_END)
    if ends is None:
        return _Precision(error=error, notes=tuple(notes))

    low, high = ends
    if domain.is_auto:
        return _Precision(spanning(ends, (quantile, quantile)), error, tuple(notes))
    return _Precision((min(low, quantile), high), error, tuple(notes))


def _standard_error(share: float, domain: Domain, distribution: Distribution) -> float | None:
    """The width of the textbook's interval ÷ 2 t, whichever is shown. None if that is 0."""
    shares = replace(domain, interval="t").shares_around_quantile(share)
    ends = None if shares is None else distribution.between(shares).ends
    if ends is None:
        return None
    low, high = ends
    if low == high:
        return None
    low = min(low, distribution.quantile(share))
    t = critical_t(max(domain.inference.total.estimate.df, 1), domain.level)
    return (high - low) / 2 / t
