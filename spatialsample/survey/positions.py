"""Whether the teams were where they were sent."""

import geopandas as gpd
import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.frame import ground
from spatialsample.survey.ledger import GPS_ACCURACY, GPS_LAT, GPS_LON
from spatialsample.survey.survey import Survey


def unit_shapes(survey: Survey) -> gpd.GeoSeries:
    population, units = survey.population, survey.units
    if any(unit.shape for unit in units):
        return gpd.GeoSeries.from_wkt([unit.shape for unit in units], crs=population.crs)
    rows = np.array([unit.row for unit in units], dtype=np.int64)
    return gpd.GeoSeries(population.shapes(rows), crs=population.crs)


def positions(survey: Survey) -> FloatArray:
    """For each unit: longitude, latitude and accuracy, with NaN for what was not sent."""
    found = np.full((len(survey.units), 3), np.nan)
    for at, name in enumerate((GPS_LON, GPS_LAT, GPS_ACCURACY)):
        if name in survey.ledger.variables:
            cells = (survey.ledger.value(unit, name) for unit in survey.units)
            found[:, at] = [cell if isinstance(cell, int | float) else np.nan for cell in cells]
    return found


def off_by(survey: Survey) -> FloatArray:
    """Metres from each visit to its unit, which is 0 inside its polygon."""
    lonlat, metres = positions(survey)[:, :2], np.full(len(survey.units), np.nan)
    if (known := np.isfinite(lonlat).all(axis=1)).any():
        known &= ~survey.population.unplaced[[unit.row for unit in survey.units]]
    if known.any():
        metres[known] = ground.distance_to(unit_shapes(survey)[known], lonlat[known]).round(1)
    return metres


def astray(survey: Survey, metres: FloatArray, tolerance: float) -> BoolArray:
    """The visits that are too far off even if GPS erred. An unreached unit is expected to be."""
    reached = np.array([status != "inaccessible" for status in survey.statuses], dtype=bool)
    return np.asarray(reached & (metres - np.nan_to_num(positions(survey)[:, 2]) > tolerance))
