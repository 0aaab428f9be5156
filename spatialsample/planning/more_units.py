"""`size` for a survey under way: how many more units it needs, and in which strata.

The obvious rule biases the estimate. A stratum in which nothing was found by chance gets no more,
and keeps its zero, while one with a lucky find gets many, and loses its luck. So the variances
are smoothed, and the margin is relative to the estimate.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import DesignError, EstimateError
from spatialsample.estimation.planning.more_units import (
    Forecast,
    Outlook,
    smoothed_shares,
    smoothed_variances,
)
from spatialsample.frame.limits import MOST_SELECTED
from spatialsample.messages.options import option
from spatialsample.messages.phrases import plural
from spatialsample.messages.tables import Table, percent
from spatialsample.results.analysis import Analysis
from spatialsample.results.estimands import estimate_over
from spatialsample.results.variable import StudyVariable
from spatialsample.survey.added import WHOLE_FRAME
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey


@dataclass(frozen=True, kw_only=True)
class MorePlan:
    """`SampleSize` describes these."""

    allocation: dict[Any, int]
    selected: dict[Any, int]
    unit: str
    margin: float
    margin_now: float | None
    response_rate: float
    notes: tuple[str, ...]


class _Strata(NamedTuple):
    """What the sample shows of each stratum, leaving aside clusters that were taken for certain."""

    clusters: IntArray
    #: The mean of their chances of selection.
    fraction: FloatArray
    #: The stratum's estimated units or hectares, and the variable's total.
    extent: FloatArray
    total: FloatArray
    #: How many units answered.
    answers: FloatArray
    #: The variance from sampling clusters, NaN if it is unknown; and that from sampling in them.
    between: FloatArray
    within: FloatArray
    #: Of the clusters' values around their strata's means, over all strata.
    kurtosis: float


def plan_more(survey: Survey, variable: str, margin: float, level: float) -> MorePlan:
    """The fewest more that bring the variable's total within a relative margin."""
    room_by_stratum = survey.method.room(survey.selection)
    analysis = Analysis.of(survey, EstimateOptions(level=level, nonresponse="reweight"))
    study = _study_variable(analysis, variable)
    layout = analysis.design_estimator.layout
    rooms = [room_by_stratum[label] for label in layout.labels]
    room = np.array([np.clip(one.most - one.planned, 0, MOST_SELECTED) for one in rooms], dtype=int)

    breakdown = study.respondents.estimator.over(study.y, study.respondents.included)
    strata = _what_strata_show(analysis, study)
    # Under unequal chances the mean chance overstates how much of a stratum is used up.
    with np.errstate(divide="ignore", invalid="ignore"):
        population = np.fmax(strata.clusters / strata.fraction, strata.clusters + room).clip(min=1)
    forecast = Forecast(
        outlooks=_outlooks(study, strata, population, breakdown.total.value),
        clusters=strata.clusters,
        room=room,
        population=population,
        fixed_variance=float(strata.within.sum()) + (breakdown.rest.variance or 0),
        level=level,
    )

    most = MOST_SELECTED - sum(one.planned for one in rooms)
    more = forecast.fewest_for(margin, most)
    if more is None:
        best = forecast.margin(forecast.allocation(min(most, int(room.sum()))))
        raise DesignError(
            f"No number of added {plural(layout.noun)} brings {study.label} within "
            f"{percent(margin)}. With all that there is room for, expect {percent(best)}. Raise "
            f"{option('margin')}."
        )

    labels = [WHOLE_FRAME if label is None else label for label in layout.labels]
    margin_now = _margin_now(study)
    return MorePlan(
        allocation=dict(zip(labels, more.tolist(), strict=True)),
        selected={label: one.planned for label, one in zip(labels, rooms, strict=True)},
        unit=layout.noun,
        margin=forecast.margin(more),
        margin_now=margin_now,
        response_rate=float(study.respondents.included[layout.counted].mean()),
        notes=_notes(study, margin, margin_now, needs_more=bool(more.any())),
    )


def _study_variable(analysis: Analysis, variable: str) -> StudyVariable:
    """A condition is a share, and so is a number that is only ever 0 or 1."""
    column = analysis.columns.variable(variable)
    respondents = analysis.respondents([column])
    if column.is_categorical and not column.is_condition:
        answer = next((cell for cell in column.cells if cell is not None), "yes")
        condition = f"{column.text} = {answer!r}"
        raise EstimateError(
            f"{column.text} has answers, and no total. Plan for one of them, as with "
            f"{option('variable', condition)}."
        )
    numbers = respondents.numbers_of(column)[respondents.included]
    if column.is_condition or set(numbers.tolist()) == {0, 1}:
        return StudyVariable.of_answer(respondents, column.name, column.is_true)
    return StudyVariable.of_numbers(respondents, column)


def _what_strata_show(analysis: Analysis, study: StudyVariable) -> _Strata:
    # Lost clusters are counted among those drawn, since as many of the new ones may be lost.
    drawn = analysis.design_estimator.layout
    is_by_chance = drawn.probability < 1
    strata = len(drawn.labels)

    def by_stratum(cluster_values: Any) -> FloatArray:
        sums = np.bincount(drawn.stratum, np.where(is_by_chance, cluster_values, 0), strata)
        return sums.astype(float)

    included = study.respondents.included
    estimator = study.respondents.estimator
    weights = np.where(included, estimator.layout.weight, 0)
    breakdown = estimator.over(study.y, included)
    variances = np.zeros(strata)
    for number, total in breakdown.strata.items():
        variances[number] = np.nan if total.variance is None else total.variance
    within = np.bincount(drawn.stratum, np.nan_to_num(breakdown.inner), strata).astype(float)

    clusters = by_stratum(1)
    extent = by_stratum(drawn.sums(weights * study.x))
    cluster_totals = drawn.sums(weights * study.y)
    stratum_totals = by_stratum(cluster_totals)
    # Each cluster's own estimate of its stratum's mean, less the estimate from them all.
    deviations = cluster_totals * clusters[drawn.stratum] - stratum_totals[drawn.stratum]
    deviations /= np.where(extent > 0, extent, 1)[drawn.stratum]
    has_answers = drawn.sums(included) > 0
    return _Strata(
        clusters=clusters.astype(np.int64),
        fraction=by_stratum(drawn.probability) / np.maximum(clusters, 1),
        extent=extent,
        total=stratum_totals,
        answers=by_stratum(drawn.sums(included)),
        between=np.maximum(variances - within, 0),
        within=within,
        kurtosis=_kurtosis(deviations[is_by_chance & has_answers]),
    )


def _kurtosis(deviations: FloatArray) -> float:
    """0 if nothing varies."""
    if not deviations.any():
        return 0.0
    return float(np.mean(deviations**4) / np.mean(deviations**2) ** 2)


def _outlooks(
    study: StudyVariable, strata: _Strata, population: FloatArray, total: float
) -> list[Outlook]:
    """The smoothed guess at the population, and for a share also the one that the sample gives."""
    is_measured = (strata.clusters > 1) & (strata.extent > 0) & (strata.clusters < population)
    is_measured &= ~np.isnan(strata.between)
    if not is_measured.any():
        raise EstimateError(
            f"The sample does not show how {study.label} varies: no stratum has two that answered "
            "and more to draw. Add at least 2 in each stratum first, if there are any left."
        )
    spread = np.full(len(population), np.nan)
    factors = 1 / strata.clusters[is_measured] - 1 / population[is_measured]
    spread[is_measured] = strata.between[is_measured] / factors

    if study.is_share:
        return _outlooks_of_share(strata, spread, total)
    if total == 0:
        raise EstimateError(
            f"The total of {study.label} is 0 so far, so no margin can be a share of it. Plan for "
            f"a condition, such as {option('variable', f'{study.label} > 0')}."
        )
    squared_extents = strata.extent**2
    variances = spread / np.where(is_measured, squared_extents, 1)
    smoothed = smoothed_variances(variances, strata.clusters, strata.kurtosis)
    return [Outlook(total, smoothed * squared_extents)]


def _outlooks_of_share(strata: _Strata, spread: FloatArray, total: float) -> list[Outlook]:
    """Smoothing makes a rare class commoner, and so easier to measure. Hence the second guess."""
    shares = strata.total / np.where(strata.extent > 0, strata.extent, 1)
    answers = np.maximum(strata.answers, 1)

    def binomial_spread(shares: FloatArray) -> FloatArray:
        variance_of_share = shares * (1 - shares) / np.maximum(answers - 1, 1)
        return np.asarray(strata.extent**2 * strata.clusters * variance_of_share)

    # What clusters, unequal weights or a good spread do to the variance, over all strata.
    is_measured = ~np.isnan(spread)
    spread_if_random = binomial_spread(shares)[is_measured].sum()
    design_effect = spread[is_measured].sum() / spread_if_random if spread_if_random else 1

    smoothed = smoothed_shares(shares, answers)
    smoothed_total = total + float(strata.extent @ (smoothed - shares))
    outlooks = [Outlook(smoothed_total, binomial_spread(smoothed) * (design_effect or 1))]
    if total:
        outlooks.append(Outlook(total, np.nan_to_num(spread)))
    return outlooks


def _margin_now(study: StudyVariable) -> float | None:
    """Half of the interval that `estimate` gives, which may be wider than Student's."""
    figures = estimate_over(study).figures
    if figures.total_ci is None or not figures.total:
        return None
    low, high = figures.total_ci
    return (high - low) / 2 / abs(figures.total)


def _notes(
    study: StudyVariable, margin: float, margin_now: float | None, *, needs_more: bool
) -> tuple[str, ...]:
    if not needs_more and margin_now is not None and margin_now > margin:
        return (
            "The standard error is small enough already, but the interval is wider, as it is for "
            f"skewed values or few cases. To narrow it, lower {option('margin')}.",
        )
    if not needs_more:
        return ("The sample is large enough already.",)
    notes = []
    if study.is_share and not study.y.any():
        notes.append(
            f"Nothing in the sample has {study.label}, so it may be far rarer than this plan "
            "supposes. Ask again when these are in."
        )
    elif margin_now is not None and margin_now <= margin:
        notes.append(
            "The margin only seems to be reached: a stratum that showed little variation may have "
            "more than its sample found."
        )
    notes.append(
        "These counts rest on the sample so far, and are rough. Keep to their proportions: adding "
        "only where something was found biases the estimate."
    )
    return tuple(notes)


def more_tables(
    allocation: Mapping[Any, int],
    selected: Mapping[Any, int],
    unit: str,
    margin: float,
    margin_now: float | None,
) -> list[Table]:
    """A plan as it prints."""
    heading = (f"{plural(unit).capitalize()} to add", f"{sum(allocation.values()):,}")
    rows = [
        ("Margin of the total now", "unknown" if margin_now is None else percent(margin_now)),
        ("Margin to expect", percent(margin)),
    ]
    tables = [Table(heading, rows)]
    if len(allocation) > 1:
        by_stratum = [
            (str(name), f"{selected[name]:,}", f"{more:,}") for name, more in allocation.items()
        ]
        tables.append(Table(("Stratum", "So far", "To add"), by_stratum))
    return tables
