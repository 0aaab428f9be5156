"""A folium map that draws with no network.

folium has no public way to reorder or clear a page's elements, so this uses its `_children`.
"""

import base64
import html
import json
import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import folium
from branca.element import Element, MacroElement

from spatialsample.output.assets import read_assets

#: What folium calls its links to Leaflet's script and style sheet.
_LEAFLET_LINKS = ("leaflet", "leaflet_css")
_SURVEY_SCRIPTS = ("labels.js", "stops.js", "list.js", "tiles.js", "findings.js", "map.js")


class OfflineMap(folium.Map):
    """A map that embeds Leaflet, where folium would link to it and to four other libraries."""

    glyphicons_css = ""

    def __init__(self, title: str, **options: Any) -> None:
        super().__init__(tiles=None, control_scale=True, font_size="13px", **options)
        page: Any = self.get_root()
        page.title = html.escape(title)
        page.header.add_child(_Verbatim(embedded_leaflet()), name="leaflet_embedded")
        self._layer_switch = folium.LayerControl(autoZIndex=False)
        self._children_when_finished: set[str] = set()

    def finish(self) -> None:
        """Add the layer switch. Whatever is added from now on is the user's."""
        self.add_child(self._layer_switch)
        self._children_when_finished = set(self._children)

    def render(self, **kwargs: Any) -> Any:
        """Write the map into its page. folium calls this each time the map is shown or saved."""
        user_added_layers = set(self._children) != self._children_when_finished
        if user_added_layers:
            # Those may need the other libraries that folium links to.
            self.default_js = _without_leaflet(folium.Map.default_js)
            self.default_css = _without_leaflet(folium.Map.default_css)
        else:
            self.default_js = []
            self.default_css = []

        # The switch must come after every layer that it lists, the user's too.
        self._children.move_to_end(self._layer_switch.get_name())
        # Otherwise the scripts would keep the order of an earlier rendering.
        page: Any = self.get_root()
        page.script._children.clear()
        super().render(**kwargs)  # type: ignore[no-untyped-call]


class SurveyScript(MacroElement):
    """The script that fills a map's empty layers from `data`, by `drawSurvey` of ``map.js``."""

    def __init__(self, data: dict[str, Any], layers: list[folium.FeatureGroup]) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        data_json = json.dumps(data, separators=(",", ":"), allow_nan=False)
        # With "<" escaped, no name can close the script element.
        self._data_json = data_json.replace("<", "\\u003c")
        self._layers = layers

    def render(self, **kwargs: Any) -> Any:
        """Put our styles and functions in the page's head, and the call among its scripts."""
        page: Any = self.get_root()
        style = read_assets("map.css")
        script = read_assets(*_SURVEY_SCRIPTS)
        head = f'<link rel="icon" href="data:,"><style>{style}</style><script>{script}</script>'
        page.header.add_child(_Verbatim(head), name="survey_assets")

        parent_map: Any = self._parent
        layer_names = ",".join(layer.get_name() for layer in self._layers)
        call = f"drawSurvey({parent_map.get_name()}, [{layer_names}], {self._data_json});"
        page.script.add_child(_Verbatim(call), name=self.get_name())


class _Verbatim(Element):
    """Text that goes into the page as it is. A plain Element reads its text as a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


def _without_leaflet(links: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(name, url) for name, url in links if name not in _LEAFLET_LINKS]


def embedded_leaflet() -> str:
    """Leaflet's style sheet and script as HTML, with its images as data URLs."""
    folder = files("xstatic.pkg.leaflet") / "data"

    def data_url(image_name: str) -> str:
        png = (folder / image_name).read_bytes()
        return "data:image/png;base64," + base64.b64encode(png).decode()

    style = (folder / "leaflet.css").read_text("utf-8")
    style = re.sub(r"images/[\w-]+\.png", lambda match: data_url(match.group()), style)

    script = (folder / "leaflet.js").read_text("utf-8")
    script = re.sub(r"//# sourceMappingURL=.*", "", script)
    # Leaflet would look for its default marker in a file beside the page.
    pin = data_url("images/marker-icon-2x.png")
    icon = json.dumps({"iconUrl": pin, "iconRetinaUrl": pin, "shadowUrl": ""})
    script += f'\nL.Icon.Default.imagePath = ""; L.Icon.Default.mergeOptions({icon});'
    return f"<style>{style}</style><script>{script}</script>"
