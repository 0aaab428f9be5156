"""Working out the results that a user asks for, in the types that the user receives."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from spatialsample.errors import EstimateError, InputError
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.reporting.estimate import (
    AnyResult,
    Estimate,
    Proportions,
    Quantile,
    Quantiles,
    Result,
    Results,
    as_estimate,
    estimates_of,
)
from spatialsample.reporting.plotted import give_mapper
from spatialsample.reporting.text import Which
from spatialsample.results import estimates
from spatialsample.results.analysis import Analysis
from spatialsample.results.column import Column
from spatialsample.results.indicators import Indicator, all_indicators, read_plan
from spatialsample.results.quantiles import checked_shares, quantiles
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Request:
    """Which variables are wanted, and which kind of result. `Sample.results` describes each."""

    variables: str | Sequence[str] | None
    plan: pd.DataFrame | str | os.PathLike[str] | None
    all: bool
    proportions: bool
    quantiles: str | Sequence[float] | None


def estimate_of(analysis: Analysis, column: Column) -> Estimate:
    return _mappable(as_estimate(estimates.estimate(analysis, column), Estimate), analysis, column)


def estimates_of_each(analysis: Analysis, variables: Sequence[str]) -> Results[Estimate]:
    results: Results[Estimate] = Results()
    for text in variables:
        column = analysis.columns.variable(text)
        results[_new_key(column, text, results)] = estimate_of(analysis, column)
    return results


def proportions_of(analysis: Analysis, column: Column) -> Proportions:
    by_answer = estimates.proportions(analysis, column)
    shares = Proportions({answer: as_estimate(one, Estimate) for answer, one in by_answer.items()})
    return _mappable(shares, analysis, column)


def quantiles_of(analysis: Analysis, column: Column, shares: list[float]) -> Quantiles:
    by_share = quantiles(analysis, column, shares)
    result = Quantiles({share: as_estimate(one, Quantile) for share, one in by_share.items()})
    return _mappable(result, analysis, column)


def _mappable(result: AnyResult, analysis: Analysis, column: Column) -> AnyResult:
    """Let each of its estimates draw its map."""
    survey = analysis.survey
    results: Results[Result] = Results({column.name: result})

    def draw(position: int, axes: "Axes | None", which: Which, units: bool | None) -> "Axes | None":
        from spatialsample.reporting.plots import plot_map

        return plot_map(survey, results, position, axes, which, units)

    for position, estimate in enumerate(estimates_of(result)):
        give_mapper(estimate, partial(draw, position))
    return result


def results_of(survey: Survey, request: Request, options: EstimateOptions) -> Results[Result]:
    """A variable that the user named must be estimated. One of a plan or a form may fail."""
    _refuse_clashes(request, options)
    analysis = Analysis.of(survey, options)
    results: Results[Result] = Results()
    variables = [request.variables] if isinstance(request.variables, str) else request.variables
    for text in variables or ():
        column = analysis.columns.variable(text)
        results[_new_key(column, text, results)] = _result(analysis, column, request)

    indicators = [] if request.plan is None else read_plan(request.plan)
    if request.all:
        named = {*results, *(indicator.name or indicator.variable for indicator in indicators)}
        indicators += [
            one for one in all_indicators(survey, options.of) if one.variable not in named
        ]
    for indicator in indicators:
        try:
            _add_indicator(results, indicator, analysis, request)
        except (InputError, EstimateError) as error:
            results.failures[indicator.name or indicator.variable] = str(error)
    _report_failures(results)
    return results


def _add_indicator(
    results: Results[Result], indicator: Indicator, analysis: Analysis, request: Request
) -> None:
    analysis = indicator.within(analysis)
    column = analysis.columns.variable(indicator.variable)
    if indicator.name and indicator.name != column.text:
        column = replace(column, alias=indicator.name)
    results[_new_key(column, indicator.variable, results)] = _result(analysis, column, request)


def _new_key(column: Column, text: str, results: Results[Result] | Results[Estimate]) -> str:
    """A result goes under its name, or else under its variable as the user wrote that."""
    if column.alias in results:
        raise InputError(f"Two indicators are called {column.alias}. Give each a name of its own.")
    return column.alias or text


def _result(analysis: Analysis, column: Column, request: Request) -> Result:
    """Quantiles or proportions if those are asked for, and else what suits the answers."""
    if request.quantiles is not None:
        return quantiles_of(analysis, column, checked_shares("quantiles", request.quantiles))
    if request.proportions or (column.is_categorical and not analysis.options.per):
        return proportions_of(analysis, column)
    return estimate_of(analysis, column)


def _report_failures(results: Results[Result]) -> None:
    """Note each reason once, with its indicators. If there is nothing else, that is an error."""
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in results.failures.items():
        names_by_reason.setdefault(reason, []).append(name)
    lines = [
        f"{some(names, len(names))} could not be estimated. {reason}"
        for reason, names in names_by_reason.items()
    ]
    if lines and not results:
        raise EstimateError("\n".join(lines))
    for line in lines:
        note(line)


def _refuse_clashes(request: Request, options: EstimateOptions) -> None:
    if request.variables is None and request.plan is None and not request.all:
        raise InputError(
            f"There is nothing to estimate. Name a variable, or give {option('plan')} or "
            f"{option('all', True)}."
        )
    if request.proportions and options.per:
        raise InputError(f"Proportions are shares of the population. Leave out {option('per')}.")
    has_other_kind = (
        request.proportions or options.per or options.versus is not None or options.since
    )
    if request.quantiles is not None and has_other_kind:
        raise InputError(
            f"{option('quantiles')} goes with none of {option('per')}, "
            f"{option('proportions', True)}, {option('versus')} and {option('since')}."
        )
