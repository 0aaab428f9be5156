"""Where plots go in their fields, and how a team finds them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.designs.crop_cut.axes import Axes, field_axes
from spatialsample.designs.crop_cut.cells import SLACK, Cells
from spatialsample.designs.crop_cut.design import Placement
from spatialsample.designs.crop_cut.size import PlotSize
from spatialsample.errors import DesignError, InputError
from spatialsample.frame.ground import to_lonlat
from spatialsample.frame.population import Population, Row
from spatialsample.messages.phrases import count, some
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.cells import Cell

#: A field with more vertices is too slow to triangulate, so points are tried until one is in it.
_MOST_TRIANGLES = 500_000
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class Placing:
    """Offsets (r, s) run from the corner of a field's axes: in cells inside, else in plot units."""

    def __init__(self, population: Population, plot: str, placement: Placement, plots: int) -> None:
        population.need_places("Placing plots")
        if not population.has_polygons:
            raise InputError(
                f"Plots go in field polygons, but {population.source} has points. "
                "Give a layer of fields."
            )
        self.population, self.plot, self.plots = population, plot, plots
        self.size, self.inside = PlotSize.parse(plot), placement == "inside"
        self._sides = np.array([self.size.length, self.size.width])
        self._axes: dict[int, Axes] = {}

    def fields(self, rows: list[int]) -> Iterator[tuple[Axes, Cells | None]]:
        """One field at a time, so that only one raster is ever held."""
        if new := [row for row in rows if row not in self._axes]:
            self._axes |= zip(new, field_axes(self.population, new, self.size.metres), strict=True)
        small = []
        for row in rows:
            cells = Cells.of(self._axes[row].field, self.size) if self.inside else None
            if cells and not cells.fits.any():
                small.append(self.population.ids[row])
            elif not small:
                yield self._axes[row], cells
        if small:
            raise DesignError(
                f"A plot of {self.plot} does not fit inside {count(len(small), 'field')} "
                f"({some(small, 20)}). Use --placement clipped, which fits any field, "
                "or a smaller --plot."
            )

    def chances(self, selection: Selection) -> Iterator[tuple[FloatArray, int]]:
        units, facts = selection.units, selection.design_state["plots"]
        fields = self.fields([unit.row for unit in units[:: self.plots]])
        for first, (_, cells) in zip(range(0, len(units), self.plots), fields, strict=True):
            assert cells is not None
            for unit in units[first : first + self.plots]:
                yield cells.probabilities(*map(int, facts[str(unit.id)]["offset"])), cells.covered

    def choose(self, rng: np.random.Generator, rows: list[int]) -> dict[Row, list[Any]]:
        offsets = [
            [
                cells.any_position(rng) if cells else self._covering(rng, axes)
                for _ in range(self.plots)
            ]
            for axes, cells in self.fields(rows)
        ]
        return dict(zip(map(Row, rows), offsets, strict=True))

    def _covering(self, rng: np.random.Generator, axes: Axes) -> FloatArray:
        """A uniform point of the field, then a uniform position among the plots that cover it."""
        if shapely.get_num_coordinates(axes.field) > _MOST_TRIANGLES:
            shapely.prepare(axes.field)
            while not shapely.contains_xy(
                axes.field, *(point := rng.random(2) * axes.field.bounds[2:])
            ):
                pass
            return np.asarray(point - rng.random(2) * self._sides)
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(axes.field))
        areas = shapely.area(triangles)
        corners = shapely.get_coordinates(rng.choice(triangles, p=areas / areas.sum()))[:3]
        return np.asarray(rng.dirichlet(np.ones(3)) @ corners - rng.random(2) * self._sides)

    def units(self, fields: list[Unit], offsets: list[Any]) -> tuple[list[Unit], dict[str, Any]]:
        """The plots of these fields, and for each what its estimators need, in square metres."""
        units, facts, square = [], {}, self.size.metres**2
        rows = [field.row for field in fields]
        outlines = self.population.take(rows).geometry
        for (axes, cells), field, given, outline in zip(
            self.fields(rows), fields, offsets, outlines, strict=True
        ):
            for part, offset in enumerate(self._checked(field, given), 1):
                corners = offset * (cells.side if cells else 1) + _SQUARE * self._sides
                plot = self._plot(field, offset, shapely.Polygon(corners), axes, cells)
                shape = axes.shape_in_frame(plot)
                if not outline.covers(shape):
                    shape = axes.shape_in_frame(_drawn_in(plot))
                area, whole = plot.area * square, axes.field.area * square
                uncovered = 1 - cells.covered * cells.side.prod() / axes.field.area if cells else 0
                details = {**field.details, **self._directions(axes, corners, area, whole)}
                unit = replace(field, role="plot", details=details, shape=shapely.to_wkt(shape, -1))
                units.append(unit.parted(part) if self.plots > 1 else unit)
                facts[str(units[-1].id)] = {
                    "offset": offset.tolist(),
                    "area": area,
                    "field_area": whole,
                    "field_probability": field.probability,
                    "uncovered": max(float(uncovered), 0.0),
                }
        return units, facts

    def _checked(self, field: Unit, offsets: Any) -> FloatArray:
        try:
            return np.asarray_chkfinite(offsets, dtype=float).reshape(self.plots, 2)
        except (TypeError, ValueError):
            raise DesignError(
                f"Field {field.id} needs offsets (r, s) for {count(self.plots, 'plot')}. Give them "
                "as {field id: (r, s)}, with a list of pairs for several plots."
            ) from None

    def _plot(
        self,
        field: Unit,
        offset: FloatArray,
        box: shapely.Geometry,
        axes: Axes,
        cells: Cells | None,
    ) -> shapely.Geometry:
        if cells is None:
            parts = shapely.get_parts(box.intersection(axes.field))
            if len(parts := parts[shapely.area(parts) > 0]):
                return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))
        elif cells.allows(*offset):
            return box
        raise DesignError(
            f"This design cannot put a plot at ({offset[0]:g}, {offset[1]:g}) in field {field.id}. "
            "Count from 0 at its south-west corner: r along its longer side, and s across."
        )

    def _directions(
        self, axes: Axes, corners: FloatArray, area: float, whole: float
    ) -> Mapping[str, Cell]:
        vertices, unit = shapely.get_coordinates(axes.field), self.size.unit
        start = vertices[np.hypot(*vertices.T).argmin()]
        places = to_lonlat(axes.to_frame(np.vstack([start, corners])), self.population.crs)
        first, *others = (f"{lat:.7f}, {lon:.7f}" for lon, lat in places)

        caution = "" if self.inside else " Cut only what is in the field."

        def legs(lengths: FloatArray, joiner: str) -> str:
            return joiner.join(
                f"{abs(length):.1f} {unit} at {round(bearing + 180 * (length < 0)) % 360}°"
                for length, bearing in zip(lengths, axes.bearings, strict=True)
            )

        return {
            "plot_m2": round(area, 4),
            "field_hectares": round(whole / 10_000, 6),
            "pacing": f"From the field's south-west corner ({first}) go "
            f"{legs(corners[0] - start, ', then ')}. From there the plot runs "
            f"{legs(self._sides, ' and ')}.{caution}",
            "corners": "; ".join(others),
        }


def _drawn_in(plot: shapely.Geometry) -> shapely.Geometry:
    """A hair smaller, so that a plot on the border is within its field despite rounding."""
    smaller = plot.buffer(-10 * SLACK, join_style="mitre")
    return plot if smaller.is_empty else smaller
