"""Where every estimate starts: a complete survey, the user's options and the design's estimator."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.adjustments.lonely import with_lonely_rule
from spatialsample.estimation.adjustments.response import UNUSED
from spatialsample.estimation.estimator import Estimator
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.results.change import in_earlier_round
from spatialsample.results.column import Column
from spatialsample.results.estimands import check_condition
from spatialsample.results.lookup import Columns
from spatialsample.results.pairing import Pairing, Round
from spatialsample.results.records import Records
from spatialsample.results.respondents import Respondents
from spatialsample.results.response import Questions, refuse_lost_units, response_to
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
    is_earlier_round: bool = False
    #: Shared with the copies that have other options.
    _columns_by_repeat: dict[str | None, Columns] = field(default_factory=dict, repr=False)
    _earlier_rounds: list["Analysis"] = field(default_factory=list, repr=False)

    @classmethod
    def of(cls, survey: Survey, options: EstimateOptions) -> Self:
        """Check that the survey is complete, and that the options fit it."""
        traits = survey.method.design.traits
        _refuse_other_designs_options(traits, options)
        name = _estimator_name(traits, options)
        _refuse_pending_visits(survey)
        estimator = survey.method.estimator(survey.selection, survey.returns, name, options)

        if options.model != "regression" and not options.calibrates:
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

    def with_options(self, **changes: Any) -> Self:
        """The same survey, for other figures. The design's estimator must stay the same."""
        return replace(self, options=replace(self.options, **changes))

    @cached_property
    def without_calibration(self) -> Self:
        return self.with_options(using=None, totals=None)

    @cached_property
    def earlier(self) -> "Analysis | None":
        """The same for the round that the change is since, if any."""
        if self.options.since is None:
            return None
        if not self._earlier_rounds:
            options = replace(self.options, since=None)
            if self.options.since.method.design.traits != self.survey.method.design.traits:
                options = replace(options, estimator=None)
            with in_earlier_round():
                self._earlier_rounds.append(Analysis.of(self.options.since, options))
        [first] = self._earlier_rounds
        return replace(
            first,
            is_earlier_round=True,
            options=replace(self.options, since=None, estimator=first.options.estimator),
        )

    @property
    def compares_figures(self) -> bool:
        """Whether its figures are to be subtracted from others."""
        options = self.options
        return options.versus is not None or options.since is not None or self.is_earlier_round

    @cached_property
    def pairing(self) -> Pairing:
        assert self.earlier is not None
        later = Round(self.survey, self.unadjusted_estimator)
        return Pairing(later, Round(self.earlier.survey, self.earlier.unadjusted_estimator))

    @cached_property
    def unadjusted_estimator(self) -> Estimator:
        """The design's own, with a variance for lonely strata if the user chose a rule."""
        return with_lonely_rule(self.design_estimator, self.options.lonely)

    @property
    def columns(self) -> Columns:
        """Those of the units, or of the rows of the repeat that the options name."""
        repeat = self.options.of
        if repeat not in self._columns_by_repeat:
            self._columns_by_repeat[repeat] = Columns(Records.of(self.survey, repeat))
        return self._columns_by_repeat[repeat]

    @cached_property
    def where(self) -> Column | None:
        return None if self.options.where is None else self.columns.condition(self.options.where)

    @cached_property
    def by(self) -> list[Column]:
        return self.columns.groupings(self.options.by or ())

    def respondents(self, variables: Sequence[Column]) -> Respondents:
        """Those who answered these variables."""
        return self._respondents_to(Questions(tuple(variables), self.where))

    def respondents_by_domain(self, variables: Sequence[Column]) -> Respondents:
        """The same for the domains. One who left their column blank is a non-respondent there."""
        recorded = [column for column in self.by if column.is_recorded or column.inputs]
        if self.design_estimator.predicts and self.options.of is None:
            # It would be predicted, and still be in no domain.
            recorded = []
        return self._respondents_to(Questions(tuple(variables), self.where, tuple(recorded)))

    def respondents_for_shares(self, *variables: Column) -> Respondents:
        """The same for a variable whose answers are counted, and not summed."""
        respondents = self.respondents(variables)
        if respondents.predicted.any() and not self.options.reweights:
            raise EstimateError(
                "An answer cannot be predicted as well as a number. Record one for every unit "
                f"that counts, or allow it with {option('nonresponse', 'reweight')}."
            )
        return respondents

    @cached_property
    def _respondents(self) -> dict[Questions, Respondents]:
        """Each answer to a question has the same ones."""
        return {}

    def _respondents_to(self, questions: Questions) -> Respondents:
        if questions not in self._respondents:
            records = self.columns.records
            response = response_to(records, self.visits, self.options, questions)
            estimator = adjusted_estimator(
                self.survey, self.design_estimator, response, self.options
            )
            respondents = Respondents(records, self.options, response, estimator)
            if self.where:
                check_condition(respondents, self.where)
            self._respondents[questions] = respondents
        return self._respondents[questions]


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
