"""Names for the array types, and ways to be quick on long arrays."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]

#: The bits left for a key of `stable_order`, beside the position of any unit of a frame.
KEY_BITS = 39

_PIECE = 16_384
_Number = TypeVar("_Number", bound=np.generic)


def in_pieces(work: Callable[[FloatArray], NDArray[_Number]], rows: FloatArray) -> NDArray[_Number]:
    """Work that treats each row alone, in pieces whose temporary arrays stay in the cache.

    >>> int(in_pieces(np.sign, np.arange(40_000.0)).sum())
    39999
    """
    return np.concatenate([work(rows[at : at + _PIECE]) for at in range(0, len(rows) or 1, _PIECE)])


def on_all_cores(
    work: Callable[[Any], NDArray[Any]], rows: NDArray[Any], piece: int = 2000
) -> NDArray[Any]:
    """The same, for work that lets go of the interpreter's lock, as shapely's does."""
    if len(rows) <= piece:
        return work(rows)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return np.concatenate([*pool.map(work, np.array_split(rows, len(rows) // piece + 1))])


def stable_order(keys: NDArray[np.integer[Any]]) -> IntArray:
    """A stable argsort of keys from 0 to 2³⁹. Sorting key and position as one number is quicker.

    >>> stable_order(np.array([5, 2, 5, 0]))
    array([3, 1, 0, 2])
    """
    shift = 63 - KEY_BITS
    packed = keys.astype(np.int64) << shift
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= 2**shift - 1
    return packed


def positions_by_number(numbers: IntArray, groups: int) -> list[IntArray]:
    """Where each of 0, 1, 2 and so on stands. −1 is in no group.

    >>> positions_by_number(np.array([1, -1, 1, 0]), groups=2)
    [array([3]), array([0, 2])]
    """
    ends = np.bincount(numbers + 1, minlength=groups + 1).cumsum()
    return np.split(stable_order(numbers + 1), ends[:-1])[1:]
