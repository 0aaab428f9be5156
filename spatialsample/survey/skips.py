"""Whether the form put a question to a respondent, or skipped it.

A skipped question and an unanswered one both come back blank, but only the second is
non-response. They are told apart by working out the form's `relevant` rules, such as
`${keeps_cattle} = 'yes'`, from the other answers.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache

from spatialsample.output.form_names import ON_CLASH, STATUS
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.xpath import Reference, Value, parse_rule
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key
from spatialsample.tables.matching import Match

#: Gives a respondent's answer for a variable, or None for a blank.
AnswerLookup = Callable[[str], Cell]
#: In a repeat, an `AnswerLookup` is asked by this name for the number of its row, from 1.
ROW_NUMBER = "position(..)"

#: Rules may refer to each other in a circle, so a chain of them is followed only this far.
_LONGEST_CHAIN = 20
#: How downloads write a date. The second is SurveyCTO's.
_DATE_FORMATS = ("%Y-%m-%d", "%b %d, %Y")
#: What a spreadsheet may add to a date.
_MIDNIGHT = re.compile(r"[ T]00:00(:00)?$")


def was_asked(item: Item, form: Questionnaire, value_of: AnswerLookup) -> bool | None:
    """Whether the form put this question, given the respondent's other answers.

    None if that cannot be told: a rule is not supported, or turns on an answer that is missing.
    """
    return _was_asked(item, form, value_of, depth=0)


def variables_behind(item: Item, form: Questionnaire) -> list[str]:
    """All that `was_asked` may look up for this question. The same values give the same verdict."""
    variables = {ROW_NUMBER: None}
    waiting = [item]
    while waiting:
        rules = waiting.pop().relevant
        for reference in (one for rule in rules for one in parse_rule(rule).references):
            if reference.kind == "rows":
                variables[form.row_count(reference.name)] = None
            for question in form.items_by_name.get(reference.name, ()):
                if question.variable not in variables:
                    variables[question.variable] = None
                    waiting.append(question)
    return list(variables)


def _was_asked(item: Item, form: Questionnaire, value_of: AnswerLookup, depth: int) -> bool | None:
    """`depth` counts the rules that were followed to reach this question."""
    is_certain = True
    for rule in item.relevant:
        references = parse_rule(rule).references
        values = [_value(reference, item, form, value_of, depth) for reference in references]
        holds = _rule_holds(rule, tuple(values))
        if holds is None:
            is_certain = False
        elif not holds:
            # One rule that fails is enough, whatever the others say.
            return False
    return True if is_certain else None


@lru_cache(maxsize=4096)
def _rule_holds(text: str, values: tuple[Value | None, ...]) -> bool | None:
    """Work out a rule, given the value of each of its references in turn."""
    rule = parse_rule(text)
    as_recorded = dict(zip(rule.references, values, strict=True))
    # A repeat of which we count no rows may have had the blank one that a phone opens by itself.
    with_blank_rows = {
        reference: 1.0 if reference.kind == "rows" and value == 0 else value
        for reference, value in as_recorded.items()
    }
    holds = rule.holds(as_recorded)
    return holds if holds == rule.holds(with_blank_rows) else None


def _value(
    reference: Reference, item: Item, form: Questionnaire, value_of: AnswerLookup, depth: int
) -> Value | None:
    """What a reference stood for in a rule of `item`, or None if that is not known."""
    if reference.kind in ("rows", "position", "index"):
        number = _number_of_rows(reference, item, form, value_of)
        return float(number) if isinstance(number, int | float) else None

    questions = Match(tuple(form.items_by_name.get(reference.name, ())))
    if reference.kind == "path":
        questions = questions.settled_by(lambda other: other.path[:-1] == item.path[:-1])
    if not questions and reference.name in (STATUS, ON_CLASH + STATUS):
        # Our own form asks this. Only the questions of observed units are looked into.
        return "observed"
    question = questions.one
    if question is None or question.counted:
        return None
    if question.repeat not in (None, item.repeat, *item.path[:-1]):
        # It has an answer for each row of another repeat, and so no single one.
        return None

    cell = value_of(question.variable)
    if cell is not None:
        return _as_the_form_had_it(cell, question)
    if question.is_visit_status:
        return "observed"

    # To the form, a skipped question is empty text. Any other blank hides an answer.
    if depth >= _LONGEST_CHAIN:
        return None
    was_skipped = _was_asked(question, form, value_of, depth + 1) is False
    return "" if was_skipped else None


def _number_of_rows(
    reference: Reference, item: Item, form: Questionnaire, value_of: AnswerLookup
) -> Cell:
    """How many rows a repeat has, or which of them this is."""
    if reference.kind == "rows":
        # Inside a repeat, the count depends on the row.
        return None if item.repeat else value_of(form.row_count(reference.name))
    # In a group, position(..) is that of the group.
    is_of_row = reference.kind == "index" or tuple(item.path[-2:-1]) == (item.repeat,)
    return value_of(ROW_NUMBER) if item.repeat and is_of_row else None


def _as_the_form_had_it(cell: Cell, question: Item) -> Value | None:
    """None if the form could not have given this value. One typed on a sheet may be anything."""
    if question.is_date:
        return _parse_date(key(cell))
    if question.is_number or question.kind == "other":
        if isinstance(cell, int | float):
            return float(cell)
        if question.is_number:
            return None

    text = key(cell)
    chosen = text.split() if question.kind == "multiple" else [text]
    if question.choices and not all(name in question.choices for name in chosen):
        return None
    return text


@lru_cache(maxsize=4096)
def _parse_date(text: str) -> date | None:
    """None for a form such as 3/4/2024, in which the day cannot be told from the month."""
    for date_format in _DATE_FORMATS:
        with suppress(ValueError):
            return datetime.strptime(_MIDNIGHT.sub("", text), date_format).date()
    return None
