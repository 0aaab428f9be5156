"""The CSV that ODK Central or KoboToolbox exports, as a plain table of returns."""

from dataclasses import replace

from spatialsample.errors import count, note
from spatialsample.output.odk import PICKED, STATUS, form_name
from spatialsample.tables.columns import fold
from spatialsample.tables.table import Table

_BOOKKEEPING = {
    *("submissiondate", "key", "submitterid", "submittername", "attachmentspresent", "status"),
    *("attachmentsexpected", "reviewstate", "deviceid", "edits", "formversion", "instanceid"),
    *("start", "end", "today", PICKED),
}
#: Central's word, and KoboToolbox's as a label and as a name.
_REJECTED = ("rejected", "not approved", "validation_status_not_approved")


def without_bookkeeping(table: Table, variables: list[str]) -> Table:
    """The table as it is, unless it comes from the form that `export` writes."""
    if STATUS not in table.columns:
        return table
    names = {form_name(name): name for name in variables} | {STATUS: "status"}
    unreviewed = [None] * len(table.row_numbers)
    reviews = table.columns.get("ReviewState", table.columns.get("_validation_status", unreviewed))
    kept = [at for at, review in enumerate(reviews) if fold(review) not in _REJECTED]
    if rejected := len(reviews) - len(kept):
        note(
            f"Left out {count(rejected, 'submission')} of {table.source} that a reviewer rejected."
        )
    columns = {
        names.get(name, name): [cells[at] for at in kept]
        for name, cells in table.columns.items()
        if name in names
        or not (fold(name) in _BOOKKEEPING or name.startswith(("_", "meta-", "meta/", "meta:")))
    }
    rows = [table.row_numbers[at] for at in kept]
    return replace(table, columns=columns, row_numbers=rows, has_points=True)
