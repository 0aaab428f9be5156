"""Working out a form's rules, such as `${age} < 5`, as JavaRosa does. That is the phones' engine.

The rules are written in XPath. Whatever cannot be worked out is unknown: a function that is not
here, an answer that is missing, or something on which phones and web forms disagree. An unknown
part makes the whole unknown, unless the rest settles it, as in "false and unknown".
"""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

#: A question that the form skipped has empty text.
Value = bool | float | str | date


@dataclass(frozen=True)
class Reference:
    """Something that a rule needs to be told."""

    #: "answer" is written ${name}, and "path" as ../name. "rows" is count(${name}), of a repeat.
    #: "position" is position(..), and "index" is SurveyCTO's index(). Those two have no name.
    kind: Literal["answer", "path", "rows", "position", "index"]
    name: str = ""


@dataclass(frozen=True)
class _Call:
    """A function or an operator, with what it works on."""

    name: str
    arguments: tuple["_Node", ...]


_Node = _Call | Reference | float | str


class _UnknownError(Exception):
    """Part of a rule cannot be worked out."""


#: Spreadsheets curl the quotes that are typed into them.
_STRAIGHT_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")
_NAME = r"[^\W\d][\w.-]*"
_TOKEN = re.compile(
    rf"""\s*(?:
        count\(\s*\$\{{(?P<rows>[^}}]+)\}}\s*\)
        | (?P<position>position\(\s*\.\.\s*\))
        | (?P<index>index\(\s*\))
        | \$\{{(?P<answer>[^}}]+)\}}
        | (?:(?:\.\./)+|/)(?:{_NAME}/)*(?P<path>{_NAME})
        | (?P<text>'[^']*'|"[^"]*")
        | (?P<number>\d+\.?\d*|\.\d+)
        | (?P<symbol>[!<>]=|[-+*=<>(),]|(?:and|or|div|mod)\b)
        | (?P<function>{_NAME}(?::{_NAME})?)\s*\(
    )\s*""",
    re.VERBOSE,
)
#: The operators, from those that bind most loosely.
_PRECEDENCE = (
    ("or",), ("and",), ("=", "!="), ("<", "<=", ">", ">="), ("+", "-"), ("*", "div", "mod"),
)  # fmt: skip

_EPOCH = date(1970, 1, 1)
#: JavaRosa takes numbers that differ by less than this for equal.
_TOLERANCE = 1e-12
_NUMBER = re.compile(r"-?(\d+[.,]?\d*|[.,]\d+)")
_LIKE_A_DATE_OR_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d:\d\d|\w{3} \d+, \d{4}")


@dataclass(frozen=True)
class Rule:
    """A rule that has been parsed."""

    #: None if it is written in a way that is not supported.
    tree: _Node | None
    references: tuple[Reference, ...] = ()

    def holds(self, values: Mapping[Reference, Value | None]) -> bool | None:
        """Whether it is true with these values for its references. None stands for unknown."""
        if self.tree is None:
            return None
        return _truth(self.tree, values)


@lru_cache(maxsize=4096)
def parse_rule(text: str) -> Rule:
    """Parse a rule. This never fails: one that is not understood is always unknown.

    >>> rule = parse_rule("${age} < 5 and today() > 0")
    >>> age = Reference("answer", "age")
    >>> rule.holds({age: 30.0}), rule.holds({age: 2.0})
    (False, None)
    """
    try:
        parser = _Parser(text.translate(_STRAIGHT_QUOTES))
        return Rule(parser.whole(), tuple(dict.fromkeys(parser.references)))
    except (_UnknownError, RecursionError):
        return Rule(None)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.references: list[Reference] = []

    def whole(self) -> _Node:
        tree = self._expression()
        if self.position < len(self.text):
            raise _UnknownError
        return tree

    def _take_symbol(self, *symbols: str) -> str | None:
        """Move past the next token if it is one of these, and give it."""
        token = _TOKEN.match(self.text, self.position)
        if token is None or token["symbol"] not in symbols:
            return None
        self.position = token.end()
        return token["symbol"]

    def _expression(self, level: int = 0) -> _Node:
        if level == len(_PRECEDENCE):
            return self._operand()
        tree = self._expression(level + 1)
        while symbol := self._take_symbol(*_PRECEDENCE[level]):
            tree = _Call(symbol, (tree, self._expression(level + 1)))
        return tree

    def _operand(self) -> _Node:
        if self._take_symbol("-"):
            return _Call("-", (0.0, self._operand()))
        if self._take_symbol("("):
            return _Call("()", self._arguments())

        token = _TOKEN.match(self.text, self.position)
        if token is None:
            raise _UnknownError
        self.position = token.end()
        match token.lastgroup:
            case "text":
                return token["text"][1:-1]
            case "number":
                return float(token["number"])
            case "function":
                return _Call(token["function"], self._arguments())
            case "answer" | "path" | "rows" as kind:
                self.references.append(Reference(kind, token[kind].strip()))
            case "position" | "index" as kind:
                self.references.append(Reference(kind))
            case _:
                raise _UnknownError
        return self.references[-1]

    def _arguments(self) -> tuple[_Node, ...]:
        """All that stands before the closing bracket, with commas between."""
        arguments: list[_Node] = []
        while not self._take_symbol(")"):
            if arguments and not self._take_symbol(","):
                raise _UnknownError
            arguments.append(self._expression())
        return tuple(arguments)


def _truth(node: _Node, values: Mapping[Reference, Value | None]) -> bool | None:
    try:
        return _boolean(_evaluate(node, values))
    except _UnknownError:
        return None


def _evaluate(node: _Node, values: Mapping[Reference, Value | None]) -> Value:
    if isinstance(node, Reference):
        value = values.get(node)
        if value is None:
            raise _UnknownError
        return value
    if not isinstance(node, _Call):
        return node

    if node.name in ("and", "or"):
        decisive = node.name == "or"
        truths = [_truth(argument, values) for argument in node.arguments]
        if decisive in truths:
            return decisive
        if None in truths:
            raise _UnknownError
        return not decisive
    if node.name == "if" and len(node.arguments) == 3:
        condition, then, otherwise = node.arguments
        return _evaluate(then if _boolean(_evaluate(condition, values)) else otherwise, values)

    arguments = [_evaluate(argument, values) for argument in node.arguments]
    try:
        if node.name in _ON_NUMBERS:
            return _ON_NUMBERS[node.name](*map(_number, arguments))
        return _FUNCTIONS[node.name](*arguments)
    except (KeyError, TypeError, ValueError, ArithmeticError, re.error) as error:
        raise _UnknownError from error


def _boolean(value: Value) -> bool:
    if isinstance(value, float):
        return abs(value) > _TOLERANCE
    return bool(value)


def _number(value: Value) -> float:
    """A date is its days since 1970. Text that is no number is NaN, as in XPath."""
    if isinstance(value, date):
        return float((value - _EPOCH).days)
    if not isinstance(value, str):
        return float(value)
    if _NUMBER.fullmatch(value.strip()):
        return float(value.replace(",", "."))
    if _LIKE_A_DATE_OR_TIME.search(value):
        # A web form reads such text as a date, and a phone does so only for some types of question.
        raise _UnknownError
    return math.nan


def _text(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and math.isnan(value):
        return "NaN"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _date(value: Value) -> Value:
    if isinstance(value, date) or _is_empty(value):
        return value
    if isinstance(value, str):
        return date.fromisoformat(value)
    return _EPOCH + timedelta(days=math.floor(value))


def _is_empty(value: Value) -> bool:
    return value == "" or (isinstance(value, float) and math.isnan(value))


def _are_equal(left: Value, right: Value) -> bool:
    if isinstance(left, bool) or isinstance(right, bool):
        return _boolean(left) == _boolean(right)
    if isinstance(left, float) or isinstance(right, float):
        return abs(_number(left) - _number(right)) < _TOLERANCE
    return _text(left) == _text(right)


def _rounded(number: float, places: float = 0) -> float:
    """A half is rounded upwards."""
    if math.isnan(number):
        return number
    scale = math.pow(10, places)
    return math.floor(number * scale + 0.5) / scale


def _matches(value: Value, pattern: Value) -> bool:
    """A phone matches the whole text and a web form any part, so both must give the same."""
    matches_whole = re.fullmatch(_text(pattern), _text(value), re.ASCII) is not None
    matches_part = re.search(_text(pattern), _text(value), re.ASCII) is not None
    if matches_whole != matches_part:
        raise _UnknownError
    return matches_whole


#: The operators and functions whose arguments are first made numbers.
_ON_NUMBERS: dict[str, Callable[..., Value]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": operator.truediv,
    "mod": math.fmod,
    "number": lambda number: number,
    "int": lambda number: math.modf(number)[1],
    "abs": abs,
    "round": _rounded,
}
_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "()": lambda value: value,
    "=": _are_equal,
    "!=": lambda left, right: not _are_equal(left, right),
    "true": lambda: True,
    "false": lambda: False,
    "not": lambda value: not _boolean(value),
    "boolean": _boolean,
    "string": _text,
    "date": _date,
    "decimal-date-time": lambda value: _number(_date(value)),
    "coalesce": lambda first, second: second if _is_empty(first) else first,
    "selected": lambda answer, choice: _text(choice).strip() in _text(answer).split(),
    "count-selected": lambda answer: float(len(_text(answer).split())),
    "string-length": lambda value: float(len(_text(value))),
    "concat": lambda *values: "".join(map(_text, values)),
    "contains": lambda value, part: _text(part) in _text(value),
    "starts-with": lambda value, part: _text(value).startswith(_text(part)),
    "ends-with": lambda value, part: _text(value).endswith(_text(part)),
    "regex": _matches,
    # SurveyCTO's own.
    "empty": _is_empty,
}
