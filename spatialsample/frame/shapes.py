"""Cleaning and repairing the geometry of a layer."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from shapely import GeometryType

from spatialsample._arrays import BoolArray, IntArray, on_all_cores
from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some

_POINTS = (GeometryType.POINT, GeometryType.MULTIPOINT)
_LINES = (GeometryType.LINESTRING, GeometryType.MULTILINESTRING)
_POLYGONS = (GeometryType.POLYGON, GeometryType.MULTIPOLYGON)


def sound_geometry(geometry: gpd.GeoSeries, source: str) -> gpd.array.GeometryArray:
    """A copy that is all single points, all lines or all valid polygons, in two dimensions.

    A unit with no usable shape has None. A mixture of kinds is refused, and repairs are noted
    with the ids in the index of `geometry`.
    """
    # The steps below change this array in place.
    shapes = geometry.to_numpy().copy()
    _reduce_collections_to_polygons(shapes)
    has_third_dimension = shapely.has_z(shapes) | shapely.has_m(shapes)
    shapes[has_third_dimension] = shapely.force_2d(shapes[has_third_dimension])
    # An empty shape has NaN for bounds.
    has_coordinates = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    shapes[~has_coordinates] = None

    type_ids = shapely.get_type_id(shapes)
    if not _are_of_one_kind(type_ids):
        raise _mixed_kinds_error(geometry, source)
    _repair_polygons(shapes, np.isin(type_ids, _POLYGONS), geometry.index, source)
    _reduce_multipoints(shapes, type_ids == GeometryType.MULTIPOINT, geometry.index)
    return gpd.array.GeometryArray(shapes, crs=geometry.crs)


def _reduce_collections_to_polygons(shapes: NDArray[Any]) -> None:
    """Keep only the polygons of each geometry collection that has some.

    KML puts a label's point beside the polygon that it names.
    """
    is_collection = shapely.get_type_id(shapes) == GeometryType.GEOMETRYCOLLECTION
    for row in np.flatnonzero(is_collection):
        # Twice, since a member may itself be a multipolygon.
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        polygons = parts[shapely.get_type_id(parts) == GeometryType.POLYGON]
        if len(polygons) > 0:
            shapes[row] = shapely.MultiPolygon(list(polygons))


def _are_of_one_kind(type_ids: IntArray) -> bool:
    present = type_ids[type_ids != GeometryType.MISSING]
    return any(np.isin(present, kind).all() for kind in (_POINTS, _LINES, _POLYGONS))


def _mixed_kinds_error(geometry: gpd.GeoSeries, source: str) -> InputError:
    counts = geometry.geom_type.value_counts()
    kinds = [f"{number:,} {kind}" for kind, number in counts.items()]
    return InputError(
        f"A frame is all points, lines or polygons, but {source} has {some(kinds)}. "
        "Convert them to one kind, such as their centroids."
    )


def _repair_polygons(
    shapes: NDArray[Any], is_polygon: BoolArray, ids: pd.Index[Any], source: str
) -> None:
    """Make invalid polygons valid. One that has no area left becomes None."""
    is_invalid = np.zeros(len(shapes), dtype=bool)
    is_invalid[is_polygon] = ~on_all_cores(shapely.is_valid, shapes[is_polygon])
    if not is_invalid.any():
        return
    repaired = shapely.make_valid(shapes[is_invalid], method="structure", keep_collapsed=False)
    repaired[shapely.is_empty(repaired)] = None
    shapes[is_invalid] = repaired
    note(
        f"Repaired {count(int(is_invalid.sum()), 'invalid polygon')} of {source}: "
        f"{some(ids[is_invalid])}."
    )


def _reduce_multipoints(shapes: NDArray[Any], is_multipoint: BoolArray, ids: pd.Index[Any]) -> None:
    """Replace each multipoint by the one of its points that is nearest to its middle."""
    rows = np.flatnonzero(is_multipoint)
    rows_with_several = rows[shapely.get_num_geometries(shapes[rows]) > 1]
    if len(rows_with_several) > 0:
        note(
            f"{count(len(rows_with_several), 'unit')} ({some(ids[rows_with_several])}) have "
            "several points; the middle one is used."
        )
    shapes[rows] = shapely.point_on_surface(shapes[rows])
