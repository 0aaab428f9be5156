"""The checked units of a frame, in the order of their ids."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any, Literal, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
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

#: How the names of columns that users never see begin.
HIDDEN = "spatialsample_"
#: A raster's columns. The last is also the hectares or kilometres in which points may fall.
CLASS, CLASS_NAME, PIXELS, MEASURE = "class", "class_name", f"{HIDDEN}pixels", f"{HIDDEN}measure"


class Labels(NamedTuple):
    """A column with one spelling for each label."""

    values: pd.Series[Any]
    #: What to tell the user, if any spelling was changed.
    note: str | None


class Row(int):
    """Stands for the id of the unit in this row, and spares looking that id up again."""


def as_rows(rows: IntArray) -> list[Row]:
    return list(map(Row, rows.tolist()))


class Population:
    """What the rest of the package knows of a frame. A unit is addressed by its row, from 0."""

    #: Whether it comes from a survey folder, and so has had its notes already.
    is_stored = False

    def __init__(
        self, table: gpd.GeoDataFrame, id_column: str | None, title_column: str | None, source: str
    ) -> None:
        self._table = table
        self.id_column = id_column
        self.title_column = title_column
        #: What messages and maps call the frame.
        self.source = source
        #: The options with which it was read from a file, so that a report can repeat them.
        self.reading: dict[str, Any] = {}
        #: Whether labels that look alike are one. Surveys of format 1 keep them apart.
        self.joins_labels = True
        #: For a raster, whose rows are its classes: what a map needs of it, in JSON's types.
        self.picture: dict[str, Any] | None = None
        #: Indexes and groupings, which repeated draws share.
        self.cache: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def table(self) -> gpd.GeoDataFrame:
        """Indexed by id. The geometry column is named ``geometry``."""
        return self._table

    @cached_property
    def crs(self) -> pyproj.CRS:
        return pyproj.CRS(self._table.crs)

    def shapes(self, rows: IntArray) -> Any:
        """The geometry of some rows, as an array."""
        return np.asarray(self.table.geometry.array)[rows]

    def take(self, rows: Sequence[int] | IntArray) -> gpd.GeoDataFrame:
        """Some rows of the table."""
        return self.table.iloc[rows]

    @cached_property
    def ids(self) -> Sequence[Code]:
        return ids_of(self.table.index)

    @cached_property
    def columns(self) -> list[str]:
        names = self._table.columns.drop("geometry")
        return [name for name in names if not name.startswith(HIDDEN)]

    def has(self, name: str) -> bool:
        return name in self._table.columns

    def with_columns(self, columns: Mapping[str, Any]) -> Population:
        """The same units, with columns that a design has worked out and a folder must keep."""
        wider = Population(
            self.table.assign(**columns), self.id_column, self.title_column, self.source
        )
        for name in ("sites", "lonlat", "reading", "picture", "joins_labels", "cache"):
            setattr(wider, name, copy(getattr(self, name)))
        return wider

    @cached_property
    def kind(self) -> Literal["point", "line", "polygon", "raster"]:
        name = next((shape.geom_type for shape in self._table.geometry.array if shape), "Point")
        shapes: Literal["point", "line", "polygon"] = (
            "polygon" if "Polygon" in name else "line" if "Line" in name else "point"
        )
        return "raster" if self.picture else shapes

    @property
    def has_polygons(self) -> bool:
        return self.kind == "polygon"

    @property
    def size_in_words(self) -> str:
        if self.kind == "raster":
            return count(int(self.column(PIXELS).sum()), "pixel")
        return count(len(self), "line" if self.kind == "line" else "unit")

    @cached_property
    def class_names(self) -> dict[Code, str]:
        """Those of a raster's classes, where it has them."""
        if self.kind != "raster" or not self.has(CLASS_NAME):
            return {}
        return {
            code: str(name)
            for code, name in zip(self.ids, self.cells(CLASS_NAME), strict=True)
            if name
        }

    @cached_property
    def sites(self) -> FloatArray:
        """One point for each unit, in the frame's CRS."""
        return ground.sites(self.table.geometry)

    @cached_property
    def unplaced(self) -> BoolArray:
        """The units that have no geometry."""
        return np.isnan(self.sites[:, 0])

    def need_places(self, what: str) -> None:
        if len(rows := np.flatnonzero(self.unplaced)):
            raise InputError(
                f"{what} needs the place of every unit, but {self.source} has none for "
                f"{count(len(rows), 'unit')} ({some(self.ids[row] for row in rows.tolist())}). "
                "Add their "
                "coordinates, or use a design that needs none: simple, multistage, or "
                "ordered-cluster or adaptive with --neighbours."
            )

    @cached_property
    def bounds(self) -> FloatArray:
        return np.asarray(self.table.geometry.array.bounds, dtype=float)

    @cached_property
    def lonlat(self) -> FloatArray:
        return ground.to_lonlat(self.sites, self.crs)

    @cached_property
    def plane_scale(self) -> float | None:
        """Metres in a unit of the CRS, or None where distance is measured on the ellipsoid."""
        return ground.plane_scale(self.sites, self.crs)

    @cached_property
    def plane(self) -> FloatArray:
        """The sites in metres on some plane: good for telling near from far, not for measuring."""
        if self.plane_scale is None:
            return ground.flattened(self.lonlat)
        return self.sites * self.plane_scale

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the ids, and of the sites to a millionth of a degree."""
        digest = hashlib.sha256(as_lines(self.table.index))
        digest.update(np.rint(np.nan_to_num(self.lonlat, nan=999) * 1e6).astype("<i8").tobytes())
        return f"sha256:{digest.hexdigest()}"

    @cached_property
    def _row_of(self) -> dict[str, int]:
        return {str(code): row for row, code in enumerate(self.ids)}

    def row(self, code: object) -> int | None:
        """The row of the unit with this id, given as a number or as text."""
        return int(code) if isinstance(code, Row) else self._row_of.get(key(code))

    def rows(self, codes: Iterable[object]) -> IntArray:
        """The rows of units that must all exist."""
        codes = list(codes)
        rows = [self.row(code) for code in codes]
        if unknown := [code for code, row in zip(codes, rows, strict=True) if row is None]:
            raise InputError(
                f"No unit of {self.source} has the id {some(dict.fromkeys(unknown))}. "
                f"Use its {self.id_column or 'row numbers'} ({some(self.ids[:3])}, ...), "
                "or choose another --id."
            )
        return np.array(rows, dtype=np.int64)

    def distinct_rows(self, codes: Any) -> list[int]:
        """The rows of a sample that a user gave as a list of ids."""
        if not isinstance(codes, Iterable) or isinstance(codes, str):
            raise InputError(f"Give the sample as a list of ids, such as {self.ids[:2]}.")
        rows: list[int] = self.rows(codes).tolist()
        if twice := [self.ids[row] for row, times in Counter(rows).items() if times > 1]:
            raise InputError(f"The sample has {some(twice)} more than once. List each unit once.")
        return rows

    def column(self, name: str) -> pd.Series[Any]:
        """The values of the column that a user named."""
        values: pd.Series[Any] = self.table[self._spelling(name)]
        return values

    def _spelling(self, name: str) -> str:
        return name if name.startswith(HIDDEN) else find_column(name, self.columns, self.source)

    def cells(self, name: str) -> list[Cell]:
        """A column as plain values, with None for a blank."""
        if ("cells", name) not in self.cache:
            self.cache["cells", name] = cells_of(self.column(name))
        cells: list[Cell] = self.cache["cells", name]
        return cells

    def labels(self, name: str) -> Labels:
        """A column with one spelling for each label, and what to say if that changed any."""
        values = self.column(name)
        if ("variants", name) not in self.cache:
            self.cache["variants", name] = variants(values) if self.joins_labels else {}
        if not (found := self.cache["variants", name]):
            return Labels(values, None)
        return Labels(values.str.strip().replace(found), variants_in_words(name, found))

    def codes(self, name: str, keyword: str, among: BoolArray | bool = True) -> pd.Series[Any]:
        """A column that puts every unit, or all those `among`, in a group."""
        # A design's own columns hold ids, which are exact.
        values, said = (self.column(name), None) if name.startswith(HIDDEN) else self.labels(name)
        if said and not self.is_stored:
            note(said)
        if missing := [self.ids[row] for row in np.flatnonzero(blank(values) & among).tolist()]:
            raise InputError(
                f"{name} is blank for {count(len(missing), 'unit')} of {self.source} "
                f"({some(missing)}). Fill it in, or choose another column for {option(keyword)}."
            )
        return values

    def strata(self, name: str | None) -> dict[Code | None, IntArray]:
        """The rows of each stratum. With no column, the whole frame is the stratum None."""
        if ("strata", name) not in self.cache:
            groups = (
                group_rows(self.codes(name, "strata")) if name else {None: np.arange(len(self))}
            )
            self.cache["strata", name] = groups
        return dict(self.cache["strata", name])
