"""How often a crop-cutting plot that must fit inside its field covers each cell (Aggarwal).

The field is laid out in square cells. A plot is `a` cells along the first axis and `b` along the
second, and is put at random among the positions where it fits. Fewer of those cover a cell near the
border, so such a cell has a lower probability π of being harvested.
"""

import numpy as np
from numpy.typing import NDArray

from spatialsample._arrays import BoolArray, FloatArray

Counts = NDArray[np.int32]


def window_sums(cells: BoolArray, a: int, b: int) -> Counts:
    """Count the true cells in every a × b window. Each count is at its window's first cell."""
    # A summed-area table (Crow 1984): table[i, j] is the count in cells[:i, :j].
    rows, columns = cells.shape
    table = np.zeros((rows + 1, columns + 1), dtype=np.int32)
    table[1:, 1:] = cells
    np.cumsum(table, axis=0, out=table)
    np.cumsum(table, axis=1, out=table)

    # A window's count comes from the table's entries at its four corners.
    sums = table[a:, b:] - table[:-a, b:]
    sums -= table[a:, :-b]
    sums += table[:-a, :-b]
    return sums


def positions(inside: BoolArray, a: int, b: int) -> BoolArray:
    """For each offset (r, s) from the corner, whether a plot there has all its cells `inside`."""
    return np.asarray(window_sums(inside, a, b) == a * b)


def coverage(fits: BoolArray, a: int, b: int) -> Counts:
    """For each cell, the number of plot positions that cover it. `fits` comes from `positions`.

    Divided by the number of all positions, this is the cell's π.

    >>> coverage(np.ones((3, 1), dtype=bool), a=2, b=1).ravel()
    array([1, 2, 2, 1], dtype=int32)
    """
    # The positions that cover a cell are the a × b window of positions that ends at it.
    padded = np.pad(fits, ((a - 1, a - 1), (b - 1, b - 1)))
    return window_sums(padded, a, b)


def correction_factor(plot: FloatArray, cells: int) -> float:
    """Aggarwal's factor on the yield of a plot: w = (ab / LB) / P.

    `plot` has π for each of the plot's ab cells, and P is their mean. LB is the number of `cells`
    in the field.
    """
    share_of_field = plot.size / cells
    return float(share_of_field / plot.mean())
