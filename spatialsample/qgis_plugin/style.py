"""How results look on the canvas."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsVectorLayerSimpleLabeling,
)

from .command import CATALOGUE

_MARKERS = ("circle", "diamond", "square", "triangle", "pentagon")


class Styler(QgsProcessingLayerPostProcessorInterface):
    # QGIS takes the object over, but only this reference keeps its Python half alive.
    _alive: ClassVar[list[Styler]] = []

    @classmethod
    def kept(cls) -> Styler:
        cls._alive.append(cls())
        return cls._alive[-1]

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if layer.fields().indexOf("role") < 0:
            cells = QgsFillSymbol.createSimple({"style": "no", "outline_color": "#6b7280"})
            layer.setRenderer(QgsSingleSymbolRenderer(cells))
            return
        units = list(layer.getFeatures())
        kinds = list(dict.fromkeys(f"{unit['role']}, {unit['status']}" for unit in units))
        points = all(unit.geometry().area() == 0 for unit in units)
        categories = [
            QgsRendererCategory(kind, _symbol(at, points), kind) for at, kind in enumerate(kinds)
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer("role || ', ' || status", categories))
        labels = QgsPalLayerSettings()
        labels.fieldName = "concat(cluster || ': ', title)"
        labels.isExpression = True
        labels.dist = 1.5
        text = labels.format()
        text.buffer().setEnabled(True)
        labels.setFormat(text)
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)


def _symbol(at: int, point: bool) -> Any:
    look = {"color": CATALOGUE["colours"][at % len(CATALOGUE["colours"])], "outline_color": "white"}
    if point:
        return QgsMarkerSymbol.createSimple(
            {**look, "name": _MARKERS[at % len(_MARKERS)], "size": "4.4"}
        )
    return QgsFillSymbol.createSimple(look)
