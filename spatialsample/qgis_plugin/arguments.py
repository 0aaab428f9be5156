"""Turning what the user filled in into a command line."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis import core

from . import folders, layers
from .catalogue import Entry, Field

#: The kinds of field whose path is also an output of the algorithm, for a model to pass on.
_OUTPUT_KINDS = ("survey", "new folder", "report", "new raster", "new table", "new figure")
#: What QGIS gives for a destination that the user did not name.
_NO_DESTINATION = (None, "", "TEMPORARY_OUTPUT")
_QUOTED = r"""'[^']*'|"[^"]*\""""


@dataclass(frozen=True)
class CommandLine:
    """A command line in its parts, so that more options can be added."""

    command: list[str]
    options: list[str]
    arguments: list[str]
    #: Those of its paths that are outputs of the algorithm too, by the name of their field.
    output_paths: dict[str, str]

    def words(self, *more_options: str) -> list[str]:
        # After --, an argument that starts with a dash is not taken for an option.
        return [*self.command, *self.options, *more_options, "--", *self.arguments]


def _split_at_commas(text: str) -> list[str]:
    """Cut a list of variables. A comma in brackets or in quotes belongs to an expression."""
    parts = []
    start = 0
    for comma in re.finditer(",", text):
        unquoted = re.sub(_QUOTED, "", text[start : comma.start()])
        is_in_quotes = "'" in unquoted or '"' in unquoted
        if unquoted.count("(") <= unquoted.count(")") and not is_in_quotes:
            parts.append(text[start : comma.start()])
            start = comma.end()
    return [*parts, text[start:]]


class FilledDialog:
    """The values of one run of an algorithm, with what QGIS needs to read them."""

    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._feedback = feedback

    def command_line(self, entry: Entry) -> CommandLine:
        """Build the command line. Vector layers are written to temporary files on the way."""
        options = []
        arguments = []
        output_paths = {}
        for field in entry.fields:
            if field.kind == "flag":
                options += self._flag_words(field)
                continue
            values = self._values(field)
            if field.flag is None:
                arguments += values
            else:
                options += [f"{field.flag}={value}" for value in values]
            if values and field.kind in _OUTPUT_KINDS:
                output_paths[field.name] = values[0]
        return CommandLine(entry.command, options, arguments, output_paths)

    def _flag_words(self, field: Field) -> list[str]:
        """A tick box gives --name or --no-name, or nothing if it is as the default has it."""
        is_ticked = self._algorithm.parameterAsBool(self._parameters, field.name, self._context)
        if field.flag is None or is_ticked == bool(field.default):
            return []
        if is_ticked:
            return [field.flag]
        return [field.flag.replace("--", "--no-")]

    def _values(self, field: Field) -> list[str]:
        """A field's values as text: none if it is empty, and several for a kind that repeats."""
        if field.kind in ("layer", "layers"):
            sources = self._feature_sources(field)
            return [
                layers.write_source(source, self._context, self._feedback) for source in sources
            ]
        if field.kind == "raster":
            raster = self._algorithm.parameterAsRasterLayer(
                self._parameters, field.name, self._context
            )
            return [] if raster is None else [layers.raster_path(raster)]
        if field.kind == "new raster":
            return [
                self._algorithm.parameterAsOutputLayer(self._parameters, field.name, self._context)
            ]

        text = self._text(field)
        if field.kind == "names":
            parts = _split_at_commas(text)
        elif field.kind == "lines":
            parts = re.split("[\n;]", text)
        else:
            parts = [text]
        return [part.strip() for part in parts if part.strip()]

    def _feature_sources(self, field: Field) -> list[Any]:
        if field.kind == "layer":
            source = self._algorithm.parameterAsSource(self._parameters, field.name, self._context)
            return [] if source is None else [source]
        chosen = self._algorithm.parameterAsLayerList(self._parameters, field.name, self._context)
        return [core.QgsProcessingFeatureSource(layer, self._context) for layer in chosen]

    def _text(self, field: Field) -> str:
        """A field's value as it would be typed on the command line, or "" if it has none."""
        raw_value = self._parameters.get(field.name)
        if field.kind == "new folder" and raw_value in _NO_DESTINATION:
            return self._default_folder(field)
        if field.kind in ("new table", "new figure") and not raw_value:
            # QGIS would make up a temporary file, though the user has asked for none.
            return ""
        if field.kind in ("new folder", "new table", "new figure", "report"):
            return str(
                self._algorithm.parameterAsFileOutput(self._parameters, field.name, self._context)
            )

        is_whole_number = isinstance(raw_value, (int, float)) and raw_value % 1 == 0
        if is_whole_number and not field.choices:
            # Qt would write a long number with an exponent, or cut it short.
            return str(int(self._parameters[field.name]))

        text = self._string(field.name).strip()
        if not text:
            return ""
        if field.choices:
            index = self._algorithm.parameterAsEnum(self._parameters, field.name, self._context)
            return str(field.choices[index])
        if field.kind == "count":
            return str(self._algorithm.parameterAsInt(self._parameters, field.name, self._context))
        return text

    def _default_folder(self, field: Field) -> str:
        """A new survey goes beside the project, and an export goes inside its survey."""
        if field.name == "FOLDER":
            return folders.unused_folder(folders.home_folder(self._context.project()), "survey")
        return folders.unused_folder(Path(self._string("FOLDER")), "export")

    def _string(self, name: str) -> str:
        return str(self._algorithm.parameterAsString(self._parameters, name, self._context))
