"""Random skip rules on numbers, choices, dates, text and repeats."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class Asked:
    """An earlier question or repeat, which a rule may refer to."""

    name: str
    type: str
    #: How a rule writes it, such as "${cattle}".
    reference: str
    choices: Sequence[str] = ()


#: By type. {0} is the question, and {1} one of its choices. The usual ones are there several times.
PATTERNS = {
    "integer": (
        *["{0} > 0"] * 3,
        *("{0} >= 5", "{0}<12", "{0} != 0", "{0} > 2 and {0} <= 20", "{0} mod 2 = 1"),
        *("{0} != ''", "not({0} = 0)", "{0} - 3 > 0"),
    ),
    "decimal": ("{0} > 0", "{0} > 10.5", "{0} div 2 < 12", "round({0}, 0) >= 15", "int({0}) > 9"),
    "select_one": (
        *["{0} = '{1}'"] * 4,
        *["selected({0}, '{1}')"] * 2,
        *("{0} != '{1}'", '{0}="{1}"', "not(selected({0}, '{1}'))"),
    ),
    "select_multiple": (
        *["selected({0}, '{1}')"] * 4,
        *("not(selected({0}, '{1}'))", "count-selected({0}) > 1", "{0} != ''", "{0} = '{1}'"),
    ),
    "date": (
        *("{0} > date('2022-06-30')", "{0} <= date('2023-01-01')", "{0} < today()", "{0} != ''"),
        *("{0} >= '2022-01-01'", "decimal-date-time({0}) > 19200"),
    ),
    "text": ("{0} != ''", "string-length({0}) > 4", "regex({0}, '^[0-9]+$')"),
    "repeat": ("count({0}) > 1",),
}
#: How many of the latest questions a rule mostly refers to.
RECENT = 3


def random_rule(asked: Sequence[Asked], random: Random) -> str:
    """A rule on one or two earlier answers. It is empty if there are none."""
    usable = [question for question in asked if question.type in PATTERNS]
    if not usable:
        return ""
    rule = _condition(random.choice(usable[-RECENT:]), random)
    if random.random() < 0.2:
        other = _condition(random.choice(usable), random)
        return f"({rule}) {random.choice(['and', 'or'])} ({other})"
    return rule


def _condition(question: Asked, random: Random) -> str:
    choice = random.choice(question.choices) if question.choices else ""
    if question.type == "select_one" and choice.isdigit() and random.random() < 0.4:
        return f"{question.reference} = {choice}"
    if question.type == "date" and random.random() < 0.1:
        return f"today() - {question.reference} > 30"
    return random.choice(PATTERNS[question.type]).format(question.reference, choice)
