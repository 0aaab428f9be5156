"""The study variable: a recorded number, or a 1 for those who gave some answer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Denominator
from spatialsample.results import values
from spatialsample.results.groups import GroupColumn, units_by_label
from spatialsample.results.respondents import Respondents
from spatialsample.tables.codes import Code


@dataclass(frozen=True, eq=False)
class StudyVariable:
    """What is estimated. Arrays have an element for each sampled unit."""

    respondents: Respondents
    #: What results call it.
    label: str
    #: The values as the estimator takes them.
    y: FloatArray
    #: What the teams recorded, also at units that the estimator does not use. Elsewhere 0.
    recorded: FloatArray
    #: What the mean is per, if not a unit.
    per: Denominator | None
    #: Whether the mean may be the total ÷ the frame's count, in a design that does that.
    may_use_frame_count: bool = False
    #: Whether the mean is a proportion.
    is_share: bool = False
    #: For a share of a domain that only the visits reveal: the units that are cases if they turn
    #: out to be in it. Of a class on the ground, those are the ones that the map has in that class.
    candidates: BoolArray | None = None

    @classmethod
    def of_numbers(cls, respondents: Respondents, variable: str, per: str | None = None) -> Self:
        """A recorded number, perhaps with the mean as a ratio to the recorded number `per`."""
        if per:
            denominator: Denominator | None = Denominator(per, respondents.y_of(per))
        else:
            denominator = respondents.estimator.per
        return cls(
            respondents,
            label=variable,
            y=respondents.y_of(variable),
            recorded=_recorded_numbers(respondents, variable),
            per=denominator,
            may_use_frame_count=not per,
        )

    @classmethod
    def of_answer(
        cls,
        respondents: Respondents,
        label: str,
        gave_answer: BoolArray,
        per: Denominator | None = None,
    ) -> Self:
        """The count of the units that gave an answer; or if they have sizes, the sum of those."""
        per = per or respondents.estimator.per
        sizes = per.values if per else 1.0
        amounts = np.where(gave_answer, sizes, 0)
        y = respondents.as_y(amounts)
        return cls(respondents, label, y, recorded=amounts, per=per, is_share=True)

    @cached_property
    def x(self) -> FloatArray:
        """The values whose total the mean divides by."""
        return self.per.values if self.per else self.respondents.ones()

    @cached_property
    def is_never_negative(self) -> bool:
        return not (self.recorded < 0).any()

    def total(self) -> float:
        """The estimated total alone, with no interval."""
        return self.respondents.estimator.over(self.y, self.respondents.included).total.value

    def domains(self, column: GroupColumn) -> dict[Code, BoolArray]:
        """The members of each domain in which at least one unit is included in the estimate.

        A member may also be a unit that the estimator does not use, since what was recorded there
        is a floor for the domain's total.
        """
        included = self.respondents.included
        adds_to_floor = (self.recorded != 0) & column.is_labelled
        groups = units_by_label(self.respondents.survey, column, included | adds_to_floor)
        return {label: members for label, members in groups.items() if included[members].any()}


def _recorded_numbers(respondents: Respondents, variable: str) -> FloatArray:
    survey = respondents.survey
    if survey.rehearsed and respondents.estimator.values:
        # A rehearsal with plots has yields, and nothing that was weighed.
        return np.zeros(len(survey.units))
    numbers = values.numbers(survey, variable)
    is_known = np.isfinite(numbers) & np.array(survey.observed, dtype=bool)
    return np.where(is_known, numbers, 0)
