"""Layers on their way to the command, and back."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from .style import Styler


def written(source: Any, context: Any, feedback: Any) -> str:
    """A GeoPackage of the features that QGIS offers: only those selected or filtered, if any."""
    if not source.sourceCrs().isValid():
        raise QgsProcessingException(
            f"{source.sourceName()} has no CRS. Set it in the layer's properties."
        )
    name = re.sub(r"\W+", "_", source.sourceName()) or "layer"
    path = str(Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()), f"{name}.gpkg"))
    options = QgsVectorFileWriter.SaveVectorOptions()
    # A column named fid must stay a column, and the rows in their order.
    options.driverName = "GPKG"
    options.layerName = "units"
    options.layerOptions = ["FID=spatialsample_fid"]
    writer = QgsVectorFileWriter.create(
        path,
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        options,
    )
    # The command repairs invalid polygons, and says so. QGIS would stop at them, or skip them.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    total = max(source.featureCount(), 1)
    for done, feature in enumerate(source.getFeatures(QgsFeatureRequest(), unchecked)):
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


def loaded(path: Path, algorithm: Any, name: str, parameters: dict[str, Any], context: Any) -> Any:
    """Copy a result into the output of that name, and have it styled if it joins the project."""
    layer = QgsVectorLayer(str(path), name, "ogr")
    features = list(layer.getFeatures())
    # GeoJSON may mix single and multiple polygons, and then has no one type.
    kind = features[0].geometry().wkbType() if features else QgsWkbTypes.Type.Point
    if "Polygon" in QgsWkbTypes.displayString(kind):
        kind = QgsWkbTypes.multiType(kind)
    sink, destination = algorithm.parameterAsSink(
        parameters, name, context, layer.fields(), kind, layer.crs()
    )
    for feature in features if sink else ():
        shape = feature.geometry()
        if QgsWkbTypes.isMultiType(kind):
            shape.convertToMultiType()
        feature.setGeometry(shape)
        sink.addFeature(feature)
    if sink and context.willLoadLayerOnCompletion(destination):
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(Styler.kept())
    return destination
