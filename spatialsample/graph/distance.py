"""Neighbours by ground distance: the R-tree proposes candidates, and an exact test decides.

Where the frame's projection is true enough to scale, distance is a straight line on its plane.
Elsewhere it is the geodesic, the shortest path on the ellipsoid. That is costly, so pairs are first
measured by their chord: the straight line through the earth.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray, thread_pool
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.curve import curve_order
from spatialsample.frame.distance import metres
from spatialsample.frame.limits import MOST_PAIRS
from spatialsample.frame.population import Population
from spatialsample.graph.blocks import BLOCK_SIZE, Blocks
from spatialsample.graph.search import Matches, RowPairs, Search
from spatialsample.messages.options import option

#: A micrometre keeps the threshold inclusive despite rounding in the coordinates.
_SLACK_METRES = 1e-6
#: The ellipsoid's least radius of curvature, which is that of a meridian at the equator.
_TIGHTEST_RADIUS = ground.ELLIPSOID.b**2 / ground.ELLIPSOID.a
#: The distances for this many pairs of blocks stay in the processor's cache.
_BLOCK_PAIRS_IN_A_BATCH = 512
#: The size of a graph is judged from the neighbours of about this many units.
_PROBES = 200


class DistanceSearch(Search):
    """Finds units whose sites are at most a distance apart on the ground, such as "4mi"."""

    def __init__(self, population: Population, within: str) -> None:
        population.need_places(option("within"))
        super().__init__(len(population))
        self._radius = metres(within) + _SLACK_METRES
        self._lonlat = population.lonlat
        # `_points` are in metres. Two that are within `_sure_radius` are neighbours for certain.
        if population.plane_scale is not None:
            self._points = population.plane
            self._sure_radius = self._radius
        else:
            self._points = ground.earth_centred(self._lonlat)
            self._sure_radius = _shortest_chord(self._radius)
        self._blocks = Blocks(curve_order(population.sites), self._points, self._points)
        self._refuse_too_many_pairs(within)

    def around(self, rows: IntArray) -> Matches:
        sites = self._points[rows]
        candidates = self._blocks.candidates(rows, sites - self._radius, sites + self._radius)
        offsets = self._points.take(candidates.row, axis=0) - sites.take(candidates.query, axis=0)
        squared_chords = np.einsum("ij,ij->i", offsets, offsets)
        pairs = RowPairs(rows[candidates.query], candidates.row)
        return candidates.where(self._are_within_radius(pairs, squared_chords))

    def pairs(self) -> Iterable[RowPairs]:
        # Find each pair of blocks that come near enough, once. A block is paired with itself too.
        blocks = self._blocks
        hits = blocks.meeting(blocks.low - self._radius, blocks.high + self._radius)
        in_order = hits.box <= hits.block
        first_blocks = hits.box[in_order]
        second_blocks = hits.block[in_order]

        batch_starts = range(0, len(first_blocks), _BLOCK_PAIRS_IN_A_BATCH)
        batches = [slice(start, start + _BLOCK_PAIRS_IN_A_BATCH) for start in batch_starts]
        first_batches = [first_blocks[batch] for batch in batches]
        second_batches = [second_blocks[batch] for batch in batches]

        # The row −1 that fills up the last block picks the NaN, which is near to nothing.
        coordinates = [np.append(axis, np.nan)[blocks.rows] for axis in self._points.T]
        find_pairs = partial(self._pairs_in_blocks, coordinates)
        with thread_pool() as pool:
            return list(pool.map(find_pairs, first_batches, second_batches))

    def _pairs_in_blocks(
        self, coordinates: list[FloatArray], first_blocks: IntArray, second_blocks: IntArray
    ) -> RowPairs:
        """The neighbours in some pairs of blocks, from each unit of one to each of the other.

        `coordinates` has an array for each axis, with a row for each block and a column for each
        of the slots in which a block holds its units.
        """
        # This is indexed by [slot in the first block, slot in the second, pair of blocks]. With the
        # pairs last, numpy's inner loops are long.
        pair_count = len(first_blocks)
        squared_chords = np.zeros((BLOCK_SIZE, BLOCK_SIZE, pair_count))
        for axis in coordinates:
            in_first = axis[first_blocks].T.copy()
            in_second = axis[second_blocks].T.copy()
            offsets = in_first[:, None] - in_second
            squared_chords += np.square(offsets, out=offsets)

        # Turn each hit's flat index back into those three, and then into places in `Blocks.rows`.
        hits = np.flatnonzero(squared_chords <= self._radius**2)
        slots = hits // pair_count
        block_pair = hits - slots * pair_count
        first_place = first_blocks[block_pair] * BLOCK_SIZE + slots // BLOCK_SIZE
        second_place = second_blocks[block_pair] * BLOCK_SIZE + slots % BLOCK_SIZE

        # A block that is paired with itself has each pair twice, and each unit with itself.
        in_order = first_place < second_place
        rows = self._blocks.rows
        pairs = RowPairs(rows.take(first_place[in_order]), rows.take(second_place[in_order]))
        pairs = pairs.where(self._are_within_radius(pairs, squared_chords.take(hits[in_order])))
        # 32 bits halve the memory of a large graph.
        return RowPairs(pairs.first.astype(np.int32), pairs.second.astype(np.int32))

    def _are_within_radius(self, pairs: RowPairs, squared_chords: FloatArray) -> BoolArray:
        """Test pairs by their chords, and by the geodesic where a chord leaves doubt."""
        # A geodesic is never shorter than its chord.
        is_within = squared_chords <= self._radius**2
        doubtful = np.flatnonzero(is_within & (squared_chords > self._sure_radius**2))
        if len(doubtful):
            starts = self._lonlat[pairs.first[doubtful]]
            ends = self._lonlat[pairs.second[doubtful]]
            is_within[doubtful] = ground.geodesic(starts, ends) <= self._radius
        return is_within

    def _refuse_too_many_pairs(self, within: str) -> None:
        """Estimate the size of the graph from a few units, before any memory is taken for it."""
        if self.size**2 / 2 <= MOST_PAIRS:
            return
        first_row_of_blocks = self._blocks.rows[:, 0]
        stride = len(first_row_of_blocks) // _PROBES + 1
        probes = first_row_of_blocks[::stride]
        estimated_pairs = 0.0
        for row in probes:
            neighbour_count = len(self.around(np.array([row])).row)
            # Each probe stands for its share of the units, and each pair has two ends.
            estimated_pairs += neighbour_count * self.size / len(probes) / 2
            if estimated_pairs > MOST_PAIRS:
                raise InputError(
                    f"{option('within', within)} gives more than {MOST_PAIRS:,} pairs of "
                    "neighbours, which is the limit. Choose a shorter distance, and check its unit."
                )


def _shortest_chord(geodesic_length: float) -> float:
    """A chord so short that its geodesic cannot be longer than this, anywhere on the ellipsoid.

    An arc of length s on a circle of radius R has the chord 2 R sin(s / 2R), and no geodesic bends
    more than a circle of the tightest radius. The angle s / R is capped at 1, to stay safe.
    """
    angle = min(geodesic_length / _TIGHTEST_RADIUS, 1)
    return float(2 * _TIGHTEST_RADIUS * np.sin(angle / 2))
