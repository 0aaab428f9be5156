"""Columns of codes, such as ids and stratum labels.

One file format gives a code as 18, another as 18.0 and a third as "18". These functions make
codes compare, sort and group alike, whichever format carried them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spatialsample._arrays import BoolArray, IntArray, stable_order
from spatialsample.messages.phrases import some
from spatialsample.tables.keys import as_it_looks, key

Code = int | str

#: From this many ids on, it is slow to make a Python list of them all.
_MANY_IDS = 20_000
_INT64_LIMIT = 2**63


def blank(values: pd.Series[Any]) -> BoolArray:
    """Which values are missing, or nothing but spaces."""
    is_blank = values.isna()
    if not pd.api.types.is_numeric_dtype(values):
        is_blank |= values.astype(str).str.strip() == ""
    return is_blank.to_numpy(dtype=bool)


def as_codes(values: pd.Series[Any]) -> pd.Index[Any]:
    """Make integers of a column of whole numbers, and trimmed text of any other column.

    The column must have no blanks.
    """
    if _fits_integers(values):
        return pd.Index(values.to_numpy(dtype=np.int64))
    if pd.api.types.is_float_dtype(values):
        # `key` writes 18.0 as "18".
        text = values.map(key)
    else:
        text = values.astype(str).str.strip()
    return pd.Index(text).rename(None)


def _fits_integers(values: pd.Series[Any]) -> bool:
    is_numeric = values.dtype.kind in "iuf"
    if not is_numeric:
        return False
    return bool((values % 1 == 0).all() and (values.abs() < _INT64_LIMIT).all())


def ids_of(index: pd.Index[Any]) -> Sequence[Code]:
    """The ids as Python ints or strings. Those of a large frame are converted only when used."""
    if len(index) < _MANY_IDS:
        return list(index.tolist())
    return _LazyIds(index)


class _LazyIds(Sequence[Any]):
    """A pandas index that gives Python values, as a list would."""

    def __init__(self, index: pd.Index[Any]) -> None:
        self._index = index

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, position: Any) -> Any:
        selected = self._index[position]
        if isinstance(selected, str):
            return selected
        # A numpy integer becomes an int, and a slice of the index becomes a list.
        return selected.tolist()

    def __iter__(self) -> Iterator[Any]:
        return iter(self._index.tolist())


def as_lines(codes: pd.Index[Any]) -> bytes:
    r"""Write the codes in UTF-8, one to a line.

    Arrow joins them, because Python's `join` would stop every other thread meanwhile.

    >>> as_lines(pd.Index([-1, 20])), as_lines(pd.Index(["007"]).append(pd.Index(["\xe9"])))
    (b'-1\n20', b'007\n\xc3\xa9')
    """
    column = pa.table({"code": codes})["code"]
    texts = column.cast(pa.large_string()).combine_chunks()
    # Arrow joins the items of each list in an array, so we make one list of them all.
    one_list = pa.LargeListArray.from_arrays([0, len(texts)], texts)
    (joined,) = pc.binary_join(one_list, pa.scalar("\n", texts.type))
    return bytes(joined.as_buffer())


def code_order(codes: pd.Index[Any]) -> IntArray:
    """The positions that sort the codes. Digits sort alike, whether they are numbers or text.

    >>> code_order(pd.Index(["10", "9"])), code_order(pd.Index([10, 9]))
    (array([1, 0]), array([1, 0]))
    """
    if codes.dtype.kind == "i" and codes.min() >= 0:
        return np.argsort(codes.to_numpy())
    texts = codes.astype(str)
    alphabetical = np.asarray(texts.argsort(), dtype=np.int64)
    if not texts.str.isdigit().all():
        return alphabetical
    # Shorter ones first, and alphabetical within a length: that is the order of numbers.
    lengths = texts.str.len().to_numpy()[alphabetical]
    return alphabetical[np.argsort(lengths, kind="stable")]


def group_rows(values: pd.Series[Any]) -> dict[Code, IntArray]:
    """The rows that hold each distinct code, with the codes in `code_order`.

    >>> group_rows(pd.Series(["b", "a", "b"]))
    {'a': array([1]), 'b': array([0, 2])}
    """
    group_of_row, distinct = as_codes(values).factorize()
    codes = distinct.tolist()
    rows_by_group = stable_order(group_of_row)
    starts = [0, *np.bincount(group_of_row).cumsum().tolist()]
    groups = {}
    for group in code_order(pd.Index(distinct)).tolist():
        groups[codes[group]] = rows_by_group[starts[group] : starts[group + 1]]
    return groups


def variants(values: pd.Series[Any]) -> dict[str, str]:
    """Find labels that differ only in case, spacing or Unicode form.

    The result maps each rarer spelling to the commonest one.

    >>> variants(pd.Series(["north", "North", "North", "South"]))
    {'north': 'North'}
    """
    is_numbers_or_dates = values.dtype.kind in "biufM"
    if is_numbers_or_dates:
        return {}
    labels = values.dropna().astype(str).str.strip()
    counts = labels.value_counts().to_dict()

    def preference(label: str) -> tuple[int, bool, str]:
        """The commonest first. Ties go to Title Case, and then by the alphabet."""
        return -counts[label], not label.istitle(), label

    preferred_by_look: dict[str, str] = {}
    respellings = {}
    for label in sorted(map(str, counts), key=preference):
        preferred = preferred_by_look.setdefault(as_it_looks(label), label)
        if preferred != label:
            respellings[label] = preferred
    return respellings


def variants_in_words(column: str, respellings: Mapping[str, str]) -> str:
    """The note that tells the user what `variants` found."""
    pairs = [f"{label!r} as {preferred!r}" for label, preferred in respellings.items()]
    return (
        f"{column} has labels that differ only in case, spacing or Unicode form. They count as "
        f"one: {some(pairs, 4)}."
    )
