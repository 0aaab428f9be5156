"""A spatial index: an R-tree over small blocks of units that are close together.

A tree of single units spends its time in calls. With blocks, numpy does the work inside each.
"""

from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.graph.search import Matches

#: The number of units in a block.
BLOCK_SIZE = 16

#: The most entries in a node of the R-tree.
_NODE_CAPACITY = 24
#: The library demands that this setting be below the capacity, which its default is not.
_NEAR_MINIMUM_OVERLAP = 8


class BlockHits(NamedTuple):
    """Which blocks some boxes meet, as two arrays with an entry for each meeting."""

    #: The position of the box, among those that were looked up.
    box: IntArray
    block: IntArray


class Blocks:
    """Units in blocks of `BLOCK_SIZE`, with an R-tree of the blocks' bounding boxes.

    A box is given by two corners: `low` has its least coordinate on each axis, and `high` its
    greatest. Both have a row for each box.
    """

    def __init__(self, order: IntArray, low: FloatArray, high: FloatArray) -> None:
        """Index the units' boxes. `order` lists the rows so that near units follow each other."""
        from rtree import index

        padding = np.full(-len(order) % BLOCK_SIZE, -1)
        #: For each block, the rows of its units. The last block is filled up with −1.
        self.rows = np.append(order, padding).reshape(-1, BLOCK_SIZE)

        block_starts = np.arange(0, len(order), BLOCK_SIZE)
        #: The corners of each block's bounding box.
        self.low = np.minimum.reduceat(low.take(order, axis=0), block_starts)
        self.high = np.maximum.reduceat(high.take(order, axis=0), block_starts)

        properties = index.Property(
            dimension=low.shape[1], leaf_capacity=_NODE_CAPACITY, index_capacity=_NODE_CAPACITY
        )
        properties.near_minimum_overlap_factor = _NEAR_MINIMUM_OVERLAP
        block_numbers = np.arange(len(block_starts))
        self._tree = index.Index((block_numbers, self.low, self.high), properties=properties)

    def meeting(self, low: FloatArray, high: FloatArray) -> BlockHits:
        """Find the blocks whose bounding boxes meet each of these boxes."""
        blocks, hits_per_box = self._tree.intersection_v(low, high)
        boxes = np.repeat(np.arange(len(low)), hits_per_box.astype(np.int64))
        return BlockHits(boxes, blocks)

    def candidates(self, rows: IntArray, low: FloatArray, high: FloatArray) -> Matches:
        """The possible neighbours of some rows: all other units in the blocks that a box meets.

        `low` and `high` give the box to search for each of the `rows`.
        """
        hits = self.meeting(low, high)
        matches = Matches(np.repeat(hits.box, BLOCK_SIZE), self.rows[hits.block].ravel())
        is_unit = matches.row >= 0
        is_another = matches.row != rows[matches.query]
        return matches.where(is_unit & is_another)
