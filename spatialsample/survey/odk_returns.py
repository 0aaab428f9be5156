"""The CSV that ODK Central or KoboToolbox exports, as a plain table of returns."""

from dataclasses import replace

from spatialsample.errors import count, note
from spatialsample.frame.columns import fold
from spatialsample.frame.tables import Table
from spatialsample.output.odk import PICKED, STATUS, form_name

_BOOKKEEPING = {
    *("submissiondate", "key", "submitterid", "submittername", "attachmentspresent", "status"),
    *("attachmentsexpected", "reviewstate", "deviceid", "edits", "formversion", "instanceid"),
    *("start", "end", "today", PICKED),
}


def without_bookkeeping(table: Table, variables: list[str]) -> Table:
    """The table as it is, unless it comes from the form that `export` writes."""
    if STATUS not in table.columns:
        return table
    names = {form_name(name): name for name in variables} | {STATUS: "status"}
    reviews = table.columns.get("ReviewState", [None] * len(table.row_numbers))
    kept = [at for at, review in enumerate(reviews) if review != "rejected"]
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
    return replace(table, columns=columns, row_numbers=[table.row_numbers[at] for at in kept])
