"""The rest of the frame, cut down to what a map can carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.ground import WGS84
from spatialsample.frame.population import Population

_MOST_POINTS, _MOST_POLYGONS, _MOST_VERTICES = 20_000, 5_000, 80_000
_CELLS_ACROSS = 512


@dataclass(frozen=True)
class Context:
    label: str
    shapes: gpd.GeoSeries
    #: A raster's, as `Population.picture` has it.
    picture: dict[str, Any] | None = None


def context(population: Population, selected: Sequence[int]) -> Context:
    """Units that were not selected: as polygons if few, else as sites, thinned if need be."""
    rest = np.delete(np.arange(len(population)), selected)
    rest, selected = (
        rest[~population.unplaced[rest]],
        [row for row in selected if not population.unplaced[row]],
    )
    label = "Rest of the frame" if selected else "The frame"
    if population.picture:
        return Context(label, simplified(population.take([0]).geometry), population.picture)
    if population.kind != "point" and len(rest) <= _MOST_POLYGONS:
        return Context(label, simplified(population.take(rest).geometry))
    if len(rest) > _MOST_POINTS:
        label += f" ({_MOST_POINTS:,} of {len(rest):,})"
        rest = _thinned(population.lonlat, rest, selected)
    return Context(label, gpd.GeoSeries(shapely.points(population.lonlat[rest]), crs=WGS84))


def simplified(shapes: gpd.GeoSeries, most: int = _MOST_VERTICES) -> gpd.GeoSeries:
    """The shapes in WGS 84, with no more detail dropped than a light page calls for."""
    shapes = shapes.to_crs(WGS84)
    if shapes.count_coordinates().sum() <= most:
        return shapes
    there = shapes.dropna().array
    tolerance = (
        np.median(shapely.area(there)) ** 0.5 or np.median(shapely.length(there)) / 4
    ) / 500
    # Keeping rings apart is slow on a very long one, so that is thinned roughly first.
    if (long := shapes.count_coordinates() > _MOST_VERTICES).any():
        rough = shapes[long].simplify(tolerance / 10, preserve_topology=False)
        shapes = shapes.mask(long, rough.mask(rough.is_empty, shapes[long].envelope))
    for _ in range(7):
        if shapes.count_coordinates().sum() <= most:
            break
        shapes, tolerance = shapes.simplify(tolerance), tolerance * 2
    return shapes


def _thinned(lonlat: FloatArray, rest: IntArray, selected: Sequence[int]) -> IntArray:
    """Up to half from around the sample, where a reader zooms in, and the others from anywhere."""
    low, high = (np.array([end(column) for column in lonlat.T]) for end in (np.nanmin, np.nanmax))
    side = (high - low).max() / (_CELLS_ACROSS - 3) or 1

    def cells(rows: IntArray) -> IntArray:
        x, y = (((lonlat[:, at].take(rows) - low[at]) / side + 1).astype(np.int32) for at in (0, 1))
        return np.asarray(x * _CELLS_ACROSS + y)

    close = np.zeros(_CELLS_ACROSS**2, dtype=bool)
    steps = [row * _CELLS_ACROSS + column for row in (-1, 0, 1) for column in (-1, 0, 1)]
    close[cells(np.array(selected, dtype=np.int64))[:, None] + steps] = True
    rng, is_near = np.random.default_rng(0), close[cells(rest)]
    near = rng.choice(np.flatnonzero(is_near), min(is_near.sum(), _MOST_POINTS // 2), replace=False)
    return np.append(
        rest[near], rng.choice(np.delete(rest, near), _MOST_POINTS - len(near), replace=False)
    )
