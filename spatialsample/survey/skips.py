"""Whether the form put a question, worked out from its rules and the other answers."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from spatialsample.output.form_names import STATUS
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key

_REFERENCE = re.compile(r"\$\{([^}]+)\}")
_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")
#: What ODK adds to XPath. Each is given the context first.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "selected": lambda _, answer, choice: key(choice) in key(answer).split(),
    "count-selected": lambda _, answer: len(key(answer).split()),
    "coalesce": lambda _, first, second: second if first == "" else first,
    "if": lambda _, holds, then, otherwise: then if holds else otherwise,
}
_OF_XPATH = ("not", "true", "false", "number", "string-length", "contains", "starts-with")
#: A path would find nothing here, and so pass for a skip. A rule with one is not worked out.
_KNOWN = re.compile(
    rf"""(?:\$v\d+|'[^']*'|"[^"]*"|\d*\.?\d+|(?:{"|".join([*_FUNCTIONS, *_OF_XPATH])})\s*\("""
    r"|(?:and|or|div|mod)\b(?!-)|[-+*=!<>(),\s])++"
)


def was_asked(
    item: Item, form: Questionnaire, value_of: Callable[[str], Cell], _depth: int = 0
) -> bool | None:
    """None if that cannot be told: a rule is beyond us, or turns on an answer that is missing."""

    def answer(name: str) -> str | None:
        if name.endswith(STATUS):
            return "observed"
        named = [own for own in form.items.values() if own.path and own.path[-1] == name]
        if len(named) != 1 or (other := named[0]).repeat not in (None, item.repeat):
            return None
        if (value := value_of(other.variable)) is None:
            # Rules may refer to each other in a circle.
            return (
                ""
                if _depth < 20 and was_asked(other, form, value_of, _depth + 1) is False
                else None
            )
        names = key(value).split() if other.kind == "multiple" else [key(value)]
        strange = other.choices and not other.choices.keys() >= set(names)
        return None if strange or (other.is_number and isinstance(value, str)) else key(value)

    unknown = False
    for rule in item.relevant:
        answers = tuple(map(answer, _REFERENCE.findall(rule)))
        if (holds := None if None in answers else _holds(rule, answers)) is False:
            return False
        unknown |= holds is None
    return None if unknown else True


@lru_cache(maxsize=4096)
def _holds(rule: str, answers: tuple[str, ...]) -> bool | None:
    from lxml import etree

    numbers = iter(range(len(answers)))
    text = _REFERENCE.sub(lambda _: f"$v{next(numbers)} ", rule.translate(_QUOTES))
    if not _KNOWN.fullmatch(text):
        return None
    try:
        functions = {(None, name): own for name, own in _FUNCTIONS.items()}
        xpath = etree.XPath(f"boolean({text})", extensions=functions)
        return bool(xpath(etree.Element("data"), **{f"v{at}": v for at, v in enumerate(answers)}))
    except (etree.XPathError, TypeError):
        return None
