"""Neighbours by contiguity: polygons that touch.

Digitising leaves slivers, which are thin gaps between polygons that should meet, and overlaps.
Polygons that overlap, or that only a sliver parts, count as touching.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import shapely

from spatialsample._arrays import BoolArray, FloatArray, IntArray, thread_pool
from spatialsample.errors import InputError
from spatialsample.frame.curve import curve_order
from spatialsample.frame.population import Population
from spatialsample.graph.blocks import Blocks
from spatialsample.graph.search import Matches, RowPairs, Search
from spatialsample.graph.shared_vertices import NONE_SHARED, shared_span
from spatialsample.messages.options import option
from spatialsample.messages.phrases import plural

#: A gap is a sliver if it is under this many metres, and under this share of the smaller polygon's
#: width, which is taken as the square root of its area.
_WIDEST_SLIVER_METRES = 0.25
_SLIVER_SHARE = 0.001
#: A contact is a border, and not just a corner, if it is longer than this many slivers are wide.
_SLIVERS_IN_A_BORDER = 40
#: The DE-9IM pattern for polygons whose interiors do not meet, and whose boundaries share a line.
_SHARED_LINE = "F***1****"

_METRES_IN_A_DEGREE = 111_320
#: How many units' pairs a thread tests at a time.
_UNITS_IN_A_BATCH = 1500


class ContiguitySearch(Search):
    """Finds polygons that share a stretch of border, or overlap (rook contiguity).

    With `corners`, any one point in common is enough (queen contiguity).
    """

    def __init__(self, population: Population, *, corners: bool) -> None:
        population.need_places(option("touching"))
        if not population.has_polygons:
            raise InputError(
                f"{option('touching')} needs polygons, but {population.source} has "
                f"{plural(population.kind)}. Use {option('within')} and a distance."
            )
        super().__init__(len(population))
        self._population = population
        self._corners = corners
        #: In the units of the CRS, as are all lengths here.
        self._widest_sliver = _WIDEST_SLIVER_METRES / _metres_in_crs_unit(population)
        self._shapes_of: Callable[[IntArray], Any] = population.shapes
        #: The corners of each unit's bounding box.
        self._low, self._high = np.hsplit(population.bounds, 2)
        self._blocks = Blocks(curve_order(self._low), self._low, self._high)

    def around(self, rows: IntArray) -> Matches:
        candidates = self._candidates(rows)
        pairs = RowPairs(rows[candidates.query], candidates.row)
        return candidates.where(self._are_touching(pairs))

    def pairs(self) -> Iterable[RowPairs]:
        # Batches follow the order of the blocks, so that each covers a compact area.
        spatial_order = self._blocks.rows.ravel()[: self.size]
        place_in_order = np.argsort(spatial_order)
        batches = []
        for rows in np.array_split(spatial_order, self.size // _UNITS_IN_A_BATCH + 1):
            candidates = self._candidates(rows)
            pairs = RowPairs(rows[candidates.query], candidates.row)
            # Each pair is found from both of its ends.
            batches.append(pairs.where(place_in_order[pairs.first] < place_in_order[pairs.second]))

        # A stored frame decodes its shapes on demand. Do them all before the threads ask for any.
        all_shapes = np.asarray(self._population.table.geometry.array)
        self._shapes_of = all_shapes.take

        def keep_touching(batch: RowPairs) -> RowPairs:
            return batch.where(self._are_touching(batch))

        with thread_pool() as pool:
            return list(pool.map(keep_touching, batches))

    def _candidates(self, rows: IntArray) -> Matches:
        """For each of the rows, the units whose bounding boxes come within a sliver of its own."""
        low = self._low[rows] - self._widest_sliver
        high = self._high[rows] + self._widest_sliver
        matches = self._blocks.candidates(rows, low, high)
        for axis in (0, 1):
            starts_before_end = self._low[matches.row, axis] <= high[matches.query, axis]
            ends_after_start = self._high[matches.row, axis] >= low[matches.query, axis]
            matches = matches.where(starts_before_end & ends_after_start)
        return matches

    def _are_touching(self, pairs: RowPairs) -> BoolArray:
        """Test pairs of polygons. The cheap tests come first, and leave few for the costly ones."""
        # The lower row always goes first, so that rounding cannot make the graph one-sided.
        ordered_rows = np.sort([pairs.first, pairs.second], axis=0)
        # Fetch each shape once. From here on, `first` and `second` are positions in `shapes`.
        distinct_rows, positions = np.unique(ordered_rows, return_inverse=True)
        shapes = self._shapes_of(distinct_rows)
        first, second = positions.reshape(2, -1)

        areas = shapely.area(shapes)
        smaller_width = np.sqrt(np.minimum(areas[first], areas[second]))
        sliver = np.minimum(self._widest_sliver, _SLIVER_SHARE * smaller_width)

        # 1. Most neighbours share their vertices, which settles it without any geometry.
        span = shared_span(shapes, first, second)
        shares_a_point = span != NONE_SHARED
        shares_a_border = span > _SLIVERS_IN_A_BORDER * sliver
        is_touching = shares_a_point if self._corners else shares_a_border

        # 2. The rest can touch only where their bounding boxes overlap. For a border, that must be
        # more than a point. And both polygons must reach it.
        overlaps = self._overlaps_of_boxes(pairs)
        is_undecided = ~is_touching
        if not self._corners:
            is_undecided &= _longer_side(overlaps) > 0
        undecided = np.flatnonzero(is_undecided)
        margin = 2 * self._widest_sliver * np.array([-1, -1, 1, 1])
        boxes = shapely.box(*(overlaps[undecided] + margin).T)
        for side in (first, second):
            reaches_box = shapely.intersects(boxes, shapes[side[undecided]])
            undecided = undecided[reaches_box]
            boxes = boxes[reaches_box]

        # 3. Measure the gap between those that are left.
        is_close = shapely.dwithin(
            shapes[first[undecided]], shapes[second[undecided]], sliver[undecided]
        )
        close = undecided[is_close]
        if self._corners:
            is_touching[close] = True
        else:
            is_touching[close] = _share_a_border(
                shapes[first[close]], shapes[second[close]], sliver[close]
            )
        return np.asarray(is_touching)

    def _overlaps_of_boxes(self, pairs: RowPairs) -> FloatArray:
        """For each pair, the bounds (west, south, east, north) that both bounding boxes cover."""
        low = np.maximum(self._low[pairs.first], self._low[pairs.second])
        high = np.minimum(self._high[pairs.first], self._high[pairs.second])
        return np.hstack([low, high])


def _metres_in_crs_unit(population: Population) -> float:
    if population.crs.is_geographic:
        return _METRES_IN_A_DEGREE
    return float(population.crs.axis_info[0].unit_conversion_factor)


def _longer_side(bounds: FloatArray) -> FloatArray:
    """For each row of bounds (west, south, east, north), the greater of its width and height."""
    sides = bounds[:, 2:] - bounds[:, :2]
    return np.asarray(sides.max(axis=1, initial=0), dtype=float)


def _share_a_border(first: Any, second: Any, sliver: FloatArray) -> BoolArray:
    """For pairs of polygons that are within a sliver, whether they meet at more than a corner."""
    is_border = shapely.relate_pattern(first, second, _SHARED_LINE)
    # Where the boundaries do not coincide, widen one polygon by a sliver, and measure the overlap.
    inexact = ~is_border
    widened = shapely.buffer(second[inexact], sliver[inexact], quad_segs=1)
    contact = shapely.intersection(first[inexact], widened)
    contact_length = _longer_side(shapely.bounds(contact))
    is_border[inexact] = contact_length > _SLIVERS_IN_A_BORDER * sliver[inexact]
    return np.asarray(is_border, dtype=bool)
