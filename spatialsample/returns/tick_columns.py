"""Tick columns: the columns of 0 and 1 into which a server splits a multiple-choice question.

Beside the column `crops`, with answers such as "maize beans", a download may have `crops/maize`
and `crops/beans`. Those of the form's questions are known by their headings. This module finds the
others by their look, and if the question's own column is absent, makes it from them.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from spatialsample.messages.faults import Fault
from spatialsample.returns.headings import as_path, endings
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold, key
from spatialsample.tables.notation import NO_VALUE, plain_digits
from spatialsample.tables.table import Table

#: The cells of each tick column of one question, by the name of its choice.
Ticks = dict[str, list[Cell]]

_TICKED = ("1", "1.0", "1,0", "true", "yes", "x")
_UNTICKED = ("0", "0.0", "0,0", "false", "no", *NO_VALUE)


class MergedTicks(NamedTuple):
    #: Without its tick columns.
    table: Table
    #: The headings of the questions that had some, and so are multiple choice.
    questions: list[str]


def merge_unknown_ticks(table: Table, survey: Survey, known: Collection[str]) -> MergedTicks:
    """Leave one column for each question that the server split. The `known` columns stay."""
    ticks_by_question = _find_tick_columns(table, survey, known)

    columns = dict(table.columns)
    for question, ticks in ticks_by_question.items():
        for choice in ticks:
            del columns[f"{question}/{choice}"]
    for question, ticks in ticks_by_question.items():
        if question not in columns:
            columns[question] = [" ".join(chosen) or None for chosen in ticked_choices(ticks)]
    return MergedTicks(replace(table, columns=columns), list(ticks_by_question))


def ticked_choices(ticks: Ticks) -> list[list[str]]:
    """For each row, the choices that are ticked."""
    ticked = {cell for cell in _distinct_cells(ticks) if _as_word(cell) in _TICKED}
    rows = []
    for row in zip(*ticks.values(), strict=True):
        rows.append([choice for choice, tick in zip(ticks, row, strict=True) if tick in ticked])
    return rows


def unreadable_ticks(ticks: Ticks, variable: str) -> dict[int, Fault]:
    """A fault, by row index, for each row with a cell that says neither yes nor no."""
    known_words = (*_TICKED, *_UNTICKED)
    unreadable = {cell for cell in _distinct_cells(ticks) if _as_word(cell) not in known_words}
    if not unreadable:
        return {}
    faults = {}
    for choice, cells in ticks.items():
        for index, cell in enumerate(cells):
            if cell in unreadable:
                message = f"{variable} has {cell!r} for its choice {choice}. Write 1 or 0."
                faults[index] = Fault("a tick that is not 1 or 0", message, variable)
    return faults


def _distinct_cells(ticks: Ticks) -> set[Cell]:
    return {cell for cells in ticks.values() for cell in set(cells) if cell is not None}


def _as_word(cell: Cell) -> str:
    return plain_digits(fold(cell))


def _find_tick_columns(table: Table, survey: Survey, known: Collection[str]) -> dict[str, Ticks]:
    """The table's tick columns, by the heading of their question."""
    expected_questions = _possible_multiple_choice_paths(survey)
    ticks_by_question: dict[str, Ticks] = {}
    for heading, cells in table.columns.items():
        if "/" not in heading or heading in survey.variables or heading in known:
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
