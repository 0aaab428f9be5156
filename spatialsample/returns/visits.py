"""What the visits to one unit say: each alone, and all together.

A visit is the values of one row of returns, or of one submission. A unit may have several. If a
team could not reach a village on Monday but reached it on Tuesday, Tuesday counts. The visits
that count are combined into one set of values, which is what gets recorded.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isclose

from spatialsample.messages.phrases import unique
from spatialsample.returns.rows import Row
from spatialsample.survey.ledger import ABSENT, POSITION
from spatialsample.survey.row_variables import holds_rows
from spatialsample.survey.survey import NOTES, Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import answer_form

#: Values by variable. A status is among them, under "status".
Values = Mapping[str, Cell]

#: These differ from one visit to the next, so a later value neither contradicts nor corrects.
INCIDENTAL_VARIABLES = (NOTES, *POSITION)

#: How far a visit with each status got.
_PROGRESS = {"inaccessible": 0, "refused": 1, "observed": 2, "ineligible": 2}


@dataclass(frozen=True)
class Disagreement:
    """A visit has another value for a variable than an earlier visit to the same unit."""

    #: The later visit's place among the visits that were compared.
    visit_index: int
    variable: str
    value: Cell
    earlier_value: Cell


def same_value(first: Cell, second: Cell) -> bool:
    """Whether two cells hold the same answer, apart from case and a file's rounding.

    >>> same_value("Y", "yes"), same_value(0.1 + 0.2, 0.3), same_value(0, None)
    (True, True, False)
    """
    if first is None or second is None:
        return first is second
    if isinstance(first, int | float) and isinstance(second, int | float):
        # A spreadsheet keeps 15 digits, and a shapefile 15 decimals.
        return isclose(first, second, rel_tol=1e-14, abs_tol=1e-15)
    return answer_form(first) == answer_form(second)


def answered_variables(values: Values, survey: Survey) -> list[str]:
    """The variables among these whose values show that the unit was observed."""
    if required := survey.method.required:
        has_all = all(name in values for name in required)
        return list(required) if has_all else []
    if survey.measure:
        return [name for name in survey.measure if name in values]

    # With no measure named, any answer will do. But words beside a status such as "refused"
    # are a remark on it.
    not_answers = ("status", *POSITION, *survey.auxiliary_columns)
    answered = [name for name in values if name not in not_answers and not holds_rows(name)]
    if values.get("status") in ABSENT:
        return [name for name in answered if not isinstance(values[name], str)]
    return answered


def shows_observation(values: Values, survey: Survey) -> bool:
    """Whether these values show that the unit was observed."""
    return bool(answered_variables(values, survey))


def visit_values(row: Row, survey: Survey) -> dict[str, Cell]:
    """A row's values. If it has answers but no status, the status "observed" is added."""
    if "status" in row.values:
        return row.values
    if row.has_missing_code or shows_observation(row.values, survey):
        return {**row.values, "status": "observed"}
    return row.values


def combine_visits(visits: Sequence[Values], survey: Survey) -> dict[str, Cell]:
    """What several visits to one unit say together. The later holds, but notes are joined."""
    counted_visits = [visits[index] for index in _indices_that_count(visits)]
    values: dict[str, Cell] = {}
    for visit in counted_visits:
        values.update(visit)

    if NOTES in values:
        notes = [str(visit[NOTES]) for visit in counted_visits if NOTES in visit]
        values[NOTES] = "; ".join(unique(notes))
    if "status" not in values and shows_observation(values, survey):
        values["status"] = "observed"
    return values


def disagreements(visits: Sequence[Values], survey: Survey, *, strict: bool) -> list[Disagreement]:
    """Where a visit to a unit has another value than an earlier one.

    If `strict`, every difference is listed. Otherwise only the first of each visit is, and only
    among the variables that estimates need: an app also sends others, such as who came.
    """
    if len(visits) < 2:
        return []
    needed = {"status", *survey.measure, *survey.method.questions}
    compares_all = strict or not survey.measure

    first_values: dict[str, Cell] = {}
    differences = []
    for index in _indices_that_count(visits):
        in_this_visit = []
        for variable, value in visits[index].items():
            if variable in INCIDENTAL_VARIABLES or not (compares_all or variable in needed):
                continue
            first_value = first_values.setdefault(variable, value)
            if not same_value(first_value, value):
                in_this_visit.append(Disagreement(index, variable, value, first_value))
        differences += in_this_visit if strict else in_this_visit[:1]
    return differences


def _indices_that_count(visits: Sequence[Values]) -> list[int]:
    """Which of one unit's visits count: those that got furthest, and those with no status."""
    progress_by_visit = [_PROGRESS.get(str(visit.get("status"))) for visit in visits]
    furthest = max((progress or 0 for progress in progress_by_visit), default=0)
    return [
        index for index, progress in enumerate(progress_by_visit) if progress in (None, furthest)
    ]
