"""Adding returns to a survey: all the rows of a table, or none."""

from collections.abc import Iterator, Mapping
from dataclasses import replace as changed
from datetime import UTC, datetime
from math import isclose

from spatialsample.errors import ReturnsError, count, note, some
from spatialsample.frame.cells import Cell
from spatialsample.frame.columns import fold
from spatialsample.survey.matching import Matcher, NoMatchError
from spatialsample.survey.reading import ReturnsTable, Row, read_returns
from spatialsample.survey.returns import WITHDRAWN, Entry, Ledger
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import NOTES, Survey

_ABSENT = ("inaccessible", "ineligible")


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
    survey = survey.with_ledger(survey.ledger) if survey.rehearsed else survey
    asked = {unit.id for unit in (*survey.released, *survey.units)}
    waiting = rows
    # A team may go on at once to units that its first rows bring into the sample.
    while True:
        matched, unmatched = _match(waiting, survey)
        entries = [
            Entry(str(unit.id), variable, value, source, time)
            for unit, own in matched
            for variable, value in _news(unit, own, survey, replace).items()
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


def _news(unit: Unit, rows: list[Row], survey: Survey, replace: bool) -> dict[str, Cell]:
    """What one unit's rows add to the ledger. Faults go on its last row, and add nothing."""
    name = f"{unit.tag} (id {unit.id})"
    old = survey.ledger.of(unit)
    if any(row.values.get("status") == WITHDRAWN for row in rows):
        if old and not replace:
            rows[-1].faults.append(
                f"{name} has returns on record. To withdraw them, add --replace."
            )
        return {"status": WITHDRAWN} if old and replace else {}
    values: dict[str, Cell] = {}
    for row in _last_visit(rows, survey):
        for variable, value in row.values.items():
            if not _same(values.setdefault(variable, value), value):
                row.faults.append(
                    f"{name} has {variable} {value} here, but {values[variable]} in an earlier "
                    "row. Keep one."
                )
    if _answers(values, survey):
        values.setdefault("status", "observed")
    news = {variable: new for variable, new in values.items() if not _same(old.get(variable), new)}
    if not any(row.faults for row in rows):
        faults = [
            *_contradictions(values, old, survey),
            *([] if replace else _conflicts(news, old)),
        ]
        unnamed = unit.part and {unit.tag, unit.id}.isdisjoint(rows[-1].names.values())
        hint = f" If it is another {unit.role}, give its tag." if unnamed else ""
        rows[-1].faults += [f"{name} {fault}{hint}" for fault in faults]
    return {} if any(row.faults for row in rows) else news


def _last_visit(rows: list[Row], survey: Survey) -> list[Row]:
    """One unit's rows, without those of failed visits if another reached it."""
    failed = [
        row
        for row in rows
        if row.values.get("status") == "inaccessible" and not _answers(row.values, survey)
    ]
    others = [row for row in rows if row not in failed]
    return others if any(_answers(row.values, survey) for row in others) else rows


def _answers(values: Mapping[str, Cell], survey: Survey) -> list[str]:
    """The variables among these whose values show that the unit was observed."""
    if required := survey.method.required:
        return list(required) if all(name in values for name in required) else []
    if survey.measure:
        return [name for name in survey.measure if name in values]
    # With no measure named, words beside a status are a remark on it.
    remarks = values.get("status") in _ABSENT
    return [
        name
        for name, value in values.items()
        if name not in ("status", NOTES, *survey.method.questions)
        and not (remarks and isinstance(value, str))
    ]


def _contradictions(
    values: Mapping[str, Cell], old: Mapping[str, Cell], survey: Survey
) -> Iterator[str]:
    status = values.get("status")
    if status in _ABSENT and (answers := _answers(values, survey)):
        yield f"is {status}, yet has a value for {answers[0]}. Clear one of the two."
    elif status == "observed" and not _answers({**old, **values}, survey):
        wanted = " and ".join(survey.method.required or survey.measure) or "a value"
        yield f"is observed, but lacks {wanted}. Enter it, even if 0, or clear the status."
    elif fault := survey.method.fault({**old, **values}):
        yield fault


def _conflicts(news: Mapping[str, Cell], old: Mapping[str, Cell]) -> Iterator[str]:
    for variable, new in news.items():
        # A later note, and news of a unit that could not be reached, correct nothing.
        later = variable == NOTES or (variable == "status" and old.get(variable) == "inaccessible")
        if variable == "status" and (old.get(variable), new) == ("observed", "inaccessible"):
            yield "was observed, but is inaccessible here. Remove this row, or use --replace."
        elif variable in old and not later:
            yield (
                f"has {variable} {old[variable]} on record, but {new} here. "
                "If this is a correction, record with --replace."
            )


def _same(a: Cell, b: Cell) -> bool:
    if isinstance(a, int | float) and isinstance(b, int | float):
        # A spreadsheet keeps 15 digits.
        return isclose(a, b, rel_tol=1e-14)
    return a is not None and fold(a) == fold(b)
