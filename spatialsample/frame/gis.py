"""Reading the features of one layer of a GIS file, a zip file or a folder."""

import errno
import json
import re
import shutil
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import NamedTuple

import geopandas as gpd
import pyogrio
import shapely

from spatialsample.errors import InputError
from spatialsample.frame import archives
from spatialsample.frame.limits import refuse_too_many_units
from spatialsample.frame.shapefiles import complete_shapefile, read_shapefile
from spatialsample.messages.files import unreadable, unwritable
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold

PARQUET_SUFFIXES = (".parquet", ".geoparquet")
#: The formats that can tell their number of features without being read through.
_BINARY_SUFFIXES = (".shp", ".gpkg", ".fgb", ".gdb")
_DISK_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
#: With one of these in a path, pyogrio takes part of the path for an archive or a URL.
_MISREAD_CHARACTER = re.compile("[!#?;]")


class _LayerInFile(NamedTuple):
    file: Path
    name: str


def read_gis(
    path: Path, layer: str | None, encoding: str | None, keys: Sequence[str] = ()
) -> gpd.GeoDataFrame:
    """Read the layer of that name, or with None the only layer.

    `keys` are names that the user mentioned, as an id or in a filter. A file's feature ids, such
    as a GeoPackage's fid, are normally not a column. They become one if `keys` names them.
    """
    try:
        if path.suffix.lower() in PARQUET_SUFFIXES:
            return gpd.read_parquet(path)
        with TemporaryDirectory() as scratch, warnings.catch_warnings():
            # Heights and measures play no part, and repairs are reported where they are made.
            warnings.filterwarnings("ignore", "Measured|.*invalid winding|Several features with id")
            chosen = _locate_layer(path, layer, Path(scratch))
            features = _read_features(chosen, encoding)
            _add_feature_ids(features, chosen, keys)
            return features
    except (RuntimeError, ValueError, OSError) as error:
        raise _reading_error(path, error) from error


def _reading_error(path: Path, error: Exception) -> InputError:
    """Say whether the fault lies with permissions, the temporary folder or the file itself."""
    if isinstance(error, PermissionError):
        return unreadable(error.filename or path, error)
    if isinstance(error, OSError) and (error.errno in _DISK_FULL or "temporary" in str(error)):
        return unwritable(f"A temporary copy of {path.name}", error)
    return InputError(
        f"{path.name} cannot be read as a layer: {error}\nGive a shapefile, GeoPackage, "
        "GeoJSON, KML, File Geodatabase, GeoParquet, a zip of one, or a table with coordinates."
    )


def _locate_layer(path: Path, wanted_layer: str | None, scratch: Path) -> _LayerInFile:
    """Find the wanted layer, and make its file ready to read, in `scratch` if need be."""
    suffix = path.suffix.lower()
    if suffix in archives.ARCHIVE_SUFFIXES:
        folder = scratch / "unpacked"
        archives.unpack(path, folder)
        files = archives.layer_files(folder)
    elif path.is_dir() and suffix != ".gdb":
        folder = path
        files = archives.layer_files(folder)
    else:
        folder = path.parent
        files = [path]

    # Cached, so that a file is copied at most once.
    safe_path = cache(partial(_safe_path, scratch=scratch))
    layers = []
    for file in files:
        for name in _layer_names(file, safe_path, is_only_file=len(files) == 1):
            layers.append(_LayerInFile(file, name))
    chosen = _choose_layer(layers, wanted_layer, folder, source=path.name)

    if chosen.file.suffix.lower() == ".shp":
        shapefile = safe_path(complete_shapefile(chosen.file, scratch))
        # A shapefile's layer is named after the file, and a copy may have another name.
        return _LayerInFile(shapefile, shapefile.stem)
    return _LayerInFile(safe_path(chosen.file), chosen.name)


def _safe_path(path: Path, scratch: Path) -> Path:
    """The path itself, or that of a copy in `scratch` if pyogrio would misread it."""
    if not _MISREAD_CHARACTER.search(str(path)):
        return path
    copy = Path(mkdtemp(dir=scratch), _MISREAD_CHARACTER.sub("_", path.name))
    if path.is_dir():
        return Path(shutil.copytree(path, copy))
    # With its other parts, and any changes that a GeoPackage has not yet taken in.
    for part in path.parent.iterdir():
        if part.stem == path.stem and part.is_file():
            shutil.copyfile(part, copy.with_suffix(part.suffix))
    return copy


def _layer_names(file: Path, safe_path: Callable[[Path], Path], *, is_only_file: bool) -> list[str]:
    """The names of those layers of a file that have geometry."""
    suffix = file.suffix.lower()
    if suffix == ".shp":
        return [file.stem]
    try:
        layers = pyogrio.list_layers(safe_path(file))
    except RuntimeError:
        # Among several files, a .json may be something other than GeoJSON.
        if suffix == ".json" and not is_only_file:
            return []
        raise
    return [name for name, geometry_type in layers if geometry_type is not None]


def _choose_layer(
    layers: list[_LayerInFile], wanted_layer: str | None, folder: Path, source: str
) -> _LayerInFile:
    """The layer that the user named, or the only one."""
    if not layers:
        raise InputError(f"{source} has no geometry. Give a layer of points or polygons.")
    by_label = {layer.name: layer for layer in layers}
    if len(by_label) < len(layers):
        # Some share a name, so all are labelled with their files too: "2011/goa.shp:goa".
        by_label = {}
        for layer in layers:
            relative_path = layer.file.relative_to(folder).as_posix()
            by_label[f"{relative_path}:{layer.name}"] = layer

    if wanted_layer is not None:
        return by_label[find_column(wanted_layer, by_label, source, "layer")]
    if len(by_label) > 1:
        raise InputError(
            f"{source} has several layers: {some(by_label, 30)}. Choose one with {option('layer')}."
        )
    return layers[0]


def _read_features(layer: _LayerInFile, encoding: str | None) -> gpd.GeoDataFrame:
    file, name = layer
    suffix = file.suffix.lower()
    if suffix not in _BINARY_SUFFIXES:
        return pyogrio.read_dataframe(file, layer=name)
    refuse_too_many_units(pyogrio.read_info(file, layer=name)["features"], file.name)
    if suffix == ".shp":
        return read_shapefile(file, encoding)
    try:
        return pyogrio.read_dataframe(file, layer=name, use_arrow=True)
    except (NotImplementedError, shapely.errors.GEOSException):
        # Curves, and the types that could hold them, are straightened only in this slower way.
        return pyogrio.read_dataframe(file, layer=name)


def _add_feature_ids(features: gpd.GeoDataFrame, layer: _LayerInFile, keys: Sequence[str]) -> None:
    """Insert the file's feature ids as a column, under any of the `keys` that is their name."""
    # The keys that are not columns, each in the user's spelling by its folded one.
    missing = {fold(key): key for key in keys if key and not match_column(key, features.columns)}
    if not missing:
        return
    file, name = layer

    if "id" in missing and file.suffix.lower() in (".geojson", ".json"):
        # We read these ourselves, since GDAL would make up the ones that are missing or repeated.
        collection = json.loads(file.read_bytes())
        ids = [feature.get("id") for feature in collection.get("features", ())]
        if any(feature_id is not None for feature_id in ids):
            features.insert(0, missing["id"], ids)

    fid_names = {"fid", fold(pyogrio.read_info(file, layer=name)["fid_column"])}
    for folded, key in missing.items():
        if folded in fid_names and key not in features:
            fids = pyogrio.read_dataframe(
                file, layer=name, columns=[], read_geometry=False, fid_as_index=True
            )
            features.insert(0, key, fids.index.to_numpy())
