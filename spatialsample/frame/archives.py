"""Getting at layers that GDAL cannot open as they are: zips, and shapefiles with parts amiss."""

import re
import shutil
import struct
import zipfile
from pathlib import Path
from tempfile import mkdtemp

from spatialsample.errors import InputError
from spatialsample.frame.limits import MOST_UNPACKED_BYTES
from spatialsample.messages.files import require_file, unwritable
from spatialsample.messages.notes import note

ARCHIVE_SUFFIXES = (".zip", ".kmz")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gdb", ".fgb")
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def unpack(path: Path, scratch: Path, members: list[str] | None = None) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if (
                size := sum(member.file_size for member in archive.infolist())
            ) > MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{path.name} would unpack to {size / 1e9:,.0f} GB, and the limit is "
                    f"{MOST_UNPACKED_BYTES / 1e9:.0f} GB. Unpack the layer that you need yourself."
                )
            archive.extractall(scratch, members)
    except Exception as error:  # zipfile passes on whatever its decompressors raise.
        if isinstance(error, InputError):
            raise
        if isinstance(error, OSError) and error.errno:
            raise unwritable(f"A temporary copy of {path.name}", error) from error
        raise InputError(
            f"{path.name} cannot be unpacked ({error}). Unpack it yourself."
        ) from error


def layer_files(folder: Path) -> list[Path]:
    """The layers anywhere under a folder, without the shadow files that macOS adds."""
    found = (path for path in folder.rglob("*") if path.suffix.lower() in _LAYER_SUFFIXES)
    return sorted(path for path in found if not path.name.startswith(("._", "~$")))


def plainly_named(path: Path, scratch: Path) -> Path:
    """The layer, or a copy if pyogrio would take part of its path for an archive or a URL."""
    if not re.search("[!#?;]", str(path)):
        return path
    copy = Path(mkdtemp(dir=scratch), re.sub("[!#?;]", "_", path.name))
    if path.is_dir():
        return Path(shutil.copytree(path, copy))
    # With its other parts, and any changes that a GeoPackage has not yet taken in.
    for part in path.parent.iterdir():
        if part.stem == path.stem and part.is_file():
            shutil.copyfile(part, copy.with_suffix(part.suffix))
    return copy


def whole_shapefile(path: Path, scratch: Path) -> Path:
    """The shapefile, or a mended copy if its parts differ in case or lack the index."""
    stem = path.stem.casefold()
    alike = sorted(path.parent.iterdir(), key=lambda part: part.stem == path.stem)
    parts = {part.suffix.lower(): part for part in alike if part.stem.casefold() == stem}
    parts = {suffix: parts[suffix] for suffix in _PARTS if suffix in parts}
    for part in parts.values():
        require_file(part)
    if ".dbf" not in parts:
        note(f"{path.name} has no .dbf beside it, so it has no columns.")
    if ".shx" in parts and all(part == path.with_suffix(suffix) for suffix, part in parts.items()):
        return path
    copy = scratch / "mended" / f"{path.stem}.shp"
    copy.parent.mkdir(exist_ok=True)
    for suffix, part in parts.items():
        shutil.copyfile(part, copy.with_suffix(suffix))
    if ".shx" not in parts:
        copy.with_suffix(".shx").write_bytes(_index(copy.read_bytes()))
        note(f"{path.name} has no .shx beside it. Its index was made again for this reading.")
    return copy


def _index(shapes: bytes) -> bytes:
    """A .shx: the header of the .shp, then each record's offset and length in 16-bit words.

    GDAL can restore one too, but only through a setting of the whole process.
    """
    records, at = [], 100
    while at + 8 <= len(shapes):
        (length,) = struct.unpack_from(">I", shapes, at + 4)
        records.append(struct.pack(">II", at // 2, length))
        at += 8 + 2 * length
    return (
        shapes[:24] + struct.pack(">I", 50 + 4 * len(records)) + shapes[28:100] + b"".join(records)
    )
