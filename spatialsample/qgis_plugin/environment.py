"""The plugin's private Python environment. It imports no QGIS."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import zipfile
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from .interpreter import PluginError, Python

#: Written last, so that an environment without it is unfinished.
_READY = "ready.json"
_OFFLINE = "Connection|ProxyError|SSLError|timed out|Temporary failure|from versions: none"


def ready(folder: Path, wheel: Path | None) -> tuple[Python, bool] | None:
    """The environment, if one is whole, and whether it was made from this wheel."""
    for mark in sorted(folder.glob(f"*/{_READY}"), key=lambda path: -path.stat().st_mtime):
        with suppress(ValueError, KeyError):
            about = json.loads(mark.read_text(encoding="utf-8"))
            python = Python(_python_in(mark.parent), about["home"])
            return python, wheel is None or about["wheel"] == _digest(wheel)
    return None


def set_up(folder: Path, base: Python, wheel: Path, feedback: Any) -> Python:
    """Make a new one, and only then remove any earlier."""
    folder.mkdir(parents=True, exist_ok=True)
    made = Path(tempfile.mkdtemp(prefix="", dir=folder))
    try:
        python = _empty(made, base, feedback)
        _install(python, wheel, feedback)
        _step(feedback, 95, "Trying it")
        tried = python.run(["-c", "import spatialsample as ss; ss.Sample"], feedback.isCanceled)
        if tried.status:
            raise PluginError(
                f"It was installed, but does not start. Try another Python.\n{tried.err}"
            )
        about = {"wheel": _digest(wheel), "home": python.home}
        (made / _READY).write_text(json.dumps(about), encoding="utf-8")
    except BaseException:
        shutil.rmtree(made, ignore_errors=True)
        with suppress(OSError):
            folder.rmdir()
        raise
    for earlier in {*folder.iterdir()} - {made}:
        shutil.rmtree(earlier, ignore_errors=True)
    return python


def _digest(wheel: Path) -> str:
    return sha256(wheel.read_bytes()).hexdigest()


def _python_in(folder: Path) -> str:
    return str(folder / ("Scripts/python.exe" if (folder / "Scripts").exists() else "bin/python"))


def _step(feedback: Any, done: float, text: str) -> None:
    feedback.setProgress(done)
    feedback.setProgressText(text)


def _empty(folder: Path, base: Python, feedback: Any) -> Python:
    _step(feedback, 1, "Making a private Python")
    # venv would start pip without the PYTHONHOME that a Python in a macOS bundle needs.
    done = base.run(["-m", "venv", "--without-pip", str(folder)], feedback.isCanceled)
    if not done.status:
        python = Python(_python_in(folder))
        if not python.version():
            python = Python(
                python.path, base.run(["-c", "import sys; print(sys.base_prefix)"]).out.strip()
            )
        done = python.run(["-m", "ensurepip"], feedback.isCanceled)
    if done.status:
        raise PluginError(
            f"{base.path} cannot make an environment. On Debian or Ubuntu, install the package "
            f"python3-venv; elsewhere, name a Python from python.org in Set up.\n{done.err}"
        )
    return python


def _install(python: Python, wheel: Path, feedback: Any) -> None:
    """Our own package comes from the file alone: its name on the public index is another's."""
    with zipfile.ZipFile(wheel) as archive:
        about = archive.read(
            next(name for name in archive.namelist() if name.endswith("/METADATA"))
        )
    needed = {
        name.lower() for name in re.findall(r"(?m)^Requires-Dist: ([\w-]+)[^;\n]*$", about.decode())
    }
    fetched = set()

    def hear(line: str) -> None:
        if found := re.match(r"Collecting ([\w-]+)", line):
            fetched.add(found[1].lower())
            _step(
                feedback,
                10 + 55 * len(fetched & needed) / max(len(needed), 1),
                f"Fetching {found[1]}",
            )
        elif line.startswith("Installing collected"):
            _step(feedback, 70, "Installing")

    _step(feedback, 10, "Fetching the libraries")
    options = ["--no-input", "--disable-pip-version-check", "--prefer-binary", "--retries", "2"]
    done = python.run(["-m", "pip", "install", *options, str(wheel)], feedback.isCanceled, hear)
    if done.status:
        remedy = (
            "The libraries could not be downloaded. Check the network, and run Set up again. "
            "Behind a proxy, set HTTPS_PROXY under Settings > Options > System."
            if re.search(_OFFLINE, done.err)
            else "The libraries could not be installed. Check that the disk has 1 GB free, or try "
            "another Python."
        )
        raise PluginError("\n".join([remedy, *done.err.splitlines()[-6:]]))
