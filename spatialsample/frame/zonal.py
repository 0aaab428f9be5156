"""Zonal statistics: adding a raster's values to the units of a layer."""

import os
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from exactextract import exact_extract
from exactextract.raster import RasterioRasterSource

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.layers import is_filled_in_sql, refuse_taken
from spatialsample.frame.raster import Raster, opened
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some

#: A unit that covers less than this share of a pixel with data is taken to cover none.
_LEAST_COVERAGE = 1e-9


def column_from_raster(
    features: gpd.GeoDataFrame,
    source: str,
    raster: str | os.PathLike[str],
    *,
    stat: str,
    name: str | None,
    band: int | str | None,
) -> dict[str, Any]:
    """The new column under its name, with a value for each feature. `enrich` has the options."""
    if stat not in ("mean", "sum", "mode"):
        raise InputError(f"{option('stat')} cannot be {stat!r}. Give mean, sum or mode.")
    chosen_band = Raster(Path(raster), band)
    column = name or _default_column_name(chosen_band, band_was_chosen=band is not None)
    refuse_taken(column, features, source)

    values = _value_of_each_shape(chosen_band, features.geometry, stat)
    is_blank = np.isnan(values)
    _report_blanks(is_blank, column, chosen_band.path.name, source)

    are_classes = stat == "mode" and (values[~is_blank] % 1 == 0).all()
    if are_classes:
        # This type of integer can be blank.
        return {column: pd.Series(values, dtype="Int64").array}
    return {column: values}


def _default_column_name(raster: Raster, band_was_chosen: bool) -> str:
    if band_was_chosen and raster.name:
        return raster.name
    return raster.path.stem


def _report_blanks(is_blank: BoolArray, column: str, raster_name: str, source: str) -> None:
    """Note the units for which the raster has no data. If that is all of them, it is an error."""
    if is_blank.all():
        raise InputError(
            f"{raster_name} has no data for any unit of {source}. Check that they cover the "
            "same place, and the CRS of each."
        )
    if is_blank.any():
        unit_numbers = np.flatnonzero(is_blank) + 1
        condition = is_filled_in_sql(column)
        note(
            f"{column} is blank for {count(len(unit_numbers), 'unit')} "
            f"(number {some(unit_numbers)}), where {raster_name} has no data. "
            f"To leave those out of a frame, add {option('where', condition)}."
        )


def _value_of_each_shape(raster: Raster, geometry: gpd.GeoSeries, stat: str) -> FloatArray:
    """The pixel under each point, and the statistic of any other shape. NaN with no data."""
    # From here on, a shape's index is its position in the result.
    shapes = geometry.force_2d().reset_index(drop=True)
    values = np.full(len(shapes), np.nan)
    placed = shapes[~(shapes.isna() | shapes.is_empty)]
    placed = ground.reprojected(placed, raster.crs)

    is_point = placed.geom_type.str.endswith("Point")
    points = placed[is_point]
    zones = placed[~is_point]
    values[points.index] = _values_at_points(raster, ground.sites(points))
    if len(zones) > 0:
        values[zones.index] = _zonal_statistic(raster, zones, stat)
    return values


def _values_at_points(raster: Raster, xy: FloatArray) -> FloatArray:
    values = raster.values_at(xy)
    # The raster's longitudes may run from 0 to 360, and the points' from −180 to 180.
    for turn in ground.full_turns(raster.crs):
        is_missing = np.isnan(values)
        values[is_missing] = raster.values_at(xy[is_missing] + [turn, 0])
    return values


class _MirroredSource(RasterioRasterSource):  # type: ignore[misc]
    """Shows a south-up raster to exactextract as north-up, by changing the sign of y."""

    def res(self) -> tuple[float, float]:
        return self.ds.transform.a, self.ds.transform.e

    def extent(self) -> tuple[float, ...]:
        left, bottom, right, top = self.ds.bounds
        return left, -max(bottom, top), right, -min(bottom, top)


def _zonal_statistic(raster: Raster, zones: gpd.GeoSeries, stat: str) -> FloatArray:
    """The statistic of the pixels in each zone, or NaN with no data. All are in one CRS."""
    # x = x_per_col * col + x_per_row * row + west, and likewise for y.
    x_per_col, x_per_row, west, y_per_col, y_per_row, _ = raster.transform[:6]
    if x_per_row != 0 or y_per_col != 0 or x_per_col < 0:
        raise InputError(f"{raster.path.name} is rotated. Warp it to north-up in your GIS first.")

    east = west + x_per_col * raster.width
    zones = ground.wrapped_to_longitudes(ground.repaired(zones), west, east)
    source_class = RasterioRasterSource
    is_south_up = y_per_row > 0
    if is_south_up:
        source_class = _MirroredSource
        zones = zones.scale(1, -1, origin=(0, 0))

    operation = f"value={stat}"
    # In degrees, pixels differ in area, so a mean or mode weights them by it. Lines have no area.
    if stat != "sum" and raster.crs.is_geographic and shapely.area(zones.array).any():
        operation += "(coverage_weight=area_spherical_m2)"

    with opened(raster.path) as dataset, warnings.catch_warnings():
        # The zones are in the raster's CRS already, however the file describes that.
        warnings.filterwarnings("ignore", "Spatial reference system")
        statistics = exact_extract(
            source_class(dataset, raster.band),
            gpd.GeoDataFrame(geometry=zones),
            [operation, "count"],
            output="pandas",
        )
    has_data = statistics["count"] > _LEAST_COVERAGE
    return np.where(has_data, statistics["value"].astype(float), np.nan)
