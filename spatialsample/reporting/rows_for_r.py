"""The rows of each repeat as a table for analysis, with the weights of their units."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.results.records import Records, repeats_with_rows
from spatialsample.survey.personal_data import is_free_text
from spatialsample.survey.survey import Survey

#: The export's other files are called these.
_TAKEN_NAMES = ("data", "totals", "calibration")


def tables_of_rows(survey: Survey, of_units: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """By the name of its file. `of_units` has the weights and the design, for each unit."""
    tables: dict[str, pd.DataFrame] = {}
    for repeat in repeats_with_rows(survey):
        name = re.sub(r"[^\w-]", "_", repeat)
        while name.lower() in _TAKEN_NAMES or f"{name}.csv" in tables:
            name += "_rows"
        records = Records.of(survey, repeat)
        tables[f"{name}.csv"] = _table(records, of_units)
        _note_free_text(records, f"{name}.csv")
    return tables


def _table(records: Records, of_units: Mapping[str, Any]) -> pd.DataFrame:
    units = [records.survey.units[position] for position in records.unit]
    columns: dict[str, Any] = {
        "id": [unit.id for unit in units],
        "tag": [unit.tag for unit in units],
        f"{records.repeat}_row": _numbers_in_unit(records),
    }
    if records.outer is not None and records.outer.repeat:
        outer_numbers = _numbers_in_unit(records.outer)
        columns[f"{records.outer.repeat}_row"] = outer_numbers[records.outer_positions]

    for variable in records.variables:
        name = variable
        while name in columns or name in of_units:
            name += "_recorded"
        columns[name] = pd.Series(records.cells(variable), dtype=object)
    for name, values in of_units.items():
        columns[name] = np.asarray(values)[records.unit]
    return pd.DataFrame(columns)


def _numbers_in_unit(records: Records) -> np.ndarray:
    """Which of its unit's rows each is, from 1."""
    first_of_unit = np.searchsorted(records.unit, records.unit)
    return np.arange(len(records)) - first_of_unit + 1


def _note_free_text(records: Records, file: str) -> None:
    survey = records.survey
    names = [name for name in records.variables if is_free_text(survey, name, records.cells(name))]
    if names:
        note(
            f"{file} holds free text ({some(names)}), which may identify respondents. Keep it "
            "among the survey's staff."
        )
