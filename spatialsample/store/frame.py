"""A population as GeoParquet, so that a survey goes on without its original layer."""

from __future__ import annotations

import json
import struct
from collections.abc import Sequence
from functools import cached_property
from io import BytesIO
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.population import HIDDEN, Population
from spatialsample.store.frame_file import FrameFile
from spatialsample.tables.codes import Code, ids_of

_ID = f"{HIDDEN}id"
#: What is worked out from the geometry is stored, so that it is neither slow nor ever different.
_DERIVED = {
    "lonlat": [f"{HIDDEN}lon", f"{HIDDEN}lat"],
    "sites": [f"{HIDDEN}x", f"{HIDDEN}y"],
    "bounds": [f"{HIDDEN}{side}" for side in ("west", "south", "east", "north")],
}
# Keys of the file's metadata.
_PICTURE = b"spatialsample_picture"
_KIND = b"spatialsample_kind"

# Shapes come in small row groups, so that a sample's are found without reading the others.
_POINTS_IN_A_GROUP = 100_000
_LEAST_SHAPES_IN_A_GROUP = 128
_MOST_GROUPS = 800

# Well-known binary (WKB) begins with the byte order, and the type of the geometry.
_LITTLE_ENDIAN = 1
_WKB_POINT = 1
_WKB_POLYGON = 3


class StoredPopulation(Population):
    """Decodes only what is asked for, since most commands need a few rows of a large frame."""

    is_stored = True

    def __init__(self, file: FrameFile, description: dict[str, Any]) -> None:
        self.file = file
        self.folder = file.folder
        self.crs = pyproj.CRS(description["crs"])
        self._row_groups: dict[int, pa.Table] = {}
        with file.reading() as parquet:
            schema = parquet.schema_arrow
            self._metadata = parquet.metadata
            derived = [name for names in _DERIVED.values() for name in names]
            self._stored_columns = [name for name in schema.names if name not in derived]
            # The base class needs the names of the columns. In format 1 it also needs a shape, to
            # tell their kind.
            if _KIND in schema.metadata:
                self.kind = schema.metadata[_KIND].decode()
                head = schema.empty_table().select(self._stored_columns)
            else:
                head = next(parquet.iter_batches(1, [0], self._stored_columns))
        super().__init__(
            self._decode(head),
            description["id_column"],
            description["title_column"],
            description["name"],
        )
        self.fingerprint = description["fingerprint"]
        self.reading = description["reading"]
        self.joins_labels = description.get("joins_labels", False)
        self.picture = json.loads(schema.metadata.get(_PICTURE, "null"))

    def __len__(self) -> int:
        return int(self._metadata.num_rows)

    @cached_property
    def table(self) -> gpd.GeoDataFrame:
        return self._decode(self._read(self._stored_columns))

    @cached_property
    def ids(self) -> Sequence[Code]:
        return ids_of(pd.Index(self._read([_ID])[_ID].to_pandas()))

    @cached_property
    def lonlat(self) -> FloatArray:
        return np.column_stack(self._read(_DERIVED["lonlat"]).columns)

    @cached_property
    def sites(self) -> FloatArray:
        return np.column_stack(self._read(_DERIVED["sites"]).columns)

    @cached_property
    def bounds(self) -> FloatArray:
        if self.kind == "point":
            return np.tile(self.sites, 2)
        return np.column_stack(self._read(_DERIVED["bounds"]).columns)

    def shapes(self, rows: IntArray) -> Any:
        return shapely.from_wkb(self._read_rows(rows)["geometry"].to_numpy())

    def _own_rows(self, rows: Sequence[int] | IntArray) -> gpd.GeoDataFrame:
        return self._decode(self._read_rows(np.asarray(rows, dtype=np.int64)))

    def _own_column(self, name: str) -> pd.Series[Any]:
        cache_key = ("column", name)
        if cache_key not in self.cache:
            self.cache[cache_key] = self._read([name]).to_pandas()[name]
        values: pd.Series[Any] = self.cache[cache_key]
        return values

    def _read(self, columns: list[str]) -> pa.Table:
        with self.file.reading() as parquet:
            return parquet.read(columns)

    def _read_rows(self, rows: IntArray) -> pa.Table:
        """From only the row groups that have them, each of which is read once."""
        group_of_row = np.searchsorted(self._group_starts, rows, side="right") - 1
        parts = []
        # With no rows, the first group gives an empty table with the right columns.
        for group in np.unique(group_of_row).tolist() or [0]:
            positions_in_group = rows[group_of_row == group] - self._group_starts[group]
            parts.append(self._row_group(group).take(positions_in_group))
        order_by_group = np.argsort(group_of_row, kind="stable")
        return pa.concat_tables(parts).take(np.argsort(order_by_group))

    def _row_group(self, group: int) -> pa.Table:
        if group not in self._row_groups:
            with self.file.reading() as parquet:
                table = parquet.read_row_group(group, self._stored_columns, use_threads=False)
            self._row_groups[group] = table
        return self._row_groups[group]

    @cached_property
    def _group_starts(self) -> IntArray:
        groups = range(self._metadata.num_row_groups)
        sizes = [self._metadata.row_group(group).num_rows for group in groups]
        return np.cumsum([0, *sizes[:-1]])

    def _decode(self, arrow: pa.Table) -> gpd.GeoDataFrame:
        table = arrow.to_pandas().set_index(_ID).rename_axis(None)
        table["geometry"] = gpd.array.from_wkb(table["geometry"].to_numpy(), crs=self.crs)
        return gpd.GeoDataFrame(table)


def describe(population: Population) -> dict[str, Any]:
    """What `StoredPopulation` needs beside the file."""
    return {
        "name": population.source,
        "units": len(population),
        "fingerprint": population.fingerprint,
        "id_column": population.id_column,
        "title_column": population.title_column,
        "reading": population.reading,
        "joins_labels": population.joins_labels,
        "crs": population.crs.to_wkt(),
    }


def to_parquet(population: Population) -> bytes:
    """The whole frame, with its ids and sites."""
    if isinstance(population, StoredPopulation):
        return population.file.contents()
    columns = pd.DataFrame(population.table.drop(columns="geometry")).reset_index(names=_ID)
    table = _with_derived_columns(pa.Table.from_pandas(columns, preserve_index=False), population)
    geometry_position = len(columns.columns)
    schema = table.schema.insert(geometry_position, pa.field("geometry", pa.large_binary()))
    schema = schema.with_metadata({**table.schema.metadata, **_metadata_of(population)})

    is_points = population.kind == "point"
    has_only_points = is_points and not population.unplaced.any()
    group_size = max(_LEAST_SHAPES_IN_A_GROUP, len(population) // _MOST_GROUPS)
    if is_points:
        group_size = _POINTS_IN_A_GROUP
    shapes = np.asarray(population.table.geometry.array)
    # Coordinates hardly shrink, so packing them would only take time.
    compression = dict.fromkeys(schema.names, "snappy") | {"geometry": "none"}

    file = BytesIO()
    with pq.ParquetWriter(
        file,
        schema,
        use_dictionary=False,
        write_statistics=False,
        write_page_checksum=True,
        compression=compression,
    ) as writer:
        for start in range(0, len(shapes), group_size):
            rows = slice(start, start + group_size)
            wkb = _point_wkb(population.sites[rows]) if has_only_points else _wkb(shapes[rows])
            writer.write_table(table[rows].add_column(geometry_position, "geometry", wkb))
    return file.getvalue()


def _with_derived_columns(table: pa.Table, population: Population) -> pa.Table:
    for attribute, names in _DERIVED.items():
        # A point's bounds are its site.
        if attribute == "bounds" and population.kind == "point":
            continue
        for name, values in zip(names, getattr(population, attribute).T, strict=True):
            table = table.append_column(name, pa.array(values))
    return table


def _metadata_of(population: Population) -> dict[bytes, str]:
    geometry = {"encoding": "WKB", "geometry_types": [], "crs": population.crs.to_json_dict()}
    geo = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
    return {
        b"geo": json.dumps(geo),
        _PICTURE: json.dumps(population.picture),
        _KIND: population.kind,
    }


def _wkb(shapes: Any) -> pa.Array:
    """GEOS is slow at this, so a polygon with no hole is written here: a heading, then its ring."""
    is_polygon = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    is_plain = is_polygon & (shapely.get_num_interior_rings(shapes) == 0)
    wkb = shapely.to_wkb(np.where(is_plain, None, shapes))

    vertex_counts = shapely.get_num_coordinates(shapes[is_plain])
    vertices = shapely.get_coordinates(shapes[is_plain]).astype("<f8", copy=False).data
    rings = 1
    polygons = []
    for count, end in zip(vertex_counts.tolist(), vertex_counts.cumsum().tolist(), strict=True):
        heading = struct.pack("<BIII", _LITTLE_ENDIAN, _WKB_POLYGON, rings, count)
        polygons.append(heading + vertices[end - count : end])
    wkb[is_plain] = polygons
    return pa.array(wkb, pa.large_binary())


def _point_wkb(sites: FloatArray) -> pa.Array:
    """All at once, in a hundredth of the time that GEOS takes."""
    layout = np.dtype([("byte_order", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])
    points = np.empty(len(sites), dtype=layout)
    points["byte_order"] = _LITTLE_ENDIAN
    points["type"] = _WKB_POINT
    points["xy"] = sites
    buffers = [None, pa.py_buffer(points)]
    wkb = pa.FixedSizeBinaryArray.from_buffers(pa.binary(layout.itemsize), len(points), buffers)
    return wkb.cast(pa.large_binary())
