"""What the rows for one unit add to the ledger, and when they contradict it or each other."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import isclose

from spatialsample.returns.rows import Row
from spatialsample.survey.ledger import ABSENT, LOST, POSITION, WITHDRAWN
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import fold

Values = Mapping[str, Cell]
#: A later one of these corrects nothing.
_PASSING = (NOTES, *POSITION)
_YES_AND_NO = {"y": "yes", "n": "no"}


def new_values(unit: Unit, rows: list[Row], survey: Survey, replace: bool) -> dict[str, Cell]:
    """What one unit's rows add to the ledger. Faults go on its last row, and add nothing."""
    old = survey.ledger.of(unit)
    if any(row.values.get("status") == WITHDRAWN for row in rows):
        if old and not replace:
            blame(rows[-1], unit, ["has returns on record. To withdraw them, add --replace."])
        return {"status": WITHDRAWN} if old and replace else {}
    visits = [visit_of(row, survey) for row in rows]
    for at, variable, value, earlier in disagreements(visits, survey, strict=not rows[0].envelope):
        blame(
            rows[at],
            unit,
            [f"has {variable} {value} here, but {earlier} in an earlier row. Keep one."],
            hint=False,
        )
    values = combined(visits, survey)
    news = {variable: new for variable, new in values.items() if not same(old.get(variable), new)}
    if news and not any(row.faults for row in rows):
        excused = rows[-1].coded or rows[-1].envelope is not None or old.get("status") == "observed"
        faults = list(contradictions(values, {**old, **values}, survey, may_be_blank=excused))
        if not replace:
            faults += [*conflicts(news, old), *_undone(news, unit, survey)]
        blame(rows[-1], unit, faults)
    return {} if any(row.faults for row in rows) else news


def blame(row: Row, unit: Unit, faults: Iterable[str], *, hint: bool = True) -> None:
    unnamed = hint and unit.part and {unit.tag, unit.id}.isdisjoint(row.names.values())
    other = f" If it is another {unit.role}, give its tag." if unnamed else ""
    row.faults += [f"{unit.tag} (id {unit.id}) {fault}{other}" for fault in faults]


def visit_of(row: Row, survey: Survey) -> dict[str, Cell]:
    """A row's values, with the status that they imply."""
    is_observed = row.coded or _answers(row.values, survey)
    return (
        {**row.values, "status": "observed"}
        if is_observed and "status" not in row.values
        else row.values
    )


def _furthest(visits: Sequence[Values]) -> list[int]:
    """The positions of one unit's visits, without the failed ones if another got further."""
    ranks = {**{status: at for at, status in enumerate(LOST)}, "observed": 2, "ineligible": 2}
    steps = [ranks.get(str(visit.get("status"))) for visit in visits]
    furthest = max((step or 0 for step in steps), default=0)
    return [at for at, step in enumerate(steps) if step in (None, furthest)]


def combined(visits: Sequence[Values], survey: Survey) -> dict[str, Cell]:
    """What several visits say together. The later holds, but notes are joined."""
    kept = [visits[at] for at in _furthest(visits)]
    values = {variable: value for visit in kept for variable, value in visit.items()}
    if NOTES in values:
        values[NOTES] = "; ".join(dict.fromkeys(str(own[NOTES]) for own in kept if NOTES in own))
    if "status" not in values and _answers(values, survey):
        values["status"] = "observed"
    return values


def disagreements(
    visits: Sequence[Values], survey: Survey, *, strict: bool
) -> Iterator[tuple[int, str, Cell, Cell]]:
    """Each visit's position, with a variable, its value and the different one of an earlier."""
    first: dict[str, Cell] = {}
    needed = {"status", *survey.measure, *survey.method.questions}
    for at in _furthest(visits) if visits[1:] else ():
        differing = [
            (at, variable, value, first[variable])
            for variable, value in visits[at].items()
            if not same(first.setdefault(variable, value), value)
            and variable not in _PASSING
            and (strict or variable in needed or not survey.measure)
        ]
        yield from differing[:1] if not strict else differing


def _answers(values: Values, survey: Survey) -> list[str]:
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
        if name not in ("status", *POSITION, *survey.auxiliary_columns)
        and not (remarks and isinstance(value, str))
    ]


def contradictions(
    values: Values, whole: Values, survey: Survey, *, may_be_blank: bool
) -> Iterator[str]:
    """What is wrong with some new values, or with the `whole` that would then be on record."""
    status = values.get("status")
    # An ineligible unit counts as zero, so a zero beside that status contradicts nothing.
    answers = [name for name in _answers(values, survey) if status != "ineligible" or values[name]]
    # A form may ask who came and when, whatever the outcome.
    answers = [
        name for name in answers if survey.questionnaire.kind(name) in (None, "integer", "decimal")
    ]
    is_blank = not _answers(whole, survey) and not (may_be_blank and not survey.method.required)
    if status in ABSENT and answers:
        yield f"is {status}, yet has a value for {answers[0]}. Clear one of the two."
    elif status == "observed" and is_blank:
        wanted = " and ".join(survey.method.required or survey.measure) or "a value"
        yield (
            f"is observed, but lacks {wanted}. Enter it, even if 0; or if there was no answer, "
            "make the status refused."
        )
    elif fault := survey.method.fault(whole):
        yield fault


def conflicts(news: Values, old: Values) -> Iterator[str]:
    for variable, new in news.items():
        # News of a unit that gave no answer corrects nothing.
        before = old.get(variable)
        retried = variable == "status" and before in LOST and new != "inaccessible"
        later = variable in _PASSING or retried
        if variable == "status" and before == "observed" and new in LOST:
            yield f"was observed, but is {new} here. Remove this row, or use --replace."
        elif variable in old and not later:
            yield (
                f"has {variable} {old[variable]} on record, but {new} here. "
                "If this is a correction, record with --replace."
            )


def _undone(news: Values, unit: Unit, survey: Survey) -> Iterator[str]:
    taken_back = survey.ledger.taken_back.get(str(unit.id), set())
    names = _answers(news, survey) or ["status"] * (news.get("status") in ABSENT)
    if names and all(
        any(name == own and same(old, news[name]) for own, old in taken_back) for name in names
    ):
        yield (
            f"had {names[0]} {news[names[0]]} before, and that was withdrawn. If this is an old "
            "sheet, remove the row. If the value holds after all, record with --replace."
        )


def same(a: Cell, b: Cell) -> bool:
    if a is None or b is None:
        return a is b
    if isinstance(a, int | float) and isinstance(b, int | float):
        # A spreadsheet keeps 15 digits, and a shapefile 15 decimals.
        return isclose(a, b, rel_tol=1e-14, abs_tol=1e-15)
    return _YES_AND_NO.get(fold(a), fold(a)) == _YES_AND_NO.get(fold(b), fold(b))
