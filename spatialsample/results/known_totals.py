"""Reading the totals that a user knows from elsewhere, such as a census, for calibration."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from spatialsample.errors import InputError
from spatialsample.messages.options import option
from spatialsample.survey.parameters import refusal
from spatialsample.tables.by_label import (
    given_table,
    number_at,
    numbers_in_mapping,
    numbers_in_table,
)
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import key
from spatialsample.tables.matching import Match
from spatialsample.tables.table import Table

#: By a column's name: the total of a number, or the count of each class.
KnownTotals = dict[str, float | dict[str, float]]

#: Under this name, the number of all units may be given too.
UNITS = "units"
_VARIABLE_HEADINGS = ("variable", "column")
_CLASS_HEADINGS = ("class", "value", "level", "category")
_TOTAL_HEADINGS = ("total", "count", "n", "population")


def known_totals(totals: Any, using: Sequence[str]) -> KnownTotals:
    """For just one column of `using`, its total or its counts may stand alone."""
    if isinstance(totals, pd.DataFrame | str | os.PathLike):
        expected = [*_VARIABLE_HEADINGS, *_TOTAL_HEADINGS, *using]
        return _in_table(given_table(totals, expected), using)
    if isinstance(totals, Real) and len(using) == 1:
        totals = {using[0]: totals}
    if not isinstance(totals, Mapping | pd.Series):
        raise refusal("totals", totals, "a dict by column, or a table")

    names = [str(name) for name, _ in totals.items()]
    if len(using) == 1 and not match_column(using[0], names) and len(names) > 1:
        totals = {using[0]: totals}
    known: KnownTotals = {}
    for name, total in totals.items():
        if isinstance(total, Mapping | pd.Series):
            known[str(name)] = numbers_in_mapping(total, option("totals"))
        else:
            known |= numbers_in_mapping({name: total}, option("totals"))
    return known


def _in_table(table: Table, using: Sequence[str]) -> KnownTotals:
    """It has a row for each total; or a column for each; or a row for each class of one column."""
    if not table.row_numbers:
        raise InputError(f"{table.source} has headings but no totals. Give each total a row.")
    variable_heading = _heading_among(table, _VARIABLE_HEADINGS)
    total_heading = _heading_among(table, _TOTAL_HEADINGS)
    if variable_heading and total_heading:
        return _in_long_table(table, variable_heading, total_heading)
    if len(table.row_numbers) == 1:
        return {heading: number_at(table, heading, 0) for heading in table.columns}
    if len(using) == 1:
        return {using[0]: numbers_in_table(table, [using[0], *_CLASS_HEADINGS], _TOTAL_HEADINGS)}
    raise InputError(
        f"Give {table.source} the headings variable, class and total, and a row for each total. "
        "Leave the class blank for the total of a number."
    )


def _heading_among(table: Table, names: Sequence[str]) -> str | None:
    return Match.among(table.columns, lambda heading: bool(match_column(heading, names))).one


def _in_long_table(table: Table, variable_heading: str, total_heading: str) -> KnownTotals:
    class_heading = _heading_among(table, _CLASS_HEADINGS)
    known: KnownTotals = {}
    for index, number in enumerate(table.row_numbers):
        variable = table.columns[variable_heading][index]
        label = table.columns[class_heading][index] if class_heading else None
        total = number_at(table, total_heading, index)
        counts = known.get(key(variable), {})
        is_new = isinstance(counts, dict) and (
            not counts if label is None else key(label) not in counts
        )
        if variable is None or not is_new or not isinstance(counts, dict):
            raise InputError(
                f"Row {number} of {table.source} names no variable, or repeats an earlier row. "
                "Give each number one row, and each class one."
            )
        known[key(variable)] = total if label is None else {**counts, key(label): total}
    return known
