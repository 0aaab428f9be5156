"""Checking a user's layer, and making a `Population` of it.

Afterwards every unit has an id of its own, and a sound shape at a possible place on the earth.
Only if the user allows it may a unit have no shape.
"""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from spatialsample._arrays import BoolArray
from spatialsample.errors import InputError
from spatialsample.frame.layers import CRS_GIVEN
from spatialsample.frame.limits import refuse_too_many_units
from spatialsample.frame.plausibility import check_coordinates, is_stray_point
from spatialsample.frame.population import HIDDEN, Population
from spatialsample.frame.shapes import sound_geometry
from spatialsample.frame.totals import refuse_totals
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.tables.codes import as_codes, blank, code_order
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold
from spatialsample.tables.matching import Match

#: The id that dissolving gives to a single feature that has none.
_ID_FOR_BLANK = "blank"
_USUAL_TITLE_COLUMNS = ("name", "title", "village")
#: A plain list has no coordinates for a CRS to matter to, but files need one.
_CRS_OF_A_LIST = 4326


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
    """Check a layer, and sort it by id so that the order of its rows cannot affect a draw.

    `source` is what messages call the layer. The other arguments are those of `Frame`.
    """
    if drop_empty and keep_empty:
        raise InputError(
            f"Give {option('drop_empty', True)} or {option('keep_empty', True)}, and not both."
        )
    if keep_empty:
        if isinstance(layer, pd.DataFrame) and not isinstance(layer, gpd.GeoDataFrame):
            refuse_totals(layer, range(1, len(layer) + 1), source, id)
        layer = _list_as_layer(layer)
    _refuse_unusable_layer(layer, source)
    table = _plain_table(layer, id, source)

    # Find the columns of ids and titles.
    columns = list(table.columns.drop("geometry"))
    id_column = None if id is None else find_column(id, columns, source)
    if title is None:
        title_column = _guess_title_column(table)
    else:
        title_column = find_column(title, columns, source)

    # Give each row an id and a sound shape.
    table.index = _unit_ids(table, id_column, dissolve, source)
    table["geometry"] = sound_geometry(table.geometry, source)
    table = _keep_or_drop_unplaced(table, source, keep=keep_empty, drop=drop_empty)

    # Make one row of each id, in the order of the ids.
    if dissolve and id_column is None:
        raise InputError(
            f"{option('dissolve', True)} joins the rows that share an id. "
            f"Name that column with {option('id')}."
        )
    if not table.index.is_unique:
        table = _dissolve_by_id(table)
    is_sorted = table.index.dtype.kind == "i" and table.index.is_monotonic_increasing
    if not is_sorted:
        table = table.iloc[code_order(table.index)]

    population = Population(table, id_column, title_column, source)
    check_coordinates(population, crs_given=CRS_GIVEN in layer.attrs)
    return population


def _list_as_layer(layer: Any) -> Any:
    """Give a table with no places a column of geometry and a CRS. Anything else is unchanged."""
    if not isinstance(layer, pd.DataFrame):
        return layer
    geometry_column = getattr(layer, "active_geometry_name", None)
    if geometry_column not in layer:
        return gpd.GeoDataFrame(layer, geometry=[None] * len(layer), crs=_CRS_OF_A_LIST)
    has_places = np.isfinite(shapely.bounds(layer.geometry.array)).any()
    if has_places:
        return layer
    return gpd.GeoDataFrame(layer).set_crs(_CRS_OF_A_LIST, allow_override=True)


def _refuse_unusable_layer(layer: Any, source: str) -> None:
    """Refuse anything but a GeoDataFrame with geometry, a CRS and a sensible number of rows."""
    if not isinstance(layer, gpd.GeoDataFrame) or layer.active_geometry_name not in layer:
        raise InputError(
            "A frame is made from a GeoDataFrame with geometry. For a file, use read_frame; for a "
            f"list with no places, add {option('keep_empty', True)}."
        )
    if len(layer) == 0:
        raise InputError(f"There are no units in {source}. Choose a layer that has some.")
    refuse_too_many_units(len(layer), source)
    if not _is_usable_crs(layer.crs):
        raise InputError(
            f"There is no coordinate system (CRS) for {source}, so distances are unknown.\n"
            f"Name it with {option('crs', 'EPSG:4326')} for GPS longitude and latitude, or with "
            "your projection's code. On a GeoDataFrame, use set_crs."
        )


def _is_usable_crs(crs: pyproj.CRS | None) -> bool:
    # A GeoPackage with no CRS has one named "Undefined geographic SRS".
    if crs is None or crs.name.startswith("Undefined"):
        return False
    return crs.is_geographic or crs.is_projected


def _plain_table(layer: gpd.GeoDataFrame, id: str | None, source: str) -> gpd.GeoDataFrame:
    """A copy with only the column types that every output format can hold.

    The index is dropped, unless `id` names it. Then it becomes a column.
    """
    id_is_the_index = id is not None and id == layer.index.name and id not in layer
    layer = layer.reset_index(drop=not id_is_the_index)
    columns: dict[str, pd.Series[Any]] = {}
    for heading, values in layer.drop(columns=layer.geometry.name).items():
        name = _unreserved_name(str(heading))
        if name in columns:
            raise InputError(f"More than one column of {source} is named {name}. Rename one.")
        columns[name] = _as_plain_type(values)
    return gpd.GeoDataFrame(columns, geometry=layer.geometry.array.copy())


def _unreserved_name(name: str) -> str:
    """Rename a user's column whose name we need for one of ours."""
    if name == "geometry":
        return "geometry_frame"
    if name.startswith(HIDDEN):
        return f"frame_{name}"
    return name


def _as_plain_type(values: pd.Series[Any]) -> pd.Series[Any]:
    """Keep booleans, numbers and dates, and turn anything else into text."""
    if values.dtype == object:
        values = values.convert_dtypes()
    if values.dtype.kind in "biufM":
        return values
    return values.astype("string")


def _guess_title_column(table: gpd.GeoDataFrame) -> str | None:
    """The column that most likely holds the names of the units, if any does."""
    text_columns = [
        str(name) for name, values in table.items() if isinstance(values.dtype, pd.StringDtype)
    ]
    for usual_name in _USUAL_TITLE_COLUMNS:
        if column := match_column(usual_name, text_columns):
            return column
    # Of DIST_NAME and VILL_NAME, the units' own names are the ones that vary most.
    match = Match.among(text_columns, lambda name: "name" in fold(name))
    match = match.best_by(lambda name: table[name].nunique())
    if not match.is_several:
        return match.one
    # Any of them names the units, and no figure depends on which. So this is not worth a refusal.
    title, *others = match.fits
    if not all(table[other].equals(table[title]) for other in others):
        note(
            f"The units' titles are taken from {title}. For those in {some(others)}, give "
            f"{option('title')}."
        )
    return title


def _unit_ids(
    table: gpd.GeoDataFrame, id_column: str | None, dissolve: bool, source: str
) -> pd.Index[Any]:
    """The id of each row, or with no column its number from 1. Only `dissolve` allows repeats."""
    if id_column is None:
        return pd.Index(np.arange(1, len(table) + 1))
    is_blank = blank(table[id_column])
    ids = as_codes(table[id_column][~is_blank])
    if not dissolve and not ids.is_unique:
        raise _repeated_ids_error(ids, id_column, source)

    blank_rows = np.flatnonzero(is_blank)
    if len(blank_rows) == 0:
        return ids
    # Dissolving makes one unit of each value, and a blank that occurs once is such a value.
    if dissolve and len(blank_rows) == 1 and _ID_FOR_BLANK not in ids:
        row = int(blank_rows[0])
        note(
            f"{id_column} is blank for feature {row + 1} of {source}, which is given the id "
            f"{_ID_FOR_BLANK}."
        )
        return ids.astype(str).insert(row, _ID_FOR_BLANK)
    raise InputError(
        f"{id_column} is blank for {count(len(blank_rows), 'feature')} of {source} "
        f"(number {some(blank_rows + 1)}, counting from 1). "
        f"Give every unit an id, or choose another {option('id')}."
    )


def _repeated_ids_error(ids: pd.Index[Any], id_column: str, source: str) -> InputError:
    repeated = ids[ids.duplicated()].unique()
    verb = "stands" if len(repeated) == 1 else "stand"
    return InputError(
        f"{count(len(repeated), 'value')} of {id_column} {verb} on more than "
        f"one row of {source} ({some(repeated)}).\n"
        f"If these rows are parts of one village, add {option('dissolve', True)}. "
        f"Otherwise choose another {option('id')}."
    )


def _keep_or_drop_unplaced(
    table: gpd.GeoDataFrame, source: str, *, keep: bool, drop: bool
) -> gpd.GeoDataFrame:
    """Keep the units that have no place, with None for a shape, or leave them out.

    Leaving them out changes the population, so the user must choose. With neither choice, such
    units are refused.
    """
    is_missing = shapely.is_missing(table.geometry.array)
    is_stray = is_stray_point(table.geometry)
    faults = {"no geometry": is_missing, "a stray point at 0, 0": is_stray}
    for fault, has_fault in faults.items():
        if has_fault.any():
            _report_unplaced(table.index, has_fault, fault, source, keep=keep, drop=drop)

    is_unplaced = is_missing | is_stray
    if not is_unplaced.any():
        return table
    if keep:
        return table.assign(geometry=table.geometry.mask(is_unplaced, None))
    return table[~is_unplaced]


def _report_unplaced(
    ids: pd.Index[Any], has_fault: BoolArray, fault: str, source: str, *, keep: bool, drop: bool
) -> None:
    """Note what becomes of the units with this fault, or raise an error if nothing may."""
    units = f"{count(int(has_fault.sum()), 'unit')} of {source} ({some(ids[has_fault])})"
    if keep:
        note(f"Kept {units} with {fault}. They can be drawn, and are listed as unplaced.")
        return
    others_remain = not has_fault.all()
    if drop and others_remain:
        note(f"Left out {units} with {fault}. No estimate covers them.")
        return
    remedy = f"Give each its place, keep them without one by {option('keep_empty', True)}"
    if others_remain:
        remedy += f", or leave them out of the population with {option('drop_empty', True)}"
    raise InputError(f"There is {fault} for {units}. {remedy}.")


def _dissolve_by_id(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Join the rows that share an id. A value on which they disagree becomes blank."""
    parts = table[table.index.duplicated(keep=False)]
    joined = parts.dissolve(level=0)
    joined["geometry"] = joined.geometry.mask(joined.is_empty, None)

    # A count may be the part's or the whole's, so neither the first nor the sum is safe.
    parts_disagree = parts.drop(columns="geometry").groupby(level=0).nunique() > 1
    for name in parts_disagree.columns[parts_disagree.any()]:
        joined[name] = joined[name].mask(parts_disagree[name])
        units = parts_disagree.index[parts_disagree[name]]
        note(f"The parts of {some(units)} disagree on {name}, so it is left blank for them.")

    note(f"Joined {len(parts):,} rows into {count(len(joined), 'unit')}: {some(joined.index)}.")
    return pd.concat([table.drop(index=joined.index), joined])
