"""Placing points in polygons."""

from collections.abc import Callable, Sequence
from itertools import compress

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.points.bounds import Bounds
from spatialsample.designs.points.planar import Lattice, Shapes, polygon_parts, uniform_points
from spatialsample.designs.points.territory import NO_ROW, Territory, systematic_positions
from spatialsample.designs.schemes import simple_random
from spatialsample.errors import DesignError
from spatialsample.frame import ground
from spatialsample.frame.population import Population
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some

_SQUARE_METRES_IN_HECTARE = 10_000
#: An overlap under this share of the smaller polygon is a slip in digitising.
_SLIVER_SHARE = 0.01
#: A place within this many metres of a polygon, or of a node, counts as on it.
_TOLERANCE_METRES = 0.01
#: The DE-9IM pattern of two shapes whose interiors meet.
_INTERIORS_MEET = "T********"


class PolygonTerritory(Territory):
    """The area of a frame's polygons.

    Points are placed on an equal-area plane, so that they are uniform on the ground, and are then
    moved to the frame's CRS. `spacing` is in metres.
    """

    def __init__(
        self,
        population: Population,
        stratum_of_row: IntArray,
        bounds: Bounds,
        spacing: float | None,
    ) -> None:
        planar, self._metres_per_unit = ground.on_equal_areas(population.table.geometry)
        self._transformer = pyproj.Transformer.from_crs(population.crs, planar.crs, always_xy=True)
        #: A hectare, in the plane's square units.
        self._hectare = _SQUARE_METRES_IN_HECTARE / self._metres_per_unit**2

        shapes = _without_overlaps(planar.to_numpy(), stratum_of_row, population)
        self.full_measure = shapely.area(shapes) / self._hectare

        allowed = bounds.allowed_area(shapely.box(*planar.total_bounds), planar.crs)
        if allowed is not None:
            shapely.prepare(allowed)
            is_cut = ~shapely.contains_properly(allowed, shapes)
            shapes[is_cut] = shapely.intersection(shapes[is_cut], allowed)
        self.measure = shapely.area(shapes) / self._hectare
        self._polygons, self._row_of_polygon = polygon_parts(shapes)

        self.systematic_size_varies = not spacing
        #: The side of the spacing's lattice in the plane's units, or 0 if there is no spacing.
        self._side = 0.0
        if spacing:
            self._side = spacing / self._metres_per_unit * _spacing_margin(planar, population.crs)
            self.node_hectares = self._side**2 / self._hectare

    def random_origin(self, rng: np.random.Generator) -> FloatArray:
        # Any place on the plane would do as the corner of the square in which the origin falls.
        corner = shapely.get_coordinates(shapely.centroid(self._polygons[:1]))
        (origin,) = self._to_frame(corner + self._side * rng.random(2))
        return np.asarray(origin)

    def pool_sizes(self, strata: Sequence[IntArray], origin: FloatArray) -> list[float]:
        if not self._side:
            return super().pool_sizes(strata, origin)
        return [self._spacing_lattice(rows, origin).count for rows in strata]

    def nodes_at(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        steps = (self._to_plane(xy) - self._to_plane(origin[None])) / self._side
        return np.asarray(steps.round(), dtype=np.int64)

    def random(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        if self._side:
            return self._draw_nodes(rng, strata, counts, origin, simple_random)
        places = []
        for rows, n in zip(strata, counts, strict=True):
            points = uniform_points(rng, self._polygons_in(rows), n)
            places.append(self._to_frame(points))
        return places

    def systematic(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        if self._side:
            return self._draw_nodes(rng, strata, counts, origin, systematic_positions)
        # Each stratum has a grid of its own, of which n squares make up its area.
        places = []
        for rows, n in zip(strata, counts, strict=True):
            area = self.measure[rows].sum() * self._hectare
            side = (area / n) ** 0.5
            grid = Lattice(self._polygons_in(rows), side * rng.random(2), side)
            places.append(self._to_frame(grid.nodes(np.arange(grid.count))))
        return places

    def frame_rows(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        planar_xy = self._to_plane(xy)
        points = shapely.points(planar_xy)
        tolerance = _TOLERANCE_METRES / self._metres_per_unit

        rows = np.full(len(xy), NO_ROW)
        polygon, point = shapely.STRtree(points).query(self._polygons, "intersects")
        rows[point] = self._row_of_polygon[polygon]

        # Rounding may have moved a point from an edge to just outside it.
        outside = np.flatnonzero(rows == NO_ROW)
        if len(outside):
            tree = shapely.STRtree(self._polygons)
            point, polygon = tree.query_nearest(points[outside], tolerance)
            rows[outside[point]] = self._row_of_polygon[polygon]

        if self._side:
            steps = (planar_xy - self._to_plane(origin[None])) / self._side
            offset_from_node = abs(steps - steps.round()) * self._side
            rows[(offset_from_node > tolerance).any(axis=1)] = NO_ROW
        return rows

    def _draw_nodes(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
        scheme: Callable[[np.random.Generator, int, int], IntArray],
    ) -> list[FloatArray]:
        """Draw among each stratum's nodes of the spacing's lattice. `scheme` draws the numbers."""
        places = []
        for rows, n in zip(strata, counts, strict=True):
            lattice = self._spacing_lattice(rows, origin)
            numbers = scheme(rng, lattice.count, n)
            places.append(self._to_frame(lattice.nodes(numbers)))
        return places

    def _spacing_lattice(self, rows: IntArray, origin: FloatArray) -> Lattice:
        (planar_origin,) = self._to_plane(origin[None])
        return Lattice(self._polygons_in(rows), planar_origin, self._side)

    def _polygons_in(self, rows: IntArray) -> Shapes:
        return self._polygons[np.isin(self._row_of_polygon, rows)]

    def _to_plane(self, xy: FloatArray) -> FloatArray:
        x, y = xy.T.tolist()
        return np.column_stack(self._transformer.transform(x, y))

    def _to_frame(self, planar_xy: FloatArray) -> FloatArray:
        x, y = planar_xy.T.tolist()
        return np.column_stack(self._transformer.transform(x, y, direction="INVERSE"))


def _spacing_margin(planar: gpd.GeoSeries, frame_crs: pyproj.CRS) -> float:
    """The factor on a spacing that keeps nodes on the plane at least that far apart in truth.

    It is the most by which the plane lengthens a distance, and a little more against rounding.
    """
    if planar.crs == frame_crs:
        return 1 + 1e-9
    # The distortion is greatest at the rim.
    projection = pyproj.Proj(planar.crs)
    hull = shapely.convex_hull(shapely.geometrycollections(planar.array))
    rim_x, rim_y = shapely.get_coordinates(hull).T
    lon, lat = projection(rim_x, rim_y, inverse=True)
    greatest_scale = float(np.max(projection.get_factors(lon, lat).tissot_semimajor))
    return greatest_scale * (1 + 1e-6)


def _without_overlaps(shapes: Shapes, stratum_of_row: IntArray, population: Population) -> Shapes:
    """A copy of the shapes, in which ground that several cover belongs to the first of them."""
    earlier, later = _overlapping_pairs(shapes)
    _check_overlaps(shapes, earlier, later, stratum_of_row, population)
    disjoint = shapes.copy()
    for row in np.unique(later):
        taken = shapely.union_all(shapes[earlier[later == row]])
        disjoint[row] = shapes[row].difference(taken)
    return disjoint


def _overlapping_pairs(shapes: Shapes) -> tuple[IntArray, IntArray]:
    """The earlier and the later row of each pair of shapes that share some area."""
    pairs = shapely.STRtree(shapes).query(shapes)
    one, other = pairs
    earlier, later = pairs[:, one < other]
    do_overlap = shapely.relate_pattern(shapes[earlier], shapes[later], _INTERIORS_MEET)
    return earlier[do_overlap], later[do_overlap]


def _check_overlaps(
    shapes: Shapes,
    earlier: IntArray,
    later: IntArray,
    stratum_of_row: IntArray,
    population: Population,
) -> None:
    """Refuse overlaps between strata, and note those inside one. Slivers pass in silence."""
    areas = shapely.area(shapes)
    shared_area = shapely.area(shapely.intersection(shapes[earlier], shapes[later]))
    is_large = shared_area > _SLIVER_SHARE * np.minimum(areas[earlier], areas[later])
    pair_names = [
        f"{population.ids[one]} and {population.ids[other]}"
        for one, other in zip(earlier, later, strict=True)
    ]
    is_between_strata = is_large & (stratum_of_row[earlier] != stratum_of_row[later])
    if is_between_strata.any():
        raise DesignError(
            f"Polygons of different strata overlap in {population.source}: "
            f"{some(compress(pair_names, is_between_strata))}. "
            f"Cut the overlap out of one of each pair, or leave out {option('strata')}."
        )
    if is_large.any():
        note(
            f"{count(is_large.sum(), 'pair')} of polygons overlap "
            f"({some(compress(pair_names, is_large))}). "
            "That ground counts once, and has the columns of the first."
        )
