"""Making the QGIS parameter, and so the dialog's widget, for each field of the catalogue."""

from __future__ import annotations

from typing import Any

from qgis import core

from . import enums, folders
from .catalogue import Field

#: QGIS keeps a whole number in 32 bits.
_LARGEST_COUNT = 2**31 - 1
_LARGEST_NUMBER = 1e15


def qgis_parameter(field: Field) -> Any:
    """The `QgsProcessingParameterDefinition` for a field."""
    parameter = _parameter_of_kind(field)
    parameter.setHelp(field.help or field.label)
    if field.advanced:
        parameter.setFlags(parameter.flags() | enums.ADVANCED)

    # These suggestions fill in the dialog only. A script or a model does not get them.
    if field.kind == "survey" and field.required:
        parameter.setGuiDefaultValueOverride(folders.last_survey())
    elif field.kind == "new folder":
        home = folders.home_folder(core.QgsProject.instance())
        stem = "survey" if field.name == "FOLDER" else "export"
        parameter.setGuiDefaultValueOverride(folders.unused_folder(home, stem))
    return parameter


def _parameter_of_kind(field: Field) -> Any:
    # A field with a default always has a value, so QGIS need not offer to leave it empty.
    optional = not field.required and field.default is None
    if field.choices:
        return _choice_parameter(field, optional)
    if field.kind in ("count", "number"):
        return _number_parameter(field, optional)
    if field.kind == "flag":
        return core.QgsProcessingParameterBoolean(field.name, field.label, bool(field.default))
    if field.kind == "column" and field.parent_layer:
        return core.QgsProcessingParameterField(
            field.name, field.label, parentLayerParameterName=field.parent_layer, optional=optional
        )
    if field.kind in ("layer", "layers", "raster", "file", "survey"):
        return _input_parameter(field, optional)
    if field.kind in ("new folder", "new raster", "new table", "new figure", "report"):
        return _destination_parameter(field)
    # Every other kind is typed as on the command line.
    return core.QgsProcessingParameterString(
        field.name, field.label, field.default, multiLine=field.kind == "lines", optional=optional
    )


def _choice_parameter(field: Field, optional: bool) -> Any:
    default_index = None if field.default is None else field.choices.index(field.default)
    return core.QgsProcessingParameterEnum(
        field.name, field.label, field.choices, defaultValue=default_index, optional=optional
    )


def _number_parameter(field: Field, optional: bool) -> Any:
    if field.kind == "count":
        number_type = enums.NUMBER_TYPE.Integer
        maximum: float = _LARGEST_COUNT
    else:
        number_type = enums.NUMBER_TYPE.Double
        maximum = _LARGEST_NUMBER
    return core.QgsProcessingParameterNumber(
        field.name, field.label, number_type, field.default, optional, field.minimum, maximum
    )


def _input_parameter(field: Field, optional: bool) -> Any:
    """A layer, file or folder that exists already."""
    if field.kind == "layer":
        return core.QgsProcessingParameterFeatureSource(
            field.name, field.label, [enums.ANY_VECTOR], optional=optional
        )
    if field.kind == "layers":
        return core.QgsProcessingParameterMultipleLayers(field.name, field.label, optional=optional)
    if field.kind == "raster":
        return core.QgsProcessingParameterRasterLayer(field.name, field.label, optional=optional)
    if field.kind == "survey":
        return core.QgsProcessingParameterFile(
            field.name, field.label, enums.FOLDER, optional=optional
        )
    return core.QgsProcessingParameterFile(field.name, field.label, optional=optional)


def _destination_parameter(field: Field) -> Any:
    """A file or folder that the command will write."""
    if field.kind == "new raster":
        return core.QgsProcessingParameterRasterDestination(field.name, field.label)
    if field.kind == "new table":
        return core.QgsProcessingParameterFileDestination(
            field.name, field.label, "CSV files (*.csv)", optional=True, createByDefault=False
        )
    if field.kind == "new figure":
        formats = "PNG files (*.png);;SVG files (*.svg);;PDF files (*.pdf)"
        return core.QgsProcessingParameterFileDestination(
            field.name, field.label, formats, optional=True, createByDefault=False
        )
    if field.kind == "report":
        return core.QgsProcessingParameterFileDestination(
            field.name, field.label, "HTML files (*.html)", optional=True
        )
    # A folder may be left empty, and arguments.py then chooses one.
    return core.QgsProcessingParameterFolderDestination(
        field.name, field.label, optional=True, createByDefault=True
    )
