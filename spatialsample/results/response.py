"""Who answered a question, who did not, and at whom the form skipped it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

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
from spatialsample.messages.phrases import some, unique
from spatialsample.results.column import Column
from spatialsample.results.records import Records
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


class Questions(NamedTuple):
    """The columns that one estimate rests on."""

    #: What is estimated, and then what it is per.
    variables: tuple[Column, ...] = ()
    #: The condition that limits it to part of the population.
    where: Column | None = None
    #: The recorded columns among those of its domains.
    by: tuple[Column, ...] = ()


class Unsorted(NamedTuple):
    """The records whose domain is not known, since they left a question blank."""

    blank: BoolArray
    #: All that the question was for, with or without an answer.
    among: BoolArray


@dataclass(frozen=True, eq=False)
class Response:
    """How the sample responded to the questions of one estimate."""

    #: For each unit, how its visit went: ANSWERED, UNREACHED, REFUSED, INELIGIBLE or UNUSED.
    visits: IntArray
    #: The same, but REFUSED also where the unit left one of the questions blank.
    outcomes: IntArray
    #: The units that were asked, if a skip or a condition leaves others out. Else None.
    asked: BoolArray | None

    # The rest are masks of the records.
    #: For each variable, where the form skipped it.
    skipped: Mapping[Column, BoolArray]
    #: Those that a skip leaves out of the estimate.
    omitted: BoolArray
    #: Those that meet the condition; or if there is none, all.
    inside: BoolArray
    #: Those that left a variable blank.
    blank: BoolArray
    unsorted: tuple[Unsorted, ...]
    notes: tuple[str, ...]


def response_to(
    records: Records, visits: IntArray, options: EstimateOptions, questions: Questions
) -> Response:
    """Sort out the blanks of some questions.

    A unit that left one of them blank counts as a refusal, for this estimate alone. A skip is no
    refusal: it leaves the record out, or in a second variable it is a 0. Outside the condition, a
    blank does not matter.
    """
    blanks = _Blanks(options, _notes_on_visits(records.survey, visits))
    outcomes = visits.copy()
    outcomes[blanks.unlisted_units(records, visits == ANSWERED)] = REFUSED
    visited = (outcomes == ANSWERED)[records.unit]

    inside = np.ones(len(records), dtype=bool)
    unsorted = []
    if questions.where is not None:
        inside = questions.where.is_true
        blanks.skipped(questions.where, visited, "which are left out")
        unsorted.append(blanks.unsorted(questions.where, visited))
    wanted = visited & inside

    skipped = {}
    omitted = np.zeros(len(records), dtype=bool)
    blank = np.zeros(len(records), dtype=bool)
    for column in unique(questions.variables):
        omits = column is questions.variables[0] and options.skipped == "omit"
        skipped[column] = blanks.skipped(column, wanted, "" if omits else "where it counts as 0")
        blank |= blanks.missing(column, wanted & ~omitted)
        if omits:
            omitted |= skipped[column]
    for column in questions.by:
        omitted |= blanks.skipped(column, wanted, "which are in none of its domains")
        unsorted.append(blanks.unsorted(column, wanted & ~omitted))

    asked = None
    if records.repeat is None:
        # A row's blank is allowed for among the rows, and leaves its unit's weight alone.
        outcomes[blank] = REFUSED
        for part in unsorted:
            outcomes[part.blank] = REFUSED
        asked = _asked_units(questions, visited, wanted, has_blanks=bool(blank.any()))
    return Response(
        visits,
        outcomes,
        asked,
        skipped,
        omitted,
        inside,
        blank,
        tuple(unsorted),
        tuple(blanks.notes),
    )


def _asked_units(
    questions: Questions, visited: BoolArray, wanted: BoolArray, *, has_blanks: bool
) -> BoolArray | None:
    """The units among which the weight of a blank is to stay. None if that is all of them."""
    for column in (*questions.variables, *questions.by):
        if column.skipped[wanted].any() and (has_blanks or questions.where is None):
            return column.asked & wanted
    if questions.where is None:
        return None
    return wanted if has_blanks else questions.where.asked & visited


@dataclass
class _Blanks:
    """Finds the blanks of each kind among some records, and refuses them or notes them."""

    options: EstimateOptions
    notes: list[str]

    def skipped(self, column: Column, among: BoolArray, effect: str) -> BoolArray:
        """`effect` ends the note. With none, a caution says that the records are left out."""
        skipped = column.skipped & among
        if not skipped.any():
            return skipped
        records = column.records.describe(skipped)
        if column.inputs is None:
            opening = f"The form skipped {column.text} for {records}"
            cause = "The form skipped the question for some units"
        else:
            opening = f"{column.text} has no value for {records}"
            cause = "The form skipped a question in it for some units, or no case of it fits them"
        if column.records.repeat:
            cause = cause.replace("units", "rows")
        if effect:
            self.notes.append(f"{opening}, {effect}.")
        else:
            wording = (
                f"{cause}, so means and shares are of the rest. "
                f"{option('skipped', 'zero')} counts them as 0."
            )
            self.notes += [f"{opening}.", Assumption(wording, [Subject(column.name)])]
        return skipped

    def missing(self, column: Column, among: BoolArray) -> BoolArray:
        """The records that should have answered, and did not."""
        column.refuse_division_by_zero(among)
        blank = column.is_blank & ~column.skipped & among
        if blank.any():
            remedy = "Record the answers" if column.is_recorded else "Mend the frame"
            self._allow_or_refuse(_describe_blanks(column, blank), remedy, column.name)
        return blank

    def unsorted(self, column: Column, among: BoolArray) -> Unsorted:
        return Unsorted(self.missing(column, among), among & ~column.skipped)

    def unlisted_units(self, records: Records, visited: BoolArray) -> BoolArray:
        """The units whose rows of a repeat should be on record, and are not."""
        unlisted = records.unlisted & visited
        if not unlisted.any():
            return unlisted
        units = some_units(records.survey, unlisted)
        description = f"No rows of {records.repeat} are on record for {units}."
        if records.unlisted_have_none:
            wording = f"{description} Those are taken to have none. If they have some, record them."
            self.notes.append(Assumption(wording))
            return np.zeros_like(unlisted)
        self._allow_or_refuse(description, "Record their download again", str(records.repeat))
        return unlisted

    def _allow_or_refuse(self, description: str, remedy: str, name: str) -> None:
        if not self.options.reweights:
            raise EstimateError(
                f"{description} {remedy}; a blank is not zero. Failing that, "
                f"{option('nonresponse', 'reweight')} assumes that they are like those who "
                "answered."
            )
        self.notes.append(f"{description} That counts as non-response for {name} alone.")
        self.notes.append(Assumption(_BLANKS_ARE_LIKE_ANSWERS, [Subject(name)]))


def _describe_blanks(column: Column, blank: BoolArray) -> str:
    """Name the questions and the units, and say so if their blanks might be skips."""
    questions = [column] if column.inputs is None else column.inputs
    questions = [one for one in questions if (one.is_blank & ~one.skipped)[blank].any()]
    names = some(question.text for question in questions).replace(", ", " or ")
    description = f"{names} is blank for {column.records.describe(blank)}."

    is_from_app = column.is_recorded and column.records.survey.ledger.has_submissions
    if is_from_app and not any(one.question and one.question.path for one in questions):
        return f"{description} If the form skips it there, record the form with {option('form')}."
    if not all(question.asked[blank & question.is_blank].all() for question in questions):
        return (
            f"{description} Whether the form skipped it cannot be told for all; "
            "where it did, record 0."
        )
    return description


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
