"""Where units stand on the earth, and how the ground between them is measured."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import pyproj
import shapely
from geopandas import GeoSeries

from spatialsample._arrays import FloatArray, in_pieces, on_all_cores

ELLIPSOID = pyproj.Geod(ellps="WGS84")
WGS84 = pyproj.CRS("EPSG:4326")

_PLANE_TOLERANCE = 0.005


def sites(geometry: GeoSeries) -> FloatArray:
    """Each unit's centroid, or an interior point where that falls outside. NaN with no shape."""
    shapes = geometry.to_numpy()
    kinds = shapely.get_type_id(shapes)
    if (missing := kinds < 0).any():
        found = np.full((len(shapes), 2), np.nan)
        found[~missing] = sites(geometry[~missing])
        return found
    if (kinds != shapely.GeometryType.POINT).any():
        shapes = on_all_cores(_middles, shapes)
    return np.asarray(shapely.get_coordinates(shapes), dtype=float)


def _middles(shapes: Any) -> Any:
    centres = shapely.centroid(shapes)
    outside = ~shapely.intersects(shapes, centres)
    centres[outside] = shapely.point_on_surface(shapes[outside])
    return centres


@lru_cache
def _transformer(crs: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)


def to_lonlat(xy: FloatArray, crs: pyproj.CRS) -> FloatArray:
    """WGS 84 longitude, from −180 to 180, and latitude."""
    transformer = _transformer(crs.srs)
    # Lists, because pyproj mistakes an array of one element for a scalar.
    lonlat = np.column_stack(transformer.transform(*(xy.T if len(xy) > 1 else xy.T.tolist())))
    lonlat[np.isnan(xy[:, 0])] = np.nan
    beyond = np.isfinite(lonlat[:, 0]) & (np.abs(lonlat[:, 0]) > 180)
    lonlat[beyond, 0] = (lonlat[beyond, 0] + 180) % 360 - 180
    return lonlat


def reprojected(shapes: GeoSeries, crs: object) -> GeoSeries:
    """With points added along each long edge, so that it keeps its course."""
    if shapes.crs.equals(crs, ignore_axis_order=True):
        return shapes.set_crs(crs, allow_override=True)
    west, south, east, north = shapes.total_bounds
    step = max(0.01 if shapes.crs.is_geographic else 1000, max(east - west, north - south) / 5000)
    moved = shapes.segmentize(step).to_crs(crs)
    if moved.crs.is_geographic and 180 < np.ptp(moved.total_bounds[::2]) < np.inf:
        # A shape that the antimeridian tears apart has edges right round the earth.
        mended = moved.transform(partial(unwrapped, meridian=180))
        is_torn = shapely.length(moved.array) > shapely.length(mended.array) + 180
        moved = moved.where(~is_torn, mended)
    return moved.where(moved.is_valid, moved[~moved.is_valid].make_valid(method="structure"))


def all_round(shapes: GeoSeries, west: float, east: float) -> GeoSeries:
    """Each joined by its copy a turn away, where that is in a range of longitude like 0 to 360."""
    left, _, right, _ = shapely.bounds(shapes.array).T
    joined = shapes.copy()
    for turn in turns(shapes.crs):
        if (meets := (left + turn < east) & (right + turn > west)).any():
            joined[meets] = joined[meets].union(shapes[meets].translate(turn))
    return joined


def turns(crs: pyproj.CRS) -> tuple[float, ...]:
    """What can be added to an x without changing the place."""
    return (360, -360) if crs.is_geographic else ()


def on_equal_areas(shapes: GeoSeries) -> tuple[GeoSeries, float]:
    """On a plane that keeps areas, or on their own if that is true; and the metres in its unit."""
    corners = shapely.get_coordinates(shapely.envelope(shapes.array))
    if unit := plane_scale(corners, shapes.crs):
        return shapes, unit
    lon, lat = centre(to_lonlat(corners, shapes.crs))
    return reprojected(shapes, f"+proj=laea +lon_0={lon:.4f} +lat_0={lat:.4f} +datum=WGS84"), 1.0


def hectares(shapes: GeoSeries) -> FloatArray:
    planar, unit = on_equal_areas(shapes)
    return np.asarray(shapely.area(planar.array) * unit**2 / 10_000, dtype=float)


def geodesic(start: FloatArray, end: FloatArray) -> FloatArray:
    """Metres on the ellipsoid between matching rows of longitude and latitude."""
    # Lists, because pyproj mistakes an array of one element for a scalar.
    return np.array(ELLIPSOID.inv(*start.T.tolist(), *end.T.tolist())[2], dtype=float)


def distance_to(shapes: GeoSeries, lonlat: FloatArray) -> FloatArray:
    """Metres on the ellipsoid from each place to the matching shape, or 0 inside it."""
    xy, owner = shapely.get_coordinates(shapes.array, return_index=True)
    ends = *lonlat[owner].T.tolist(), *to_lonlat(xy, shapes.crs).T.tolist()
    bearing, _, metres = map(np.array, ELLIPSOID.inv(*ends))
    # On a plane around each place, distances from it are true.
    around = np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    moved = shapely.set_coordinates(shapes.to_numpy().copy(), around * metres[:, None])
    return np.asarray(shapely.distance(moved, shapely.Point(0, 0)), dtype=float)


def earth_centred(lonlat: FloatArray) -> FloatArray:
    """Metres from the centre of the earth along its three axes, where no meridian is special."""
    lon, lat = np.radians(lonlat).T
    normal = ELLIPSOID.a / np.sqrt(1 - ELLIPSOID.es * np.sin(lat) ** 2)
    ring = normal * np.cos(lat)
    height = normal * (1 - ELLIPSOID.es) * np.sin(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])


def plane_scale(xy: FloatArray, crs: pyproj.CRS) -> float | None:
    """Metres in one unit of the CRS if its plane is true to 0.5% over the sites, else None.

    The scale is measured against geodesics, since Web Mercator's own scale factors refer to a
    sphere and call it true at the equator.
    """
    if not crs.is_projected or not len(xy := xy[~np.isnan(xy[:, 0])]):
        return None
    unit = float(crs.axis_info[0].unit_conversion_factor)
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    compass = np.column_stack([np.cos(angles), np.sin(angles)])
    rim = [int(np.argmax(xy @ direction)) for direction in compass]
    probes = np.vstack([xy[rim], xy[:: len(xy) // 100 + 1]])
    # Short steps find the local scale. Steps across the frame find a seam in the projection.
    ends = np.vstack(
        [*(probes + step for step in compass * 100 / unit), np.roll(probes, 8, axis=0)]
    )
    starts = np.tile(probes, (len(compass) + 1, 1))
    on_ground = geodesic(to_lonlat(starts, crs), to_lonlat(ends, crs))
    on_plane = np.hypot(*(ends - starts).T) * unit
    return unit if np.allclose(on_plane, on_ground, rtol=_PLANE_TOLERANCE, atol=1e-3) else None


def circle(centre: FloatArray, radius: float) -> shapely.Polygon:
    """The ground within so many metres of a longitude and latitude."""
    bearings = np.arange(0, 360, 6.0)
    lon, lat, metres = (np.full(len(bearings), value) for value in (*centre, radius))
    return shapely.Polygon(np.column_stack(ELLIPSOID.fwd(lon, lat, bearings, metres)[:2]))


def centre(lonlat: FloatArray) -> tuple[float, float]:
    """The longitude and latitude in the midst of some places, also across the antimeridian."""
    x, y, z = earth_centred(lonlat[:: len(lonlat) // 10_000 + 1]).mean(axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def unwrapped(lonlat: FloatArray, meridian: float) -> FloatArray:
    """With each longitude within 180° of a meridian, so that there is no jump at the antimeridian.

    >>> unwrapped(np.array([[179.0, 5], [-179, 5]]), meridian=180)[:, 0]
    array([179., 181.])
    """
    turns = np.rint((meridian - lonlat[:, 0]) / 360)
    return np.column_stack([lonlat[:, 0] + 360 * turns, lonlat[:, 1]]) if turns.any() else lonlat


def flattened(lonlat: FloatArray) -> FloatArray:
    """Metres east and north on an equal-area plane around the places, for a round earth."""
    return in_pieces(partial(_azimuthal, *np.radians(centre(lonlat))), lonlat)


def _azimuthal(lon0: float, lat0: float, lonlat: FloatArray) -> FloatArray:
    lon, lat = np.radians(lonlat).T
    up, out = np.sin(lat), np.cos(lat)
    ahead, east = out * np.cos(lon - lon0), out * np.sin(lon - lon0)
    north = up * np.cos(lat0) - ahead * np.sin(lat0)
    height = up * np.sin(lat0) + ahead * np.cos(lat0)
    scale = ELLIPSOID.a * np.sqrt(2 / np.maximum(1 + height, 1e-9))
    return np.column_stack([east * scale, north * scale])
