"""Recording the columns that an adopted layer came with."""

from spatialsample.frame.population import Population
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.returns.recording import record_batch
from spatialsample.returns.rows import read_rows
from spatialsample.returns.sources import ReturnedTables
from spatialsample.survey.ledger import ABSENT, STATUSES
from spatialsample.survey.survey import Survey
from spatialsample.survey.undo import as_one_step
from spatialsample.tables.cells import Cell
from spatialsample.tables.keys import fold
from spatialsample.tables.table import Table

#: Our own exports have these. They are worked out again, and are no answers.
_MARKS_OF_OUR_EXPORT = {"tag", "role", "probability"}


def with_columns_recorded(survey: Survey, layer: Population, names: list[str]) -> Survey:
    """The survey with these columns of its layer as returns, in one step."""
    columns = _under_free_names({name: layer.cells(name) for name in names}, survey, layer)
    columns = _without_values_of_absent(columns, layer.source)
    columns = {name: cells for name, cells in columns.items() if set(cells) != {None}}
    if not columns:
        return survey
    ids: list[Cell] = list(layer.ids)
    table = Table(
        layer.source, list(range(1, len(ids) + 1)), {"id": ids, **columns}, has_points=True
    )
    if not survey.measure and "status" not in columns:
        # Nothing more is to come, so a row of blanks is non-response, and no visit that is pending.
        table.columns["status"] = ["observed"] * len(ids)
    batch = read_rows(ReturnedTables(table), survey)
    for row in batch.rows:
        row.has_missing_code |= row.values.get("status") == "observed"
    recorded = record_batch(survey, batch, replace=False)
    return as_one_step(survey, recorded, "record", f"Recorded {layer.source}")


def _without_values_of_absent(columns: dict[str, list[Cell]], source: str) -> dict[str, list[Cell]]:
    """What a layer has for a unit that was not observed describes it, and is no answer."""
    is_absent = [fold(status) in ABSENT for status in columns.get("status", ())]
    if not any(is_absent):
        return columns
    note(
        f"{source} has {count(sum(is_absent), 'row')} whose status says that it was not observed. "
        "Only that status was recorded there."
    )
    blanked = {
        name: [None if absent else cell for cell, absent in zip(cells, is_absent, strict=True)]
        for name, cells in columns.items()
    }
    return {**blanked, "status": columns["status"]}


def _under_free_names(
    columns: dict[str, list[Cell]], survey: Survey, layer: Population
) -> dict[str, list[Cell]]:
    """A column whose name every sample has is kept under another."""
    is_our_export = set(layer.columns) >= _MARKS_OF_OUR_EXPORT
    free = {}
    renamed = []
    for name, cells in columns.items():
        is_status = fold(name) == "status" and {fold(cell) for cell in cells if cell} <= {*STATUSES}
        if is_status or fold(name) not in survey.reserved_columns:
            free["status" if is_status else name] = cells
        elif not is_our_export:
            new_name = f"{name}_recorded"
            free[new_name] = cells
            renamed.append(f"{name} is {new_name}")
    if renamed:
        note(f"Every sample has columns of its own with some of these names, so {some(renamed)}.")
    return free
