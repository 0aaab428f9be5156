"""Working out an SQL expression, such as ``consent = 0``, for each row of some columns.

SQLite does the arithmetic and the logic, in which a blank makes a result unknown. Left to itself
it would take a misspelt name for a text, 7 / 2 for 3, a division by 0 for a blank, and a blank in
a CASE for its ELSE. So it gets only known words, checked names and plain values, with a guard
around each divisor and each test of a CASE.
"""

import math
import re
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property, partial
from typing import Literal, NamedTuple

from spatialsample.errors import InputError
from spatialsample.messages.phrases import unique
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold, key
from spatialsample.tables.sql import Group, Name, Part, Value, parse, unreadable

_ALIAS = re.compile(r"""\bas\s*("([^"]|"")*"|'([^']|'')*'|\S+)\s*$""", re.IGNORECASE)
_ARITHMETIC = ("+", "-", "*", "/", "%")
_EQUALITIES = ("=", "==", "<>", "!=")
_ORDERINGS = ("<", "<=", ">", ">=")
_LOGIC = ("and", "or", "not")
_CONDITIONS = (*_EQUALITIES, *_ORDERINGS, *_LOGIC, "in", "between", "like", "is")
_FUNCTIONS_OF_NUMBERS = ("abs", "ceil", "floor", "round")
#: With any of these, a blank need not make the result blank.
_FORGIVING = ("and", "or", "is", "case", "coalesce")


class Comparison(NamedTuple):
    """A column that is compared with a value."""

    name: str
    #: "equal" is = or IN, "order" is < or BETWEEN, and "ticked" is the function `selected`.
    kind: Literal["equal", "order", "ticked"]


#: Gives a value as the column holds it: a choice's name for its label, say. It refuses a value that
#: the column cannot hold.
ValueCheck = Callable[[Comparison, str | float], str | float]


class Evaluation(NamedTuple):
    #: The result for each row: for a condition 1 or 0, and None where it is not known.
    values: list[Cell]
    #: The rows whose result is None after a division by 0.
    divided_by_zero: list[int]


class Expression:
    """An expression in the SQL of a GIS's filters.

    >>> condition = Expression("consent = 'no' OR age / 2 < 7.6")
    >>> condition.names, condition.is_condition
    (('consent', 'age'), True)
    >>> columns = {"consent": ["No", "yes", "yes", None], "age": [40, 15, 16, 40]}
    >>> condition.evaluate(columns, 4).values
    [1, 1, 0, None]
    """

    def __init__(self, text: str) -> None:
        """Refuse a text that is no expression."""
        self.text = text
        self._parts, self.alias = parse(text)
        #: The text without the name that AS gives it.
        self.body = text.strip() if self.alias is None else _ALIAS.sub("", text).strip()
        for group in self._groups:
            _refuse_traps(group.parts, text)
        self.evaluate(dict.fromkeys(self.names, ()), 0)

    @cached_property
    def _groups(self) -> list[Group]:
        """The whole, and every group inside it."""
        return list(_with_inner_groups(Group("", self._parts)))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns that it refers to, as it spells them."""
        parts = (part for group in self._groups for part in group.parts)
        return unique(part.text for part in parts if isinstance(part, Name))

    @property
    def only_name(self) -> str | None:
        """The column, if it is nothing but that, with or without an alias."""
        match self._parts:
            case [Name(text)]:
                return text
        return None

    @property
    def equated_names(self) -> list[tuple[str, str]]:
        """Each two columns that it tests for equality with each other."""
        pairs = []
        for group in self._groups:
            for position, part in enumerate(group.parts):
                left = _at(group.parts, position - 1)
                right = _at(group.parts, position + 1)
                if part in _EQUALITIES and isinstance(left, Name) and isinstance(right, Name):
                    pairs.append((left.text, right.text))
        return pairs

    @property
    def is_condition(self) -> bool:
        """Whether its result is true or false."""
        return _is_condition(self._parts)

    @property
    def needs_every_column(self) -> bool:
        """Whether a blank in any of its columns is sure to make the result blank."""
        words = (word for group in self._groups for word in (group.opener, *group.parts))
        return not any(word in _FORGIVING for word in words)

    @cached_property
    def names_of_numbers(self) -> set[str]:
        """The columns that it takes for numbers. SQLite would take a word there for 0."""
        return {
            part.text
            for group in self._groups
            for position, part in enumerate(group.parts)
            if isinstance(part, Name) and _needs_a_number(group, position)
        }

    def evaluate(
        self, columns: Mapping[str, Sequence[Cell]], rows: int, check: ValueCheck | None = None
    ) -> Evaluation:
        """`columns` has the cells of each of the `names`. Texts are compared in any case."""
        writer = _SqlWriter(self.names, check)
        sql = writer.write(self._parts)
        definitions = [f"c{number} COLLATE NOCASE" for number in range(len(self.names))]
        table = zip(range(rows), *(columns[name] for name in self.names), strict=True)
        places = ", ".join("?" * (len(self.names) + 1))
        guards = _Guards()
        with closing(sqlite3.connect(":memory:")) as database:
            guards.register(database)
            database.execute(f"CREATE TABLE t ({', '.join(['row', *definitions])})")
            try:
                database.executemany(f"INSERT INTO t VALUES ({places})", table)
                cursor = database.execute(f"SELECT ({sql}) FROM t ORDER BY row", writer.values)
                values = [value for (value,) in cursor]
            except (sqlite3.Error, ValueError, OverflowError) as error:
                raise unreadable(self.text) from error

        for row in guards.undecided_rows:
            values[row] = None
        return Evaluation(values, [row for row in sorted(guards.zero_rows) if values[row] is None])


class _Guards:
    """The functions that SQLite calls as it goes. They note the rows where it would mislead."""

    def __init__(self) -> None:
        self.zero_rows: set[int] = set()
        self.undecided_rows: set[int] = set()

    def register(self, database: sqlite3.Connection) -> None:
        database.create_function("divisor", 2, self._divisor)
        database.create_function("tested", 2, self._tested)
        database.create_function("selected", 2, _is_ticked)
        # Not every SQLite has these.
        database.create_function("floor", 1, partial(_rounded, math.floor))
        database.create_function("ceil", 1, partial(_rounded, math.ceil))

    def _divisor(self, row: int, value: Cell) -> Cell:
        if value == 0:
            self.zero_rows.add(row)
        # Between two integers, a division would be rounded down.
        return float(value) if isinstance(value, int) else value

    def _tested(self, row: int, value: Cell) -> Cell:
        if value is None:
            self.undecided_rows.add(row)
        return value


def _is_ticked(answer: Cell, choice: Cell) -> bool | None:
    if answer is None or choice is None:
        return None
    return fold(key(choice)) in fold(key(answer)).split()


def _rounded(rule: Callable[[float], int], number: float | None) -> float | None:
    return None if number is None else float(rule(number))


class _SqlWriter:
    """Writes parts for SQLite: c0, c1… for the names, and a ? for each of the `values`."""

    def __init__(self, names: Sequence[str], check: ValueCheck | None) -> None:
        self._names = names
        self._check = check
        self.values: list[str | float] = []

    def write(self, parts: list[Part], listed_for: Comparison | None = None) -> str:
        """`listed_for` is what the values among the parts are compared with, as in a list."""
        words = []
        for position, part in enumerate(parts):
            if isinstance(part, str):
                words.append(part)
                continue
            comparison = _comparison_at(parts, position) or listed_for
            if _is_in_arithmetic(parts, position):
                comparison = None
            sql = self._operand(part, comparison)
            words.append(f"divisor(row, {sql})" if _is_divisor(parts, position) else sql)
        return " ".join(words)

    def _operand(self, part: Name | Value | Group, comparison: Comparison | None) -> str:
        match part:
            case Name(text):
                return f"c{self._names.index(text)}"
            case Value(content):
                if self._check and comparison:
                    content = self._check(comparison, content)
                self.values.append(content)
                return "?"
            case Group("case", parts):
                return self._case(parts)
            case Group("selected", [Name(text), *_] as parts):
                return f"selected({self.write(parts, Comparison(text, 'ticked'))})"
            case Group("", parts) if not _is_condition(parts):
                return f"({self.write(parts, comparison)})"
        return f"{part.opener}({self.write(part.parts)})"

    def _case(self, parts: list[Part]) -> str:
        """Either CASE subject WHEN value…, or CASE WHEN condition…."""
        subject, *clauses = _cut_before(parts, ("when", "then", "else"))
        words = ["case"]
        compared = None
        if subject:
            words.append(f"tested(row, {self.write(subject)}) COLLATE NOCASE")
            compared = _comparison(subject[0], "equal") if len(subject) == 1 else None
        for keyword, *rest in clauses:
            if keyword != "when":
                words.append(f"{keyword} {self.write(rest)}")
            elif subject:
                words.append(f"when {self.write(rest, compared)}")
            else:
                words.append(f"when tested(row, {self.write(rest)})")
        return " ".join([*words, "end"])


def _with_inner_groups(group: Group) -> Iterator[Group]:
    yield group
    for part in group.parts:
        if isinstance(part, Group):
            yield from _with_inner_groups(part)


def _cut_before(parts: list[Part], words: Sequence[str]) -> list[list[Part]]:
    """The parts up to the first of these words, and then from each of them to the next."""
    pieces: list[list[Part]] = [[]]
    for part in parts:
        if part in words:
            pieces.append([])
        pieces[-1].append(part)
    return pieces


def _refuse_traps(parts: list[Part], text: str) -> None:
    """Refuse what SQL allows, but takes otherwise than anybody means it."""
    for position, part in enumerate(parts):
        if part in _EQUALITIES and _at(parts, position + 1) == "null":
            raise InputError(f"In {text!r}, nothing can equal NULL. Write IS NULL or IS NOT NULL.")
    for clause in _cut_before(parts, ("and", "or", "when", "then", "else", ",")):
        if sum(part in _ORDERINGS for part in clause) > 1:
            raise InputError(
                f"{text!r} compares three things at once. Join two comparisons with AND, or use "
                "BETWEEN."
            )


def _is_condition(parts: list[Part]) -> bool:
    match parts:
        case [Group("", inner)]:
            return _is_condition(inner)
        case [Group("selected")]:
            return True
    return any(part in _CONDITIONS for part in parts)


def _at(parts: Sequence[Part], position: int) -> Part | None:
    return parts[position] if 0 <= position < len(parts) else None


def _is_in_arithmetic(parts: list[Part], position: int) -> bool:
    return _at(parts, position - 1) in _ARITHMETIC or _at(parts, position + 1) in _ARITHMETIC


def _is_divisor(parts: list[Part], position: int) -> bool:
    position -= 1
    # The divisor may have a sign.
    while _at(parts, position) in ("+", "-"):
        position -= 1
    return _at(parts, position) in ("/", "%")


def _comparison_at(parts: list[Part], position: int) -> Comparison | None:
    """The column that the value or the list at this position is compared with, if any."""
    before = [part for part in parts[:position] if part != "not"]
    match before:
        case [*_, subject, "=" | "==" | "<>" | "!=" | "in" | "is"]:
            return _comparison(subject, "equal")
        case [*_, subject, "<" | "<=" | ">" | ">=" | "between"]:
            return _comparison(subject, "order")
        case [*_, subject, "between", _, "and"]:
            return _comparison(subject, "order")
    match parts[position + 1 :]:
        case [sign, subject, *_] if sign in _EQUALITIES:
            return _comparison(subject, "equal")
        case [sign, subject, *_] if sign in _ORDERINGS:
            return _comparison(subject, "order")
    return None


def _comparison(subject: Part, kind: Literal["equal", "order"]) -> Comparison | None:
    match subject:
        case Name(text):
            return Comparison(text, kind)
        case Group(
            "" | "coalesce" | "lower" | "trim" | "upper", [Name(text)] | [Name(text), ",", _]
        ):
            return Comparison(text, kind)
    return None


def _needs_a_number(group: Group, position: int) -> bool:
    """Whether the name at this position is reckoned with, or stands alone as a condition."""
    if group.opener in _FUNCTIONS_OF_NUMBERS or _is_in_arithmetic(group.parts, position):
        return True
    before = group.parts[:position]
    after = [part for part in group.parts[position + 1 :] if part != "not"]

    # Dates are texts, and may be put in order.
    if _at(after, 0) in (*_ORDERINGS, "between"):
        return not _is_text(_at(after, 1))
    if _at(before, position - 1) in _ORDERINGS:
        return not _is_text(_at(before, position - 2))
    neighbours = (_at(before, position - 1), _at(after, 0))
    stands_alone = all(part in (None, "when", "then", *_LOGIC) for part in neighbours)
    is_tested = neighbours == ("when", "then") or any(part in _LOGIC for part in neighbours)
    return stands_alone and is_tested


def _is_text(part: Part | None) -> bool:
    return isinstance(part, Value) and isinstance(part.content, str)
