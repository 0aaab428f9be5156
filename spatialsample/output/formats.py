"""A sample in the formats that GIS programs and GPS receivers read."""

import errno
import re
import warnings
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import pandas as pd
import pyogrio

from spatialsample.messages.files import unwritable
from spatialsample.messages.notes import note
from spatialsample.output.sheet import to_workbook
from spatialsample.output.writing import write_files
from spatialsample.tables.columns import short_names
from spatialsample.tables.keys import NOT_IN_XML
from spatialsample.tables.table import cells_of
from spatialsample.tables.text import GUARDED

Files = dict[str, bytes]

#: The GDAL in long-term releases of QGIS warns of any later version.
_OLDER_GPKG = {"dataset_options": {"VERSION": "1.2"}}
_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON"}


def to_gpkg(units: gpd.GeoDataFrame, name: str = "sample.gpkg") -> Files:
    # GDAL's usual names, fid and geom, may be columns of the frame.
    names = {
        "FID": "spatialsample_fid" if "fid" in units.columns.str.lower() else "fid",
        "GEOMETRY_NAME": "geometry",
    }
    return _written(units, name, layer_options=names, **_OLDER_GPKG)


def to_shp(units: gpd.GeoDataFrame, name: str = "sample.shp") -> Files:
    names = short_names(units.columns.drop("geometry"))
    units = units.astype(dict.fromkeys(units.select_dtypes(["datetime", "datetimetz"]), "string"))
    with warnings.catch_warnings(record=True, action="always") as complaints:
        files = _written(units.rename(columns=names), name, encoding="UTF-8")
    if complaints:
        note("Some values are too long for a shapefile, and were cut. gpkg keeps them whole.")
    key = pd.DataFrame({"shapefile": names.values(), "column": names.keys()})
    is_cut = any(short != whole for whole, short in names.items())
    return files | ({f"{name[:-4]}-columns.csv": csv(key)} if is_cut else {})


def to_kml(units: gpd.GeoDataFrame) -> Files:
    """GDAL's KML driver escapes no names, and its other, LIBKML, breaks on "]]>" in a value."""
    safe, names = _text_mapped(units, _printable), units.columns.drop("geometry")
    numbered = safe.rename(columns={name: f"c{at}" for at, name in enumerate(names)})
    kml = _written(numbered.assign(Name=safe["title"]).to_crs(4326), "sample.kml", driver="KML")
    # A placemark's id must be a name in XML, which a tag is and many an id is not.
    tags = iter(units["tag"])
    text = re.sub(
        r'<Placemark id="[^"]*"',
        lambda _: f'<Placemark id="{next(tags)}"',
        kml["sample.kml"].decode(),
    )
    text = re.sub(
        r'(<Simple(?:Field|Data) name=)"c(\d+)"',
        lambda found: found[1] + quoteattr(_printable(names[int(found[2])])),
        text,
    )
    return {"sample.kml": text.encode()}


def to_gpx(units: gpd.GeoDataFrame) -> Files:
    """Waypoints named by tag, with the id as the comment and the title as the description."""
    unplaced, units = units[units["lon"].isna()], units[units["lon"].notna()]
    listed = {"unplaced.csv": to_csv(unplaced)["sample.csv"]} if len(unplaced) else {}
    if listed:
        note("A waypoint needs a place, so the units with none are listed in unplaced.csv.")
    columns = {
        "name": units["tag"],
        "cmt": units["id"].astype(str),
        "desc": units["title"],
        "type": units["role"],
    }
    sites = gpd.GeoDataFrame(
        columns, geometry=gpd.points_from_xy(units["lon"], units["lat"]), crs=4326
    )
    return (
        _written(_text_mapped(sites, _printable), "sample.gpx", driver="GPX", geometry_type="Point")
        | listed
    )


def to_csv(units: gpd.GeoDataFrame) -> Files:
    return {"sample.csv": csv(pd.DataFrame(units.drop(columns="geometry")))}


def csv(table: pd.DataFrame) -> bytes:
    """With the mark by which Excel knows UTF-8, and an apostrophe before what it would run."""

    def inert(text: str) -> str:
        return f"'{text}" if GUARDED.match(text) else text

    safe: pd.DataFrame = _text_mapped(table, inert).rename(columns=inert)
    return safe.to_csv(index=False).encode("utf-8-sig")


def xlsx(table: pd.DataFrame) -> bytes:
    return to_workbook(
        {
            "Results": [
                [*map(str, table)],
                *zip(*(cells_of(table[name]) for name in table), strict=True),
            ]
        }
    )


def _printable(text: str) -> str:
    return NOT_IN_XML.sub(" ", text)


def _text_mapped(table: Any, change: Callable[[str], str]) -> Any:
    text = [
        name for name, values in table.items() if values.dtype.kind in "OU" and name != "geometry"
    ]
    table = table.copy()
    for name in text:
        table[name] = table[name].map(lambda v: change(v) if isinstance(v, str) else v)
    return table


def _written(layer: gpd.GeoDataFrame, name: str, **options: object) -> Files:
    """In memory if GDAL can, since some of its drivers do not notice a full disk."""
    stem, suffix = Path(name).stem, Path(name).suffix.lower()
    if suffix != ".shp":
        options = {"driver": _DRIVERS.get(suffix), **options}
        pyogrio.write_dataframe(layer, file := BytesIO(), layer=stem, **options)
        return {name: file.getvalue()}
    with TemporaryDirectory() as folder:
        try:
            pyogrio.write_dataframe(layer, path := Path(folder, "layer.shp"), **options)
            is_whole = len(back := pyogrio.read_dataframe(path)) == len(layer) and back.crs
        except RuntimeError:
            is_whole = False
        if not is_whole:
            raise OSError(errno.ENOSPC, "the shapefile came out incomplete")
        return {stem + part.suffix: part.read_bytes() for part in sorted(Path(folder).iterdir())}


def write_layer(layer: gpd.GeoDataFrame, path: Path) -> None:
    """In the format that the suffix names."""
    try:
        if path.suffix.lower() == ".shp":
            files = to_shp(layer, path.name)
        elif path.suffix.lower() == ".gpkg":
            files = to_gpkg(layer, path.name)
        else:
            # Left to itself, GDAL turns a name such as "[1]" into a JSON array.
            files = _written(layer, path.name, layer_options={"AUTODETECT_JSON_STRINGS": "NO"})
    except OSError as error:
        raise unwritable(path, error) from error
    write_files(path.parent, files)
