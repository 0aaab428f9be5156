"""Adding columns to the units of a layer, from a table or from a raster."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal

import geopandas as gpd
import pandas as pd

from spatialsample.errors import InputError
from spatialsample.frame.join import TableSource, columns_from_table
from spatialsample.frame.layers import Layer, layer_to_extend
from spatialsample.frame.no_data import NoData
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.options import option


@dataclass(frozen=True, kw_only=True)
class Enrichment:
    """Where new columns come from. `enrich` describes each field."""

    table: TableSource | None
    on: str | Sequence[str] | None
    raster: str | os.PathLike[str] | None
    stat: str
    name: str | None
    band: int | str | None
    nodata: NoData

    def __post_init__(self) -> None:
        if (self.table is None) == (self.raster is None):
            raise InputError(f"Give either {option('table')} or {option('raster')}.")
        if self.table is not None and not self.on:
            raise InputError(f"Name the column by which rows are matched, with {option('on')}.")
        if self.table is None and self.on:
            raise InputError(f"{option('on')} is for a table. Leave it out.")
        is_for_raster = {
            "name": self.name,
            "band": self.band,
            "nodata": self.nodata is not None,
            "stat": self.stat != "mean",
        }
        for keyword, is_given in is_for_raster.items():
            if is_given and self.raster is None:
                raise InputError(f"{option(keyword)} is for a raster. Leave it out.")

    @property
    def source(self) -> str:
        """What messages call the table or the raster."""
        path = self.raster if self.table is None else self.table
        return "a table" if path is None or isinstance(path, pd.DataFrame) else Path(path).name

    def columns(self, features: gpd.GeoDataFrame, source: str) -> dict[str, Any]:
        """The new columns by their names, each with a value for every feature."""
        if self.table is not None:
            return columns_from_table(features, source, self.table, self.on or ())
        # rasterio is slow to load, and a table does not need it.
        column_from_raster = resolve_name(f"{__package__}.zonal:column_from_raster")
        options = {"stat": self.stat, "name": self.name, "band": self.band, "nodata": self.nodata}
        return dict(column_from_raster(features, source, self.raster, **options))


@checks_keywords
def enrich(
    layer: Layer,
    *,
    table: TableSource | None = None,
    on: str | Sequence[str] | None = None,
    raster: str | os.PathLike[str] | None = None,
    stat: Literal["mean", "sum", "mode"] = "mean",
    name: str | None = None,
    band: int | str | None = None,
    nodata: NoData = None,
    crs: object = None,
    where: str | None = None,
) -> gpd.GeoDataFrame:
    """Add columns to a layer: a table's, by a join; or a raster's, by zonal statistics.

    Use it to give a frame something to stratify by, or to measure size by, such as the census
    population or the height. Codes match also where a spreadsheet dropped their zeros, and names in
    any case. A pixel counts by the share of it that a polygon covers, and a point takes the value
    of its pixel. The layer and the raster need not be in the same coordinate system.

    Parameters
    ----------
    layer
        The units: a GeoDataFrame, or the path of a GIS file or of a table with coordinates.
    table
        A DataFrame, or the path of a CSV or a workbook, with at most one row for each unit.
    on
        The column by which the table's rows are matched, such as "code". If the table calls it
        otherwise, write "code=Village code". Give a list for names within districts.
    raster
        The path of a raster, such as a GeoTIFF.
    stat
        What to take of the pixels in a polygon: their "mean", as for height; their "sum", as for
        people in each pixel; or their "mode", the value that covers most, as for land cover.
    name
        The name of the new column. By default it is the name of the chosen `band`, if that has
        one, and otherwise the name of the raster's file.
    band
        The band to read, by its number from 1 or by its name, if the raster has several. In a
        netCDF file, the variable.
    nodata
        The raster's code for no data, such as -9999, where its file does not declare it; or a list
        of such codes.
    crs
        The coordinate system of the layer, such as "EPSG:4326", if it has none or if its file
        names a wrong one.
    where
        An SQL condition, such as "DISTRICT = 'North Goa'", to keep only some of the units.

    Returns
    -------
    GeoDataFrame
        A copy of the layer with the new columns. They are blank, with a warning, for units that
        the table has no row for, or where the raster has no data.

    Examples
    --------
    >>> import pandas as pd
    >>> wells = pd.DataFrame({"Village code": range(1001, 1301), "wells": 3})
    >>> villages = ss.enrich(ss.example("villages"), table=wells, on="code=Village code")
    >>> int(villages["wells"].sum())
    900

    For zonal statistics, first make a raster with two people in each square kilometre.

    >>> import numpy as np, rasterio
    >>> transform = rasterio.Affine(1000, 0, 630_000, 0, -1000, 2_210_000)
    >>> size = {"width": 80, "height": 80, "count": 1, "dtype": "float64"}
    >>> with rasterio.open("people.tif", "w", crs=32643, transform=transform, **size) as file:
    ...     file.write(np.full((80, 80), 2.0), 1)

    >>> villages = ss.enrich(ss.example("villages"), raster="people.tif", stat="sum")
    >>> villages[["code", "people"]].head(3).round(1)
       code  people
    0  1001    12.5
    1  1002    10.4
    2  1003    13.5
    """
    enrichment = Enrichment(
        table=table, on=on, raster=raster, stat=stat, name=name, band=band, nodata=nodata
    )
    features, source = layer_to_extend(layer, crs, where)
    return features.assign(**enrichment.columns(features, source))
