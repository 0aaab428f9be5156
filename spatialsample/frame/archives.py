"""Getting at the layers inside a zip file or a folder."""

import zipfile
from pathlib import Path

from spatialsample.errors import InputError
from spatialsample.frame.limits import MOST_UNPACKED_BYTES
from spatialsample.messages.files import unwritable

ARCHIVE_SUFFIXES = (".zip", ".kmz")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gdb", ".fgb")
#: How the names of the shadow files of macOS, and the lock files of Office, begin.
_SHADOW_PREFIXES = ("._", "~$")


def unpack(path: Path, scratch: Path, members: list[str] | None = None) -> None:
    """Unpack a zip file, or only some of its `members`, into the temporary folder `scratch`."""
    try:
        with zipfile.ZipFile(path) as archive:
            _refuse_too_large(archive, path.name)
            archive.extractall(scratch, members)
    except InputError:
        raise
    except Exception as error:  # zipfile passes on whatever its decompressors raise.
        # An OSError with no number comes from a decompressor, and not from the disk.
        if isinstance(error, OSError) and error.errno:
            raise unwritable(f"A temporary copy of {path.name}", error) from error
        raise InputError(
            f"{path.name} cannot be unpacked ({error}). Unpack it yourself."
        ) from error


def _refuse_too_large(archive: zipfile.ZipFile, source: str) -> None:
    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    if unpacked_bytes > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{source} would unpack to {unpacked_bytes / 1e9:,.0f} GB, and the limit is "
            f"{MOST_UNPACKED_BYTES / 1e9:.0f} GB. Unpack the layer that you need yourself."
        )


def layer_files(folder: Path) -> list[Path]:
    """The GIS files anywhere under a folder, in order of their paths."""
    return sorted(path for path in folder.rglob("*") if _is_layer_file(path))


def _is_layer_file(path: Path) -> bool:
    return path.suffix.lower() in _LAYER_SUFFIXES and not path.name.startswith(_SHADOW_PREFIXES)
