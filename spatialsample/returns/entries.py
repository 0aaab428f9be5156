"""Turning rows of returns into entries in the ledger.

Each row is matched to its unit, and then goes one of two ways. A row with a server's key is a
submission, which is followed from one download to the next. A row without one, as on a typed
sheet, is simply compared with what is on record. A row that cannot be recorded gets a fault.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from spatialsample.messages.faults import Fault
from spatialsample.messages.options import option
from spatialsample.returns.conflicts import (
    add_fault,
    conflicts_with_record,
    contradiction,
    undone_withdrawal,
    without_failed_visit,
)
from spatialsample.returns.matching import Matcher, NoMatchError
from spatialsample.returns.rows import Batch, Row
from spatialsample.returns.submissions import Download
from spatialsample.returns.unit_updates import unit_updates
from spatialsample.returns.versions import is_latest_download
from spatialsample.returns.visits import combine_visits, disagreements, same_value, visit_values
from spatialsample.survey.entries import Origin, Update, timestamp
from spatialsample.survey.ledger import LIVE, UNKNOWN_KEY, WITHDRAWN, Ledger, Submission
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell


class _Matched(NamedTuple):
    row: Row
    unit: Unit


class _Unmatched(NamedTuple):
    row: Row
    reason: Fault


@dataclass
class _Matches:
    """The rows whose unit was found, and the others."""

    matched: list[_Matched] = field(default_factory=list)
    unmatched: list[_Unmatched] = field(default_factory=list)


def enter_rows(survey: Survey, batch: Batch, *, replace: bool) -> Survey:
    """The survey with the rows that can be recorded. Each of the others gets its faults."""
    units_at_start = survey.known_units
    # Rows that come from a copy of the survey have no number, and are no server's download.
    is_from_table = any(row.number for row in batch.rows)
    is_latest = is_from_table and is_latest_download(batch.rows, survey.ledger)

    # What is wrong with a rejected submission does not matter.
    for row in batch.rows:
        if row.rejected:
            row.faults.clear()

    # A team may go on at once to units that its first rows bring into the sample. So the rows
    # that match no unit are tried again, for as long as the sample grows.
    waiting_rows = batch.rows
    while True:
        units_before = survey.known_units
        download = Download(survey, batch.variables, replace=replace, is_latest=is_latest)
        matches = _match_rows(waiting_rows, download)
        survey = _enter_matched_rows(matches.matched, download, batch.source)
        has_grown = any(unit_id not in units_before for unit_id in survey.known_units)
        if not (matches.unmatched and has_grown):
            break
        waiting_rows = [unmatched.row for unmatched in matches.unmatched]

    for row, reason in matches.unmatched:
        if row.is_filled_in and not row.rejected:
            row.faults.append(reason)

    # A unit may have joined the sample in one round and left it in the next. Unless it has
    # returns, no team was sent there, and it is forgotten.
    released = [
        unit for unit in survey.released if str(unit.id) in units_at_start or survey.ledger.of(unit)
    ]
    return dataclasses.replace(survey, released=tuple(released))


def _match_rows(rows: list[Row], download: Download) -> _Matches:
    """Find the unit of each row."""
    survey = download.survey
    units = survey.known_units
    occupied = _occupied_units(rows, download)
    # A matcher deals out a village's fields in turn, and a rejected row must not use one up.
    live_matcher = Matcher(units.values(), survey.population, occupied)
    rejected_matcher = Matcher(units.values(), survey.population, occupied)

    matches = _Matches()
    for row in rows:
        stored = download.stored_submission(row)
        previous_unit = units.get(stored.unit) if stored else None
        try:
            if row.rejected:
                unit = previous_unit or rejected_matcher.find_unit(row.identifiers)
            else:
                unit = live_matcher.find_unit(row.identifiers, previous_unit)
        except NoMatchError as error:
            matches.unmatched.append(_Unmatched(row, error.fault))
        else:
            matches.matched.append(_Matched(row, unit))
    return matches


def _occupied_units(rows: list[Row], download: Download) -> set[str]:
    """The ids of the units that have a live submission, but for those that these rows reject."""
    submissions = download.survey.ledger.submissions.values()
    occupied = {submission.unit for submission in submissions if submission.state == LIVE}
    for row in rows:
        if not row.rejected:
            continue
        if stored := download.stored_submission(row):
            occupied.discard(stored.unit)
    return occupied


def _enter_matched_rows(matched: list[_Matched], download: Download, source: str) -> Survey:
    """The survey with these rows in its ledger: first the submissions, and then the others."""
    survey = download.survey
    time = timestamp()

    # Send each row its way. A rejected row with no key goes with the submissions, to withdraw
    # its visit, unless a live row has the same answers.
    keyless_rows: dict[str, list[Row]] = {}
    for row, unit in matched:
        if not row.keys and not row.rejected:
            keyless_rows.setdefault(str(unit.id), []).append(row)
    for row, unit in matched:
        live_rows = keyless_rows.get(str(unit.id), [])
        if row.keys or (row.rejected and not _is_repeated_in(row, live_rows)):
            download.add_row(row, unit)

    submitted_updates = _submission_updates(download, source, time)
    ledger = survey.ledger
    if submitted_updates or download.changed_submissions:
        ledger = ledger.with_updates(submitted_updates, download.changed_submissions)
    with_submissions = dataclasses.replace(survey, ledger=ledger)

    keyless_updates = _keyless_updates(
        keyless_rows, with_submissions, source, time, replace=download.replace
    )
    if keyless_updates:
        withdrawn = _withdrawn_submissions(keyless_updates, ledger)
        ledger = ledger.with_updates(keyless_updates, withdrawn)

    if submitted_updates or keyless_updates:
        # The design follows the new values, and may select further units.
        return survey.with_ledger(ledger)
    return with_submissions


def _is_repeated_in(row: Row, other_rows: list[Row]) -> bool:
    """Whether one of the other rows has all the values of this one."""
    for other in other_rows:
        if all(same_value(value, other.values.get(name)) for name, value in row.values.items()):
            return True
    return False


def _submission_updates(download: Download, source: str, time: str) -> list[Update]:
    updates = []
    for update in unit_updates(download):
        if update.values:
            origin = Origin(str(update.unit.id), source, time, update.submission_key)
            updates.append(Update(origin, update.values))
    return updates


def _keyless_updates(
    rows_by_unit: Mapping[str, list[Row]], survey: Survey, source: str, time: str, *, replace: bool
) -> list[Update]:
    updates = []
    for unit_id, rows in rows_by_unit.items():
        is_from_app = rows[-1].metadata is not None
        submission_key = UNKNOWN_KEY if is_from_app else None
        values = _values_to_record(survey.known_units[unit_id], rows, survey, replace=replace)
        if values:
            updates.append(Update(Origin(unit_id, source, time, submission_key), values))
    return updates


def _values_to_record(
    unit: Unit, rows: list[Row], survey: Survey, *, replace: bool
) -> dict[str, Cell]:
    """What one unit's keyless rows add to the ledger. If any has a fault, they add nothing."""
    on_record = survey.ledger.of(unit)
    # A fault of the rows together is put on the last.
    last_row = rows[-1]

    if any(row.values.get("status") == WITHDRAWN for row in rows):
        return _withdrawal(unit, last_row, survey, replace=replace)

    visits = [visit_values(row, survey) for row in rows]
    is_typed = last_row.metadata is None
    for disagreement in disagreements(visits, survey, strict=is_typed):
        message = (
            f"has {disagreement.variable} {disagreement.value} here, "
            f"but {disagreement.earlier_value} in an earlier row. Keep one."
        )
        fault = Fault("another value than an earlier row", message, disagreement.variable)
        add_fault(rows[disagreement.visit_index], unit, fault, suggest_tag=False)

    values = combine_visits(visits, survey)
    changes = {
        name: value for name, value in values.items() if not same_value(on_record.get(name), value)
    }
    if not changes or any(row.faults for row in rows):
        return {}

    # On a typed sheet, an observed unit with no answer is more likely a slip than a true blank.
    was_observed = on_record.get("status") == "observed"
    may_be_blank = not is_typed or last_row.has_missing_code or was_observed
    faults = [contradiction(values, {**on_record, **values}, survey, may_be_blank=may_be_blank)]
    if not replace:
        faults += conflicts_with_record(changes, without_failed_visit(on_record, changes, survey))
        faults.append(undone_withdrawal(changes, unit, survey))
    for fault in filter(None, faults):
        add_fault(last_row, unit, fault)
    return {} if last_row.faults else changes


def _withdrawal(unit: Unit, row: Row, survey: Survey, *, replace: bool) -> dict[str, Cell]:
    """What to record for a row with the status "withdrawn"."""
    if not survey.ledger.of(unit):
        return {}
    if not replace:
        message = f"has returns on record. To withdraw them, add {option('replace', True)}."
        add_fault(row, unit, Fault("a withdrawal of returns on record", message))
        return {}
    return {"status": WITHDRAWN}


def _withdrawn_submissions(updates: list[Update], ledger: Ledger) -> dict[str, Submission]:
    """The live submissions of the units that these updates withdraw, marked as withdrawn too."""
    withdrawn_units = {
        update.origin.unit for update in updates if update.values.get("status") == WITHDRAWN
    }
    return {
        key: dataclasses.replace(submission, state=WITHDRAWN)
        for key, submission in ledger.submissions.items()
        if submission.unit in withdrawn_units and submission.state == LIVE
    }
