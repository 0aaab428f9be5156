"""Finding QGIS's own Python, and running a Python apart from QGIS. It imports no QGIS."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, Queue
from threading import Thread
from typing import IO, Any

# These point at QGIS's own libraries and data, or would make pip install somewhere else.
_FOREIGN = (
    *(
        "PYTHON",
        "GDAL_",
        "OGR_",
        "CPL_",
        "GEOTIFF_",
        "PROJ_",
        "QT_",
        "QGIS_",
        "LD_LIBRARY",
        "DYLD_",
    ),
    *("PIP_USER", "PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON", "__PYVENV_LAUNCHER__"),
)


class PluginError(Exception):
    """Its message has the remedy."""


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str


@dataclass(frozen=True)
class Python:
    path: str
    #: Its PYTHONHOME, for one that cannot find its standard library without.
    home: str | None = None

    def run(
        self,
        arguments: list[str],
        cancelled: Callable[[], bool] = bool,
        hear: Callable[[str], object] = str,
    ) -> Finished:
        """`hear` is given each line as it comes. One that cannot start has the status 127."""
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_FOREIGN)}
        environment.update(
            PYTHONUTF8="1", PYTHONUNBUFFERED="1", PYTHONNOUSERSITE="1", PYTHONSAFEPATH="1"
        )
        environment.update(
            SPATIALSAMPLE_HOST="QGIS", **({"PYTHONHOME": self.home} if self.home else {})
        )
        try:
            child = subprocess.Popen(
                [self.path, *arguments],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                start_new_session=True,
            )
        except OSError as error:
            return Finished(127, "", str(error))
        return _followed(child, cancelled, hear)

    def version(self) -> tuple[int, ...] | None:
        done = self.run(["-c", "import sys; print(*sys.version_info[:2])"])
        with suppress(ValueError):
            return None if done.status else tuple(map(int, done.out.split())) or None
        return None


def _followed(child: Any, cancelled: Callable[[], bool], hear: Callable[[str], object]) -> Finished:
    lines: Queue[tuple[int, str | None]] = Queue()

    def read(number: int, stream: IO[str]) -> None:
        with stream:
            for line in stream:
                lines.put((number, line))
        lines.put((number, None))

    for each in enumerate((child.stdout, child.stderr)):
        Thread(target=read, args=each, daemon=True).start()
    said: tuple[list[str], list[str]] = ([], [])
    ended = 0
    while ended < 2 and not cancelled():
        with suppress(Empty):
            number, line = lines.get(timeout=0.1)
            ended += line is None
            said[number].append(line or "")
            hear(line or "")
    if ended < 2:
        # pip has children of its own, which would go on writing.
        with suppress(OSError):
            os.killpg(child.pid, 9) if hasattr(os, "killpg") else child.kill()
        child.wait()
        raise PluginError("Cancelled.")
    return Finished(child.wait(), *map("".join, said))


def candidates(executable: str, prefix: str, version: tuple[int, ...]) -> list[Path]:
    """Where QGIS's Python may be. On Windows and macOS `executable` is QGIS itself."""
    own, home, full = Path(executable), Path(prefix), "python{}.{}".format(*version)
    places = [
        *[own] * own.name.lower().startswith("python"),
        # OSGeo4W and the standalone installer (apps/Python312), and conda on Windows.
        home / "python.exe",
        own.parent / "python3.exe",
        # Linux, conda and Homebrew; and vcpkg.
        home / "bin" / full,
        home / "tools" / "python3" / full,
        # In QGIS.app/Contents/MacOS: beside QGIS 4, and in bin for QGIS 3.
        own.parent / full,
        own.parent / "python",
        own.parent / "bin" / "python3",
    ]
    return [path for path in dict.fromkeys(places) if path.is_file()]


def own_python(chosen: str = "") -> Python:
    """One that is new enough: QGIS's own, unless another is `chosen`."""
    paths = (
        [Path(chosen)]
        if chosen
        else candidates(sys.executable, sys.base_prefix, sys.version_info[:2])
    )
    tries = (
        Python(str(path), home)
        for path in paths
        for home in (None, *[sys.base_prefix] * (not chosen))
    )
    remedy = "Install Python 3.11 or later from python.org, and name it in the algorithm Set up"
    for python in tries:
        if version := python.version():
            if version < (3, 11):
                raise PluginError(
                    f"{python.path} is Python {version[0]}.{version[1]}, and spatialsample needs "
                    f"3.11 or later. {remedy}; or install a newer QGIS."
                )
            return python
    raise PluginError(f"No working Python was found at {chosen or 'this QGIS'}. {remedy}.")
