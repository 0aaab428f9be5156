"""The rest of the frame, which a map shows behind the sample, cut down to keep the page light."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.frame.ground import WGS84
from spatialsample.frame.population import Population

_MOST_POINTS = 20_000
_MOST_POLYGONS = 5_000
_MOST_VERTICES = 80_000

#: Simplifying starts with a tolerance of a typical shape's width divided by this.
_WIDTHS_PER_TOLERANCE = 500
#: How often it is tried, with twice the tolerance each time.
_MOST_SIMPLIFICATIONS = 7
#: The side of the grid on which we find the units that are near the sample.
_CELLS_ACROSS = 512


@dataclass(frozen=True)
class Context:
    """The map's layer for the rest of the frame."""

    label: str
    #: In WGS 84.
    shapes: gpd.GeoSeries
    #: For a raster frame, the image to show instead, as `Population.picture` has it.
    picture: dict[str, Any] | None = None


def context(population: Population, selected: Sequence[int]) -> Context:
    """The layer of the units whose rows are not `selected`.

    They keep their shapes if they are few. Otherwise they are points, thinned if need be.
    """
    unselected = np.delete(np.arange(len(population)), selected)
    # A unit with no place cannot be shown.
    unselected = unselected[~population.unplaced[unselected]]
    selected = [row for row in selected if not population.unplaced[row]]
    label = "Rest of the frame" if selected else "The frame"

    if population.picture:
        outline = simplified(population.take([0]).geometry)
        return Context(label, outline, population.picture)
    if population.kind != "point" and len(unselected) <= _MOST_POLYGONS:
        return Context(label, simplified(population.take(unselected).geometry))
    if len(unselected) > _MOST_POINTS:
        label += f" ({_MOST_POINTS:,} of {len(unselected):,})"
        unselected = _thinned(population.lonlat, unselected, selected)
    points = shapely.points(population.lonlat[unselected])
    return Context(label, gpd.GeoSeries(points, crs=WGS84))


def simplified(shapes: gpd.GeoSeries, most: int = _MOST_VERTICES) -> gpd.GeoSeries:
    """The shapes in WGS 84, simplified until they have no more than `most` vertices in all.

    Very many shapes may keep more, since the tolerance stays well below a shape's width.
    """
    shapes = shapes.to_crs(WGS84)
    if shapes.count_coordinates().sum() <= most:
        return shapes

    tolerance = _typical_width(shapes) / _WIDTHS_PER_TOLERANCE
    shapes = _with_long_shapes_thinned(shapes, tolerance / 10)
    for _ in range(_MOST_SIMPLIFICATIONS):
        if shapes.count_coordinates().sum() <= most:
            break
        shapes = shapes.simplify(tolerance)
        tolerance *= 2
    return shapes


def _typical_width(shapes: gpd.GeoSeries) -> float:
    """In degrees: the root of the median area, or for lines a quarter of the median length."""
    geometries = shapes.dropna().array
    side = np.median(shapely.area(geometries)) ** 0.5
    if side:
        return float(side)
    return float(np.median(shapely.length(geometries)) / 4)


def _with_long_shapes_thinned(shapes: gpd.GeoSeries, tolerance: float) -> gpd.GeoSeries:
    """Simplify the longest shapes roughly, since keeping their rings apart would be slow."""
    is_long = shapes.count_coordinates() > _MOST_VERTICES
    if not is_long.any():
        return shapes
    long_shapes = shapes[is_long]
    rough = long_shapes.simplify(tolerance, preserve_topology=False)
    # One that vanishes is shown by its bounding box.
    rough = rough.mask(rough.is_empty, long_shapes.envelope)
    return shapes.mask(is_long, rough)


def _thinned(lonlat: FloatArray, unselected: IntArray, selected: Sequence[int]) -> IntArray:
    """Choose which of the unselected rows to show.

    Up to half are from around the sample, where a reader zooms in, and the others from anywhere.
    """
    is_near = _is_near_the_sample(lonlat, unselected, selected)
    # A fixed seed, so that a survey always has the same map.
    rng = np.random.default_rng(0)
    near_count = min(is_near.sum(), _MOST_POINTS // 2)
    near_positions = rng.choice(np.flatnonzero(is_near), near_count, replace=False)

    remaining_rows = np.delete(unselected, near_positions)
    other_rows = rng.choice(remaining_rows, _MOST_POINTS - len(near_positions), replace=False)
    return np.append(unselected[near_positions], other_rows)


def _is_near_the_sample(
    lonlat: FloatArray, unselected: IntArray, selected: Sequence[int]
) -> BoolArray:
    """For each unselected row, whether its grid cell has a selected unit, or is next to one."""
    lon, lat = lonlat.T
    west = np.nanmin(lon)
    south = np.nanmin(lat)
    extent = max(np.nanmax(lon) - west, np.nanmax(lat) - south)
    # The grid has empty cells all round, so that every unit's cell has eight neighbours.
    cell_side = extent / (_CELLS_ACROSS - 3) or 1

    def cell_numbers(rows: IntArray) -> IntArray:
        cell_x = ((lon.take(rows) - west) / cell_side + 1).astype(np.int32)
        cell_y = ((lat.take(rows) - south) / cell_side + 1).astype(np.int32)
        return np.asarray(cell_x * _CELLS_ACROSS + cell_y)

    sample_cells = cell_numbers(np.array(selected, dtype=np.int64))
    neighbour_offsets = [dx * _CELLS_ACROSS + dy for dx in (-1, 0, 1) for dy in (-1, 0, 1)]
    is_near_cell = np.zeros(_CELLS_ACROSS**2, dtype=bool)
    is_near_cell[sample_cells[:, None] + neighbour_offsets] = True
    return is_near_cell[cell_numbers(unselected)]
