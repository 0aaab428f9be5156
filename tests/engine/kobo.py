"""KoboToolbox's downloads, after the source of its library formpack and files that it wrote."""

import csv
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from random import Random
from xml.etree.ElementTree import Element

from tests.engine.files import Download, instance_id, position_parts, to_csv, to_table, to_xlsx
from tests.engine.xlsform import Choice, DeployedForm, Node

TITLE = "Household survey"
SUBMITTED = "2026-03-01T10:00:00"
FIRST_ID = 1000
POSITION_PARTS = ("latitude", "longitude", "altitude", "precision")
LONGEST_SHEET_NAME = 31


def downloads(form: DeployedForm, submissions: list[Element], random: Random) -> Iterator[Download]:
    """A download with names, one with the labels of each language, and the JSON."""
    for number, language in enumerate([None, *form.languages]):
        export = Export(
            form.outline,
            submissions,
            language,
            groups_in_headings=random.random() < 0.35,
            multiple=random.choice(["both", "both", "both", "summary", "details"]),
            typed_cells=random.random() < 0.6,
        )
        headings = "names" if language is None else "labels"
        # The CSV leaves repeats out.
        if form.outline.repeats() or random.random() < 0.5:
            content = to_xlsx(export.tables())
            yield Download(
                f"Kobo xlsx, {headings}", export.settings, f"kobo-{number}.xlsx", content
            )
        else:
            table = export.tables(as_text=True)[TITLE]
            content = to_csv(table, delimiter=";", quoting=csv.QUOTE_ALL)
            yield Download(f"Kobo CSV, {headings}", export.settings, f"kobo-{number}.csv", content)

    results = [
        _json_submission(form.outline, submission, FIRST_ID + number)
        for number, submission in enumerate(submissions)
    ]
    page = {"count": len(results), "next": None, "previous": None, "results": results}
    yield Download("Kobo JSON", "", "kobo.json", json.dumps(page).encode())


def _filled_rows(repeat: Node, row: Element) -> list[Element]:
    """Kobo keeps nothing of what nobody answered, so a blank row is lost."""
    return [element for element in repeat.elements(row) if "".join(element.itertext())]


@dataclass(frozen=True)
class Export:
    form: Node
    submissions: list[Element]
    #: None for names, which Kobo calls "XML values and headers".
    language: str | None
    groups_in_headings: bool
    #: Several choices come as one column ("summary"), a column each ("details"), or "both".
    multiple: str
    #: Whether a workbook has numbers and dates as such, and not as text.
    typed_cells: bool

    @property
    def settings(self) -> str:
        return (
            f"language={self.language!r}, groups={self.groups_in_headings}, "
            f"multiple={self.multiple}, typed={self.typed_cells}"
        )

    def tables(self, as_text: bool = False) -> dict[str, list[list]]:
        """A table for the form, and one for each repeat that has any rows."""
        is_typed = self.typed_cells and not as_text
        rows = {}

        def add_row(table: Node, element: Element, links: list[tuple], server_cells: list[tuple]):
            sheet_name = TITLE if table is self.form else table.name[:LONGEST_SHEET_NAME]
            sheet = rows.setdefault(sheet_name, [])
            index = len(sheet) + 1
            cells = list(self._cells(table, element, is_typed))
            if table is self.form:
                cells += [*server_cells, ("_index", index)]
            else:
                cells += [("_index", index), *links]
                cells += [(f"_submission_{heading}", value) for heading, value in server_cells]
            sheet.append(cells)

            child_links = [("_parent_table_name", sheet_name), ("_parent_index", index)]
            for node in table.members():
                if node.type == "repeat":
                    for child in _filled_rows(node, element):
                        add_row(node, child, child_links, server_cells)

        for number, submission in enumerate(self.submissions):
            add_row(self.form, submission, [], _server_cells(submission, FIRST_ID + number))
        return {name: to_table(sheet, sheet[0]) for name, sheet in rows.items()}

    def _title(self, titled: Node | Choice) -> str:
        return titled.labels.get(self.language, titled.name)

    def _cells(self, table: Node, row: Element, is_typed: bool) -> Iterator[tuple]:
        for node in table.members():
            if node.type == "repeat":
                continue
            groups = node.lineage()[:-1] if self.groups_in_headings else []
            prefix = "".join(f"{self._title(group)}/" for group in groups)
            heading = prefix + self._title(node)
            text = node.text(row)
            if node.type == "select_multiple":
                yield from self._multiple_cells(node, heading, text, is_typed)
            elif node.type == "select_one":
                yield heading, self._choice_title(node, text)
            elif node.type == "geopoint":
                yield heading, text
                for part, value in zip(POSITION_PARTS, position_parts(text), strict=True):
                    yield f"{prefix}_{self._title(node)}_{part}", value
            else:
                yield heading, _typed(node.type, text) if is_typed else text

    def _choice_title(self, question: Node, name: str) -> str:
        titles = {choice.name: self._title(choice) for choice in question.choices}
        return titles.get(name, name)

    def _multiple_cells(self, question: Node, heading: str, text: str, is_typed: bool):
        chosen = text.split()
        if self.multiple != "details":
            yield heading, " ".join(self._choice_title(question, name) for name in chosen)
        if self.multiple != "summary":
            for choice in question.choices:
                tick = str(int(choice.name in chosen)) if chosen else ""
                value = _typed("integer", tick) if is_typed else tick
                yield f"{heading}/{self._title(choice)}", value


def _typed(kind: str, text: str) -> object:
    convert = {"integer": int, "decimal": float, "date": date.fromisoformat}.get(kind, str)
    return convert(text) if text else ""


def _server_cells(submission: Element, number: int) -> list[tuple]:
    return [
        ("_id", number),
        ("_uuid", instance_id(submission).removeprefix("uuid:")),
        ("_submission_time", SUBMITTED),
        ("_validation_status", ""),
        ("_notes", ""),
        ("_status", "submitted_via_web"),
        ("_submitted_by", ""),
        ("__version__", "v1"),
        ("_tags", ""),
        ("meta/rootUuid", instance_id(submission)),
    ]


def _json_submission(form: Node, submission: Element, number: int) -> dict:
    return {
        "_id": number,
        **_json_answers(form, submission),
        "meta/instanceID": instance_id(submission),
        **dict(_server_cells(submission, number)),
        "_validation_status": {},
        "_notes": [],
        "_tags": [],
        "_attachments": [],
        "_geolocation": [None, None],
        "_submitted_by": None,
    }


def _json_answers(table: Node, row: Element) -> dict:
    answers = {}
    for node in table.members():
        if node.type == "repeat":
            answer = [_json_answers(node, child) for child in _filled_rows(node, row)]
        else:
            answer = node.text(row)
        if answer:
            answers[node.path()] = answer
    return answers
