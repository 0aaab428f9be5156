"""What the rows for one unit add to the ledger, and when they contradict it or each other."""

from collections.abc import Iterator, Mapping
from math import isclose

from spatialsample.returns.rows import Row
from spatialsample.survey.ledger import ABSENT, LOST, WITHDRAWN
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold


def new_values(unit: Unit, rows: list[Row], survey: Survey, replace: bool) -> dict[str, Cell]:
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
            if _same(values.setdefault(variable, value), value):
                continue
            if variable == NOTES:
                values[NOTES] = f"{values[NOTES]}; {value}"
            else:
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
    """One unit's rows, without those of failed visits if another got further."""

    def progress(row: Row) -> int | None:
        status = row.values.get("status")
        if status == "ineligible" or _answers(row.values, survey):
            return len(LOST)
        return LOST.index(status) if status in LOST else None

    steps = [progress(row) for row in rows]
    furthest = max(step or 0 for step in steps)
    return [row for row, step in zip(rows, steps, strict=True) if step in (None, furthest)]


def _answers(values: Mapping[str, Cell], survey: Survey) -> list[str]:
    """The variables among these whose values show that the unit was observed."""
    if required := survey.method.required:
        return list(required) if all(name in values for name in required) else []
    if survey.measure:
        return [name for name in survey.measure if name in values]
    # With no measure named, words beside a status are a remark on it.
    remarks = values.get("status") in ABSENT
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
    # An ineligible unit counts as zero, so a zero beside that status contradicts nothing.
    answers = [name for name in _answers(values, survey) if status != "ineligible" or values[name]]
    if status in ABSENT and answers:
        yield f"is {status}, yet has a value for {answers[0]}. Clear one of the two."
    elif status == "observed" and not _answers({**old, **values}, survey):
        wanted = " and ".join(survey.method.required or survey.measure) or "a value"
        yield (
            f"is observed, but lacks {wanted}. Enter it, even if 0; or if there was no answer, "
            "make the status refused."
        )
    elif fault := survey.method.fault({**old, **values}):
        yield fault


def _conflicts(news: Mapping[str, Cell], old: Mapping[str, Cell]) -> Iterator[str]:
    for variable, new in news.items():
        # A later note, and news of a unit that gave no answer, correct nothing.
        before = old.get(variable)
        retried = variable == "status" and before in LOST and new != "inaccessible"
        later = variable == NOTES or retried
        if variable == "status" and before == "observed" and new in LOST:
            yield f"was observed, but is {new} here. Remove this row, or use --replace."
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
