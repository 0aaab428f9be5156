"""The running package, packed again as a wheel. That needs no source folder and no network."""

import re
import zipfile
from base64 import urlsafe_b64encode
from hashlib import sha256
from io import BytesIO
from pathlib import Path

from spatialsample._version import __version__

_TAGS = "Wheel-Version: 1.0\nGenerator: spatialsample\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def own_wheel() -> tuple[str, bytes] | None:
    """Its name and content, which is the same for the same code."""
    from importlib import metadata

    try:
        installed = metadata.distribution("spatialsample")
    except metadata.PackageNotFoundError:
        return None
    package, stem = Path(__file__).parents[1], f"spatialsample-{__version__}"
    files = {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in sorted(package.rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    about = {
        name: installed.read_text(name) or ""
        for name in ("METADATA", "entry_points.txt", "licenses/LICENSE")
    }
    # An editable installation remembers the version that it was made from.
    about["METADATA"] = re.sub(
        "(?m)^Version: .*", f"Version: {__version__}", about["METADATA"], count=1
    )
    files |= {
        f"{stem}.dist-info/{name}": text.encode()
        for name, text in (about | {"WHEEL": _TAGS}).items()
    }
    lines = [
        f"{name},sha256={urlsafe_b64encode(sha256(data).digest()).decode().rstrip('=')},{len(data)}\n"
        for name, data in files.items()
    ]
    record = f"{stem}.dist-info/RECORD"
    files[record] = "".join([*lines, f"{record},,\n"]).encode()
    with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return f"{stem}-py3-none-any.whl", packed.getvalue()
