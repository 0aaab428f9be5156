"""Ordering points along Hilbert's curve, so that near points are mostly near in a list.

The curve (Hilbert 1891) visits the quarters of a square in the order south-west, north-west,
north-east, south-east. Inside each quarter it does the same again, mirrored where that is needed
to join up. A point's position on the curve is the list of the quarters that it falls in, written
with two bits for each level.

The mirroring in force is called the orientation. It has two bits: the lower says that x and y are
swapped, and the upper that both are reversed.
"""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray, in_pieces, stable_order

#: How many times the square is quartered.
LEVELS = 16

#: For speed, four levels are looked up in a table at once. That takes four bits each of x and y.
_LEVELS_A_STEP = 4
_STEP_MASK = 0b1111
_ORIENTATION_MASK = 0b11
#: The square is this much wider than the points, so that no coordinate reaches 1.
_MARGIN = 1e-9


def _make_step_table() -> IntArray:
    """Work out four levels of the curve for every orientation and every four bits of x and y.

    The index has the bits [orientation: 2][x: 4][y: 4]. An entry has the bits
    [the quarters at the four levels: 8][the next orientation: 2].
    """
    side = 2**_LEVELS_A_STEP
    orientation, x, y = np.indices((4, side, side)).reshape(3, -1)
    path = np.zeros(len(x), dtype=np.int64)
    for bit in reversed(range(_LEVELS_A_STEP)):
        # Find the half that the point is in, as the mirrored curve sees it.
        is_swapped = orientation & 1
        is_reversed = orientation >> 1
        x_half = ((x >> bit) & 1) ^ is_reversed
        y_half = ((y >> bit) & 1) ^ is_reversed
        east = np.where(is_swapped, y_half, x_half)
        north = np.where(is_swapped, x_half, y_half)

        # South-west is 0, north-west 1, north-east 2 and south-east 3.
        quarter = (3 * east) ^ north
        path = (path << 2) | quarter

        # Both southern quarters swap x and y, and the south-eastern one also reverses them.
        south = 1 - north
        orientation = orientation ^ (south * (1 + 2 * east))
    return np.asarray((path << 2) | orientation, dtype=np.int64)


_STEP_TABLE = _make_step_table()


def quadrants(unit_square: FloatArray) -> IntArray:
    """The position on the curve of each point in [0, 1)²: two bits a level, the coarsest first."""
    return in_pieces(_curve_positions, unit_square)


def _curve_positions(unit_square: FloatArray) -> IntArray:
    x = np.asarray(unit_square[:, 0] * 2**LEVELS, dtype=np.int32)
    y = np.asarray(unit_square[:, 1] * 2**LEVELS, dtype=np.int32)
    path = np.zeros(len(x), dtype=np.int64)
    orientation = np.zeros(len(x), dtype=np.int64)
    for shift in reversed(range(0, LEVELS, _LEVELS_A_STEP)):
        x_bits = (x >> shift) & _STEP_MASK
        y_bits = (y >> shift) & _STEP_MASK
        # `_make_step_table` describes the bits of the index and of the entry.
        entry = _STEP_TABLE.take((orientation << 8) | (x_bits << 4) | y_bits)
        path = (path << 8) | (entry >> 2)
        orientation = entry & _ORIENTATION_MASK
    return path


def in_unit_square(points: FloatArray) -> FloatArray:
    """Shift and shrink points into [0, 1)², by the same factor in x and in y."""
    # Column by column, which is much quicker than along an axis.
    low = np.array([column.min() for column in points.T])
    high = np.array([column.max() for column in points.T])
    side = (high - low).max() * (1 + _MARGIN)
    if side == 0:
        # All the points are at one place.
        side = 1
    return np.asarray((points - low) / side, dtype=float)


def curve_order(points: FloatArray) -> IntArray:
    """The order in which the curve visits points on a plane. Ties keep their order.

    >>> curve_order(np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]]))
    array([0, 2, 3, 1])
    """
    return stable_order(quadrants(in_unit_square(points)))
