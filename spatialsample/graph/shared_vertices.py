"""A quick test of whether polygons touch: whether they have vertices in exactly the same place.

Most neighbours in a digitised map do, and finding that needs only a sort, and no geometry.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray

#: What `shared_span` gives for a pair in which it finds no common vertex.
NONE_SHARED = -1.0

# Large odd multipliers and a shift, which spread the bits of a coordinate all over a hash.
_X_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_Y_MULTIPLIER = np.uint64(0xC2B2AE3D27D4EB4F)
_Y_SHIFT = np.uint64(29)

#: Once sorted, each vertex is compared with this many that follow it. Four meet at a grid's corner.
_FOLLOWERS_COMPARED = 3


class _VertexPairs(NamedTuple):
    """Pairs of vertices, by their positions in a list of them."""

    earlier: IntArray
    later: IntArray


def shared_span(shapes: Any, first: IntArray, second: IntArray) -> FloatArray:
    """For each pair of shapes, how far their common vertices extend, along x or y if that is more.

    It is 0 for a single common vertex, and `NONE_SHARED` for none. A few may be missed, so a small
    result proves nothing. `first` and `second` are positions in `shapes`, with first < second.
    """
    vertices, shape_of_vertex = shapely.get_coordinates(shapes, return_index=True)
    equal = _equal_vertices(vertices)
    if len(equal.earlier) == 0:
        return np.full(len(first), NONE_SHARED)

    # Give each pair of shapes one number, and group the common vertices by that.
    pair_numbers = shape_of_vertex[equal.earlier] * len(shapes) + shape_of_vertex[equal.later]
    by_pair = np.argsort(pair_numbers)
    pair_numbers = pair_numbers[by_pair]
    common_vertices = vertices.take(equal.earlier[by_pair], axis=0)
    group_starts = np.flatnonzero(np.diff(pair_numbers, prepend=-1))
    sharing_pairs = pair_numbers[group_starts]

    low = np.minimum.reduceat(common_vertices, group_starts)
    high = np.maximum.reduceat(common_vertices, group_starts)
    spans = (high - low).max(axis=1)

    # Look up the pairs that were asked about.
    wanted_pairs = first * len(shapes) + second
    group = np.searchsorted(sharing_pairs, wanted_pairs).clip(max=len(sharing_pairs) - 1)
    return np.where(sharing_pairs[group] == wanted_pairs, spans[group], NONE_SHARED)


def _equal_vertices(vertices: FloatArray) -> _VertexPairs:
    """Find pairs of vertices with the same coordinates, by sorting on a hash of those."""
    x_bits, y_bits = vertices.view(np.uint64).T
    hashes = x_bits * _X_MULTIPLIER + (y_bits ^ (y_bits >> _Y_SHIFT)) * _Y_MULTIPLIER

    # Put each vertex's position in the low bits of its hash: a sort is quicker than an argsort.
    position_bits = np.uint64(len(vertices).bit_length())
    position_mask = (np.uint64(1) << position_bits) - np.uint64(1)
    packed = hashes & ~position_mask
    packed |= np.arange(len(vertices), dtype=np.uint64)
    packed.sort()
    sorted_hashes = packed >> position_bits
    positions = (packed & position_mask).astype(np.int64)

    earlier = []
    later = []
    for lag in range(1, _FOLLOWERS_COMPARED + 1):
        same_hash = sorted_hashes[:-lag] == sorted_hashes[lag:]
        earlier.append(positions[:-lag][same_hash])
        later.append(positions[lag:][same_hash])
    pairs = _VertexPairs(np.concatenate(earlier), np.concatenate(later))

    # Different vertices may have the same hash.
    same_x = x_bits[pairs.earlier] == x_bits[pairs.later]
    same_y = y_bits[pairs.earlier] == y_bits[pairs.later]
    is_equal = same_x & same_y
    return _VertexPairs(pairs.earlier[is_equal], pairs.later[is_equal])
