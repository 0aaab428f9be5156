"""Points in the order of a curve that fills space, so that near ones are mostly near in a list."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

LEVELS = 16

# Each number below 2¹⁶ with a zero after every bit.
_SPACED = sum((np.arange(2**LEVELS) >> bit & 1) << 2 * bit for bit in range(LEVELS))


def quadrants(unit_square: FloatArray) -> IntArray:
    """For points in [0, 1)², two bits for each level of quartering, the coarsest first."""
    x, y = (unit_square * 2**LEVELS).astype(np.int32).T
    return np.asarray(np.take(_SPACED, x) * 2 + np.take(_SPACED, y), dtype=np.int64)


def in_unit_square(points: FloatArray) -> FloatArray:
    # Column by column, which is much quicker than along an axis.
    low, high = (np.array([ends(column) for column in points.T]) for ends in (np.min, np.max))
    return np.asarray((points - low) / ((high - low).max() * (1 + 1e-9) or 1), dtype=float)


def curve_order(points: FloatArray) -> IntArray:
    """The order of the Z-curve through points on a plane. Ties keep their order."""
    return np.sort(quadrants(in_unit_square(points)) << 30 | np.arange(len(points))) & (2**30 - 1)
