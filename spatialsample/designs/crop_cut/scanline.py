"""Finding the cells of a grid that lie wholly inside a polygon.

Testing millions of cells one by one would be too slow, so each row of cells is scanned once. Here
x runs along the field and y across it, and a row is the cells that have the same y.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from spatialsample._arrays import BoolArray, FloatArray, IntArray

#: Rounding must not push out a cell whose side lies on the border. In the plot's unit.
SLACK = 1e-6
#: This many crossings are handled at once, which bounds the memory.
_BATCH = 200_000
#: Stands for the rise of a level edge, so that nothing is divided by 0.
_NO_RISE = 1e-30


class _Crossings(NamedTuple):
    """Edges of the polygon, each repeated for every row that it enters. The ends are in cells."""

    row: IntArray
    x0: FloatArray
    y0: FloatArray
    x1: FloatArray
    y1: FloatArray

    def x_at(self, y: FloatArray) -> FloatArray:
        """Each edge's x at this height; or that of its nearer end, if it stops short."""
        rise = np.where(self.y0 == self.y1, _NO_RISE, self.y1 - self.y0)
        share_of_edge = ((y - self.y0) / rise).clip(0, 1)
        return np.asarray(self.x0 + share_of_edge * (self.x1 - self.x0))


def cells_inside(
    field: shapely.Geometry, cell_size: FloatArray, length: int, breadth: int
) -> BoolArray:
    """Which of `length` × `breadth` cells, counted from (0, 0), lie wholly in the field.

    Such a cell has an odd number of edges before it in its row, and no edge cuts through it.
    """
    # Both first hold the changes along each row, and are summed at the end. `edges_passed` may
    # overflow, since only its parity matters.
    edges_passed = np.zeros((length + 1, breadth), np.uint8)
    edges_cutting = np.zeros((length + 1, breadth), np.int32)
    x_slack, y_slack = SLACK / cell_size

    def column(x: FloatArray) -> IntArray:
        return x.clip(0, length).astype(int)

    for edges in _crossings(field, cell_size, breadth):
        # An edge cuts the cells between where it enters the row and where it leaves.
        x_at_bottom = edges.x_at(edges.row + y_slack)
        x_at_top = edges.x_at(edges.row + (1 - y_slack))
        first_cut = column(np.floor(np.minimum(x_at_bottom, x_at_top) + x_slack))
        first_uncut = column(np.ceil(np.maximum(x_at_bottom, x_at_top) - x_slack))
        np.add.at(edges_cutting, (first_cut, edges.row), np.int32(1))
        np.add.at(edges_cutting, (first_uncut, edges.row), np.int32(-1))

        # It counts as passed from where it crosses the middle of the row, if it does.
        middle = edges.row.astype(float) + 0.5
        crosses_middle = (edges.y0 <= middle) != (edges.y1 <= middle)
        first_past = column(np.rint(edges.x_at(middle)))
        np.add.at(edges_passed, (first_past, edges.row), crosses_middle)

    centre_is_inside = edges_passed.cumsum(axis=0, out=edges_passed) % 2 == 1
    is_uncut = edges_cutting.cumsum(axis=0, out=edges_cutting) == 0
    # The last column only took the changes that lie beyond the grid.
    return np.asarray(centre_is_inside & is_uncut)[:-1]


def _crossings(field: shapely.Geometry, cell_size: FloatArray, rows: int) -> Iterator[_Crossings]:
    """Each edge of the field once for every row that it enters, a batch at a time."""
    rings = shapely.get_rings(shapely.get_parts(field))
    vertices, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    x, y = (vertices / cell_size).T
    # An edge joins a vertex to the next one of the same ring.
    edge_start = np.flatnonzero(ring_of_vertex[1:] == ring_of_vertex[:-1])

    _, y_slack = SLACK / cell_size
    low, high = np.sort([y[edge_start], y[edge_start + 1]], axis=0)
    first_row = np.floor(low + y_slack).clip(0, rows).astype(int)
    beyond_last_row = np.ceil(high - y_slack).clip(0, rows).astype(int)

    # Number all the crossings, edge after edge. A crossing's number then tells its edge and row.
    running_total = np.cumsum(beyond_last_row - first_row)
    total = running_total[-1]
    for batch_start in range(0, total, _BATCH):
        crossing = np.arange(batch_start, min(batch_start + _BATCH, total))
        edge = np.searchsorted(running_total, crossing, side="right")
        rows_left = running_total[edge] - crossing
        start = edge_start[edge]
        end = start + 1
        yield _Crossings(beyond_last_row[edge] - rows_left, x[start], y[start], x[end], y[end])
