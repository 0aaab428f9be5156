"""Running a Python apart from QGIS, and finding QGIS's own. This module imports no QGIS."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, Queue
from threading import Thread
from typing import IO, Any

#: How the names of the environment variables begin that a subprocess must not inherit.
_WITHHELD_PREFIXES = (
    # These point at QGIS's own libraries and data.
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
    # These would make pip install somewhere else.
    "PIP_USER",
    "PIP_TARGET",
    "PIP_PREFIX",
    "PIP_ROOT",
    "PIP_PYTHON",
    "__PYVENV_LAUNCHER__",
)
_ADDED_VARIABLES = {
    "PYTHONUTF8": "1",
    "PYTHONUNBUFFERED": "1",
    # Import nothing from the user's site-packages, or from the current folder.
    "PYTHONNOUSERSITE": "1",
    "PYTHONSAFEPATH": "1",
    # Makes our command line report its progress, and name options by their fields' labels.
    "SPATIALSAMPLE_HOST": "QGIS",
}
#: The exit status that a shell gives when it cannot start a program.
_CANNOT_START = 127
_SECONDS_BETWEEN_CANCEL_CHECKS = 0.1
_OLDEST_PYTHON = (3, 11)


class PluginError(Exception):
    """A failure that the user can mend. Its message has the remedy."""


@dataclass(frozen=True)
class Finished:
    """A subprocess that has ended."""

    status: int
    stdout: str
    stderr: str

    @property
    def succeeded(self) -> bool:
        return self.status == 0


def _never_cancelled() -> bool:
    return False


def _ignore_line(line: str) -> None:
    pass


@dataclass(frozen=True)
class Python:
    """A Python interpreter to run as a subprocess."""

    path: str
    #: Its PYTHONHOME, for one that cannot find its standard library without.
    home: str | None = None

    def run(
        self,
        arguments: list[str],
        is_cancelled: Callable[[], bool] = _never_cancelled,
        on_line: Callable[[str], None] = _ignore_line,
    ) -> Finished:
        """Run it to the end, passing each line of both its outputs to `on_line` as it comes.

        If `is_cancelled` turns true, the process is killed and a `PluginError` is raised. A Python
        that cannot start raises nothing, and is reported as a failed run.
        """
        try:
            process = subprocess.Popen(
                [self.path, *arguments],
                env=self._environment_variables(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                # Windows would otherwise open a console window.
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                # In a process group of its own, it can be killed along with its children.
                start_new_session=True,
            )
        except OSError as error:
            return Finished(_CANNOT_START, "", str(error))
        return _wait_for(process, is_cancelled, on_line)

    def version(self) -> tuple[int, ...] | None:
        """Its major and minor version, or None if it is not a working Python."""
        finished = self.run(["-c", "import sys; print(*sys.version_info[:2])"])
        if not finished.succeeded:
            return None
        try:
            version = tuple(int(number) for number in finished.stdout.split())
        except ValueError:
            return None
        return version or None

    def _environment_variables(self) -> dict[str, str]:
        variables = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(_WITHHELD_PREFIXES)
        }
        variables.update(_ADDED_VARIABLES)
        if self.home:
            variables["PYTHONHOME"] = self.home
        return variables


def _wait_for(
    process: Any, is_cancelled: Callable[[], bool], on_line: Callable[[str], None]
) -> Finished:
    """Collect a process's output until it ends, or kill it if the user cancels.

    Reading a pipe blocks, so each has a thread. They queue their lines for this thread, which
    makes the calls to `on_line` and stays free to notice a cancellation.
    """
    stdout_lines: list[str] = []
    stderr_lines: list[str] = []
    # None in the queue means that one of the pipes has closed.
    new_lines: Queue[str | None] = Queue()

    def read_pipe(pipe: IO[str], lines: list[str]) -> None:
        with pipe:
            for line in pipe:
                lines.append(line)
                new_lines.put(line)
        new_lines.put(None)

    Thread(target=read_pipe, args=(process.stdout, stdout_lines), daemon=True).start()
    Thread(target=read_pipe, args=(process.stderr, stderr_lines), daemon=True).start()

    open_pipes = 2
    while open_pipes:
        if is_cancelled():
            _kill(process)
            raise PluginError("Cancelled.")
        try:
            line = new_lines.get(timeout=_SECONDS_BETWEEN_CANCEL_CHECKS)
        except Empty:
            continue
        if line is None:
            open_pipes -= 1
        else:
            on_line(line)
    return Finished(process.wait(), "".join(stdout_lines), "".join(stderr_lines))


def _kill(process: Any) -> None:
    """Kill the process, and where the system allows its children: pip's would go on writing."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()


def find_python(chosen_path: str = "") -> Python:
    """The Python to make an environment from: the chosen one, or else QGIS's own.

    It raises a `PluginError` if none works, or if the first that works is too old.
    """
    candidates = [Python(str(Path(chosen_path)))] if chosen_path else _qgis_pythons()
    remedy = "Install Python 3.11 or later from python.org, and name it in the algorithm Set up"
    for python in candidates:
        version = python.version()
        if version is None:
            continue
        if version < _OLDEST_PYTHON:
            version_text = ".".join(str(number) for number in version)
            raise PluginError(
                f"{python.path} is Python {version_text}, and spatialsample needs "
                f"3.11 or later. {remedy}; or install a newer QGIS."
            )
        return python
    raise PluginError(f"No working Python was found at {chosen_path or 'this QGIS'}. {remedy}.")


def _qgis_pythons() -> list[Python]:
    """Each file that may be QGIS's Python: first as it is, and then with a PYTHONHOME."""
    pythons = []
    for path in _qgis_python_paths():
        pythons.append(Python(str(path)))
        pythons.append(Python(str(path), home=sys.base_prefix))
    return pythons


def _qgis_python_paths() -> list[Path]:
    """The files that exist among the places where QGIS's installers put its Python."""
    executable = Path(sys.executable)
    prefix = Path(sys.base_prefix)
    versioned_name = "python{}.{}".format(*sys.version_info[:2])
    places = [
        # OSGeo4W and the standalone installer (apps/Python312), and conda on Windows.
        prefix / "python.exe",
        executable.parent / "python3.exe",
        # Linux, conda and Homebrew; and vcpkg.
        prefix / "bin" / versioned_name,
        prefix / "tools" / "python3" / versioned_name,
        # In QGIS.app/Contents/MacOS: beside QGIS 4, and in bin for QGIS 3.
        executable.parent / versioned_name,
        executable.parent / "python",
        executable.parent / "bin" / "python3",
    ]
    # On Windows and macOS sys.executable is QGIS itself, which must not be started again.
    if executable.name.lower().startswith("python"):
        places.insert(0, executable)
    distinct_places = dict.fromkeys(places)
    return [path for path in distinct_places if path.is_file()]
