"""Zonal statistics: adding a raster's values to the units of a layer."""

import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.coverage import ZoneStatistics, zone_statistics
from spatialsample.frame.layers import is_filled_in_sql, refuse_taken
from spatialsample.frame.no_data import NoData
from spatialsample.frame.raster import Raster
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some

#: A unit is named if at least this share of it has no data.
_LEAST_GAP = 0.01


def column_from_raster(
    features: gpd.GeoDataFrame,
    source: str,
    raster: str | os.PathLike[str],
    *,
    stat: str,
    name: str | None,
    band: int | str | None,
    nodata: NoData,
) -> dict[str, Any]:
    """The new column under its name, with a value for each feature. `enrich` has the options."""
    if stat not in ("mean", "sum", "mode"):
        raise InputError(f"{option('stat')} cannot be {stat!r}. Give mean, sum or mode.")
    chosen_band = Raster(Path(raster), band, nodata=nodata)
    column = name or _default_column_name(chosen_band, band_was_chosen=band is not None)
    refuse_taken(column, features, source)

    values, shares_with_data = _value_of_each_shape(chosen_band, features.geometry, stat)
    is_blank = np.isnan(values)
    _report_blanks(is_blank, column, chosen_band.path.name, source)
    _note_partial(shares_with_data, features, chosen_band.path.name, stat)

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


def _note_partial(
    shares_with_data: FloatArray, features: gpd.GeoDataFrame, raster_name: str, stat: str
) -> None:
    """Name the units whose value comes from only a part of them, the worst first."""
    gaps = 1 - shares_with_data
    partial = np.flatnonzero(gaps >= _LEAST_GAP)
    if not len(partial):
        return
    worst_first = partial[np.argsort(-gaps[partial], kind="stable")]
    names = _unit_names(features)
    listed = [f"{min(gaps[row], 0.99):.0%} of {names[row]}" for row in worst_first]
    note(
        f"{raster_name} has no data for part of {count(len(partial), 'unit')}: {some(listed)}. "
        f"The {stat} is only of the part that has data. Check that the raster covers them."
    )


def _unit_names(features: gpd.GeoDataFrame) -> list[str]:
    """Each unit's number in the layer, after its name if a column of text tells all apart."""
    numbers = [f"number {row + 1}" for row in range(len(features))]
    for _, cells in features.drop(columns=features.geometry.name).items():
        if pd.api.types.is_string_dtype(cells) and cells.notna().all() and cells.is_unique:
            return [f"{name} ({number})" for name, number in zip(cells, numbers, strict=True)]
    return numbers


def _value_of_each_shape(raster: Raster, geometry: gpd.GeoSeries, stat: str) -> ZoneStatistics:
    """The pixel under each point, and the statistic of any other shape.

    With no data, the value and the share are both NaN.
    """
    # From here on, a shape's index is its position in the result.
    shapes = geometry.force_2d().reset_index(drop=True)
    values = np.full(len(shapes), np.nan)
    shares = np.ones(len(shapes))
    placed = shapes[~(shapes.isna() | shapes.is_empty)]
    placed = ground.reprojected(placed, raster.crs)

    is_point = placed.geom_type.str.endswith("Point")
    points = placed[is_point]
    zones = placed[~is_point]
    watch = raster.code_watch()
    values[points.index] = raster.values_at(ground.sites(points), watch)
    if len(zones) > 0:
        values[zones.index], shares[zones.index] = zone_statistics(raster, zones, stat, watch)
    watch.give_note()
    return ZoneStatistics(values, np.where(np.isnan(values), np.nan, shares))
