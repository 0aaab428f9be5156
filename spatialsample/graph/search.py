"""Finding the neighbours of given units: the R-tree proposes, and an exact test decides."""

from collections.abc import Callable

import numpy as np
import shapely
from rtree import index

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.population import Population

#: For some rows, every pair (position among those rows, row of a neighbour).
Search = Callable[[IntArray], tuple[IntArray, IntArray]]

# A micrometre keeps the threshold inclusive despite rounding in the coordinates.
_SLACK = 1e-6
_TIGHTEST_CURVE = ground.ELLIPSOID.b**2 / ground.ELLIPSOID.a


def _box_search(low: FloatArray, high: FloatArray, reach: float = 0) -> Search:
    """Other boxes that come within `reach` of a box, along every axis."""
    tree = index.Index(
        (np.arange(len(low)), low, high), properties=index.Property(dimension=low.shape[1])
    )

    def search(rows: IntArray) -> tuple[IntArray, IntArray]:
        found, counts = tree.intersection_v(low[rows] - reach, high[rows] + reach)
        asked = np.repeat(np.arange(len(rows)), counts.astype(np.int64))
        other = found != rows[asked]
        return asked[other], found[other]

    return search


def distance_search(population: Population, metres: float) -> Search:
    """Units whose sites are at most this far apart on the ground."""
    radius, lonlat = metres + _SLACK, population.lonlat
    if population.plane_scale is not None:
        points, certain = population.sites * population.plane_scale, radius
    else:
        # A geodesic is no shorter than its chord, and bends no more than the equator's meridian
        # does. Only chords between those two bounds need the costly exact length.
        points = ground.earth_centred(lonlat)
        certain = 2 * _TIGHTEST_CURVE * np.sin(min(radius / _TIGHTEST_CURVE, 1) / 2)
    nearby = _box_search(points, points, radius)

    def search(rows: IntArray) -> tuple[IntArray, IntArray]:
        asked, found = nearby(rows)
        chord = np.linalg.norm(points[rows[asked]] - points[found], axis=1)
        near = chord <= radius
        doubt = np.flatnonzero(near & (chord > certain))
        near[doubt] = ground.geodesic(lonlat[rows[asked[doubt]]], lonlat[found[doubt]]) <= radius
        return asked[near], found[near]

    return search


def contiguity_search(population: Population, *, corners: bool) -> Search:
    """Polygons that share a stretch of border or overlap, or with `corners` any point at all."""
    if not population.has_polygons:
        raise InputError(
            f"--touching needs polygons, but {population.source} has points. "
            "Use --within and a distance."
        )
    shapes = population.table.geometry.to_numpy()
    bounds = shapely.bounds(shapes)
    nearby = _box_search(bounds[:, :2].copy(), bounds[:, 2:].copy())

    def search(rows: IntArray) -> tuple[IntArray, IntArray]:
        asked, found = nearby(rows)
        # Each pair is tested in one order, so that rounding cannot make the graph one-sided.
        a, b = shapes[np.minimum(rows[asked], found)], shapes[np.maximum(rows[asked], found)]
        near = shapely.intersects(a, b)
        if not corners:
            near[near] = ~shapely.relate_pattern(a[near], b[near], "F***0****")
        return asked[near], found[near]

    return search
