"""The values that an expression compares answers with, such as 'yes' in ``well = 'yes'``.

Each is put as the ledger has it. One that no answer could equal is refused, since the comparison
would be false in silence.
"""

from collections.abc import Collection
from contextlib import suppress

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.returns.choices import ChoiceList, as_value
from spatialsample.returns.dialect import Dialect
from spatialsample.survey.questionnaire import Item
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import near_matches
from spatialsample.tables.expressions import Comparison
from spatialsample.tables.keys import answer_form, key
from spatialsample.tables.matching import Lookup

#: These are answers to one question, also where everybody gave the same one.
_YES_AND_NO = ("yes", "no")


def as_recorded(
    comparison: Comparison, value: str | float, question: Item | None, answers: Collection[Cell]
) -> str | float:
    """A label becomes its choice's name. `answers` are the column's different cells."""
    name = comparison.name
    if question is not None and question.is_reference:
        # Its classes are recorded as they were given, by number or by name.
        question = None
    if question is not None and question.kind == "multiple" and comparison.kind != "ticked":
        raise InputError(
            f"Several choices of {name} may be ticked. To ask for one of them, write "
            f"selected({name}, '{key(value)}')."
        )
    is_number_in_order = comparison.kind == "order" and not isinstance(value, str)
    if question is not None and question.choices and not is_number_in_order:
        return _choice(name, value, question)
    if question is not None and question.kind == "text" and question.is_in_form:
        return key(value)

    answers = [answer for answer in answers if answer is not None]
    words = [answer for answer in answers if isinstance(answer, str)]
    if not answers or comparison.kind == "ticked":
        return value
    if isinstance(value, str) and words:
        return value
    if not isinstance(value, str) and (len(words) < len(answers) or is_number_in_order):
        return value
    if key(value) in words:
        return key(value)
    if not words:
        with suppress(ValueError):
            return float(value)
    raise InputError(
        f"No answer to {name} can equal {key(value)}: they are such as {some(answers, 3)}. "
        "Correct the condition."
    )


def among_answers(
    comparison: Comparison, value: str | float, question: Item | None, answers: Collection[Cell]
) -> str | float:
    """The same, once all the answers are in. With no list of choices, a word must be among them."""
    value = as_recorded(comparison, value, question, answers)
    words = [answer for answer in answers if isinstance(answer, str)]
    has_choices = question is not None and bool(question.choices)
    if has_choices or not words or not isinstance(value, str) or comparison.kind == "order":
        return value

    if comparison.kind == "ticked":
        words = [word for answer in words for word in answer.split()]
    spellings = Lookup(((word, word) for word in words), form=answer_form).match(value)
    if spellings:
        return spellings.one or value
    if all(answer_form(word) in _YES_AND_NO for word in [value, *words]):
        return value

    message = f"No unit has {comparison.name} {value}."
    if near := near_matches(value, words):
        message += f" Did you mean {' or '.join(near)}?"
    raise InputError(
        f"{message} Choose among: {some(sorted(set(words)), 12)}. If it is a choice that nobody "
        f"made, record the form with {option('form')}, or write LIKE in place of =."
    )


def _choice(name: str, value: str | float, question: Item) -> str | float:
    choices = ChoiceList(question, [value], Dialect("app"))
    reading = choices.read(value).one
    if reading is None or len(reading) != 1 or not choices.knows(value):
        raise InputError(
            f"{key(value)} is not just one of the choices of {name}. Choose among their "
            f"names: {some(question.choices, 12)}."
        )
    recorded = as_value(reading, question)
    return recorded if isinstance(recorded, str) else float(recorded or 0)
