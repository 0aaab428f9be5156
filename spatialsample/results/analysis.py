"""Where every estimate starts: a complete survey, the user's options and the design's estimator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.adjustments.response import UNUSED
from spatialsample.estimation.estimator import Estimator
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.results.respondents import Respondents
from spatialsample.results.response import refuse_lost_units, response_to
from spatialsample.results.values import some_units
from spatialsample.results.weighting import adjusted_estimator
from spatialsample.survey.declaration import Traits
from spatialsample.survey.estimate_options import DESIGN_OPTIONS, EstimateOptions
from spatialsample.survey.ledger import responses
from spatialsample.survey.parameters import refusal
from spatialsample.survey.survey import Survey


@dataclass(frozen=True, eq=False)
class Analysis:
    """A survey that is ready for any of its variables to be estimated. Make one with `of`."""

    survey: Survey
    #: With `estimator` filled in.
    options: EstimateOptions
    #: As the design gives it, for a sample in which every unit answered.
    design_estimator: Estimator

    @classmethod
    def of(cls, survey: Survey, options: EstimateOptions) -> Self:
        """Check that the survey is complete, and that the options fit it."""
        traits = survey.method.design.traits
        _refuse_other_designs_options(traits, options)
        name = _estimator_name(traits, options)
        _refuse_pending_visits(survey)
        estimator = survey.method.estimator(survey.selection, survey.returns, name, options)

        if options.model != "regression" and not options.using:
            raise InputError(
                f"{option('model', options.model)} needs a column of the frame. "
                f"Name it with {option('using')}."
            )
        if options.nonresponse_by and estimator.predicts:
            raise InputError(
                f"This design predicts what is missing. Leave out {option('nonresponse_by')}."
            )
        analysis = cls(survey, replace(options, estimator=name), estimator)
        if not (options.reweights or estimator.predicts):
            refuse_lost_units(survey, analysis.visits)
        return analysis

    @classmethod
    def for_accuracy(cls, survey: Survey, options: EstimateOptions) -> Self:
        """The same, by default with the estimator whose areas add up to the map's."""
        name = options.estimator or survey.method.design.traits.accuracy_estimator
        return cls.of(survey, replace(options, estimator=name))

    @cached_property
    def visits(self) -> IntArray:
        """How the visit to each unit went. A unit that the estimator does not use is UNUSED."""
        outcomes = responses(self.survey.statuses)
        return np.where(self.design_estimator.layout.counted, outcomes, UNUSED)

    def without_calibration(self) -> Self:
        return replace(self, options=replace(self.options, using=None))

    def respondents(self, variables: Sequence[str], by: str | None = None) -> Respondents:
        """Those who answered these variables, and the recorded column of domains `by`, if any."""
        response = response_to(self.survey, self.visits, self.options, variables, by)
        estimator = adjusted_estimator(self.survey, self.design_estimator, response, self.options)
        return Respondents(self.survey, self.options, response, estimator)

    def respondents_for_shares(self, variable: str) -> Respondents:
        """The same for a variable whose answers are counted, and not summed."""
        respondents = self.respondents([variable])
        if respondents.predicted.any() and not self.options.reweights:
            raise EstimateError(
                "An answer cannot be predicted as well as a number. Record one for every unit "
                f"that counts, or allow it with {option('nonresponse', 'reweight')}."
            )
        return respondents


def _refuse_other_designs_options(traits: Traits, options: EstimateOptions) -> None:
    foreign = [
        option(name)
        for name in DESIGN_OPTIONS
        if getattr(options, name) is not None and name not in traits.estimate_options
    ]
    if foreign:
        raise InputError(f"The design {traits.command} has no {some(foreign)}. Leave it out.")


def _estimator_name(traits: Traits, options: EstimateOptions) -> str:
    if options.estimator is None:
        return traits.estimators[0]
    if options.estimator not in traits.estimators:
        raise refusal("estimator", options.estimator, " or ".join(traits.estimators))
    return options.estimator


def _refuse_pending_visits(survey: Survey) -> None:
    if any(survey.waiting):
        raise EstimateError(
            f"The estimate must wait: visits are pending for {some_units(survey, survey.waiting)}."
            "\nRecord their values, or their status: inaccessible, refused or ineligible."
        )
