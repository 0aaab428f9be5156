"""Conditions that give a visit its status, such as refused where ``consent = 0``.

Many forms open with "Is anyone at home?" and consent, and skip the rest after a no. Without a
condition such a visit would pass for observed, and its skipped questions would count as 0.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import lru_cache

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import unique
from spatialsample.returns.compared_values import as_recorded
from spatialsample.survey.entries import Origin, Update, timestamp
from spatialsample.survey.parameters import refusal
from spatialsample.survey.questionnaire import Questionnaire
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.expressions import Comparison, Expression
from spatialsample.tables.matching import Match

#: One visit's values, by variable.
Values = Mapping[str, Cell]

#: The source of an entry that a new condition makes.
_SOURCE = "a condition"
_parsed = lru_cache(maxsize=16)(Expression)


def statuses_by_condition(visits: Sequence[Values], form: Questionnaire) -> list[Match[str]]:
    """For each visit, the statuses whose conditions hold. One that turns on a blank does not."""
    variables = set(form.items).union(*visits)
    holds = {
        status: _evaluate(_parsed(text), visits, variables, form)
        for status, text in form.conditions.items()
    }
    return [
        Match(tuple(status for status in holds if holds[status][index]))
        for index in range(len(visits))
    ]


def condition_names(form: Questionnaire) -> list[str]:
    """The variables that the conditions turn on, as they spell them."""
    return [name for text in form.conditions.values() for name in _parsed(text).names]


def several_statuses(statuses: Match[str]) -> str:
    """The fault of a visit for which more than one condition holds."""
    conditions = " and ".join(option(status) for status in statuses.fits)
    return f"meets both {conditions}. Write the conditions so that only one of them can hold."


def with_conditions(survey: Survey, conditions: Mapping[str, str]) -> Survey:
    """The survey with these conditions, by status, from now on and in what is on record.

    Each replaces any that the survey had for its status.
    """
    for status, text in conditions.items():
        if not isinstance(text, str):
            raise refusal(status, text, "a condition in SQL, such as \"consent = 'no'\"")
    old_form = survey.questionnaire
    form = dataclasses.replace(old_form, conditions={**old_form.conditions, **conditions})
    survey = dataclasses.replace(survey, questionnaire=form)
    ledger = survey.ledger

    units = list(survey.known_units.values())
    records = [ledger.of(unit) for unit in units]
    time = timestamp()
    updates = []
    for unit, record, statuses in zip(
        units, records, _statuses(records, old_form, form), strict=True
    ):
        if statuses.is_several:
            raise InputError(f"{unit.tag} (id {unit.id}) {several_statuses(statuses)}")
        if statuses.one != record.get("status"):
            # It is credited as the status was, so that the next download may change it again.
            submission_key = ledger.source_keys(str(unit.id))["status"]
            origin = Origin(str(unit.id), _SOURCE, time, submission_key)
            updates.append(Update(origin, {"status": statuses.one}))

    # The stored submissions change too, or the next download would look like an edit.
    submitted = [submission.values for submission in ledger.submissions.values()]
    new_statuses = _statuses(submitted, old_form, form)
    submissions = {}
    for (first_key, submission), statuses in zip(
        ledger.submissions.items(), new_statuses, strict=True
    ):
        if statuses.one and statuses.one != submission.values.get("status"):
            values = {**submission.values, "status": statuses.one}
            submissions[first_key] = dataclasses.replace(submission, values=values)
    if not (updates or submissions):
        return survey
    return survey.with_ledger(ledger.with_updates(updates, submissions))


def check_conditions(survey: Survey) -> None:
    """Refuse a condition with a name or a value that the survey's variables do not have."""
    variables = [*survey.variables, *survey.questionnaire.items]
    for status, text in survey.questionnaire.conditions.items():
        expression = _parsed(text)
        if not expression.names:
            raise InputError(f"{option(status, text)} names no question. Compare one with a value.")
        for name in expression.names:
            find_column(name, dict.fromkeys(variables), "the form or the returns", "question")
        records = [survey.ledger.of(unit) for unit in survey.known_units.values()]
        _evaluate(expression, records, set(variables), survey.questionnaire)


def _statuses(
    visits: Sequence[Values], old_form: Questionnaire, form: Questionnaire
) -> list[Match[str]]:
    """Each visit's status under the new conditions, once what the old ones did is set aside."""
    old = statuses_by_condition(visits, old_form)
    new = statuses_by_condition(visits, form)
    statuses = []
    for visit, by_old, by_new in zip(visits, old, new, strict=True):
        status = visit.get("status")
        if status == "observed" or status in by_old.fits:
            statuses.append(by_new or Match(("observed",)))
        else:
            statuses.append(Match(() if status is None else (str(status),)))
    return statuses


def _evaluate(
    expression: Expression, visits: Sequence[Values], variables: set[str], form: Questionnaire
) -> list[Cell]:
    variable_of = {name: match_column(name, variables) or name for name in expression.names}
    columns = {name: [visit.get(variable_of[name]) for visit in visits] for name in variable_of}

    def check(comparison: Comparison, value: str | float) -> str | float:
        question = form.items.get(variable_of[comparison.name])
        return as_recorded(comparison, value, question, unique(columns[comparison.name]))

    return expression.evaluate(columns, len(visits), check).values
