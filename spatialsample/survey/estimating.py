"""From a survey's recorded values to estimates, in the same way for every design."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import EstimateError, InputError, some
from spatialsample.estimation.estimate import Estimate, Proportions
from spatialsample.estimation.inference import design_effect, infer, logit_interval
from spatialsample.estimation.nonresponse import reweighted
from spatialsample.survey import variables
from spatialsample.survey.parameters import NONRESPONSE, Parameter, option_name
from spatialsample.survey.survey import Survey

_REHEARSAL = "This is a rehearsal: the values are the frame's own, not returns from the field."
_NO_VARIATION = "The sample shows no variation, so a standard error is 0. It may still err."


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
                "The estimate must wait: visits are pending for "
                f"{variables.listed(survey, survey.waiting)}.\n"
                "Record their values, or their status if they are inaccessible or ineligible."
            )
        self.estimator = survey.method.estimator(
            survey.selection, survey.returns, self._name, options
        )
        statuses, counted = np.array(survey.statuses, dtype=str), self.estimator.counted
        counted = np.ones(len(statuses), bool) if counted is None else counted
        self._weights = np.array([unit.weight or 0 for unit in survey.units], dtype=float)
        self._clusters = [unit.cluster or -at for at, unit in enumerate(survey.units)]
        #: The units whose values the estimates rest on.
        self.inside = counted & (statuses != "ineligible")
        self._unreached = self.inside & (statuses == "inaccessible")
        self._census = set(self._weights[counted]) == {1} and not self._unreached.any()
        self._notes = [*self.estimator.notes, *[_REHEARSAL] * survey.rehearsed]
        # N is known only while every unit of the frame is taken to belong to the population.
        self._sizes = self.estimator.stratum_sizes
        if (gone := counted & ~self.inside).any():
            self._sizes = None
            self._notes.append(
                "These figures are for eligible units, "
                f"and leave out {variables.listed(survey, gone)}."
            )
        reweight = NONRESPONSE.checked("nonresponse", nonresponse) == "reweight"
        if self._unreached.any() and not self.estimator.predicts:
            self._adjust(reweight)

    def _adjust(self, allowed: bool) -> None:
        unreached, listed = self._unreached, variables.listed(self._survey, self._unreached)
        if not allowed:
            raise EstimateError(
                f"{listed} could not be reached, and leaving a selected unit out would bias the "
                "estimate. Record a value from another visit, or the status ineligible if it is "
                "not part of the population. Failing that, --nonresponse reweight assumes that it "
                "is like the others of its stratum."
            )
        self.inside, self._unreached = self.inside & ~unreached, np.zeros_like(unreached)
        # Units that were taken for certain are like no others.
        certain, classes = np.array([unit.probability == 1 for unit in self._survey.units]), []
        for own in self._survey.selection.by_stratum().values():
            for alike in (own[certain[own]], own[~certain[own]]):
                if len(lost := alike[unreached[alike]]):
                    classes.append((alike[self.inside[alike]], lost))
        if alone := [at for seen, lost in classes if not len(seen) for at in lost]:
            which = np.isin(np.arange(len(unreached)), alone)
            raise EstimateError(
                "No observed unit can take on the weight of "
                f"{variables.listed(self._survey, which)}. That needs one of the same stratum, "
                "and for a unit that was certain another such. Record a value there."
            )
        self.estimator = reweighted(self.estimator, self._weights, classes)
        self._notes.append(
            f"The weights are adjusted for {listed} that could not be reached, on the assumption "
            "that those are like the observed units of their stratum."
        )

    def estimate(self, variable: str, by: str | None, per: str | None) -> Estimate:
        variable = variables.recorded(self._survey, variable)
        per = per and variables.recorded(self._survey, per)
        ratio = (per, self.numbers(per)) if per else self.estimator.per
        return self._estimate(variable, self.numbers(variable), by, ratio, known=not per)

    def proportions(self, variable: str, by: str | None) -> Proportions:
        """For each answer, its count as the total and its share as the mean."""
        variable = variables.recorded(self._survey, variable)
        if self._unreached.any():
            raise EstimateError(
                "An answer cannot be predicted. Record one for every unit that counts."
            )
        answers = variables.cells(self._survey, variable)

        def bounded(result: Estimate) -> Estimate:
            domains = {label: bounded(domain) for label, domain in result.domains.items()}
            interval = logit_interval(result.mean, result.mean_se, result.df, result.n, self._level)
            interval = result.mean_ci if self._census else interval
            return replace(result, mean_ci=interval, domains=domains)

        shares, per = Proportions(), self.estimator.per
        for answer, given in variables.groups(self._survey, variable, answers, self.inside).items():
            y = np.where(given, per[1] if per else 1.0, 0)
            shares[answer] = bounded(
                self._estimate(f"{variable} = {answer}", y, by, per, known=False)
            )
        return shares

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
            clusters = set(compress(self._clusters, members))
            figures = infer(
                self.estimator, y, members, size or x, self._level, lone=len(clusters) == 1
            )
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
            by, cells, are_strata = variables.domain_cells(self._survey, by)
            for label, members in variables.groups(self._survey, by, cells, self.inside).items():
                domains[label] = result(members, sizes[label] if sizes and are_strata else None)
        notes = [text for each in (whole, *domains.values()) for text in each.notes]
        if not self._census and any(
            each.total_variance == 0 for each in (whole, *domains.values())
        ):
            notes.append(_NO_VARIATION)
        return replace(
            whole, by=by, domains=domains, notes=tuple(dict.fromkeys(notes + self._notes))
        )

    def numbers(self, variable: str) -> FloatArray:
        """A variable's values: zero for a unit that does not count, and NaN for one to predict."""
        found = variables.numbers(self._survey, variable, self.inside & ~self._unreached)
        found = self.estimator.values(variable) if self.estimator.values else found
        return np.where(self._unreached, np.nan, np.where(self.inside, found, 0))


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
