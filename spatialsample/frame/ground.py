"""Places on the earth: converting coordinates, and measuring distances and areas on the ground.

`xy` is an array with a row of x and y for each place, in some CRS. `lonlat` is the same with
longitude and latitude, in degrees of WGS 84.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from geopandas import GeoSeries
from numpy.typing import NDArray

from spatialsample._arrays import FloatArray, in_pieces, on_all_cores

ELLIPSOID = pyproj.Geod(ellps="WGS84")
WGS84 = pyproj.CRS("EPSG:4326")
SQUARE_METRES_PER_HECTARE = 10_000

#: A projection counts as true if its distances are within this share of those on the ground.
_PLANE_TOLERANCE = 0.005
# It is tested in this many directions, by steps of this length, from about this many of the places.
_PROBE_DIRECTIONS = 16
_PROBE_METRES = 100
_PROBE_PLACES = 100

# Before reprojecting, edges are cut into pieces of about a kilometre. In a very wide layer the
# pieces are longer, so that no more than `_MOST_PIECES_ACROSS` span it.
_PIECE_DEGREES = 0.01
_PIECE_MAP_UNITS = 1000
_MOST_PIECES_ACROSS = 5000

#: About this many places are enough to find the middle of them all.
_PLACES_FOR_CENTRE = 10_000
_CIRCLE_STEP_DEGREES = 6.0


class PlanarShapes(NamedTuple):
    """Shapes in a projected CRS, and the length of that CRS's unit."""

    shapes: GeoSeries
    metres_per_unit: float


def sites(geometry: GeoSeries) -> FloatArray:
    """One point for each shape: its centroid, or a point inside it if the centroid is outside.

    A missing shape gives NaN.
    """
    shapes = geometry.to_numpy()
    type_ids = shapely.get_type_id(shapes)
    is_missing = type_ids == shapely.GeometryType.MISSING
    if is_missing.any():
        xy = np.full((len(shapes), 2), np.nan)
        xy[~is_missing] = sites(geometry[~is_missing])
        return xy
    if (type_ids != shapely.GeometryType.POINT).any():
        shapes = on_all_cores(_inner_centres, shapes)
    return np.asarray(shapely.get_coordinates(shapes), dtype=float)


def _inner_centres(shapes: NDArray[Any]) -> Any:
    centres = shapely.centroid(shapes)
    is_outside = ~shapely.intersects(shapes, centres)
    centres[is_outside] = shapely.point_on_surface(shapes[is_outside])
    return centres


@lru_cache
def _transformer_to_wgs84(crs: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)


def to_lonlat(xy: FloatArray, crs: pyproj.CRS) -> FloatArray:
    """Convert coordinates to WGS 84 longitude, from −180 to 180, and latitude. NaN stays NaN."""
    # pyproj mistakes an array of one element for a scalar, but not a list.
    x, y = xy.T if len(xy) > 1 else xy.T.tolist()
    lonlat = np.column_stack(_transformer_to_wgs84(crs.srs).transform(x, y))
    lonlat[np.isnan(xy[:, 0])] = np.nan
    lon = lonlat[:, 0]
    is_past_180 = np.isfinite(lon) & (np.abs(lon) > 180)
    lonlat[is_past_180, 0] = (lon[is_past_180] + 180) % 360 - 180
    return lonlat


def reprojected(shapes: GeoSeries, crs: object) -> GeoSeries:
    """The shapes in another CRS. Points are added along long edges, so that they keep course."""
    if shapes.crs.equals(crs, ignore_axis_order=True):
        return shapes.set_crs(crs, allow_override=True)
    west, south, east, north = shapes.total_bounds
    extent = max(east - west, north - south)
    usual_piece = _PIECE_DEGREES if shapes.crs.is_geographic else _PIECE_MAP_UNITS
    piece_length = max(usual_piece, extent / _MOST_PIECES_ACROSS)
    moved = shapes.segmentize(piece_length).to_crs(crs)
    if moved.crs.is_geographic:
        moved = _mend_at_antimeridian(moved)
    return repaired(moved)


def _mend_at_antimeridian(shapes: GeoSeries) -> GeoSeries:
    """Give longitudes from 0 to 360 to the shapes that the jump from 180 to −180 tears apart."""
    west, _, east, _ = shapes.total_bounds
    may_be_torn = 180 < east - west < np.inf
    if not may_be_torn:
        return shapes
    mended = shapes.transform(partial(unwrapped, meridian=180))
    # A torn shape has edges right round the earth, so mending makes its outline much shorter.
    is_torn = shapely.length(shapes.array) > shapely.length(mended.array) + 180
    return shapes.where(~is_torn, mended)


def repaired(shapes: GeoSeries) -> GeoSeries:
    """The shapes with any invalid ones made valid."""
    is_valid = shapes.is_valid
    return shapes.where(is_valid, shapes[~is_valid].make_valid(method="structure"))


def wrapped_to_longitudes(shapes: GeoSeries, west: float, east: float) -> GeoSeries:
    """Join each shape to its copy 360° away, if that copy reaches between `west` and `east`.

    A shape at −10° then meets a raster that runs from 0° to 360°. Projected shapes are unchanged.
    """
    shape_west, _, shape_east, _ = shapely.bounds(shapes.array).T
    joined = shapes.copy()
    for turn in full_turns(shapes.crs):
        copy_in_range = (shape_west + turn < east) & (shape_east + turn > west)
        if copy_in_range.any():
            copies = shapes[copy_in_range].translate(turn)
            joined[copy_in_range] = joined[copy_in_range].union(copies)
    return joined


def full_turns(crs: pyproj.CRS) -> tuple[float, ...]:
    """What can be added to an x without changing the place: ±360 in degrees, and else nothing."""
    return (360, -360) if crs.is_geographic else ()


def equal_area_crs(lon: float, lat: float) -> str:
    """Lambert's azimuthal equal-area projection around a place, in metres."""
    return f"+proj=laea +lon_0={lon:.4f} +lat_0={lat:.4f} +datum=WGS84"


def on_equal_areas(shapes: GeoSeries) -> PlanarShapes:
    """The shapes in a CRS in which areas can be measured: theirs if it is true to the ground."""
    corners = shapely.get_coordinates(shapely.envelope(shapes.array))
    if metres_per_unit := plane_scale(corners, shapes.crs):
        return PlanarShapes(shapes, metres_per_unit)
    lon, lat = centre(to_lonlat(corners, shapes.crs))
    return PlanarShapes(reprojected(shapes, equal_area_crs(lon, lat)), metres_per_unit=1.0)


def hectares(shapes: GeoSeries) -> FloatArray:
    """The area of each shape on the ground."""
    plane = on_equal_areas(shapes)
    square_metres = shapely.area(plane.shapes.array) * plane.metres_per_unit**2
    return np.asarray(square_metres / SQUARE_METRES_PER_HECTARE, dtype=float)


def geodesic(start: FloatArray, end: FloatArray) -> FloatArray:
    """The metres on the ellipsoid between matching rows of longitude and latitude."""
    return _geodesics(start, end).metres


class _Geodesics(NamedTuple):
    #: At the start, in degrees clockwise from north.
    bearings: FloatArray
    metres: FloatArray


def _geodesics(start: FloatArray, end: FloatArray) -> _Geodesics:
    # Lists, because pyproj mistakes an array of one element for a scalar.
    start_lon, start_lat = start.T.tolist()
    end_lon, end_lat = end.T.tolist()
    bearings, _, metres = ELLIPSOID.inv(start_lon, start_lat, end_lon, end_lat)
    return _Geodesics(np.array(bearings, dtype=float), np.array(metres, dtype=float))


def distance_to(shapes: GeoSeries, lonlat: FloatArray) -> FloatArray:
    """The metres on the ellipsoid from each place to the matching shape, or 0 inside it.

    Each shape is redrawn on a plane with its place at the origin, and every vertex at its true
    bearing and distance. On that plane, distances from the origin are true.
    """
    vertices, shape_of_vertex = shapely.get_coordinates(shapes.array, return_index=True)
    to_vertices = _geodesics(lonlat[shape_of_vertex], to_lonlat(vertices, shapes.crs))
    bearings = np.radians(to_vertices.bearings)
    directions = np.column_stack([np.sin(bearings), np.cos(bearings)])
    planar_vertices = directions * to_vertices.metres[:, None]
    redrawn = shapely.set_coordinates(shapes.to_numpy().copy(), planar_vertices)
    return np.asarray(shapely.distance(redrawn, shapely.Point(0, 0)), dtype=float)


def earth_centred(lonlat: FloatArray) -> FloatArray:
    """Convert places to earth-centred x, y and z in metres, in which no meridian is special."""
    lon, lat = np.radians(lonlat).T
    # The radius of curvature in the prime vertical. `es` is the eccentricity squared.
    normal_radius = ELLIPSOID.a / np.sqrt(1 - ELLIPSOID.es * np.sin(lat) ** 2)
    from_axis = normal_radius * np.cos(lat)
    above_equator = normal_radius * (1 - ELLIPSOID.es) * np.sin(lat)
    return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), above_equator])


def plane_scale(xy: FloatArray, crs: pyproj.CRS) -> float | None:
    """The metres in one unit of the CRS, if its plane is true to 0.5% at these places, else None.

    The scale is measured against geodesics, since Web Mercator's own scale factors refer to a
    sphere and call it true at the equator.
    """
    if not crs.is_projected:
        return None
    xy = xy[~np.isnan(xy[:, 0])]
    if len(xy) == 0:
        return None
    metres_per_unit = float(crs.axis_info[0].unit_conversion_factor)

    # Probe at the outermost place in each direction, and at a spread of the others.
    angles = np.linspace(0, 2 * np.pi, _PROBE_DIRECTIONS, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    outermost = [int(np.argmax(xy @ direction)) for direction in directions]
    probes = np.vstack([xy[outermost], _thinned(xy, _PROBE_PLACES)])

    # Short steps find the local scale. Steps across the frame find a seam in the projection.
    short_steps = directions * _PROBE_METRES / metres_per_unit
    ends_nearby = [probes + step for step in short_steps]
    ends_across = np.roll(probes, _PROBE_DIRECTIONS // 2, axis=0)
    ends = np.vstack([*ends_nearby, ends_across])
    starts = np.tile(probes, (_PROBE_DIRECTIONS + 1, 1))

    on_ground = geodesic(to_lonlat(starts, crs), to_lonlat(ends, crs))
    on_plane = np.hypot(*(ends - starts).T) * metres_per_unit
    if np.allclose(on_plane, on_ground, rtol=_PLANE_TOLERANCE, atol=1e-3):
        return metres_per_unit
    return None


def _thinned(places: FloatArray, most: int) -> FloatArray:
    """At most a given number of the rows, evenly spaced."""
    stride = len(places) // most + 1
    return places[::stride]


def circle(centre: FloatArray, radius: float) -> shapely.Polygon:
    """The ground within `radius` metres of a longitude and latitude, as a polygon in degrees."""
    centre_lon, centre_lat = centre
    bearings = np.arange(0, 360, _CIRCLE_STEP_DEGREES)
    corners = len(bearings)
    lon, lat, _ = ELLIPSOID.fwd(
        np.full(corners, centre_lon),
        np.full(corners, centre_lat),
        bearings,
        np.full(corners, radius),
    )
    return shapely.Polygon(np.column_stack([lon, lat]))


def centre(lonlat: FloatArray) -> tuple[float, float]:
    """The longitude and latitude of the middle of some places, also across the antimeridian."""
    x, y, z = earth_centred(_thinned(lonlat, _PLACES_FOR_CENTRE)).mean(axis=0)
    lon = np.degrees(np.arctan2(y, x))
    lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return float(lon), float(lat)


def unwrapped(lonlat: FloatArray, meridian: float) -> FloatArray:
    """Bring each longitude within 180° of a meridian, so that none jumps at the antimeridian.

    >>> unwrapped(np.array([[179.0, 5], [-179, 5]]), meridian=180)[:, 0]
    array([179., 181.])
    """
    lon = lonlat[:, 0]
    lat = lonlat[:, 1]
    turns = np.rint((meridian - lon) / 360)
    if not turns.any():
        return lonlat
    return np.column_stack([lon + 360 * turns, lat])


def flattened(lonlat: FloatArray) -> FloatArray:
    """Project places to metres east and north of their middle, on an equal-area plane.

    It takes the earth for a sphere, which is quick, and good enough to tell near from far.
    """
    centre_lon, centre_lat = np.radians(centre(lonlat))
    return in_pieces(partial(_lambert_azimuthal, centre_lon, centre_lat), lonlat)


def _lambert_azimuthal(centre_lon: float, centre_lat: float, lonlat: FloatArray) -> FloatArray:
    """Lambert's azimuthal equal-area projection of a sphere (Snyder 1987).

    The centre is in radians, and the places are in degrees.
    """
    lon, lat = np.radians(lonlat).T
    # Each place as a vector of length 1: along the earth's axis, towards the centre's meridian,
    # and to the east of that meridian.
    along_axis = np.sin(lat)
    from_axis = np.cos(lat)
    towards_meridian = from_axis * np.cos(lon - centre_lon)
    east = from_axis * np.sin(lon - centre_lon)
    # Tilt it, so that the centre is straight up.
    north = along_axis * np.cos(centre_lat) - towards_meridian * np.sin(centre_lat)
    up = along_axis * np.sin(centre_lat) + towards_meridian * np.cos(centre_lat)
    # The floor avoids a division by zero on the far side of the earth.
    scale = ELLIPSOID.a * np.sqrt(2 / np.maximum(1 + up, 1e-9))
    return np.column_stack([east * scale, north * scale])
