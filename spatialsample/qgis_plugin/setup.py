"""The algorithm "Set up", which installs spatialsample into a private Python for the plugin."""

from __future__ import annotations

from typing import Any

from qgis import core

from . import command, enums, environment
from .base import BaseAlgorithm
from .catalogue import CATALOGUE
from .interpreter import PluginError, find_python

#: What the user is told before anything is downloaded.
DOWNLOAD_NOTICE = (
    "This downloads libraries with pip into a private folder of your QGIS profile, where they "
    "fill about 800 MB. QGIS's own libraries are not changed."
)


class SetUpAlgorithm(BaseAlgorithm):
    def createInstance(self) -> SetUpAlgorithm:
        return SetUpAlgorithm()

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return "Set up"

    def shortHelpString(self) -> str:
        return f"Install or upgrade spatialsample for this plugin.\n{DOWNLOAD_NOTICE}"

    def initAlgorithm(self, config: Any = None) -> None:
        other_python = core.QgsProcessingParameterFile(
            "PYTHON", "Another Python than QGIS's own", optional=True
        )
        other_python.setFlags(other_python.flags() | enums.ADVANCED)
        self.addParameter(other_python)
        self.addOutput(core.QgsProcessingOutputString("INTERPRETER", "The private Python"))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        wheel = CATALOGUE.wheel
        if wheel is None:
            raise core.QgsProcessingException(
                "This zip has no wheel. Make one that has, with make plugin."
            )
        chosen_path = self.parameterAsString(parameters, "PYTHON", context)
        try:
            base_python = find_python(chosen_path)
            python = environment.set_up(command.private_folder(), base_python, wheel, feedback)
        except (PluginError, OSError) as error:
            raise core.QgsProcessingException(str(error)) from None
        # A Python that the user chose earlier would otherwise be used in place of the new one.
        core.QgsSettings().remove(command.PYTHON_SETTING)
        return {"INTERPRETER": python.path}
