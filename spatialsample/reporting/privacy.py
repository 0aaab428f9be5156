"""Keeping respondents out of the files that are passed on: reports and tables of estimates.

Those are made from estimates and from the frame. But an estimate can itself be one respondent's
record: a row for each name, say, or a domain with one household in it.
"""

from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.reporting.estimate import (
    Proportions,
    Result,
    Results,
    domain_column_of,
    estimates_of,
)
from spatialsample.results.values import recorded_name
from spatialsample.survey.personal_data import has_mostly_unique_words, is_free_text
from spatialsample.survey.survey import Survey


def has_respondents(survey: Survey) -> bool:
    """Random points on the ground belong to nobody."""
    return bool(survey.method.design.traits.selects_units)


def check_for_passing_on(survey: Survey, results: Results[Result]) -> None:
    """Refuse results that list respondents, and note those that give away a single answer."""
    if survey.rehearsed or not has_respondents(survey):
        return
    for name, result in results.items():
        if isinstance(result, Proportions):
            _check_answers(survey, recorded_name(survey, name))
    if by := domain_column_of(results):
        _check_domains(survey, results, by)


def _check_answers(survey: Survey, variable: str) -> None:
    """Proportions have a row for each answer, in the words of whoever gave it."""
    if has_mostly_unique_words(survey, variable):
        raise InputError(
            f"{variable} is free text, so a file would list each respondent's own words. Leave it "
            f"out. The survey's staff can have the answers from export, with "
            f"{option('format', 'csv')}."
        )
    answers = survey.ledger.column(variable)
    has_a_lone_answer = any(answers.count(answer) == 1 for answer in set(answers))
    if is_free_text(survey, variable) and has_a_lone_answer:
        note(
            f"The file shows the answers to {variable} as they were typed, and some were given by "
            "just one unit. Read them before you pass it on."
        )


def _check_domains(survey: Survey, results: Results[Result], by: str) -> None:
    domains = [
        (label, domain)
        for result in results.values()
        for estimate in estimates_of(result)
        for label, domain in estimate.domains.items()
    ]
    lone_labels = unique(label for label, domain in domains if domain.n == 1)
    if not lone_labels:
        return
    names_units = by in (survey.id_column, survey.population.title_column)
    are_most = len(lone_labels) > len({label for label, _ in domains}) / 2
    if (names_units and are_most) or has_mostly_unique_words(survey, by):
        raise InputError(
            f"{by} tells the units apart, so a file would hold each respondent's own answer. "
            f"Give {option('by')} a column of wider groups, such as districts."
        )
    note(
        f"The figures for {by} {some(lone_labels)} each rest on one unit, and so give away its "
        "answer. Check that before you pass the file on, or use wider groups."
    )
