"""Short routes through sites."""

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.curve import curve_order
from spatialsample.frame.ground import earth_centred, flattened

_STRETCH = 300


def tour(lonlat: FloatArray) -> tuple[IntArray, FloatArray]:
    """A short round trip through the sites, and the straight metres from each stop to the next.

    It starts as Hilbert's curve, and is improved by 2-opt, a stretch at a time.
    """
    if len(lonlat) == 0:
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    points, order = earth_centred(lonlat), curve_order(flattened(lonlat))
    order = np.append(order, order[0])
    for start in range(0, len(lonlat), _STRETCH):
        stretch = order[start : start + _STRETCH + 1]
        stretch[:] = stretch[_untangled(points[stretch])]
    return order[:-1], np.linalg.norm(np.diff(points[order], axis=0), axis=1)


def _untangled(points: FloatArray) -> IntArray:
    """Reverse parts of a path, keeping its ends, for as long as that shortens it."""
    order = np.arange(len(points))
    lengths = np.sqrt(np.sum([np.subtract.outer(axis, axis) ** 2 for axis in points.T], axis=0))
    later = np.triu(np.ones((len(points) - 1,) * 2), 2)
    while True:
        between = lengths.take(order, axis=0).take(order, axis=1)
        legs = between.diagonal(1)
        gains = legs[:, None] + legs
        gains -= between[:-1, :-1]
        gains -= between[1:, 1:]
        gains *= later
        ends, best = gains.argmax(axis=1).tolist(), gains.max(axis=1)
        if best.max() < 1e-6:
            return order
        taken: list[tuple[int, int]] = []
        for first in np.argsort(-best, kind="stable")[: np.count_nonzero(best >= 1e-6)].tolist():
            last = ends[first]
            if all(last < a or b < first for a, b in taken):
                taken.append((first, last))
                order[first + 1 : last + 1] = order[last:first:-1]
