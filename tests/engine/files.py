"""Tables as the bytes of files. A table is a list of rows, with its headings first."""

import csv
import io
import zipfile
from dataclasses import dataclass

import openpyxl


@dataclass(frozen=True)
class Download:
    #: Such as "Kobo xlsx, labels". Results are counted by it.
    kind: str
    #: The settings of the export, in words.
    settings: str
    file_name: str
    content: bytes


def to_csv(table: list[list], **dialect) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(table)
    return text.getvalue().encode()


def to_zip(tables: dict[str, list[list]]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, table in tables.items():
            archive.writestr(name, to_csv(table))
    return file.getvalue()


def to_xlsx(tables: dict[str, list[list]]) -> bytes:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for row_number, row in enumerate(table, 1):
            for column_number, value in enumerate(row, 1):
                if value not in ("", None):
                    sheet.cell(row_number, column_number, value)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def to_table(rows: list[list[tuple]], blank_row: list[tuple]) -> list[list]:
    """A table from rows of (heading, value). Headings may repeat, so a row cannot be a dict."""
    headings = [heading for heading, _ in blank_row]
    return [headings, *([value for _, value in row] for row in rows)]


def position_parts(geopoint: str) -> list[str]:
    """A geopoint's latitude, longitude, altitude and accuracy."""
    return geopoint.split() or [""] * 4


def instance_id(submission) -> str:
    return submission.findtext("meta/instanceID", "")
