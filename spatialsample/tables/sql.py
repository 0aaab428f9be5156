"""Reading the text of an SQL expression into its parts, with brackets and CASE as groups."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from spatialsample.errors import InputError
from spatialsample.messages.phrases import some

FUNCTIONS = (
    *("abs", "ceil", "coalesce", "floor", "length", "lower", "max", "min", "nullif", "round"),
    *("selected", "trim", "upper"),
)
_KEYWORDS = {
    *("and", "or", "not", "in", "between", "like", "is", "null", "true", "false"),
    *("case", "when", "then", "else", "end", "as"),
}
_TOKEN = re.compile(
    r"""\s*(?:
        '(?P<text>(?:[^']|'')*)'
        | (?P<table>\w+\.)?"(?P<quoted>(?:[^"]|"")+)"
        | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?!\w)
        | (?P<sign><>|!=|<=|>=|==|[-+*/%<>=(),])
        | (?P<word>[^-+*/%<>=(),!'";\s]+)
    )\s*""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Name:
    """The name of a column."""

    text: str


@dataclass(frozen=True)
class Value:
    """A number, or a text in single quotes."""

    content: str | float


@dataclass(frozen=True)
class Group:
    """What stands in brackets, or between CASE and END."""

    #: "case", the name of a function, or nothing for plain brackets.
    opener: str
    parts: list["Part"] = field(default_factory=list)


#: A plain str is a sign, or a keyword in lower case.
Part = Name | Value | Group | str


class Parsed(NamedTuple):
    parts: list[Part]
    #: The name that follows AS.
    alias: str | None


def parse(text: str) -> Parsed:
    """Refuse a text that has other than known words, or whose brackets do not pair.

    >>> parse("2 * (land + 1) AS size").alias
    'size'
    """
    open_groups = [Group("")]
    for token in _tokens(text):
        if isinstance(token, Group):
            open_groups[-1].parts.append(token)
            open_groups.append(token)
        elif token in (")", "end"):
            closed = open_groups.pop()
            if not open_groups or (token == "end") != (closed.opener == "case"):
                raise unreadable(text)
        else:
            open_groups[-1].parts.append(token)
    if len(open_groups) > 1:
        raise unreadable(text)

    match open_groups[0].parts:
        case [*parts, "as", Name(alias) | Value(str(alias))]:
            return Parsed(parts, alias)
        case parts:
            return Parsed(parts, None)


def split_list(text: str) -> list[str]:
    """Cut a text at the commas that are outside brackets and quotes.

    >>> split_list("district, crop IN ('a,b', 'c')")
    ['district', "crop IN ('a,b', 'c')"]
    """
    pieces = [""]
    depth = 0
    for piece in re.findall(r"""'[^']*'|"[^"]*"|.""", text, re.DOTALL):
        depth += {"(": 1, ")": -1}.get(piece, 0)
        if piece == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += piece
    return [piece.strip() for piece in pieces]


def _tokens(text: str) -> Iterator[Part]:
    """What opens a group comes as that group, still empty."""
    matches = list(_TOKEN.finditer(text))
    if "".join(match.group() for match in matches) != text:
        raise unreadable(text)

    function = ""
    for match in matches:
        word = (match["word"] or "").lower()
        is_before_bracket = text[match.end() :].startswith("(")
        if match["text"] is not None:
            yield Value(match["text"].replace("''", "'"))
        elif match["number"]:
            yield Value(float(match["number"]))
        elif match["quoted"]:
            yield Name((match["table"] or "") + match["quoted"].replace('""', '"'))
        elif match["sign"] == "(":
            yield Group(function)
            function = ""
        elif word == "case":
            yield Group("case")
        elif match["sign"] or word in _KEYWORDS:
            yield match["sign"] or word
        elif is_before_bracket:
            function = _known_function(word, text)
        else:
            yield Name(match["word"])


def _known_function(word: str, text: str) -> str:
    if word not in FUNCTIONS:
        raise InputError(
            f"{text!r} cannot be read: there is no function {word}. "
            f"Choose among: {some(FUNCTIONS, 30)}."
        )
    return word


def unreadable(text: str) -> InputError:
    return InputError(
        f'{text!r} cannot be read. Write SQL such as "consent = \'no\'" or "age < 18", '
        'with a text in single quotes, and a name that has spaces or hyphens in "double" ones.'
    )
