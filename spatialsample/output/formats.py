"""A sample in the formats that GIS programs, spreadsheets and GPS receivers read."""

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
from spatialsample.output.field_domains import DropDowns, with_drop_downs
from spatialsample.output.workbook import to_workbook, xml_safe
from spatialsample.output.writing import write_files
from spatialsample.tables.columns import short_names
from spatialsample.tables.table import cells_of
from spatialsample.tables.text import GUARDED

#: The contents of files, by their names.
Files = dict[str, bytes]

#: The GDAL in long-term releases of QGIS warns of any later version.
_GEOPACKAGE_VERSION = "1.2"
_DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".kml": "KML", ".gpx": "GPX"}


def write_layer(layer: gpd.GeoDataFrame, path: Path, drop_downs: DropDowns | None = None) -> None:
    """Write a layer as a shapefile, a GeoPackage or GeoJSON, whichever the path's ending names.

    Only a GeoPackage can hold `drop_downs`.
    """
    suffix = path.suffix.lower()
    try:
        if suffix == ".shp":
            files = to_shp(layer, path.name)
        elif suffix == ".gpkg":
            files = to_gpkg(layer, path.name, drop_downs)
        else:
            # Left to itself, GDAL turns a name such as "[1]" into a JSON array.
            layer_options = {"AUTODETECT_JSON_STRINGS": "NO"}
            files = {path.name: _gdal_file(layer, path.name, layer_options=layer_options)}
    except OSError as error:
        raise unwritable(path, error) from error
    write_files(path.parent, files)


def to_gpkg(
    units: gpd.GeoDataFrame, name: str = "sample.gpkg", drop_downs: DropDowns | None = None
) -> Files:
    """A GeoPackage with one layer."""
    # GDAL's usual names, fid and geom, may be columns of the frame.
    has_fid_column = "fid" in units.columns.str.lower()
    layer_options = {
        "FID": "spatialsample_fid" if has_fid_column else "fid",
        "GEOMETRY_NAME": "geometry",
    }
    geopackage = _gdal_file(
        units, name, layer_options=layer_options, dataset_options={"VERSION": _GEOPACKAGE_VERSION}
    )
    return {name: with_drop_downs(geopackage, Path(name).stem, drop_downs or {})}


def to_shp(units: gpd.GeoDataFrame, name: str = "sample.shp") -> Files:
    """The files of a shapefile. If column names had to be shortened, a CSV lists them in full."""
    stem = Path(name).stem
    shortened = short_names(units.columns.drop("geometry"))
    # A shapefile has no type for a date with a time.
    time_columns = units.select_dtypes(["datetime", "datetimetz"]).columns
    layer = units.astype(dict.fromkeys(time_columns, "string")).rename(columns=shortened)

    with warnings.catch_warnings(record=True, action="always") as gdal_warnings:
        files = _shapefile_parts(layer, stem)
    if gdal_warnings:
        note("Some values are too long for a shapefile, and were cut. gpkg keeps them whole.")

    if any(short_name != full_name for full_name, short_name in shortened.items()):
        names_table = pd.DataFrame({"shapefile": shortened.values(), "column": shortened.keys()})
        files[f"{stem}-columns.csv"] = csv(names_table)
    return files


def to_kml(units: gpd.GeoDataFrame) -> Files:
    """A KML file, with a placemark for each unit that is named by its title.

    GDAL's KML driver does not escape the names of columns, and its other, LIBKML, breaks on "]]>"
    in a value. So the first writes the columns as c0, c1 and so on, and we put their names back.
    """
    column_names = units.columns.drop("geometry")
    stand_ins = {name: f"c{number}" for number, name in enumerate(column_names)}
    safe_units = _with_text_changed(units, xml_safe)
    layer = safe_units.rename(columns=stand_ins).assign(Name=safe_units["title"]).to_crs(4326)
    kml = _gdal_file(layer, "sample.kml").decode()

    # A placemark's id must be a name in XML. A unit's tag always is one, and its id may not be.
    tags = iter(units["tag"])
    kml = re.sub(r'<Placemark id="[^"]*"', lambda _: f'<Placemark id="{next(tags)}"', kml)

    def with_real_name(match: re.Match[str]) -> str:
        name = column_names[int(match["number"])]
        return match["opening"] + quoteattr(xml_safe(name))

    kml = re.sub(r'(?P<opening><Simple(?:Field|Data) name=)"c(?P<number>\d+)"', with_real_name, kml)
    return {"sample.kml": kml.encode()}


def to_gpx(units: gpd.GeoDataFrame) -> Files:
    """Waypoints named by tag, with the id as the comment and the title as the description."""
    is_unplaced = units["lon"].isna()
    placed = units[~is_unplaced]
    fields = {
        "name": placed["tag"],
        "cmt": placed["id"].astype(str),
        "desc": placed["title"],
        "type": placed["role"],
    }
    points = gpd.points_from_xy(placed["lon"], placed["lat"])
    waypoints = _with_text_changed(gpd.GeoDataFrame(fields, geometry=points, crs=4326), xml_safe)
    files = {"sample.gpx": _gdal_file(waypoints, "sample.gpx", geometry_type="Point")}

    if is_unplaced.any():
        note("A waypoint needs a place, so the units with none are listed in unplaced.csv.")
        files["unplaced.csv"] = _attributes_csv(units[is_unplaced])
    return files


def to_csv(units: gpd.GeoDataFrame) -> Files:
    """A CSV file of the units, without their shapes."""
    return {"sample.csv": _attributes_csv(units)}


def csv(table: pd.DataFrame) -> bytes:
    """A table as CSV that Excel opens rightly.

    It starts with the mark by which Excel knows UTF-8, and has an apostrophe before any text
    that Excel would run as a formula.
    """
    safe_table: pd.DataFrame = _with_text_changed(table, _not_a_formula)
    safe_table = safe_table.rename(columns=_not_a_formula)
    return safe_table.to_csv(index=False).encode("utf-8-sig")


def xlsx(table: pd.DataFrame) -> bytes:
    """A table of results as an Excel workbook."""
    headings = [str(name) for name in table]
    columns = [cells_of(table[name]) for name in table]
    rows = zip(*columns, strict=True)
    return to_workbook({"Results": [headings, *rows]})


def _attributes_csv(units: gpd.GeoDataFrame) -> bytes:
    return csv(pd.DataFrame(units.drop(columns="geometry")))


def _not_a_formula(text: str) -> str:
    return f"'{text}" if GUARDED.match(text) else text


def _with_text_changed(table: Any, change: Callable[[str], str]) -> Any:
    """A copy of a table or a layer, with `change` applied to every cell that holds text."""

    def change_if_text(value: object) -> object:
        return change(value) if isinstance(value, str) else value

    changed = table.copy()
    for name, values in table.items():
        # NumPy's kinds for objects and for Unicode.
        may_hold_text = values.dtype.kind in "OU"
        if may_hold_text and name != "geometry":
            changed[name] = values.map(change_if_text)
    return changed


def _gdal_file(layer: gpd.GeoDataFrame, name: str, **options: object) -> bytes:
    """The contents of a file of this name, as GDAL writes it. The `options` are pyogrio's.

    It is written in memory, since some of GDAL's drivers do not notice a full disk.
    """
    path = Path(name)
    driver = _DRIVERS.get(path.suffix.lower())
    file = BytesIO()
    pyogrio.write_dataframe(layer, file, layer=path.stem, driver=driver, **options)
    return file.getvalue()


def _shapefile_parts(layer: gpd.GeoDataFrame, stem: str) -> Files:
    """The .shp, .dbf and other files of a shapefile.

    These cannot be written in memory, and GDAL may not notice a full disk. So they are read back.
    """
    with TemporaryDirectory() as folder:
        path = Path(folder, "layer.shp")
        try:
            pyogrio.write_dataframe(layer, path, encoding="UTF-8")
            read_back = pyogrio.read_dataframe(path)
            is_complete = len(read_back) == len(layer) and read_back.crs is not None
        except RuntimeError:
            is_complete = False
        if not is_complete:
            raise OSError(errno.ENOSPC, "the shapefile came out incomplete")
        return {stem + part.suffix: part.read_bytes() for part in sorted(Path(folder).iterdir())}
