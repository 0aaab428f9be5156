"""What all our algorithms share in the toolbox: the icon, and the words that find them."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QIcon

from .catalogue import PLUGIN_FOLDER


def plugin_icon() -> Any:
    return QIcon(str(PLUGIN_FOLDER / "icon.svg"))


class BaseAlgorithm(core.QgsProcessingAlgorithm):
    def tags(self) -> list[str]:
        return ["spatialsample", "survey", "sampling", "random"]

    def icon(self) -> Any:
        return plugin_icon()
