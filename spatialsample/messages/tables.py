"""Tables of results, which read the same in a terminal, a notebook and a report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

from spatialsample._terminal import printable

ABSENT = "not available"


@dataclass(frozen=True)
class Table:
    """The first column holds labels, and the others figures."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""

    def __str__(self) -> str:
        rows = [
            [printable(cell).replace("\n", " ") for cell in row]
            for row in (self.headings, *self.rows)
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        )
        return "\n".join(filter(None, [self.title, *map(str.rstrip, lines)]))

    def html(self) -> str:
        def line(tag: str, row: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

        caption = f"<caption>{escape(self.title)}</caption>" if self.title else ""
        body = "".join(line("td", row) for row in self.rows)
        head = line("th", self.headings)
        return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>"


def figure(value: float | None, like: float | None = None) -> str:
    """A number, rounded to where `like` (by default itself) has three digits.

    >>> figure(1234.567), figure(1234.567, like=2.5), figure(None)
    ('1,235', '1,234.57', 'not available')
    """
    if value is None:
        return ABSENT
    scale = abs(like if like and like > 1e-9 * abs(value) else value) or 100
    return format(value, f",.{max(0, 2 - math.floor(math.log10(scale)))}f")


def percent(share: float | None) -> str:
    return ABSENT if share is None else f"{share:.1%}"


def with_notes(tables: Sequence[Table], notes: Sequence[str]) -> str:
    return "\n".join(
        ["\n\n".join(map(str, tables)), *(f"Note: {printable(text)}" for text in notes)]
    )


def html_with_notes(tables: Sequence[Table], notes: Sequence[str]) -> str:
    said = (f'<p class="note">{escape(text)}</p>' for text in notes)
    return "\n".join([*(f'<div class="table">{table.html()}</div>' for table in tables), *said])


def labelled_lines(lines: Mapping[str, object]) -> str:
    """Labels and values in two columns."""
    width = max(map(len, lines)) + 3
    return "\n".join(
        label.ljust(width) + printable(str(value)).replace("\n", "\n" + " " * width)
        for label, value in lines.items()
    )
