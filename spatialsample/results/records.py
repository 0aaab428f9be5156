"""What a variable has one value for: the sampled units, or the rows of a repeat."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, unique
from spatialsample.results.values import some_units
from spatialsample.survey import row_variables
from spatialsample.survey.skips import ROW_NUMBER
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import find_column


@dataclass(frozen=True, eq=False)
class Records:
    """The sampled units, or all their rows of one repeat, unit after unit."""

    survey: Survey
    #: None for the units themselves.
    repeat: str | None
    #: For each record, the position of its unit in the sample.
    unit: IntArray

    @classmethod
    def of(cls, survey: Survey, repeat: str | None = None) -> Records:
        positions = np.arange(len(survey.units))
        if repeat is None:
            return cls(survey, None, positions)
        repeat = _recorded_repeat(survey, repeat)
        counts = [int(cell or 0) for cell in survey.cells(row_variables.count_variable(repeat))]
        return cls(survey, repeat, np.repeat(positions, counts))

    def __len__(self) -> int:
        return len(self.unit)

    @cached_property
    def observed(self) -> BoolArray:
        return np.array(self.survey.observed, dtype=bool)[self.unit]

    @cached_property
    def variables(self) -> list[str]:
        """Those that were recorded for these records themselves."""
        if self.repeat is None:
            return self.survey.returns.variables
        return row_variables.columns_of(self.repeat, self.survey.ledger.row_variables)

    @cached_property
    def outer(self) -> Records | None:
        """The records that these are inside: the rows of another repeat, or the units."""
        if self.repeat is None:
            return None
        parent = row_variables.parent_of(self.repeat, self.survey.ledger.row_variables)
        return Records.of(self.survey, parent)

    @cached_property
    def outer_positions(self) -> IntArray:
        """For each record, the position of the one that it belongs to among the `outer`."""
        if self.repeat is None or self.outer is None or self.outer.repeat is None:
            return self.unit
        numbers = self._unpacked(row_variables.parent_variable(self.repeat, self.outer.repeat))
        is_stray = np.array([number is None for number in numbers], dtype=bool)
        if is_stray.any():
            raise EstimateError(
                f"It is not known to which row of {self.outer.repeat} some belong: "
                f"{self.describe(is_stray)}. Record the whole download again."
            )
        first_of_unit = np.searchsorted(self.outer.unit, self.unit)
        return first_of_unit + np.array(numbers, dtype=np.int64) - 1

    def cells(self, variable: str) -> list[Cell]:
        """Each record's value: its own, or else that of the row or the unit around it."""
        if self.repeat is None or self.outer is None:
            return self.survey.cells(variable)
        if variable in self.variables:
            return self._unpacked(row_variables.column_variable(self.repeat, variable))
        if variable == ROW_NUMBER:
            by_outer = pd.Series(self.outer_positions).groupby(self.outer_positions)
            return list((by_outer.cumcount() + 1).tolist())
        if any(
            item.variable == variable
            for item in self.survey.questionnaire.questions_in(self.repeat)
        ):
            # The download lacked this column, and the unit has only a sum under that name.
            return [None] * len(self)
        outer_cells = self.outer.cells(variable)
        return [outer_cells[position] for position in self.outer_positions.tolist()]

    def _unpacked(self, variable: str) -> list[Cell]:
        return row_variables.unpacked(self.survey.cells(variable), self.counts.tolist())

    @cached_property
    def counts(self) -> IntArray:
        """For each unit, how many of the records it has."""
        return np.bincount(self.unit, minlength=len(self.survey.units))

    def sums(self, values: FloatArray | BoolArray) -> FloatArray:
        """For each unit, the sum over its records."""
        return np.bincount(self.unit, values, minlength=len(self.survey.units)).astype(float)

    @cached_property
    def unlisted(self) -> BoolArray:
        """The observed units of which nothing says how many rows they have."""
        survey = self.survey
        if self.repeat is None:
            return np.zeros(len(self), dtype=bool)
        counts = survey.cells(row_variables.count_variable(self.repeat))
        # An earlier release kept this count, and so it is known where there were none.
        summed_counts = survey.cells(survey.questionnaire.row_count(self.repeat))
        pairs = zip(counts, summed_counts, strict=True)
        is_unknown = [rows is None and summed != 0 for rows, summed in pairs]
        return np.logical_and(is_unknown, survey.observed)

    @property
    def unlisted_have_none(self) -> bool:
        """Whether the rows came in a plain table, which has no line for a unit with none."""
        form = self.survey.questionnaire
        if self.repeat is None or form.repeats.get(self.repeat):
            return False
        summed_counts = np.array(self.survey.cells(form.row_count(self.repeat)), dtype=bool)
        return not summed_counts[self.unlisted].any()

    def describe(self, which: BoolArray) -> str:
        """Count some records and name the first few units, for a message."""
        if self.repeat is None:
            return some_units(self.survey, which)
        units = some_units(self.survey, self.sums(which) > 0)
        return f"{count(int(which.sum()), 'row')} of {self.repeat}, in {units}"


def repeats_with_rows(survey: Survey) -> tuple[str, ...]:
    return unique(map(row_variables.repeat_of, survey.ledger.row_variables))


def _recorded_repeat(survey: Survey, name: str) -> str:
    """The repeat that the user means, if its rows are on record."""
    with_rows = repeats_with_rows(survey)
    form = survey.questionnaire
    repeats = unique([*with_rows, *form.repeats])
    if not repeats or survey.rehearsed:
        raise InputError(
            f"{option('of')} names a repeat, and this survey has none. Record a download that has "
            f"one, or record a table with a row for each {name} with {option('of', name)}."
        )
    repeat = find_column(name, repeats, "the returns", "repeat")
    if repeat in with_rows:
        return repeat
    if form.row_count(repeat) in survey.ledger.variables:
        raise EstimateError(
            f"This survey has only the sums over {repeat}, as an earlier release kept no rows. "
            "Record its download again."
        )
    raise EstimateError(f"No rows of {repeat} are on record. Record a download that has them.")
