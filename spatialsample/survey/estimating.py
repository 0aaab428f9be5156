"""From a survey's recorded values to estimates, in the same way for every design."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import EstimateError, InputError, count, some
from spatialsample.estimation.estimate import Estimate, Proportions
from spatialsample.estimation.inference import design_effect, infer, logit_interval
from spatialsample.estimation.nonresponse import reweighted
from spatialsample.frame.cells import Cell
from spatialsample.frame.codes import Code, group_rows
from spatialsample.frame.columns import find_column, fold, match_column
from spatialsample.survey.parameters import NONRESPONSE, Parameter, option_name
from spatialsample.survey.survey import Survey

_REHEARSAL = "This is a rehearsal: the values are the frame's own, not returns from the field."


class Analysis:
    """A complete survey under one estimator, ready to estimate any of its variables."""

    def __init__(
        self,
        survey: Survey,
        name: str | None,
        level: float,
        nonresponse: str,
        options: Mapping[str, Any],
    ) -> None:
        if not (isinstance(level, float) and 0 < level < 1):
            raise InputError(
                f"--level cannot be {level}. Give a share between 0 and 1, such as 0.95."
            )
        self._survey, self._level = survey, level
        self._name, options = _checked(survey, name, options)
        if any(survey.waiting):
            raise EstimateError(
                f"The estimate must wait: visits are pending for {self._listed(survey.waiting)}.\n"
                "Record their values, or their status if they are inaccessible or ineligible."
            )
        self.estimator = survey.method.estimator(
            survey.selection, survey.returns, self._name, options
        )
        statuses, counted = np.array(survey.statuses, dtype=str), self.estimator.counted
        counted = np.ones(len(statuses), bool) if counted is None else counted
        self._weights = np.array([unit.weight or 0 for unit in survey.units], dtype=float)
        #: The units whose values the estimates rest on.
        self.inside = counted & (statuses != "ineligible")
        self._unreached = self.inside & (statuses == "inaccessible")
        self._notes = [*self.estimator.notes, *[_REHEARSAL] * survey.rehearsed]
        # N is known only while every unit of the frame is taken to belong to the population.
        self._sizes = self.estimator.stratum_sizes
        if (gone := counted & ~self.inside).any():
            self._sizes = None
            self._notes.append(
                f"These figures are for eligible units, and leave out {self._listed(gone)}."
            )
        reweight = NONRESPONSE.checked("nonresponse", nonresponse) == "reweight"
        if self._unreached.any() and not self.estimator.predicts:
            self._adjust(reweight)

    def _adjust(self, allowed: bool) -> None:
        unreached, listed = self._unreached, self._listed(self._unreached)
        if not allowed:
            raise EstimateError(
                f"{listed} could not be reached, and leaving a selected unit out would bias the "
                "estimate. Record a value from another visit, or the status ineligible if it is "
                "not part of the population. Failing that, --nonresponse reweight assumes that it "
                "is like the others of its stratum."
            )
        self.inside, self._unreached = self.inside & ~unreached, np.zeros_like(unreached)
        strata = self._survey.selection.by_stratum()
        if empty := [
            name
            for name, own in strata.items()
            if unreached[own].any() and not self.inside[own].any()
        ]:
            raise EstimateError(
                "No unit was observed in "
                f"{'the sample' if empty == [None] else f'stratum {some(empty)}'}, "
                "so none can take on the weight of the unreached ones. Record a value there."
            )
        self.estimator = reweighted(
            self.estimator, self._weights, [*strata.values()], self.inside, unreached
        )
        self._notes.append(
            f"The weights are adjusted for {listed} that could not be reached, on the assumption "
            "that those are like the observed units of their stratum."
        )

    def estimate(self, variable: str, by: str | None, per: str | None) -> Estimate:
        variable, per = self.recorded(variable), per and self.recorded(per)
        ratio = (per, self.numbers(per)) if per else self.estimator.per
        return self._estimate(variable, self.numbers(variable), by, ratio, known=not per)

    def proportions(self, variable: str, by: str | None) -> Proportions:
        """For each answer, its count as the total and its share as the mean."""
        variable = self.recorded(variable)
        if self._unreached.any():
            raise EstimateError(
                "An answer cannot be predicted. Record one for every unit that counts."
            )
        answers = [self._survey.returns.value(unit, variable) for unit in self._survey.units]
        # Typed answers differ in case; each takes the first spelling met.
        spelling = {fold(answer): answer for answer in reversed(answers)}
        answers = [answer and spelling[fold(answer)] for answer in answers]
        size = self.estimator.per[1] if self.estimator.per else 1.0

        def bounded(result: Estimate) -> Estimate:
            domains = {label: bounded(domain) for label, domain in result.domains.items()}
            interval = logit_interval(result.mean, result.mean_se, result.df, result.n, self._level)
            return replace(result, mean_ci=interval, domains=domains)

        return Proportions(
            {
                answer: bounded(
                    self._estimate(
                        f"{variable} = {answer}", np.where(given, size, 0), by, self.estimator.per
                    )
                )
                for answer, given in self._groups(variable, answers).items()
            }
        )

    def is_worded(self, variable: str) -> bool:
        """Whether every answer is in words."""
        variable, survey = self.recorded(variable), self._survey
        units = compress(survey.units, self.inside)
        return {type(survey.returns.value(unit, variable)) for unit in units} - {type(None)} == {
            str
        }

    def _estimate(
        self,
        variable: str,
        y: FloatArray,
        by: str | None,
        ratio: tuple[str, FloatArray] | None,
        known: bool = True,
    ) -> Estimate:
        per, x = ratio or (None, np.ones(len(y)))
        sizes = self._sizes if known else None

        def result(members: BoolArray, size: float | None) -> Estimate:
            figures = infer(self.estimator, y, members, size or x, self._level)
            effect = (
                None
                if ratio
                else design_effect(figures["mean_se"], y[members], self._weights[members])
            )
            return Estimate(
                variable=variable,
                per=per,
                estimator=self._name,
                level=self._level,
                design_effect=effect,
                **figures,
            )

        whole = result(self.inside, sum(sizes.values()) if sizes else None)
        domains = {}
        if by is not None:
            by, cells, are_strata = self._domain_cells(by)
            for label, members in self._groups(by, cells).items():
                domains[label] = result(members, sizes[label] if sizes and are_strata else None)
        notes = [text for each in (whole, *domains.values()) for text in each.notes]
        return replace(
            whole, by=by, domains=domains, notes=tuple(dict.fromkeys(notes + self._notes))
        )

    def recorded(self, name: str) -> str:
        """The variable of that name among the returns."""
        survey = self._survey
        variables, population = survey.returns.variables, survey.population
        if found := match_column(
            name, variables if survey.units else [*variables, *survey.measure]
        ):
            return found
        if match_column(name, [*population.columns, *survey.measure]) and not survey.rehearsed:
            raise EstimateError(
                f"No value of {name} has been recorded, and the frame's own columns never stand in "
                f"for returns. Record it, or choose among: {some(variables, 30) or '(none)'}."
            )
        return find_column(
            name, variables, population.source if survey.rehearsed else "the returns"
        )

    def numbers(self, variable: str) -> FloatArray:
        """A variable's values: zero for a unit that does not count, and NaN for one to predict."""
        survey = self._survey
        cells = [survey.returns.value(unit, variable) for unit in survey.units]
        numbers = np.array(
            [np.nan if isinstance(cell, str) else cell for cell in cells], dtype=float
        )
        if (bad := self.inside & ~self._unreached & ~np.isfinite(numbers)).any():
            words = [repr(cells[at]) for at in np.flatnonzero(bad) if cells[at] is not None]
            remedy = "Mend the frame" if survey.rehearsed else "Record the numbers"
            fault = f"not a number ({some(dict.fromkeys(words), 3)})" if words else "blank"
            hint = "for answers in words, ask for proportions" if words else "a blank is not zero"
            raise EstimateError(f"{variable} is {fault} for {self._listed(bad)}. {remedy}; {hint}.")
        numbers = self.estimator.values(variable) if self.estimator.values else numbers
        return np.where(self._unreached, np.nan, np.where(self.inside, numbers, 0))

    def _domain_cells(self, by: str) -> tuple[str, list[Cell], bool]:
        """The column's name, each unit's value in it, and whether those are the strata."""
        survey = self._survey
        population, units = survey.population, survey.units
        recorded = [] if survey.rehearsed else survey.variables
        strata = getattr(survey.method.design, "strata", None)
        stratum, details = [strata, "stratum"] if strata else [], survey.selection.detail_columns
        names = {fold(name): name for name in (*population.columns, *details, *stratum, *recorded)}
        by = find_column(by, names.values(), "the returns or the frame")
        if by in recorded:
            return by, [survey.returns.value(unit, by) for unit in units], False
        if by in stratum:
            return by, [unit.stratum for unit in units], True
        if by in details:
            return by, [unit.details.get(by) for unit in units], False
        column = population.cells(by)
        return by, [column[unit.row] for unit in units], False

    def _groups(self, name: str, cells: list[Cell]) -> dict[Code, BoolArray]:
        if (blank := self.inside & np.array([cell is None for cell in cells], dtype=bool)).any():
            raise EstimateError(
                f"{name} is blank for {self._listed(blank)}. Record a column {name} for every unit."
            )
        positions, everyone = np.flatnonzero(self.inside), np.arange(len(cells))
        groups = group_rows(pd.Series([cells[at] for at in positions])) if len(positions) else {}
        return {label: np.isin(everyone, positions[rows]) for label, rows in groups.items()}

    def _listed(self, which: BoolArray | list[bool]) -> str:
        units = [self._survey.units[at] for at in np.flatnonzero(which)]
        return (
            f"{count(len(units), 'unit')} ({some(f'{unit.tag} = id {unit.id}' for unit in units)})"
        )


def _checked(
    survey: Survey, name: str | None, options: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    design = survey.method.design
    names, own = Parameter("text", "", design._estimators), design._estimate_options
    given = {key: value for key, value in options.items() if value is not None}
    if unknown := [option_name(key) for key in given if key not in own]:
        raise InputError(f"The design {design._command} has no {some(unknown)}. Leave it out.")
    name = names.checked("estimator", design._estimators[0] if name is None else name)
    return str(name), {key: own[key].checked(key, value) for key, value in given.items()}
