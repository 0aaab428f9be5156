"""Whether the teams were where they were sent.

Field returns may bring a GPS position for each visit. This module measures the distance from
each recorded position to its unit. Every array has one row for each of the survey's units.
"""

import geopandas as gpd
import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.frame import ground
from spatialsample.survey.ledger import GPS_ACCURACY, GPS_LAT, GPS_LON, POSITION
from spatialsample.survey.survey import Survey


def unit_shapes(survey: Survey) -> gpd.GeoSeries:
    """The geometry of each unit: its own if it has one, as a plot does, and else the frame's."""
    population = survey.population
    if any(unit.shape for unit in survey.units):
        return gpd.GeoSeries.from_wkt([unit.shape for unit in survey.units], crs=population.crs)
    rows = np.array([unit.row for unit in survey.units], dtype=np.int64)
    return gpd.GeoSeries(population.shapes(rows), crs=population.crs)


def positions(survey: Survey) -> FloatArray:
    """Three columns: longitude, latitude and accuracy, with NaN for what was not sent."""
    return np.column_stack([_recorded_numbers(survey, variable) for variable in POSITION])


def off_by(survey: Survey) -> FloatArray:
    """The metres from each visit's position to its unit.

    That is 0 inside the unit's polygon, and NaN if the visit or the unit has no place.
    """
    longitude = _recorded_numbers(survey, GPS_LON)
    latitude = _recorded_numbers(survey, GPS_LAT)
    lonlat = np.column_stack([longitude, latitude])

    measurable = np.isfinite(lonlat).all(axis=1)
    if measurable.any():
        rows = [unit.row for unit in survey.units]
        measurable &= ~survey.population.unplaced[rows]

    metres = np.full(len(survey.units), np.nan)
    if measurable.any():
        shapes = unit_shapes(survey)[measurable]
        metres[measurable] = ground.distance_to(shapes, lonlat[measurable]).round(1)
    return metres


def astray(survey: Survey, metres: FloatArray, tolerance: float) -> BoolArray:
    """Which visits were over `tolerance` metres from their unit, even allowing for GPS error.

    `metres` is from `off_by`. An inaccessible unit is never marked: its team could not get there.
    """
    was_reached = np.array([status != "inaccessible" for status in survey.statuses], dtype=bool)
    gps_error = np.nan_to_num(_recorded_numbers(survey, GPS_ACCURACY))
    is_too_far = metres - gps_error > tolerance
    return np.asarray(was_reached & is_too_far)


def _recorded_numbers(survey: Survey, variable: str) -> FloatArray:
    """Each unit's value of a variable, with NaN where that is blank or no number."""
    numbers = np.full(len(survey.units), np.nan)
    if variable in survey.ledger.variables:
        cells = survey.cells(variable)
        numbers[:] = [cell if isinstance(cell, int | float) else np.nan for cell in cells]
    return numbers
