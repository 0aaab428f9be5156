"""Generalised random tessellation stratified (GRTS) sampling (Stevens and Olsen 2004).

The map is cut into quarters, each quarter into quarters, and so on. A path visits the quarters of
every square in a random order, and a systematic sample is taken along that path.

The arrays have narrow types, which keep more of a national frame in the cache.
"""

from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialsample._arrays import FloatArray, IntArray, stable_order
from spatialsample.designs import schemes
from spatialsample.frame.curve import LEVELS, in_unit_square, quadrants

_QUARTERS = 4
_ORDERS = list(permutations(range(_QUARTERS)))
#: The turn at which quarter q is visited in order k is at position 4 k + q.
_TURNS = np.array(_ORDERS, dtype=np.uint8).ravel()


class _Level(NamedTuple):
    """The squares of one size that have any points."""

    #: For each square: which quarter of its parent it is, from 0 to 3.
    quarter: NDArray[np.uint8]
    #: For each child: the square that it is in. The children are the squares of the next finer
    #: level, or at the finest level the points.
    square_of_child: NDArray[np.int32]


def grts(rng: np.random.Generator, points: FloatArray, probability: FloatArray) -> IntArray:
    """Draw a sample that is spread over the points, and give its positions in order."""
    # The points fill half the width of the outermost square, at a random place in it.
    shifted = (in_unit_square(points) + rng.random(2)) / 2
    addresses = quadrants(shifted).astype(np.uint32)
    by_address = stable_order(addresses)

    levels = _levels(addresses[by_address])
    place_on_path = _random_path(rng, levels)
    along_path = by_address[stable_order(place_on_path)]

    drawn = schemes.systematic(rng, probability[along_path])
    return np.sort(along_path[drawn])


def _levels(addresses: NDArray[np.uint32]) -> list[_Level]:
    """The levels of squares, from the finest up to the one outermost square.

    The addresses are sorted. Each has two bits for a level, with the finest level last.
    """
    levels = []
    for _ in range(LEVELS + 1):
        begins_a_square = np.append(True, addresses[1:] != addresses[:-1])
        addresses = addresses[begins_a_square]
        quarter = addresses.astype(np.uint8) & 0b11
        square_of_child = np.cumsum(begins_a_square, dtype=np.int32) - 1
        levels.append(_Level(quarter, square_of_child))
        addresses >>= 2
    return levels


def _random_path(rng: np.random.Generator, levels: list[_Level]) -> NDArray[np.uint32]:
    """Each point's place on a path that visits the quarters of every square in a random order."""
    # The place of each square of a level, from the outermost square down.
    place = np.zeros(1, dtype=np.uint32)
    for parents, children in pairwise(reversed(levels)):
        order_start = rng.integers(len(_ORDERS), size=len(place)).astype(np.uint8) * _QUARTERS
        parent = parents.square_of_child
        turn = _TURNS[order_start[parent] + children.quarter]
        place = place[parent] * _QUARTERS + turn
    finest = levels[0]
    return place[finest.square_of_child]
