"""The units that an estimate rests on, with the estimator that allows for the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, UNREACHED, is_lost
from spatialsample.estimation.estimator import Estimator
from spatialsample.results import values
from spatialsample.results.response import Response
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey


@dataclass(frozen=True, eq=False)
class Respondents:
    """The sample as it stands for one estimate. Arrays have an element for each sampled unit."""

    survey: Survey
    options: EstimateOptions
    response: Response
    #: Already adjusted for this response.
    estimator: Estimator

    @cached_property
    def answered(self) -> BoolArray:
        """The units that responded, and that no skip leaves out."""
        return np.asarray((self.response.outcomes == ANSWERED) & ~self.response.omitted)

    @cached_property
    def predicted(self) -> BoolArray:
        """The lost units, if the estimator predicts their values."""
        return is_lost(self.response.outcomes) & self.estimator.predicts

    @cached_property
    def included(self) -> BoolArray:
        """The units whose values, observed or predicted, the estimate rests on."""
        return self.answered | self.predicted

    @cached_property
    def all_eligible(self) -> bool:
        """Whether the frame's N is still taken to be that of the population."""
        return INELIGIBLE not in self.response.outcomes and not self.response.omitted.any()

    def with_answer_to(self, variable: str) -> BoolArray:
        """The units that answered, less those at which a skip of this variable counts as 0."""
        return self.answered & ~self.response.skipped[variable]

    def as_y(self, numbers: FloatArray) -> FloatArray:
        """Values as an estimator takes them: 0 at a unit left out, and NaN at one to predict."""
        y = np.where(self.included, numbers, 0)
        return np.where(self.predicted, np.nan, y)

    def y_of(self, variable: str) -> FloatArray:
        """A recorded number, as an estimator takes it."""
        numbers = values.numbers(self.survey, variable, needed=self.with_answer_to(variable))
        if self.estimator.values:
            return self.as_y(self.estimator.values(variable))
        return self.as_y(np.where(self.response.skipped[variable], 0, numbers))

    def ones(self) -> FloatArray:
        """The y whose total is the number of eligible units."""
        ones = self.included.astype(float)
        if not self.all_eligible:
            # Nobody saw whether an unreached unit is eligible, so that is predicted too.
            ones[self.predicted & (self.response.outcomes == UNREACHED)] = np.nan
        return ones

    @cached_property
    def stands_for_itself(self) -> BoolArray:
        """The observed units that stand for no others. In a census, all do."""
        layout = self.estimator.layout
        weights = np.where(self.predicted, 0, layout.weight)
        if self.estimator.density:
            # A point's weight is an area, so only its probability can tell.
            return np.asarray((layout.of_units(layout.probability, 0) == 1) & (weights > 0))
        return np.asarray(weights == 1)
