"""The geometry of a layer, made sound."""

import geopandas as gpd
import numpy as np
import shapely
from shapely import GeometryType

from spatialsample._arrays import on_all_cores
from spatialsample.errors import InputError
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some

_POINTS = (GeometryType.POINT, GeometryType.MULTIPOINT)
_LINES = (GeometryType.LINESTRING, GeometryType.MULTILINESTRING)
_POLYGONS = (GeometryType.POLYGON, GeometryType.MULTIPOLYGON)


def sound_geometry(geometry: gpd.GeoSeries, source: str) -> gpd.array.GeometryArray:
    """All points, lines or valid polygons, in two dimensions. A unit with no shape has None."""
    shapes, ids = geometry.to_numpy().copy(), geometry.index
    for at in np.flatnonzero(shapely.get_type_id(shapes) == GeometryType.GEOMETRYCOLLECTION):
        # KML puts a label's point beside the polygon that it names.
        parts = shapely.get_parts(shapely.get_parts(shapes[at]))
        if len(areas := parts[shapely.get_type_id(parts) == GeometryType.POLYGON]):
            shapes[at] = shapely.MultiPolygon(list(areas))
    raised = shapely.has_z(shapes) | shapely.has_m(shapes)
    shapes[raised] = shapely.force_2d(shapes[raised])
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    kinds = shapely.get_type_id(shapes)
    polygons = np.isin(kinds, _POLYGONS)
    if not any(np.isin(kinds, (*own, -1)).all() for own in (_POINTS, _LINES, _POLYGONS)):
        found = (f"{number:,} {kind}" for kind, number in geometry.geom_type.value_counts().items())
        raise InputError(
            f"A frame is all points, lines or polygons, but {source} has {some(found)}. "
            "Convert them to one kind, such as their centroids."
        )
    invalid = polygons.copy()
    invalid[polygons] = ~on_all_cores(shapely.is_valid, shapes[polygons])
    if invalid.any():
        mended = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
        shapes[invalid] = np.where(shapely.is_empty(mended), None, mended)
        note(
            f"Repaired {count(invalid.sum(), 'invalid polygon')} of {source}: {some(ids[invalid])}."
        )
    several = np.flatnonzero(kinds == GeometryType.MULTIPOINT)
    if len(spread := several[shapely.get_num_geometries(shapes[several]) > 1]):
        note(
            f"{count(len(spread), 'unit')} ({some(ids[spread])}) have several points; "
            "the middle one is used."
        )
    shapes[several] = shapely.point_on_surface(shapes[several])
    return gpd.array.GeometryArray(shapes, crs=geometry.crs)
