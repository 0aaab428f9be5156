"""Reading a layer from a file."""

import os
import re
from io import BytesIO
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import pyogrio
import pyproj
from pyogrio.errors import DataLayerError

from spatialsample.errors import InputError
from spatialsample.frame.gis import read_gis
from spatialsample.frame.points import PLACE_HEADINGS, as_points
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.tables.columns import find_column, fold
from spatialsample.tables.files import TABLE_SUFFIXES
from spatialsample.tables.table import read_table

RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".asc", ".jp2", ".bil", ".grd", ".rst", ".sdat")
#: Marks a layer whose CRS the user named, so that no message asks for it again.
CRS_GIVEN = "spatialsample_crs_given"


Layer: TypeAlias = gpd.GeoDataFrame | str | os.PathLike[str]


def read_layer(
    path: Path,
    *,
    id: str | None = None,
    layer: str | None = None,
    crs: object = None,
    x: str | None = None,
    y: str | None = None,
    where: str | None = None,
    encoding: str | None = None,
    drop_empty: bool = False,
    keep_empty: bool = False,
) -> gpd.GeoDataFrame:
    """The features of a GIS file, or the points of a table."""
    require_file(path)
    if path.suffix.lower() in RASTER_SUFFIXES:
        raise InputError(
            f"{path.name} is a raster, and this needs a layer of features. Give one, such as its "
            "outline."
        )
    if encoding is not None:
        try:
            b" ".decode(encoding, "ignore")
        except LookupError:
            raise InputError(
                f"--encoding {encoding} is not known. Give one such as cp1252."
            ) from None
    if path.suffix.lower() in TABLE_SUFFIXES:
        headings = [x] if x else [*PLACE_HEADINGS, *[id] * bool(id and keep_empty)]
        table = read_table(path, list(map(str, headings)), layer, encoding)
        features = as_points(
            table, id=id, x=x, y=y, allow_blanks=drop_empty or keep_empty, allow_list=keep_empty
        )
    elif x or y:
        raise InputError(f"{path.name} has geometry of its own. Leave out --x and --y.")
    else:
        features = read_gis(path, layer, encoding, keys=[id or "", *_names_in(where)])
    if crs is not None:
        features = _with_crs(features, crs, path.name)
    return features if where is None else filtered(features, where, path.name)


def as_given(layer: Layer, crs: object, where: str | None) -> tuple[gpd.GeoDataFrame, str]:
    """A layer from a file or from memory, in its own order, and what messages call it."""
    source = "the layer"
    if isinstance(layer, str | os.PathLike):
        layer, source = read_layer(Path(layer), crs=crs, drop_empty=True), Path(layer).name
    if not isinstance(layer, gpd.GeoDataFrame) or layer.empty:
        raise InputError("Give a path, or a GeoDataFrame that has some rows.")
    if layer.crs is None and crs is None:
        raise InputError(f"There is no coordinate system (CRS) for {source}. Name it with --crs.")
    layer = layer if layer.crs else _with_crs(layer, crs, source)
    return layer if where is None else filtered(layer, where, source), source


def refuse_taken(name: str, layer: gpd.GeoDataFrame, source: str) -> None:
    if fold(name) in map(fold, layer.columns):
        raise InputError(f"There is a column {name} in {source} already. Choose another --name.")


def given_crs(crs: object) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f"{crs} is not a known coordinate system. Give --crs a code such as EPSG:4326."
        ) from error


def _with_crs(features: gpd.GeoDataFrame, crs: object, source: str) -> gpd.GeoDataFrame:
    given = given_crs(crs)
    if features.crs is not None and not given.equals(features.crs, ignore_axis_order=True):
        note(
            f"{source} says that it is in {features.crs.name}. Its coordinates were taken to be "
            f"in {given.name} instead, as --crs asks; they were not reprojected."
        )
    features = features.set_crs(given, allow_override=True)
    features.attrs[CRS_GIVEN] = True
    return features


def _names_in(where: str | None) -> list[str]:
    return re.findall(r"\w+", re.sub(r"'[^']*'", "", where or ""))


def filtered(features: gpd.GeoDataFrame, where: str, source: str) -> gpd.GeoDataFrame:
    if "fid" in map(fold, _names_in(where)):
        # With no such column, GDAL would take it for the row number.
        find_column("fid", features.columns.drop(features.geometry.name), source)
    # Through one format in memory, so that the SQL means the same for every kind of file.
    # A GeoPackage, left to itself, takes a misspelt "COLUMN" for a string.
    attributes, copy = features.drop(columns=features.geometry.name), BytesIO()
    pyogrio.write_dataframe(
        gpd.GeoDataFrame(attributes, geometry=features.geometry.array, crs=features.crs or 4326),
        copy,
        driver="FlatGeobuf",
        geometry_type="Unknown",
        layer_options={"SPATIAL_INDEX": "NO"},
    )
    try:
        kept = pyogrio.read_dataframe(copy, where=where, read_geometry=False, fid_as_index=True)
    except (ValueError, DataLayerError) as error:
        raise InputError(
            f"--where {where} does not fit {source}. Write SQL such as \"DISTRICT = 'North Goa'\", "
            f"on the columns {some(attributes.columns, 30)}."
        ) from error
    if len(kept) == 0:
        raise InputError(f"No row of {source} meets --where {where}. Check the spelling of values.")
    return features.iloc[kept.index]
