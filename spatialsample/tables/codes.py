"""Codes (ids and stratum labels) that are the same whichever file format carried them."""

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


def blank(values: pd.Series[Any]) -> BoolArray:
    """Which values are missing, or nothing but spaces."""
    missing = values.isna()
    if not pd.api.types.is_numeric_dtype(values):
        missing |= values.astype(str).str.strip() == ""
    return missing.to_numpy(dtype=bool)


def as_codes(values: pd.Series[Any]) -> pd.Index[Any]:
    """Whole numbers as integers, and anything else as trimmed text. None may be blank."""
    if values.dtype.kind in "iuf" and (values % 1 == 0).all() and (values.abs() < 2**63).all():
        return pd.Index(values.to_numpy(dtype=np.int64))
    text = values.map(key) if values.dtype.kind == "f" else values.astype(str).str.strip()
    return pd.Index(text, name=None).rename(None)


def ids_of(index: pd.Index[Any]) -> Sequence[Code]:
    """Ids as plain values. Those of a large frame are converted only as they are asked for."""
    return list(index.tolist()) if len(index) < 20_000 else _Ids(index)


class _Ids(Sequence[Any]):
    def __init__(self, index: pd.Index[Any]) -> None:
        self._index = index

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, at: Any) -> Any:
        found = self._index[at]
        return found if isinstance(found, str) else found.tolist()

    def __iter__(self) -> Iterator[Any]:
        return iter(self._index.tolist())


def as_lines(codes: pd.Index[Any]) -> bytes:
    r"""In UTF-8, one to a line. Python's own `join` would stop every other thread meanwhile.

    >>> as_lines(pd.Index([-1, 20])), as_lines(pd.Index(["007"]).append(pd.Index(["\xe9"])))
    (b'-1\n20', b'007\n\xc3\xa9')
    """
    text = pa.table({"code": codes})["code"].cast(pa.large_string()).combine_chunks()
    whole = pa.LargeListArray.from_arrays([0, len(text)], text)
    return bytes(pc.binary_join(whole, pa.scalar("\n", text.type))[0].as_buffer())


def code_order(codes: pd.Index[Any]) -> IntArray:
    """Positions that sort codes. Digits sort alike as numbers and as text.

    >>> code_order(pd.Index(["10", "9"])), code_order(pd.Index([10, 9]))
    (array([1, 0]), array([1, 0]))
    """
    if codes.dtype.kind == "i" and codes.min() >= 0:
        return np.argsort(codes.to_numpy())
    text = codes.astype(str)
    order = np.asarray(text.argsort(), dtype=np.int64)
    if text.str.isdigit().all():
        order = order[np.argsort(text.str.len().to_numpy()[order], kind="stable")]
    return order


def group_rows(values: pd.Series[Any]) -> dict[Code, IntArray]:
    """The positions of each distinct code, in code order."""
    group, labels = as_codes(values).factorize()
    rows, ends = stable_order(group), [0, *np.bincount(group).cumsum().tolist()]
    names, order = labels.tolist(), code_order(pd.Index(labels)).tolist()
    return {names[at]: rows[ends[at] : ends[at + 1]] for at in order}


def variants(values: pd.Series[Any]) -> dict[str, str]:
    """Each label that only looks like a commoner one, with that one.

    >>> variants(pd.Series(["north", "North", "North", "South"]))
    {'north': 'North'}
    """
    if values.dtype.kind in "biufM":
        return {}
    usual: dict[str, str] = {}
    counts = values.dropna().astype(str).str.strip().value_counts().to_dict()
    labels = sorted(
        map(str, counts), key=lambda label: (-counts[label], not label.istitle(), label)
    )
    return {
        label: first
        for label in labels
        if (first := usual.setdefault(as_it_looks(label), label)) != label
    }


def variants_in_words(name: str, found: Mapping[str, str]) -> str:
    pairs = some((f"{label!r} as {usual!r}" for label, usual in found.items()), 4)
    return (
        f"{name} has labels that differ only in case, spacing or Unicode form. They count as "
        f"one: {pairs}."
    )
