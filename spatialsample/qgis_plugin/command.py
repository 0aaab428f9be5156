"""Running spatialsample in its own Python."""

from __future__ import annotations

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsSettings

CATALOGUE = json.loads(Path(__file__).with_name("catalogue.json").read_text(encoding="utf-8"))
SETTING = "spatialsample/python"

# These point at QGIS's own libraries and data, which are not the versions that the command needs.
_FOREIGN = (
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
)


def interpreter() -> str:
    return str(QgsSettings().value(SETTING, "") or CATALOGUE["python"])


def run(arguments: list[str], feedback: Any) -> str:
    """What the command printed. Its notes go to the log, and a failure raises."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN)
    }
    feedback.pushCommandInfo(subprocess.list2cmdline(["spatialsample", *arguments]))
    try:
        child = subprocess.Popen(
            [interpreter(), "-P", "-X", "utf8", "-m", "spatialsample", *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise _not_found() from error
    printed, said = _waited(child, feedback)
    if "No module named spatialsample" in said or "Unknown option: -P" in said:
        raise _not_found()
    if child.returncode:
        raise QgsProcessingException(said.strip())
    if said.strip():
        feedback.pushWarning(said.strip())
    return printed


def _waited(child: subprocess.Popen[str], feedback: Any) -> tuple[str, str]:
    while not feedback.isCanceled():
        try:
            return child.communicate(timeout=0.1)
        except subprocess.TimeoutExpired:
            # The length of the work is not known, so the bar creeps towards its end.
            feedback.setProgress(feedback.progress() + (95 - feedback.progress()) / 40)
    child.kill()
    child.communicate()
    raise QgsProcessingException("Cancelled.")


def _not_found() -> QgsProcessingException:
    return QgsProcessingException(
        f"spatialsample was not found in {interpreter()}. Install it in a Python 3.11 or later "
        "outside QGIS, by running `python -m pip install .` in its source folder. Then name that "
        "Python under Plugins > spatialsample: choose its Python."
    )
