"""One algorithm for each entry of the catalogue: its dialog, and its command line."""

from __future__ import annotations

import json
from html import escape
from pathlib import Path
from typing import Any

from qgis import core

from . import command, layers


class Algorithm(core.QgsProcessingAlgorithm):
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
        return "Draw a sample" if self._entry["command"][0] == "draw" else "Survey"

    def groupId(self) -> str:
        return self.group().split()[0].lower()

    def shortHelpString(self) -> str:
        explained = [each for each in self._entry["parameters"] if each["help"] != each["label"]]
        lines = (f"<b>{each['label']}</b>: {escape(each['help'])}" for each in explained)
        return "\n".join([self._entry["help"], *lines])

    def initAlgorithm(self, config: Any = None) -> None:
        for each in self._entry["parameters"]:
            parameter = _parameter(each)
            parameter.setHelp(each["help"])
            if each["advanced"]:
                parameter.setFlags(
                    parameter.flags() | core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
                )
            self.addParameter(parameter)
        gives = self._entry["gives"]
        if gives in ("survey", "layer"):
            self.addParameter(
                core.QgsProcessingParameterFeatureSink(
                    "OUTPUT", "Sample" if gives == "survey" else "Result"
                )
            )
        if gives == "survey":
            self.addOutput(core.QgsProcessingOutputHtml("MAP", "Map"))
            if self.outputDefinition("FOLDER") is None:
                self.addOutput(core.QgsProcessingOutputFolder("FOLDER", "Survey folder"))
        if gives == "figures":
            self.addOutput(core.QgsProcessingOutputString("JSON", "Estimates as JSON"))
            for name in self._entry["figures"]:
                self.addOutput(core.QgsProcessingOutputNumber(name.upper(), name))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        options: list[str] = []
        arguments, results = [], {}
        for each in self._entry["parameters"]:
            values = self._values(each, parameters, context, feedback)
            if each["option"] is None:
                arguments += values
            else:
                options += (
                    values
                    if each["kind"] in ("flag", "switch")
                    else [f"{each['option']}={value}" for value in values]
                )
            if values and each["kind"] in ("survey", "new folder", "report", "new raster"):
                results[each["name"]] = values[0]
        gives = self._entry["gives"]
        cells = Path(core.QgsProcessingUtils.generateTempFilename("grid.gpkg"))
        options += {"layer": [f"--output={cells}"], "figures": ["--json"]}.get(gives, [])
        printed = command.run([*self._entry["command"], *options, "--", *arguments], feedback)
        feedback.pushConsoleInfo(printed)
        if gives == "figures":
            figures = json.loads(printed)
            results.update(
                {name.upper(): _number(figures.get(name)) for name in self._entry["figures"]},
                JSON=printed,
            )
        if gives == "layer":
            results["OUTPUT"] = layers.loaded(cells, self, "OUTPUT", parameters, context)
        if gives == "survey":
            folder = Path(results["FOLDER"])
            if Path(core.QgsProcessingUtils.tempFolder()) in folder.parents:
                feedback.pushWarning(
                    f"QGIS deletes {folder} when it closes. Move it to keep the survey."
                )
            results["OUTPUT"] = layers.loaded(
                folder / "sample.geojson", self, "OUTPUT", parameters, context
            )
            results["MAP"] = str(folder / "map.html")
        return results

    def _values(
        self, each: dict[str, Any], parameters: dict[str, Any], context: Any, feedback: Any
    ) -> list[Any]:
        """What one parameter puts on the command line."""
        kind, asked = each["kind"], (parameters, each["name"], context)
        if kind == "layer":
            source = self.parameterAsSource(*asked)
            return [] if source is None else [layers.written(source, context, feedback)]
        if kind == "raster":
            layer = self.parameterAsRasterLayer(*asked)
            return [] if layer is None else [layers.raster_file(layer)]
        if kind == "switch":
            return [each["option"]] * self.parameterAsBool(*asked)
        if kind == "flag":
            value = self.parameterAsBool(*asked)
            return (
                []
                if value == each["default"]
                else [each["option"].replace("--", "--" if value else "--no-")]
            )
        if kind == "new raster":
            return [self.parameterAsOutputLayer(*asked)]
        if kind in ("new folder", "report"):
            text = self.parameterAsFileOutput(*asked)
        else:
            text = self.parameterAsString(*asked).strip()
        if each["choices"] and text:
            text = each["choices"][self.parameterAsEnum(*asked)]
        if kind == "count" and text:
            text = str(self.parameterAsInt(*asked))
        return [
            part.strip()
            for part in (text.split(",") if kind == "names" else [text])
            if part.strip()
        ]


def _number(figure: Any) -> Any:
    return figure["mean"] if isinstance(figure, dict) else figure


def _parameter(each: dict[str, Any]) -> Any:
    kind, named, default = each["kind"], (each["name"], each["label"]), each["default"]
    optional = not each["required"] and default is None
    if each["choices"]:
        index = None if default is None else each["choices"].index(default)
        return core.QgsProcessingParameterEnum(*named, each["choices"], False, index, optional)
    if kind in ("count", "number"):
        types = core.QgsProcessingParameterNumber.Type
        number = types.Integer if kind == "count" else types.Double
        return core.QgsProcessingParameterNumber(*named, number, default, optional, 0)
    if kind == "column" and each["of"]:
        return core.QgsProcessingParameterField(*named, None, each["of"], optional=optional)
    behaviours = core.QgsProcessingParameterFile.Behavior
    makers = {
        "layer": lambda: core.QgsProcessingParameterFeatureSource(*named, optional=optional),
        "flag": lambda: core.QgsProcessingParameterBoolean(*named, default),
        "switch": lambda: core.QgsProcessingParameterBoolean(*named, default),
        "raster": lambda: core.QgsProcessingParameterRasterLayer(*named, optional=optional),
        "new raster": lambda: core.QgsProcessingParameterRasterDestination(*named),
        "file": lambda: core.QgsProcessingParameterFile(*named, optional=optional),
        "survey": lambda: core.QgsProcessingParameterFile(*named, behaviours.Folder),
        "new folder": lambda: core.QgsProcessingParameterFolderDestination(*named),
        "report": lambda: core.QgsProcessingParameterFileDestination(
            *named, "HTML files (*.html)", None, True
        ),
    }
    return makers.get(
        kind, lambda: core.QgsProcessingParameterString(*named, default, False, optional)
    )()
