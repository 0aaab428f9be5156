"""Working out an SQL expression, such as ``consent = 0``, for each row of some columns.

SQLite does the arithmetic and the logic, in which a blank makes a result unknown. But it would take
a misspelt name for a text, and 7 / 2 for 3. So the expression is first cut into its tokens, and
only known words, checked names and plain values reach it.
"""

import re
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Literal, NamedTuple

from spatialsample.errors import InputError
from spatialsample.tables.cells import Cell

_KEYWORDS = {
    *("and", "or", "not", "in", "between", "like", "is", "null", "true", "false"),
    *("case", "when", "then", "else", "end"),
}
_FUNCTIONS = {"abs", "coalesce", "length", "lower", "max", "min", "round", "trim", "upper"}
_EQUALITIES = ("=", "==", "<>", "!=")
_TOKEN = re.compile(
    r"""\s*(?:
        '(?P<text>(?:[^']|'')*)'
        | "(?P<quoted>(?:[^"]|"")+)"
        | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?!\w)
        | (?P<sign><>|!=|<=|>=|==|[-+*/%<>=(),])
        | (?P<word>[^-+*/%<>=(),!'";\s]+)
    )\s*""",
    re.VERBOSE,
)

#: Takes a column's name and a value that is compared with it, and gives the value as that column
#: holds it: a choice's name for its label, say. It refuses one that the column cannot hold.
ValueCheck = Callable[[str, str | float], str | float]


class _Token(NamedTuple):
    kind: Literal["name", "value", "sql"]
    content: str | float


class Expression:
    """An expression in the SQL of a GIS's filters.

    >>> condition = Expression("consent = 'no' OR age / 2 < 7.6")
    >>> condition.names
    ['consent', 'age']
    >>> condition.evaluate({"consent": ["No", "yes", "yes", None], "age": [40, 15, 16, 40]}, 4)
    [1, 1, 0, None]
    """

    def __init__(self, text: str) -> None:
        """Refuse a text that is no expression."""
        self.text = text
        self._tokens = list(_tokens(text))
        names = (str(token.content) for token in self._tokens if token.kind == "name")
        #: The columns that it refers to, as it spells them.
        self.names = list(dict.fromkeys(names))
        self.evaluate(dict.fromkeys(self.names, ()), 0)

    def evaluate(
        self, columns: Mapping[str, Sequence[Cell]], rows: int, check: ValueCheck | None = None
    ) -> list[Cell]:
        """The result for each row: for a condition 1 or 0, and None where that is not known.

        `columns` has the cells of each of the `names`. Texts are compared in any case.
        """
        sql, values = self._as_sql(check)
        definitions = [f"c{number} COLLATE NOCASE" for number in range(len(self.names))]
        table = zip(
            range(rows), *(map(_for_sqlite, columns[name]) for name in self.names), strict=True
        )
        places = ", ".join("?" * (len(self.names) + 1))
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute(f"CREATE TABLE t ({', '.join(['row', *definitions])})")
            database.executemany(f"INSERT INTO t VALUES ({places})", table)
            try:
                results = database.execute(f"SELECT ({sql}) FROM t ORDER BY row", values)
                return [result for (result,) in results]
            except (sqlite3.Error, ValueError) as error:
                raise _not_an_expression(self.text) from error

    def _as_sql(self, check: ValueCheck | None) -> tuple[str, list[str | float]]:
        """Write it for SQLite: c0, c1… for the names, and a ? for each value, which is listed."""
        words = []
        values = []
        for position, token in enumerate(self._tokens):
            if token.kind == "name":
                words.append(f"c{self.names.index(str(token.content))}")
            elif token.kind == "sql":
                words.append(str(token.content))
            else:
                name = _name_compared_with(self._tokens, position)
                values.append(check(name, token.content) if check and name else token.content)
                words.append("?")
        return " ".join(words), values


def _tokens(text: str) -> Iterator[_Token]:
    matches = list(_TOKEN.finditer(text))
    if "".join(match.group() for match in matches) != text or not _has_paired_brackets(matches):
        raise _not_an_expression(text)
    for match in matches:
        word = (match["word"] or "").lower()
        is_call = text[match.end() :].startswith("(")
        if match["text"] is not None:
            yield _Token("value", match["text"].replace("''", "'"))
        elif match["number"]:
            yield _Token("value", float(match["number"]))
        elif match["quoted"]:
            yield _Token("name", match["quoted"].replace('""', '"'))
        elif match["sign"] or word in _KEYWORDS or (word in _FUNCTIONS and is_call):
            yield _Token("sql", match["sign"] or word)
        else:
            yield _Token("name", match["word"])


def _has_paired_brackets(matches: list[re.Match[str]]) -> bool:
    depth = 0
    for match in matches:
        depth += {"(": 1, ")": -1}.get(match["sign"], 0)
        if depth < 0:
            return False
    return depth == 0


def _name_compared_with(tokens: list[_Token], position: int) -> str | None:
    """The name in `name = value`, `value <> name` or `name IN (…, value)`, for the value here."""
    before = [token for token in tokens[:position] if token != _Token("sql", "not")]
    after = tokens[position + 1 :]
    if _is_sql(after, 0, "+", "-", "*", "/", "%"):
        return None
    if _is_sql(before, -1, *_EQUALITIES):
        return _name_at(before, -2)
    if _is_sql(after, 0, *_EQUALITIES) and not _is_sql(before, -1, "+", "-", "*", "/", "%"):
        return _name_at(after, 1)

    # Go back over the earlier values of a list.
    while before and (before[-1].kind == "value" or _is_sql(before, -1, ",")):
        before.pop()
    if _is_sql(before, -1, "(") and _is_sql(before, -2, "in"):
        return _name_at(before, -3)
    return None


def _is_sql(tokens: list[_Token], position: int, *words: str) -> bool:
    is_there = -len(tokens) <= position < len(tokens)
    return is_there and tokens[position].kind == "sql" and tokens[position].content in words


def _name_at(tokens: list[_Token], position: int) -> str | None:
    is_there = -len(tokens) <= position < len(tokens)
    return str(tokens[position].content) if is_there and tokens[position].kind == "name" else None


def _for_sqlite(cell: Cell) -> Cell:
    """Every number is a float, so that no division is rounded down."""
    return float(cell) if isinstance(cell, int) else cell


def _not_an_expression(text: str) -> InputError:
    return InputError(
        f'{text!r} cannot be read. Write SQL such as "consent = \'no\'" or "age < 18", '
        'with a text in single quotes, and a name that has spaces or hyphens in "double" ones.'
    )
