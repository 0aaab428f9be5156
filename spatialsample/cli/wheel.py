"""Packing the running package as a wheel, for the QGIS plugin to install.

This needs no source folder, build tool or network. The layout is that of PEP 427.
"""

import re
import zipfile
from base64 import urlsafe_b64encode
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from spatialsample._version import __version__

if TYPE_CHECKING:
    from importlib.metadata import Distribution

_PACKAGE_FOLDER = Path(__file__).parents[1]
_NAME_AND_VERSION = f"spatialsample-{__version__}"
_DIST_INFO = f"{_NAME_AND_VERSION}.dist-info"
#: The text of the file named WHEEL: pure Python, for any system.
_WHEEL_TEXT = (
    "Wheel-Version: 1.0\nGenerator: spatialsample\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
)


class Wheel(NamedTuple):
    file_name: str
    content: bytes


def build_wheel() -> Wheel | None:
    """Pack the package, or return None if it is not installed and so has no metadata.

    The same code always gives the same bytes. The plugin relies on that to notice a new build.
    """
    # Imported late, since every command loads this module and few need it.
    from importlib import metadata

    try:
        installed = metadata.distribution("spatialsample")
    except metadata.PackageNotFoundError:
        return None
    files = _package_files() | _metadata_files(installed)
    record_path = f"{_DIST_INFO}/RECORD"
    files[record_path] = _record(files, record_path)
    return Wheel(f"{_NAME_AND_VERSION}-py3-none-any.whl", _zip_files(files))


def _package_files() -> dict[str, bytes]:
    """The package's code and data, by their paths in the wheel."""
    files = {}
    for path in sorted(_PACKAGE_FOLDER.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            path_in_wheel = path.relative_to(_PACKAGE_FOLDER.parent).as_posix()
            files[path_in_wheel] = path.read_bytes()
    return files


def _metadata_files(installed: "Distribution") -> dict[str, bytes]:
    """The files of the .dist-info folder, other than RECORD, by their paths in the wheel."""
    texts = {}
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        texts[name] = installed.read_text(name) or ""
    # An editable installation remembers the version that it was made from.
    texts["METADATA"] = re.sub(
        "^Version: .*", f"Version: {__version__}", texts["METADATA"], count=1, flags=re.MULTILINE
    )
    texts["WHEEL"] = _WHEEL_TEXT
    return {f"{_DIST_INFO}/{name}": text.encode() for name, text in texts.items()}


def _record(files: dict[str, bytes], record_path: str) -> bytes:
    """The file RECORD: each file's path, hash and size. Its own line has only the path."""
    lines = []
    for path, content in files.items():
        digest = urlsafe_b64encode(sha256(content).digest()).decode().rstrip("=")
        lines.append(f"{path},sha256={digest},{len(content)}\n")
    lines.append(f"{record_path},,\n")
    return "".join(lines).encode()


def _zip_files(files: dict[str, bytes]) -> bytes:
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path, content in files.items():
            # A ZipInfo has a fixed date, where a plain name would be stamped with the time.
            archive.writestr(zipfile.ZipInfo(path), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
