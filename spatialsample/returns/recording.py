"""Adding field returns to a survey: all the rows of a table, or none.

This is the way in, for `Sample.record`. It has `rows` read the table and `entries` put it in the
ledger. Then it refuses the whole if any row has a fault, or else tells the user what follows
from it.
"""

import dataclasses
from itertools import compress

from spatialsample.errors import ReturnsError
from spatialsample.messages.faults import RowFault, fault_lines
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.returns.conflicts import CONTRADICTIONS
from spatialsample.returns.entries import enter_rows
from spatialsample.returns.limits import refuse_too_many_answers
from spatialsample.returns.matching import Matcher, NoMatchError
from spatialsample.returns.misplaced import refuse_misplaced_points
from spatialsample.returns.plain_rows import read_plain_rows
from spatialsample.returns.rows import Batch, ReturnsTable, frame_or_path, read_returns
from spatialsample.returns.village_rows import spread_village_rows
from spatialsample.returns.visit_statuses import apply_conditions, note_empty_submissions
from spatialsample.survey.ledger import History
from spatialsample.survey.survey import Survey

_LEAST_FOR_A_ROUND = 2


def record(
    survey: Survey, returns: ReturnsTable, *, replace: bool, repeat: str | None = None
) -> Survey:
    """The survey with a table of returns in its ledger.

    With `replace`, the table overrules values that are on record. With `repeat`, its rows are
    those of that repeat, and a unit may have several.
    """
    if repeat is None:
        batch = read_returns(returns, survey.unrehearsed())
    else:
        batch = read_plain_rows(frame_or_path(returns), repeat, survey.unrehearsed())
    if not batch.rows:
        raise ReturnsError(
            f"Nothing is filled in: there is no value or status in {batch.source}. Was it saved?"
        )
    batch = spread_village_rows(batch, survey)
    recorded = record_batch(survey, batch, replace=replace)
    note_empty_submissions(batch, recorded)
    return recorded


def record_batch(survey: Survey, batch: Batch, *, replace: bool) -> Survey:
    """The survey with rows that have been read already. A fault in any row refuses them all."""
    before = survey.unrehearsed()
    questionnaire = before.questionnaire.with_items(batch.inferred_items)
    after = dataclasses.replace(before, questionnaire=questionnaire)
    apply_conditions(batch, after)
    after = enter_rows(after, batch, replace=replace)
    _refuse_faulty_rows(batch, before)
    refuse_misplaced_points(before, after, batch)
    refuse_too_many_answers(
        len(after.ledger.entries), f"With {batch.source}, the survey would have"
    )

    _note_uncalled_reserves(before, after)
    _note_changed_instructions(before, after)
    for dispute in after.method.disputes(after.selection, after.ledger):
        note(dispute)
    if survey.rehearsed:
        note("These are returns from the field, so the rehearsal has been set aside.")
    return after


def _refuse_faulty_rows(batch: Batch, before: Survey) -> None:
    """Raise one error for all the faults, if there are any."""
    faulty_rows = [row for row in batch.rows if row.faults]
    if not faulty_rows:
        return

    # Rows that come from a copy of the survey have no number.
    if faulty_rows[0].number:
        cause = count(len({row.number for row in faulty_rows}), "row of", "rows of")
    else:
        cause = count(len(faulty_rows), "conflict with", "conflicts with")

    faults = [RowFault(row.number, fault) for row in faulty_rows for fault in row.faults]
    lines = [f"Nothing was recorded, because of {cause} {batch.source}:", *fault_lines(faults)]
    raise ReturnsError(_suggestion_of_new_round(batch, before) + "\n  ".join(lines))


def _suggestion_of_new_round(batch: Batch, before: Survey) -> str:
    """A file that contradicts most of the record is more likely next year's than a correction."""
    contradicting = [
        row for row in batch.rows if any(one.cause in CONTRADICTIONS for one in row.faults)
    ]
    if len(contradicting) < _LEAST_FOR_A_ROUND or len(contradicting) <= sum(before.observed) / 2:
        return ""
    return (
        f"{batch.source} contradicts most of what is on record. If it is from a later round, make "
        "a survey for that with repeat, and record it there. That keeps both, and gives the "
        "change.\n"
    )


def _note_uncalled_reserves(before: Survey, after: Survey) -> None:
    """Say if returns came for reserve units that no team has been sent to yet."""
    reserves = [unit for unit in after.units if not unit.due]
    tags = [unit.tag for unit in reserves if after.ledger.of(unit) != before.ledger.of(unit)]
    if tags:
        note(
            f"The returns of {count(len(tags), 'reserve')} ({some(tags)}) are kept, but count "
            "only once a reserve has been called."
        )


def _note_changed_instructions(before: Survey, after: Survey) -> None:
    """Say if a correction changes an instruction that a team has carried out already.

    Some instructions, such as which field to pick, are worked out from the team's own entries.
    """
    visited_before = {unit.id: unit for unit in compress(before.units, before.observed)}
    for column, advice in after.method.instructions.items():
        changes = []
        for unit in compress(after.units, after.observed):
            if unit.id not in visited_before:
                continue
            old = visited_before[unit.id].details[column]
            if old and unit.details[column] not in (None, old):
                changes.append(f"{unit.tag} from {old:g} to {unit.details[column]:g}")
        if changes:
            note(f"This changes {column} after the visit ({some(changes)}). {advice}")


def is_recorded(survey: Survey, returns: ReturnsTable) -> bool:
    """Whether all that a table says is in the ledger already, now or in its history."""
    history = History(survey.ledger)
    matcher = Matcher(survey.known_units.values(), survey.population)
    batch = read_returns(returns, survey)
    apply_conditions(batch, survey)
    for row in batch.rows:
        if row.faults:
            return False
        if not row.values:
            continue
        try:
            unit = matcher.find_unit(row.identifiers)
        except NoMatchError:
            return False
        if not all(history.has(unit, name, value) for name, value in row.values.items()):
            return False
    return True
