"""The units that an estimate rests on, with the estimator that allows for the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, UNREACHED, is_lost
from spatialsample.estimation.estimator import Estimator
from spatialsample.results.column import Column
from spatialsample.results.records import Records
from spatialsample.results.response import Response
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey


@dataclass(frozen=True, eq=False)
class Respondents:
    """The sample as it stands for one estimate. Arrays run over the units, unless they say not."""

    records: Records
    options: EstimateOptions
    response: Response
    #: Already adjusted for this response.
    estimator: Estimator

    @property
    def survey(self) -> Survey:
        return self.records.survey

    @cached_property
    def _omitted(self) -> BoolArray:
        """The units that a skip leaves out. A skip in a row leaves its unit in."""
        if self.records.repeat:
            return np.zeros(len(self.survey.units), dtype=bool)
        return self.response.omitted

    @cached_property
    def answered(self) -> BoolArray:
        """The units that responded, and that no skip leaves out."""
        return np.asarray((self.response.outcomes == ANSWERED) & ~self._omitted)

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
        return INELIGIBLE not in self.response.outcomes and not self._omitted.any()

    @cached_property
    def records_asked(self) -> BoolArray:
        """The records that the estimate is of. Among them, a row may have left it blank."""
        asked = self.answered[self.records.unit] & self.response.inside & ~self.response.omitted
        for unsorted in self.response.unsorted:
            asked &= ~unsorted.blank
        return asked

    @cached_property
    def records_answered(self) -> BoolArray:
        return self.records_asked & ~self.response.blank

    def with_answer_to(self, column: Column) -> BoolArray:
        """The records that answered, less those at which a skip of this variable counts as 0."""
        return self.records_answered & ~self.response.skipped[column]

    def numbers_of(self, column: Column) -> FloatArray:
        """Each record's value, or 0 where it has none."""
        column.require_numbers(needed=self.with_answer_to(column))
        return np.where(np.isfinite(column.numbers), column.numbers, 0)

    def as_y(self, numbers: FloatArray) -> FloatArray:
        """Values as an estimator takes them: 0 at a unit left out, and NaN at one to predict."""
        y = np.where(self.included, numbers, 0)
        return np.where(self.predicted, np.nan, y)

    def measured_y(self, variable: str, numbers: FloatArray) -> FloatArray:
        """The same for what was measured on each unit, which a design may have to correct."""
        if self.estimator.values:
            numbers = self.estimator.values(variable, np.where(self.answered, numbers, 0))
        return self.as_y(numbers)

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
