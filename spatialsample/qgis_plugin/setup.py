"""The algorithm that gives the plugin a Python of its own."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QIcon

from . import command, enums, environment
from .interpreter import PluginError, own_python

OFFER = (
    "This downloads libraries with pip into a private folder of your QGIS profile, where they "
    "fill about 800 MB. QGIS's own libraries are not changed."
)


class Base(core.QgsProcessingAlgorithm):
    def tags(self) -> list[str]:
        return ["spatialsample", "survey", "sampling", "random"]

    def icon(self) -> Any:
        return QIcon(str(command.HERE / "icon.svg"))


class SetUp(Base):
    def createInstance(self) -> SetUp:
        return SetUp()

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return "Set up"

    def shortHelpString(self) -> str:
        return f"Install or upgrade spatialsample for this plugin.\n{OFFER}"

    def initAlgorithm(self, config: Any = None) -> None:
        other = core.QgsProcessingParameterFile(
            "PYTHON", "Another Python than QGIS's own", optional=True
        )
        other.setFlags(other.flags() | enums.ADVANCED)
        self.addParameter(other)
        self.addOutput(core.QgsProcessingOutputString("INTERPRETER", "The private Python"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        try:
            if not command.WHEEL:
                raise PluginError("This zip has no wheel. Make one that has, with make plugin.")
            base = own_python(self.parameterAsString(parameters, "PYTHON", context))
            python = environment.set_up(command.private_folder(), base, command.WHEEL, feedback)
        except (PluginError, OSError) as error:
            raise core.QgsProcessingException(str(error)) from None
        core.QgsSettings().remove(command.SETTING)
        return {"INTERPRETER": python.path}
