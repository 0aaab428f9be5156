"""Everything that was ever recorded in a survey, as a table."""

import pandas as pd

from spatialsample.survey.ledger import UNKNOWN_KEY
from spatialsample.survey.steps import Step, undone_ids
from spatialsample.survey.survey import Survey

_COLUMNS = ["id", "variable", "value", "source", "time", "submission"]


def history_table(survey: Survey) -> pd.DataFrame:
    """A row for each entry, also of the steps that were undone; and a row for each undo."""
    undone = undone_ids(survey.steps)
    tables = []
    for step in survey.steps:
        table = _row_of_undo(step) if step.kind == "undo" else _rows_of_entries(step)
        tables.append(table.assign(undone=step.id in undone))
    history = pd.concat(tables, ignore_index=True)
    history.loc[history["submission"] == UNKNOWN_KEY, "submission"] = None
    return history.infer_objects()


def _rows_of_entries(step: Step) -> pd.DataFrame:
    entries = step.outcome.entries
    columns = {
        "id": entries.origin_column("unit"),
        "variable": entries.cells.variable_names(),
        "value": entries.cells.value,
        "source": entries.origin_column("source"),
        "time": entries.origin_column("time"),
        "submission": entries.origin_column("submission"),
    }
    return pd.DataFrame(columns, dtype=object)


def _row_of_undo(undo: Step) -> pd.DataFrame:
    row = {"variable": "undo", "value": undo.description, "source": "undo", "time": undo.time}
    return pd.DataFrame([row], columns=_COLUMNS, dtype=object)
