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

#: `stable_order` packs a key and a position into the 63 bits of a positive integer. The position
#: has 24 bits, which is enough for the largest sampling frame, and the key has the rest.
KEY_BITS = 39
_POSITION_BITS = 63 - KEY_BITS

#: The temporary arrays for this many rows stay in the processor's cache.
_ROWS_IN_CACHE = 16_384
_MOST_THREADS = 8

_Number = TypeVar("_Number", bound=np.generic)


def in_pieces(work: Callable[[FloatArray], NDArray[_Number]], rows: FloatArray) -> NDArray[_Number]:
    """Give `work(rows)`, but quicker, by doing pieces that fit in the processor's cache.

    `work` must treat each row on its own.

    >>> int(in_pieces(np.sign, np.arange(40_000.0)).sum())
    39999
    """
    # With no rows there is still one empty piece, which gives the result its type and shape.
    starts = range(0, max(len(rows), 1), _ROWS_IN_CACHE)
    return np.concatenate([work(rows[start : start + _ROWS_IN_CACHE]) for start in starts])


def thread_pool() -> ThreadPoolExecutor:
    """A pool with a thread for each core, up to a limit."""
    cores = os.cpu_count() or 1
    return ThreadPoolExecutor(min(cores, _MOST_THREADS))


def on_all_cores(
    work: Callable[[Any], NDArray[Any]], rows: NDArray[Any], piece: int = 2000
) -> NDArray[Any]:
    """Give `work(rows)`, but quicker, by sharing pieces of up to `piece` rows among threads.

    `work` must treat each row on its own, and release the interpreter's lock, as shapely does.
    """
    if len(rows) <= piece:
        return work(rows)
    pieces = np.array_split(rows, len(rows) // piece + 1)
    with thread_pool() as pool:
        return np.concatenate(list(pool.map(work, pieces)))


def stable_order(keys: NDArray[np.integer[Any]]) -> IntArray:
    """The positions that would sort `keys`, with ties left in order. Keys are from 0 to 2³⁹ − 1.

    It gives what a stable `np.argsort` does. Sorting key and position as one number is quicker.

    >>> stable_order(np.array([5, 2, 5, 0]))
    array([3, 1, 0, 2])
    """
    if len(keys) > 2**_POSITION_BITS:
        return np.argsort(keys, kind="stable")
    packed = keys.astype(np.int64) << _POSITION_BITS
    packed |= np.arange(len(keys))
    packed.sort()
    # Drop the keys, which leaves the positions.
    packed &= 2**_POSITION_BITS - 1
    return packed


def positions_by_number(numbers: IntArray, groups: int) -> list[IntArray]:
    """For each group from 0 to `groups` − 1, the positions in `numbers` that hold its number.

    A position that holds −1 is in no group.

    >>> positions_by_number(np.array([1, -1, 1, 0]), groups=2)
    [array([3]), array([0, 2])]
    """
    # Adding 1 makes the −1s a first group, which is dropped at the end.
    shifted = numbers + 1
    group_ends = np.bincount(shifted, minlength=groups + 1).cumsum()
    positions = np.split(stable_order(shifted), group_ends[:-1])
    return positions[1:]
