"""Finding the column that a user means by a name, or working it out from an expression."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spatialsample.errors import EstimateError, InputError
from spatialsample.frame.population import CLASS
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.results.column import Column
from spatialsample.results.equated import comparable_cells
from spatialsample.results.groups import in_one_spelling
from spatialsample.results.records import Records, repeats_with_rows
from spatialsample.results.values import match_recorded, recorded_name
from spatialsample.returns.compared_values import among_answers
from spatialsample.survey import row_variables
from spatialsample.survey.declaration import strata_column
from spatialsample.survey.method import FRAME_PREFIX
from spatialsample.survey.parameters import refusal
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.expressions import Comparison, Expression
from spatialsample.tables.matching import Lookup
from spatialsample.tables.sql import split_list
from spatialsample.tables.table import cells_of

#: A text with none of these was meant as a name, however it is misspelt.
_SIGN_OF_SQL = re.compile(r"""[-+*/%<>=('"]|\b(as|is|and|or|not|between|case)\b""", re.IGNORECASE)


class Columns:
    """All the columns that some records have. Each is made once, when it is first asked for."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self._survey = records.survey
        self._recorded: dict[str, Column] = {}
        self._groupings: dict[str, Column] = {}

    def variable(self, text: str) -> Column:
        """What is estimated. A column of the frame must be written frame.NAME."""
        return self._column(text, may_be_of_sample=False)

    def grouping(self, text: str) -> Column:
        """What sorts records into groups. It may also name the strata or a column of the frame."""
        if text not in self._groupings:
            column = self._column(text, may_be_of_sample=True)
            self._groupings[text] = replace(column, titles=_titles_in_frame(column))
        return self._groupings[text]

    def groupings(self, texts: Iterable[str]) -> list[Column]:
        """The same for several. A text may list some with commas, unless that is a name."""
        columns: list[Column] = []
        for text in texts:
            is_name = self.match(text, may_be_of_sample=True) is not None
            columns += map(self.grouping, [text] if is_name else split_list(text))
        return columns

    def condition(self, text: str) -> Column:
        column = self.grouping(text)
        if not set(column.cells) <= {0, 1, None}:
            raise refusal(
                "where", text, 'a condition in SQL, such as "age < 5" or "well = \'yes\'"'
            )
        return column

    def _column(self, text: str, *, may_be_of_sample: bool) -> Column:
        """A column with just that name wins over any reading as an expression."""
        if not isinstance(text, str):
            raise InputError(f"{text!r} is no variable. Give a name or an expression, as text.")
        column = self.match(text, may_be_of_sample=may_be_of_sample)
        if column is not None:
            return column
        if not _SIGN_OF_SQL.search(text) and not text.strip().isdecimal():
            raise self._no_such_column(text, may_be_of_sample)

        expression = Expression(text)
        inputs = {}
        for name in expression.names:
            column = self.match(name, may_be_of_sample=may_be_of_sample)
            if column is None:
                error = self._no_such_column(name, may_be_of_sample)
                raise type(error)(f"{error}\nIn {text!r}, a text must stand in 'single quotes'.")
            inputs[name] = column
        if expression.only_name:
            return replace(inputs[expression.only_name], alias=expression.alias)
        return _worked_out(expression, inputs, self.records)

    # Names

    @cached_property
    def _outer(self) -> "Columns | None":
        return None if self.records.outer is None else Columns(self.records.outer)

    def match(self, name: str, *, may_be_of_sample: bool) -> Column | None:
        """The column of that name. A row's own comes before one of the row or unit around it."""
        if self._outer is not None:
            if variable := self._row_variables.match(name).one:
                return self._recorded_column(variable)
            column = self._outer.match(name, may_be_of_sample=may_be_of_sample)
            return None if column is None else column.seen_from(self.records)

        survey = self._survey
        variable = match_recorded(survey, name)
        if variable and not (may_be_of_sample and survey.rehearsed):
            return self._recorded_column(variable)
        if in_frame := match_column(_after_frame_prefix(name), survey.population.columns):
            return self._frame_column(in_frame)
        return self._column_of_sample(name) if may_be_of_sample else None

    @cached_property
    def _row_variables(self) -> Lookup[str]:
        """A repeat's variables. One whose name was taken has the repeat's in front."""
        variables = self.records.variables
        spellings = [(variable, variable) for variable in variables]
        for variable in variables:
            question = self._survey.questionnaire.items.get(variable)
            short_name = question.name_in_form if question else None
            short_name = short_name or variable.removeprefix(f"{self.records.repeat}_")
            if not match_column(short_name, variables):
                spellings.append((short_name, variable))
        return Lookup(spellings)

    def _recorded_column(self, variable: str) -> Column:
        if variable not in self._recorded:
            self._recorded[variable] = Column.recorded(self.records, variable)
        return self._recorded[variable]

    def _column_of_sample(self, name: str) -> Column | None:
        """A measure with no returns, the strata, a detail of the design, or the frame's column."""
        survey = self._survey
        measure = match_column(name, survey.measure)
        if measure and not survey.rehearsed:
            return self._recorded_column(measure)
        if strata := match_column(name, self._names_of_strata):
            labels: list[Cell] = [unit.stratum for unit in survey.units]
            return replace(Column.unskipped(self.records, strata, labels), is_strata=True)
        if detail := match_column(name, survey.selection.detail_columns):
            cells = [unit.details.get(detail) for unit in survey.units]
            return Column.unskipped(self.records, detail, cells)
        if in_frame := match_column(name, survey.population.columns):
            return replace(self._frame_column(in_frame), text=in_frame)
        return None

    @property
    def _names_of_strata(self) -> list[str]:
        strata = strata_column(self._survey.method.design)
        return [strata, "stratum"] if strata else []

    def _frame_column(self, name: str) -> Column:
        labels = self._survey.population.labels(name).values
        cells = cells_of(labels.iloc[[unit.row for unit in self._survey.units]])
        return Column.unskipped(self.records, FRAME_PREFIX + name, cells)

    def _no_such_column(self, name: str, may_be_of_sample: bool) -> InputError | EstimateError:
        survey = self._survey
        for repeat in repeats_with_rows(survey):
            if match_column(name, row_variables.columns_of(repeat, survey.ledger.row_variables)):
                return InputError(f"{name} is asked for each {repeat}. Add {option('of', repeat)}.")
        question = survey.questionnaire.items.get(name)
        if question and question.repeat:
            return EstimateError(
                f"{name} is asked for each {question.repeat}, and no such rows are on record. "
                f"Record the download again, and add {option('of', question.repeat)}."
            )

        try:
            if in_frame := _after_frame_prefix(name):
                find_column(in_frame, survey.population.columns, survey.population.source)
            elif may_be_of_sample:
                find_column(name, self._all_names(), "the returns or the frame")
            elif self.records.repeat and not match_column(name, survey.population.columns):
                find_column(name, self.recorded_names(), "the returns")
            else:
                recorded_name(survey, name)
        except (InputError, EstimateError) as error:
            return error
        return InputError(
            f"{name} fits several of {some(self._all_names(), 30)}. Spell it exactly."
        )

    def recorded_names(self) -> tuple[str, ...]:
        outer_names = self._outer.recorded_names() if self._outer else ()
        return unique([*self.records.variables, *outer_names])

    def _all_names(self) -> tuple[str, ...]:
        survey = self._survey
        of_sample = [*survey.population.columns, *survey.selection.detail_columns]
        return unique([*of_sample, *self._names_of_strata, *self.recorded_names()])


def _after_frame_prefix(name: str) -> str:
    """The NAME of frame.NAME, or else nothing."""
    return name[len(FRAME_PREFIX) :] if name.lower().startswith(FRAME_PREFIX) else ""


def _worked_out(expression: Expression, inputs: dict[str, Column], records: Records) -> Column:
    """An expression's value for each record, with the reason for each blank."""
    cells_by_name = {}
    for name, column in inputs.items():
        if name in expression.names_of_numbers:
            column.require_numbers(needed=records.observed & ~column.is_blank)
        cells_by_name[name] = column.cells
    for first, second in expression.equated_names:
        cells_by_name[first], cells_by_name[second] = comparable_cells(
            inputs[first], inputs[second]
        )
    cells_by_name = {name: in_one_spelling(cells) for name, cells in cells_by_name.items()}

    def check(comparison: Comparison, value: str | float) -> str | float:
        column = inputs[comparison.name]
        answers = unique([*cells_by_name[comparison.name], *_labels_in_frame(column)])
        return among_answers(comparison, value, column.question, answers)

    evaluation = expression.evaluate(cells_by_name, len(records), check)
    result = Column.unskipped(records, expression.body, evaluation.values)
    divided_by_zero = np.zeros(len(records), dtype=bool)
    divided_by_zero[evaluation.divided_by_zero] = True

    # A blank result is non-response only if a missing answer might have changed it.
    any_skipped = np.zeros(len(records), dtype=bool)
    any_missing = np.zeros(len(records), dtype=bool)
    all_asked = records.observed.copy()
    for column in inputs.values():
        any_skipped |= column.skipped
        any_missing |= column.is_blank & ~column.skipped
        all_asked &= column.asked
    if expression.needs_every_column:
        any_missing &= ~any_skipped
    return replace(
        result,
        alias=expression.alias,
        skipped=records.observed & result.is_blank & ~any_missing & ~divided_by_zero,
        asked=np.where(result.is_blank, all_asked & any_missing, records.observed),
        is_recorded=any(column.is_recorded for column in inputs.values()),
        is_condition=expression.is_condition,
        inputs=tuple(inputs.values()),
        divided_by_zero=divided_by_zero & ~any_missing,
    )


def _labels_in_frame(column: Column) -> list[Cell]:
    """All that a column of the frame holds, of which the sample may have met only some."""
    survey = column.records.survey
    if column.is_recorded:
        return []
    name = survey.frame_column_of(column.text)
    if name is None:
        return []
    return cells_of(survey.population.labels(name).values.drop_duplicates())


def _titles_in_frame(column: Column) -> dict[str, str]:
    """The names of a raster's classes, or those of the units. Namesakes keep their ids too."""
    survey = column.records.survey
    population = survey.population
    in_frame = None if column.is_recorded else survey.frame_column_of(column.text)
    if in_frame == CLASS and population.class_names:
        titles_by_code = pd.Series(population.class_names)
        return _titles(titles_by_code.index.astype(str), titles_by_code)
    if in_frame is None or in_frame != population.id_column or not population.title_column:
        return {}
    ids = population.labels(population.id_column).values.astype(str)
    return _titles(ids, population.table[population.title_column])


def _titles(ids: Iterable[str], names: "pd.Series[Any]") -> dict[str, str]:
    names = names.astype("string").fillna("")
    is_ambiguous = names.duplicated(keep=False) | (names == "")
    titles = {}
    for code, name, needs_code in zip(ids, names, is_ambiguous, strict=True):
        titles[code] = f"{name} ({code})".strip() if needs_code else name
    return titles
