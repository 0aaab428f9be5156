"""A raster's values, brought to the units of a layer."""

import os
import warnings
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from exactextract import exact_extract
from exactextract.raster import RasterioRasterSource

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.layers import Layer, as_given, refuse_taken
from spatialsample.frame.raster import Raster, opened
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some


def enrich(
    layer: Layer,
    *,
    raster: str | os.PathLike[str],
    stat: Literal["mean", "sum", "mode"] = "mean",
    name: str | None = None,
    band: int | str | None = None,
    crs: object = None,
    where: str | None = None,
) -> gpd.GeoDataFrame:
    """The layer with one more column: a statistic of the raster in each polygon.

    A pixel counts by the share of it that the polygon covers. A point takes its pixel's value.
    A unit with no data is blank. The column's `name` is by default that of the band, or of the
    raster. `crs` and `where` are for a file, as in `read_frame`.
    """
    if stat not in ("mean", "sum", "mode"):
        raise InputError(f"--stat cannot be {stat!r}. Give mean, sum or mode.")
    source, (features, called) = Raster(Path(raster), band), as_given(layer, crs, where)
    name = name or (source.name if band is not None else None) or source.path.stem
    refuse_taken(name, features, called)
    shapes = features.geometry.force_2d().reset_index(drop=True)
    placed = shapes[~(shapes.isna() | shapes.is_empty)]
    placed, values = ground.reprojected(placed, source.crs), np.full(len(shapes), np.nan)
    is_point = placed.geom_type.str.endswith("Point")
    values[placed.index[is_point]] = _at_points(source, ground.sites(placed[is_point]))
    if not is_point.all():
        values[placed.index[~is_point]] = _zonal(source, placed[~is_point], stat)
    if (blank := np.isnan(values)).all():
        raise InputError(
            f"{source.path.name} has no data for any unit of {called}. Check that they cover the "
            "same place, and the CRS of each."
        )
    if blank.any():
        note(
            f"{name} is blank for {count(blank.sum(), 'unit')} (number "
            f"{some(np.flatnonzero(blank) + 1)}), "
            f"where {source.path.name} has no data. To leave those out of a frame, add "
            f'--where "{name} IS NOT NULL".'
        )
    is_class = stat == "mode" and (values[~blank] % 1 == 0).all()
    return features.assign(**{name: pd.array(values, dtype="Int64") if is_class else values})


def _at_points(source: Raster, xy: FloatArray) -> FloatArray:
    found = source.values_at(xy)
    for turn in ground.turns(source.crs):
        found[np.isnan(found)] = source.values_at(xy[np.isnan(found)] + [turn, 0])
    return found


class _Mirrored(RasterioRasterSource):  # type: ignore[misc]
    """A south-up raster is north-up once y changes its sign."""

    def res(self) -> tuple[float, float]:
        return self.ds.transform.a, self.ds.transform.e

    def extent(self) -> tuple[float, ...]:
        left, bottom, right, top = self.ds.bounds
        return left, -max(bottom, top), right, -min(bottom, top)


def _zonal(source: Raster, shapes: gpd.GeoSeries, stat: str) -> FloatArray:
    if source.transform.b or source.transform.d or source.transform.a < 0:
        raise InputError(f"{source.path.name} is rotated. Warp it to north-up in your GIS first.")
    shapes = shapes.where(shapes.is_valid, shapes[~shapes.is_valid].make_valid(method="structure"))
    west = source.transform.c
    shapes = ground.all_round(shapes, west, west + source.transform.a * source.width)
    if south_up := source.transform.e > 0:
        shapes = shapes.scale(1, -1, origin=(0, 0))
    # In degrees, pixels differ in area.
    by_area = stat != "sum" and source.crs.is_geographic and shapely.area(shapes.array).any()
    operation = f"value={stat}" + "(coverage_weight=area_spherical_m2)" * bool(by_area)
    with opened(source.path) as dataset, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Spatial reference system")
        found: Any = exact_extract(
            (_Mirrored if south_up else RasterioRasterSource)(dataset, source.band),
            gpd.GeoDataFrame(geometry=shapes),
            [operation, "count"],
            output="pandas",
        )
    return np.where(found["count"] > 1e-9, found["value"].astype(float), np.nan)
