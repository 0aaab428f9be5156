"""Reading the yields for an efficiency analysis from a user's own tables."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.estimation.planning.nested import Stratum
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.planning.yields import Village, Yields, nested_yields
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import variants, variants_in_words
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import key
from spatialsample.tables.notation import AmbiguousNumberError
from spatialsample.tables.table import Table, read_table, table_of

#: A table, or the path of one.
TableSource = pd.DataFrame | str | os.PathLike[str]


def yields_from_table(
    source: TableSource,
    yield_column: str,
    stratum_column: str,
    village_column: str,
    sizes_source: TableSource | None,
    size_column: str,
    area_column: str | None,
) -> Yields:
    """The yields in a table with one row for each sampled field.

    `size_column` has each stratum's number of villages, and `area_column` its crop area. They are
    in the table `sizes_source`, or with none in that of the yields.
    """
    fields = _read(source, stratum_column, "the yields")
    if not fields.row_numbers:
        raise InputError(f"There are no rows in {fields.source}. Give one for each sampled field.")

    sizes = fields
    if sizes_source is not None:
        sizes = _read(sizes_source, stratum_column, "the sizes")
        # Only here is it safe to guess: among the yields, "area" could be that of a field.
        area_column = area_column or match_column("area", sizes.columns)
    village_counts = _number_by_stratum(sizes, stratum_column, size_column)
    areas = village_counts
    if area_column:
        areas = _number_by_stratum(sizes, stratum_column, area_column)

    stratum_names = _labels(fields, stratum_column)
    village_names = _labels(fields, village_column)
    unknown = set(stratum_names) - set(village_counts)
    if unknown:
        raise InputError(
            f"{sizes.source} does not have stratum {some(sorted(unknown))}. Add its size."
        )
    strata = _strata(village_counts, areas)
    village_of_field = [
        Village(stratum, name) for stratum, name in zip(stratum_names, village_names, strict=True)
    ]
    return nested_yields(yield_column, _numbers(fields, yield_column), village_of_field, strata)


def _read(source: TableSource, known_heading: str, name: str) -> Table:
    """`known_heading` helps to find a file's headings. Messages call a DataFrame by `name`."""
    if isinstance(source, pd.DataFrame):
        return table_of(source, name)
    return read_table(Path(source), [known_heading])


def _strata(village_counts: dict[str, float], areas: dict[str, float]) -> list[Stratum]:
    impossible = [
        name for name, villages in village_counts.items() if villages % 1 != 0 or areas[name] <= 0
    ]
    if impossible:
        raise InputError(
            f"Stratum {some(impossible)} needs a whole number of villages and an area above 0."
        )
    return [Stratum(name, int(villages), areas[name]) for name, villages in village_counts.items()]


def _cells(table: Table, column: str) -> list[Cell]:
    return table.columns[find_column(column, table.columns, table.source)]


def _labels(table: Table, column: str) -> list[str]:
    """A column as text, with no blanks. Labels that look the same get one spelling."""
    cells = _cells(table, column)
    _refuse_faulty_rows(table, column, [cell is None for cell in cells], "blank")
    labels = [key(cell) for cell in cells]
    respellings = variants(pd.Series(labels))
    if respellings:
        note(variants_in_words(column, respellings))
    return [respellings.get(label, label) for label in labels]


def _numbers(table: Table, column: str) -> FloatArray:
    """A column as numbers, with no blanks."""
    cells = _cells(table, column)
    try:
        numbers = np.array([table.notation.number(cell) for cell in cells], dtype=float)
    except AmbiguousNumberError as error:
        raise InputError(f"In {table.source}, {column} {error}") from error
    is_faulty = ~np.isfinite(numbers)
    _refuse_faulty_rows(table, column, is_faulty.tolist(), "blank or not a number")
    return numbers


def _number_by_stratum(table: Table, stratum_column: str, column: str) -> dict[str, float]:
    """Each stratum's number in a column, which must be the same in all of the stratum's rows."""
    stratum_names = _labels(table, stratum_column)
    numbers = _numbers(table, column).tolist()
    first_number: dict[str, float] = {}
    differs = []
    for stratum, number in zip(stratum_names, numbers, strict=True):
        first_number.setdefault(stratum, number)
        differs.append(number != first_number[stratum])
    _refuse_faulty_rows(table, column, differs, "not as in its stratum's first row")
    return first_number


def _refuse_faulty_rows(table: Table, column: str, is_faulty: list[bool], fault: str) -> None:
    """If any row is faulty, raise an error that lists them. `fault` completes "... is"."""
    if not any(is_faulty):
        return
    rows = [row for row, faulty in zip(table.row_numbers, is_faulty, strict=True) if faulty]
    first_cell = _cells(table, column)[is_faulty.index(True)]
    example = "" if first_cell is None else f", where the first has {first_cell!r}"
    raise InputError(
        f"{column} is {fault} in row {some(rows)} of {table.source}{example}. Mend or remove it."
    )
