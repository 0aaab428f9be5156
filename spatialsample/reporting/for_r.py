"""The export for analysis in R: the data with its final weights, our totals, and a script.

The script, analysis.R, is the same for every survey, and its first lines describe the columns.
"""

from collections.abc import Collection
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray
from spatialsample.errors import EstimateError
from spatialsample.estimation.adjustments.calibration import final_weights
from spatialsample.estimation.adjustments.response import INELIGIBLE
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.output import formats
from spatialsample.reporting.r_design import design_for_r, why_r_may_differ
from spatialsample.reporting.rows_for_r import tables_of_rows
from spatialsample.results.analysis import Analysis
from spatialsample.results.auxiliaries import auxiliaries_of
from spatialsample.results.column import Column
from spatialsample.results.domains import estimate_whole
from spatialsample.results.figures import EstimateFigures
from spatialsample.results.groups import by_answer
from spatialsample.results.respondents import Respondents
from spatialsample.results.variable import StudyVariable
from spatialsample.survey.personal_data import is_free_text
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

#: A question with more different answers than this gets no totals.
_MOST_ANSWERS = 50

#: Columns of data.csv by their names, each with a value for every sampled unit.
Columns = dict[str, Any]


class _Weights(NamedTuple):
    """The weights of one recorded variable."""

    final: FloatArray
    #: The column that R starts from. Under calibration, that is of the uncalibrated weights.
    column_for_r: str
    #: The columns that this variable needs beside the shared ones.
    extra_columns: Columns


@dataclass(frozen=True, eq=False)
class _Total:
    """One row of totals.csv, with the column of data.csv that it is the total of."""

    label: str
    values: FloatArray
    weights: _Weights
    estimate: EstimateFigures
    why_r_may_differ: str


def analysis_files(analysis: Analysis) -> dict[str, bytes]:
    """The contents of the export's files, by name."""
    survey = analysis.survey
    if analysis.options.model == "small-area":
        raise EstimateError(
            f"Under {option('model', 'small-area')} each domain has weights of its own, which one "
            "table cannot hold. Leave it out."
        )
    everyone = analysis.respondents([])
    uncalibrated = analysis.without_calibration.respondents([]).estimator
    design = design_for_r(survey, uncalibrated)
    weighting: Columns = {
        "weight": final_weights(everyone.estimator),
        "eligible": _eligibility(everyone),
        **design.columns,
    }

    calibration_file = {}
    if analysis.options.calibrates:
        auxiliaries = auxiliaries_of(survey, uncalibrated, analysis.options)
        names = [f"x_{number + 1}" for number in range(len(auxiliaries.totals))]
        weighting |= dict(zip(names, auxiliaries.x.T, strict=True))
        weighting["uncalibrated_weight"] = final_weights(uncalibrated)
        known = {"column": names, "total": auxiliaries.totals, "model": analysis.options.model}
        calibration_file["calibration.csv"] = _csv(pd.DataFrame(known))

    of_units = weighting.copy()
    totals = _totals(analysis, everyone)
    for total in totals:
        weighting |= total.weights.extra_columns

    # Only now are all our own names known, which the survey's columns must keep clear of.
    units = _unit_columns(survey)
    labels = [total.label for total in totals]
    names_in_data = _names_in_data(survey, [*units, *labels], reserved=weighting)
    data = {names_in_data[name]: column for name, column in units.items()}
    data |= {names_in_data[total.label]: total.values for total in totals}
    data |= weighting
    return {
        "data.csv": _csv(pd.DataFrame(data)),
        "totals.csv": _csv(_table_of_totals(totals, names_in_data, list(data), design.stages)),
        **calibration_file,
        **{name: _csv(table) for name, table in tables_of_rows(survey, of_units).items()},
        "analysis.R": (files("spatialsample.reporting") / "analysis.R").read_bytes(),
    }


def _eligibility(everyone: Respondents) -> FloatArray:
    """1 for an eligible unit, 0 for an ineligible one, and blank where that is not known."""
    eligible = np.full(len(everyone.included), np.nan)
    eligible[everyone.response.outcomes == INELIGIBLE] = 0
    eligible[everyone.included] = 1
    return eligible


def _totals(analysis: Analysis, everyone: Respondents) -> list[_Total]:
    """A total for each recorded number, and for each answer to a question in words."""
    usual_weights = final_weights(everyone.estimator)
    totals = []
    for name in _variable_names(analysis.survey):
        try:
            column = analysis.columns.variable(name)
            variables = _study_variables(analysis, column)
        except EstimateError as error:
            note(f"{name} is in the data, but has no total. {error}")
            continue
        if variables:
            weights = _weights(analysis, column, variables[0].respondents, everyone, usual_weights)
            totals += [_total(variable, weights) for variable in variables]
    if not totals:
        raise EstimateError(
            "There is no variable to analyse. Record returns, or rehearse a draw that has "
            f"{option('measure')}."
        )
    return totals


def _variable_names(survey: Survey) -> list[str]:
    """The answers; or in a rehearsal that has no measures, the frame's numbers."""
    if survey.answerable or not survey.rehearsed:
        return survey.answerable
    population = survey.population
    names = [name for name in population.columns if name != population.id_column]
    return [name for name in names if population.column(name).dtype.kind in "iuf"]


def _study_variables(analysis: Analysis, column: Column) -> list[StudyVariable]:
    if is_free_text(analysis.survey, column.text):
        # Each row of totals.csv would be somebody's own words.
        return []
    if not column.is_categorical:
        return [StudyVariable.of_numbers(analysis.respondents([column]), column)]
    respondents = analysis.respondents_for_shares(column)
    answers = by_answer(column, respondents.with_answer_to(column))
    if len(answers) > _MOST_ANSWERS:
        return []
    return [
        StudyVariable.of_answer(respondents, f"{column.text} = {answer}", gave_answer)
        for answer, gave_answer in answers.items()
    ]


def _weights(
    analysis: Analysis,
    variable: Column,
    respondents: Respondents,
    everyone: Respondents,
    usual_weights: FloatArray,
) -> _Weights:
    """A variable that some units left blank has weights of its own."""
    name = variable.text
    weights = usual_weights
    column = "weight"
    extra_columns: Columns = {}
    if (respondents.response.outcomes != everyone.response.outcomes).any():
        weights = final_weights(respondents.estimator)
        column = f"weight_{name}"
        extra_columns[column] = weights
        if analysis.options.calibrates:
            uncalibrated = analysis.without_calibration.respondents([variable]).estimator
            extra_columns[f"uncalibrated_{column}"] = final_weights(uncalibrated)
    if respondents.response.omitted.any():
        extra_columns[f"asked_{name}"] = np.where(weights != 0, respondents.included, np.nan)
    column_for_r = f"uncalibrated_{column}" if analysis.options.calibrates else column
    return _Weights(weights, column_for_r, extra_columns)


def _total(variable: StudyVariable, weights: _Weights) -> _Total:
    estimate = estimate_whole(variable).figures
    has_weight = weights.final != 0
    y = np.where(has_weight, variable.y, np.nan)

    # The predicted part is shared evenly among the lost units, so that the weights give the total.
    predicted = variable.respondents.predicted
    if predicted.any():
        observed_part = np.nansum(weights.final * y)
        y[predicted] = (estimate.total - observed_part) / weights.final[predicted].sum()

    # A unit with no weight adds nothing, but what was recorded there stays in the data.
    y = np.where(~has_weight & (variable.recorded != 0), variable.recorded, y)
    reason = why_r_may_differ(variable.respondents, estimate.total_se)
    return _Total(variable.label, y, weights, estimate, reason)


def _unit_columns(survey: Survey) -> Columns:
    units = unit_table(survey).drop(columns="geometry")
    selection_weight = "selection_weight"
    while selection_weight in units:
        selection_weight += "_"
    return dict(units.rename(columns={"weight": selection_weight}).items())


def _names_in_data(survey: Survey, names: list[str], reserved: Collection[str]) -> dict[str, str]:
    """What each column is called in data.csv: its own name, unless the script needs that."""
    taken = {*names, *reserved}
    new_names = {}
    for name in dict.fromkeys(names):
        if name not in reserved:
            new_names[name] = name
            continue
        new_name = f"{name}_recorded" if name in survey.variables else f"frame_{name}"
        while new_name in taken:
            new_name += "_"
        taken.add(new_name)
        new_names[name] = new_name
    return new_names


def _table_of_totals(
    totals: list[_Total], names_in_data: dict[str, str], columns: list[str], stages: int
) -> pd.DataFrame:
    """The script finds columns by their numbers, since R may alter their names."""
    numbers = {name: position + 1 for position, name in enumerate(columns)}
    rows = []
    for total in totals:
        variable = names_in_data[total.label]
        row = {
            "variable": variable,
            "total": total.estimate.total,
            "se": total.estimate.total_se,
            "weight": total.weights.column_for_r,
            "difference": total.why_r_may_differ,
            "column": numbers[variable],
            "weight_column": numbers[total.weights.column_for_r],
            "stages": stages,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _csv(table: pd.DataFrame) -> bytes:
    """Write a CSV with no byte-order mark, which R would read as part of the first heading."""
    return formats.csv(table).decode("utf-8-sig").encode()
