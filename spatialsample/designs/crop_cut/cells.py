"""A field divided into cells, for plots that must lie wholly inside it (Aggarwal).

A plot's position is its offset (r, s): the number of cells from the field's south-west corner
along the field and across it. Every position at which the plot fits is equally likely.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.crop_cut.scanline import SLACK, cells_inside
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.errors import DesignError
from spatialsample.estimation.formulas import plots
from spatialsample.messages.options import option

#: A field that would have more cells than this gets larger ones.
_TARGET_CELLS = 8_000_000
#: A cell cannot be larger than the plot, so a vast field may still have too many.
_MOST_CELLS = 4 * _TARGET_CELLS
#: The map shows at most about this many cells along a side of the field.
_MOST_DRAWN_CELLS = 120
#: The map shades where a cell's chance reaches these shares of the highest. The first is "above 0".
_CONTOUR_LEVELS = (1e-9, 0.25, 0.5, 0.75, 1)
#: In drawn cells. It smooths the steps of a slanting contour.
_CONTOUR_TOLERANCE = 0.6


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of one field. Each is about 1 m or 1 ft square, or larger in a vast field."""

    #: The plot's length and width in cells, which are Aggarwal's a and b.
    plot_length: int
    plot_width: int
    #: The length and the width of a cell, in the plot's unit.
    cell_size: FloatArray
    #: Whether the plot fits, for each offset (r, s).
    fits: BoolArray

    @classmethod
    def of(cls, field: shapely.Geometry, size: PlotSize) -> Cells:
        """Divide a field, which is given in its own axes."""
        field_extent = np.array(field.bounds[2:])
        plot_sides = np.array([size.length, size.width])
        plot_cells = _cells_along_plot(plot_sides, field_extent)
        cell_size = plot_sides / plot_cells

        field_length, field_breadth = ((field_extent + SLACK) // cell_size).astype(int)
        if field_length * field_breadth > _MOST_CELLS:
            raise DesignError(
                f"A field is too vast for {option('placement', 'inside')}. Use clipped, or split "
                "it."
            )

        plot_length, plot_width = map(int, plot_cells)
        if field_length < plot_length or field_breadth < plot_width:
            fits = np.zeros((0, 0), dtype=bool)
        else:
            inside = cells_inside(field, cell_size, field_length, field_breadth)
            fits = plots.positions(inside, plot_length, plot_width)
        return cls(plot_length, plot_width, cell_size, fits)

    @cached_property
    def _coverage(self) -> plots.Counts:
        """For each cell, the number of positions at which the plot covers it."""
        return plots.coverage(self.fits, self.plot_length, self.plot_width)

    @cached_property
    def coverable(self) -> int:
        """The number of cells that some plot can cover."""
        return int(np.count_nonzero(self._coverage))

    def allows(self, r: float, s: float) -> bool:
        """Whether these offsets are whole numbers, at which the plot fits."""
        offsets_along, offsets_across = self.fits.shape
        if r not in range(offsets_along) or s not in range(offsets_across):
            return False
        return bool(self.fits[int(r), int(s)])

    def random_offset(self, rng: np.random.Generator) -> tuple[int, int]:
        """One of the offsets (r, s) at which the plot fits, each with the same chance."""
        # Find r first and then s, since a list of all the offsets could be vast.
        running_total = np.cumsum(np.count_nonzero(self.fits, axis=1))
        chosen = rng.integers(running_total[-1])
        r = int(np.searchsorted(running_total, chosen, side="right"))
        from_the_end = chosen - running_total[r]
        s = int(np.flatnonzero(self.fits[r])[from_the_end])
        return r, s

    def probabilities(self, r: int, s: int) -> FloatArray:
        """The chance of being cut, π, for each cell of the plot at these offsets."""
        coverage = self._coverage[r : r + self.plot_length, s : s + self.plot_width]
        return coverage / np.count_nonzero(self.fits)

    def contours(self) -> list[shapely.Geometry]:
        """Nested regions where π is above 0, and at least 1/4, 2/4, 3/4 and all of its highest."""
        # One cell from the middle of each block of stride × stride stands for the block.
        stride = max(self._coverage.shape) // _MOST_DRAWN_CELLS + 1
        middle = stride // 2
        share = self._coverage[middle::stride, middle::stride] / self._coverage.max()

        regions = []
        for level in _CONTOUR_LEVELS:
            outline = _outline(share >= level).simplify(_CONTOUR_TOLERANCE)
            regions.append(shapely.transform(outline, lambda xy: xy * self.cell_size * stride))
        return [region for region in regions if not region.is_empty]


def _cells_along_plot(plot_sides: FloatArray, field_extent: FloatArray) -> FloatArray:
    """Into how many cells to divide the plot's length, and its width."""
    least_cell_side = math.sqrt(field_extent.prod() / _TARGET_CELLS)
    cells = np.rint(plot_sides) if least_cell_side <= 1 else plot_sides // least_cell_side
    return np.maximum(cells, 1)


def _outline(marked: BoolArray) -> shapely.Geometry:
    """The shape of the marked cells, as a union of one box for each unbroken run of them."""
    # With an unmarked cell at both ends, the changes come in pairs: a run's start and its end.
    padded = np.pad(marked, ((0, 0), (1, 1)))
    along, across = np.nonzero(np.diff(padded, axis=1))
    run_along = along[::2]
    run_start = across[::2]
    run_end = across[1::2]
    return shapely.union_all(shapely.box(run_along, run_start, run_along + 1, run_end))
