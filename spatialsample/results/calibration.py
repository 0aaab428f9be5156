"""Calibrating on auxiliary variables: checking that the sample allows it, and saying what it did.

The formulas are in `estimation.adjustments.calibration`.
"""

from dataclasses import replace

import numpy as np

from spatialsample._arrays import FloatArray
from spatialsample.errors import EstimateError
from spatialsample.estimation.adjustments.calibration import Regression, calibrated, final_weights
from spatialsample.estimation.adjustments.leave_out import with_clusters_left_out
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.inference.intervals import SKEWED, weighted_skewness
from spatialsample.frame.population import Population
from spatialsample.messages.cautions import Caution
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.results.auxiliaries import (
    Auxiliaries,
    auxiliaries_of,
    frame_numbers,
    is_numeric,
    too_many_terms,
)
from spatialsample.results.known_totals import UNITS
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey

#: A column of whole numbers with more values than this is not suspected of being codes.
_MOST_CODES = 20


def with_calibration(survey: Survey, estimator: Estimator, options: EstimateOptions) -> Estimator:
    """The estimator, calibrated on the columns `options.using`."""
    weights = final_weights(estimator)
    auxiliaries = auxiliaries_of(survey, estimator, options)
    is_ratio = options.model == "ratio"
    if is_ratio:
        _check_ratio(auxiliaries, weights)
    else:
        _check_regression(auxiliaries, weights)
    regression = Regression.of(weights, auxiliaries.x, auxiliaries.totals, ratio=is_ratio)
    result = calibrated(estimator, regression)
    if options.interval == "auto":
        result = with_clusters_left_out(result, estimator, regression)

    # By regression the count comes out as the frame's. By ratio it would not, though it is known.
    mean_is_per_extent = not estimator.per or estimator.density
    frame_has_count = survey.method.lists_population and estimator.portion is not None
    if is_ratio and mean_is_per_extent and frame_has_count:
        result = replace(result, stratum_sizes={None: float(survey.method.extents().sum())})
    else:
        result = replace(result, stratum_sizes=None)
    notes = _notes(survey.population, result, auxiliaries, options.model)
    if options.model != "classes":
        notes += _caution_on_skewed_columns(survey, auxiliaries.frame_columns, weights)
    return result.noting(*notes)


def _check_ratio(auxiliaries: Auxiliaries, weights: FloatArray) -> None:
    used = weights != 0
    if not weights[used] @ auxiliaries.x[used, 0] > 0:
        raise EstimateError(
            f"{auxiliaries.columns[0]} does not sum to more than 0 in the sample. "
            f"Use {option('model', 'regression')}."
        )


def _check_regression(auxiliaries: Auxiliaries, weights: FloatArray) -> None:
    x = auxiliaries.x[weights != 0]
    units, terms = x.shape
    # A straight line needs one unit to spare, and a larger model two.
    spare = 2 if terms > 2 else 1
    if units < terms + spare:
        raise too_many_terms(terms, units)
    scaled = x / np.abs(x).max(axis=0).clip(1e-300)
    if np.linalg.matrix_rank(scaled, tol=1e-7) < terms:
        raise EstimateError(
            f"In the sample, {some(auxiliaries.columns)} depend on each other, or one is the same "
            "for every unit. Leave out the one that the others give."
        )


def _notes(
    population: Population, result: Estimator, auxiliaries: Auxiliaries, model: str
) -> list[str]:
    columns = auxiliaries.columns
    method = {"classes": "post-stratification", "ratio": "ratio"}.get(model, "regression")
    notes = [
        f"The {method} on {', '.join(columns)} makes the estimates and their errors approximate."
    ]
    if model == "ratio":
        notes.append(
            "A ratio improves totals, and a mean that is the total ÷ the frame's known size. "
            "Shares, and other means, stay as they were, so the counts may not add up to that size."
        )
    elif not auxiliaries.has_count:
        notes.append(
            "The number of units is not known, so the fitted line goes through 0. If you know it, "
            f"give it in {option('totals')} under the name {UNITS}."
        )
    coded = [name for name in auxiliaries.frame_columns if _may_be_codes(population, name)]
    if method == "regression" and coded:
        wording = (
            f"{some(coded)} has few values, all whole, and was fitted as a straight line. If they "
            f"are codes of classes, add {option('model', 'classes')}."
        )
        notes.append(Caution(wording))
    if negative := int((result.layout.weight < 0).sum()):
        notes.append(
            f"That gives {count(negative, 'unit')} a negative weight, so small domains may come "
            f"out odd. Fewer columns, or {option('model', 'ratio')}, would avoid that."
        )
    return notes


def _caution_on_skewed_columns(
    survey: Survey, columns: list[str], weights: FloatArray
) -> list[str]:
    """Name the columns whose few large values a sample of this size is likely to miss.

    The fit is then carried far beyond the sample, and nothing in the sample shows how wrong it is.
    The test is Cochran's rule on the frame's x/π, so a column that the draw went by passes it.
    """
    if not columns:
        return []
    population = survey.population
    extents = survey.method.extents()
    inclusion = survey.method.inclusion(survey.selection)
    is_surveyed = (extents > 0) & (inclusion > 0)
    by_chance = is_surveyed & (inclusion < 1)
    if not survey.method.design.traits.selects_units:
        # A row that has a point in it is still far from observed in full.
        by_chance = is_surveyed
    if not by_chance.any():
        return []
    certain_count = int(np.count_nonzero(is_surveyed & ~by_chance))
    drawn_count = max(int(np.count_nonzero(weights)) - certain_count, 1)

    skewed = []
    for name in columns:
        if is_numeric(population, name):
            expanded = frame_numbers(population, name)[by_chance] / inclusion[by_chance]
            skewness = weighted_skewness(expanded, (extents * inclusion)[by_chance])
            if abs(skewness) / drawn_count**0.5 > SKEWED:
                skewed.append(name)
    if not skewed:
        return []
    wording = (
        f"A few units of the frame have far more {some(skewed)} than the rest, and a sample of "
        "this size often misses them, so the interval may be too narrow. Compare with the estimate "
        f"without {option('using')}. Next time, draw in proportion to that column."
    )
    return [Caution(wording)]


def _may_be_codes(population: Population, name: str) -> bool:
    """Whether it has a few whole numbers. With only two, a line and classes come to the same."""
    if not is_numeric(population, name):
        return False
    distinct = population.column(name).dropna().unique()
    are_few = 2 < len(distinct) <= min(_MOST_CODES, len(population) / 3)
    return are_few and not (distinct % 1).any()
