"""Calibrating on columns of the frame: turning them into auxiliary variables, and checking them.

The formulas are in `estimation.adjustments.calibration`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.adjustments.calibration import Regression, calibrated, final_weights
from spatialsample.estimation.adjustments.leave_out import with_clusters_left_out
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.inference.intervals import SKEWED, weighted_skewness
from spatialsample.frame.population import Population
from spatialsample.messages.cautions import Caution
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import blank, group_rows
from spatialsample.tables.columns import find_columns

#: A column of whole numbers with more values than this is not suspected of being codes.
_MOST_CODES = 20


class Auxiliaries(NamedTuple):
    """The variables that the weights are made to agree with."""

    #: The frame's columns from which they come. A column of classes gives several.
    columns: list[str]
    #: A row for each sampled unit, and a column for each variable.
    x: FloatArray
    #: Each variable's total in the frame.
    totals: FloatArray


class _Term(NamedTuple):
    """One auxiliary variable."""

    in_sample: FloatArray
    total: float


def with_calibration(survey: Survey, estimator: Estimator, options: EstimateOptions) -> Estimator:
    """The estimator, calibrated on the columns `options.using`."""
    if estimator.portion is None:
        raise EstimateError(
            f"{option('using')} needs the total of its columns over all the units, but this frame "
            "has only their villages. Leave it out; to gain from such a column, draw by it with "
            f"{option('psu_size')}."
        )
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
    if is_ratio and mean_is_per_extent:
        result = replace(result, stratum_sizes={None: float(survey.method.extents().sum())})
    else:
        result = replace(result, stratum_sizes=None)
    notes = _notes(survey.population, result, auxiliaries.columns, options.model)
    if options.model != "classes":
        notes += _caution_on_skewed_columns(survey, auxiliaries.columns, weights)
    return result.noting(*notes)


def auxiliaries_of(survey: Survey, estimator: Estimator, options: EstimateOptions) -> Auxiliaries:
    """A constant unless the model is a ratio, and then the variables of each column."""
    population = survey.population
    columns = find_columns(options.using or (), population.columns, population.source)
    extents = survey.method.extents()
    rows = np.array([unit.row for unit in survey.units], dtype=np.int64)
    has_weight = estimator.layout.weight != 0

    terms = []
    if options.model != "ratio":
        terms.append(_Term(np.ones(len(rows)), extents.sum()))
    for name in columns:
        if _is_numeric(population, name) and options.model != "classes":
            terms.append(_numeric_term(population, name, rows, extents))
        else:
            terms += _class_terms(population, name, rows, extents, has_weight)
    if options.model == "ratio" and not (len(columns) == 1 and _is_numeric(population, columns[0])):
        raise InputError(
            f"{option('model', 'ratio')} takes one column of numbers. Give one, or use regression."
        )

    # A plot has only its part of its field's value.
    portions = np.reshape(np.array(estimator.portion), (-1, 1))
    x = np.column_stack([term.in_sample for term in terms]) * portions
    return Auxiliaries(columns, x, np.array([term.total for term in terms]))


def _is_numeric(population: Population, name: str) -> bool:
    """A raster's numbers are codes of classes."""
    return population.column(name).dtype.kind in "iuf" and population.kind != "raster"


def _numbers(population: Population, name: str) -> FloatArray:
    """A numeric column of the frame, with NaN for a blank."""
    column = population.labels(name).values
    return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)


def _numeric_term(population: Population, name: str, rows: IntArray, extents: FloatArray) -> _Term:
    values = _numbers(population, name)
    surveyed = np.flatnonzero(extents)
    _refuse_gaps(population, name, surveyed, ~np.isfinite(values))
    return _Term(values[rows], float(values[surveyed] @ extents[surveyed]))


def _class_terms(
    population: Population, name: str, rows: IntArray, extents: FloatArray, has_weight: BoolArray
) -> list[_Term]:
    """An indicator for each class but the first, which the constant stands for."""
    column = population.labels(name).values
    surveyed = np.flatnonzero(extents)
    _refuse_gaps(population, name, surveyed, blank(column))
    classes = group_rows(column.iloc[surveyed])
    if len(classes) >= has_weight.sum():
        raise _too_many_terms(len(classes), int(has_weight.sum()))

    terms = []
    unsampled = []
    for label, positions in classes.items():
        members = surveyed[positions]
        in_class = np.isin(rows, members)
        terms.append(_Term(in_class.astype(float), float(extents[members].sum())))
        if not in_class[has_weight].any():
            unsampled.append(label)
    if unsampled:
        raise EstimateError(
            f"No unit that answered has {name} {some(unsampled)}, so nothing can stand for that "
            "class. Use a column with wider classes."
        )
    return terms[1:]


def _refuse_gaps(
    population: Population, name: str, surveyed: IntArray, is_blank: BoolArray
) -> None:
    gaps = [population.ids[row] for row in surveyed[is_blank[surveyed]]]
    if gaps:
        raise EstimateError(
            f"{name} is blank for {count(len(gaps), 'unit')} of the frame ({some(gaps)}), so its "
            "total is not known. Use another column, or fill it in and draw again with the "
            "same seed."
        )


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
        raise _too_many_terms(terms, units)
    scaled = x / np.abs(x).max(axis=0).clip(1e-300)
    if np.linalg.matrix_rank(scaled, tol=1e-7) < terms:
        raise EstimateError(
            f"In the sample, {some(auxiliaries.columns)} depend on each other, or one is the same "
            "for every unit. Leave out the one that the others give."
        )


def _too_many_terms(terms: int, units: int) -> EstimateError:
    return EstimateError(
        f"{option('using')} has too many columns or classes for the sample: {terms} figures to "
        f"fit from {count(units, 'unit')}. Use fewer."
    )


def _notes(population: Population, result: Estimator, columns: list[str], model: str) -> list[str]:
    method = "post-stratification" if model == "classes" else model
    notes = [
        f"The {method} on {', '.join(columns)} makes the estimates and their errors approximate."
    ]
    if model == "ratio":
        notes.append(
            "A ratio improves totals, and a mean that is the total ÷ the frame's known size. "
            "Shares, and other means, stay as they were, so the counts may not add up to that size."
        )
    coded = [name for name in columns if _may_be_codes(population, name)]
    if model == "regression" and coded:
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
        if _is_numeric(population, name):
            expanded = _numbers(population, name)[by_chance] / inclusion[by_chance]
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
    if not _is_numeric(population, name):
        return False
    distinct = population.column(name).dropna().unique()
    are_few = 2 < len(distinct) <= min(_MOST_CODES, len(population) / 3)
    return are_few and not (distinct % 1).any()
