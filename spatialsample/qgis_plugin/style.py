"""How results look on the canvas."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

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
        names, features = set(layer.fields().names()), list(layer.getFeatures())
        if {"role", "status", "tag"} <= names:
            _as_a_sample(layer, features)
        elif {"reliability", "domain", "mean"} <= names and features:
            _as_domains(layer, features)
        elif "cell" in names:
            cells = QgsFillSymbol.createSimple({"style": "no", "outline_color": "#6b7280"})
            layer.setRenderer(QgsSingleSymbolRenderer(cells))


def _as_a_sample(layer: Any, units: list[Any]) -> None:
    kinds = list(dict.fromkeys(f"{unit['role']}, {unit['status']}" for unit in units))
    points = all(unit.geometry().area() <= 0 for unit in units)
    categories = [
        QgsRendererCategory(kind, _symbol(at, points), kind) for at, kind in enumerate(kinds)
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("role || ', ' || status", categories))
    _label(layer, "concat(cluster || ': ', title)")


def _as_domains(layer: Any, rows: list[Any]) -> None:
    """The first variable's means, in classes. The table has the others."""
    first = rows[0]["variable"]
    only = f'"variable" = {QgsExpression.quotedValue(first)}'
    means = sorted(
        {row["mean"] for row in rows if row["variable"] == first and isinstance(row["mean"], float)}
    )
    ramp, root = CATALOGUE["ramp"][1:], QgsRuleBasedRenderer.Rule(None)

    def rule(label: str, condition: str, colour: str, symbol: Any = None) -> None:
        symbol = symbol or QgsSymbol.defaultSymbol(layer.geometryType())
        symbol.setColor(QColor(colour))
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, f"{only} AND {condition}", label))

    classes = min(len(ramp), len(means))
    for at in range(classes):
        own = means[at * len(means) // classes : (at + 1) * len(means) // classes]
        label = " to ".join(
            dict.fromkeys(f"{float(f'{end:.4g}'):,.10g}" for end in (own[0], own[-1]))
        )
        rule(
            label,
            f'"mean" >= {own[0]!r} AND "mean" <= {own[-1]!r}',
            ramp[at * (len(ramp) - 1) // max(classes - 1, 1)],
        )
    if any(row.geometry().area() > 0 for row in rows):
        hatched = QgsFillSymbol.createSimple({"style": "b_diagonal", "outline_style": "no"})
        rule("* Unreliable", "reliability = 'unreliable'", "#444444", hatched)
    rule("No sample", '"mean" IS NULL', "#d0d0d0")
    layer.setRenderer(QgsRuleBasedRenderer(root))
    _label(layer, f"if({only}, concat(\"domain\", if(reliability = 'unreliable', ' *', '')), NULL)")


def _label(layer: Any, expression: str) -> None:
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.isExpression, labels.dist = expression, True, 1.5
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
