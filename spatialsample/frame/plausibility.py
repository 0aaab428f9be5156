"""Whether a layer's coordinates can be what its CRS says they are."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.population import Population
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some

# No land is within 500 km of longitude and latitude 0, 0.
_STRAY_METRES, _STRAY_DEGREES = 300_000, 3
_MARGIN_DEGREES = 10


def strays(geometry: gpd.GeoSeries) -> BoolArray:
    """Points at 0, 0 and far from all others: what many programs write for "no position"."""
    x, y = shapely.get_x(geometry.array), shapely.get_y(geometry.array)
    zero = (x == 0) & (y == 0)
    others = np.column_stack([x, y])[~zero & np.isfinite(x)] if zero.any() else np.zeros((0, 2))
    if len(others) == 0:
        return np.zeros(len(x), dtype=bool)
    least = _STRAY_DEGREES if geometry.crs.is_geographic else _STRAY_METRES
    spacing = np.hypot(*np.ptp(others, axis=0)) / len(others) ** 0.5
    return np.asarray(zero & (np.hypot(*others.T).min() > max(least, 3 * spacing)), dtype=bool)


def check_coordinates(population: Population, *, crs_given: bool) -> None:
    if not (placed := ~population.unplaced).any():
        return
    crs, ids = population.crs, population.table.index[placed]
    lonlat, sites = population.lonlat[placed], population.sites[placed]
    outside = ~((np.abs(lonlat[:, 0]) <= 180) & (np.abs(lonlat[:, 1]) <= 90))
    if crs.is_geographic:
        outside |= np.abs(sites[:, 0]) > 360
    elif outside.any() or (astray := _astray(lonlat, crs)).any():
        if not _astray(ground.to_lonlat(sites[:, ::-1], crs), crs).any():
            outside[:] = True
        elif not outside.any():
            note(
                f"{count(astray.sum(), 'unit')} ({some(ids[astray])}) "
                f"would be far from where {crs.name} is used. Check the coordinates, and the CRS."
            )
    if outside.any():
        x, y = sites[outside][0]
        remedy = "Name the true system" + " with --crs" * (not crs_given)
        raise InputError(
            f"The coordinates of {count(outside.sum(), 'unit')} of {population.source} "
            f"({some(ids[outside])}) cannot be in {crs.name}: the first is at "
            f"{x:.10g}, {y:.10g}. {remedy}, or check that x and y are "
            "not swapped."
        )
    if (
        crs.is_geographic
        and (np.abs(lonlat[:, 1]) > 71).all()
        and (np.abs(lonlat[:, 0]) < 60).all()
    ):
        note(
            f"All of {population.source} is near a pole, at latitude {lonlat[0, 1]:.1f}. "
            "If that is wrong, latitude and longitude are swapped."
        )


def _astray(lonlat: FloatArray, crs: pyproj.CRS) -> BoolArray:
    """Which places are far outside the area for which the CRS is meant."""
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    lon, lat = np.nan_to_num(lonlat, posinf=999, neginf=999).T
    width = east - west + 360 * (east < west) + 2 * _MARGIN_DEGREES
    beside = (lon - west + _MARGIN_DEGREES) % 360 > width
    return np.asarray(beside | (lat < south - _MARGIN_DEGREES) | (lat > north + _MARGIN_DEGREES))
