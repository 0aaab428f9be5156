"""Catching coordinates that cannot be right: a wrong CRS, swapped axes, or 0, 0 for "unknown"."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.population import Population
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some

# A point at 0, 0 is a stray only if all others are further from it than this. No land is within
# 500 km of longitude and latitude 0, 0.
_STRAY_METRES = 300_000
_STRAY_DEGREES = 3
#: They must also be further than this many times the usual spacing of the points.
_STRAY_SPACINGS = 3

#: How far outside its official area a CRS may still be in honest use.
_MARGIN_DEGREES = 10
_WHOLE_EARTH = (-180, -90, 180, 90)
#: Stands in for an infinite coordinate, and is outside every area.
_OFF_THE_EARTH = 999

# A layer that is all at a higher latitude and a smaller longitude than these is likely to be one
# from further south, such as India, with its axes swapped.
_POLAR_LATITUDE = 71
_SWAPPED_LONGITUDE = 60


def is_stray_point(geometry: gpd.GeoSeries) -> BoolArray:
    """Which shapes are points at 0, 0, far from all others. Many programs write that for "none"."""
    x = shapely.get_x(geometry.array)
    y = shapely.get_y(geometry.array)
    no_strays = np.zeros(len(x), dtype=bool)
    is_at_origin: BoolArray = (x == 0) & (y == 0)
    if not is_at_origin.any():
        return no_strays
    is_other_point = ~is_at_origin & np.isfinite(x)
    if not is_other_point.any():
        return no_strays

    other_x = x[is_other_point]
    other_y = y[is_other_point]
    diagonal = np.hypot(np.ptp(other_x), np.ptp(other_y))
    usual_spacing = diagonal / len(other_x) ** 0.5
    least_gap = _STRAY_DEGREES if geometry.crs.is_geographic else _STRAY_METRES
    gap = np.hypot(other_x, other_y).min()
    if gap > max(least_gap, _STRAY_SPACINGS * usual_spacing):
        return is_at_origin
    return no_strays


def check_coordinates(population: Population, *, crs_given: bool) -> None:
    """Refuse coordinates that cannot be in the frame's CRS, and note those that are unlikely.

    `crs_given` says that the user named the CRS, so that the message does not tell them how to.
    """
    is_placed = ~population.unplaced
    if not is_placed.any():
        return
    crs = population.crs
    ids = population.table.index[is_placed]
    sites = population.sites[is_placed]
    lonlat = population.lonlat[is_placed]
    lon, lat = lonlat.T

    # Written with "not", so that NaN is impossible too.
    is_impossible = ~((np.abs(lon) <= 180) & (np.abs(lat) <= 90))
    if crs.is_geographic:
        # `lon` has been wrapped round, so we look at the x that the layer has.
        is_impossible |= np.abs(sites[:, 0]) > 360
    else:
        is_far = _is_far_from_area_of_use(lonlat, crs)
        is_suspect = is_impossible | is_far
        if is_suspect.any() and _would_fit_if_swapped(sites, crs):
            is_impossible[:] = True
        elif is_far.any() and not is_impossible.any():
            note(
                f"{count(int(is_far.sum()), 'unit')} ({some(ids[is_far])}) "
                f"would be far from where {crs.name} is used. Check the coordinates, and the CRS."
            )

    if is_impossible.any():
        x, y = sites[is_impossible][0]
        remedy = "Name the true system"
        if not crs_given:
            remedy += f" with {option('crs')}"
        raise InputError(
            f"The coordinates of {count(int(is_impossible.sum()), 'unit')} of {population.source} "
            f"({some(ids[is_impossible])}) cannot be in {crs.name}: the first is at "
            f"{x:.10g}, {y:.10g}. {remedy}, or check that x and y are not swapped."
        )
    if crs.is_geographic and _look_swapped(lon, lat):
        note(
            f"All of {population.source} is near a pole, at latitude {lat[0]:.1f}. "
            "If that is wrong, latitude and longitude are swapped."
        )


def _look_swapped(lon: FloatArray, lat: FloatArray) -> bool:
    """Whether all the places are near a pole, and would not be with their axes swapped."""
    return bool((np.abs(lat) > _POLAR_LATITUDE).all() and (np.abs(lon) < _SWAPPED_LONGITUDE).all())


def _would_fit_if_swapped(xy: FloatArray, crs: pyproj.CRS) -> bool:
    """Whether swapping x and y would bring every place to where the CRS is used."""
    swapped = ground.to_lonlat(xy[:, ::-1], crs)
    return not _is_far_from_area_of_use(swapped, crs).any()


def _is_far_from_area_of_use(lonlat: FloatArray, crs: pyproj.CRS) -> BoolArray:
    """Which places are far outside the area for which the CRS is meant."""
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else _WHOLE_EARTH
    lon, lat = np.nan_to_num(lonlat, posinf=_OFF_THE_EARTH, neginf=_OFF_THE_EARTH).T

    # Longitudes are measured east from the western margin, as the area may cross the antimeridian.
    width = east - west
    if east < west:
        width += 360
    east_of_margin = (lon - west + _MARGIN_DEGREES) % 360
    is_east_or_west = east_of_margin > width + 2 * _MARGIN_DEGREES
    is_north_or_south = (lat < south - _MARGIN_DEGREES) | (lat > north + _MARGIN_DEGREES)
    return np.asarray(is_east_or_west | is_north_or_south)
