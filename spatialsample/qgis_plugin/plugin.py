"""The plugin and its provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider, QgsSettings
from qgis.PyQt.QtWidgets import QInputDialog

from .algorithm import Algorithm
from .command import CATALOGUE, SETTING, interpreter


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "spatialsample"

    def name(self) -> str:
        return "spatialsample"

    def loadAlgorithms(self) -> None:
        for entry in CATALOGUE["algorithms"]:
            self.addAlgorithm(Algorithm(entry))


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._action: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._action = self._iface.pluginMenu().addAction("spatialsample: choose its Python…")
        self._action.triggered.connect(self._choose_python)

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self._provider)
        if self._action is not None:
            self._iface.pluginMenu().removeAction(self._action)

    def _choose_python(self) -> None:
        question = "The Python in which spatialsample is installed (empty for the default):"
        path, accepted = QInputDialog.getText(
            self._iface.mainWindow(), "spatialsample", question, text=interpreter()
        )
        if accepted:
            QgsSettings().setValue(SETTING, path.strip())
