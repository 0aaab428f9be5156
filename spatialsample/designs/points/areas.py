"""Points in polygons."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pyproj
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.points.planar import Lattice, polygons_of, scattered
from spatialsample.designs.points.territory import Bounds, Territory, stepped
from spatialsample.designs.schemes import simple_random
from spatialsample.errors import DesignError
from spatialsample.frame import ground
from spatialsample.frame.population import Population
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some

#: An overlap under this share of the smaller polygon is a slip in digitising.
_SLIVER = 0.01
_NEAR = 0.01


class Areas(Territory):
    """It works on a plane that keeps areas."""

    def __init__(
        self, population: Population, stratum: IntArray, bounds: Bounds, spacing: float | None
    ) -> None:
        planar, self._unit = ground.on_equal_areas(population.table.geometry)
        self._to_plane = pyproj.Transformer.from_crs(population.crs, planar.crs, always_xy=True)
        shapes, hectare = _disjoint(planar.to_numpy(), stratum, population), 10_000 / self._unit**2
        self.whole = shapely.area(shapes) / hectare
        if (kept := bounds.around(shapely.box(*planar.total_bounds), planar.crs)) is not None:
            shapely.prepare(kept)
            cut = ~shapely.contains_properly(kept, shapes)
            shapes[cut] = shapely.intersection(shapes[cut], kept)
        self._parts, self._row = polygons_of(shapes)
        self.measure, self._hectare = shapely.area(shapes) / hectare, hectare
        self._side, self.is_square = 0.0, not spacing
        if spacing:
            is_true = planar.crs == population.crs
            self._side = spacing / self._unit * (1 + 1e-9 if is_true else _stretch(planar))
            self.node = self._side**2 / hectare

    def _moved(self, xy: FloatArray, direction: str) -> FloatArray:
        x, y = xy.T.tolist()
        return np.column_stack(self._to_plane.transform(x, y, direction=direction))

    def _of(self, rows: IntArray) -> Any:
        return self._parts[np.isin(self._row, rows)]

    def _lattices(self, strata: Sequence[IntArray], origin: FloatArray) -> list[Lattice]:
        start = self._moved(origin[None], "FORWARD")[0]
        return [Lattice(self._of(rows), start, self._side) for rows in strata]

    def origin(self, rng: np.random.Generator) -> FloatArray:
        corner = shapely.get_coordinates(shapely.centroid(self._parts[:1]))
        return np.asarray(self._moved(corner + self._side * rng.random(2), "INVERSE")[0])

    def pools(self, strata: Sequence[IntArray], origin: FloatArray) -> list[float]:
        if not self._side:
            return super().pools(strata, origin)
        return [lattice.count for lattice in self._lattices(strata, origin)]

    def random(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        if self._side:
            pairs = zip(self._lattices(strata, origin), counts, strict=True)
            found = [own.nodes(simple_random(rng, own.count, n)) for own, n in pairs]
        else:
            found = [
                scattered(rng, self._of(rows), n) for rows, n in zip(strata, counts, strict=True)
            ]
        return [self._moved(xy, "INVERSE") for xy in found]

    def systematic(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        if self._side:
            pairs = zip(self._lattices(strata, origin), counts, strict=True)
            return [
                self._moved(own.nodes(stepped(rng, own.count, n)), "INVERSE") for own, n in pairs
            ]
        found = []
        for rows, n in zip(strata, counts, strict=True):
            side = (self.measure[rows].sum() * self._hectare / n) ** 0.5
            lattice = Lattice(self._of(rows), side * rng.random(2), side)
            found.append(self._moved(lattice.nodes(np.arange(lattice.count)), "INVERSE"))
        return found

    def rows(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        planar, near = self._moved(xy, "FORWARD"), _NEAR / self._unit
        points, rows = shapely.points(planar), np.full(len(xy), -1)
        part, at = shapely.STRtree(points).query(self._parts, "intersects")
        rows[at] = self._row[part]
        if len(lost := np.flatnonzero(rows < 0)):
            at, part = shapely.STRtree(self._parts).query_nearest(points[lost], near)
            rows[lost[at]] = self._row[part]
        if self._side:
            steps = (planar - self._moved(origin[None], "FORWARD")) / self._side
            rows[(abs(steps - steps.round()) * self._side > near).any(axis=1)] = -1
        return rows


def _stretch(planar: Any) -> float:
    """By how much at most the plane makes a distance longer than it is."""
    projection = pyproj.Proj(planar.crs)
    rim = shapely.get_coordinates(shapely.convex_hull(shapely.geometrycollections(planar.array)))
    lonlat = projection(rim[:, 0], rim[:, 1], inverse=True)
    return float(np.max(projection.get_factors(*lonlat).tissot_semimajor)) * (1 + 1e-6)


def _disjoint(shapes: Any, stratum: IntArray, population: Population) -> Any:
    """Ground that several polygons cover goes to the first of them."""
    first, later = shapely.STRtree(shapes).query(shapes)
    first, later = first[first < later], later[first < later]
    overlap = shapely.relate_pattern(shapes[first], shapes[later], "T********")
    first, later, areas = first[overlap], later[overlap], shapely.area(shapes)
    common = shapely.area(shapely.intersection(shapes[first], shapes[later]))
    real = common > _SLIVER * np.minimum(areas[first], areas[later])
    pairs = [
        f"{population.ids[a]} and {population.ids[b]}" for a, b in zip(first, later, strict=True)
    ]
    if (clash := real & (stratum[first] != stratum[later])).any():
        raise DesignError(
            f"Polygons of different strata overlap in {population.source}: "
            f"{some(compress(pairs, clash))}. "
            "Cut the overlap out of one of each pair, or leave out --strata."
        )
    if real.any():
        note(
            f"{count(real.sum(), 'pair')} of polygons overlap "
            f"({some(compress(pairs, real))}). That "
            "ground counts once, and has the columns of the first."
        )
    disjoint = shapes.copy()
    for row in np.unique(later):
        disjoint[row] = shapes[row].difference(shapely.union_all(shapes[first[later == row]]))
    return disjoint
