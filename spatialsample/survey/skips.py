"""Whether the form put a question to a respondent, or skipped it.

A skipped question and an unanswered one both come back blank, but only the second is
non-response. They are told apart by working out the form's `relevant` rules, such as
`${keeps_cattle} = 'yes'`, from the other answers. The rules are written in XPath.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from itertools import count
from typing import Any

from spatialsample.output.form_names import STATUS
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key

#: Gives a respondent's answer for a variable, or None for a blank.
AnswerLookup = Callable[[str], Cell]

#: How a rule refers to another question: ${name}.
_REFERENCE = re.compile(r"\$\{([^}]+)\}")
#: Spreadsheets curl the quotes that are typed into them.
_STRAIGHT_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")
#: Rules may refer to each other in a circle, so a chain of them is followed only this far.
_LONGEST_CHAIN = 20

#: The functions that ODK adds to XPath. lxml passes each a context first, which none needs.
_ODK_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "selected": lambda _, answer, choice: key(choice) in key(answer).split(),
    "count-selected": lambda _, answer: len(key(answer).split()),
    "coalesce": lambda _, first, second: second if first == "" else first,
    "if": lambda _, condition, then, otherwise: then if condition else otherwise,
}
_XPATH_FUNCTIONS = ("not", "true", "false", "number", "string-length", "contains", "starts-with")
_FUNCTION_NAMES = "|".join([*_ODK_FUNCTIONS, *_XPATH_FUNCTIONS])

#: The rules that we can work out. One with a path, such as ../age, is not among them: the path
#: would find nothing here, and the question would pass for skipped.
_SUPPORTED_RULE = re.compile(
    rf"""(?:
        \$v\d+                          # an answer, as an XPath variable
        | '[^']*' | "[^"]*"             # text
        | \d*\.?\d+                     # a number
        | (?:{_FUNCTION_NAMES})\s*\(    # the start of a call
        | (?:and|or|div|mod)\b(?!-)     # an operator in letters
        | [-+*=!<>(),\s]                # any other operator, a bracket or a space
    )++""",
    re.VERBOSE,
)


def was_asked(item: Item, form: Questionnaire, value_of: AnswerLookup) -> bool | None:
    """Whether the form put this question, given the respondent's other answers.

    None if that cannot be told: a rule is not supported, or turns on an answer that is missing.
    """
    return _was_asked(item, form, value_of, depth=0)


def _was_asked(item: Item, form: Questionnaire, value_of: AnswerLookup, depth: int) -> bool | None:
    """`depth` counts the rules that were followed to reach this question."""
    is_certain = True
    for rule in item.relevant:
        names = _REFERENCE.findall(rule)
        answers = tuple(_referenced_answer(name, item, form, value_of, depth) for name in names)
        holds = None if None in answers else _rule_holds(rule, answers)
        if holds is None:
            is_certain = False
        elif not holds:
            # One rule that fails is enough, whatever the others say.
            return False
    return True if is_certain else None


def _referenced_answer(
    name: str, item: Item, form: Questionnaire, value_of: AnswerLookup, depth: int
) -> str | None:
    """The text that ${name} stood for in a rule of `item`, or None if that is not known."""
    if name.endswith(STATUS):
        # Only the questions of observed units are looked into.
        return "observed"

    candidates = form.items_by_name.get(name, [])
    if len(candidates) != 1:
        return None
    referenced = candidates[0]
    if referenced.repeat not in (None, item.repeat):
        # It has an answer for each row of another repeat, and so no single one.
        return None

    value = value_of(referenced.variable)
    if value is not None:
        return key(value) if _is_possible_answer(value, referenced) else None

    # To the form, a skipped question is empty text. Any other blank hides an answer.
    if depth >= _LONGEST_CHAIN:
        return None
    was_skipped = _was_asked(referenced, form, value_of, depth + 1) is False
    return "" if was_skipped else None


def _is_possible_answer(value: Cell, item: Item) -> bool:
    """Whether the form could have given this value. One typed on a sheet may be anything."""
    if item.is_number and isinstance(value, str):
        return False
    if not item.choices:
        return True
    chosen = key(value).split() if item.kind == "multiple" else [key(value)]
    return all(name in item.choices for name in chosen)


@lru_cache(maxsize=4096)
def _rule_holds(rule: str, answers: tuple[str, ...]) -> bool | None:
    """Work out a rule, given the answer for each ${name} in turn. None if it is not supported."""
    from lxml import etree

    # The references become the XPath variables $v0, $v1 and so on.
    numbers = count()
    expression = rule.translate(_STRAIGHT_QUOTES)
    expression = _REFERENCE.sub(lambda _: f"$v{next(numbers)} ", expression)
    if not _SUPPORTED_RULE.fullmatch(expression):
        return None

    variables = {f"v{number}": answer for number, answer in enumerate(answers)}
    # lxml knows a function by its namespace and its name.
    functions = {(None, name): function for name, function in _ODK_FUNCTIONS.items()}
    try:
        evaluate = etree.XPath(f"boolean({expression})", extensions=functions)
        return bool(evaluate(etree.Element("data"), **variables))
    except (etree.XPathError, TypeError):
        return None
