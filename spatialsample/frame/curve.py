"""Points in the order of a curve that fills space, so that near ones are mostly near in a list."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray, in_pieces, stable_order

LEVELS = 16


def _hilbert_steps() -> IntArray:
    """From a turn and four bits each of x and y, to eight bits of path and the next turn."""
    turn, x, y = np.unravel_index(np.arange(1024), (4, 16, 16))
    path = np.zeros(1024, dtype=np.int64)
    for bit in (3, 2, 1, 0):
        swapped, flipped = turn & 1, turn >> 1
        east, north = (x >> bit & 1) ^ flipped, (y >> bit & 1) ^ flipped
        east, north = np.where(swapped, north, east), np.where(swapped, east, north)
        path = path << 2 | 3 * east ^ north
        turn = turn ^ (1 - north) * (1 + 2 * east)
    return np.asarray(path << 2 | turn, dtype=np.int64)


_STEPS = _hilbert_steps()


def quadrants(unit_square: FloatArray) -> IntArray:
    """Places on Hilbert's curve through [0, 1)²: two bits a quartering, the coarsest first."""
    return in_pieces(_places, unit_square)


def _places(unit_square: FloatArray) -> IntArray:
    x, y = (np.asarray(column * 2**LEVELS, dtype=np.int32) for column in unit_square.T)
    path, turn = np.zeros((2, len(x)), dtype=np.int64)
    for shift in range(LEVELS - 4, -1, -4):
        step = _STEPS.take(turn << 8 | (x >> shift & 15) << 4 | y >> shift & 15)
        path, turn = path << 8 | step >> 2, step & 3
    return np.asarray(path, dtype=np.int64)


def in_unit_square(points: FloatArray) -> FloatArray:
    # Column by column, which is much quicker than along an axis.
    low, high = (np.array([end(column) for column in points.T]) for end in (np.min, np.max))
    return np.asarray((points - low) / ((high - low).max() * (1 + 1e-9) or 1), dtype=float)


def curve_order(points: FloatArray) -> IntArray:
    """The order of the curve through points on a plane. Ties keep their order.

    >>> curve_order(np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]]))
    array([0, 2, 3, 1])
    """
    return stable_order(quadrants(in_unit_square(points)))
