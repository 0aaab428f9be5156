"""The plugin's place in QGIS: its algorithms in the toolbox, its menu, and its offer to set up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QInputDialog, QMessageBox, QPushButton

from . import command
from .algorithm import CommandAlgorithm
from .base import plugin_icon
from .catalogue import CATALOGUE
from .setup import DOWNLOAD_NOTICE, SetUpAlgorithm

_NAME = "spatialsample"
#: The duration that keeps a message in the bar until the user closes it.
_UNTIL_CLOSED = 0


class Provider(core.QgsProcessingProvider):
    """Our branch of the Processing Toolbox."""

    def id(self) -> str:
        return _NAME

    def name(self) -> str:
        return _NAME

    def icon(self) -> Any:
        return plugin_icon()

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(SetUpAlgorithm())
        for entry in CATALOGUE.algorithms:
            self.addAlgorithm(CommandAlgorithm(entry))


class _ErrorKeepingFeedback(core.QgsProcessingFeedback):
    """Keeps the errors of a run that has no dialog, and so no log to show them in."""

    error = ""

    def reportError(self, error: str, fatal: bool = False) -> None:
        self.error += error


@dataclass(frozen=True)
class _RunningSetUp:
    """A set-up in the background. Its task does not itself keep its feedback and context alive."""

    task: Any
    feedback: _ErrorKeepingFeedback
    context: Any


class Plugin:
    """QGIS calls `initGui` and `unload`. With no window, it calls `initProcessing` instead."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Any = None
        self._menu: Any = None
        self._running_set_up: _RunningSetUp | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            core.QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._menu = self._iface.pluginMenu().addMenu(self._provider.icon(), _NAME)
        self._menu.addAction("Set up…").triggered.connect(self._confirm_set_up)
        self._menu.addAction("Choose its Python…").triggered.connect(self._ask_for_python)
        # The check starts a subprocess, so it waits until QGIS has finished loading.
        QTimer.singleShot(0, self._offer_set_up_if_needed)

    def unload(self) -> None:
        if self._running_set_up is not None:
            self._running_set_up.task.cancel()
        core.QgsApplication.processingRegistry().removeProvider(self._provider)
        if self._menu is not None:
            self._iface.pluginMenu().removeAction(self._menu.menuAction())

    def _offer_set_up_if_needed(self) -> None:
        """If spatialsample is missing or out of date, show a bar with a button to set it up."""
        choice = command.choose_python()
        if not choice.problem:
            return
        text = "Its Python needs an upgrade." if choice.python else "It needs to be set up, once."
        bar = self._iface.messageBar()
        message = bar.createMessage(_NAME, text)
        button = QPushButton("Set up…")
        message.layout().addWidget(button)
        # Not a lambda: Python would collect it with the message, and a click would crash QGIS.
        button.clicked.connect(self._confirm_set_up)
        bar.pushWidget(message, core.Qgis.MessageLevel.Warning, _UNTIL_CLOSED)

    def _confirm_set_up(self) -> None:
        """Ask before downloading anything, and start the set-up if the answer is yes."""
        question = f"Set it up now?\n\n{DOWNLOAD_NOTICE}"
        answer = QMessageBox.question(self._iface.mainWindow(), _NAME, question)
        if answer == QMessageBox.StandardButton.Yes and self._running_set_up is None:
            self._start_set_up()

    def _start_set_up(self) -> None:
        # Our earlier messages, the offer among them, no longer hold.
        bar = self._iface.messageBar()
        for message in bar.items():
            if message.title() == _NAME:
                bar.popWidget(message)
        bar.pushInfo(_NAME, "Setting up. Its progress is at the foot of the window.")

        context = core.QgsProcessingContext()
        feedback = _ErrorKeepingFeedback()
        algorithm = self._provider.algorithm("setup")
        task = core.QgsProcessingAlgRunnerTask(algorithm, {}, context, feedback)
        task.executed.connect(self._report_set_up)
        self._running_set_up = _RunningSetUp(task, feedback, context)
        core.QgsApplication.taskManager().addTask(task)

    def _report_set_up(self, succeeded: bool, results: Any) -> None:
        """Tell the user how the set-up ended, unless they cancelled it."""
        if self._running_set_up is None:
            return
        feedback = self._running_set_up.feedback
        self._running_set_up = None
        if succeeded:
            self._iface.messageBar().pushSuccess(_NAME, "It is ready, in the Processing Toolbox.")
        elif not feedback.isCanceled():
            QMessageBox.warning(self._iface.mainWindow(), _NAME, feedback.error)

    def _ask_for_python(self) -> None:
        """Let the user name a Python of their own, in place of the private one."""
        question = "The Python in which spatialsample is installed (empty for the default):"
        current_path = core.QgsSettings().value(command.PYTHON_SETTING, "")
        path, accepted = QInputDialog.getText(
            self._iface.mainWindow(), _NAME, question, text=current_path
        )
        if accepted:
            core.QgsSettings().setValue(command.PYTHON_SETTING, path.strip())
