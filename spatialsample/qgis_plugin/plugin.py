"""The plugin and its provider."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QInputDialog, QMessageBox, QPushButton

from . import command
from .algorithm import Algorithm
from .setup import OFFER, SetUp

_NAME = "spatialsample"


class Provider(core.QgsProcessingProvider):
    def id(self) -> str:
        return _NAME

    def name(self) -> str:
        return _NAME

    def icon(self) -> Any:
        return QIcon(str(command.HERE / "icon.svg"))

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(SetUp())
        for entry in command.CATALOGUE["algorithms"]:
            self.addAlgorithm(Algorithm(entry))


class _Feedback(core.QgsProcessingFeedback):
    error = ""

    def reportError(self, error: str, fatal: bool = False) -> None:
        self.error += error


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Any = None
        self._menu: Any = None
        #: A set-up under way: its task, and what that must not outlive.
        self._running: tuple[Any, ...] = ()

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            core.QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._menu = self._iface.pluginMenu().addMenu(self._provider.icon(), _NAME)
        self._menu.addAction("Set up…").triggered.connect(self._ask)
        self._menu.addAction("Choose its Python…").triggered.connect(self._choose_python)
        QTimer.singleShot(0, self._offer)

    def unload(self) -> None:
        if self._running:
            self._running[0].cancel()
        core.QgsApplication.processingRegistry().removeProvider(self._provider)
        if self._menu is not None:
            self._iface.pluginMenu().removeAction(self._menu.menuAction())

    def _offer(self) -> None:
        python, fault = command.chosen()
        if fault:
            bar = self._iface.messageBar()
            message = bar.createMessage(
                _NAME, "Its Python needs an upgrade." if python else "It needs to be set up, once."
            )
            message.layout().addWidget(button := QPushButton("Set up…"))
            # Not a lambda: Python would collect it with the message, and a click would crash QGIS.
            button.clicked.connect(self._ask)
            bar.pushWidget(message, core.Qgis.MessageLevel.Warning, 0)

    def _ask(self) -> None:
        answer = QMessageBox.question(self._iface.mainWindow(), _NAME, f"Set it up now?\n\n{OFFER}")
        if answer != QMessageBox.StandardButton.Yes or self._running:
            return
        bar = self._iface.messageBar()
        for offer in (item for item in bar.items() if item.title() == _NAME):
            bar.popWidget(offer)
        bar.pushInfo(_NAME, "Setting up. Its progress is at the foot of the window.")
        context, feedback = core.QgsProcessingContext(), _Feedback()
        task = core.QgsProcessingAlgRunnerTask(
            self._provider.algorithm("setup"), {}, context, feedback
        )
        task.executed.connect(self._finished)
        self._running = task, feedback, context
        core.QgsApplication.taskManager().addTask(task)

    def _finished(self, succeeded: bool, results: Any) -> None:
        feedback, self._running = self._running[1], ()
        if succeeded:
            self._iface.messageBar().pushSuccess(_NAME, "It is ready, in the Processing Toolbox.")
        elif not feedback.isCanceled():
            QMessageBox.warning(self._iface.mainWindow(), _NAME, feedback.error)

    def _choose_python(self) -> None:
        question = "The Python in which spatialsample is installed (empty for the default):"
        path, accepted = QInputDialog.getText(
            self._iface.mainWindow(),
            _NAME,
            question,
            text=core.QgsSettings().value(command.SETTING, ""),
        )
        if accepted:
            core.QgsSettings().setValue(command.SETTING, path.strip())
