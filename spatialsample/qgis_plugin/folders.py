"""Where surveys and exports go when the user names no folder, and which survey was used last.

QGIS's own default is a temporary folder, which it deletes when it closes. A survey must last.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QStandardPaths

_LAST_SURVEY_SETTING = "spatialsample/last_survey"


def home_folder(project: Any) -> Path:
    """The project's folder; or with no saved project, spatialsample in the user's documents."""
    if project and project.homePath():
        return Path(project.homePath())
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return Path(documents or Path.home(), "spatialsample")


def unused_folder(parent: Path, stem: str) -> str:
    """The path of the first of stem-1, stem-2 and so on that does not exist yet."""
    number = 1
    while (parent / f"{stem}-{number}").exists():
        number += 1
    return str(parent / f"{stem}-{number}")


def last_survey() -> Any:
    """The path of the survey folder that was used last, or None."""
    return QgsSettings().value(_LAST_SURVEY_SETTING)


def remember_survey(folder: Path) -> None:
    QgsSettings().setValue(_LAST_SURVEY_SETTING, str(folder))
