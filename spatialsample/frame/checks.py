"""From a user's layer to a population: every unit with an id, a shape and a place on the earth."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialsample.errors import InputError
from spatialsample.frame.layers import CRS_GIVEN
from spatialsample.frame.limits import refuse_too_many_units
from spatialsample.frame.plausibility import check_coordinates, strays
from spatialsample.frame.population import HIDDEN, Population
from spatialsample.frame.shapes import sound_geometry
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import count, some
from spatialsample.tables.codes import as_codes, blank, code_order
from spatialsample.tables.columns import find_column, fold, match_column

_NO_ID = "blank"


def checked_population(
    layer: gpd.GeoDataFrame,
    *,
    source: str,
    id: str | None = None,
    title: str | None = None,
    dissolve: bool = False,
    drop_empty: bool = False,
    keep_empty: bool = False,
) -> Population:
    """Check a layer, and sort it by id so that row order cannot affect a draw."""
    if drop_empty and keep_empty:
        raise InputError("Give --drop-empty or --keep-empty, and not both.")
    table = _plain_table(_with_geometry(layer) if keep_empty else layer, id, source)
    columns = list(table.columns.drop("geometry"))
    id = None if id is None else find_column(id, columns, source)
    title = _title_column(table) if title is None else find_column(title, columns, source)
    table.index = _ids(table, id, dissolve, source)
    table["geometry"] = sound_geometry(table.geometry, source)
    table = _placed(table, drop_empty, keep_empty, source)
    if dissolve and id is None:
        raise InputError("--dissolve joins the rows that share an id. Name that column with --id.")
    if not table.index.is_unique:
        table = _dissolved(table)
    if not (table.index.dtype.kind == "i" and table.index.is_monotonic_increasing):
        table = table.iloc[code_order(table.index)]
    population = Population(table, id, title, source)
    check_coordinates(population, crs_given=CRS_GIVEN in layer.attrs)
    return population


def _with_geometry(layer: Any) -> Any:
    """A plain list has no coordinates for a CRS to matter to, but files need one."""
    if not isinstance(layer, pd.DataFrame):
        return layer
    if getattr(layer, "active_geometry_name", None) not in layer:
        return gpd.GeoDataFrame(layer, geometry=[None] * len(layer), crs=4326)
    shapes = layer.geometry.array
    is_a_list = not np.isfinite(shapely.bounds(shapes)).any()
    return gpd.GeoDataFrame(layer).set_crs(4326, allow_override=True) if is_a_list else layer


def _plain_table(layer: gpd.GeoDataFrame, id: str | None, source: str) -> gpd.GeoDataFrame:
    """A copy with only the column types that every output format can hold."""
    if not isinstance(layer, gpd.GeoDataFrame) or layer.active_geometry_name not in layer:
        raise InputError(
            "A frame is made from a GeoDataFrame with geometry. For a file, use read_frame; for a "
            "list with no places, add keep_empty=True."
        )
    if len(layer) == 0:
        raise InputError(f"There are no units in {source}. Choose a layer that has some.")
    refuse_too_many_units(len(layer), source)
    # A GeoPackage with no CRS has one named "Undefined geographic SRS".
    crs = layer.crs
    if (
        crs is None
        or crs.name.startswith("Undefined")
        or not (crs.is_geographic or crs.is_projected)
    ):
        raise InputError(
            f"There is no coordinate system (CRS) for {source}, so distances are unknown.\n"
            "Name it with --crs: EPSG:4326 for GPS longitude and latitude, or your projection's "
            "code. On a GeoDataFrame, use set_crs."
        )
    layer = layer.reset_index(drop=id is None or id != layer.index.name or id in layer)
    columns: dict[str, pd.Series[Any]] = {}
    for name, values in layer.drop(columns=layer.geometry.name).items():
        name = "geometry_frame" if name == "geometry" else str(name)
        name = f"frame_{name}" if name.startswith(HIDDEN) else name
        if name in columns:
            raise InputError(f"More than one column of {source} is named {name}. Rename one.")
        typed = values.convert_dtypes() if values.dtype == object else values
        columns[name] = typed if typed.dtype.kind in "biufM" else typed.astype("string")
    return gpd.GeoDataFrame(columns, geometry=layer.geometry.array.copy())


def _title_column(table: gpd.GeoDataFrame) -> str | None:
    text = [name for name, values in table.items() if isinstance(values.dtype, pd.StringDtype)]
    for usual in ("name", "title", "village"):
        if found := match_column(usual, text):
            return found
    # Of DIST_NAME and VILL_NAME, the units' own names are the ones that vary most.
    named = [name for name in text if "name" in fold(name)]
    return max(named, key=lambda name: table[name].nunique(), default=None)


def _ids(table: gpd.GeoDataFrame, id: str | None, dissolve: bool, source: str) -> pd.Index[Any]:
    if id is None:
        return pd.Index(np.arange(1, len(table) + 1))
    missing = blank(table[id])
    codes, rows = as_codes(table[id][~missing]), np.flatnonzero(missing) + 1
    if not (dissolve or codes.is_unique):
        _refuse_repeats(codes, id, source)
    if len(rows) == 0:
        return codes
    # Dissolving makes one unit of each value, and a blank that occurs once is such a value.
    if dissolve and len(rows) == 1 and _NO_ID not in codes:
        note(f"{id} is blank for feature {rows[0]} of {source}, which is given the id {_NO_ID}.")
        return codes.astype(str).insert(rows[0] - 1, _NO_ID)
    raise InputError(
        f"{id} is blank for {count(len(rows), 'feature')} of {source} (number {some(rows)}, "
        "counting from 1). Give every unit an id, or choose another --id."
    )


def _placed(table: gpd.GeoDataFrame, drop: bool, keep: bool, source: str) -> gpd.GeoDataFrame:
    """Leaving out the units that have no place changes the population."""
    lost = {
        "no geometry": shapely.is_missing(table.geometry.array),
        "a stray point at 0, 0": strays(table.geometry),
    }
    for fault, which in lost.items():
        units = f"{count(which.sum(), 'unit')} of {source} ({some(table.index[which])})"
        if which.any() and keep:
            note(f"Kept {units} with {fault}. They can be drawn, and are listed as unplaced.")
        elif which.all() or (which.any() and not drop):
            other = "" if which.all() else ", or leave them out of the population with --drop-empty"
            raise InputError(
                f"There is {fault} for {units}. Give each its place, keep them without one by "
                f"--keep-empty{other}."
            )
        elif which.any():
            note(f"Left out {units} with {fault}. No estimate covers them.")
    if not (gone := np.logical_or(*lost.values())).any():
        return table
    return table.assign(geometry=table.geometry.mask(gone, None)) if keep else table[~gone]


def _refuse_repeats(codes: pd.Index[Any], id: str, source: str) -> None:
    repeated = codes[codes.duplicated()].unique()
    raise InputError(
        f"{count(len(repeated), 'value')} of {id} stand{'s' * (len(repeated) == 1)} on more than "
        f"one row of {source} ({some(repeated)}).\n"
        "If these rows are parts of one village, add --dissolve. Otherwise choose another --id."
    )


def _dissolved(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    parts = table[table.index.duplicated(keep=False)]
    joined = parts.dissolve(level=0)
    joined["geometry"] = joined.geometry.mask(joined.is_empty, None)
    # A count may be the part's or the whole's, so neither the first nor the sum is safe.
    differs = parts.drop(columns="geometry").groupby(level=0).nunique() > 1
    for name in differs.columns[differs.any()]:
        joined[name] = joined[name].mask(differs[name])
        units = differs.index[differs[name]]
        note(f"The parts of {some(units)} disagree on {name}, so it is left blank for them.")
    note(f"Joined {len(parts):,} rows into {count(len(joined), 'unit')}: {some(joined.index)}.")
    return pd.concat([table.drop(index=joined.index), joined])
