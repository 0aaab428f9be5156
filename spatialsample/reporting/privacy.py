"""Keeping respondents out of the files that are passed on: reports and tables of estimates.

Those are made from estimates and from the frame. But an estimate can itself be one respondent's
record: a row for each name, say, or a domain with one household in it.
"""

from collections import Counter
from contextlib import suppress

from spatialsample.errors import EstimateError, InputError
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.reporting.estimate import (
    Proportions,
    Result,
    Results,
    domain_columns_of,
    estimates_of,
)
from spatialsample.results.column import Column
from spatialsample.results.figures import CROSSING
from spatialsample.results.lookup import Columns
from spatialsample.results.records import Records
from spatialsample.survey.method import FRAME_PREFIX
from spatialsample.survey.personal_data import has_mostly_unique_words, is_free_text
from spatialsample.survey.survey import Survey


def has_respondents(survey: Survey) -> bool:
    """Random points on the ground belong to nobody."""
    return bool(survey.method.design.traits.selects_units)


def shows_units(survey: Survey, units: bool | None) -> bool:
    """Unless the user says, a map that is passed on shows only units that have no respondent."""
    return not has_respondents(survey) if units is None else units


def check_for_passing_on(survey: Survey, results: Results[Result]) -> None:
    """Refuse results that list respondents, and note those that give away a single answer."""
    if survey.rehearsed or not has_respondents(survey):
        return
    for result in results.values():
        for estimate in estimates_of(result)[:1]:
            if isinstance(result, Proportions):
                _check_answers(
                    Columns(Records.of(survey, estimate.of)).variable(estimate.expression)
                )
    for by in domain_columns_of(results):
        _check_domains(survey, results, by)


def _check_answers(column: Column) -> None:
    """Proportions have a row for each answer, in the words of whoever gave it."""
    survey = column.records.survey
    variable = column.text
    if has_mostly_unique_words(survey, variable, column.cells):
        raise InputError(
            f"{variable} is free text, so a file would list each respondent's own words. Leave it "
            f"out. The survey's staff can have the answers from export, with "
            f"{option('format', 'csv')}."
        )
    has_a_lone_answer = 1 in Counter(cell for cell in column.cells if cell is not None).values()
    if is_free_text(survey, variable, column.cells) and has_a_lone_answer:
        note(
            f"The file shows the answers to {variable} as they were typed, and some were given by "
            "just one unit. Read them before you pass it on."
        )


def _check_domains(survey: Survey, results: Results[Result], by: str) -> None:
    estimates = [one for result in results.values() for one in estimates_of(result) if one.by == by]
    domains = [pair for estimate in estimates for pair in estimate.domains.items()]
    lone_labels = unique(label for label, domain in domains if domain.units == 1)
    if not lone_labels:
        return
    labels = unique(label for label, _ in domains)
    are_most = len(lone_labels) > len(labels) / 2
    names = by.split(CROSSING)
    names_units = any(_names_units(survey, name) for name in names)
    has_typed_names = any(_holds_names(survey, estimates[0].of, name) for name in names)
    if (names_units and are_most) or has_typed_names:
        raise InputError(
            f"{by} tells the units apart, so a file would hold each respondent's own answer. "
            f"Give {option('by')} a column of wider groups, such as districts."
        )
    note(
        f"The figures for {by} {some(lone_labels)} each rest on one unit, and so give away its "
        "answer. Check that before you pass the file on, or use wider groups."
    )


def _names_units(survey: Survey, name: str) -> bool:
    return name.removeprefix(FRAME_PREFIX) in (survey.id_column, survey.population.title_column)


def _holds_names(survey: Survey, repeat: str | None, name: str) -> bool:
    """Whether a column of domains was recorded, and is mostly words that only one unit gave."""
    if has_mostly_unique_words(survey, name):
        return True
    # The name that AS gave to an expression is no column.
    with suppress(InputError, EstimateError):
        column = Columns(Records.of(survey, repeat)).grouping(name)
        return column.is_recorded and has_mostly_unique_words(survey, column.text, column.cells)
    return False
