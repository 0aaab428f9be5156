"""How the ledger holds the rows of a repeat, such as the people of a household.

It has one value for each unit and variable. So a unit's rows are kept as a count, and as a list in
JSON for each column. An edit, a rejection, a merge or an undo then treats them as any other answer.

    person[*]             3             the number of rows
    person[*].age         [41,null,2]   a column
    illness[*].person[*]  [1,3,3]       for a repeat inside another, the row that each belongs to
"""

import json
from collections.abc import Iterable, Sequence

from spatialsample.tables.cells import Cell

_EVERY_ROW = "[*]"
_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def count_variable(repeat: str) -> str:
    return repeat + _EVERY_ROW


def column_variable(repeat: str, column: str) -> str:
    return f"{count_variable(repeat)}.{column}"


def parent_variable(repeat: str, parent: str) -> str:
    return column_variable(repeat, count_variable(parent))


def holds_rows(variable: str) -> bool:
    return _EVERY_ROW in variable


def repeat_of(variable: str) -> str:
    """The repeat whose rows a variable holds."""
    return variable.partition(_EVERY_ROW)[0]


def columns_of(repeat: str, variables: Iterable[str]) -> list[str]:
    """The columns of a repeat that are among these variables.

    >>> columns_of("pet", ["pet[*]", "pet[*].age", "pet[*].owner[*]", "owner[*].age"])
    ['age']
    """
    prefix = column_variable(repeat, "")
    names = [variable.removeprefix(prefix) for variable in variables if variable.startswith(prefix)]
    return [name for name in names if not holds_rows(name)]


def parent_of(repeat: str, variables: Iterable[str]) -> str | None:
    """The repeat that this one is inside, if these variables have a link to any."""
    prefix = column_variable(repeat, "")
    for variable in variables:
        if variable.startswith(prefix) and variable.endswith(_EVERY_ROW):
            return repeat_of(variable.removeprefix(prefix))
    return None


def packed(cells: Sequence[Cell]) -> str:
    """One unit's cells of a column, as one value."""
    return _to_json(cells)


def unpacked(values: Sequence[Cell], counts: Sequence[int]) -> list[Cell]:
    """The cells of all the rows, from each unit's packed value and its number of rows.

    A list of another length is left from an earlier version of the rows, and tells nothing.

    >>> unpacked(["[41,null]", None, "[7,8]"], [2, 1, 1])
    [41, None, None, None]
    """
    lists = json.loads("[" + ",".join(str(value or "[]") for value in values) + "]")
    cells: list[Cell] = []
    for of_unit, count in zip(lists, counts, strict=True):
        cells += of_unit if len(of_unit) == count else [None] * count
    return cells
