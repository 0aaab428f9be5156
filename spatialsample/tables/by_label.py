"""A number for each of some labels, such as each stratum's size, as a user gives that."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from spatialsample.errors import InputError
from spatialsample.messages.files import require_file
from spatialsample.messages.phrases import some
from spatialsample.tables.cells import Cell
from spatialsample.tables.changed_codes import could_be_code
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import as_it_looks, fold, key
from spatialsample.tables.matching import Lookup, Match
from spatialsample.tables.notation import AmbiguousNumberError, is_number
from spatialsample.tables.table import Table, read_table, table_of


def given_table(
    table: pd.DataFrame | str | os.PathLike[str], expected_headings: Collection[str]
) -> Table:
    """A table in memory or in a file."""
    if isinstance(table, pd.DataFrame):
        return table_of(table, "the table")
    require_file(Path(table))
    return read_table(Path(table), expected_headings)


def numbers_in_table(
    table: Table, label_headings: Collection[str], number_headings: Collection[str]
) -> dict[str, float]:
    """From a table with a row for each label. The usual headings settle which column is which."""
    labels = Match.among(table.columns, lambda heading: fold(heading) in map(fold, label_headings))
    labels = labels or Match.among(table.columns, lambda heading: not _has_numbers(table, heading))
    if not labels and len(table.columns) == 2:
        # Codes and their sizes are written in that order.
        labels = Match(tuple(table.columns)[:1])
    others = [heading for heading in table.columns if heading not in labels.fits]
    numbers = Match.among(others, lambda heading: _has_numbers(table, heading))
    numbers = numbers.settled_by(lambda heading: fold(heading) in number_headings)
    if labels.one is None or numbers.one is None:
        raise InputError(
            f"It is not clear which of {some(table.columns, 12)} in {table.source} is which. Keep "
            f"two columns, headed {next(iter(label_headings))} and {next(iter(number_headings))}."
        )

    by_label: dict[str, float] = {}
    for index, label in enumerate(table.columns[labels.one]):
        if label is None or key(label) in by_label:
            raise InputError(
                f"Row {table.row_numbers[index]} of {table.source} has no {labels.one} of its own. "
                "Give each just one row."
            )
        by_label[key(label)] = number_at(table, numbers.one, index)
    return by_label


def _has_numbers(table: Table, heading: str) -> bool:
    cells = [cell for cell in table.columns[heading] if cell is not None]
    return sum(map(is_number, cells)) > len(cells) / 2


def number_at(table: Table, heading: str, index: int) -> float:
    """The number in one cell. A blank or a word is refused."""
    place = f"In row {table.row_numbers[index]} of {table.source},"
    cell: Cell = table.columns[heading][index]
    try:
        number = table.notation.number(cell)
    except AmbiguousNumberError as error:
        raise InputError(f"{place} {heading} {error}") from error
    if number is None or not math.isfinite(number):
        raise InputError(f"{place} {heading} is {cell or 'blank'}. Give a number.")
    return float(number)


def numbers_in_mapping(mapping: Mapping[Any, Any] | pd.Series[Any], what: str) -> dict[str, float]:
    """From a dict or a Series. `what` is what messages call it."""
    by_label = {}
    for label, value in mapping.items():
        try:
            by_label[key(label)] = float(value)
        except (TypeError, ValueError):
            by_label[key(label)] = math.nan
        if not math.isfinite(by_label[key(label)]):
            raise InputError(f"{what} has {value!r} for {label}. Give a number.")
    return by_label


def under_labels(
    numbers: Mapping[str, float],
    labels: Collection[Code],
    what: str,
    titles: Mapping[Code, str] | None = None,
) -> dict[Code, float]:
    """The numbers under the labels that their texts stand for. One that fits none keeps its text.

    A label may also be given by its title, such as a class's name.
    """
    by_code = Lookup(((str(label), label) for label in labels), as_it_looks)
    by_title = Lookup(((title, label) for label, title in (titles or {}).items()), as_it_looks)
    by_label: dict[Code, float] = {}
    for text, number in numbers.items():
        match = by_code.match(text) or by_title.match(text)
        match = match or Match(tuple(one for one in labels if could_be_code(text, str(one))))
        label = text if match.one is None else match.one
        if match.is_several or label in by_label:
            raise InputError(
                f"In {what}, {text} is not just one group. List each once, by its code."
            )
        by_label[label] = number
    return by_label
