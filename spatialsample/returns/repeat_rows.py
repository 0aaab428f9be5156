"""The rows of a repeat: what each can see of the others, and which of them stand for something."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count
from spatialsample.returns.answers import Answers
from spatialsample.returns.positions import split_off_positions
from spatialsample.returns.repeat_tables import RepeatTable
from spatialsample.survey import row_variables
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.skips import ROW_NUMBER, was_asked
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.table import Table


@dataclass
class Repeat:
    """The rows of one repeat that belong to visits that count."""

    #: Its name in the form.
    name: str
    table: Table
    #: Its questions, as far as the questionnaire knows them.
    items: list[Item]
    #: The visit of each row, and the answers in the main table for each visit.
    visits: list[int]
    visit_values: Mapping[int, Mapping[str, Cell]]
    #: The repeat that it is inside, if any, and the index of each row's parent there or its visit.
    parent: "Repeat | None"
    parent_rows: list[int]
    #: The index of each row, by its index in the whole download.
    indexes: dict[int, int]
    #: What it holds, by variable.
    answers: dict[str, Answers] = field(default_factory=dict)
    #: The indexes of the rows in which something was entered, if only in an inner repeat.
    filled_rows: set[int] = field(default_factory=set)
    #: The indexes of the rows that stand for something, and are recorded.
    real_rows: list[int] = field(default_factory=list)

    @cached_property
    def numbers_in_parent(self) -> list[int]:
        """Which of its parent's rows each row is, from 1."""
        rows_so_far: Counter[int] = Counter()
        numbers = []
        for parent_row in self.parent_rows:
            rows_so_far[parent_row] += 1
            numbers.append(rows_so_far[parent_row])
        return numbers

    def value(self, index: int, variable: str) -> Cell:
        """An answer that a rule may refer to: of a row, of the rows around it, or of its visit."""
        if variable in self.answers:
            return self.answers[variable].values.get(index)
        if variable == ROW_NUMBER:
            return self.numbers_in_parent[index]
        if self.parent:
            return self.parent.value(self.parent_rows[index], variable)
        return self.visit_values[self.visits[index]].get(variable)

    def real_rows_by_visit(self) -> dict[int, list[int]]:
        by_visit: dict[int, list[int]] = {}
        for index in self.real_rows:
            by_visit.setdefault(self.visits[index], []).append(index)
        return by_visit

    def counts_by_visit(self) -> dict[int, Cell]:
        return {visit: len(rows) for visit, rows in self.real_rows_by_visit().items()}

    def packed_columns(self) -> dict[str, dict[int, Cell]]:
        """The real rows as the ledger holds them: by variable, a value for each visit."""
        columns: dict[str, Mapping[int, Cell]] = {}
        for variable, answers in self.answers.items():
            columns[row_variables.column_variable(self.name, variable)] = answers.values
        if self.parent:
            link = row_variables.parent_variable(self.name, self.parent.name)
            columns[link] = self._parent_numbers(self.parent)

        rows_by_visit = self.real_rows_by_visit()
        packed: dict[str, dict[int, Cell]] = {}
        for variable, cells in columns.items():
            packed[variable] = {
                visit: row_variables.packed([cells.get(index) for index in rows])
                for visit, rows in rows_by_visit.items()
            }
        return packed

    def _parent_numbers(self, parent: "Repeat") -> dict[int, Cell]:
        """For each real row, which of its visit's real rows in the outer repeat it belongs to."""
        numbers: dict[int, int] = {}
        for rows in parent.real_rows_by_visit().values():
            numbers |= {index: number for number, index in enumerate(rows, 1)}
        return {index: numbers.get(self.parent_rows[index]) for index in self.real_rows}


def counted_rows(
    name: str,
    linked: RepeatTable,
    parent: Repeat | None,
    visit_values: Mapping[int, Mapping[str, Cell]],
    form: Questionnaire,
) -> Repeat:
    """A repeat with just the rows of the visits in `visit_values`, and no answers yet."""
    rows = [index for index, visit in enumerate(linked.visits) if visit in visit_values]
    parent_rows = [linked.parent_rows[index] for index in rows]
    if parent:
        parent_rows = [parent.indexes[index] for index in parent_rows]
    return Repeat(
        name=name,
        table=linked.table.having(rows),
        items=form.questions_in(name),
        visits=[linked.visits[index] for index in rows],
        visit_values=visit_values,
        parent=parent,
        parent_rows=parent_rows,
        indexes={row: index for index, row in enumerate(rows)},
    )


def mark_filled_rows(repeats: list[Repeat], survey: Survey) -> None:
    """Give each repeat its `filled_rows`. An inner repeat must come after its parent."""
    for repeat in reversed(repeats):
        repeat.filled_rows |= _rows_with_answers(repeat, survey)
        if repeat.parent:
            repeat.parent.filled_rows.update(repeat.parent_rows[row] for row in repeat.filled_rows)


def _rows_with_answers(repeat: Repeat, survey: Survey) -> set[int]:
    """The rows in which the team entered something. What the form calculates does not count."""
    calculations = {item.variable for item in repeat.items if item.path and item.kind == "other"}
    filled: set[int] = set()
    for variable, answers in repeat.answers.items():
        if variable not in calculations:
            filled.update(answers.values, answers.faults, answers.coded_missing)

    others = [index for index in range(len(repeat.visits)) if index not in filled]
    if others:
        positions = split_off_positions(repeat.table.having(others), survey, ()).positions
        filled.update(index for index, position in zip(others, positions, strict=False) if position)
    return filled


def real_rows(repeat: Repeat, form: Questionnaire) -> list[int]:
    """The rows that stand for something.

    A phone opens a first row by itself, and a team with nothing to list leaves it blank. A blank
    row beside others went unanswered, and so did one that is due where the form sets their number.
    """
    row_count = form.items.get(form.row_count(repeat.name))
    rows_per_parent = Counter(repeat.parent_rows)
    rows = repeat.filled_rows | {
        index for index, parent in enumerate(repeat.parent_rows) if rows_per_parent[parent] > 1
    }
    if row_count is not None and row_count.relevant:
        rows = rows | _blank_rows_that_are_due(repeat, row_count, form)
        _note_missing_rows(repeat, row_count, form)

    blank_count = len(repeat.visits) - len(rows)
    if blank_count:
        note(
            f"Left out {count(blank_count, 'row')} of {repeat.table.source} with no answer at all. "
            "A phone opens a first row even if there is nothing to list."
        )
    return sorted(rows)


def _blank_rows_that_are_due(repeat: Repeat, row_count: Item, form: Questionnaire) -> set[int]:
    blank_rows = set(range(len(repeat.visits))) - repeat.filled_rows
    return {
        index
        for index in blank_rows
        if was_asked(row_count, form, partial(repeat.value, index)) is not False
    }


def _note_missing_rows(repeat: Repeat, row_count: Item, form: Questionnaire) -> None:
    """Say if there are fewer rows than the form asked for. Some servers drop a blank row."""

    def value_in_next_row(index: int, variable: str) -> Cell:
        if variable == ROW_NUMBER:
            return repeat.numbers_in_parent[index] + 1
        return repeat.value(index, variable)

    last_rows = {parent_row: index for index, parent_row in enumerate(repeat.parent_rows)}
    short_visits = {
        repeat.visits[index]
        for index in last_rows.values()
        if was_asked(row_count, form, partial(value_in_next_row, index))
    }
    if short_visits:
        note(
            f"{repeat.table.source} has fewer rows than the form asked for, for "
            f"{count(len(short_visits), 'unit')}. Their sums are of the rows that came. Check them."
        )
