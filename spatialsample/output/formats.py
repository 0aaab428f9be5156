"""A sample in the formats that GIS programs and GPS receivers read."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import pandas as pd
import pyogrio
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from spatialsample.errors import note
from spatialsample.output.conventions import OLDER_GPKG
from spatialsample.tables.columns import short_names
from spatialsample.tables.text import GUARDED

Files = dict[str, bytes]


def to_gpkg(units: gpd.GeoDataFrame) -> Files:
    # GDAL's usual names, fid and geom, may be columns of the frame.
    names = {"FID": "spatialsample_fid", "GEOMETRY_NAME": "geometry"}
    return _written(units, "sample.gpkg", layer_options=names, **OLDER_GPKG)


def to_shp(units: gpd.GeoDataFrame) -> Files:
    names = short_names(units.columns.drop("geometry"))
    units = units.astype(dict.fromkeys(units.select_dtypes(["datetime", "datetimetz"]), "string"))
    with warnings.catch_warnings(record=True, action="always") as complaints:
        files = _written(units.rename(columns=names), "sample.shp", encoding="UTF-8")
    if complaints:
        note("Some values are too long for a shapefile, and were cut. gpkg keeps them whole.")
    key = pd.DataFrame({"shapefile": names.values(), "column": names.keys()})
    return files | {"sample-columns.csv": _csv(key)}


def to_kml(units: gpd.GeoDataFrame) -> Files:
    safe = _text_mapped(units, _printable)
    # GDAL's other driver, LIBKML, breaks on a name that has "]]>" in it.
    kml = _written(safe.assign(Name=safe["title"]).to_crs(4326), "sample.kml", driver="KML")
    # This one numbers the placemarks, and readers would take those numbers for the ids.
    ids = (f"<Placemark id={quoteattr(str(code))}".encode() for code in safe["id"])
    return {"sample.kml": re.sub(rb'<Placemark id="[^"]*"', lambda _: next(ids), kml["sample.kml"])}


def to_gpx(units: gpd.GeoDataFrame) -> Files:
    """Waypoints named by tag, with the id as the comment and the title as the description."""
    columns = {
        "name": units["tag"],
        "cmt": units["id"].astype(str),
        "desc": units["title"],
        "type": units["role"],
    }
    sites = gpd.GeoDataFrame(
        columns, geometry=gpd.points_from_xy(units["lon"], units["lat"]), crs=4326
    )
    return _written(_text_mapped(sites, _printable), "sample.gpx", driver="GPX")


def to_csv(units: gpd.GeoDataFrame) -> Files:
    return {"sample.csv": _csv(pd.DataFrame(units.drop(columns="geometry")))}


def _csv(table: pd.DataFrame) -> bytes:
    """With the mark by which Excel knows UTF-8, and an apostrophe before what it would run."""

    def inert(text: str) -> str:
        return f"'{text}" if GUARDED.match(text) else text

    safe: pd.DataFrame = _text_mapped(table, inert).rename(columns=inert)
    return safe.to_csv(index=False).encode("utf-8-sig")


def _printable(text: str) -> str:
    return str(ILLEGAL_CHARACTERS_RE.sub(" ", text))


def _text_mapped(table: Any, change: Callable[[str], str]) -> Any:
    text = [
        name for name, values in table.items() if values.dtype.kind in "OU" and name != "geometry"
    ]
    return table.assign(
        **{
            str(name): table[name].map(lambda v: change(v) if isinstance(v, str) else v)
            for name in text
        }
    )


def _written(units: gpd.GeoDataFrame, name: str, **options: object) -> Files:
    with TemporaryDirectory() as folder:
        pyogrio.write_dataframe(units, Path(folder, name), **options)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}
