"""A field cut into cells, for plots that must lie inside it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.errors import DesignError
from spatialsample.estimation.formulas import plots

#: Rounding must not push out a cell whose side lies on the border. In the plot's unit.
SLACK = 1e-6
_MOST_CELLS = 8_000_000
_DRAWN_CELLS = 120
_BATCH = 200_000


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of about one unit, so many that the plot is a × b of them. A vast field has larger."""

    a: int
    b: int
    side: FloatArray
    #: Where a plot can be, by its offsets (r, s) in cells.
    fits: BoolArray

    @classmethod
    def of(cls, field: shapely.Geometry, size: PlotSize) -> Cells:
        extent, sides = np.array(field.bounds[2:]), np.array([size.length, size.width])
        coarse = math.sqrt(extent.prod() / _MOST_CELLS)
        counts = np.maximum(np.rint(sides) if coarse <= 1 else sides // coarse, 1)
        side = sides / counts
        length, breadth = ((extent + SLACK) // side).astype(int)
        if length * breadth > 4 * _MOST_CELLS:
            raise DesignError(
                "A field is too vast for --placement inside. Use clipped, or split it."
            )
        a, b = map(int, counts)
        if length < a or breadth < b:
            return cls(a, b, side, np.zeros((0, 0), dtype=bool))
        return cls(a, b, side, plots.positions(_inside(field, side, length, breadth), a, b))

    @cached_property
    def _coverage(self) -> plots.Counts:
        return plots.coverage(self.fits, self.a, self.b)

    @cached_property
    def covered(self) -> int:
        """The number of cells that some plot can cover."""
        return int(np.count_nonzero(self._coverage))

    def allows(self, r: float, s: float) -> bool:
        rows, columns = map(range, self.fits.shape)
        return r in rows and s in columns and bool(self.fits[int(r), int(s)])

    def any_position(self, rng: np.random.Generator) -> tuple[int, int]:
        ends = np.cumsum(np.count_nonzero(self.fits, axis=1))
        chosen = rng.integers(ends[-1])
        r = int(np.searchsorted(ends, chosen, side="right"))
        return r, int(np.flatnonzero(self.fits[r])[chosen - ends[r]])

    def probabilities(self, r: int, s: int) -> FloatArray:
        """π for each cell of the plot at these offsets."""
        return self._coverage[r : r + self.a, s : s + self.b] / np.count_nonzero(self.fits)

    def contours(self) -> list[shapely.Geometry]:
        """Nested regions where π is above 0, and at least 1/4, 2/4, 3/4 and all of its highest."""
        stride = max(self._coverage.shape) // _DRAWN_CELLS + 1
        share = self._coverage[stride // 2 :: stride, stride // 2 :: stride] / self._coverage.max()
        regions = []
        for level in (1e-9, 0.25, 0.5, 0.75, 1):
            r, s = np.nonzero(np.diff(np.pad(share >= level, ((0, 0), (1, 1))), axis=1))
            runs = shapely.union_all(shapely.box(r[::2], s[::2], r[::2] + 1, s[1::2])).simplify(0.6)
            regions.append(shapely.transform(runs, lambda xy: xy * self.side * stride))
        return [region for region in regions if not region.is_empty]


def _inside(field: shapely.Geometry, side: FloatArray, length: int, breadth: int) -> BoolArray:
    """The cells wholly in the field: past an odd number of its borders, and cut by none."""
    # Both hold the changes along a row. Only the parity of the first matters.
    passed, cutting = (np.zeros((length + 1, breadth), kind) for kind in (np.uint8, np.int32))
    across, along = SLACK / side
    for row, (x0, y0), (x1, y1) in _edges_by_row(field, side, breadth):
        heights = row + np.array([[along], [1 - along], [0.5]])
        rise = np.where(y0 == y1, 1e-30, y1 - y0)
        *ends, middle = x0 + ((heights - y0) / rise).clip(0, 1) * (x1 - x0)
        first, beyond, after = (
            column.clip(0, length).astype(int)
            for column in (
                np.floor(np.minimum(*ends) + across),
                np.ceil(np.maximum(*ends) - across),
                np.rint(middle),
            )
        )
        np.add.at(cutting, (first, row), np.int32(1))
        np.add.at(cutting, (beyond, row), np.int32(-1))
        np.add.at(passed, (after, row), (y0 <= heights[2]) != (y1 <= heights[2]))
    odd = passed.cumsum(axis=0, out=passed) % 2 == 1
    return np.asarray(odd & (cutting.cumsum(axis=0, out=cutting) == 0))[:-1]


def _edges_by_row(
    field: shapely.Geometry, side: FloatArray, rows: int
) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
    """Each edge once for every row that it enters, with its ends in cells, a batch at a time."""
    xy, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(field)), return_index=True
    )
    xy, edges = xy / side, np.flatnonzero(ring[1:] == ring[:-1])
    low, high = np.sort([xy[edges, 1], xy[edges + 1, 1]], axis=0)
    first = np.floor(low + SLACK / side[1]).clip(0, rows).astype(int)
    entered = np.ceil(high - SLACK / side[1]).clip(0, rows).astype(int) - first
    ends = np.cumsum(entered)
    for start in range(0, ends[-1], _BATCH):
        entries = np.arange(start, min(start + _BATCH, ends[-1]))
        own = np.searchsorted(ends, entries, side="right")
        row = first[own] + entered[own] - (ends[own] - entries)
        yield row, xy[edges[own]].T, xy[edges[own] + 1].T
