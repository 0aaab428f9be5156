"""Reading a shapefile, also one with parts amiss or with text in an unknown encoding.

A shapefile is several files of one name: .shp (the shapes), .shx (an index of them), .dbf (the
table), .prj (the CRS) and .cpg (the table's encoding, or "code page").
"""

import shutil
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from numpy.typing import NDArray

from spatialsample.errors import InputError
from spatialsample.messages.files import require_file
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.tables.matching import Match

_PART_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")

# The layout of .shp and .shx files. They give lengths and offsets in words of two bytes.
_WORD_BYTES = 2
_HEADER_BYTES = 100
_FILE_LENGTH_FIELD = slice(24, 28)
#: Before each shape: its number, and its length.
_RECORD_HEADER = struct.Struct(">II")
#: In the index, for each shape: its offset, and its length.
_INDEX_ENTRY = struct.Struct(">II")

#: The byte of a .dbf that names its code page.
_CODE_PAGE_BYTE = 29
#: 0 is none, and 0x57 means only "the code page of the machine that wrote this".
_UNNAMED_CODE_PAGES = (0, 0x57)

_SHAPES_AT_A_TIME = 5000


def complete_shapefile(path: Path, scratch: Path) -> Path:
    """The path of a shapefile that GDAL can open.

    That is `path` itself if all is well. If the names of the parts differ in case, or the index
    is missing, it is a mended copy in the temporary folder `scratch`.
    """
    parts = _find_parts(path)
    for part in parts.values():
        require_file(part)
    if ".dbf" not in parts:
        note(f"{path.name} has no .dbf beside it, so it has no columns.")
    has_index = ".shx" in parts
    names_agree = all(part == path.with_suffix(suffix) for suffix, part in parts.items())
    if has_index and names_agree:
        return path

    copy = scratch / "mended" / f"{path.stem}.shp"
    copy.parent.mkdir(exist_ok=True)
    for suffix, part in parts.items():
        shutil.copyfile(part, copy.with_suffix(suffix))
    if not has_index:
        copy.with_suffix(".shx").write_bytes(_rebuild_index(copy.read_bytes()))
        note(f"{path.name} has no .shx beside it. Its index was made again for this reading.")
    return copy


def _find_parts(path: Path) -> dict[str, Path]:
    """The parts that lie beside a .shp, by suffix, in whichever case their names are written."""
    namesakes = [
        file for file in path.parent.iterdir() if file.stem.casefold() == path.stem.casefold()
    ]
    parts = {}
    for suffix in _PART_SUFFIXES:
        if part := _find_part(path, suffix, namesakes):
            parts[suffix] = part
    return parts


def _find_part(shp: Path, suffix: str, namesakes: list[Path]) -> Path | None:
    """The part with this suffix. Of several, the one that is written in the case of the .shp."""
    match = Match.among(namesakes, lambda file: file.suffix.lower() == suffix)
    match = match.settled_by(lambda file: file == shp)
    match = match.settled_by(lambda file: file.stem == shp.stem)
    match = match.settled_by(lambda file: file.suffix.isupper() == shp.suffix.isupper())
    if match.is_several:
        names = sorted(file.name for file in match.fits)
        raise InputError(f"{some(names)} may each belong to {shp.name}. Keep only the right one.")
    return match.one


def _rebuild_index(shp: bytes) -> bytes:
    """Make a .shx from a .shp: the same header, and then each record's offset and length.

    GDAL can restore one too, but only through a setting of the whole process.
    """
    entries = bytearray()
    offset = _HEADER_BYTES
    while offset + _RECORD_HEADER.size <= len(shp):
        _, length_in_words = _RECORD_HEADER.unpack_from(shp, offset)
        entries += _INDEX_ENTRY.pack(offset // _WORD_BYTES, length_in_words)
        offset += _RECORD_HEADER.size + _WORD_BYTES * length_in_words

    header = bytearray(shp[:_HEADER_BYTES])
    index_words = (_HEADER_BYTES + len(entries)) // _WORD_BYTES
    header[_FILE_LENGTH_FIELD] = struct.pack(">I", index_words)
    return bytes(header + entries)


def read_shapefile(path: Path, encoding: str | None) -> gpd.GeoDataFrame:
    """Read a complete shapefile. With no `encoding`, that of its text is worked out."""
    if encoding:
        return pyogrio.read_dataframe(path, encoding=encoding)
    # With no .cpg the text is UTF-8 if it can be, whatever code page the .dbf names.
    has_cpg = path.with_suffix(".cpg").exists()
    try:
        return _read_in_two_threads(path, encoding=None if has_cpg else "UTF-8")
    except (UnicodeError, pa.ArrowInvalid):
        use_dbf_code_page = _dbf_names_a_code_page(path) and not has_cpg

    if use_dbf_code_page:
        # GDAL takes it from the .dbf.
        fallback = None
        how = "in the code page that its .dbf names"
    else:
        fallback = "cp1252"
        how = "as Windows-1252"
    note(
        f"The text of {path.name} is not UTF-8, and was read {how}. "
        f"If names look wrong, name the code page with {option('encoding')}."
    )
    return pyogrio.read_dataframe(path, encoding=fallback)


def _read_in_two_threads(path: Path, encoding: str | None) -> gpd.GeoDataFrame:
    """Read the table in a second thread while this one reads the shapes, which saves time."""
    has_columns = len(pyogrio.read_info(path, encoding=encoding)["fields"]) > 0
    with ThreadPoolExecutor(1) as pool:
        pending_table = None
        if has_columns:
            pending_table = pool.submit(
                pyogrio.read_arrow, path, encoding=encoding, read_geometry=False
            )
        metadata, wkb_table = pyogrio.read_arrow(path, encoding=encoding, columns=[])
        shapes = _parse_wkb(wkb_table.column(0))
        if pending_table is None:
            table = wkb_table.select([])
        else:
            _, table = pending_table.result()
    # It is as large as the file, and no longer needed.
    del wkb_table

    # This is what raises an error if the text is not valid UTF-8.
    table.validate(full=True)
    columns = table.to_pandas(date_as_object=False).rename(columns={"geometry": "geometry_frame"})
    geometry = gpd.array.GeometryArray(shapes, crs=metadata["crs"])
    return gpd.GeoDataFrame(columns, geometry=geometry)


def _parse_wkb(wkb: pa.ChunkedArray) -> NDArray[Any]:
    """Parse shapes a piece at a time, since Python's copy of the bytes is as large as the file."""
    pieces = []
    # An empty file gives one empty piece.
    for start in range(0, max(len(wkb), 1), _SHAPES_AT_A_TIME):
        piece = wkb.slice(start, _SHAPES_AT_A_TIME).to_numpy()
        pieces.append(shapely.from_wkb(piece, on_invalid="fix"))
    return np.concatenate(pieces)


def _dbf_names_a_code_page(path: Path) -> bool:
    with path.with_suffix(".dbf").open("rb") as dbf:
        header = dbf.read(_CODE_PAGE_BYTE + 1)
    return header[_CODE_PAGE_BYTE] not in _UNNAMED_CODE_PAGES
