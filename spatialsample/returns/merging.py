"""Recording the returns of another copy of the same survey.

Two teams may each record into their own copy of a survey folder. To merge them, what the other
copy has and this one lacks is turned into rows, and recorded like any other returns.

Both ledgers keep their history, which shows who changed a value after the copies parted. What
just one copy corrected holds. Where each has a value of its own, that is a conflict.
"""

import dataclasses
from dataclasses import dataclass, field
from itertools import pairwise

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import unique
from spatialsample.returns.added_elsewhere import with_units_of
from spatialsample.returns.conditions import with_conditions
from spatialsample.returns.metadata import Metadata
from spatialsample.returns.missing_codes import with_missing_codes
from spatialsample.returns.recording import record_batch
from spatialsample.returns.rows import NO_ROW_NUMBER, Batch, Row
from spatialsample.returns.versions import is_older
from spatialsample.returns.visits import same_value
from spatialsample.survey.ledger import WITHDRAWN, History, Ledger, Submission
from spatialsample.survey.selection import Unit
from spatialsample.survey.steps import ledger_of, steps_in_force, undone_ids
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell


@dataclass(frozen=True)
class _Differences:
    """The values that the other copy has for one unit, and this one does not."""

    #: Those that it put in place of a value that this copy still has. They always hold.
    corrections: dict[str, Cell] = field(default_factory=dict)
    #: The rest. They may conflict with values that only this copy has seen.
    additions: dict[str, Cell] = field(default_factory=dict)


def merge_returns(survey: Survey, other: Survey, source: str, *, replace: bool) -> Survey:
    """The survey with the returns of the `other` copy too, which messages call `source`.

    With `replace`, the other copy wins every conflict.
    """
    if not _is_same_draw(survey, other):
        raise ReturnsError(
            f"Nothing was recorded: {source} is of another draw. Only copies of one survey folder "
            "can be merged."
        )
    _note_steps_undone_there(survey, other, source)
    other = _without_steps_undone_here(other.unrehearsed(), survey)
    survey = with_units_of(survey, other, source)
    survey = _with_questions_of(survey, other)

    # The submissions go first, but for those of which this copy has a later version.
    submission_rows = []
    units_with_old_submissions = set()
    for submission in other.ledger.submissions.values():
        if _has_been_seen(submission, survey.ledger):
            continue
        if not replace and _is_superseded(submission, survey.ledger):
            units_with_old_submissions.add(submission.unit)
        else:
            submission_rows.append(_submission_row(submission))
    if submission_rows:
        variables = {"status", *other.ledger.variables, *other.ledger.row_variables}
        survey = record_batch(survey, Batch(source, submission_rows, variables), replace=replace)

    return _record_differences(survey, other, source, units_with_old_submissions, replace=replace)


def _record_differences(
    survey: Survey,
    other: Survey,
    source: str,
    units_with_old_submissions: set[str],
    *,
    replace: bool,
) -> Survey:
    """Record whatever still differs once the submissions are in, unit by unit.

    Where the other copy has an old submission, only what was entered there by hand is taken.
    """
    comparison = _Comparison(survey.ledger, other.ledger)
    correction_rows = []
    addition_rows = []
    for unit_id, unit in other.known_units.items():
        differences = comparison.differences(unit)
        corrections = differences.corrections
        additions = differences.additions
        if unit_id in units_with_old_submissions:
            corrections = _entered_by_hand(corrections, unit_id, other.ledger)
            additions = _entered_by_hand(additions, unit_id, other.ledger)
        if corrections:
            correction_rows.append(Row(NO_ROW_NUMBER, {"id": unit_id}, corrections))
        if additions:
            addition_rows.append(_addition_row(unit_id, additions))

    if correction_rows:
        survey = record_batch(survey, Batch(source, correction_rows), replace=True)
    if addition_rows:
        survey = record_batch(survey, Batch(source, addition_rows), replace=replace)
    return survey


def _is_same_draw(survey: Survey, other: Survey) -> bool:
    """Whether both have the same units, drawn from the same frame by the same kind of design."""
    return (
        survey.draw == other.draw
        and survey.population.fingerprint == other.population.fingerprint
        and survey.method.design.traits.command == other.method.design.traits.command
    )


def _note_steps_undone_there(survey: Survey, other: Survey, source: str) -> None:
    """Merging only adds, so an undo in the other copy does not carry over."""
    undone_there = undone_ids(other.steps)
    for step in steps_in_force(survey.steps):
        if step.id in undone_there:
            note(
                f"{source} took back a step that still counts here: {step.description}. To take "
                "it back here too, undo as far as that step, and merge again."
            )


def _without_steps_undone_here(other: Survey, survey: Survey) -> Survey:
    """The other copy without the steps that both once had, and that this one has taken back."""
    undone_here = undone_ids(survey.steps)
    steps = steps_in_force(other.steps)
    kept_steps = [step for step in steps if step.id not in undone_here]
    if len(kept_steps) == len(steps):
        return other

    # Such a step's form, codes or conditions go too, unless a later step there replaced them.
    questionnaire = other.questionnaire
    measure = other.measure
    for previous, step in reversed(list(pairwise(steps))):
        if step.id not in undone_here:
            continue
        before = previous.outcome.state
        after = step.outcome.state
        its_codes = set(after.questionnaire.missing) - set(before.questionnaire.missing)
        codes = [code for code in questionnaire.missing if code not in its_codes]
        if questionnaire.sheets == after.questionnaire.sheets != before.questionnaire.sheets:
            questionnaire = before.questionnaire
            measure = before.measure
        conditions = questionnaire.conditions
        if conditions == after.questionnaire.conditions:
            conditions = before.questionnaire.conditions
        questionnaire = dataclasses.replace(questionnaire, missing=codes, conditions=conditions)
    return dataclasses.replace(
        other, ledger=ledger_of(kept_steps), questionnaire=questionnaire, measure=measure
    )


def _with_questions_of(survey: Survey, other: Survey) -> Survey:
    """The survey with the other's questions, measures, conditions and codes. Its own hold."""
    questionnaire = dataclasses.replace(
        survey.questionnaire,
        items={**other.questionnaire.items, **survey.questionnaire.items},
        sheets=survey.questionnaire.sheets or other.questionnaire.sheets,
    )
    measure = unique([*survey.measure, *other.measure])
    survey = dataclasses.replace(survey, questionnaire=questionnaire, measure=measure)
    conditions = {**other.questionnaire.conditions, **survey.questionnaire.conditions}
    if conditions != survey.questionnaire.conditions:
        survey = with_conditions(survey, conditions)
    return with_missing_codes(survey, other.questionnaire.missing)


def _has_been_seen(submission: Submission, ledger: Ledger) -> bool:
    """Whether the ledger has had this very version of a submission."""
    digest = submission.versions[-1]
    stored = [ledger.submissions[key] for key in submission.keys if key in ledger.submissions]
    return any(digest in candidate.versions for candidate in stored)


def _is_superseded(submission: Submission, ledger: Ledger) -> bool:
    """Whether the ledger has a later version of a submission."""
    digest = submission.versions[-1]
    keys = set(submission.keys)
    for stored in ledger.submissions.values():
        if keys.intersection(stored.keys) and is_older(submission, stored, digest):
            return True
    return False


def _submission_row(submission: Submission) -> Row:
    """A submission as the row of a download."""
    metadata = Metadata(tuple(submission.keys), submission.review, submission.edits)
    return Row(NO_ROW_NUMBER, {"id": submission.unit}, dict(submission.values), metadata=metadata)


def _addition_row(unit_id: str, values: dict[str, Cell]) -> Row:
    # The other copy accepted the unit as observed, so it may be blank here too.
    may_be_blank = values.get("status") == "observed"
    return Row(NO_ROW_NUMBER, {"id": unit_id}, values, has_missing_code=may_be_blank)


def _entered_by_hand(values: dict[str, Cell], unit_id: str, ledger: Ledger) -> dict[str, Cell]:
    """Those of a unit's values that no submission brought into this ledger."""
    source_keys = ledger.source_keys(unit_id)
    return {name: value for name, value in values.items() if not source_keys.get(name)}


class _Comparison:
    """Compares this copy's ledger with the other's, in the light of both their histories."""

    def __init__(self, ledger: Ledger, other_ledger: Ledger) -> None:
        self._ledger = ledger
        self._other_ledger = other_ledger
        self._history = History(ledger)
        self._other_history = History(other_ledger)

    def differences(self, unit: Unit) -> _Differences:
        """What the other copy has for a unit that is new to this one."""
        # If the other copy once had our value and has another now, then it corrected ours.
        correctable = {
            variable
            for variable, value in self._ledger.of(unit).items()
            if self._other_history.has(unit, variable, value)
        }
        if self._other_withdrew(unit, correctable):
            return _Differences(corrections={"status": WITHDRAWN})

        differences = _Differences()
        for variable, value in self._new_values(unit).items():
            if variable in correctable:
                differences.corrections[variable] = value
            else:
                differences.additions[variable] = value
        return differences

    def _other_withdrew(self, unit: Unit, correctable: set[str]) -> bool:
        """Whether the other copy alone withdrew the unit, knowing all that this one has for it."""
        values = self._ledger.of(unit)
        if not values or correctable != values.keys() or self._other_ledger.of(unit):
            return False
        withdrawn_there = self._other_history.has(unit, "status", WITHDRAWN)
        withdrawn_here = self._history.has(unit, "status", WITHDRAWN)
        return withdrawn_there and not withdrawn_here

    def _new_values(self, unit: Unit) -> dict[str, Cell]:
        """The other copy's values for a unit, but for those that this one has or once had."""
        values = self._ledger.of(unit)
        new_values = {}
        for variable, value in self._other_ledger.of(unit).items():
            if same_value(values.get(variable), value):
                continue
            # A status comes round again with a new visit. Any other value that we had is old.
            may_recur = variable == "status" and "status" not in values
            if may_recur or not self._history.has(unit, variable, value):
                new_values[variable] = value

        # An old status with no new value beside it is no new visit.
        has_only_status = new_values.keys() == {"status"}
        if has_only_status and self._history.has(unit, "status", new_values["status"]):
            return {}
        return new_values
