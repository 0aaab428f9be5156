"""From a user's layer to a population: every unit with an id, a shape and a place on the earth."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialsample.errors import InputError, count, note, some
from spatialsample.frame.codes import as_codes, blank, code_order
from spatialsample.frame.columns import find_column, fold, match_column
from spatialsample.frame.population import HIDDEN, Population

_NO_ID = "blank"
_POINTS = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def checked_population(
    layer: gpd.GeoDataFrame, *, id: str | None, title: str | None, dissolve: bool, source: str
) -> Population:
    """Check a layer, and sort it by id so that row order cannot affect a draw."""
    table = _plain_table(layer, id, source)
    columns = list(table.columns.drop("geometry"))
    id = None if id is None else find_column(id, columns, source)
    title = _title_column(table) if title is None else find_column(title, columns, source)
    table.index = _ids(table, id, dissolve, source)
    table["geometry"] = _sound_geometry(table.geometry, source)
    if dissolve and id is None:
        raise InputError("--dissolve joins the rows that share an id. Name that column with --id.")
    if not table.index.is_unique:
        table = _dissolved(table)
    population = Population(table.iloc[code_order(table.index)], id, title, source)
    _check_range(population)
    return population


def _plain_table(layer: gpd.GeoDataFrame, id: str | None, source: str) -> gpd.GeoDataFrame:
    """A copy with only the column types that every output format can hold."""
    if not isinstance(layer, gpd.GeoDataFrame) or layer.active_geometry_name not in layer:
        raise InputError(
            "A frame is made from a GeoDataFrame with geometry. For a file, use read_frame."
        )
    if len(layer) == 0:
        raise InputError(f"There are no units in {source}. Choose a layer that has some.")
    if layer.crs is None or not (layer.crs.is_geographic or layer.crs.is_projected):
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


def _sound_geometry(geometry: gpd.GeoSeries, source: str) -> gpd.array.GeometryArray:
    shapes, ids = geometry.to_numpy().copy(), geometry.index
    kinds = shapely.get_type_id(shapes)
    polygons = np.isin(kinds, _POLYGONS)
    invalid = polygons.copy()
    invalid[polygons] = ~shapely.is_valid(shapes[polygons])
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    if len(empty := ids[~np.isfinite(shapely.bounds(shapes)).all(axis=1)]):
        raise InputError(
            f"There is no geometry for {count(len(empty), 'unit')} of {source} ({some(empty)}). "
            "Give them one, or leave them out of the population with --where."
        )
    if not (polygons.all() or np.isin(kinds, _POINTS).all()):
        found = (f"{number:,} {kind}" for kind, number in geometry.geom_type.value_counts().items())
        raise InputError(
            f"A frame is all points or all polygons, but {source} has {some(found)}. "
            "Convert them to one kind, such as their centroids."
        )
    if invalid.any():
        note(
            f"Repaired {count(invalid.sum(), 'invalid polygon')} of {source}: {some(ids[invalid])}."
        )
    raised = shapely.get_coordinate_dimension(shapes) > 2
    shapes[raised] = shapely.force_2d(shapes[raised])
    return gpd.array.GeometryArray(shapes, crs=geometry.crs)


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
    # A count may be the part's or the whole's, so neither the first nor the sum is safe.
    differs = parts.drop(columns="geometry").groupby(level=0).nunique() > 1
    for name in differs.columns[differs.any()]:
        joined[name] = joined[name].mask(differs[name])
        units = differs.index[differs[name]]
        note(f"The parts of {some(units)} disagree on {name}, so it is left blank for them.")
    note(f"Joined {len(parts):,} rows into {count(len(joined), 'unit')}: {some(joined.index)}.")
    return pd.concat([table.drop(index=joined.index), joined])


def _check_range(population: Population) -> None:
    crs = population.crs
    outside = ~(np.abs(population.lonlat) <= (180, 90)).all(axis=1)
    if crs.is_geographic:
        outside |= np.abs(population.sites[:, 0]) > 360
    if outside.any():
        x, y = population.sites[outside][0]
        raise InputError(
            f"The coordinates of {count(outside.sum(), 'unit')} of {population.source} "
            f"({some(population.table.index[outside])}) cannot be in {crs.name}: the first is at "
            f"{x:.10g}, {y:.10g}. Name the true system with --crs, or check that x and y are "
            "not swapped."
        )
