"""`stratify`: making strata from what the map already knows."""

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
from spatialsample.frame.layers import (
    Layer,
    is_filled_in_sql,
    is_raster_file,
    layer_to_extend,
    refuse_taken,
)
from spatialsample.frame.no_data import NoData
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.planning.raster_strata import find_bands, write_classes
from spatialsample.survey.shared_options import STRATIFY
from spatialsample.tables.columns import find_columns

#: For each method that cuts values: the function that fits a rule to them.
_RULE_FITTERS = {
    "quantile": grouping.by_quantiles,
    "cumrootf": grouping.by_cumulative_root,
    "kmeans": grouping.by_kmeans,
}


@checks_keywords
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
    nodata: NoData = None,
) -> gpd.GeoDataFrame | None:
    """Cut a layer, or a raster of measurements, into strata.

    Strata are groups of like units. Sampling each on its own makes an estimate more precise.

    Parameters
    ----------
    layer
        A GeoDataFrame, or the path of a layer or of a raster.
    by
        The column of numbers to cut. "kmeans" takes several, as a list or with commas between. For
        a raster, give the names or numbers of its bands, unless it has only one.
    k
        The number of strata. There may be fewer if many values are alike, and a warning says so.
    method
        "quantile" gives strata of equal counts. "cumrootf" gives the best precision for the total
        of a skewed column, by the rule of Dalenius and Hodges. "kmeans" groups units that are alike
        in several columns. "compact" takes no column, and makes zones of like size on the ground.
    name
        The name of the new column.
    crs
        The coordinate system of a source that has none, such as "EPSG:4326".
    where
        Keep only the layer's units that meet this condition in SQL, such as "census > 0".
    output
        For a raster, and only then: a new GeoTIFF, to which the classes are written.
    nodata
        A raster's code for no data, such as -9999, where its file does not declare it; or a list
        of such codes. Those pixels get no class.

    Returns
    -------
    geopandas.GeoDataFrame or None
        The layer with one more column, of strata numbered from 1, low values first. For a raster,
        None.

    Examples
    --------
    >>> villages = ss.stratify(ss.example("villages"), by="census", k=3)
    >>> villages.groupby("zone")["census"].max().to_dict()
    {1: 239, 2: 345, 3: 780}
    >>> sample = ss.Simple(n=5, strata="zone").draw(ss.Frame(villages, id="code"), seed=1)
    >>> len(sample.units)
    15
    """
    k = STRATIFY["k"].checked("k", k)
    method = STRATIFY["method"].checked("method", method)
    # One of these texts may list several columns. Only the layer can tell.
    by = () if by is None else STRATIFY["by"].checked("by", by)
    is_raster = is_raster_file(layer)
    _check_options(method, has_by=bool(by), is_raster=is_raster, has_output=bool(output))

    if is_raster and output:
        bands = find_bands(by, Path(layer))
        _check_column_count(method, len(bands))
        fit_rule = partial(_RULE_FITTERS[method], k=k)
        class_count = write_classes(Path(layer), bands, fit_rule, Path(output), crs, nodata)
        _note_if_fewer(class_count, k)
        return None
    if nodata is not None:
        raise InputError(f"{option('nodata')} is for a raster. Leave it out.")

    features, source = layer_to_extend(layer, crs, where)
    refuse_taken(name, features, source)
    if k > len(features):
        raise InputError(
            f"{source} has {count(len(features), 'unit')}, too few for {k} strata. "
            f"Lower {option('k')}."
        )
    if method == "compact":
        strata = _compact_zones(features.geometry, k, source)
    else:
        strata = _strata_by_values(features, by, method, k, source)
    _note_if_fewer(strata.max() + 1, k)
    return features.assign(**{name: strata + 1})


def _check_options(method: str, *, has_by: bool, is_raster: bool, has_output: bool) -> None:
    """Refuse options that do not go together, before anything is read."""
    if has_output != is_raster:
        raise InputError(
            "A raster's strata go to a new .tif, and a layer's to a layer. Check the output."
        )
    has_values = has_by or is_raster
    if method == "compact" and has_values:
        raise InputError(
            f"compact goes by the places of a layer's units alone. Leave out {option('by')}, and "
            "for a raster use grid first."
        )
    if method != "compact" and not has_values:
        raise InputError(
            f"Name the column to cut with {option('by')}; or for zones on the ground, use "
            f"{option('method', 'compact')}."
        )


def _check_column_count(method: str, column_count: int) -> None:
    if method != "kmeans" and column_count > 1:
        raise InputError(
            f"{method} cuts one column. For several, use {option('method', 'kmeans')}."
        )


def _note_if_fewer(stratum_count: int, k: int) -> None:
    if stratum_count < k:
        note(f"So many values are alike that there are only {stratum_count} strata, and not {k}.")


def _strata_by_values(
    features: gpd.GeoDataFrame, by: Sequence[str], method: str, k: int, source: str
) -> IntArray:
    """Each feature's stratum, from 0, by its values in the columns that `by` names."""
    attributes = features.columns.drop(features.geometry.name)
    columns = find_columns(by, attributes, source)
    _check_column_count(method, len(columns))
    values = np.column_stack([_numbers(features, column, source) for column in columns])
    rule = _RULE_FITTERS[method](values, k)
    return rule(values)


def _numbers(features: gpd.GeoDataFrame, column: str, source: str) -> FloatArray:
    """A column as numbers. Refuse it if any feature has none."""
    cells = features[column]
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    faulty = np.flatnonzero(~np.isfinite(values))
    if len(faulty):
        first_cell = cells.iloc[faulty[0]]
        fault = "blank" if pd.isna(first_cell) else f"not a number ({first_cell!r})"
        remedy = option("where", is_filled_in_sql(column))
        raise InputError(
            f"{column} is {fault} for {count(len(faulty), 'unit')} of {source} (number "
            f"{some(faulty + 1)}). Fill it in, or leave those out, as with {remedy}."
        )
    return np.asarray(values)


def _compact_zones(shapes: gpd.GeoSeries, k: int, source: str) -> IntArray:
    """Each shape's zone, from 0. The zones have equal areas, or for points equal counts."""
    if (shapes.isna() | shapes.is_empty).any():
        raise InputError(
            f"Some units of {source} have no place. Give each one, or leave them out with "
            f"{option('where')}."
        )
    # Sorted by place, so that the zones do not depend on the order of the layer's rows.
    sites = ground.sites(shapes)
    order = np.lexsort(sites.T)
    plane = ground.flattened(ground.to_lonlat(sites[order], shapes.crs))
    loads = ground.hectares(shapes.iloc[order])
    if not loads.any():
        loads = np.ones(len(shapes))

    zones = np.empty(len(shapes), dtype=np.int64)
    zones[order] = grouping.territories(plane, loads, k)
    return zones
