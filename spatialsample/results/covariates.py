"""The frame's columns as an estimate uses them, and what stands in the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.adjustments.calibration import calibrated, final_weights
from spatialsample.estimation.estimator import Estimator
from spatialsample.frame.population import Population
from spatialsample.messages.phrases import count, some
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code, blank, group_rows
from spatialsample.tables.columns import find_columns

_MOST_CODES = 20


def using(survey: Survey, estimator: Estimator, columns: Sequence[str], model: str) -> Estimator:
    """The estimator, calibrated on these columns of the frame."""
    if estimator.portion is None:
        raise EstimateError(
            "--using needs the total of its columns over all the units, but this frame has only "
            "their villages. Leave it out; to gain from such a column, draw by it with --psu-size."
        )
    extents, w = survey.method.extents(), final_weights(estimator)
    names, x, totals = matrix(survey, estimator, columns, model)
    _check(x[w != 0], w[w != 0], names, model)
    found = calibrated(estimator, w, x, totals, ratio=model == "ratio")
    # By regression the count comes out as the frame's. By ratio it would not, though it is known.
    is_counted = not estimator.per or estimator.density
    sizes: dict[Code | None, float] | None
    sizes = {None: float(extents.sum())} if model == "ratio" and is_counted else None
    how = "post-stratification" if model == "classes" else model
    notes = [f"The {how} on {', '.join(names)} makes the estimates and their errors approximate."]
    if model == "ratio":
        notes.append(
            "A ratio improves totals, and a mean that is the total ÷ the frame's known size. "
            "Shares, and other means, stay as they were, so the counts may not add up to that size."
        )
    if model == "regression" and (coded := [n for n in names if _may_be_codes(survey, n)]):
        notes.append(
            f"{some(coded)} has few values, all whole, and was fitted as a straight line. If they "
            "are codes of classes, add --model classes."
        )
    if negative := int((found.layout.weight < 0).sum()):
        notes.append(
            f"That gives {count(negative, 'unit')} a negative weight, so small domains may come "
            "out odd, and intervals may mislead. Use fewer columns, or --model ratio."
        )
    return replace(found, stratum_sizes=sizes).noting(*notes)


def matrix(
    survey: Survey, estimator: Estimator, columns: Sequence[str], model: str
) -> tuple[list[str], FloatArray, FloatArray]:
    """The columns' names, each unit's x, and the totals of x in the frame."""
    population, extents, w = survey.population, survey.method.extents(), estimator.layout.weight
    names = find_columns(columns, population.columns, population.source)
    rows = np.array([unit.row for unit in survey.units], dtype=np.int64)
    terms = [] if model == "ratio" else [(np.ones(len(rows)), extents.sum())]
    for name in names:
        terms += _terms(population, name, rows, w, extents, as_classes=model == "classes")
    if model == "ratio" and not (
        len(names) == len(terms) == 1 and _is_numeric(population, names[0])
    ):
        raise InputError("--model ratio takes one column of numbers. Give one, or use regression.")
    x = np.column_stack([own for own, _ in terms]) * np.reshape(
        np.array(estimator.portion), (-1, 1)
    )
    return names, x, np.array([total for _, total in terms])


def _is_numeric(population: Population, name: str) -> bool:
    return population.column(name).dtype.kind in "iuf" and population.kind != "raster"


def _may_be_codes(survey: Survey, name: str) -> bool:
    """With only two values, a line and classes come to the same."""
    if not _is_numeric(survey.population, name):
        return False
    found = survey.population.column(name).dropna().unique()
    return 2 < len(found) <= min(_MOST_CODES, len(survey.population) / 3) and not (found % 1).any()


def _terms(
    population: Population,
    name: str,
    rows: IntArray,
    w: FloatArray,
    extents: FloatArray,
    *,
    as_classes: bool,
) -> list[tuple[FloatArray, float]]:
    """A number, or an indicator for each class but the first: in the sample, and in total."""
    column, reach = population.labels(name)[0], np.flatnonzero(extents)
    empty = blank(column)
    if is_numeric := _is_numeric(population, name) and not as_classes:
        values = pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)
        empty = ~np.isfinite(values)
    if gaps := [population.ids[row] for row in reach[empty[reach]]]:
        raise EstimateError(
            f"{name} is blank for {count(len(gaps), 'unit')} of the frame ({some(gaps)}), so its "
            "total is not known. Use another column, or fill it in and draw again with the "
            "same seed."
        )
    if is_numeric:
        return [(values[rows], float(values[reach] @ extents[reach]))]
    classes = {label: reach[own] for label, own in group_rows(column.iloc[reach]).items()}
    if len(classes) >= np.count_nonzero(w):
        raise _too_many(len(classes), int(np.count_nonzero(w)))
    terms = {
        label: (np.isin(rows, own).astype(float), float(extents[own].sum()))
        for label, own in classes.items()
    }
    if missed := [label for label, (own, _) in terms.items() if not own[w != 0].any()]:
        raise EstimateError(
            f"No unit that answered has {name} {some(missed)}, so nothing can stand for that "
            "class. "
            "Use a column with wider classes."
        )
    return [*terms.values()][1:]


def _too_many(terms: int, units: int) -> EstimateError:
    return EstimateError(
        f"--using has too many columns or classes for the sample: {terms} figures to fit from "
        f"{count(units, 'unit')}. Use fewer."
    )


def _check(x: FloatArray, w: FloatArray, names: list[str], model: str) -> None:
    if model == "ratio":
        if not (len(x) and w @ x[:, 0] > 0):
            raise EstimateError(
                f"{names[0]} does not sum to more than 0 in the sample. Use --model regression."
            )
    elif x.shape[1] >= len(x) - (x.shape[1] > 2):
        raise _too_many(x.shape[1], len(x))
    elif np.linalg.matrix_rank(x / np.abs(x).max(axis=0).clip(1e-300), tol=1e-7) < x.shape[1]:
        raise EstimateError(
            f"In the sample, {some(names)} depend on each other, or one is the same for "
            "every unit. "
            "Leave out the one that the others give."
        )
