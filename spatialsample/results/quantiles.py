"""Medians and other quantiles, of the whole and of its domains."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from spatialsample._arrays import BoolArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.inference.cautions import cautions_on_clusters
from spatialsample.estimation.inference.domain import Domain
from spatialsample.estimation.inference.intervals import Interval, critical_t, spanning
from spatialsample.estimation.inference.woodruff import Distribution
from spatialsample.messages.cautions import Caution, about, about_means, merged
from spatialsample.messages.options import option
from spatialsample.results import estimands
from spatialsample.results.analysis import Analysis
from spatialsample.results.column import Column
from spatialsample.results.domains import DomainEstimate
from spatialsample.results.estimands import Estimand
from spatialsample.results.estimates import described, with_domains
from spatialsample.results.figures import EstimateFigures
from spatialsample.results.rows import RowVariable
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


def quantiles(
    analysis: Analysis, column: Column, shares: list[float]
) -> dict[float, EstimateFigures]:
    """For each share, figures whose mean is the quantile, and whose total counts up to it."""
    if analysis.options.model == "small-area":
        raise InputError(f"{option('model', 'small-area')} gives no quantiles. Leave it out.")
    respondents = analysis.respondents_for_shares(column)
    estimand = estimands.of_numbers(respondents, column)
    if not respondents.records_answered.any():
        raise EstimateError(f"Nobody gave a value of {column.text}, so it has no quantiles.")

    by_domain = estimand
    domains = {}
    if analysis.by:
        by_domain = estimands.of_numbers(analysis.respondents_by_domain([column]), column)
        for label, members in estimands.members_of_domains(by_domain, analysis.by).items():
            if by_domain.respondents.records_answered[members].any():
                domains[label] = members

    estimates = {}
    for share in shares:
        whole = _estimate_quantile(estimand, share)
        design_notes = about_means(
            [*respondents.estimator.notes, *by_domain.respondents.estimator.notes]
        )
        whole = replace(whole, notes=merged([*whole.notes, *about(design_notes, whole.variable)]))
        if analysis.by:
            parts = {
                label: _estimate_quantile(by_domain, share, members)
                for label, members in domains.items()
            }
            whole = with_domains(whole, analysis.by, parts)
        estimates[share] = described(whole, analysis, [column], f"{column.label}, {_title(share)}")
    return estimates


def _title(share: float) -> str:
    return "median" if share == 0.5 else f"{share * 100:g}% quantile"


def _estimate_quantile(
    estimand: Estimand, share: float, members: BoolArray | None = None
) -> EstimateFigures:
    """Over the `members` of a domain, or over the whole."""
    respondents = estimand.respondents
    answered = respondents.records_answered
    weights = respondents.estimator.layout.weight[respondents.records.unit]
    if isinstance(estimand, RowVariable):
        values = estimand.values
    elif estimand.per:
        # With plots, it is the yield of a hectare that has a distribution.
        values = estimand.y / estimand.per.values
        weights = weights * estimand.per.values
    else:
        values = estimand.y
    used = answered if members is None else answered & members
    distribution = Distribution(values[used], weights[used])
    quantile = distribution.quantile(share)

    label = f"{estimand.label}, {_title(share)}"
    at_or_below = estimands.of_answer(respondents, label, answered & (values <= quantile))
    share_below = estimands.estimate_over(at_or_below, members)

    precision = _precision(share, share_below, distribution)
    has_cv = precision.error is not None and quantile != 0
    return replace(
        share_below.figures,
        mean=quantile,
        mean_se=precision.error,
        mean_ci=precision.interval,
        mean_cv=(precision.error or 0) / abs(quantile) if has_cv else None,
        design_effect=None,
        is_share=False,
        quantile=share,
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
