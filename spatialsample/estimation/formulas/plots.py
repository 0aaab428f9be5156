"""How often a plot that must fit inside its field covers each cell (Aggarwal)."""

import numpy as np
from numpy.typing import NDArray

from spatialsample._arrays import BoolArray, FloatArray

Counts = NDArray[np.int32]


def window_sums(cells: BoolArray, a: int, b: int) -> Counts:
    """The sum over every a × b window, by a summed-area table."""
    table = np.zeros((cells.shape[0] + 1, cells.shape[1] + 1), dtype=np.int32)
    table[1:, 1:] = cells
    np.cumsum(table, axis=0, out=table)
    np.cumsum(table, axis=1, out=table)
    sums = table[a:, b:] - table[:-a, b:]
    sums -= table[a:, :-b]
    sums += table[:-a, :-b]
    return sums


def positions(inside: BoolArray, a: int, b: int) -> BoolArray:
    """The offsets (r, s) at which an a × b plot has all its cells inside."""
    return np.asarray(window_sums(inside, a, b) == a * b)


def coverage(fits: BoolArray, a: int, b: int) -> Counts:
    """For each cell, the positions that cover it. Divided by their number, this is π.

    >>> coverage(np.ones((3, 1), dtype=bool), a=2, b=1).ravel()
    array([1, 2, 2, 1], dtype=int32)
    """
    return window_sums(np.pad(fits, ((a - 1,), (b - 1,))), a, b)


def correction_factor(plot: FloatArray, cells: int) -> float:
    """Aggarwal's w = (ab / LB) / P, from π over the plot and the number of cells in the field."""
    return float(plot.size / cells / plot.mean())
