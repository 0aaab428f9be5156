"""Working out what to write in the ledger for each unit that a download changed.

This is the second step in recording a download, after `submissions` has found those units.

A unit's returns are what its live submissions say together: those that are neither rejected nor
withdrawn. That is worked out twice, before the download and after it, and only the difference
is recorded. So a value that was corrected by hand stays, unless the server changes it too.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from spatialsample.messages.faults import Fault
from spatialsample.messages.options import option
from spatialsample.returns.conflicts import (
    OTHER_SUBMISSION,
    add_fault,
    conflicts_with_record,
    contradiction,
)
from spatialsample.returns.rows import Row
from spatialsample.returns.submissions import Download, UnitChange
from spatialsample.returns.visits import (
    Values,
    combine_visits,
    disagreements,
    same_value,
    shows_observation,
)
from spatialsample.survey.ledger import LIVE, WITHDRAWN, Ledger, Submission
from spatialsample.survey.selection import Unit
from spatialsample.tables.cells import Cell

#: The values of one unit's live submissions, by key, with the oldest first.
LiveVisits = dict[str, Values]


@dataclass(frozen=True)
class UnitUpdate:
    """What to write in the ledger for one unit."""

    unit: Unit
    #: The key of the submission that the entries are credited to.
    submission_key: str
    #: The new value of each variable that changes. None takes a value back.
    values: dict[str, Cell]


def unit_updates(download: Download) -> list[UnitUpdate]:
    """What to record for the units that a download changed.

    Where an update cannot be made, the row that called for it gets a fault.
    """
    survey = download.survey
    live_before = _live_visits_by_unit(survey.ledger.submissions)
    live_after = _live_visits_by_unit(_submissions_after(download))

    updates = []
    for unit_id, change in download.changed_units.items():
        if any(row.faults and not row.rejected for row in change.rows.values()):
            # The download is going to be refused, and further faults would only follow from it.
            continue
        unit = survey.known_units[unit_id]
        visits_before = live_before.get(unit_id, {})
        visits_after = live_after.get(unit_id, {})
        _check_submissions_agree(unit, visits_after, change, download)

        before = combine_visits([*change.rejected_keyless_visits, *visits_before.values()], survey)
        after = combine_visits(list(visits_after.values()), survey)

        # Of several rows for one unit, the last gets the credit for the entries, or the fault.
        last_key = list(change.rows)[-1]
        values = _values_to_record(unit, change.rows[last_key], before, after, download)
        updates.append(UnitUpdate(unit, last_key, values))
    return updates


def _submissions_after(download: Download) -> dict[str, Submission]:
    """All submissions once the download is in. Those that change a unit come last, and so hold."""
    changing_keys: set[str] = set()
    for change in download.changed_units.values():
        changing_keys.update(change.rows)

    submissions = dict(download.survey.ledger.submissions)
    for key, submission in download.changed_submissions.items():
        if key in changing_keys:
            # A dict would keep a key in its old place, so that is removed first.
            submissions.pop(key, None)
            submissions[key] = submission
    return submissions


def _live_visits_by_unit(submissions: Mapping[str, Submission]) -> dict[str, LiveVisits]:
    by_unit: dict[str, LiveVisits] = {}
    for key, submission in submissions.items():
        if submission.state == LIVE:
            by_unit.setdefault(submission.unit, {})[key] = submission.values
    return by_unit


def _check_submissions_agree(
    unit: Unit, visits: LiveVisits, change: UnitChange, download: Download
) -> None:
    """Give a fault to each row that disagrees with an earlier live submission for its unit."""
    if not visits:
        return
    keys = list(visits)
    oldest_key = keys[0]

    # `replace` lets a row overrule what was recorded before. It cannot choose between two
    # submissions that are both new.
    if download.replace and oldest_key in download.survey.ledger.submissions:
        return

    if oldest_key in change.rows:
        remedy = "Reject one on the server."
    else:
        remedy = f"Reject one on the server, or let this one hold with {option('replace', True)}."

    for disagreement in disagreements(list(visits.values()), download.survey, strict=False):
        row = change.rows.get(keys[disagreement.visit_index])
        if row is not None:
            message = (
                f"has {disagreement.variable} {disagreement.value} here, "
                f"but {disagreement.earlier_value} in another submission. {remedy}"
            )
            fault = Fault(OTHER_SUBMISSION, message, disagreement.variable)
            add_fault(row, unit, fault)


def _values_to_record(
    unit: Unit, row: Row, before: Values, after: Values, download: Download
) -> dict[str, Cell]:
    """The entries that take a unit from what its submissions said `before` to what they say now.

    If those would contradict the record, `row` gets a fault, and there are none.
    """
    survey = download.survey
    on_record = survey.ledger.of(unit)
    manual_values = _manual_values(unit, before, survey.ledger)
    changes = _changes(on_record, manual_values, before, after, replace=download.replace)
    resulting_record = _without_blanks({**on_record, **changes})

    # The unit keeps its status as long as answers remain, such as those entered by hand.
    if "status" not in resulting_record and shows_observation(resulting_record, survey):
        changes.pop("status", None)

    # With no live submission left, and nothing that was entered by hand, it is pending again.
    source_keys = survey.ledger.source_keys(str(unit.id))
    if on_record and not after and all(source_keys[name] for name in resulting_record):
        return {"status": WITHDRAWN}

    if row.faults:
        return {}
    if fault := contradiction(after, resulting_record, survey, may_be_blank=True):
        add_fault(row, unit, fault)
    if not download.replace:
        for fault in conflicts_with_record(_without_blanks(changes), manual_values):
            add_fault(row, unit, fault)
    return {} if row.faults else changes


def _manual_values(unit: Unit, submitted: Values, ledger: Ledger) -> dict[str, Cell]:
    """The values on record that did not come from what the unit's submissions had `submitted`.

    They were entered by hand, or came in a download without keys.
    """
    source_keys = ledger.source_keys(str(unit.id))
    manual_values = {}
    for variable, value in ledger.of(unit).items():
        was_submitted = source_keys[variable] and same_value(value, submitted.get(variable))
        if not was_submitted:
            manual_values[variable] = value
    return manual_values


def _changes(
    on_record: Values, manual_values: Values, before: Values, after: Values, *, replace: bool
) -> dict[str, Cell]:
    """The new value of each variable that the download changes, or None if it has none now."""
    changes = {}
    for variable in {**after, **before}:
        new_value = after.get(variable)
        if same_value(new_value, on_record.get(variable)):
            continue
        if same_value(new_value, before.get(variable)) and not replace:
            # The server says what it said before, so a correction that was made since stays.
            continue
        if variable in manual_values and variable not in after:
            # A download cannot take back a value that it did not bring.
            continue
        changes[variable] = new_value
    return changes


def _without_blanks(values: Values) -> dict[str, Cell]:
    return {variable: value for variable, value in values.items() if value is not None}
