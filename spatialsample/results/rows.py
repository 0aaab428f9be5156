"""Estimates for the rows of a repeat, such as the people inside households.

Every row of a selected unit is observed, so it has that unit's weight. For any domain of rows, a
unit's y is the sum over its rows in the domain, and its m their number. The total is the design's
total of y, and the mean is the ratio of that to the total of m.
"""

from dataclasses import dataclass, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Denominator
from spatialsample.estimation.inference.linearisation import design_effect
from spatialsample.results.domains import DomainEstimate, estimate_domain
from spatialsample.results.respondents import Respondents
from spatialsample.results.variable import StudyVariable


@dataclass(frozen=True, eq=False)
class RowVariable:
    """What is estimated. Arrays have an element for each row."""

    respondents: Respondents
    label: str
    values: FloatArray
    #: What the mean is per, if not a row.
    per: Denominator | None = None
    is_share: bool = False


def estimate_rows(variable: RowVariable, members: BoolArray | None = None) -> DomainEstimate:
    """Over the rows that are `members` of a domain, or over all."""
    respondents = variable.respondents
    records = respondents.records
    repeat = str(records.repeat)
    asked = respondents.records_asked if members is None else respondents.records_asked & members
    answered = asked & respondents.records_answered
    sums = _Sums(respondents, asked, answered)

    if variable.per is None:
        per = Denominator(repeat, sums.of(np.ones(len(records))))
    else:
        per = Denominator(variable.per.name, sums.of(variable.per.values))
    by_unit = StudyVariable(
        respondents,
        variable.label,
        y=sums.of(variable.values),
        recorded=records.sums(np.where(answered, variable.values, 0)),
        per=per,
        is_share=variable.is_share,
    )
    estimate = estimate_domain(by_unit, sums.units)

    effect = None
    if respondents.estimator.area is not None:
        answered = answered & respondents.estimator.area[records.unit]
    elif variable.per is None:
        weights = respondents.estimator.layout.weight[records.unit[answered]]
        effect = design_effect(estimate.figures.mean_se, variable.values[answered], weights)
    figures = replace(
        estimate.figures,
        n=int(answered.sum()),
        unit=repeat,
        per=variable.per.name if variable.per else None,
        design_effect=effect,
    )
    return replace(estimate, figures=figures)


class _Sums:
    """Sums the rows of one domain for each unit, and allows for those that were left blank."""

    def __init__(self, respondents: Respondents, asked: BoolArray, answered: BoolArray) -> None:
        self._respondents = respondents
        self._asked = asked
        self._answered = answered
        #: The units that have rows in the domain. One that is predicted may have.
        self.units = respondents.records.sums(asked) > 0
        if respondents.predicted.any():
            self.units = respondents.included

    def of(self, values: FloatArray) -> FloatArray:
        """For each unit, a value whose total stands for all the domain's rows."""
        y = self._by_unit(np.where(self._answered, values, 0))
        if (self._asked != self._answered).any():
            y = self._with_blank_rows(y)
        return y * self._share_for_unsorted_rows()

    def _with_blank_rows(self, y: FloatArray) -> FloatArray:
        """Give the rows that were left blank the mean R of those that answered.

        With m a unit's rows that were asked, x those that answered, and M and X their totals:

            R m + (M / X) (y − R x)

        The total of that is R M, and since it is the linearisation of R M, so is its variance.
        """
        m = self._by_unit(self._asked)
        x = self._by_unit(self._answered)
        answers = self._total(x, self.units)
        if not answers:
            return y
        mean = self._total(y, self.units) / answers
        return mean * m + self._total(m, self.units) / answers * (y - mean * x)

    def _share_for_unsorted_rows(self) -> float:
        """Rows whose domain is not known are shared among the domains, as the others are."""
        everyone = self._respondents.included
        factor = 1.0
        for blank, among in self._respondents.response.unsorted:
            if not blank.any():
                continue
            sorted_rows = self._total(self._by_unit(among & ~blank), everyone)
            if sorted_rows:
                factor *= self._total(self._by_unit(among), everyone) / sorted_rows
        return factor

    def _by_unit(self, values: FloatArray | BoolArray) -> FloatArray:
        records = self._respondents.records
        return self._respondents.measured_y(str(records.repeat), records.sums(values))

    def _total(self, y: FloatArray, inside: BoolArray) -> float:
        return self._respondents.estimator.over(y, inside).total.value
