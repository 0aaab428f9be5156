"""The keys by which the page for labelling names its points.

An id or a tag may follow the order of the strata, and so tell the mapped class. A key tells
nothing, and fits only its own draw.
"""

from dataclasses import replace
from hashlib import sha256

from spatialsample.errors import ReturnsError
from spatialsample.output.conventions import LABEL_KEY
from spatialsample.survey.selection import Unit
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import key
from spatialsample.tables.table import Table

_DIGITS = 12


def label_key(survey: Survey, unit: Unit) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    name = f"{survey.draw} {unit.id}"
    # After an undo, or in another copy, the id of an added point may belong to one elsewhere.
    if unit.wave > 1 and unit.shape:
        name += f" {unit.shape}"
    digest = sha256(name.encode()).hexdigest()
    return f"p{digest[:_DIGITS]}"


def with_ids_for_keys(table: Table, survey: Survey) -> Table:
    """A table that the page saved, with the units' ids in place of their keys."""
    if LABEL_KEY not in table.columns:
        return table
    id_of_key = {label_key(survey, unit): unit_id for unit_id, unit in survey.known_units.items()}
    columns = dict(table.columns)
    ids: list[Cell] = []
    for number, cell in zip(table.row_numbers, columns.pop(LABEL_KEY), strict=True):
        if cell is not None and key(cell) not in id_of_key:
            raise ReturnsError(
                f"Nothing was recorded: row {number} of {table.source} has the {LABEL_KEY} {cell}, "
                "which this sample lacks. Record it into the survey folder that its page came from."
            )
        ids.append(None if cell is None else id_of_key[key(cell)])
    return replace(table, columns=columns | {"id": ids})
