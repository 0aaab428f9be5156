"""Running spatialsample in a Python that has it."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsSettings

from . import environment
from .interpreter import PluginError, Python

HERE = Path(__file__).parent
CATALOGUE = json.loads((HERE / "catalogue.json").read_text(encoding="utf-8"))
WHEEL = CATALOGUE["wheel"] and HERE / CATALOGUE["wheel"]
SETTING = "spatialsample/python"
_SET_UP = "Run Set up in the toolbox (spatialsample:setup)"
#: The version of spatialsample in each Python where it was found.
_VERSIONS: dict[Python, str] = {}


def private_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "spatialsample")


def _version(python: Python) -> str | None:
    if python not in _VERSIONS:
        done = python.run(["-m", "spatialsample", "--version"])
        if not done.status and done.out.startswith("spatialsample "):
            _VERSIONS[python] = done.out.split()[1]
    return _VERSIONS.get(python)


def chosen() -> tuple[Python | None, str]:
    """The user's choice, else the private one, else the one that wrote the zip; and any fault."""
    own, private = QgsSettings().value(SETTING, ""), environment.ready(private_folder(), WHEEL)
    tries = (
        [(Python(str(own)), True)]
        if own
        else [*filter(None, [private]), (Python(CATALOGUE["python"]), True)]
    )
    for python, is_current in tries:
        if (version := _version(python)) == CATALOGUE["version"] and is_current:
            return python, ""
        if version:
            return python, (
                f"The plugin is version {CATALOGUE['version']}, but its Python has another build, "
                f"of version {version}. {_SET_UP} to upgrade it."
            )
    return None, (
        f"spatialsample was not found in {tries[0][0].path}. {_SET_UP}. Or run `python -m pip "
        "install .` in its source folder, and name that Python under Plugins > spatialsample."
    )


def run(arguments: list[str], feedback: Any, *, quiet: bool = False) -> str:
    """What the command printed. Its notes and progress go to the log, and a failure raises."""
    python, fault = chosen()
    if python is None:
        raise QgsProcessingException(fault)
    start = feedback.progress()

    def hear(line: str) -> None:
        news = json.loads(line[1:]) if line.startswith("\x1e") and not quiet else {}
        if "step" in news:
            feedback.setProgressText(news["step"])
            feedback.setProgress(start + (100 - start) * news["done"])
        elif "text" in news:
            feedback.pushConsoleInfo(news["text"])

    if not quiet:
        feedback.pushCommandInfo(subprocess.list2cmdline(["spatialsample", *arguments]))
    try:
        done = python.run(["-m", "spatialsample", *arguments], feedback.isCanceled, hear)
    except PluginError as error:
        raise QgsProcessingException(str(error)) from None
    lines = [fault * (not quiet), *done.err.split("\n")]
    said = "\n".join(line for line in lines if line and not line.startswith(("\x1e", "Wrote ")))
    if done.status:
        raise QgsProcessingException(said)
    if said:
        feedback.pushWarning(said)
    return done.out
