"""One algorithm for each entry of the catalogue: its dialog, and its command line."""

from __future__ import annotations

import json
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from qgis import core

from . import command, layers
from .parameters import LAST_SURVEY, definition, values
from .setup import Base

_TEXTS = ("inspect", "status")


class Algorithm(Base):
    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__()
        self._entry = entry

    def createInstance(self) -> Algorithm:
        return Algorithm(self._entry)

    def name(self) -> str:
        return str(self._entry.get("name") or self._entry["command"][-1].replace("-", ""))

    def displayName(self) -> str:
        return str(self._entry["title"])

    def group(self) -> str:
        return str(self._entry["group"])

    def groupId(self) -> str:
        return self.group().split()[0].lower()

    def shortHelpString(self) -> str:
        explained = [each for each in self._entry["parameters"] if each["help"] != each["label"]]
        lines = (f"<b>{each['label']}</b>: {escape(each['help'])}" for each in explained)
        return "\n".join([self._entry["help"], *lines])

    def initAlgorithm(self, config: Any = None) -> None:
        for each in self._entry["parameters"]:
            self.addParameter(definition(each))
        gives = self._entry["gives"]
        if gives in ("survey", "layer") or "domains" in self._entry:
            label = {"survey": "Sample", "layer": "Result"}.get(gives, "Domains")
            self.addParameter(
                core.QgsProcessingParameterFeatureSink("OUTPUT", label, optional=gives != "layer")
            )
        if self.name() in _TEXTS:
            self.addOutput(core.QgsProcessingOutputString("TEXT", "What it printed"))
        if gives == "survey":
            self.addOutput(core.QgsProcessingOutputHtml("MAP", "Map"))
            if self.outputDefinition("FOLDER") is None:
                self.addOutput(core.QgsProcessingOutputFolder("FOLDER", "Survey folder"))
        if gives == "figures":
            self.addOutput(core.QgsProcessingOutputString("JSON", "The result as JSON"))
            for name in self._entry["figures"]:
                self.addOutput(core.QgsProcessingOutputNumber(name.upper(), name))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        options, arguments, results = self._command_line(parameters, context, feedback)
        gives, copy = self._entry["gives"], layers.scratch("result.gpkg")

        def run(*more: str) -> str:
            return command.run(
                [*self._entry["command"], *options, *more, "--", *arguments], feedback
            )

        if gives == "figures":
            has_domains = (
                "domains" in self._entry and parameters.get("BY") and parameters.get("OUTPUT")
            )
            printed = _with_domains(run, copy, feedback) if has_domains else run("--json")
            figures = json.loads(printed)
            results.update(
                {name.upper(): _number(figures.get(name)) for name in self._entry["figures"]},
                JSON=printed,
            )
        else:
            feedback.pushConsoleInfo(printed := run(*[f"--output={copy}"] * (gives == "layer")))
            results.update({"TEXT": printed} if self.name() in _TEXTS else {})
        if gives == "survey":
            folder = Path(results["FOLDER"])
            if Path(core.QgsProcessingUtils.tempFolder()) in folder.parents:
                feedback.pushWarning(
                    f"QGIS deletes {folder} when it closes. Move it to keep the survey."
                )
            else:
                core.QgsSettings().setValue(LAST_SURVEY, str(folder))
            # A typed copy: GDAL guesses GeoJSON's types, and Windows locks a loaded file.
            command.run(["status", f"--output={copy}", "--", str(folder)], feedback, quiet=True)
            results["MAP"] = str(folder / "map.html")
        if copy.exists():
            results["OUTPUT"] = layers.loaded(copy, self, parameters, context)
        return results

    def _command_line(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> tuple[list[str], list[str], dict[str, Any]]:
        """Its options and arguments, and the paths among them that are results too."""
        options: list[str] = []
        arguments, results = [], {}
        for each in self._entry["parameters"]:
            own = values(self, each, parameters, context, feedback)
            if each["option"] is None:
                arguments += own
            else:
                options += (
                    own
                    if each["kind"] in ("flag", "switch")
                    else [f"{each['option']}={value}" for value in own]
                )
            if own and each["kind"] in ("survey", "new folder", "report", "new raster"):
                results[each["name"]] = own[0]
        return options, arguments, results


def _with_domains(run: Callable[..., str], copy: Path, feedback: Any) -> str:
    try:
        return run("--json", f"--table={copy}")
    except core.QgsProcessingException as error:
        if "no shapes" not in str(error):
            raise
    feedback.pushWarning("The domains are not in the frame's layer, so there is no map of them.")
    return run("--json")


def _number(figure: Any) -> Any:
    return figure.get("mean") if isinstance(figure, dict) else figure
