"""ODK Central's downloads, after lib/data/briefcase.js in its source, and files that it wrote."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from urllib.parse import quote
from xml.etree.ElementTree import Element

from tests.engine.files import Download, instance_id, position_parts, to_csv, to_table, to_zip
from tests.engine.xlsform import Node

FORM_ID = "household_survey"
SUBMITTED = "2026-03-01T10:00:00.000Z"
POSITION_PARTS = ("Latitude", "Longitude", "Altitude", "Accuracy")
#: The columns after KEY.
BOOKKEEPING = {
    "SubmitterID": 5,
    "SubmitterName": "Team",
    "AttachmentsPresent": 0,
    "AttachmentsExpected": 0,
    "Status": "",
    "ReviewState": "",
    "DeviceID": "collect:abc",
    "Edits": 0,
    "FormVersion": "",
}


def downloads(form: Node, submissions: list[Element], random: Random) -> Iterator[Download]:
    """One download of each kind, with random settings."""
    export = CsvExport(form, submissions, random.random() < 0.6, random.random() < 0.4)
    yield Download("Central zip", export.settings, "central.zip", to_zip(export.tables()))

    # The plain CSV leaves repeats out.
    if not form.repeats():
        export = CsvExport(form, submissions, not export.group_paths, not export.split_choices)
        yield Download("Central CSV", export.settings, "central.csv", to_csv(export.main_table()))

    entities = [_odata_submission(form, submission) for submission in submissions]
    content = json.dumps({"value": entities}, ensure_ascii=False).encode()
    yield Download("Central OData", "$expand=*", "odata.json", content)


@dataclass(frozen=True)
class KeyedRow:
    element: Element
    key: str
    parent_key: str = ""


def keyed_rows(table: Node, submissions: list[Element], separator: str = "/") -> list[KeyedRow]:
    """The rows of the form or of a repeat, with keys such as uuid:1/farm/plot[2]."""
    if table.type == "form":
        return [KeyedRow(submission, instance_id(submission)) for submission in submissions]
    path = table.path(separator, inside=table.table())
    rows = []
    for parent in keyed_rows(table.table(), submissions, separator):
        for number, element in enumerate(table.elements(parent.element), 1):
            rows.append(KeyedRow(element, f"{parent.key}/{path}[{number}]", parent.key))
    return rows


@dataclass(frozen=True)
class CsvExport:
    form: Node
    submissions: list[Element]
    group_paths: bool
    split_choices: bool

    @property
    def settings(self) -> str:
        return f"groupPaths={self.group_paths}, splitSelectMultiples={self.split_choices}"

    def tables(self) -> dict[str, list[list]]:
        tables = {f"{FORM_ID}.csv": self.main_table()}
        for repeat in self.form.repeats():
            tables[f"{FORM_ID}-{repeat.name}.csv"] = self._repeat_table(repeat)
        return tables

    def main_table(self) -> list[list]:
        rows = []
        for submission in self.submissions:
            key = instance_id(submission)
            rows.append(
                [
                    ("SubmissionDate", SUBMITTED),
                    *self._cells(self.form, submission),
                    ("meta-instanceID" if self.group_paths else "instanceID", key),
                    ("KEY", key),
                    *BOOKKEEPING.items(),
                ]
            )
        return to_table(rows, rows[0])

    def _repeat_table(self, repeat: Node) -> list[list]:
        def cells(row: KeyedRow) -> list[tuple]:
            keys = [("PARENT_KEY", row.parent_key), ("KEY", row.key)]
            return [*self._cells(repeat, row.element), *keys]

        rows = [cells(row) for row in keyed_rows(repeat, self.submissions)]
        return to_table(rows, cells(KeyedRow(Element("blank"), "")))

    def _cells(self, table: Node, row: Element) -> Iterator[tuple]:
        for node in table.members():
            if node.type == "repeat":
                continue
            heading = node.path("-", inside=table) if self.group_paths else node.name
            text = node.text(row)
            if node.type == "geopoint":
                headings = [f"{heading}-{part}" for part in POSITION_PARTS]
                yield from zip(headings, position_parts(text), strict=True)
                continue
            yield heading, text
            if node.type == "select_multiple" and self.split_choices:
                for name in self._ever_chosen(node):
                    yield f"{heading}/{name}", int(name in text.split())

    def _ever_chosen(self, question: Node) -> list[str]:
        """Central does not read the list of choices. It makes a column for each that it has met."""
        rows = keyed_rows(question.table(), self.submissions)
        return sorted({name for row in rows for name in question.text(row.element).split()})


def _odata_submission(form: Node, submission: Element) -> dict:
    key = instance_id(submission)
    system = {
        "submissionDate": SUBMITTED,
        "updatedAt": None,
        "submitterId": "5",
        "submitterName": "Team",
        "attachmentsPresent": 0,
        "attachmentsExpected": 0,
        "status": None,
        "reviewState": None,
        "deviceId": "collect:abc",
        "edits": 0,
        "formVersion": "",
    }
    answers = _odata_group(form, submission, f"Submissions('{quote(key)}')")
    return answers | {"meta": {"instanceID": key}, "__id": key, "__system": system}


def _odata_group(group: Node, row: Element, link: str) -> dict:
    """`row` is that of the table which the group's questions are in."""
    entity = {}
    for node in group.children:
        name = re.sub(r"[.-]", "_", node.name)
        if node.type == "group":
            entity[name] = _odata_group(node, row, f"{link}/{name}")
        elif node.type != "repeat":
            entity[name] = _odata_value(node.type, node.text(row))
        elif node.elements(row):
            entity[f"{name}@odata.navigationLink"] = f"{link}/{name}"
            entity[name] = []
            for number, element in enumerate(node.elements(row)):
                row_id = hashlib.sha1(f"{link}/{name}/{number}".encode()).hexdigest()
                answers = _odata_group(node, element, f"{link}/{name}('{row_id}')")
                entity[name].append(answers | {"__id": row_id})
    return entity


def _odata_value(kind: str, text: str) -> object:
    if not text:
        return None
    if kind in ("integer", "decimal"):
        number = float(text)
        return int(number) if number.is_integer() else number
    if kind == "geopoint":
        latitude, longitude, altitude, accuracy = map(float, text.split())
        coordinates = [longitude, latitude, altitude]
        return {"type": "Point", "coordinates": coordinates, "properties": {"accuracy": accuracy}}
    return text
