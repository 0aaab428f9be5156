"""Reading a layer from any kind of file, and applying the user's CRS and SQL filter to it."""

import os
import re
from io import BytesIO
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeGuard

import geopandas as gpd
import pyogrio
import pyproj
from pyogrio.errors import DataLayerError

from spatialsample.errors import InputError
from spatialsample.frame.gis import read_gis
from spatialsample.frame.points import PLACE_HEADINGS, layer_from_table
from spatialsample.frame.remarks import note_remarks
from spatialsample.frame.totals import refuse_totals
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.tables.columns import find_column
from spatialsample.tables.files import TABLE_SUFFIXES
from spatialsample.tables.keys import fold
from spatialsample.tables.table import read_table

RASTER_SUFFIXES = (
    *(".tif", ".tiff", ".vrt", ".img", ".asc", ".jp2", ".bil", ".grd", ".rst", ".sdat"),
    *(".nc", ".nc4"),
)
#: The key in a layer's `attrs` which says that the user named its CRS, so that no message asks
#: for it again.
CRS_GIVEN = "spatialsample_crs_given"

_PLAIN_SQL_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
#: The words that GDAL's SQL does not take for the name of a column.
_SQL_KEYWORDS = (
    "all and as asc between by cast desc distinct escape except exclude from hidden ilike in is "
    "join left like limit not null offset on or order outer select union where"
)

#: A layer as a user may give it: in memory, or as the path of a file.
Layer: TypeAlias = gpd.GeoDataFrame | str | os.PathLike[str]


class LoadedLayer(NamedTuple):
    """A layer in memory, with its name."""

    features: gpd.GeoDataFrame
    #: What messages call it.
    source: str


def is_raster_file(source: object) -> TypeGuard[str | os.PathLike[str]]:
    """Whether this is the path of a raster, by its ending."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in RASTER_SUFFIXES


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
    """Read the features of a GIS file, or the places in a table, without checking them yet.

    The arguments are those of `read_frame`.
    """
    require_file(path)
    suffix = path.suffix.lower()
    if suffix in RASTER_SUFFIXES:
        raise InputError(
            f"{path.name} is a raster, and this needs a layer of features. Give one, such as its "
            "outline."
        )
    if encoding is not None:
        _refuse_unknown_encoding(encoding)

    table = None
    if suffix in TABLE_SUFFIXES:
        headings = _expected_headings(x, id, keep_empty)
        table = read_table(path, headings, layer, encoding, f"Choose one with {option('layer')}.")
        features = layer_from_table(
            table, id=id, x=x, y=y, allow_blanks=drop_empty or keep_empty, allow_list=keep_empty
        )
    elif x or y:
        raise InputError(
            f"{path.name} has geometry of its own. Leave out {option('x')} and {option('y')}."
        )
    else:
        names_mentioned = _names_in_sql(where or "")
        if id:
            names_mentioned.insert(0, id)
        features = read_gis(path, layer, encoding, keys=names_mentioned)

    if crs is not None:
        features = _assign_crs(features, crs, path.name)
    if where is not None:
        features = filtered(features, where, path.name)

    if table is not None:
        # A total that the filter leaves out, or that is dropped for having no place, does no harm.
        units = features[features.geometry.notna()] if drop_empty else features
        row_numbers = [table.row_numbers[position] for position in units.index.tolist()]
        refuse_totals(units, row_numbers, path.name, id)
        note_remarks(units, row_numbers, path.name)
    return features


def _refuse_unknown_encoding(encoding: str) -> None:
    try:
        b" ".decode(encoding, "ignore")
    except LookupError:
        raise InputError(
            f"{option('encoding', encoding)} is not known. Give one such as cp1252."
        ) from None


def _expected_headings(x: str | None, id: str | None, keep_empty: bool) -> list[str]:
    """The names by which a table's row of headings can be recognised."""
    if x:
        return [str(x)]
    # A plain list has no coordinates, so its column of ids must serve.
    if id and keep_empty:
        return [*PLACE_HEADINGS, str(id)]
    return list(PLACE_HEADINGS)


def layer_to_extend(layer: Layer, crs: object, where: str | None) -> LoadedLayer:
    """Take a layer from a file or from memory, to add a column to it.

    Unlike a frame, it keeps its order, and the rows that have no place.
    """
    source = "the layer"
    if isinstance(layer, str | os.PathLike):
        path = Path(layer)
        source = path.name
        # Here `drop_empty` only lets blank coordinates through. No row is dropped.
        layer = read_layer(path, crs=crs, drop_empty=True)
    if not isinstance(layer, gpd.GeoDataFrame) or layer.empty:
        raise InputError("Give a path, or a GeoDataFrame that has some rows.")
    if layer.crs is None:
        if crs is None:
            raise InputError(
                f"There is no coordinate system (CRS) for {source}. Name it with {option('crs')}."
            )
        layer = _assign_crs(layer, crs, source)
    if where is not None:
        layer = filtered(layer, where, source)
    return LoadedLayer(layer, source)


def refuse_taken(name: str, layer: gpd.GeoDataFrame, source: str) -> None:
    """Refuse a name for a new column if the layer has it already, in upper or lower case."""
    if any(fold(column) == fold(name) for column in layer.columns):
        raise InputError(
            f"There is a column {name} in {source} already. Choose another {option('name')}."
        )


def parse_crs(crs: object) -> pyproj.CRS:
    """The CRS that the user named, by a code or in any other form that pyproj takes."""
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f"{crs} is not a known coordinate system. "
            f"Give {option('crs')} a code such as EPSG:4326."
        ) from error


def _assign_crs(features: gpd.GeoDataFrame, crs: object, source: str) -> gpd.GeoDataFrame:
    """Label the coordinates as being in the user's CRS. They are not reprojected."""
    named_crs = parse_crs(crs)
    if features.crs is not None and not named_crs.equals(features.crs, ignore_axis_order=True):
        note(
            f"{source} says that it is in {features.crs.name}. Its coordinates were taken to be "
            f"in {named_crs.name} instead, as {option('crs')} asks; they were not reprojected."
        )
    features = features.set_crs(named_crs, allow_override=True)
    features.attrs[CRS_GIVEN] = True
    return features


def _names_in_sql(where: str) -> list[str]:
    """The words of an SQL condition outside its strings, among which are its columns' names."""
    without_strings = re.sub(r"'[^']*'", "", where)
    return re.findall(r"\w+", without_strings)


def is_filled_in_sql(column: str) -> str:
    """The SQL condition that a column is not blank. Its name is quoted if it has to be.

    >>> is_filled_in_sql("pop_2011"), is_filled_in_sql("pop, 2011")
    ('pop_2011 IS NOT NULL', '"pop, 2011" IS NOT NULL')
    """
    if _PLAIN_SQL_NAME.fullmatch(column) and column.lower() not in _SQL_KEYWORDS.split():
        return f"{column} IS NOT NULL"
    # GDAL's SQL escapes a double quotation mark with a backslash.
    escaped = column.replace('"', '\\"')
    return f'"{escaped}" IS NOT NULL'


def filtered(features: gpd.GeoDataFrame, where: str, source: str) -> gpd.GeoDataFrame:
    """The rows that meet an SQL condition. It is an error if there are none."""
    columns = features.columns.drop(features.geometry.name)
    if any(fold(name) == "fid" for name in _names_in_sql(where)):
        # Refuse it if there is no such column, since GDAL would take it for the row number.
        find_column("fid", columns, source)

    # Through one format in memory, so that the SQL means the same for every kind of file.
    # A GeoPackage, left to itself, takes a misspelt "COLUMN" for a string.
    copy = _as_flatgeobuf(features)
    try:
        matches = pyogrio.read_dataframe(copy, where=where, read_geometry=False, fid_as_index=True)
    except (ValueError, DataLayerError) as error:
        raise InputError(
            f"{option('where', where)} does not fit {source}. "
            f"Write SQL such as \"DISTRICT = 'North Goa'\", on the columns {some(columns, 30)}."
        ) from error
    if len(matches) == 0:
        raise InputError(
            f"No row of {source} meets {option('where', where)}. Check the spelling of values."
        )
    return features.iloc[matches.index]


def _as_flatgeobuf(features: gpd.GeoDataFrame) -> BytesIO:
    """A copy in memory, whose feature ids are the positions of the rows."""
    attributes = features.drop(columns=features.geometry.name)
    # Any CRS will do where there is none, since only the attributes are read back.
    layer = gpd.GeoDataFrame(attributes, geometry=features.geometry.array, crs=features.crs or 4326)
    file = BytesIO()
    pyogrio.write_dataframe(
        layer,
        file,
        driver="FlatGeobuf",
        geometry_type="Unknown",
        # An index would change the order of the rows.
        layer_options={"SPATIAL_INDEX": "NO"},
    )
    return file
