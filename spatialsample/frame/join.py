"""Joining a table, such as a census, to the units of a layer."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from spatialsample.errors import InputError
from spatialsample.frame.column_types import as_numbers_or_text
from spatialsample.frame.join_keys import LayerKeys, comparable
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold, key
from spatialsample.tables.table import Table, cells_of, read_table, table_of

TableSource: TypeAlias = pd.DataFrame | str | os.PathLike[str]
#: A unit's or a row's key, with a part for each column. None if a part is blank, or fits nothing.
_Key: TypeAlias = tuple[str, ...] | None

#: Near spellings are sought for this many units, and must be this alike, from 0 to 1.
_MOST_SUGGESTIONS = 10
_NEAR_SPELLING = 0.8


class _KeyColumn(NamedTuple):
    in_layer: str
    in_table: str


def columns_from_table(
    units: pd.DataFrame, source: str, table: TableSource, on: str | Sequence[str]
) -> dict[str, Any]:
    """The table's other columns, each with a value for every one of the `units`, or a blank."""
    key_columns = _key_columns(on, units, source)
    rows = _read(table, [column.in_table for column in key_columns])
    key_columns = [
        _KeyColumn(in_layer, find_column(in_table, rows.columns, rows.source))
        for in_layer, in_table in key_columns
    ]
    join = _Join(units, source, rows, key_columns)
    join.refuse_repeated_keys()
    join.report_unmatched()

    key_headings = [column.in_table for column in key_columns]
    headings = [heading for heading in rows.columns if heading not in key_headings]
    if not headings:
        raise InputError(f"{rows.source} has no column but its key, and so has nothing to add.")
    stem = "table" if isinstance(table, pd.DataFrame) else Path(table).stem
    names = _free_names(headings, [str(name) for name in units.columns], stem, source)
    return {names[heading]: _taken(rows, heading, join.row_of_unit) for heading in headings}


def _key_columns(on: str | Sequence[str], units: pd.DataFrame, source: str) -> list[_KeyColumn]:
    """Each part of `on` is a name that both have, or the layer's=the table's."""
    columns = [str(name) for name in units.columns]
    parts = []
    for text in [on] if isinstance(on, str) else on:
        is_one = match_column(text, columns) or text.count("=") == 1
        parts += [text] if is_one else text.split(",")

    key_columns = []
    for part in parts:
        in_layer, _, in_table = part.partition("=")
        if match_column(part, columns):
            in_layer, in_table = part, ""
        in_layer = find_column(in_layer.strip(), columns, source)
        key_columns.append(_KeyColumn(in_layer, in_table.strip() or in_layer))
    return key_columns


def _read(table: TableSource, expected_headings: list[str]) -> Table:
    if isinstance(table, pd.DataFrame):
        return table_of(table, "the table")
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"Give {option('table')} a DataFrame, or the path of a CSV or a workbook.")
    require_file(Path(table))
    return read_table(Path(table), expected_headings)


class _Join:
    """Which row of a table goes with each unit."""

    def __init__(
        self, units: pd.DataFrame, source: str, table: Table, key_columns: list[_KeyColumn]
    ) -> None:
        self._source = source
        self._table = table
        self._unit_cells = [cells_of(units[column.in_layer]) for column in key_columns]
        self._row_cells = [table.columns[column.in_table] for column in key_columns]

        unit_parts = [[comparable(cell) for cell in cells] for cells in self._unit_cells]
        row_parts = [
            self._as_layers_keys(LayerKeys(parts), column.in_table)
            for parts, column in zip(unit_parts, key_columns, strict=True)
        ]
        self._unit_keys = [_whole_key(parts) for parts in zip(*unit_parts, strict=True)]
        self._row_keys = [_whole_key(parts) for parts in zip(*row_parts, strict=True)]
        self._units_per_key = Counter(filter(None, self._unit_keys))

        row_by_key = {one: row for row, one in enumerate(self._row_keys) if one is not None}
        #: The position of each unit's row, or −1 if it has none.
        self.row_of_unit = [row_by_key.get(one, -1) if one else -1 for one in self._unit_keys]

    def _as_layers_keys(self, layer_keys: LayerKeys, heading: str) -> list[str | None]:
        cells = self._table.columns[heading]
        matches = layer_keys.matches(cells)
        unclear = [cell for cell, match in matches.items() if match.is_several]
        if unclear:
            raise InputError(
                f"{count(len(unclear), 'value')} of {heading} in {self._table.source} may each be "
                f"several units of {self._source}: {key(unclear[0])} may be "
                f"{some(matches[unclear[0]].fits, 3)}. A spreadsheet drops the zeros in front of a "
                "number, and rounds it after 15 digits. Get the table again with that column as "
                f"text, or give {option('on')} other columns."
            )
        return [None if cell is None else matches[cell].one for cell in cells]

    def refuse_repeated_keys(self) -> None:
        """A key that no unit has may be on any number of rows, as "Total" is."""
        rows_by_key: dict[_Key, list[int]] = {}
        for row, row_key in enumerate(self._row_keys):
            if row_key in self._units_per_key:
                rows_by_key.setdefault(row_key, []).append(row)
        repeated = []
        for rows in rows_by_key.values():
            if len(rows) > 1:
                numbers = some(self._table.row_numbers[row] for row in rows)
                repeated.append(f"{_written(self._row_cells, rows[0])} (rows {numbers})")
        if repeated:
            raise InputError(
                f"{self._table.source} has more than one row for {some(repeated)}. Keep one row "
                f"for each, or add a column such as the district to {option('on')}."
            )

    def report_unmatched(self) -> None:
        """Name what matched nothing on each side, and the keys that several units share."""
        table = self._table.source
        lone_units = [unit for unit, row in enumerate(self.row_of_unit) if row < 0]
        lone_rows = [
            row for row, one in enumerate(self._row_keys) if one not in self._units_per_key
        ]
        unit_texts = [_written(self._unit_cells, unit) for unit in lone_units]
        row_texts = [_written(self._row_cells, row) for row in lone_rows]
        suggestions = _near_spellings(unit_texts, row_texts)
        if len(lone_units) == len(self.row_of_unit):
            raise InputError(
                f"No row of {table} matches a unit of {self._source}. Its keys are such as "
                f"{some(row_texts, 3)}, and the units' such as {some(unit_texts, 3)}. Check "
                f"{option('on')}.{suggestions}"
            )

        if lone_units:
            note(
                f"{table} has no row for {count(len(lone_units), 'unit')} of {self._source} "
                f"({some(unit_texts)}). Their new columns are blank.{suggestions}"
            )
        if lone_rows:
            note(f"{count(len(lone_rows), 'row')} of {table} matched no unit ({some(row_texts)}).")
        self._note_shared_rows()

    def _note_shared_rows(self) -> None:
        units_per_row = Counter(row for row in self.row_of_unit if row >= 0)
        shared = [
            _written(self._row_cells, row) for row, units in units_per_row.items() if units > 1
        ]
        if shared:
            note(
                f"Several units share each of {count(len(shared), 'row')} of {self._table.source} "
                f"({some(shared)}), and each got that row's whole values. If they are different "
                f"places, add a column such as the district to {option('on')}."
            )


def _whole_key(parts: tuple[str | None, ...]) -> _Key:
    known = tuple(part for part in parts if part is not None)
    return known if len(known) == len(parts) else None


def _written(columns: list[list[Cell]], position: int) -> str:
    """A key as its file has it."""
    cells = [column[position] for column in columns]
    return " / ".join("(blank)" if cell is None else key(cell) for cell in cells)


def _near_spellings(unit_texts: list[str], row_texts: list[str]) -> str:
    """A sentence that pairs names which nearly agree. Two codes that nearly do mean nothing."""
    names = {fold(text): text for text in row_texts if any(map(str.isalpha, text))}
    pairs = []
    for text in unit_texts[:_MOST_SUGGESTIONS]:
        if near := get_close_matches(fold(text), names, cutoff=_NEAR_SPELLING):
            pairs.append(f"{text} may be {' or '.join(names[name] for name in near)}")
    if not pairs:
        return ""
    return f" {'; '.join(pairs)}. If so, correct the table and join it again."


def _free_names(headings: list[str], taken: list[str], stem: str, source: str) -> dict[str, str]:
    """A heading that the layer has already gets the table's name after it."""
    used = {fold(name) for name in taken}
    others = {fold(heading) for heading in headings}
    names = {}
    for heading in headings:
        name = heading
        while fold(name) in used or (name != heading and fold(name) in others):
            name += f"_{stem}"
        used.add(fold(name))
        names[heading] = name
    if renamed := [f"{old} is {new}" for old, new in names.items() if new != old]:
        note(f"Some names were taken in {source}, so the table's {some(renamed)}.")
    return names


def _taken(table: Table, heading: str, rows: list[int]) -> Any:
    """A column's value in each of these rows, or a blank for −1. Only they decide its type."""
    used_rows = sorted(set(rows) - {-1})
    values = as_numbers_or_text(table.having(used_rows), heading)
    if values.dtype.kind == "i" and -1 in rows:
        # This type of integer can be blank.
        values = values.astype("Int64")
    positions = np.where(np.array(rows) < 0, -1, np.searchsorted(used_rows, rows))
    return (
        values.array.take(positions, allow_fill=True)
        if -1 in rows
        else values.to_numpy()[positions]
    )
