"""The algorithm that runs one of our commands. There is one for each entry of the catalogue."""

from __future__ import annotations

import json
from html import escape
from pathlib import Path
from typing import Any

from qgis import core

from . import command, folders, layers
from .arguments import CommandLine, FilledDialog
from .base import BaseAlgorithm
from .catalogue import Entry
from .widgets import qgis_parameter

#: The algorithms whose printed text is an output too.
_GIVE_TEXT = ("inspect", "status")


class CommandAlgorithm(BaseAlgorithm):
    """Shows a command's dialog, runs the command, and hands its results to QGIS."""

    def __init__(self, entry: Entry) -> None:
        super().__init__()
        self._entry = entry

    def createInstance(self) -> CommandAlgorithm:
        return CommandAlgorithm(self._entry)

    def name(self) -> str:
        return self._entry.name

    def displayName(self) -> str:
        return self._entry.title

    def group(self) -> str:
        return self._entry.group

    def groupId(self) -> str:
        first_word = self._entry.group.split()[0]
        return first_word.lower()

    def shortHelpString(self) -> str:
        lines = [self._entry.help]
        for field in self._entry.fields:
            if field.help:
                lines.append(f"<b>{field.label}</b>: {escape(field.help)}")
        return "\n".join(lines)

    def initAlgorithm(self, config: Any = None) -> None:
        for field in self._entry.fields:
            self.addParameter(qgis_parameter(field))
        self._add_output_layer()
        self._add_other_outputs()

    def _add_output_layer(self) -> None:
        sink = core.QgsProcessingParameterFeatureSink
        if self._entry.product == "layer":
            self.addParameter(sink("OUTPUT", "Result", optional=False))
        elif self._entry.product == "survey":
            self.addParameter(sink("OUTPUT", "Sample", optional=True))
        elif self._entry.maps_domains:
            self.addParameter(sink("OUTPUT", "Domains", optional=True))

    def _add_other_outputs(self) -> None:
        if self.name() in _GIVE_TEXT:
            self.addOutput(core.QgsProcessingOutputString("TEXT", "What it printed"))
        if self._entry.product == "survey":
            self.addOutput(core.QgsProcessingOutputHtml("MAP", "Map"))
            # A draw has this output already, since its folder is a destination.
            if self.outputDefinition("FOLDER") is None:
                self.addOutput(core.QgsProcessingOutputFolder("FOLDER", "Survey folder"))
        if self._entry.product == "figures":
            self.addOutput(core.QgsProcessingOutputString("JSON", "The result as JSON"))
            for name in self._entry.figures:
                self.addOutput(core.QgsProcessingOutputNumber(name.upper(), name))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        command_line = FilledDialog(self, parameters, context, feedback).command_line(self._entry)
        outputs: dict[str, Any] = dict(command_line.output_paths)
        # If the command gives a layer, it writes it here, to be copied to the user's destination.
        layer_path = layers.temporary_path("result.gpkg")

        if self._entry.product == "figures":
            outputs.update(self._run_for_figures(command_line, parameters, layer_path, feedback))
        else:
            outputs.update(self._run_for_text(command_line, layer_path, feedback))

        if self._entry.product == "survey":
            folder = Path(outputs["FOLDER"])
            _remember_or_warn(folder, feedback)
            _write_units(folder, layer_path, feedback)
            outputs["MAP"] = str(folder / "map.html")

        if layer_path.exists():
            outputs["OUTPUT"] = layers.copy_to_output(layer_path, self, parameters, context)
        return outputs

    def _run_for_figures(
        self, command_line: CommandLine, parameters: dict[str, Any], layer_path: Path, feedback: Any
    ) -> dict[str, Any]:
        """Run a command that prints JSON. The outputs are that text, and its main figures."""
        if self._entry.maps_domains and parameters.get("BY") and parameters.get("OUTPUT"):
            json_text = _run_with_domain_layer(command_line, layer_path, feedback)
        else:
            json_text = command.run(command_line.words("--json"), feedback)

        result = json.loads(json_text)
        outputs: dict[str, Any] = {"JSON": json_text}
        for name in self._entry.figures:
            figure = result.get(name)
            # Some figures are whole estimates, such as a map's overall accuracy.
            if isinstance(figure, dict):
                figure = figure.get("mean")
            outputs[name.upper()] = figure
        return outputs

    def _run_for_text(
        self, command_line: CommandLine, layer_path: Path, feedback: Any
    ) -> dict[str, Any]:
        """Run a command that prints for a person, and put what it prints in the log."""
        if self._entry.product == "layer":
            words = command_line.words(f"--output={layer_path}")
        else:
            words = command_line.words()
        text = command.run(words, feedback)
        feedback.pushConsoleInfo(text)
        if self.name() in _GIVE_TEXT:
            return {"TEXT": text}
        return {}


def _run_with_domain_layer(command_line: CommandLine, layer_path: Path, feedback: Any) -> str:
    """Estimate, and write a layer of the domains. If they have no shapes, only estimate."""
    try:
        return command.run(command_line.words("--json", f"--table={layer_path}"), feedback)
    except core.QgsProcessingException as error:
        # These words are in the refusals of reporting/outlines.py.
        if "no shapes" not in str(error):
            raise
    feedback.pushWarning("The domains are not in the frame's layer, so there is no map of them.")
    return command.run(command_line.words("--json"), feedback)


def _remember_or_warn(survey_folder: Path, feedback: Any) -> None:
    """Offer this survey in the next dialog; or if it is in a temporary folder, warn of that."""
    if Path(core.QgsProcessingUtils.tempFolder()) in survey_folder.parents:
        feedback.pushWarning(
            f"QGIS deletes {survey_folder} when it closes. Move it to keep the survey."
        )
    else:
        folders.remember_survey(survey_folder)


def _write_units(survey_folder: Path, layer_path: Path, feedback: Any) -> None:
    """Write the sample's units to a GeoPackage, for QGIS to load.

    The survey's own GeoJSON will not do: GDAL guesses its types, and Windows locks a loaded file.
    """
    words = ["status", f"--output={layer_path}", "--", str(survey_folder)]
    command.run(words, feedback, quiet=True)
