"""The checked units of a frame, in the order of their ids."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.messages.cautions import Assumption
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some, unique
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import (
    Code,
    as_lines,
    blank,
    group_rows,
    ids_of,
    variants,
    variants_in_words,
)
from spatialsample.tables.columns import find_column
from spatialsample.tables.keys import key
from spatialsample.tables.table import cells_of

#: The prefix of the columns that we add for our own use, and that users never see.
HIDDEN = "spatialsample_"

# The columns of a raster's frame, which has a row for each class.
CLASS = "class"
CLASS_NAME = "class_name"
PIXELS = f"{HIDDEN}pixels"
#: The hectares of a class. For polygons and lines, the hectares or kilometres in which sample
#: points may fall.
MEASURE = f"{HIDDEN}measure"

#: What a fingerprint has for the longitude and latitude of a unit with no place.
_NO_PLACE_DEGREES = 999


class Labels(NamedTuple):
    """A column with one spelling for each label."""

    values: pd.Series[Any]
    #: What to tell the user, if any spelling was changed.
    note: str | None


class Row(int):
    """A unit's row, passed where its id is expected. That spares looking the id up again."""


def as_rows(rows: IntArray) -> list[Row]:
    """Mark these numbers as rows, so that `Population.row` does not take them for ids."""
    return list(map(Row, rows.tolist()))


class Population:
    """The units of a frame, as the rest of the package sees them.

    Users know a unit by its id. Inside the package it is known by its row, counted from 0, and
    every array here has one entry for each row. `checks.checked_population` makes one.

    A subclass reads a stored frame only as far as needed. It passes in just the first row, and
    overrides `table`. So `_table` is used here for what one row can tell, such as the names of the
    columns, and `table` for the rest.
    """

    #: Whether it comes from a survey folder, and so has had its notes already.
    is_stored = False
    #: That folder.
    folder: Path | None = None

    def __init__(
        self, table: gpd.GeoDataFrame, id_column: str | None, title_column: str | None, source: str
    ) -> None:
        self._table = table
        #: The column that the ids came from, or None if the units were numbered.
        self.id_column = id_column
        #: The column with the names of the units, if there is one.
        self.title_column = title_column
        #: What messages and maps call the frame.
        self.source = source
        #: The options with which it was read from a file, so that a command can repeat them.
        self.reading: dict[str, Any] = {}
        #: Whether labels that look alike are one. Surveys of format 1 keep them apart.
        self.joins_labels = True
        #: For a raster, whose rows are its classes: what a map needs of it, in JSON's types.
        self.picture: dict[str, Any] | None = None
        #: Indexes and groupings, which repeated draws share.
        self.cache: dict[Hashable, Any] = {}
        #: Columns that were added after a draw. They are no part of `table`, or of its file.
        self.joined: dict[str, pd.Series[Any]] = {}

    def __len__(self) -> int:
        return len(self._table)

    # The table

    @cached_property
    def table(self) -> gpd.GeoDataFrame:
        """All the units, indexed by id. The geometry column is named ``geometry``."""
        return self._table

    def take(self, rows: Sequence[int] | IntArray) -> gpd.GeoDataFrame:
        """Some rows of the table, with any joined columns."""
        joined = {name: values.array[rows] for name, values in self.joined.items()}
        own_rows = self._own_rows(rows)
        return own_rows.assign(**joined) if joined else own_rows

    def _own_rows(self, rows: Sequence[int] | IntArray) -> gpd.GeoDataFrame:
        return self.table.iloc[rows]

    def with_joined(self, table: pd.DataFrame) -> Population:
        """The same frame with these further columns, whose rows are in its order."""
        wider = copy(self)
        wider.joined = {str(name): values for name, values in table.items()}
        wider.columns = [*self.columns, *wider.joined]
        wider.cache = copy(self.cache)
        return wider

    def with_columns(self, columns: Mapping[str, Any]) -> Population:
        """A copy with more columns, which a design has worked out and a survey folder must keep."""
        table = self.table.assign(**columns)
        wider = Population(table, self.id_column, self.title_column, self.source)
        wider.reading = copy(self.reading)
        wider.folder = self.folder
        wider.joins_labels = self.joins_labels
        wider.picture = copy(self.picture)
        # These are slow to work out again.
        wider.sites = copy(self.sites)
        wider.lonlat = copy(self.lonlat)
        wider.cache = copy(self.cache)
        return wider

    @cached_property
    def kind(self) -> Literal["point", "line", "polygon", "raster"]:
        """What the units are. Those of a plain list, which have no shapes, count as points."""
        if self.picture:
            return "raster"
        # All the shapes are of one kind, so the first tells.
        shapes = self._table.geometry.array
        geometry_type = next((shape.geom_type for shape in shapes if shape), "Point")
        if "Polygon" in geometry_type:
            return "polygon"
        if "Line" in geometry_type:
            return "line"
        return "point"

    @property
    def has_polygons(self) -> bool:
        return self.kind == "polygon"

    @property
    def size_in_words(self) -> str:
        """The size for a message, such as "402 units", "12 lines" or "90,000 pixels"."""
        if self.kind == "raster":
            return count(int(self.column(PIXELS).sum()), "pixel")
        if self.kind == "line":
            return count(len(self), "line")
        return count(len(self), "unit")

    @cached_property
    def class_names(self) -> dict[Code, str]:
        """The name of each class of a raster that has one. It is empty for other frames."""
        if self.kind != "raster" or not self.has(CLASS_NAME):
            return {}
        names = zip(self.ids, self.cells(CLASS_NAME), strict=True)
        return {code: str(name) for code, name in names if name}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the ids, and of the sites to a millionth of a degree."""
        degrees = np.nan_to_num(self.lonlat, nan=_NO_PLACE_DEGREES)
        # Little-endian integers, so that every machine gets the same bytes.
        millionths = np.rint(degrees * 1e6).astype("<i8")
        digest = hashlib.sha256(as_lines(self.table.index))
        digest.update(millionths.tobytes())
        return f"sha256:{digest.hexdigest()}"

    # Places

    @cached_property
    def crs(self) -> pyproj.CRS:
        return pyproj.CRS(self._table.crs)

    def shapes(self, rows: IntArray) -> Any:
        """The geometry of some rows, as an array."""
        return np.asarray(self.table.geometry.array)[rows]

    @cached_property
    def bounds(self) -> FloatArray:
        """The west, south, east and north of each unit, in the frame's CRS."""
        return np.asarray(self.table.geometry.array.bounds, dtype=float)

    @cached_property
    def sites(self) -> FloatArray:
        """One point for each unit, in the frame's CRS. It is NaN for a unit with no geometry."""
        return ground.sites(self.table.geometry)

    @cached_property
    def lonlat(self) -> FloatArray:
        """The sites as WGS 84 longitude and latitude."""
        return ground.to_lonlat(self.sites, self.crs)

    @cached_property
    def plane_scale(self) -> float | None:
        """The metres in a unit of the CRS, or None where distance is measured on the ellipsoid."""
        return ground.plane_scale(self.sites, self.crs)

    @cached_property
    def plane(self) -> FloatArray:
        """The sites in metres on some plane: good for telling near from far, not for measuring."""
        if self.plane_scale is None:
            return ground.flattened(self.lonlat)
        return self.sites * self.plane_scale

    @cached_property
    def unplaced(self) -> BoolArray:
        """Which units have no geometry."""
        return np.isnan(self.sites[:, 0])

    def need_places(self, what: str) -> None:
        """Refuse a frame with unplaced units. `what` is the thing that needs their places."""
        if unplaced_ids := self.ids_where(self.unplaced):
            raise InputError(
                f"{what} needs the place of every unit, but {self.source} has none for "
                f"{count(len(unplaced_ids), 'unit')} ({some(unplaced_ids)}). "
                "Add their coordinates, or use a design that needs none: simple, multistage, or "
                f"ordered-cluster or adaptive with {option('neighbours')}."
            )

    # Ids and rows

    @cached_property
    def ids(self) -> Sequence[Code]:
        """The id of each row."""
        return ids_of(self.table.index)

    def ids_where(self, mask: BoolArray) -> list[Code]:
        return [self.ids[row] for row in np.flatnonzero(mask).tolist()]

    @cached_property
    def _row_by_id(self) -> dict[str, int]:
        return {str(code): row for row, code in enumerate(self.ids)}

    def row(self, code: object) -> int | None:
        """The row of the unit with this id, given as a number or as text. None if there is none."""
        if isinstance(code, Row):
            return int(code)
        return self._row_by_id.get(key(code))

    def rows(self, codes: Iterable[object]) -> IntArray:
        """The rows of the units with these ids. An unknown id is refused."""
        codes = list(codes)
        rows = [self.row(code) for code in codes]
        unknown = [code for code, row in zip(codes, rows, strict=True) if row is None]
        if unknown:
            raise InputError(
                f"No unit of {self.source} has the id {some(unique(unknown))}. "
                f"Use its {self.id_column or 'row numbers'} ({some(self.ids[:3])}, ...), "
                f"or choose another {option('id')}."
            )
        return np.array(rows, dtype=np.int64)

    def distinct_rows(self, codes: Any) -> list[int]:
        """The rows of a sample that a user gave as a list of ids. A repeated id is refused."""
        if not isinstance(codes, Iterable) or isinstance(codes, str):
            raise InputError(f"Give the sample as a list of ids, such as {self.ids[:2]}.")
        rows: list[int] = self.rows(codes).tolist()
        repeated = [self.ids[row] for row, times in Counter(rows).items() if times > 1]
        if repeated:
            raise InputError(
                f"The sample has {some(repeated)} more than once. List each unit once."
            )
        return rows

    # Columns

    @cached_property
    def columns(self) -> list[str]:
        """The names of the user's columns: not the geometry, and not our hidden ones."""
        names = self._table.columns.drop("geometry")
        return [name for name in names if not name.startswith(HIDDEN)]

    def has(self, name: str) -> bool:
        """Whether there is a column, hidden or not, with exactly this name."""
        return name in self._table.columns or name in self.joined

    def column(self, name: str) -> pd.Series[Any]:
        """The values of the column that a user named, or of a hidden one."""
        name = self._spelling(name)
        return self.joined[name] if name in self.joined else self._own_column(name)

    def _own_column(self, name: str) -> pd.Series[Any]:
        values: pd.Series[Any] = self.table[name]
        return values

    def _spelling(self, name: str) -> str:
        """The name as the table spells it. An unknown one is refused, with suggestions."""
        if name.startswith(HIDDEN):
            return name
        return find_column(name, self.columns, self.source)

    def cells(self, name: str) -> list[Cell]:
        """A column as plain values, with None for a blank."""
        cache_key = ("cells", name)
        if cache_key not in self.cache:
            self.cache[cache_key] = cells_of(self.column(name))
        cells: list[Cell] = self.cache[cache_key]
        return cells

    def labels(self, name: str) -> Labels:
        """A column in which labels that look alike, such as "north" and "North", are made one."""
        values = self.column(name)
        cache_key = ("variants", name)
        if cache_key not in self.cache:
            self.cache[cache_key] = variants(values) if self.joins_labels else {}
        respellings = self.cache[cache_key]
        if not respellings:
            return Labels(values, note=None)
        respelt = values.str.strip().replace(respellings)
        # It changes which units a figure is about, so an estimate always prints it.
        return Labels(respelt, note=Assumption(variants_in_words(name, respellings)))

    def codes(self, name: str, keyword: str, among: BoolArray | bool = True) -> pd.Series[Any]:
        """A column that puts units in groups, such as strata or PSUs. A blank is refused.

        `keyword` is the option that named the column, for the message. If `among` is a mask, only
        those units need a group.
        """
        if name.startswith(HIDDEN):
            # A design's own columns hold ids, which are exact.
            values = self.column(name)
        else:
            labels = self.labels(name)
            values = labels.values
            if labels.note and not self.is_stored:
                note(labels.note)
        if blank_ids := self.ids_where(blank(values) & among):
            raise InputError(
                f"{name} is blank for {count(len(blank_ids), 'unit')} of {self.source} "
                f"({some(blank_ids)}). Fill it in, or choose another column for {option(keyword)}."
            )
        return values

    def strata(self, name: str | None) -> dict[Code | None, IntArray]:
        """The rows of each stratum. With no column, the whole frame is the stratum None."""
        cache_key = ("strata", name)
        if cache_key not in self.cache:
            if name:
                self.cache[cache_key] = group_rows(self.codes(name, "strata"))
            else:
                self.cache[cache_key] = {None: np.arange(len(self))}
        return dict(self.cache[cache_key])
