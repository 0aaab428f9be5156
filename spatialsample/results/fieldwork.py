"""Who answered a question, and the estimator once it allows for those who did not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.adjustments.freedom import with_domain_freedom
from spatialsample.estimation.adjustments.lonely import with_lonely_rule
from spatialsample.estimation.adjustments.nonresponse import adjusted
from spatialsample.estimation.adjustments.response import (
    ANSWERED,
    INELIGIBLE,
    REFUSED,
    UNREACHED,
    UNUSED,
    is_lost,
)
from spatialsample.estimation.estimator import Estimator
from spatialsample.messages.phrases import count
from spatialsample.results import covariates, values
from spatialsample.survey.ledger import responses
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import fold

_REHEARSAL = "This is a rehearsal: the values are the frame's own, not returns from the field."


@dataclass(frozen=True, eq=False)
class Respondents:
    """The sample as it stands for one question."""

    survey: Survey
    estimator: Estimator
    response: IntArray
    #: Those that are left out since the form skipped the question.
    omitted: BoolArray
    #: For each question, the units at which the form skipped it.
    skips: Mapping[str, BoolArray]

    def gave(self, name: str) -> BoolArray:
        """The units that count, and have an answer to it."""
        return np.asarray((self.response == ANSWERED) & ~self.omitted & ~self.skips[name])

    @cached_property
    def predicted(self) -> BoolArray:
        return is_lost(self.response) & self.estimator.predicts

    @cached_property
    def inside(self) -> BoolArray:
        """The units whose values the estimates rest on."""
        return np.asarray((self.response == ANSWERED) & ~self.omitted | self.predicted)

    @cached_property
    def all_eligible(self) -> bool:
        """Whether the frame's N is still taken to be that of the population."""
        return INELIGIBLE not in self.response and not self.omitted.any()

    def values(self, found: FloatArray) -> FloatArray:
        """With zero for a unit that does not count, and NaN for one to predict."""
        return np.where(self.predicted, np.nan, np.where(self.inside, found, 0))

    def ones(self) -> FloatArray:
        """What counts the eligible units."""
        doubtful = (self.response == UNREACHED) & self.predicted & (not self.all_eligible)
        return np.where(doubtful, np.nan, self.inside)

    def numbers(self, variable: str) -> FloatArray:
        found = values.numbers(self.survey, variable, self.gave(variable))
        found = np.where(self.skips[variable], 0, found)
        return self.values(self.estimator.values(variable) if self.estimator.values else found)


@dataclass(frozen=True, eq=False)
class Fieldwork:
    """How the visits went, and what the user allows to be done about it."""

    survey: Survey
    #: The design's own, for a sample in which all answered.
    estimator: Estimator
    reweight: bool
    classes: str | None
    lonely: str
    #: The frame's columns to calibrate on, and how.
    using: Sequence[str] = ()
    model: str = "regression"
    #: What becomes of a unit at which the form skipped the question: omit, or zero.
    skipped: str = "omit"

    def __post_init__(self) -> None:
        if self.classes and self.estimator.predicts:
            raise InputError("This design predicts what is missing. Leave out --nonresponse-by.")
        if not (self.reweight or self.estimator.predicts) and is_lost(self._response).any():
            raise EstimateError(
                f"{' and '.join(self._losses(self._response))}, and leaving a selected unit out "
                "would bias the estimate. Record a value from another visit, or the status "
                "ineligible if it is not part of the population. Failing that, --nonresponse "
                "reweight assumes that it is like the others of its stratum."
            )

    @cached_property
    def _response(self) -> IntArray:
        return np.where(self.estimator.layout.counted, responses(self.survey.statuses), UNUSED)

    def respondents(self, questions: Sequence[str], by: str | None = None) -> Respondents:
        """A unit that left any of these blank counts as a refusal, for them alone.

        A skip is no refusal. In the first question, or in `by`, it may leave the unit out.
        """
        response, notes = self._response.copy(), [_REHEARSAL] * self.survey.rehearsed
        if (gone := response == INELIGIBLE).any():
            notes.append(f"These figures are for eligible units, and leave out {self._some(gone)}.")
        skips, omitted, among = {}, np.zeros(len(response), dtype=bool), None
        for at, name in enumerate(dict.fromkeys([*questions, *filter(None, [by])])):
            asked, skips[name] = (
                own & (self._response == ANSWERED) for own in values.asked(self.survey, name)
            )
            if skips[name].any():
                omits = name == by or (at == 0 and self.skipped == "omit")
                notes.append(self._on_skips(name, skips[name], omits=omits, first=at == 0))
                omitted |= skips[name] & omits
                among = asked if among is None else among
            if (
                blank := values.blanks(self.survey, name)
                & (self._response == ANSWERED)
                & ~skips[name]
            ).any():
                notes.append(self._on_blanks(name, blank))
                response[blank] = REFUSED
        estimator = self.estimator
        if is_lost(response).any() and not estimator.predicts:
            estimator = self._reweighted(response, among)
        estimator = with_lonely_rule(estimator, self.lonely)
        if self.using:
            estimator = covariates.using(self.survey, estimator, self.using, self.model)
        estimator = with_domain_freedom(estimator)
        return Respondents(self.survey, estimator.noting(*notes), response, omitted, skips)

    def _on_skips(self, name: str, skips: BoolArray, *, omits: bool, first: bool) -> str:
        said = f"The form skipped {name} for {self._some(skips)}"
        if not omits:
            return f"{said}, where it counts as 0."
        if not first:
            return f"{said}, which are in none of its domains."
        return f"{said}, so means and shares are of the rest. --skipped zero counts them as 0."

    def _on_blanks(self, name: str, blank: BoolArray) -> str:
        said = f"{name} is blank for {self._some(blank)}."
        item = self.survey.questionnaire.items.get(name)
        if self.survey.ledger.submissions and not (item and item.path):
            said += " If the form skips it there, give the form with record --form."
        elif (
            item
            and item.relevant
            and not item.repeat
            and not values.asked(self.survey, name)[0][blank].all()
        ):
            said += " Whether the form skipped it cannot be told for all; where it did, record 0."
        if not self.reweight:
            remedy = "Mend the frame" if self.survey.rehearsed else "Record the answers"
            raise EstimateError(
                f"{said} {remedy}; a blank is not zero. Failing that, --nonresponse reweight "
                "assumes that they are like those who answered."
            )
        return f"{said} That counts as non-response for {name} alone."

    def _reweighted(self, response: IntArray, asked: BoolArray | None) -> Estimator:
        found, noun = (
            adjusted(self.estimator, response, self._classes, asked),
            self.estimator.layout.noun,
        )
        if found.unplaced.any():
            raise EstimateError(
                f"No observed unit can take on the weight of {self._some(found.unplaced)}. That "
                "needs one of the same stratum, and for a unit that was certain another such. "
                "Record a value there, or name a column that joins strata with --nonresponse-by."
            )
        notes, alike = [], f"their stratum{f' and {self.classes}' if self.classes else ''}"
        if losses := " and ".join(self._losses(self._response, "that ")):
            notes.append(
                f"The weights are adjusted for {losses}, on the assumption that those are like "
                f"the others of {alike}."
            )
        if found.lost_clusters:
            notes.append(
                f"With no answer from {count(found.lost_clusters, noun)}, the estimate and its "
                "standard error rest on those that remain."
            )
        if found.widened.any():
            notes.append(
                f"The class of {self._some(found.widened)} has no respondent, so the weight went "
                "to the rest of the stratum, or failing that to the class in other strata."
            )
        return found.estimator.noting(*notes)

    @cached_property
    def _classes(self) -> IntArray | None:
        """The class of each unit from 0, or −1 where its column is blank."""
        if self.classes is None:
            return None
        layout = self.estimator.layout
        if fold(self.classes) == "cluster" and layout.noun != "unit":
            return layout.cluster
        name, labels, _ = values.domain_cells(self.survey, self.classes)
        labelled = np.array([label is not None for label in labels], dtype=bool)
        groups = values.groups(self.survey, name, labels, labelled).values()
        return (
            np.select([*groups], [*range(len(groups))], -1) if groups else np.full(len(labels), -1)
        )

    def _losses(self, response: IntArray, link: str = "") -> Iterator[str]:
        for kind, fate in ((UNREACHED, "could not be reached"), (REFUSED, "refused")):
            if kind in response:
                yield f"{self._some(response == kind)} {link}{fate}"

    def _some(self, which: BoolArray) -> str:
        return values.listed(self.survey, which)
