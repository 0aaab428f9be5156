"""Working out the results that a user asks for, in the types that the user receives."""

from collections.abc import Sequence

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.reporting.estimate import (
    Estimate,
    Proportions,
    Quantile,
    Quantiles,
    Result,
    Results,
    as_estimate,
)
from spatialsample.results import estimates
from spatialsample.results.analysis import Analysis
from spatialsample.results.quantiles import checked_shares, quantiles
from spatialsample.results.values import is_categorical
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey


def estimate_of(analysis: Analysis, variable: str) -> Estimate:
    return as_estimate(estimates.estimate(analysis, variable), Estimate)


def proportions_of(analysis: Analysis, variable: str) -> Proportions:
    by_answer = estimates.proportions(analysis, variable)
    return Proportions({answer: as_estimate(one, Estimate) for answer, one in by_answer.items()})


def quantiles_of(analysis: Analysis, variable: str, shares: list[float]) -> Quantiles:
    by_share = quantiles(analysis, variable, shares)
    return Quantiles({share: as_estimate(one, Quantile) for share, one in by_share.items()})


def results_of(
    survey: Survey,
    variables: str | Sequence[str],
    options: EstimateOptions,
    *,
    as_proportions: bool,
    at_shares: str | Sequence[float] | None,
) -> Results[Result]:
    """For each variable: quantiles or proportions if asked for, and else what suits its answers."""
    _refuse_clashes(options, as_proportions, has_quantiles=at_shares is not None)
    analysis = Analysis.of(survey, options)
    names = [variables] if isinstance(variables, str) else variables

    results: Results[Result] = Results()
    for name in names:
        if at_shares is not None:
            results[name] = quantiles_of(analysis, name, checked_shares("quantiles", at_shares))
        elif as_proportions or (not options.per and is_categorical(survey, name)):
            results[name] = proportions_of(analysis, name)
        else:
            results[name] = estimate_of(analysis, name)
    return results


def _refuse_clashes(options: EstimateOptions, as_proportions: bool, has_quantiles: bool) -> None:
    if as_proportions and options.per:
        raise InputError(f"Proportions are shares of the population. Leave out {option('per')}.")
    if has_quantiles and (as_proportions or options.per or options.versus is not None):
        raise InputError(
            f"{option('quantiles')} goes with none of {option('per')}, "
            f"{option('proportions', True)} and {option('versus')}."
        )
