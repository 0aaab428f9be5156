"""Styling the layers that our algorithms load: a sample, estimates by domain, or a grid."""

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

from .catalogue import CATALOGUE

_MARKER_SHAPES = ("circle", "diamond", "square", "triangle", "pentagon")
_MARKER_SIZE_MM = "4.4"
_LABEL_DISTANCE_MM = 1.5
_GRID_COLOUR = "#6b7280"
_IS_UNRELIABLE = "reliability IN ('unreliable', 'model only')"
_UNRELIABLE_COLOUR = "#444444"
_NO_SAMPLE_COLOUR = "#d0d0d0"
#: A rule's limit of scale, where it is to apply at every scale.
_ANY_SCALE = 0


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles a layer once QGIS has loaded it. Its columns tell what kind of result it is."""

    # QGIS takes the object over, but only this reference keeps its Python half alive.
    _instances: ClassVar[list[Styler]] = []

    #: The widget of each column that has a list of choices.
    _drop_downs: dict[str, Any]

    @classmethod
    def create(cls, drop_downs: dict[str, Any]) -> Styler:
        """Make a styler that is safe to hand to QGIS."""
        styler = cls()
        styler._drop_downs = drop_downs
        cls._instances.append(styler)
        return styler

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        for name, widget in self._drop_downs.items():
            layer.setEditorWidgetSetup(layer.fields().indexOf(name), widget)
        columns = set(layer.fields().names())
        features = list(layer.getFeatures())
        if columns.issuperset({"role", "status", "tag"}):
            _style_sample(layer, features)
        elif columns.issuperset({"reliability", "domain", "mean"}) and features:
            _style_domains(layer, features)
        elif "cell" in columns:
            _style_grid(layer)


def _style_grid(layer: Any) -> None:
    outline_only = QgsFillSymbol.createSimple({"style": "no", "outline_color": _GRID_COLOUR})
    layer.setRenderer(QgsSingleSymbolRenderer(outline_only))


def _style_sample(layer: Any, units: list[Any]) -> None:
    """Give each pair of role and status, such as "selected, pending", a symbol of its own."""
    category_names = dict.fromkeys(f"{unit['role']}, {unit['status']}" for unit in units)
    has_polygons = _has_polygons(units)
    categories = []
    for number, name in enumerate(category_names):
        categories.append(QgsRendererCategory(name, _category_symbol(number, has_polygons), name))
    layer.setRenderer(QgsCategorizedSymbolRenderer("role || ', ' || status", categories))
    # With no cluster, || gives NULL, which concat leaves out.
    _add_labels(layer, "concat(cluster || ': ', title)")


def _category_symbol(number: int, has_polygons: bool) -> Any:
    """The symbol of the category with this number. Colours and shapes repeat when they run out."""
    colour = CATALOGUE.colours[number % len(CATALOGUE.colours)]
    properties = {"color": colour, "outline_color": "white"}
    if has_polygons:
        return QgsFillSymbol.createSimple(properties)
    properties["name"] = _MARKER_SHAPES[number % len(_MARKER_SHAPES)]
    properties["size"] = _MARKER_SIZE_MM
    return QgsMarkerSymbol.createSimple(properties)


def _style_domains(layer: Any, rows: list[Any]) -> None:
    """Colour the domains by their mean, and hatch those whose estimate is unreliable.

    The layer has a row for each variable and domain. Only the first variable is drawn, and the
    others are in the attribute table.
    """
    variable = rows[0]["variable"]
    is_drawn = f'"variable" = {QgsExpression.quotedValue(variable)}'
    root_rule = QgsRuleBasedRenderer.Rule(None)

    def add_rule(label: str, condition: str, colour: str, symbol: Any = None) -> None:
        if symbol is None:
            symbol = QgsSymbol.defaultSymbol(layer.geometryType())
        symbol.setColor(QColor(colour))
        expression = f"{is_drawn} AND {condition}"
        rule = QgsRuleBasedRenderer.Rule(symbol, _ANY_SCALE, _ANY_SCALE, expression, label)
        root_rule.appendChild(rule)

    # The palest colour of the ramp is left out.
    ramp = CATALOGUE.ramp[1:]
    classes = _equal_count_classes(_distinct_means(rows, variable), most=len(ramp))
    colours = _spread_colours(ramp, len(classes))
    for number, means in enumerate(classes):
        lowest = min(means)
        highest = max(means)
        in_class = f'"mean" >= {lowest!r} AND "mean" <= {highest!r}'
        add_rule(_range_label(lowest, highest), in_class, colours[number])
    if _has_polygons(rows):
        hatching = QgsFillSymbol.createSimple({"style": "b_diagonal", "outline_style": "no"})
        add_rule("* Unreliable, or the model's alone", _IS_UNRELIABLE, _UNRELIABLE_COLOUR, hatching)
    add_rule("No sample", '"mean" IS NULL', _NO_SAMPLE_COLOUR)
    layer.setRenderer(QgsRuleBasedRenderer(root_rule))

    starred_name = f"concat(\"domain\", if({_IS_UNRELIABLE}, ' *', ''))"
    _add_labels(layer, f"if({is_drawn}, {starred_name}, NULL)")


def _distinct_means(rows: list[Any], variable: str) -> list[float]:
    """One variable's means, in rising order. A domain with no sample has NULL, and is left out."""
    means = [row["mean"] for row in rows if row["variable"] == variable]
    return sorted({mean for mean in means if isinstance(mean, float)})


def _equal_count_classes(sorted_values: list[float], most: int) -> list[list[float]]:
    """Cut the values into at most this many classes, with about as many values in each."""
    class_count = min(most, len(sorted_values))
    classes = []
    for number in range(class_count):
        start = number * len(sorted_values) // class_count
        stop = (number + 1) * len(sorted_values) // class_count
        classes.append(sorted_values[start:stop])
    return classes


def _spread_colours(ramp: list[str], count: int) -> list[str]:
    """This many colours, evenly spaced from the ramp's first to its last."""
    last_index = len(ramp) - 1
    gaps = max(count - 1, 1)
    return [ramp[number * last_index // gaps] for number in range(count)]


def _range_label(lowest: float, highest: float) -> str:
    """A label such as "1,235 to 2,500", or one number if both ends read the same."""
    low_text = _four_digits(lowest)
    high_text = _four_digits(highest)
    if low_text == high_text:
        return low_text
    return f"{low_text} to {high_text}"


def _four_digits(value: float) -> str:
    """Round to four significant digits, and write 12,350 rather than 1.235e+04."""
    rounded = float(f"{value:.4g}")
    return f"{rounded:,.10g}"


def _has_polygons(features: list[Any]) -> bool:
    return any(feature.geometry().area() > 0 for feature in features)


def _add_labels(layer: Any, expression: str) -> None:
    """Label each feature with the value of a QGIS expression, in text with a halo."""
    settings = QgsPalLayerSettings()
    settings.fieldName = expression
    settings.isExpression = True
    settings.dist = _LABEL_DISTANCE_MM
    text_format = settings.format()
    text_format.buffer().setEnabled(True)
    settings.setFormat(text_format)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
