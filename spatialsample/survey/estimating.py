"""From a survey's recorded values to an estimate, in the same way for every design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import EstimateError, InputError, count, some
from spatialsample.estimation.estimate import Estimate
from spatialsample.estimation.inference import infer
from spatialsample.estimation.linear import Estimator
from spatialsample.frame.cells import Cell
from spatialsample.frame.codes import Code, group_rows
from spatialsample.frame.columns import find_column, fold, match_column
from spatialsample.survey.parameters import Parameter, option_name
from spatialsample.survey.survey import Survey

_REHEARSAL = "This is a rehearsal: the values are the frame's own, not returns from the field."


def estimate(
    survey: Survey,
    variable: str,
    *,
    by: str | None,
    per: str | None,
    name: str | None,
    level: float,
    options: Mapping[str, Any],
) -> Estimate:
    if not (isinstance(level, float) and 0 < level < 1):
        raise InputError(f"--level cannot be {level}. Give a share between 0 and 1, such as 0.95.")
    name, estimator = _estimator(survey, name, options)
    statuses = np.array(survey.statuses)
    counted = np.ones(len(statuses), bool) if estimator.counted is None else estimator.counted
    inside = counted & (statuses != "ineligible")
    unreached = inside & (statuses == "inaccessible")
    if unreached.any() and not estimator.predicts:
        raise EstimateError(
            f"{_listed(survey, unreached)} could not be reached, and leaving a selected unit out "
            "would bias the estimate. Record a value from another visit, or the status ineligible "
            "if it is not part of the population."
        )
    variable, per = _recorded(survey, variable), per and _recorded(survey, per)
    y = _numbers(survey, variable, inside, unreached)
    x = _numbers(survey, per, inside, unreached) if per else None
    # N is known only while every unit of the frame is taken to belong to the population.
    sizes = estimator.stratum_sizes if (inside == counted).all() and not per else None

    def result(members: BoolArray, size: int | None) -> Estimate:
        figures = infer(estimator, y, members, size or (np.ones(len(y)) if x is None else x), level)
        return Estimate(variable=variable, per=per, estimator=name, level=level, **figures)

    whole = result(inside, sum(sizes.values()) if sizes else None)
    notes = [*whole.notes, *_remarks(survey, counted & ~inside)]
    if by is None:
        return replace(whole, notes=tuple(notes))
    by, groups, are_strata = _domains(survey, by, inside)
    domains = {
        label: result(members, sizes[label] if sizes and are_strata else None)
        for label, members in groups.items()
    }
    notes += [text for domain in domains.values() for text in domain.notes]
    return replace(whole, by=by, domains=domains, notes=tuple(dict.fromkeys(notes)))


def _estimator(
    survey: Survey, name: str | None, options: Mapping[str, Any]
) -> tuple[str, Estimator]:
    design = survey.method.design
    names = Parameter("text", "", design._estimators)
    name = names.checked("estimator", design._estimators[0] if name is None else name)
    given = {key: value for key, value in options.items() if value is not None}
    if unknown := [option_name(key) for key in given if key not in design._estimate_options]:
        raise InputError(f"The design {design._command} has no {some(unknown)}. Leave it out.")
    given = {key: design._estimate_options[key].checked(key, value) for key, value in given.items()}
    if "pending" in survey.statuses:
        pending = np.array(survey.statuses) == "pending"
        raise EstimateError(
            f"The estimate must wait: visits are pending for {_listed(survey, pending)}.\n"
            "Record their values, or their status if they are inaccessible or ineligible."
        )
    return str(name), survey.method.estimator(survey.selection, survey.returns, str(name), given)


def _recorded(survey: Survey, name: str) -> str:
    variables = survey.returns.variables
    if found := match_column(name, variables):
        return found
    if match_column(name, [*survey.population.columns, *survey.measure]) and not survey.rehearsed:
        raise EstimateError(
            f"No value of {name} has been recorded, and the frame's own columns never stand in "
            f"for returns. Record it, or choose among: {some(variables, 30) or '(none)'}."
        )
    return find_column(
        name, variables, survey.population.source if survey.rehearsed else "the returns"
    )


def _numbers(survey: Survey, variable: str, inside: BoolArray, unreached: BoolArray) -> FloatArray:
    """A variable's values: zero for a unit that does not count, and NaN for one to predict."""
    cells = [survey.returns.value(unit, variable) for unit in survey.units]
    numbers = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], dtype=float)
    if (bad := inside & ~unreached & ~np.isfinite(numbers)).any():
        words = [repr(cells[at]) for at in np.flatnonzero(bad) if cells[at] is not None]
        fault = f"not a number ({some(dict.fromkeys(words), 3)})" if words else "blank"
        remedy = "Mend the frame" if survey.rehearsed else "Record the numbers"
        raise EstimateError(
            f"{variable} is {fault} for {_listed(survey, bad)}. {remedy}: a blank is never read "
            "as zero."
        )
    return np.where(unreached, np.nan, np.where(inside, numbers, 0))


def _domains(survey: Survey, by: str, inside: BoolArray) -> tuple[str, dict[Code, BoolArray], bool]:
    """The column's name, the units of each of its values, and whether those are the strata."""
    population, units = survey.population, survey.units
    recorded = [] if survey.rehearsed else survey.variables
    strata = getattr(survey.method.design, "strata", None)
    own = ["stratum"] * bool(strata) + survey.selection.detail_columns
    names = {fold(name): name for name in (*population.columns, *own, *recorded)}
    by = find_column(by, names.values(), "the returns or the frame")
    are_strata = bool(strata) and by not in recorded and fold(by) in ("stratum", fold(strata))
    cells: list[Cell]
    if by in recorded:
        cells = [survey.returns.value(unit, by) for unit in units]
    elif are_strata or by in own:
        cells = [unit.stratum if are_strata else unit.details.get(by) for unit in units]
    else:
        column = population.cells(by)
        cells = [column[unit.row] for unit in units]
    if (blank := inside & np.array([cell is None for cell in cells])).any():
        raise EstimateError(
            f"{by} is blank for {_listed(survey, blank)}. "
            f"Record a column {by} for every unit, or choose another --by."
        )
    positions = np.flatnonzero(inside)
    groups = group_rows(pd.Series([cells[at] for at in positions])) if len(positions) else {}
    everyone = np.arange(len(units))
    return by, {k: np.isin(everyone, positions[rows]) for k, rows in groups.items()}, are_strata


def _remarks(survey: Survey, ineligible: BoolArray) -> list[str]:
    remarks = [_REHEARSAL] * survey.rehearsed
    if ineligible.any():
        remarks.append(
            f"These figures are for eligible units, and leave out {_listed(survey, ineligible)}."
        )
    return remarks


def _listed(survey: Survey, which: BoolArray) -> str:
    units = [survey.units[at] for at in np.flatnonzero(which)]
    return f"{count(len(units), 'unit')} ({some(f'{unit.tag} = id {unit.id}' for unit in units)})"
