"""Running a spatialsample command in a subprocess, and choosing the Python that runs it."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsApplication, QgsProcessingException, QgsSettings

from . import environment
from .catalogue import CATALOGUE
from .interpreter import PluginError, Python

#: The QGIS setting with the path of a Python that the user chose.
PYTHON_SETTING = "spatialsample/python"

#: Starts a line of standard error that holds an event as JSON. The writing side is cli/host.py.
_EVENT_MARK = "\x1e"
_RUN_SET_UP = "Run Set up in the toolbox (spatialsample:setup)"
#: The version of spatialsample in each Python where it was found. Asking takes a subprocess.
_known_versions: dict[Python, str] = {}


class PythonChoice(NamedTuple):
    #: None if no Python has spatialsample.
    python: Python | None
    #: What to tell the user if spatialsample is missing or of another build, and otherwise "".
    problem: str


def private_folder() -> Path:
    """Where the set-up keeps its Python environment, in the user's QGIS profile."""
    return Path(QgsApplication.qgisSettingsDirPath(), "spatialsample")


def choose_python() -> PythonChoice:
    """The first of the candidates that has spatialsample, with a warning if it is out of date.

    It may be out of date under the same version number, if it came from another wheel than the
    one in the plugin's zip. The message calls that another build.
    """
    candidates = _candidates()
    for python, is_current in candidates:
        version = _installed_version(python)
        if version is None:
            continue
        if version == CATALOGUE.version and is_current:
            return PythonChoice(python, "")
        return PythonChoice(
            python,
            f"The plugin is version {CATALOGUE.version}, but its Python has another build, "
            f"of version {version}. {_RUN_SET_UP} to upgrade it.",
        )
    preferred = candidates[0].python
    return PythonChoice(
        None,
        f"spatialsample was not found in {preferred.path}. {_RUN_SET_UP}. Or run `python -m pip "
        "install .` in its source folder, and name that Python under Plugins > spatialsample.",
    )


def _candidates() -> list[environment.Installation]:
    """The Pythons to try, best first.

    If the user has named one, it is the only one. Otherwise they are the plugin's private Python,
    and then the one that packed the plugin's zip. Only the private one records its wheel, so the
    others are taken to be up to date if their version is.
    """
    users_choice = QgsSettings().value(PYTHON_SETTING, "")
    if users_choice:
        return [environment.Installation(Python(str(users_choice)), is_current=True)]
    zip_maker = environment.Installation(Python(CATALOGUE.python), is_current=True)
    private = environment.find_installation(private_folder(), CATALOGUE.wheel)
    if private is None:
        return [zip_maker]
    return [private, zip_maker]


def _installed_version(python: Python) -> str | None:
    """The version of spatialsample in this Python, or None if it has none."""
    if python not in _known_versions:
        finished = python.run(["-m", "spatialsample", "--version"])
        if finished.succeeded and finished.stdout.startswith("spatialsample "):
            _known_versions[python] = finished.stdout.split()[1]
    return _known_versions.get(python)


def run(words: list[str], feedback: Any, *, quiet: bool = False) -> str:
    """Run a command, and return its standard output. A failure raises, with the command's message.

    The command line, its progress and its notes go to the log. With `quiet`, only the notes do.
    """
    python, python_problem = choose_python()
    if python is None:
        raise QgsProcessingException(python_problem)
    # Writing the input layers has moved the bar already. The command gets the rest of it.
    start_percent = feedback.progress()

    def on_line(line: str) -> None:
        if line.startswith(_EVENT_MARK) and not quiet:
            event = json.loads(line[len(_EVENT_MARK) :])
            _show_event(event, feedback, start_percent)

    if not quiet:
        feedback.pushCommandInfo(subprocess.list2cmdline(["spatialsample", *words]))
    try:
        finished = python.run(["-m", "spatialsample", *words], feedback.isCanceled, on_line)
    except PluginError as error:
        raise QgsProcessingException(str(error)) from None

    messages = _notes_and_errors(finished.stderr)
    if python_problem and not quiet:
        messages.insert(0, python_problem)
    if not finished.succeeded:
        raise QgsProcessingException("\n".join(messages))
    if messages:
        feedback.pushWarning("\n".join(messages))
    return finished.stdout


def _show_event(event: dict[str, Any], feedback: Any, start_percent: float) -> None:
    """An event has either a step with the share of the command that is done, or text to log."""
    if "step" in event:
        feedback.setProgressText(event["step"])
        feedback.setProgress(start_percent + (100 - start_percent) * event["done"])
    elif "text" in event:
        feedback.pushConsoleInfo(event["text"])


def _notes_and_errors(stderr: str) -> list[str]:
    """The lines of standard error, without the events and the names of files written."""
    # Not splitlines, which would also break at the event mark. "Wrote" is from `announce_file`.
    lines = stderr.split("\n")
    return [line for line in lines if line and not line.startswith((_EVENT_MARK, "Wrote "))]
