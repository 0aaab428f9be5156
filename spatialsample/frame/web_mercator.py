"""Warping a small image to Web Mercator, so that a web map can lay it over its tiles."""

from typing import Any, NamedTuple

import numpy as np
import pyproj
from numpy.typing import NDArray
from rasterio import warp
from rasterio.transform import Affine

from spatialsample._arrays import FloatArray
from spatialsample.frame import ground
from spatialsample.frame.raster import apply_transform

#: The radius of Web Mercator's sphere, in metres.
_RADIUS = 6378137
#: Web maps end at this latitude.
_MOST_LATITUDE = 85
#: The extent of an image is found from a lattice with this many points along each side.
_PROBES_A_SIDE = 21

# The longer side of the result has a little more pixels than that of the image, so that warping
# loses few of them. A tiny image counts as `_LEAST_SIDE` long.
_OVERSAMPLING = 1.15
_LEAST_SIDE = 700
_MOST_SIDE = 2000


class WarpedImage(NamedTuple):
    """An image in Web Mercator, with its corners as [longitude, latitude]."""

    #: 0 where the original image does not reach.
    pixels: NDArray[Any]
    south_west: list[float]
    north_east: list[float]


def in_web_mercator(image: NDArray[Any], transform: Affine, crs: pyproj.CRS) -> WarpedImage:
    """Warp an image, whose `transform` leads from its pixels to coordinates in `crs`."""
    height, width = image.shape

    # Find its extent, around its own meridian so that it may cross the antimeridian.
    lonlat = _probe_places(width, height, transform, crs)
    centre_longitude, _ = ground.centre(lonlat)
    meridian = round(centre_longitude, 3)
    lonlat = ground.unwrapped(lonlat, meridian)
    south_west = lonlat.min(axis=0)
    north_east = lonlat.max(axis=0)
    west, south = _mercator_metres(south_west, meridian)
    east, north = _mercator_metres(north_east, meridian)

    # Cover that extent with pixels that are about square.
    longer_side = min(max(width, height, _LEAST_SIDE) * _OVERSAMPLING, _MOST_SIDE)
    pixel_size = max(east - west, north - south) / longer_side
    rows = max(round((north - south) / pixel_size), 1)
    cols = max(round((east - west) / pixel_size), 1)
    warped_transform = Affine((east - west) / cols, 0, west, 0, (south - north) / rows, north)

    warped = np.zeros((rows, cols), dtype=image.dtype)
    mercator = f"+proj=merc +a={_RADIUS} +b={_RADIUS} +lon_0={meridian} +nadgrids=@null +units=m"
    warp.reproject(
        image,
        warped,
        src_transform=transform,
        src_crs=crs.to_wkt(),
        dst_transform=warped_transform,
        dst_crs=mercator,
    )
    return WarpedImage(warped, south_west.tolist(), north_east.tolist())


def _probe_places(width: int, height: int, transform: Affine, crs: pyproj.CRS) -> FloatArray:
    """The longitude and latitude of points all over an image, as far as a web map reaches."""
    cols = np.linspace(0, width, _PROBES_A_SIDE)
    rows = np.linspace(0, height, _PROBES_A_SIDE)
    probes = np.stack(np.meshgrid(cols, rows), axis=-1).reshape(-1, 2)
    lonlat = ground.to_lonlat(apply_transform(transform, probes), crs)
    is_on_earth = np.isfinite(lonlat).all(axis=1)
    on_map: FloatArray = lonlat[is_on_earth].clip((-180, -_MOST_LATITUDE), (180, _MOST_LATITUDE))
    return on_map


def _mercator_metres(lonlat: FloatArray, meridian: float) -> FloatArray:
    """One place on Mercator's projection of a sphere, with x counted from a meridian."""
    lon, lat = np.radians(lonlat - (meridian, 0))
    return np.array([lon * _RADIUS, np.arcsinh(np.tan(lat)) * _RADIUS])
