"""Making and finding the plugin's private Python environment. This module imports no QGIS.

Each set-up makes a virtual environment in a new subfolder of the plugin's private folder.
"""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import zipfile
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from .interpreter import PluginError, Python

#: Holds the wheel's digest and the PYTHONHOME. It is written last, so that an environment
#: without it is unfinished.
_READY_FILE = "ready.json"

# Where the progress bar stands as each stage begins, in percent.
_PERCENT_CREATING = 1
_PERCENT_FETCHING = 10
_PERCENT_FETCHED = 65
_PERCENT_INSTALLING = 70
_PERCENT_TRYING = 95

_PIP_OPTIONS = ["--no-input", "--disable-pip-version-check", "--prefer-binary", "--retries", "2"]
#: What pip's errors say when it cannot reach the index.
_NETWORK_FAILURE = re.compile(
    "Connection|ProxyError|SSLError|timed out|Temporary failure|from versions: none"
)
_PIP_ERROR_LINES_SHOWN = 6
#: A library in a wheel's METADATA that is always needed. An extra's line has a semicolon.
_REQUIREMENT = re.compile(r"^Requires-Dist: ([\w-]+)[^;\n]*$", re.MULTILINE)


class Installation(NamedTuple):
    """A Python in which spatialsample should be installed."""

    python: Python
    #: False if it is known to come from another wheel than the plugin's.
    is_current: bool


def find_installation(private_folder: Path, wheel: Path | None) -> Installation | None:
    """The newest finished environment, if any, and whether it was made from this wheel."""
    ready_files = private_folder.glob(f"*/{_READY_FILE}")
    for ready_file in sorted(ready_files, key=lambda path: path.stat().st_mtime, reverse=True):
        try:
            made_from = json.loads(ready_file.read_text(encoding="utf-8"))
            python = Python(_interpreter_path(ready_file.parent), made_from["home"])
            is_current = wheel is None or made_from["wheel"] == _digest(wheel)
        except (ValueError, KeyError):
            # The file is damaged. An older environment may still serve.
            continue
        return Installation(python, is_current)
    return None


def set_up(private_folder: Path, base_python: Python, wheel: Path, feedback: Any) -> Python:
    """Install the wheel into a new environment. Earlier ones are removed only once it works."""
    private_folder.mkdir(parents=True, exist_ok=True)
    new_folder = Path(tempfile.mkdtemp(prefix="", dir=private_folder))
    try:
        python = _create_environment(new_folder, base_python, feedback)
        _install_wheel(python, wheel, feedback)
        _check_that_it_starts(python, feedback)
        made_from = {"wheel": _digest(wheel), "home": python.home}
        (new_folder / _READY_FILE).write_text(json.dumps(made_from), encoding="utf-8")
    except BaseException:
        shutil.rmtree(new_folder, ignore_errors=True)
        # This fails, as it should, if the folder holds an earlier environment.
        with suppress(OSError):
            private_folder.rmdir()
        raise

    for folder in list(private_folder.iterdir()):
        if folder != new_folder:
            shutil.rmtree(folder, ignore_errors=True)
    return python


def _create_environment(folder: Path, base_python: Python, feedback: Any) -> Python:
    """Make a virtual environment that has only pip, and return its Python."""
    _show_stage(feedback, _PERCENT_CREATING, "Making a private Python")

    def run_or_refuse(python: Python, arguments: list[str]) -> None:
        finished = python.run(arguments, feedback.isCanceled)
        if not finished.succeeded:
            raise PluginError(
                f"{base_python.path} cannot make an environment. On Debian or Ubuntu, install the "
                "package python3-venv; elsewhere, name a Python from python.org in Set up.\n"
                f"{finished.stderr}"
            )

    # venv would start pip without the PYTHONHOME that a Python in a macOS bundle needs.
    # So pip is added apart, once we know whether this Python needs one.
    run_or_refuse(base_python, ["-m", "venv", "--without-pip", str(folder)])
    python = Python(_interpreter_path(folder))
    if python.version() is None:
        base_prefix = base_python.run(["-c", "import sys; print(sys.base_prefix)"]).stdout.strip()
        python = Python(python.path, home=base_prefix)
    run_or_refuse(python, ["-m", "ensurepip"])
    return python


def _install_wheel(python: Python, wheel: Path, feedback: Any) -> None:
    """Install our package with pip, which downloads the libraries that it needs.

    The package itself must come from the file: its name on the public index is another's.
    """
    required = _required_libraries(wheel)
    fetched = set()

    def show_pip_progress(line: str) -> None:
        collecting = re.match(r"Collecting ([\w-]+)", line)
        if collecting:
            library = collecting.group(1)
            fetched.add(library.lower())
            share = len(fetched & required) / max(len(required), 1)
            percent = _PERCENT_FETCHING + (_PERCENT_FETCHED - _PERCENT_FETCHING) * share
            _show_stage(feedback, percent, f"Fetching {library}")
        elif line.startswith("Installing collected"):
            _show_stage(feedback, _PERCENT_INSTALLING, "Installing")

    _show_stage(feedback, _PERCENT_FETCHING, "Fetching the libraries")
    arguments = ["-m", "pip", "install", *_PIP_OPTIONS, str(wheel)]
    finished = python.run(arguments, feedback.isCanceled, show_pip_progress)
    if not finished.succeeded:
        raise _pip_error(finished.stderr)


def _required_libraries(wheel: Path) -> set[str]:
    """The names, in lower case, of the libraries that the wheel itself asks for."""
    with zipfile.ZipFile(wheel) as archive:
        metadata_path = next(name for name in archive.namelist() if name.endswith("/METADATA"))
        metadata = archive.read(metadata_path).decode()
    return {name.lower() for name in _REQUIREMENT.findall(metadata)}


def _pip_error(stderr: str) -> PluginError:
    """The likely remedy, followed by pip's last words."""
    if _NETWORK_FAILURE.search(stderr):
        remedy = (
            "The libraries could not be downloaded. Check the network, and run Set up again. "
            "Behind a proxy, set HTTPS_PROXY under Settings > Options > System."
        )
    else:
        remedy = (
            "The libraries could not be installed. Check that the disk has 1 GB free, or try "
            "another Python."
        )
    last_lines = stderr.splitlines()[-_PIP_ERROR_LINES_SHOWN:]
    return PluginError("\n".join([remedy, *last_lines]))


def _check_that_it_starts(python: Python, feedback: Any) -> None:
    _show_stage(feedback, _PERCENT_TRYING, "Trying it")
    # Naming Sample loads the GIS libraries, which the import alone does not.
    finished = python.run(["-c", "import spatialsample as ss; ss.Sample"], feedback.isCanceled)
    if not finished.succeeded:
        raise PluginError(
            f"It was installed, but does not start. Try another Python.\n{finished.stderr}"
        )


def _interpreter_path(environment_folder: Path) -> str:
    """Where a virtual environment has its Python: in Scripts on Windows, and otherwise in bin."""
    if (environment_folder / "Scripts").exists():
        return str(environment_folder / "Scripts" / "python.exe")
    return str(environment_folder / "bin" / "python")


def _digest(wheel: Path) -> str:
    return sha256(wheel.read_bytes()).hexdigest()


def _show_stage(feedback: Any, percent: float, text: str) -> None:
    feedback.setProgress(percent)
    feedback.setProgressText(text)
