"""A column of values to estimate or to group by, with the reason for each blank."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import EstimateError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.results.records import Records
from spatialsample.survey.questionnaire import Item
from spatialsample.survey.skips import variables_behind, was_asked
from spatialsample.tables.cells import Cell

#: What a form's label may have for the phone's screen: HTML, and Markdown's headings and bold.
_MARKUP = re.compile(r"<[^<>]*>|^#+|\*+|__")
_EARLIER_ANSWER = re.compile(r"\$\{[^}]*\}")


@dataclass(frozen=True, eq=False)
class Column:
    """A recorded variable, a column of the frame, or an expression. Arrays run over the records."""

    records: Records
    #: Its name, or the expression as the user wrote it.
    text: str
    cells: list[Cell]
    #: The blanks that are no missing answers: the form skipped the question, say.
    skipped: BoolArray
    #: Where the question is known to have been put. At some blanks neither is known.
    asked: BoolArray
    #: The name that the user gave it, if any.
    alias: str | None = None
    question: Item | None = None
    #: For a column of ids or of classes: the name of each.
    titles: Mapping[str, str] = field(default_factory=dict)
    #: Whether it rests on returns. Then a blank is non-response.
    is_recorded: bool = False
    #: Whether its labels are the design's strata.
    is_strata: bool = False
    #: Whether it is 1 for true and 0 for false.
    is_condition: bool = False
    #: For an expression: the columns that it is worked out from, and where it divides by 0.
    inputs: tuple["Column", ...] | None = None
    divided_by_zero: BoolArray | None = None

    @classmethod
    def recorded(cls, records: Records, variable: str) -> Self:
        """A variable of these records, with its skips worked out from the form's rules."""
        question = records.survey.questionnaire.items.get(variable)
        if question and question.is_reference:
            # Its classes are recorded as they were given, and so are read like any plain answer.
            question = None
        column = cls.unskipped(records, variable, records.cells(variable))
        column = replace(column, question=question, is_recorded=not records.survey.rehearsed)
        may_be_skipped = question and question.relevant and question.repeat == records.repeat
        if not (question and may_be_skipped and column.is_recorded):
            return column

        asked = records.observed & ~column.is_blank
        skipped = np.zeros_like(asked)
        blanks = np.flatnonzero(records.observed & column.is_blank)
        verdicts = _verdicts(records, question, blanks.tolist())
        asked[blanks] = [verdict is True for verdict in verdicts]
        skipped[blanks] = [verdict is False for verdict in verdicts]
        return replace(column, asked=asked, skipped=skipped)

    @classmethod
    def unskipped(cls, records: Records, text: str, cells: list[Cell]) -> Self:
        return cls(records, text, cells, np.zeros(len(records), dtype=bool), records.observed)

    def seen_from(self, inner: Records) -> Self:
        """The same for the rows of a repeat inside these records. Each has its owner's value."""
        positions = inner.outer_positions
        return replace(
            self,
            records=inner,
            cells=[self.cells[position] for position in positions.tolist()],
            skipped=self.skipped[positions],
            asked=self.asked[positions],
        )

    @property
    def name(self) -> str:
        """What results call it."""
        return self.alias or self.text

    @property
    def label(self) -> str:
        """What a reader calls it: the user's name for it, or else the form's label."""
        labels = self.question.labels if self.question and not self.alias else ()
        label = _EARLIER_ANSWER.sub("…", next(filter(None, labels), ""))
        return " ".join(_MARKUP.sub("", label).split()) or self.name

    def title_of(self, answer: object) -> str:
        """What a reader calls one of its values."""
        if self.is_condition:
            return "yes" if answer else "no"
        titles = self.question.titles if self.question else self.titles
        return titles.get(str(answer), str(answer))

    @cached_property
    def is_blank(self) -> BoolArray:
        return np.array([cell is None for cell in self.cells], dtype=bool)

    @cached_property
    def is_word(self) -> BoolArray:
        return np.array([isinstance(cell, str) for cell in self.cells], dtype=bool)

    @cached_property
    def numbers(self) -> FloatArray:
        """NaN for a blank or a word."""
        cells = [None if isinstance(cell, str) else cell for cell in self.cells]
        return np.array(cells, dtype=float)

    @cached_property
    def is_true(self) -> BoolArray:
        return np.asarray(np.nan_to_num(self.numbers) != 0)

    @property
    def is_multiple_choice(self) -> bool:
        return self.question is not None and self.question.kind == "multiple"

    @property
    def is_categorical(self) -> bool:
        """Whether the form has it as a choice, or else every answer to it is in words."""
        if self.question and self.question.kind in ("choice", "multiple"):
            return True
        is_word = self.is_word[self.records.observed & ~self.is_blank]
        return bool(len(is_word) and is_word.all())

    @property
    def summed_over(self) -> str | None:
        """The repeat, if this is no answer but each unit's sum of the answers in its rows."""
        question = self.question
        if question is None or not question.repeat or question.counted:
            return None
        records: Records | None = self.records
        while records is not None:
            if records.repeat == question.repeat and self.text in records.variables:
                return None
            records = records.outer
        is_count = self.text == self.records.survey.questionnaire.row_count(question.repeat)
        return None if is_count else question.repeat

    def require_numbers(self, needed: BoolArray) -> None:
        """Refuse a word, or any other value that is no number, at the `needed` records."""
        lacking = needed & ~np.isfinite(self.numbers)
        if not lacking.any():
            return
        words = unique(repr(cell) for cell in compress(self.cells, lacking))
        remedy = "Record the numbers" if self.is_recorded else "Mend the frame"
        raise EstimateError(
            f"{self.text} is not a number ({some(words, 3)}) for {self.records.describe(lacking)}. "
            f"{remedy}; for answers in words, ask for proportions."
        )

    def refuse_division_by_zero(self, needed: BoolArray) -> None:
        if self.divided_by_zero is None or not self.divided_by_zero[needed].any():
            return
        records = self.records.describe(self.divided_by_zero & needed)
        raise EstimateError(
            f"{self.text} divides by 0 for {records}. Correct their values, or leave them out with "
            f"{option('where')}. For a ratio of two totals, use {option('per')}."
        )


def _verdicts(records: Records, question: Item, positions: list[int]) -> list[bool | None]:
    """Whether the form put the question at each of these records. Like answers are judged once."""
    if not positions:
        return []
    form = records.survey.questionnaire
    variables = variables_behind(question, form)
    columns = [records.cells(variable) for variable in variables]
    all_answers = [tuple(column[position] for column in columns) for position in positions]
    verdicts = {}
    for answers in set(all_answers):
        by_variable = dict(zip(variables, answers, strict=True))
        verdicts[answers] = was_asked(question, form, by_variable.get)
    return [verdicts[answers] for answers in all_answers]
