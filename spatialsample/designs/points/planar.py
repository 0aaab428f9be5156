"""Random points and lattices in polygons on a plane."""

from typing import Any

import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import DesignError

_THIN, _MOST_CROSSINGS = 0.05, 30_000_000


def polygons_of(shapes: Any) -> tuple[Any, IntArray]:
    """The single polygons in some shapes, and which shape each is of."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    solid = shapely.area(parts) > 0
    return parts[solid], owner[inner][solid]


def scattered(rng: np.random.Generator, parts: Any, count: int) -> FloatArray:
    """Points that are uniform in polygons: tried in a box around each until they fall inside."""
    areas, bounds = shapely.area(parts), shapely.bounds(parts)
    counts, sides = rng.multinomial(count, areas / areas.sum()), bounds[:, 2:] - bounds[:, :2]
    is_thin = areas < _THIN * sides.prod(axis=1)
    owner = np.repeat(np.arange(len(parts)), counts * ~is_thin)
    found, waiting = np.empty((len(owner), 2)), np.arange(len(owner))
    shapely.prepare(parts[counts > 0])
    while len(waiting):
        own = owner[waiting]
        found[waiting] = bounds[own, :2] + sides[own] * rng.random((len(own), 2))
        waiting = waiting[~shapely.contains_xy(parts[own], *found[waiting].T)]
    # Most tries would miss a river or a road, so that is cut up until the pieces fill their boxes.
    thin = np.flatnonzero(is_thin & (counts > 0))
    rest = (scattered(rng, _quartered(parts[at], bounds[at]), counts[at]) for at in thin)
    return np.vstack([found, *rest])


def _quartered(part: Any, bounds: FloatArray) -> Any:
    x, y = np.linspace(bounds[:2], bounds[2:], 3).T
    boxes = shapely.box(x[:2, None], y[:2], x[1:, None], y[1:]).ravel()
    return polygons_of(shapely.intersection(part, boxes))[0]


class Lattice:
    """The nodes of a square lattice that lie in polygons, counted in runs along its rows.

    >>> Lattice(np.array([shapely.box(0, 0, 30, 20)]), np.array([5.0, 5.0]), side=10).count
    6
    """

    def __init__(self, parts: Any, origin: FloatArray, side: float) -> None:
        rings, part = shapely.get_rings(parts, return_index=True)
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        xy, edges = (xy - origin) / side, np.flatnonzero(ring[1:] == ring[:-1])
        low, high = np.sort(np.ceil([xy[edges, 1], xy[edges + 1, 1]]), axis=0).astype(np.int64)
        if (crossings := high - low).sum() > _MOST_CROSSINGS:
            raise DesignError(
                "That lattice is too fine for so large an area. Raise --spacing, or leave it out."
            )
        edge = np.repeat(edges, crossings)
        row = np.repeat(low - np.cumsum(crossings) + crossings, crossings) + np.arange(len(edge))
        (x0, y0), (x1, y1) = xy[edge].T, xy[edge + 1].T
        x = x0 + (row - y0) / (y1 - y0) * (x1 - x0)
        order = np.lexsort((x, part[ring[edge]], row))
        first, beyond = np.ceil(x[order]).astype(np.int64).reshape(-1, 2).T
        self._origin, self._side, self._row = origin, side, row[order][::2]
        self._beyond, self._ends = beyond, np.cumsum(beyond - first)
        self.count = int(self._ends[-1]) if len(first) else 0

    def nodes(self, positions: IntArray) -> FloatArray:
        run = np.searchsorted(self._ends, positions, side="right")
        column = self._beyond[run] - (self._ends[run] - positions)
        return np.asarray(self._origin + self._side * np.column_stack([column, self._row[run]]))
