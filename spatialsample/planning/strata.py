"""Making strata from what the map already knows."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.estimation.planning import grouping
from spatialsample.frame import ground
from spatialsample.frame.layers import RASTER_SUFFIXES, Layer, as_given, refuse_taken
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.planning.raster_strata import write_classes
from spatialsample.survey.shared_options import STRATIFY
from spatialsample.tables.columns import find_column

_RULES = {
    "quantile": grouping.by_quantiles,
    "cumrootf": grouping.by_cumulative_root,
    "kmeans": grouping.by_kmeans,
}


def stratify(
    layer: Layer,
    *,
    by: str | Sequence[str] | None = None,
    k: int,
    method: Literal["quantile", "cumrootf", "kmeans", "compact"] = "quantile",
    name: str = "zone",
    crs: object = None,
    where: str | None = None,
    output: str | os.PathLike[str] | None = None,
) -> gpd.GeoDataFrame | None:
    """The layer with one more column, of `k` strata numbered from 1, low values first.

    `quantile` gives equal counts, and `cumrootf` the best precision for the total of a skewed
    column. `kmeans` takes several columns. `compact` takes none, and makes zones of like size on
    the ground. For a raster, `by` names bands, and the classes are written to `output` as a
    GeoTIFF.
    """
    k, method = STRATIFY["k"].checked("k", k), STRATIFY["method"].checked("method", method)
    if isinstance(by, str) and by in getattr(layer, "columns", ()):
        by = [by]
    columns = [] if by is None else [*STRATIFY["by"].checked("by", by)]
    is_raster = (
        isinstance(layer, str | os.PathLike) and Path(layer).suffix.lower() in RASTER_SUFFIXES
    )
    _check(method, len(columns), is_raster, output)
    if is_raster and output:
        fit = partial(_RULES[method], k=k)
        _note_fewer(write_classes(Path(layer), columns, fit, Path(output), crs), k)
        return None
    features, source = as_given(layer, crs, where)
    refuse_taken(name, features, source)
    if k > len(features):
        raise InputError(
            f"{source} has {count(len(features), 'unit')}, too few for {k} strata. Lower --k."
        )
    if method == "compact":
        zones = _compact(features.geometry, k, source)
    else:
        values = np.column_stack([_numbers(features, column, source) for column in columns])
        zones = _RULES[method](values, k)(values)
    _note_fewer(zones.max() + 1, k)
    return features.assign(**{name: zones + 1})


def _check(method: str, columns: int, is_raster: bool, output: object) -> None:
    if bool(output) != is_raster:
        raise InputError(
            "A raster's strata go to a new .tif, and a layer's to a layer. Check the output."
        )
    if method == "compact" and (columns or is_raster):
        raise InputError(
            "compact goes by the places of a layer's units alone. Leave out --by, and for a raster "
            "use grid first."
        )
    if method != "compact" and not (columns or is_raster):
        raise InputError(
            "Name the column to cut with --by; or for zones on the ground, use --method compact."
        )
    if method != "kmeans" and columns > 1:
        raise InputError(f"{method} cuts one column. For several, use --method kmeans.")


def _note_fewer(made: int, k: int) -> None:
    if made < k:
        note(f"So many values are alike that there are only {made} strata, and not {k}.")


def _numbers(features: gpd.GeoDataFrame, column: str, source: str) -> FloatArray:
    cells = features[
        column := find_column(column, features.columns.drop(features.geometry.name), source)
    ]
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        shown = "blank" if pd.isna(cells.iloc[bad[0]]) else f"not a number ({cells.iloc[bad[0]]!r})"
        raise InputError(
            f"{column} is {shown} for {count(len(bad), 'unit')} of {source} (number "
            f"{some(bad + 1)}). "
            f'Fill it in, or leave those out, as with --where "{column} IS NOT NULL".'
        )
    return np.asarray(values)


def _compact(shapes: gpd.GeoSeries, k: int, source: str) -> IntArray:
    """Of equal area, or for points of equal count."""
    if (shapes.isna() | shapes.is_empty).any():
        raise InputError(
            f"Some units of {source} have no place. Give each one, or leave them out with --where."
        )
    sites = ground.sites(shapes)
    order = np.lexsort(sites.T)
    shapes, zones = shapes.iloc[order], np.empty(len(order), dtype=np.int64)
    areas = ground.hectares(shapes)
    plane = ground.flattened(ground.to_lonlat(sites[order], shapes.crs))
    zones[order] = grouping.territories(plane, areas if areas.any() else areas + 1, k)
    return zones
