"""Placing plots at random in fields whose polygons are known."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.designs.crop_cut.axes import Axes, field_axes
from spatialsample.designs.crop_cut.cells import Cells
from spatialsample.designs.crop_cut.design import Placement
from spatialsample.designs.crop_cut.directions import directions
from spatialsample.designs.crop_cut.harvest import M2_PER_HECTARE, CellChances
from spatialsample.designs.crop_cut.scanline import SLACK
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.designs.crop_cut.state import PlotRecord, plots_state, read_plots
from spatialsample.errors import DesignError, InputError
from spatialsample.frame.population import Population, Row
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.survey.selection import Selection, Unit

#: A field with more vertices is too slow to triangulate, so points are tried until one is in it.
_MOST_VERTICES = 500_000
_UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class FieldGeometry(NamedTuple):
    """A field made ready for placing plots. It has cells only if they must lie inside it."""

    axes: Axes
    cells: Cells | None


class PolygonPlots:
    """Places plots in the field polygons of a frame.

    A plot's position is its offset (r, s) from the origin of its field's axes. That is in cells
    for an inside plot, and in the plot's unit (metres or feet) for a clipped one.
    """

    def __init__(self, population: Population, plot: str, placement: Placement, plots: int) -> None:
        population.need_places("Placing plots")
        if not population.has_polygons:
            raise InputError(
                f"Plots go in field polygons, but {population.source} has points. "
                "Give a layer of fields."
            )
        self.population = population
        self.size_as_written = plot
        self.size = PlotSize.parse(plot)
        self.plots_per_field = plots
        self.inside = placement == "inside"
        self._plot_sides = np.array([self.size.length, self.size.width])
        self._square_metres_per_unit = self.size.metres_per_unit**2
        self._axes_by_row: dict[int, Axes] = {}

    def geometries(self, rows: list[int]) -> Iterator[FieldGeometry]:
        """The fields in these rows, one at a time, so that only one grid of cells is ever held.

        After a field that is too small for the plot it gives no more, but checks the rest so that
        the error can name them all.
        """
        new_rows = [row for row in rows if row not in self._axes_by_row]
        if new_rows:
            new_axes = field_axes(self.population, new_rows, self.size.metres_per_unit)
            self._axes_by_row.update(zip(new_rows, new_axes, strict=True))

        too_small = []
        for row in rows:
            axes = self._axes_by_row[row]
            cells = Cells.of(axes.field, self.size) if self.inside else None
            if cells is not None and not cells.fits.any():
                too_small.append(self.population.ids[row])
            if not too_small:
                yield FieldGeometry(axes, cells)
        if too_small:
            raise DesignError(
                f"A plot of {self.size_as_written} does not fit inside "
                f"{count(len(too_small), 'field')} ({some(too_small, 20)}). Use "
                f"{option('placement', 'clipped')}, which fits any field, or a smaller "
                f"{option('plot')}."
            )

    def choose(self, rng: np.random.Generator, rows: list[int]) -> dict[Row, list[Any]]:
        """Random offsets for the plots of each of these fields, in the form that `replay` takes."""
        offsets = {}
        for geometry, row in zip(self.geometries(rows), rows, strict=True):
            offsets[Row(row)] = [
                self._random_offset(rng, geometry) for _ in range(self.plots_per_field)
            ]
        return offsets

    def _random_offset(
        self, rng: np.random.Generator, geometry: FieldGeometry
    ) -> tuple[int, int] | FloatArray:
        if geometry.cells is not None:
            return geometry.cells.random_offset(rng)
        # A clipped plot: a uniform point of the field, then a uniform position among the plots
        # that cover it. Harvest ÷ area cut is then unbiased for the field's yield.
        point = _random_point(rng, geometry.axes.field)
        return np.asarray(point - rng.random(2) * self._plot_sides)

    def select(self, fields: list[Unit], offsets: list[Any]) -> Selection:
        """The plots at these offsets, as units with no weights yet. `offsets` is by field."""
        rows = [field.row for field in fields]
        outlines = self.population.take(rows).geometry
        units = []
        records = []
        for geometry, field, outline, field_offsets in zip(
            self.geometries(rows), fields, outlines, offsets, strict=True
        ):
            for part, offset in enumerate(self._checked_offsets(field, field_offsets), 1):
                unit, record = self._plot_at(offset, field, geometry, outline)
                if self.plots_per_field > 1:
                    unit = unit.parted(part)
                units.append(unit)
                records.append(record)
        return Selection(units, plots_state(units, records))

    def _checked_offsets(self, field: Unit, offsets: Any) -> FloatArray:
        """One field's offsets, which a user may have given, with a row (r, s) for each plot."""
        try:
            return np.asarray_chkfinite(offsets, dtype=float).reshape(self.plots_per_field, 2)
        except (TypeError, ValueError):
            plots = count(self.plots_per_field, "plot")
            raise DesignError(
                f"Field {field.id} needs offsets (r, s) for {plots}. Give them "
                "as {field id: (r, s)}, with a list of pairs for several plots."
            ) from None

    def _plot_at(
        self, offset: FloatArray, field: Unit, geometry: FieldGeometry, outline: shapely.Geometry
    ) -> tuple[Unit, PlotRecord]:
        """One plot, and its record. `outline` is the field's polygon in the frame's CRS."""
        axes, cells = geometry
        start = offset if cells is None else offset * cells.cell_size
        corners = start + _UNIT_SQUARE * self._plot_sides
        to_cut = _part_to_cut(shapely.Polygon(corners), offset, geometry)
        if to_cut is None:
            r, s = offset
            raise DesignError(
                f"This design cannot put a plot at ({r:g}, {s:g}) in field {field.id}. "
                "Count from 0 at its south-west corner: r along its longer side, and s across."
            )

        shape = axes.shape_in_frame(to_cut)
        if not outline.covers(shape):
            shape = axes.shape_in_frame(_slightly_smaller(to_cut))

        record = PlotRecord(
            area=to_cut.area * self._square_metres_per_unit,
            field_area=axes.field.area * self._square_metres_per_unit,
            field_probability=field.probability,
            uncovered=_uncovered_share(geometry),
            offset=offset.tolist(),
        )
        details = {
            **field.details,
            "plot_m2": round(record.area, 4),
            "field_hectares": round(record.field_area / M2_PER_HECTARE, 6),
            **directions(axes, corners, self.size, self.population.crs, inside=self.inside),
        }
        wkt = shapely.to_wkt(shape, rounding_precision=-1)
        return replace(field, role="plot", details=details, shape=wkt), record

    def cell_chances(self, selection: Selection) -> Iterator[CellChances]:
        """For each plot of a sample of inside plots, the chances of its cells."""
        records = read_plots(selection)
        first_plots = range(0, len(records), self.plots_per_field)
        rows = [selection.units[first].row for first in first_plots]
        for first, geometry in zip(first_plots, self.geometries(rows), strict=True):
            cells = geometry.cells
            for record in records[first : first + self.plots_per_field]:
                assert cells is not None
                assert record.offset is not None
                r, s = map(int, record.offset)
                yield CellChances(cells.probabilities(r, s), cells.coverable)


def _random_point(rng: np.random.Generator, field: shapely.Geometry) -> FloatArray:
    """A uniformly random point of a field, which is given in its own axes."""
    if shapely.get_num_coordinates(field) > _MOST_VERTICES:
        shapely.prepare(field)
        extent = field.bounds[2:]
        while True:
            point = rng.random(2) * extent
            if shapely.contains_xy(field, *point):
                return np.asarray(point)

    # A triangle in proportion to its area, and then a uniform point of that triangle.
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(field))
    areas = shapely.area(triangles)
    triangle = rng.choice(triangles, p=areas / areas.sum())
    corners = shapely.get_coordinates(triangle)[:3]
    return np.asarray(rng.dirichlet(np.ones(3)) @ corners)


def _part_to_cut(
    rectangle: shapely.Geometry, offset: FloatArray, geometry: FieldGeometry
) -> shapely.Geometry | None:
    """The part of a plot's rectangle that the team cuts, or None if no plot can be there."""
    if geometry.cells is not None:
        return rectangle if geometry.cells.allows(*offset) else None

    pieces = shapely.get_parts(rectangle.intersection(geometry.axes.field))
    polygons = list(pieces[shapely.area(pieces) > 0])
    if not polygons:
        return None
    if len(polygons) == 1:
        return polygons[0]
    return shapely.MultiPolygon(polygons)


def _uncovered_share(geometry: FieldGeometry) -> float:
    """The share of a field that no plot can cover. Clipped plots reach all of it."""
    axes, cells = geometry
    if cells is None:
        return 0.0
    coverable_area = cells.coverable * cells.cell_size.prod()
    return max(float(1 - coverable_area / axes.field.area), 0.0)


def _slightly_smaller(plot: shapely.Geometry) -> shapely.Geometry:
    """Shrink a plot by a hair, so that one on the border is within its field despite rounding."""
    smaller = plot.buffer(-10 * SLACK, join_style="mitre")
    return plot if smaller.is_empty else smaller
