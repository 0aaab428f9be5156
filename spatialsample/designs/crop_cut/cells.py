"""A field cut into cells, for plots that must lie inside it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.errors import DesignError
from spatialsample.estimation import plots

#: Rounding must not push out a cell whose side lies on the border. In the plot's unit.
SLACK = 1e-6
_MOST_CELLS = 8_000_000
_DRAWN_CELLS = 120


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
    """The cells wholly in the field. Between two pieces of its border, all of a row are or none."""
    inside = np.zeros((length, breadth), dtype=bool)
    shapely.prepare(field)

    def fill(border: shapely.Geometry, rows: range) -> None:
        low, high = rows.start * side[1] + SLACK, rows.stop * side[1] - SLACK
        border = shapely.clip_by_rect(border, -side[0], low, (length + 2) * side[0], high)
        if len(rows) > 1:
            fill(border, rows[: len(rows) // 2])
            fill(border, rows[len(rows) // 2 :])
            return
        start, _, end, _ = shapely.bounds(shapely.get_parts(border)).T
        first = np.floor((start + SLACK) / side[0]).clip(0, length).astype(int)
        beyond = np.ceil((end - SLACK) / side[0]).clip(0, length).astype(int)
        opened, closed = (np.bincount(own, minlength=length + 1) for own in (first, beyond))
        runs = np.unique([0, *beyond[beyond < length]])
        held = shapely.contains_xy(field, (runs + 0.5) * side[0], (low + high) / 2)
        inside[:, rows.start] = held.repeat(np.diff(runs, append=length)) & (
            np.cumsum(opened - closed)[:-1] <= 0
        )

    fill(field.boundary, range(breadth))
    return inside
