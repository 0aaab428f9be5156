"""Who answered a question, who did not, and at whom the form skipped it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spatialsample._arrays import BoolArray, IntArray
from spatialsample.errors import EstimateError
from spatialsample.estimation.adjustments.response import (
    ANSWERED,
    INELIGIBLE,
    REFUSED,
    UNREACHED,
    is_lost,
)
from spatialsample.messages.cautions import Assumption, Subject
from spatialsample.messages.options import option
from spatialsample.messages.phrases import unique
from spatialsample.results import values
from spatialsample.results.values import some_units
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey

_REHEARSAL = Assumption(
    "This is a rehearsal: the values are the frame's own, not returns from the field."
)
_BLANKS_ARE_LIKE_ANSWERS = (
    "Some answers are blank, and are taken to be like the others. If they are not, the figures "
    "are biased. Record them if you can."
)


@dataclass(frozen=True, eq=False)
class Response:
    """How each sampled unit responded to the questions of one estimate."""

    #: How its visit went: ANSWERED, UNREACHED, REFUSED, INELIGIBLE or UNUSED.
    visits: IntArray
    #: The same, but REFUSED also where one of the questions was left blank.
    outcomes: IntArray
    #: For each question, the units at which the form skipped it.
    skipped: Mapping[str, BoolArray]
    #: The units that such a skip leaves out of the estimate.
    omitted: BoolArray
    #: The units that were asked the first question that has skips. None if there are no skips.
    asked: BoolArray | None
    notes: tuple[str, ...]


def response_to(
    survey: Survey,
    visits: IntArray,
    options: EstimateOptions,
    variables: Sequence[str],
    by: str | None = None,
) -> Response:
    """The response to some variables, and to the recorded column of domains `by`, if any.

    A unit that left one of them blank counts as a refusal, for this estimate alone. A skip is no
    refusal: in the first variable or in `by` it may leave the unit out, and otherwise it is a 0.
    """
    visited = visits == ANSWERED
    outcomes = visits.copy()
    skipped = {}
    omitted = np.zeros(len(visits), dtype=bool)
    asked = None
    notes = _notes_on_visits(survey, visits)

    questions = unique([*variables, by] if by else variables)
    for question in questions:
        routing = values.routing(survey, question)
        skipped[question] = routing.skipped & visited
        if skipped[question].any():
            is_first = question == questions[0]
            omits = question == by or (is_first and options.skipped == "omit")
            if omits:
                omitted |= skipped[question]
            if asked is None:
                asked = routing.asked & visited
            notes += _skip_notes(survey, question, skipped[question], omits, is_first)

        blank = values.blanks(survey, question) & visited & ~skipped[question]
        if blank.any():
            _allow_or_refuse_blanks(survey, question, blank, options)
            outcomes[blank] = REFUSED
            notes.append(
                f"{_describe_blanks(survey, question, blank)} "
                f"That counts as non-response for {question} alone."
            )
            notes.append(Assumption(_BLANKS_ARE_LIKE_ANSWERS, [Subject(question)]))
    return Response(visits, outcomes, skipped, omitted, asked, tuple(notes))


def refuse_lost_units(survey: Survey, visits: IntArray) -> None:
    """Stop if a selected unit refused or could not be reached."""
    if is_lost(visits).any():
        raise EstimateError(
            f"{describe_lost_units(survey, visits)}, and leaving a selected unit out would bias "
            "the estimate. Record a value from another visit, or the status ineligible if it is "
            f"not part of the population. Failing that, {option('nonresponse', 'reweight')} "
            "assumes that it is like the others of its stratum."
        )


def describe_lost_units(survey: Survey, visits: IntArray, link: str = "") -> str:
    """Such as "2 units (…) refused". `link` goes before each verb. Empty if none was lost."""
    clauses = []
    for outcome, verb in ((UNREACHED, "could not be reached"), (REFUSED, "refused")):
        if outcome in visits:
            clauses.append(f"{some_units(survey, visits == outcome)} {link}{verb}")
    return " and ".join(clauses)


def _notes_on_visits(survey: Survey, visits: IntArray) -> list[str]:
    notes: list[str] = []
    if survey.rehearsed:
        notes.append(_REHEARSAL)
    if INELIGIBLE in visits:
        ineligible = some_units(survey, visits == INELIGIBLE)
        notes.append(f"These figures are for eligible units, and leave out {ineligible}.")
    return notes


def _skip_notes(
    survey: Survey, question: str, skipped: BoolArray, omits: bool, is_first: bool
) -> list[str]:
    opening = f"The form skipped {question} for {some_units(survey, skipped)}"
    if not omits:
        return [f"{opening}, where it counts as 0."]
    if not is_first:
        return [f"{opening}, which are in none of its domains."]
    wording = (
        "The form skipped the question for some units, so means and shares are of the rest. "
        f"{option('skipped', 'zero')} counts them as 0."
    )
    return [f"{opening}.", Assumption(wording, [Subject(question)])]


def _allow_or_refuse_blanks(
    survey: Survey, question: str, blank: BoolArray, options: EstimateOptions
) -> None:
    if options.reweights:
        return
    remedy = "Mend the frame" if survey.rehearsed else "Record the answers"
    raise EstimateError(
        f"{_describe_blanks(survey, question, blank)} {remedy}; a blank is not zero. Failing "
        f"that, {option('nonresponse', 'reweight')} assumes that they are like those who answered."
    )


def _describe_blanks(survey: Survey, question: str, blank: BoolArray) -> str:
    """Name the units, and say so if their blanks might be skips."""
    description = f"{question} is blank for {some_units(survey, blank)}."
    item = survey.questionnaire.items.get(question)
    is_in_form = item is not None and bool(item.path)
    if survey.ledger.has_submissions and not is_in_form:
        return f"{description} If the form skips it there, record the form with {option('form')}."
    may_be_skipped = item is not None and bool(item.relevant) and not item.repeat
    if may_be_skipped and not values.routing(survey, question).asked[blank].all():
        return (
            f"{description} Whether the form skipped it cannot be told for all; "
            "where it did, record 0."
        )
    return description
