"""A population as GeoParquet, so that a survey goes on without its original layer."""

from __future__ import annotations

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

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame.codes import Code
from spatialsample.frame.population import HIDDEN, Population

_ID, _LON, _LAT = f"{HIDDEN}id", f"{HIDDEN}lon", f"{HIDDEN}lat"


class StoredPopulation(Population):
    """Decodes only what is asked for, since most commands need a few rows of a large frame."""

    def __init__(self, parquet: bytes, description: dict[str, Any]) -> None:
        self.parquet = parquet
        self._crs = pyproj.CRS(description["crs"])
        self._file = pq.ParquetFile(pa.BufferReader(parquet))
        # One row tells the base class of the columns and the kind of geometry.
        first = self._decode(next(self._file.iter_batches(batch_size=1)))
        names = description["id_column"], description["title_column"], description["name"]
        super().__init__(first, *names)
        self.fingerprint = description["fingerprint"]

    def __len__(self) -> int:
        return int(self._file.metadata.num_rows)

    @cached_property
    def _arrow(self) -> pa.Table:
        return self._file.read()

    @cached_property
    def table(self) -> gpd.GeoDataFrame:
        return self._decode(self._arrow)

    @cached_property
    def ids(self) -> list[Code]:
        return list(self._arrow[_ID].to_numpy().tolist())

    @cached_property
    def lonlat(self) -> FloatArray:
        return np.column_stack([self._arrow[_LON], self._arrow[_LAT]])

    def take(self, rows: Sequence[int] | IntArray) -> gpd.GeoDataFrame:
        return self._decode(self._arrow.take(np.asarray(rows, dtype=np.int64)))

    def column(self, name: str) -> pd.Series[Any]:
        name = self._spelling(name)
        values: pd.Series[Any] = self._arrow.select([name]).to_pandas()[name]
        return values

    def _decode(self, arrow: pa.Table) -> gpd.GeoDataFrame:
        table = arrow.to_pandas().drop(columns=[_LON, _LAT]).set_index(_ID).rename_axis(None)
        table["geometry"] = gpd.array.from_wkb(table["geometry"].to_numpy(), crs=self._crs)
        return gpd.GeoDataFrame(table)


def to_parquet(population: Population) -> bytes:
    """The whole frame, with its ids and sites."""
    if isinstance(population, StoredPopulation):
        return population.parquet
    lon, lat = population.lonlat.T
    table, file = population.table, BytesIO()
    table.assign(**{_ID: table.index, _LON: lon, _LAT: lat}).to_parquet(file, index=False)
    return file.getvalue()


def describe(population: Population) -> dict[str, Any]:
    """What `StoredPopulation` needs beside the file."""
    return {
        "name": population.source,
        "units": len(population),
        "fingerprint": population.fingerprint,
        "id_column": population.id_column,
        "title_column": population.title_column,
        "crs": population.crs.to_wkt(),
    }
