"""A folium map that draws with no network."""

import base64
import html
import json
import re
from importlib.resources import files
from typing import Any

import folium
from branca.element import Element, MacroElement

from spatialsample.output.report import asset


class OfflineMap(folium.Map):
    """Embeds Leaflet, where folium links to it and to four other libraries."""

    glyphicons_css = ""

    def __init__(self, title: str, **options: Any) -> None:
        super().__init__(tiles=None, control_scale=True, font_size="13px", **options)
        page: Any = self.get_root()
        page.title = html.escape(title)
        page.header.add_child(_Verbatim(_leaflet()), name="leaflet_embedded")
        self._switch = folium.LayerControl(autoZIndex=False)
        self._own: set[str] = set()

    def finish(self) -> None:
        """Add the layer switch. Whatever is added from now on is the user's."""
        self.add_child(self._switch)
        self._own = set(self._children)

    def render(self, **kwargs: Any) -> Any:
        # The user's folium layers may need the other libraries, and must come before the switch.
        extended = set(self._children) != self._own
        self.default_js, self.default_css = (
            [link for link in links if extended and link[0] not in ("leaflet", "leaflet_css")]
            for links in (folium.Map.default_js, folium.Map.default_css)
        )
        self._children.move_to_end(self._switch.get_name())
        page: Any = self.get_root()
        page.script._children.clear()
        super().render(**kwargs)  # type: ignore[no-untyped-call]


class SurveyScript(MacroElement):
    """Fills the map's layers from data, through ``map.js``."""

    def __init__(self, data: dict[str, Any], layers: list[folium.FeatureGroup]) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        # With "<" escaped, no name can close the script element.
        self._data = json.dumps(data, separators=(",", ":"), allow_nan=False).replace(
            "<", "\\u003c"
        )
        self._layers = layers

    def render(self, **kwargs: Any) -> Any:
        page: Any = self.get_root()
        parent: Any = self._parent
        style, script = (
            asset("map.css"),
            asset("labels.js", "stops.js", "tiles.js", "findings.js", "map.js"),
        )
        head = f'<link rel="icon" href="data:,"><style>{style}</style><script>{script}</script>'
        page.header.add_child(_Verbatim(head), name="survey_assets")
        layers = ",".join(layer.get_name() for layer in self._layers)
        call = f"drawSurvey({parent.get_name()}, [{layers}], {self._data});"
        page.script.add_child(_Verbatim(call), name=self.get_name())


class _Verbatim(Element):
    """Text that is never read as a template, as that of a plain Element is."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


def _leaflet() -> str:
    folder = files("xstatic.pkg.leaflet") / "data"

    def image(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / name).read_bytes()).decode()

    style = (folder / "leaflet.css").read_text("utf-8")
    style = re.sub(r"images/[\w-]+\.png", lambda found: image(found[0]), style)
    script = re.sub(r"//# sourceMappingURL=.*", "", (folder / "leaflet.js").read_text("utf-8"))
    pin = image("images/marker-icon-2x.png")
    icon = json.dumps({"iconUrl": pin, "iconRetinaUrl": pin, "shadowUrl": ""})
    script += f'\nL.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({icon});'
    return f"<style>{style}</style><script>{script}</script>"
