"""Layers on their way to the command, and back."""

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

from .enums import UNCHECKED
from .style import Styler


def scratch(name: str) -> Path:
    return Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()), name)


def written(source: Any, context: Any, feedback: Any) -> str:
    """A file of the features that QGIS offers: only those selected or filtered, if any."""
    is_table = QgsWkbTypes.displayString(source.wkbType()) == "NoGeometry"
    if not (is_table or source.sourceCrs().isValid()):
        raise QgsProcessingException(
            f"{source.sourceName()} has no CRS. Set it in the layer's properties."
        )
    name = re.sub(r"\W+", "_", source.sourceName()) or "layer"
    path = str(scratch(f"{name}.csv" if is_table else f"{name}.gpkg"))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "CSV" if is_table else "GPKG", "UTF-8"
    options.layerName = "units"
    # A column named fid must stay a column, and the rows in their order.
    options.layerOptions = [] if is_table else ["FID=spatialsample_fid"]
    writer = QgsVectorFileWriter.create(
        path,
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        options,
    )
    # The command repairs invalid polygons, and says so. QGIS would stop at them, or skip them.
    total = max(source.featureCount(), 1)
    for done, feature in enumerate(source.getFeatures(QgsFeatureRequest(), UNCHECKED)):
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled.")
        if not writer.addFeature(feature):
            raise QgsProcessingException(f"{name} could not be passed on: {writer.errorMessage()}")
        feedback.setProgress(30 * done / total)
    del writer
    return path


def raster_file(layer: Any) -> str:
    if not Path(layer.source()).is_file():
        raise QgsProcessingException(f"{layer.name()} is not a file. Export it as a GeoTIFF first.")
    return str(layer.source())


def loaded(path: Path, algorithm: Any, parameters: dict[str, Any], context: Any) -> Any:
    """Copy a result into the output, and have it styled if it joins the project."""
    layer = QgsVectorLayer(str(path), "result", "ogr")
    kept = [at for at in layer.attributeList() if at not in layer.primaryKeyAttributes()]
    names, fields = {name.lower() for name in layer.fields().names()}, QgsFields()
    for field in (QgsField(layer.fields().at(at)) for at in kept):
        # A GeoPackage would take these for its key, which must not repeat, and for its shapes.
        if field.name().lower() in ("fid", "geom"):
            while field.name().lower() in names:
                field.setName(f"{field.name()}_frame")
        fields.append(field)
    features = list(layer.getFeatures())
    # Single and multiple shapes may be mixed.
    kinds = {feature.geometry().wkbType() for feature in features if feature.hasGeometry()}
    kind = next(iter(kinds), QgsWkbTypes.parseType("Point"))
    kind = QgsWkbTypes.multiType(kind) if len(kinds) > 1 else kind
    sink, destination = algorithm.parameterAsSink(
        parameters, "OUTPUT", context, fields, kind, layer.crs()
    )
    for feature in features if sink else ():
        shape, own, copy = feature.geometry(), feature.attributes(), QgsFeature(fields)
        if QgsWkbTypes.isMultiType(kind):
            shape.convertToMultiType()
        copy.setGeometry(shape)
        copy.setAttributes([own[at] for at in kept])
        if not sink.addFeature(copy):
            raise QgsProcessingException(
                f"The work is done, but {destination} could not take every feature. Save the layer "
                "elsewhere, or in another format; Status gives a sample's again. "
                f"{sink.lastError()}"
            )
    if sink and not sink.flushBuffer():
        raise QgsProcessingException(f"{destination} could not be written. {sink.lastError()}")
    if sink and context.willLoadLayerOnCompletion(destination):
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(Styler.kept())
    return destination
