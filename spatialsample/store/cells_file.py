"""Answers as Parquet: a long table, with a line for each value, that any Parquet reader opens.

A value is in the column of its type: `integer`, `number` or `text`. A line with all three empty
erases an earlier value. The column `row` numbers the sets of values that belong together, such as
those recorded for one unit at one time, and it never decreases.
"""

from collections.abc import Mapping
from io import BytesIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spatialsample._arrays import IntArray
from spatialsample.survey.cells import Cells, ObjectArray
from spatialsample.survey.entries import Entries, Origin

_VALUE_COLUMNS = {
    "integer": (int, pa.int64()),
    "number": (float, pa.float64()),
    "text": (str, pa.string()),
}
_LABEL_COLUMNS = ["variable", "text", *Origin._fields]


def cells_to_parquet(cells: Cells) -> bytes:
    return _to_parquet(_columns_of(cells))


def cells_from_parquet(data: bytes, row_count: int) -> Cells:
    """`row_count` is needed since a row with no values leaves no line in the file."""
    return _cells_in(_read(data), row_count)


def entries_to_parquet(entries: Entries) -> bytes:
    """Write the ledger's entries, each with its unit, source, time and submission beside it."""
    columns = _columns_of(entries.cells)
    for field in Origin._fields:
        by_row = pa.array([getattr(origin, field) for origin in entries.origins], pa.string())
        columns[field] = by_row.dictionary_encode().take(entries.cells.row)
    return _to_parquet(columns)


def entries_from_parquet(data: bytes) -> Entries:
    table = _read(data)
    # The lines of one row all have its origin, so that is read from the first. No row is empty.
    rows = table["row"].to_numpy()
    first_of_row = np.flatnonzero(np.diff(rows, prepend=-1))
    fields = [_labels(table[field].chunk(0).take(first_of_row)) for field in Origin._fields]
    origins = list(map(Origin, *fields))
    return Entries(origins, _cells_in(table, len(origins)))


def _columns_of(cells: Cells) -> dict[str, pa.Array]:
    variable = pa.DictionaryArray.from_arrays(
        cells.variable.astype(np.int32), pa.array(cells.names, pa.string())
    )
    columns = {"row": pa.array(cells.row, pa.int32()), "variable": variable}
    for name, (python_type, arrow_type) in _VALUE_COLUMNS.items():
        has_type = np.array([isinstance(value, python_type) for value in cells.value], dtype=bool)
        columns[name] = pa.array(cells.value, arrow_type, mask=~has_type)
    return columns


def _to_parquet(columns: Mapping[str, pa.Array]) -> bytes:
    file = BytesIO()
    pq.write_table(pa.table(columns), file, compression="zstd", write_statistics=False)
    return file.getvalue()


def _read(data: bytes) -> pa.Table:
    """Read a file, with each column in one chunk.

    Texts stay dictionary-coded, so that each is made into a Python object only once.
    """
    names = pq.read_schema(pa.BufferReader(data)).names
    labels = [name for name in names if name in _LABEL_COLUMNS]
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=labels)
    return file.read().combine_chunks()


def _cells_in(table: pa.Table, row_count: int) -> Cells:
    values = np.full(len(table), None, dtype=object)
    for name in _VALUE_COLUMNS:
        column = table[name].chunk(0)
        is_filled = column.is_valid().to_numpy(zero_copy_only=False)
        filled = column.drop_null()
        values[is_filled] = _labels(filled) if name == "text" else filled.to_numpy()
    variable = table["variable"].chunk(0)
    names = tuple(variable.dictionary.to_pylist())
    return Cells(_integers(table["row"]), _integers(variable.indices), values, names, row_count)


def _labels(coded: pa.DictionaryArray) -> ObjectArray:
    # A null gets the index -1, which picks the None at the end.
    texts = np.array([*coded.dictionary.to_pylist(), None], dtype=object)
    return texts[_integers(coded.indices.fill_null(-1))]


def _integers(column: pa.Array) -> IntArray:
    return np.asarray(column.to_numpy(), dtype=np.int64)
