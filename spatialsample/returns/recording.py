"""Adding returns to a survey: all the rows of a table, or none."""

from dataclasses import replace as changed
from datetime import UTC, datetime

from spatialsample.errors import ReturnsError, count, note, some
from spatialsample.returns.conflicts import new_values
from spatialsample.returns.matching import Matcher, NoMatchError
from spatialsample.returns.rows import ReturnsTable, Row, read_returns
from spatialsample.survey.ledger import Entry, Ledger
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import Survey


def record(survey: Survey, returns: ReturnsTable, *, replace: bool) -> Survey:
    """The survey with these returns in its ledger."""
    source, rows = read_returns(returns, survey)
    if not rows:
        raise ReturnsError(
            f"Nothing is filled in: there is no value or status in {source}. Was it saved?"
        )
    recorded = _with_rows(survey, rows, source, replace)
    if bad := [row for row in rows if row.faults]:
        faults = (f"\n  Row {row.number}: {fault}" for row in bad for fault in row.faults)
        raise ReturnsError(
            f"Nothing was recorded, because of {count(len(bad), 'row')} of {source}:"
            + "".join(faults)
        )
    if early := [
        unit.tag
        for unit in recorded.units
        if not unit.due and recorded.ledger.of(unit) != survey.ledger.of(unit)
    ]:
        note(
            f"Reserve {some(early)} has not been called, "
            "so its returns are kept but do not count yet."
        )
    if survey.rehearsed:
        note("These are returns from the field, so the rehearsal has been set aside.")
    return recorded


def is_recorded(survey: Survey, returns: ReturnsTable) -> bool:
    """Whether all that a table says is in the ledger already, now or in its history."""
    entries = {(entry.unit, entry.variable, entry.value) for entry in survey.ledger.entries}
    matcher = Matcher([*survey.released, *survey.units], survey.population)
    try:
        return all(
            not row.faults
            and all(
                (str(matcher.unit(row.names).id), *item) in entries for item in row.values.items()
            )
            for row in read_returns(returns, survey)[1]
        )
    except NoMatchError:
        return False


def _with_rows(survey: Survey, rows: list[Row], source: str, replace: bool) -> Survey:
    """Record the rows that can be recorded, and give each of the others its faults."""
    time = datetime.now(UTC).isoformat(timespec="seconds")
    survey = survey.unrehearsed()
    asked = {unit.id for unit in (*survey.released, *survey.units)}
    waiting = rows
    # A team may go on at once to units that its first rows bring into the sample.
    while True:
        matched, unmatched = _match(waiting, survey)
        entries = [
            Entry(str(unit.id), variable, value, source, time)
            for unit, own in matched
            for variable, value in new_values(unit, own, survey, replace).items()
        ]
        known = {unit.id for unit in (*survey.released, *survey.units)}
        if entries:
            survey = survey.with_ledger(Ledger([*survey.ledger.entries, *entries]))
        if not unmatched or all(unit.id in known for unit in survey.units):
            break
        waiting = [row for row, _ in unmatched]
    for row, fault in unmatched:
        row.faults.append(fault)
    kept = (unit for unit in survey.released if unit.id in asked or survey.ledger.of(unit))
    return changed(survey, released=tuple(kept))


def _match(
    rows: list[Row], survey: Survey
) -> tuple[list[tuple[Unit, list[Row]]], list[tuple[Row, str]]]:
    matcher = Matcher([*survey.released, *survey.units], survey.population)
    matched: dict[object, tuple[Unit, list[Row]]] = {}
    unmatched = []
    for row in rows:
        try:
            unit = matcher.unit(row.names)
            matched.setdefault(unit.id, (unit, []))[1].append(row)
        except NoMatchError as error:
            unmatched.append((row, str(error)))
    return list(matched.values()), unmatched
