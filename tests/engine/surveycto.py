"""SurveyCTO's downloads, in its wide and its long format.

Its source is closed, and we have no file that it wrote. This follows its help page on the format of
exported data and, for repeats, the tests of a public imitation of its exporter (`ctosim`).

These are downloads of the team's own form, to which the team has added a question `id`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from random import Random
from xml.etree.ElementTree import Element

from tests.engine.central import POSITION_PARTS, KeyedRow, keyed_rows
from tests.engine.files import Download, instance_id, position_parts, to_csv, to_table, to_zip
from tests.engine.xlsform import Choice, Node

TITLE = "Household survey"
SUBMITTED = "Mar 1, 2026 10:00:00 AM"
BLANK = Element("blank")


def downloads(form: Node, submissions: dict[str, Element], random: Random) -> Iterator[Download]:
    """The wide CSV, and the long ones if there are repeats. `submissions` are by unit."""
    names = [node.name for node in form.descendants()]
    has_plain_names = all(re.fullmatch(r"\w+", name, re.ASCII) for name in names)
    if not has_plain_names or len(set(names)) < len(names):
        return

    # What SurveyCTO does if a tick column would have a question's name is not known.
    tick_names = {
        _tick_name(node, choice) for node in form.descendants() for choice in node.choices
    }
    tick_columns = random.random() < 0.7 and tick_names.isdisjoint(names)
    export = Export(form, submissions, tick_columns)
    settings = f"tick columns={export.tick_columns}"
    yield Download("SurveyCTO wide", settings, f"{TITLE}_WIDE.csv", to_csv(export.wide_table()))
    if form.repeats():
        yield Download("SurveyCTO long", settings, "surveycto.zip", to_zip(export.long_tables()))


def _tick_name(question: Node, choice: Choice) -> str:
    return question.name + "_" + re.sub(r"\W", "_", choice.name)


@dataclass(frozen=True)
class Export:
    form: Node
    submissions: dict[str, Element]
    tick_columns: bool

    def wide_table(self) -> list[list]:
        """A repeat's questions have a column for each row: head_1, head_2, and stems_2_1 inside."""
        return self._main_table(lambda submission: self._wide_cells(self.form, submission, ""))

    def long_tables(self) -> dict[str, list[list]]:
        def main_cells(submission: Element) -> Iterator[tuple]:
            return self._long_cells(self.form, KeyedRow(submission, instance_id(submission)))

        tables = {f"{TITLE}.csv": self._main_table(main_cells)}
        for repeat in self.form.repeats():
            rows = [self._repeat_cells(repeat, row) for row in self._rows(repeat)]
            blank_row = self._repeat_cells(repeat, KeyedRow(BLANK, ""))
            path = repeat.path("-", inside=repeat.table())
            tables[f"{TITLE}-{path}.csv"] = to_table(rows, blank_row)
        return tables

    def _rows(self, table: Node) -> list[KeyedRow]:
        return keyed_rows(table, list(self.submissions.values()), "-")

    def _main_table(self, cells_of) -> list[list]:
        rows = []
        for unit, submission in self.submissions.items():
            key = instance_id(submission)
            last_cells = [("instanceID", key), ("formdef_version", "2603011000"), ("KEY", key)]
            first_cells = [("SubmissionDate", SUBMITTED), ("id", unit)]
            rows.append([*first_cells, *cells_of(submission), *last_cells])
        return to_table(rows, rows[0])

    def _wide_cells(self, table: Node, row: Element, suffix: str) -> Iterator[tuple]:
        for node in table.members():
            for heading, value in self._cells(node, row):
                yield heading + suffix, value
            if node.type == "repeat":
                most_rows = max(
                    (len(node.elements(other.element)) for other in self._rows(table)), default=0
                )
                padded = [*node.elements(row), *[BLANK] * most_rows][:most_rows]
                for number, child in enumerate(padded, 1):
                    yield from self._wide_cells(node, child, f"{suffix}_{number}")

    def _long_cells(self, table: Node, row: KeyedRow) -> Iterator[tuple]:
        for node in table.members():
            yield from self._cells(node, row.element)
            if node.type == "repeat":
                link = f"{row.key}/{node.path('-', inside=table)}"
                yield f"SET-OF-{node.name}", link if node.elements(row.element) else ""

    def _repeat_cells(self, repeat: Node, row: KeyedRow) -> list[tuple]:
        return [
            *self._long_cells(repeat, row),
            ("PARENT_KEY", row.parent_key),
            ("KEY", row.key),
            (f"SET-OF-{repeat.name}", row.key.rpartition("[")[0]),
        ]

    def _cells(self, node: Node, row: Element) -> Iterator[tuple]:
        """The columns of a question, or the count of a repeat that has one. A note has none."""
        if node.type == "repeat":
            if node.counted_by not in ("", f"{node.name}_count"):
                is_shown = row.find(f".//{node.counted_by}") is not None
                yield f"{node.name}_count", len(node.elements(row)) if is_shown else ""
            return

        text = node.text(row)
        if node.type == "geopoint":
            headings = [f"{node.name}-{part}" for part in POSITION_PARTS]
            yield from zip(headings, position_parts(text), strict=True)
        elif node.type in ("date", "today") and text:
            day = date.fromisoformat(text)
            yield node.name, f"{day:%b} {day.day}, {day.year}"
        elif node.type in ("start", "end"):
            yield node.name, SUBMITTED
        elif node.type != "note":
            yield node.name, text

        if node.type == "select_multiple" and self.tick_columns:
            for choice in node.choices:
                yield _tick_name(node, choice), int(choice.name in text.split()) if text else ""
