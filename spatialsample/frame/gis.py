"""The features of one layer of a GIS file."""

import errno
import json
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyogrio
import shapely

from spatialsample.errors import InputError
from spatialsample.frame import archives
from spatialsample.frame.limits import refuse_too_many_units
from spatialsample.messages.files import unreadable, unwritable
from spatialsample.messages.notes import note
from spatialsample.messages.phrases import some
from spatialsample.tables.columns import find_column, fold, match_column

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
PARQUET_SUFFIXES = (".parquet", ".geoparquet")


def read_gis(
    path: Path, layer: str | None, encoding: str | None, keys: Sequence[str] = ()
) -> gpd.GeoDataFrame:
    """If the file's own key for its features is among `keys`, it becomes a column."""
    try:
        if path.suffix.lower() in PARQUET_SUFFIXES:
            return gpd.read_parquet(path)
        with TemporaryDirectory() as scratch, warnings.catch_warnings():
            # Heights and measures play no part, and repairs are reported where they are made.
            warnings.filterwarnings("ignore", "Measured|.*invalid winding|Several features with id")
            file, name = _chosen(path, Path(scratch), layer)
            return _with_key(_read(file, name, encoding), file, name, keys)
    except (RuntimeError, ValueError, OSError) as error:
        if isinstance(error, PermissionError):
            raise unreadable(error.filename or path, error) from error
        if isinstance(error, OSError) and (error.errno in _NO_ROOM or "temporary" in str(error)):
            raise unwritable(f"A temporary copy of {path.name}", error) from error
        raise InputError(
            f"{path.name} cannot be read as a layer: {error}\nGive a shapefile, GeoPackage, "
            "GeoJSON, KML, File Geodatabase, GeoParquet, a zip of one, or a table with coordinates."
        ) from error


def _chosen(path: Path, scratch: Path, layer: str | None) -> tuple[Path, str]:
    """The file that has the layer, and the layer's name in it."""
    folder, files = path.parent, [path]
    if path.suffix.lower() in archives.ARCHIVE_SUFFIXES:
        archives.unpack(path, folder := scratch / "unpacked")
        files = archives.layer_files(folder)
    elif path.is_dir() and path.suffix.lower() != ".gdb":
        folder, files = path, archives.layer_files(path)
    plain = cache(lambda file: archives.plainly_named(file, scratch))
    found = [(file, name) for file in files for name in _layers(file, plain, sure=len(files) == 1)]
    layers = {name: (file, name) for file, name in found}
    if len(layers) < len(found):
        layers = {
            f"{file.relative_to(folder).as_posix()}:{name}": (file, name) for file, name in found
        }
    if not layers:
        raise InputError(f"{path.name} has no geometry. Give a layer of points or polygons.")
    if layer is None and len(layers) > 1:
        raise InputError(
            f"{path.name} has several layers: {some(layers, 30)}. Choose one with --layer."
        )
    file, name = layers[
        next(iter(layers)) if layer is None else find_column(layer, layers, path.name, "layer")
    ]
    if file.suffix.lower() == ".shp":
        file = plain(archives.whole_shapefile(file, scratch))
        return file, file.stem
    return plain(file), name


def _layers(file: Path, plain: Callable[[Path], Path], *, sure: bool) -> list[str]:
    """The names of a file's layers. Among several files, a .json may be something else."""
    if file.suffix.lower() == ".shp":
        return [file.stem]
    try:
        return [name for name, geometry in pyogrio.list_layers(plain(file)) if geometry is not None]
    except RuntimeError:
        if sure or file.suffix.lower() != ".json":
            raise
        return []


def _read(file: Path, name: str, encoding: str | None) -> gpd.GeoDataFrame:
    if file.suffix.lower() not in (".shp", ".gpkg", ".fgb", ".gdb"):
        return pyogrio.read_dataframe(file, layer=name)
    refuse_too_many_units(pyogrio.read_info(file, layer=name)["features"], file.name)
    if file.suffix.lower() != ".shp":
        try:
            return pyogrio.read_dataframe(file, layer=name, use_arrow=True)
        except (NotImplementedError, shapely.errors.GEOSException):
            # Curves, and the types that could hold them, are straightened only in this slower way.
            return pyogrio.read_dataframe(file, layer=name)
    if encoding:
        return pyogrio.read_dataframe(file, encoding=encoding)
    # With no .cpg the text is UTF-8 if it can be, whatever code page the .dbf names.
    declared = file.with_suffix(".cpg").exists()
    try:
        return _in_two_threads(file, None if declared else "UTF-8")
    except (UnicodeError, pa.ArrowInvalid):
        page = _named_code_page(file) and not declared
    note(
        f"The text of {file.name} is not UTF-8, and was read "
        f"{'in the code page that its .dbf names' if page else 'as Windows-1252'}. "
        "If names look wrong, name the code page with --encoding."
    )
    return pyogrio.read_dataframe(file, encoding=None if page else "cp1252")


def _with_key(
    features: gpd.GeoDataFrame, file: Path, name: str, keys: Sequence[str]
) -> gpd.GeoDataFrame:
    wanted = {fold(key): key for key in keys if key and not match_column(key, features.columns)}
    if "id" in wanted and file.suffix.lower() in (".geojson", ".json"):
        # GDAL would make up the ones that are missing or repeated.
        ids = [each.get("id") for each in json.loads(file.read_bytes()).get("features", ())]
        if any(each is not None for each in ids):
            features.insert(0, wanted["id"], ids)
    own = {"fid", fold(pyogrio.read_info(file, layer=name)["fid_column"])} if wanted else set()
    for key in (wanted[each] for each in own & wanted.keys() if wanted[each] not in features):
        fids = pyogrio.read_dataframe(
            file, layer=name, columns=[], read_geometry=False, fid_as_index=True
        )
        features.insert(0, key, fids.index.to_numpy())
    return features


def _in_two_threads(file: Path, encoding: str | None) -> gpd.GeoDataFrame:
    """One for a shapefile's shapes, and one for its table."""
    with ThreadPoolExecutor(1) as pool:
        has_columns = len(pyogrio.read_info(file, encoding=encoding)["fields"]) > 0
        attributes = has_columns and pool.submit(
            pyogrio.read_arrow, file, encoding=encoding, read_geometry=False
        )
        about, table = pyogrio.read_arrow(file, encoding=encoding, columns=[])
        # A piece at a time, since Python's copy of the bytes is as large as the file.
        pieces = (table[0].slice(at, 5000).to_numpy() for at in range(0, len(table) or 1, 5000))
        parsed = np.concatenate([shapely.from_wkb(own, on_invalid="fix") for own in pieces])
        table = attributes.result()[1] if attributes else table.select([])
    table.validate(full=True)
    columns = table.to_pandas(date_as_object=False).rename(columns={"geometry": "geometry_frame"})
    return gpd.GeoDataFrame(columns, geometry=gpd.array.GeometryArray(parsed, crs=about["crs"]))


def _named_code_page(file: Path) -> bool:
    with file.with_suffix(".dbf").open("rb") as table:
        # 0x57 means only "the code page of the machine that wrote this".
        return table.read(30)[29] not in (0, 0x57)
