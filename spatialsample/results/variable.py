"""The study variable: a number for each unit, or a 1 for those who gave some answer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Denominator
from spatialsample.results.column import Column
from spatialsample.results.respondents import Respondents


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
    def of_numbers(
        cls, respondents: Respondents, column: Column, per: Column | None = None
    ) -> Self:
        """A number, perhaps with the mean as a ratio to the number `per`."""
        denominator = respondents.estimator.per
        if per:
            x = respondents.measured_y(per.text, respondents.numbers_of(per))
            denominator = Denominator(per.name, x)
        return cls(
            respondents,
            label=column.name,
            y=respondents.measured_y(column.text, respondents.numbers_of(column)),
            recorded=_recorded_numbers(respondents, column),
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


def _recorded_numbers(respondents: Respondents, column: Column) -> FloatArray:
    if respondents.survey.rehearsed and respondents.estimator.values:
        # A rehearsal with plots has yields, and nothing that was weighed.
        return np.zeros(len(column.cells))
    return np.where(np.isfinite(column.numbers) & column.records.observed, column.numbers, 0)
