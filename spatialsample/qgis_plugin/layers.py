"""Passing layers between QGIS and the command, which reads and writes only files."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .enums import SKIP_VALIDITY_CHECKS
from .style import Styler

#: How much of the progress bar goes to writing an input layer.
_PERCENT_FOR_WRITING = 30
#: A GeoPackage takes columns of these names for its key, which must not repeat, and its shapes.
_GEOPACKAGE_COLUMNS = ("fid", "geom")


def temporary_path(file_name: str) -> Path:
    """A path in a new, empty folder, which QGIS deletes when it closes."""
    return Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()), file_name)


def raster_path(layer: Any) -> str:
    """The file of a raster layer. One that is not a file, such as a web service, is refused."""
    if not Path(layer.source()).is_file():
        raise QgsProcessingException(f"{layer.name()} is not a file. Export it as a GeoTIFF first.")
    return str(layer.source())


def write_source(source: Any, context: Any, feedback: Any) -> str:
    """Write a feature source to a temporary file, and return its path.

    The file has what QGIS offers: only the selected or filtered features, if the user chose so.
    It is a GeoPackage, or a CSV for a table with no geometry.
    """
    has_geometry = QgsWkbTypes.displayString(source.wkbType()) != "NoGeometry"
    if has_geometry and not source.sourceCrs().isValid():
        raise QgsProcessingException(
            f"{source.sourceName()} has no CRS. Set it in the layer's properties."
        )
    # The command's messages name the file, so it is named after the layer.
    name = re.sub(r"\W+", "_", source.sourceName()) or "layer"
    suffix = ".gpkg" if has_geometry else ".csv"
    path = str(temporary_path(name + suffix))
    writer = QgsVectorFileWriter.create(
        path,
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        _save_options(has_geometry),
    )

    # The command repairs invalid polygons, and says so. QGIS would stop at them, or skip them.
    features = source.getFeatures(QgsFeatureRequest(), SKIP_VALIDITY_CHECKS)
    total = max(source.featureCount(), 1)
    for done, feature in enumerate(features):
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled.")
        if not writer.addFeature(feature):
            raise QgsProcessingException(f"{name} could not be passed on: {writer.errorMessage()}")
        feedback.setProgress(_PERCENT_FOR_WRITING * done / total)
    # The writer has no close(). Deleting it finishes the file.
    del writer
    return path


def _save_options(has_geometry: bool) -> Any:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.fileEncoding = "UTF-8"
    options.layerName = "units"
    if has_geometry:
        options.driverName = "GPKG"
        # With a key of another name, a column named fid stays a column, and the rows in order.
        options.layerOptions = ["FID=spatialsample_fid"]
    else:
        options.driverName = "CSV"
        options.layerOptions = []
    return options


def copy_to_output(path: Path, algorithm: Any, parameters: dict[str, Any], context: Any) -> Any:
    """Copy the layer that a command wrote into the algorithm's OUTPUT, and return its id.

    If QGIS is to load that output into the project, it is styled then.
    """
    layer = QgsVectorLayer(str(path), "result", "ogr")
    key_columns = layer.primaryKeyAttributes()
    columns = [column for column in layer.attributeList() if column not in key_columns]
    fields = _output_fields(layer, columns)
    features = list(layer.getFeatures())
    geometry_type = _common_geometry_type(features)

    sink, destination = algorithm.parameterAsSink(
        parameters, "OUTPUT", context, fields, geometry_type, layer.crs()
    )
    if sink is None:
        # The user skipped this output.
        return destination

    for feature in features:
        if not sink.addFeature(_output_feature(feature, columns, fields, geometry_type)):
            raise QgsProcessingException(
                f"The work is done, but {destination} could not take every feature. Save the layer "
                "elsewhere, or in another format; Status gives a sample's again. "
                f"{sink.lastError()}"
            )
    if not sink.flushBuffer():
        raise QgsProcessingException(f"{destination} could not be written. {sink.lastError()}")
    if context.willLoadLayerOnCompletion(destination):
        styler = Styler.create(_drop_downs(layer))
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(styler)
    return destination


def _drop_downs(layer: Any) -> dict[str, Any]:
    """The widgets that QGIS made of a GeoPackage's lists of choices. A copy would lose them."""
    widgets = {field.name(): field.editorWidgetSetup() for field in layer.fields()}
    return {name: widget for name, widget in widgets.items() if widget.type() == "ValueMap"}


def _output_fields(layer: Any, columns: list[int]) -> Any:
    """The fields at these positions. Any that a GeoPackage would take for its own is renamed."""
    taken_names = {name.lower() for name in layer.fields().names()}
    fields = QgsFields()
    for column in columns:
        field = QgsField(layer.fields().at(column))
        if field.name().lower() in _GEOPACKAGE_COLUMNS:
            while field.name().lower() in taken_names:
                field.setName(f"{field.name()}_frame")
        fields.append(field)
    return fields


def _common_geometry_type(features: list[Any]) -> Any:
    """One type that fits every feature: the multi-part one, if single and multi-part are mixed."""
    types = {feature.geometry().wkbType() for feature in features if feature.hasGeometry()}
    if not types:
        return QgsWkbTypes.parseType("Point")
    if len(types) == 1:
        return types.pop()
    return QgsWkbTypes.multiType(types.pop())


def _output_feature(feature: Any, columns: list[int], fields: Any, geometry_type: Any) -> Any:
    """A copy of a feature, with only these columns, and with a shape of the output's type."""
    geometry = feature.geometry()
    if QgsWkbTypes.isMultiType(geometry_type):
        geometry.convertToMultiType()
    attributes = feature.attributes()
    copy = QgsFeature(fields)
    copy.setGeometry(geometry)
    copy.setAttributes([attributes[column] for column in columns])
    return copy
