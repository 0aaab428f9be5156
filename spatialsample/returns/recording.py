"""Adding returns to a survey: all the rows of a table, or none."""

from collections.abc import Iterable
from dataclasses import replace as changed
from datetime import UTC, datetime
from itertools import compress

from spatialsample.errors import ReturnsError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.returns.answers import is_code
from spatialsample.returns.conflicts import new_values, same
from spatialsample.returns.matching import Matcher, NoMatchError
from spatialsample.returns.rows import Returned, ReturnsTable, Row, read_returns
from spatialsample.returns.submissions import Download, is_latest
from spatialsample.survey.ledger import LIVE, POSITION, UNKNOWN_KEY, WITHDRAWN, Entry
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.columns import fold
from spatialsample.tables.keys import key


def record(survey: Survey, returns: ReturnsTable, *, replace: bool) -> Survey:
    """The survey with these returns in its ledger."""
    returned = read_returns(returns, survey.unrehearsed())
    if not returned.rows:
        raise ReturnsError(
            f"Nothing is filled in: there is no value or status in {returned.source}. Was it saved?"
        )
    return with_returned(survey, returned, replace=replace)


def with_returned(survey: Survey, returned: Returned, *, replace: bool) -> Survey:
    before = survey.unrehearsed()
    questionnaire = before.questionnaire.with_items(returned.learned)
    recorded = _with_rows(changed(before, questionnaire=questionnaire), returned, replace)
    if bad := [row for row in returned.rows if row.faults]:
        faults = (
            f"Row {row.number}: " * (row.number > 0) + fault for row in bad for fault in row.faults
        )
        what = count(
            len(bad),
            "row of" if bad[0].number else "conflict with",
            "rows of" if bad[0].number else "conflicts with",
        )
        raise ReturnsError(
            "\n  ".join([f"Nothing was recorded, because of {what} {returned.source}:", *faults])
        )
    if early := [
        unit.tag
        for unit in recorded.units
        if not unit.due and recorded.ledger.of(unit) != survey.ledger.of(unit)
    ]:
        note(
            f"The returns of {count(len(early), 'reserve')} ({some(early)}) are kept, but count "
            "only once a reserve has been called."
        )
    _note_moved(before, recorded)
    if survey.rehearsed:
        note("These are returns from the field, so the rehearsal has been set aside.")
    return recorded


def _note_moved(before: Survey, after: Survey) -> None:
    """What a team was told to do follows from its entries, and so changes with a correction."""
    seen = {unit.id: unit for unit in compress(before.units, before.observed)}
    for name, advice in after.method.instructions.items():
        if moved := [
            f"{unit.tag} from {old:g} to {unit.details[name]:g}"
            for unit in compress(after.units, after.observed)
            if (old := unit.id in seen and seen[unit.id].details[name])
            and unit.details[name] not in (None, old)
        ]:
            note(f"This changes {name} after the visit ({some(moved)}). {advice}")


def with_missing(survey: Survey, codes: Iterable[object]) -> Survey:
    """The survey with these codes read as blanks, from now on and in what is on record."""
    missing = [
        *dict.fromkeys([*survey.questionnaire.missing, *(fold(key(code)) for code in codes)])
    ]
    survey = changed(survey, questionnaire=changed(survey.questionnaire, missing=missing))
    ledger, exempt = survey.ledger, (NOTES, "status", *POSITION, *_summed(survey))
    entries = [
        Entry(code, variable, None, "--missing", _now())
        for code, unit in survey.known_units.items()
        for variable, value in ledger.of(unit).items()
        if variable not in exempt and is_code(value, missing)
    ]
    submissions = {
        first: changed(
            own,
            values={k: v for k, v in own.values.items() if k in exempt or not is_code(v, missing)},
        )
        for first, own in ledger.submissions.items()
    }
    return survey.with_ledger(ledger.with_entries(entries, submissions)) if entries else survey


def _summed(survey: Survey) -> list[str]:
    return [item.variable for item in survey.questionnaire.items.values() if item.repeat]


def refuse_stale_sums(before: Survey, after: Survey) -> None:
    """Only the sums over a repeat are kept, so a new code cannot be taken out of them."""
    is_new = list(after.questionnaire.missing) != list(before.questionnaire.missing)
    if is_new and (names := [name for name in _summed(before) if before.ledger.column(name)]):
        raise ReturnsError(
            f"Nothing was recorded: such a code may have been summed into {some(names)}. Give the "
            "whole download again, together with --missing."
        )


def is_recorded(survey: Survey, returns: ReturnsTable) -> bool:
    """Whether all that a table says is in the ledger already, now or in its history."""
    entries = {(entry.unit, entry.variable, entry.value) for entry in survey.ledger.entries}
    matcher = Matcher(survey.known_units.values(), survey.population)
    try:
        return all(
            not row.faults
            and all(
                (str(matcher.unit(row.names).id), *item) in entries for item in row.values.items()
            )
            for row in read_returns(returns, survey).rows
        )
    except NoMatchError:
        return False


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _with_rows(survey: Survey, returned: Returned, replace: bool) -> Survey:
    """Record the rows that can be recorded, and give each of the others its faults."""
    asked, waiting = survey.known_units, returned.rows
    later = any(row.number for row in waiting) and is_latest(waiting, survey.ledger)
    for row in (row for row in waiting if row.rejected):
        row.faults.clear()
    # A team may go on at once to units that its first rows bring into the sample.
    while True:
        known, download = survey.known_units, Download(survey, returned.covered, replace, later)
        matched, unmatched = _match(waiting, download)
        survey = _with_matched(download, matched, returned.source)
        if not unmatched or survey.known_units.keys() <= known.keys():
            break
        waiting = [row for row, _ in unmatched]
    for row, fault in unmatched:
        row.faults += [fault] * bool((row.values or row.faults or row.coded) and not row.rejected)
    kept = (unit for unit in survey.released if str(unit.id) in asked or survey.ledger.of(unit))
    return changed(survey, released=tuple(kept))


def _with_matched(download: Download, matched: list[tuple[Row, Unit]], source: str) -> Survey:
    survey, time, by_unit = download.survey, _now(), dict[str, list[Row]]()
    for row, unit in matched:
        if not (row.rejected or (row.envelope and row.envelope.keys)):
            by_unit.setdefault(str(unit.id), []).append(row)
    for row, unit in matched:
        is_repeated = any(_same_answers(row, other) for other in by_unit.get(str(unit.id), ()))
        if row.envelope and (row.envelope.keys or (row.rejected and not is_repeated)):
            download.take(row, unit)
    entries = [
        Entry(str(unit.id), variable, value, source, time, first)
        for unit, first, news in download.news()
        for variable, value in news.items()
    ]
    ledger = (
        survey.ledger.with_entries(entries, download.changed)
        if download.changed or entries
        else survey.ledger
    )
    between = changed(survey, ledger=ledger)
    typed = [
        Entry(code, variable, value, source, time, UNKNOWN_KEY if rows[-1].envelope else None)
        for code, rows in by_unit.items()
        for variable, value in new_values(
            survey.known_units[code], rows, between, download.replace
        ).items()
    ]
    gone = {entry.unit for entry in typed if (entry.variable, entry.value) == ("status", WITHDRAWN)}
    withdrawn = {
        first: changed(own, state=WITHDRAWN)
        for first, own in ledger.submissions.items()
        if own.unit in gone and own.state == LIVE
    }
    ledger = ledger.with_entries(typed, withdrawn) if typed else ledger
    return survey.with_ledger(ledger) if entries or typed else between


def _same_answers(a: Row, b: Row) -> bool:
    return all(same(value, b.values.get(name)) for name, value in a.values.items())


def _match(
    rows: list[Row], download: Download
) -> tuple[list[tuple[Row, Unit]], list[tuple[Row, str]]]:
    survey, matched, unmatched = download.survey, [], []
    units, submissions = survey.known_units, survey.ledger.submissions.values()
    freed = {own.unit for row in rows if row.rejected and (own := download.stored(row))}
    taken = {own.unit for own in submissions if own.state == LIVE} - freed
    matcher, of_rejected = (Matcher(units.values(), survey.population, taken) for _ in range(2))
    for row in rows:
        stored = download.stored(row)
        earlier = units.get(stored.unit) if stored else None
        try:
            if row.rejected:
                matched.append((row, earlier or of_rejected.unit(row.names)))
            else:
                matched.append((row, matcher.unit(row.names, earlier)))
        except NoMatchError as error:
            unmatched.append((row, str(error)))
    return matched, unmatched
