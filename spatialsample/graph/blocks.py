"""An R-tree over small blocks of units that are close together.

A tree of single units spends its time in calls. With blocks, numpy does the work inside each.
"""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

SIZE = 16


class Blocks:
    def __init__(self, order: IntArray, low: FloatArray, high: FloatArray) -> None:
        """`low` and `high` are the corners of each unit's box, and `order` runs through space."""
        #: The rows of each block. The last is filled up with −1.
        self.rows = np.append(order, np.full(-len(order) % SIZE, -1)).reshape(-1, SIZE)
        firsts = np.arange(0, len(order), SIZE)
        self.low = np.minimum.reduceat(low.take(order, axis=0), firsts)
        self.high = np.maximum.reduceat(high.take(order, axis=0), firsts)
        from rtree import index

        properties = index.Property(dimension=low.shape[1], leaf_capacity=24, index_capacity=24)
        properties.near_minimum_overlap_factor = 8
        self._tree = index.Index(
            (np.arange(len(firsts)), self.low, self.high), properties=properties
        )

    def meeting(self, low: FloatArray, high: FloatArray) -> tuple[IntArray, IntArray]:
        """Every pair (position of a box, block that it meets)."""
        blocks, counts = self._tree.intersection_v(low, high)
        return np.repeat(np.arange(len(low)), counts.astype(np.int64)), blocks

    def candidates(
        self, rows: IntArray, low: FloatArray, high: FloatArray
    ) -> tuple[IntArray, IntArray]:
        """For some rows with their boxes, each pair (position, other row of a block it meets)."""
        asked, blocks = self.meeting(low, high)
        asked, found = np.repeat(asked, SIZE), self.rows[blocks].ravel()
        other = (found >= 0) & (found != rows[asked])
        return asked[other], found[other]
