"""Codes (ids and stratum labels) that are the same whichever file format carried them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, IntArray

Code = int | str


def key(code: object) -> str:
    """A code as text, the form in which codes are compared.

    >>> key(18), key(18.0), key(" 018 ")
    ('18', '18', '018')
    """
    if isinstance(code, float | np.floating) and float(code).is_integer():
        return str(int(code))
    return str(code).strip()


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
    rows, ends = np.argsort(group, kind="stable"), [0, *np.bincount(group).cumsum().tolist()]
    names, order = labels.tolist(), code_order(pd.Index(labels)).tolist()
    return {names[at]: rows[ends[at] : ends[at + 1]] for at in order}
