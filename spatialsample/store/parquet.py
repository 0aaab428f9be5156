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
from spatialsample.tables.codes import Code, ids_of

_ID = f"{HIDDEN}id"
#: What is worked out from the geometry is stored, so that it is neither slow nor ever different.
_DERIVED = {
    "lonlat": [f"{HIDDEN}lon", f"{HIDDEN}lat"],
    "sites": [f"{HIDDEN}x", f"{HIDDEN}y"],
    "bounds": [f"{HIDDEN}{side}" for side in ("west", "south", "east", "north")],
}
_PICTURE, _KIND = b"spatialsample_picture", b"spatialsample_kind"
_POINT = np.dtype([("little", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])


class StoredPopulation(Population):
    """Decodes only what is asked for, since most commands need a few rows of a large frame."""

    is_stored = True

    def __init__(self, parquet: bytes, description: dict[str, Any]) -> None:
        self.parquet = parquet
        self.crs = pyproj.CRS(description["crs"])
        self._file = pq.ParquetFile(pa.BufferReader(parquet))
        self._groups: dict[int, pa.Table] = {}
        derived = [name for names in _DERIVED.values() for name in names]
        self._names = [name for name in self._file.schema_arrow.names if name not in derived]
        # One row tells the base class of the columns and the kind of geometry.
        first = self._decode(next(self._file.iter_batches(1, [0], self._names)))
        names = description["id_column"], description["title_column"], description["name"]
        super().__init__(first, *names)
        self.fingerprint, self.reading = description["fingerprint"], description["reading"]
        self.joins_labels = description.get("joins_labels", False)
        metadata = self._file.schema_arrow.metadata
        self.picture = json.loads(metadata.get(_PICTURE, "null"))
        if _KIND in metadata:
            self.kind = metadata[_KIND].decode()

    def __len__(self) -> int:
        return int(self._file.metadata.num_rows)

    @cached_property
    def table(self) -> gpd.GeoDataFrame:
        return self._decode(self._file.read(self._names))

    @cached_property
    def ids(self) -> Sequence[Code]:
        return ids_of(pd.Index(self._file.read([_ID])[_ID].to_pandas()))

    def _derived(self, name: str) -> FloatArray:
        return np.column_stack(self._file.read(_DERIVED[name]).columns)

    @cached_property
    def lonlat(self) -> FloatArray:
        return self._derived("lonlat")

    @cached_property
    def sites(self) -> FloatArray:
        return self._derived("sites")

    @cached_property
    def bounds(self) -> FloatArray:
        return self._derived("bounds") if self.kind != "point" else np.tile(self.sites, 2)

    def shapes(self, rows: IntArray) -> Any:
        return shapely.from_wkb(self._rows(rows)["geometry"].to_numpy())

    def take(self, rows: Sequence[int] | IntArray) -> gpd.GeoDataFrame:
        return self._decode(self._rows(np.asarray(rows, dtype=np.int64)))

    def _rows(self, rows: IntArray) -> pa.Table:
        """From only the row groups that have them, each of which is read once."""
        groups, found = np.searchsorted(self._starts, rows, side="right") - 1, []
        used = np.unique(groups).tolist() or [0]
        for group in used:
            if group not in self._groups:
                self._groups[group] = self._file.read_row_group(
                    group, self._names, use_threads=False
                )
            found.append(self._groups[group].take(rows[groups == group] - self._starts[group]))
        return pa.concat_tables(found).take(np.argsort(np.argsort(groups, kind="stable")))

    @cached_property
    def _starts(self) -> IntArray:
        about = self._file.metadata
        return np.cumsum(
            [0, *(about.row_group(at).num_rows for at in range(about.num_row_groups - 1))]
        )

    def column(self, name: str) -> pd.Series[Any]:
        name = self._spelling(name)
        if ("column", name) not in self.cache:
            self.cache["column", name] = self._file.read(
                [name], use_pandas_metadata=True
            ).to_pandas()[name]
        values: pd.Series[Any] = self.cache["column", name]
        return values

    def _decode(self, arrow: pa.Table) -> gpd.GeoDataFrame:
        table = arrow.to_pandas().set_index(_ID).rename_axis(None)
        table["geometry"] = gpd.array.from_wkb(table["geometry"].to_numpy(), crs=self.crs)
        return gpd.GeoDataFrame(table)


def to_parquet(population: Population) -> bytes:
    """The whole frame, with its ids and sites."""
    if isinstance(population, StoredPopulation):
        return population.parquet
    columns = pd.DataFrame(population.table.drop(columns="geometry")).reset_index(names=_ID)
    arrow = pa.Table.from_pandas(columns, preserve_index=False)
    for attribute, names in _DERIVED.items():
        if attribute != "bounds" or population.kind != "point":
            for name, values in zip(names, getattr(population, attribute).T, strict=True):
                arrow = arrow.append_column(name, pa.array(values))
    geometry = {"encoding": "WKB", "geometry_types": [], "crs": population.crs.to_json_dict()}
    geo = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
    own = {"geo": json.dumps(geo), _PICTURE: json.dumps(population.picture), _KIND: population.kind}
    at, file = columns.shape[1], BytesIO()
    schema = arrow.schema.insert(at, pa.field("geometry", pa.large_binary()))
    schema = schema.with_metadata({**arrow.schema.metadata, **own})
    shapes = np.asarray(population.table.geometry.array)
    # Small groups of polygons, so that a sample's are found without reading the others.
    size = 100_000 if population.kind == "point" else max(128, len(shapes) // 800)
    is_plain = population.kind == "point" and not population.unplaced.any()
    packed = {name: "none" if name == "geometry" else "snappy" for name in schema.names}
    with pq.ParquetWriter(
        file, schema, use_dictionary=False, write_statistics=False, compression=packed
    ) as writer:
        for start in range(0, len(shapes), size):
            rows = slice(start, start + size)
            wkb = _of_points(population.sites[rows]) if is_plain else _of_shapes(shapes[rows])
            writer.write_table(arrow[rows].add_column(at, "geometry", wkb))
    return file.getvalue()


def _of_shapes(shapes: Any) -> pa.Array:
    """As WKB. For a polygon with no hole that is a heading, and then its coordinates."""
    plain = (shapely.get_type_id(shapes) == 3) & (shapely.get_num_interior_rings(shapes) == 0)
    written, counts = (
        shapely.to_wkb(np.where(plain, None, shapes)),
        shapely.get_num_coordinates(shapes[plain]),
    )
    xy = shapely.get_coordinates(shapes[plain]).astype("<f8", copy=False).data
    written[plain] = [
        struct.pack("<BIII", 1, 3, 1, count) + xy[end - count : end]
        for count, end in zip(counts.tolist(), counts.cumsum().tolist(), strict=True)
    ]
    return pa.array(written, pa.large_binary())


def _of_points(sites: FloatArray) -> pa.Array:
    """As WKB, in a hundredth of the time that GEOS takes."""
    points = np.ones(len(sites), dtype=_POINT)
    points["xy"] = sites
    fixed = pa.FixedSizeBinaryArray.from_buffers(
        pa.binary(_POINT.itemsize), len(points), [None, pa.py_buffer(points)]
    )
    return fixed.cast(pa.large_binary())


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
