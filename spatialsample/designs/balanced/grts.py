"""Generalised random tessellation stratified sampling (Stevens and Olsen 2004)."""

from itertools import permutations

import numpy as np

from spatialsample._arrays import FloatArray, IntArray, stable_order
from spatialsample.designs import schemes
from spatialsample.frame.curve import LEVELS, in_unit_square, quadrants

_ORDERS = np.array(list(permutations(range(4))), dtype=np.uint8).ravel()


def grts(rng: np.random.Generator, points: FloatArray, probability: FloatArray) -> IntArray:
    """A systematic sample along a path that visits the quarters of each square in random order."""
    # Narrow types keep more of a national frame in the cache.
    address = quadrants((in_unit_square(points) + rng.random(2)) / 2).astype(np.uint32)
    order = stable_order(address)
    address = address[order]
    # From the finest level up, the quarter that each square is, and the square of each child.
    levels = []
    for _ in range(LEVELS + 1):
        first = np.append(True, address[1:] != address[:-1])
        address = address[first]
        levels.append((address.astype(np.uint8) & 3, np.cumsum(first, dtype=np.int32) - 1))
        address >>= 2
    path = np.zeros(1, dtype=np.uint32)
    for (quarter, _), (_, parent) in zip(levels[-2::-1], levels[:0:-1], strict=True):
        turn = rng.integers(24, size=len(path)).astype(np.uint8) * 4
        path = path[parent] * 4 + _ORDERS[turn[parent] + quarter]
    order = order[stable_order(path[levels[0][1]])]
    return np.sort(order[schemes.systematic(rng, probability[order])])
