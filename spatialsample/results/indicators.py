"""Indicators: what to estimate, from a plan with one on each row, or from the whole form."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from spatialsample.errors import InputError
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.results.analysis import Analysis
from spatialsample.results.records import Records, repeats_with_rows
from spatialsample.survey.parameters import refusal
from spatialsample.survey.personal_data import is_free_text
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import find_column, match_column, near_matches
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table, read_table, table_of

_HEADINGS = ("name", "variable", "of", "where", "per", "by")
#: How like one of those another heading must be, from 0 to 1, to be taken for a misspelling.
_MISSPELLING_LIKENESS = 0.75


@dataclass(frozen=True)
class Indicator:
    """A variable or an expression, with any options of its own."""

    variable: str
    name: str | None = None
    of: str | None = None
    where: str | None = None
    per: str | None = None
    by: str | None = None

    def within(self, analysis: Analysis) -> Analysis:
        """Its own options replace the estimate's. Of two conditions, both must hold."""
        options = analysis.options
        where = self.where or options.where
        if self.where and options.where:
            where = f"({options.where}) AND ({self.where})"
        return analysis.with_options(
            of=self.of or options.of,
            where=where,
            per=self.per or options.per,
            by=self.by or options.by,
        )


def read_plan(plan: pd.DataFrame | str | os.PathLike[str]) -> list[Indicator]:
    table = _table_of(plan)
    find_column("variable", table.columns, table.source)
    headings = {name: match_column(name, table.columns) for name in _HEADINGS}
    _check_other_headings(table, headings)

    indicators = []
    for index, number in enumerate(table.row_numbers):
        cells = {
            name: table.columns[heading][index] for name, heading in headings.items() if heading
        }
        texts = {name: key(cell) for name, cell in cells.items() if cell is not None}
        if "variable" in texts:
            indicators.append(Indicator(**texts))
        elif texts:
            note(f"Row {number} of {table.source} has no variable, and was left out.")
    if not indicators:
        raise InputError(f"{table.source} has no indicator. Give each a row, with its variable.")

    uses = Counter(indicator.name or indicator.variable for indicator in indicators)
    if repeated := [name for name, times in uses.items() if times > 1]:
        raise InputError(
            f"More than one row of {table.source} is called {some(repeated)}. Give each a name of "
            "its own, in the column name."
        )
    return indicators


def _table_of(plan: pd.DataFrame | str | os.PathLike[str]) -> Table:
    if isinstance(plan, pd.DataFrame):
        return table_of(plan, "the plan")
    if not isinstance(plan, str | os.PathLike):
        raise refusal("plan", plan, "a DataFrame, or the path of a table")
    require_file(Path(plan))
    return read_table(Path(plan), ["variable"])


def _check_other_headings(table: Table, headings: dict[str, str | None]) -> None:
    """A misspelt `where` would give a figure for everybody, and look right."""
    others = [heading for heading in table.columns if heading not in headings.values()]
    absent = [name for name, heading in headings.items() if heading is None]
    for heading in others:
        if near := near_matches(heading, absent, cutoff=_MISSPELLING_LIKENESS):
            raise InputError(
                f"{table.source} has a column {heading}. Head it {near[0]} if it is that, and "
                "otherwise give it another name."
            )
    if others:
        note(f"{some(others)} in {table.source} was left out. A plan has: {some(_HEADINGS, 6)}.")


def all_indicators(survey: Survey, repeat: str | None) -> list[Indicator]:
    """Every number and choice, in the form's order; or only those of one repeat."""
    if repeat is not None:
        repeats = [str(Records.of(survey, repeat).repeat)]
        indicators = []
    else:
        repeats = list(repeats_with_rows(survey))
        indicators = [Indicator(name) for name in _of_units(survey, repeats)]
    for name in repeats:
        records = Records.of(survey, name)
        variables = [one for one in records.variables if _is_number_or_choice(records, one)]
        indicators += [Indicator(variable, of=name) for variable in variables]
    if not indicators:
        raise InputError("No number and no choice has been recorded. Name the variables.")

    places = {variable: place for place, variable in enumerate(survey.questionnaire.items)}
    if survey.questionnaire.sheets:
        indicators.sort(key=lambda indicator: places.get(indicator.variable, len(places)))
    return indicators


def _of_units(survey: Survey, repeats_with_rows: list[str]) -> list[str]:
    """The units' own variables. Of a repeat whose rows are kept, that is only their count."""
    form = survey.questionnaire
    units = Records.of(survey)
    variables = []
    for variable in survey.answerable:
        question = form.items.get(variable)
        if question and question.repeat and question.repeat in repeats_with_rows:
            is_wanted = variable == form.row_count(question.repeat)
        else:
            is_wanted = _is_number_or_choice(units, variable)
        if is_wanted:
            variables.append(variable)
    return variables


def _is_number_or_choice(records: Records, variable: str) -> bool:
    question = records.survey.questionnaire.items.get(variable)
    if question and question.is_in_form:
        is_choice = question.kind in ("choice", "multiple") and not question.is_visit_status
        return question.is_number or is_choice
    if variable not in records.variables:
        # It was asked for, so its lack is worth telling.
        return True
    return not is_free_text(records.survey, variable, records.cells(variable))
