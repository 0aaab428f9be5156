"""Merging the columns into which a server splits a multiple-choice question.

Beside the column `crops`, with answers such as "maize beans", a download may have a column of 0
and 1 for each choice: `crops/maize`, `crops/beans`. We call these tick columns. They are taken
out before the answers are read. If the question's own column is absent, it is made from them.
"""

import re
from dataclasses import dataclass, replace

from spatialsample.returns.headings import as_path, endings
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table

#: The cells of each tick column of one question, by the name of its choice.
Ticks = dict[str, list[Cell]]


@dataclass(frozen=True)
class MergedTicks:
    """A table without its tick columns."""

    table: Table
    #: The columns of the questions that had tick columns, and so are multiple choice.
    question_columns: list[list[Cell]]

    def headings_in(self, renamed_table: Table) -> list[str]:
        """The headings that those questions have once the table's columns have been renamed."""
        # Renaming keeps each list of cells, so a column is recognised by being that very list.
        identities = {id(cells) for cells in self.question_columns}
        return [name for name, cells in renamed_table.columns.items() if id(cells) in identities]


def merge_tick_columns(table: Table, survey: Survey) -> MergedTicks:
    """Leave one column for each multiple-choice question that the server split."""
    ticks_by_question = _find_tick_columns(table, survey)

    columns = dict(table.columns)
    for question, ticks in ticks_by_question.items():
        for choice in ticks:
            del columns[f"{question}/{choice}"]
    for question, ticks in ticks_by_question.items():
        if question not in columns:
            columns[question] = _ticked_choices(ticks)

    question_columns = [columns[question] for question in ticks_by_question]
    return MergedTicks(replace(table, columns=columns), question_columns)


def _find_tick_columns(table: Table, survey: Survey) -> dict[str, Ticks]:
    """The table's tick columns, by the heading of their question."""
    expected_questions = _possible_multiple_choice_paths(survey)
    ticks_by_question: dict[str, Ticks] = {}
    for heading, cells in table.columns.items():
        if "/" not in heading or heading in survey.variables:
            continue
        if not all(key(cell) in ("0", "1", "None") for cell in set(cells)):
            continue
        question = _question_of(heading, table, expected_questions)
        if question is not None:
            choice = heading.removeprefix(f"{question}/")
            ticks_by_question.setdefault(question, {})[choice] = cells

    # One such column alone may just be a question of yes or no, inside a group.
    return {
        question: ticks
        for question, ticks in ticks_by_question.items()
        if question in table.columns or len(ticks) > 1
    }


def _possible_multiple_choice_paths(survey: Survey) -> set[str]:
    """The names and labels of the questions that are multiple choice, or may be."""
    names = list(survey.measure)
    for item in survey.questionnaire.items.values():
        if item.kind == "multiple":
            names += [item.variable, *item.labels]
    return {as_path(name) for name in names}


def _question_of(heading: str, table: Table, expected_questions: set[str]) -> str | None:
    """The start of a heading that names the question whose tick column it is, if any does."""
    # A group's name ends in a slash too, and a choice's label may have one.
    prefixes = [heading[: slash.start()] for slash in re.finditer("/", heading)]
    for prefix in reversed(prefixes):
        if prefix in table.columns:
            return prefix
    longest_prefix = prefixes[-1]
    if expected_questions.intersection(endings(longest_prefix)):
        return longest_prefix
    return None


def _ticked_choices(ticks: Ticks) -> list[Cell]:
    """For each row, the choices that are ticked, with spaces between. None if there are none."""
    answers: list[Cell] = []
    for row in zip(*ticks.values(), strict=True):
        chosen = [choice for choice, tick in zip(ticks, row, strict=True) if key(tick) == "1"]
        answers.append(" ".join(chosen) or None)
    return answers
