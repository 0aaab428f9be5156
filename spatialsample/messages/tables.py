"""Tables of results, which read the same in a terminal, a notebook and a report."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

from spatialsample._terminal import printable
from spatialsample.messages.cautions import Caution

ABSENT = "not available"
_GAP = "   "
#: The style sheets treat a table with at least so many columns apart.
_COLUMNS_OF_CLASS = {"wide": 4, "very-wide": 13}


@dataclass(frozen=True)
class Table:
    """A table of texts. The first column holds labels, and the others figures."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""

    def __str__(self) -> str:
        rows = []
        for row in (self.headings, *self.rows):
            rows.append([printable(cell).replace("\n", " ") for cell in row])
        columns = zip(*rows, strict=True)
        widths = [max(len(cell) for cell in column) for column in columns]

        lines = [self.title]
        for label, *figures in rows:
            cells = [label.ljust(widths[0])]
            cells += [text.rjust(width) for text, width in zip(figures, widths[1:], strict=True)]
            lines.append(_GAP.join(cells).rstrip())
        return "\n".join(line for line in lines if line)

    def html(self) -> str:
        caption = f"<caption>{escape(self.title)}</caption>" if self.title else ""
        head = "".join(f"<th>{escape(heading)}</th>" for heading in self.headings)
        body = "".join(f"<tr>{self._html_cells(row)}</tr>" for row in self.rows)
        classes = [name for name, least in _COLUMNS_OF_CLASS.items() if len(self.headings) >= least]
        opening = f'<table class="{" ".join(classes)}">' if classes else "<table>"
        return f"{opening}{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"

    def _html_cells(self, row: Sequence[str]) -> str:
        """On a phone, a wide table shows each cell under its own heading."""
        pairs = zip(self.headings, row, strict=True)
        return "".join(
            f'<td data-heading="{escape(heading)}">{escape(_with_mark_attached(cell))}</td>'
            for heading, cell in pairs
        )


def _with_mark_attached(cell: str) -> str:
    """A mark must not wrap onto a line of its own."""
    return re.sub(r" (?=[*†‡~]$)", "\N{NO-BREAK SPACE}", cell)


def decimals_for(scale: float) -> int:
    """The number of decimals that shows at least three significant digits of a positive number.

    >>> decimals_for(1234.5), decimals_for(2.5), decimals_for(0.031)
    (0, 2, 4)
    """
    return max(0, 2 - math.floor(math.log10(scale)))


def figure(value: float | None, like: float | None = None) -> str:
    """Write a number with as many decimals as give `like` three significant digits.

    `like` is a number of the size that matters, such as the standard error. By default it is the
    number itself.

    >>> figure(1234.567), figure(1234.567, like=2.5), figure(None)
    ('1,235', '1,234.57', 'not available')
    """
    if value is None:
        return ABSENT
    # One that is only rounding noise would give a dozen decimals.
    if not like or like <= 1e-9 * abs(value):
        like = abs(value)
    decimals = decimals_for(like) if like else 0
    return f"{value:,.{decimals}f}"


def percent(share: float | None) -> str:
    return ABSENT if share is None else f"{share:.1%}"


def with_notes(tables: Sequence[Table], notes: Sequence[str]) -> str:
    """Tables as plain text, with a line for each note below."""
    return "\n".join(["\n\n".join(map(str, tables)), *map(note_line, notes)])


def note_line(note: str) -> str:
    kind = "Caution" if isinstance(note, Caution) else "Note"
    return f"{kind}: {printable(note)}"


def html_with_notes(tables: Sequence[Table], notes: Sequence[str]) -> str:
    """Tables as HTML, with a paragraph for each note below."""
    blocks = [f'<div class="table">{table.html()}</div>' for table in tables]
    for note in notes:
        opening = "<strong>Caution:</strong> " if isinstance(note, Caution) else ""
        blocks.append(f'<p class="note">{opening}{escape(note)}</p>')
    return "\n".join(blocks)


def labelled_lines(values: Mapping[str, object]) -> str:
    """Labels and values in two columns. A value may have several lines."""
    width = max(map(len, values)) + len(_GAP)
    lines = []
    for label, value in values.items():
        text = printable(str(value)).replace("\n", "\n" + " " * width)
        lines.append(label.ljust(width) + text)
    return "\n".join(lines)
