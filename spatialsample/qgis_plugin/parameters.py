"""The parameters of the catalogue: as a dialog shows them, and as a command line takes them."""

from __future__ import annotations

import re
from itertools import count
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QStandardPaths

from . import enums, layers

LAST_SURVEY = "spatialsample/last_survey"
_LARGEST = 2**31 - 1


def lasting_folder(project: Any, stem: str, parent: str = "") -> str:
    """A new one beside the project, or else in the user's documents."""
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    home = Path(
        parent
        or (project and project.homePath())
        or Path(documents or Path.home(), "spatialsample")
    )
    return str(
        next(path for number in count(1) if not (path := home / f"{stem}-{number}").exists())
    )


def definition(each: dict[str, Any]) -> Any:
    parameter = _definition(each)
    parameter.setHelp(each["help"])
    if each["kind"] == "survey" and each["required"]:
        parameter.setGuiDefaultValueOverride(core.QgsSettings().value(LAST_SURVEY))
    if each["advanced"]:
        parameter.setFlags(parameter.flags() | enums.ADVANCED)
    return parameter


def _definition(each: dict[str, Any]) -> Any:
    kind, named, default = each["kind"], (each["name"], each["label"]), each["default"]
    optional = not each["required"] and default is None
    if each["choices"]:
        index = None if default is None else each["choices"].index(default)
        return core.QgsProcessingParameterEnum(*named, each["choices"], False, index, optional)
    if kind in ("count", "number"):
        number, most = (
            (enums.NUMBER.Integer, _LARGEST) if kind == "count" else (enums.NUMBER.Double, 1e15)
        )
        return core.QgsProcessingParameterNumber(
            *named, number, default, optional, each["least"], most
        )
    if kind == "column" and each["of"]:
        return core.QgsProcessingParameterField(*named, None, each["of"], optional=optional)
    if kind == "new folder":
        folder = core.QgsProcessingParameterFolderDestination(*named, None, True, True)
        stem = "survey" if each["name"] == "FOLDER" else "export"
        folder.setGuiDefaultValueOverride(lasting_folder(core.QgsProject.instance(), stem))
        return folder
    makers = {
        "layer": lambda: core.QgsProcessingParameterFeatureSource(
            *named, [enums.ANY_VECTOR], optional=optional
        ),
        "layers": lambda: core.QgsProcessingParameterMultipleLayers(*named, optional=optional),
        "flag": lambda: core.QgsProcessingParameterBoolean(*named, default),
        "switch": lambda: core.QgsProcessingParameterBoolean(*named, default),
        "raster": lambda: core.QgsProcessingParameterRasterLayer(*named, optional=optional),
        "new raster": lambda: core.QgsProcessingParameterRasterDestination(*named),
        "file": lambda: core.QgsProcessingParameterFile(*named, optional=optional),
        "survey": lambda: core.QgsProcessingParameterFile(*named, enums.FOLDER, optional=optional),
        "report": lambda: core.QgsProcessingParameterFileDestination(
            *named, "HTML files (*.html)", None, True
        ),
    }
    return makers.get(
        kind, lambda: core.QgsProcessingParameterString(*named, default, kind == "lines", optional)
    )()


def values(
    algorithm: Any, each: dict[str, Any], parameters: dict[str, Any], context: Any, feedback: Any
) -> list[Any]:
    """What one parameter puts on the command line."""
    kind, asked = each["kind"], (parameters, each["name"], context)
    if kind in ("layer", "layers"):
        sources = (
            [algorithm.parameterAsSource(*asked)]
            if kind == "layer"
            else [
                core.QgsProcessingFeatureSource(own, context)
                for own in algorithm.parameterAsLayerList(*asked)
            ]
        )
        return [
            layers.written(source, context, feedback) for source in sources if source is not None
        ]
    if kind == "raster":
        layer = algorithm.parameterAsRasterLayer(*asked)
        return [] if layer is None else [layers.raster_file(layer)]
    if kind in ("switch", "flag"):
        value = algorithm.parameterAsBool(*asked)
        return [each["option"].replace("--", "--" if value else "--no-")] * (
            value != each["default"]
        )
    if kind == "new raster":
        return [algorithm.parameterAsOutputLayer(*asked)]
    text = _text(algorithm, each, parameters, context)
    parts = re.split({"names": ",", "lines": "[\n;]"}.get(kind, "\0"), text)
    return [part.strip() for part in parts if part.strip()]


def _text(algorithm: Any, each: dict[str, Any], parameters: dict[str, Any], context: Any) -> str:
    kind, asked, given = (
        each["kind"],
        (parameters, each["name"], context),
        parameters.get(each["name"]),
    )
    if kind == "new folder" and given in (None, "", "TEMPORARY_OUTPUT"):
        if each["name"] == "FOLDER":
            return lasting_folder(context.project(), "survey")
        return lasting_folder(
            None, "export", algorithm.parameterAsString(parameters, "FOLDER", context)
        )
    if kind in ("new folder", "report"):
        return str(algorithm.parameterAsFileOutput(*asked))
    # Qt would write a long number with an exponent, or cut it short.
    if isinstance(given, (int, float)) and given % 1 == 0 and not each["choices"]:
        return str(int(given))
    text = algorithm.parameterAsString(*asked).strip()
    if each["choices"] and text:
        return str(each["choices"][algorithm.parameterAsEnum(*asked)])
    return str(algorithm.parameterAsInt(*asked) if kind == "count" and text else text)
