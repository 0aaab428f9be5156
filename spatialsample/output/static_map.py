"""Maps for a document, drawn with matplotlib, each with its legend and scale bar."""

import base64
import math
import textwrap
from collections.abc import Mapping, Sequence
from io import BytesIO
from itertools import product
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.image import imread
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from spatialsample._arrays import FloatArray
from spatialsample.frame.ground import WGS84, centre
from spatialsample.output.charts import literal
from spatialsample.output.context import Context, simplified
from spatialsample.output.conventions import GREY, INK, VERMILION
from spatialsample.output.findings import Theme
from spatialsample.output.symbology import Overlay, Symbol, Symbology

_MOST_VERTICES = 15_000
#: With more units than this, the markers are smaller.
_MANY_UNITS = 400
#: In letters.
_LEGEND_WIDTH = 28
_TITLE_WIDTH = 70
_HATCH = "///"
_LABEL_LOOK: dict[str, Any] = {
    "fontsize": 8,
    "va": "center",
    "zorder": 4,
    "in_layout": False,
    "bbox": {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.7, "linewidth": 0},
}
_MARKERS: dict[str, dict[str, Any]] = {
    "disc": {"marker": "o", "markersize": 7},
    "ring": {"marker": "o", "markersize": 6, "markerfacecolor": "white"},
    "square": {"marker": "s", "markersize": 5},
    "diamond": {"marker": "D", "markersize": 4.5},
    "dot": {"marker": "o", "markersize": 4},
    "hollow": {"marker": "o", "markersize": 3.5, "markerfacecolor": "white"},
    "cross": {"marker": "x", "markersize": 5},
}
_STROKES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.5},
    "dashed": {"linewidth": 0.7, "linestyle": "--"},
    "outline": {"linewidth": 1.2},
    "route": {"linewidth": 1.2, "linestyle": ":"},
    "roads": {"linewidth": 0.6},
    "hairline": {"linewidth": 0.3},
}
#: The opacity of those styles of overlay that are filled.
_FILLS = {"shade": 0.1, "fill": 0.3, "spot": 1.0}


class StaticMap:
    """Axes in a Mercator projection whose metres are true in the middle of the map."""

    def __init__(self, axes: Axes, extent: Sequence[gpd.GeoSeries]) -> None:
        """`extent` has the shapes that the map is centred on."""
        lonlat = pd.concat([shapes.to_crs(WGS84).get_coordinates() for shapes in extent]).dropna()
        lon, lat = centre(lonlat.to_numpy())
        self._crs = f"+proj=merc +lon_0={lon:.4f} +lat_ts={lat:.4f} +R=6378137"
        self._axes = axes
        self._legend: list[Any] = []

    def draw_frame(self, frame: Context) -> None:
        """The rest of the frame in grey, or a raster's classes."""
        if frame.picture:
            self._draw_picture(frame.picture)
        elif len(frame.shapes):
            shapes = self._projected(simplified(frame.shapes, _MOST_VERTICES))
            if (shapes.geom_type == "Point").all():
                look: dict[str, Any] = {"color": "#b9bec6", "marker": ".", "markersize": 4}
                self._draw_markers(shapes.get_coordinates().to_numpy(), frame.label, look)
            else:
                self._draw_shapes(shapes, "#f1f2f4", edge="#b9bec6", linewidth=0.4)
                self._add_swatch(frame.label, "#f1f2f4")

    def draw_domains(self, domains: gpd.GeoSeries, theme: Theme) -> None:
        if not len(domains):
            return
        shapes = self._projected(simplified(domains, _MOST_VERTICES))
        colours = [look.colour for look in theme.domains]
        self._draw_shapes(shapes, colours, edge="#444444", linewidth=0.6)
        hatched = shapes[[look.is_hatched for look in theme.domains]]
        self._draw_shapes(hatched, "none", edge="#444444", linewidth=0.6, hatch=_HATCH)
        for swatch in theme.swatches:
            self._add_swatch(swatch.label, swatch.colour, _HATCH if swatch.is_hatched else None)

    def draw_values(self, sites: gpd.GeoSeries, theme: Theme) -> None:
        """A dot for each unit, whose size shows its value."""
        if not len(sites):
            return
        xy = self._xy(sites)
        sizes = np.array(theme.sizes, dtype=float)
        shrinking = 0.5 if len(sites) > _MANY_UNITS else 1

        def diameter(size: Any) -> Any:
            return shrinking * (3 + 9 * np.sqrt(size))

        largest_first = np.argsort(-sizes)[: np.isfinite(sizes).sum()]
        known = sizes[largest_first]
        self._axes.scatter(
            xy[largest_first, 0],
            xy[largest_first, 1],
            s=diameter(known) ** 2,
            facecolors=np.where(known > 0, VERMILION, "white").tolist(),
            edgecolors=np.where(known > 0, "white", VERMILION).tolist(),
            linewidths=0.5,
            zorder=3,
        )
        for label, size in theme.scale:
            look = {"markersize": diameter(size), "markerfacecolor": VERMILION if size else "white"}
            self._add_marker(f"Sampled: {label}", {"marker": "o", "color": VERMILION, **look})
        self._draw_markers(xy[np.isnan(sizes)], "No value", {"marker": ".", "color": GREY})

    def draw_sample(
        self, units: gpd.GeoDataFrame, symbology: Symbology, colours: Mapping[int, str]
    ) -> None:
        """The units as their design shows them. `colours` has that of each cluster."""
        for overlay in symbology.overlays:
            self._draw_overlay(overlay, colours)
        pairs = zip(symbology.symbols, units["cluster"], strict=True)
        unit_colours = np.array([symbol.colour or colours[cluster] for symbol, cluster in pairs])
        has_area = ~units.geom_type.isin(["Point", None]).to_numpy()
        areas = self._projected(simplified(units.geometry[has_area], _MOST_VERTICES))
        self._draw_shapes(areas, unit_colours[has_area].tolist(), edge="none", alpha=0.3)

        xy = self._xy(gpd.GeoSeries.from_xy(units["lon"], units["lat"], crs=WGS84))
        for symbol in dict.fromkeys(symbology.symbols):
            has_symbol = np.array([one == symbol for one in symbology.symbols])
            look = _marker_look(symbol, len(units))
            for colour in np.unique(unit_colours[has_symbol]):
                sites = xy[has_symbol & (unit_colours == colour)]
                self._axes.plot(*sites.T, linestyle="", zorder=3, color=colour, **look)
            self._add_marker(symbol.label, {"color": symbol.colour or INK, **look})

    def add_hint(self, hint: str) -> None:
        """A sentence at the foot of the legend."""
        if hint:
            self._add_marker(hint, {})

    def finish(self, title: str, legend_title: str = "") -> None:
        """Add the title, the legend and the scale bar."""
        axes = self._axes
        axes.set_aspect("equal")
        axes.set_axis_off()
        # Room at the foot for the scale bar.
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom - 0.06 * (top - bottom), top)
        axes.set_title(literal(textwrap.fill(title, _TITLE_WIDTH)), loc="left", fontweight="bold")
        axes.legend(
            handles=self._legend,
            title=literal(textwrap.fill(legend_title, _LEGEND_WIDTH)),
            loc="upper left",
            bbox_to_anchor=(1, 1),
            alignment="left",
            frameon=False,
            fontsize=9,
        )
        self._add_scale_bar()

    def label_domains(self, domains: gpd.GeoSeries, theme: Theme) -> None:
        """Write each one's name and figure on it, the largest first, as far as there is room.

        Call it last, when the map has its final size.
        """
        shapes = self._projected(domains)
        sites = shapes.representative_point()
        self._axes.figure.draw_without_rendering()  # type: ignore[union-attr]
        taken: list[Bbox] = []
        for position in np.argsort(-shapes.area.to_numpy(), kind="stable"):
            site = sites.iloc[position]
            figure = theme.domains[position].text
            # Where the name does not fit, the figure alone may.
            wordings = (f"{domains.index[position]}\n{figure}", figure)
            for words, alignment in product(wordings, ("center", "right", "left")):
                label = self._axes.text(site.x, site.y, literal(words), ha=alignment, **_LABEL_LOOK)
                box = label.get_window_extent().padded(1)
                if not box.count_overlaps(taken):
                    taken.append(box)
                    break
                label.remove()

    def _draw_picture(self, picture: Mapping[str, Any]) -> None:
        _, png = picture["url"].split(",")
        lon, lat = np.transpose(picture["corners"])
        (west, south), (east, north) = self._xy(gpd.GeoSeries.from_xy(lon, lat, crs=WGS84))
        pixels = imread(BytesIO(base64.b64decode(png)))
        self._axes.imshow(pixels, extent=(west, east, south, north), interpolation="nearest")
        for label, colour in picture["legend"]:
            self._add_swatch(label, colour)

    def _draw_overlay(self, overlay: Overlay, cluster_colours: Mapping[int, str]) -> None:
        clusters = overlay.clusters or [None] * len(overlay.shapes)
        colours = [overlay.colour if one is None else cluster_colours[one] for one in clusters]
        shapes = self._projected(overlay.shapes)
        if not shapes.length.any():
            look = {"marker": "o", "markersize": 11, "markerfacecolor": "none"}
            xy = shapes.get_coordinates().to_numpy()
            self._draw_markers(xy, overlay.label, {"color": overlay.colour, **look})
        elif overlay.style in _FILLS:
            self._draw_shapes(shapes, colours, edge="none", alpha=_FILLS[overlay.style])
            self._add_swatch(overlay.label, (overlay.colour, _FILLS[overlay.style]))
        else:
            stroke = _STROKES[overlay.style]
            lines = shapes.mask(shapes.area > 0, shapes.boundary)
            lines.plot(ax=self._axes, color=colours, aspect=None, **stroke)
            label = _legend_label(overlay.label)
            self._legend.append(Line2D([], [], label=label, color=overlay.colour, **stroke))

    def _draw_shapes(self, shapes: gpd.GeoSeries, colours: Any, edge: str, **look: Any) -> None:
        if shapes.area.any():
            shapes.plot(ax=self._axes, color=colours, edgecolor=edge, aspect=None, **look)
        elif shapes.length.any():
            shapes.plot(ax=self._axes, color=colours, linewidth=2.5, aspect=None)

    def _draw_markers(self, xy: FloatArray, label: str, look: Mapping[str, Any]) -> None:
        if np.isfinite(xy).any():
            self._axes.plot(*xy.T, linestyle="", **look)
            self._add_marker(label, look)

    def _add_marker(self, label: str, look: Mapping[str, Any]) -> None:
        self._legend.append(Line2D([], [], linestyle="", label=_legend_label(label), **look))

    def _add_swatch(self, label: str, colour: Any, hatch: str | None = None) -> None:
        look = {"facecolor": colour, "edgecolor": GREY, "linewidth": 0.5, "hatch": hatch}
        self._legend.append(Patch(label=_legend_label(label), **look))

    def _add_scale_bar(self) -> None:
        left, right = self._axes.get_xlim()
        metres = _round_down((right - left) / 4)
        label = f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"
        bar = AnchoredSizeBar(
            self._axes.transData,
            metres,
            label,
            "lower left",
            frameon=False,
            size_vertical=metres / 40,
            sep=3,
            borderpad=0,
        )
        self._axes.add_artist(bar)

    def _projected(self, shapes: gpd.GeoSeries) -> gpd.GeoSeries:
        return shapes.to_crs(self._crs)

    def _xy(self, points: gpd.GeoSeries) -> FloatArray:
        """NaN for a unit with no place."""
        projected = self._projected(points)
        xy = np.column_stack([projected.x, projected.y])
        return np.where(np.isfinite(xy), xy, np.nan)


def _marker_look(symbol: Symbol, units: int) -> dict[str, Any]:
    look = dict(_MARKERS[symbol.shape])
    if units > _MANY_UNITS:
        look["markersize"] /= 2
    return look


def _legend_label(label: str) -> str:
    return literal(textwrap.fill(label, _LEGEND_WIDTH))


def _round_down(length: float) -> float:
    """To 1, 2 or 5 times a power of ten.

    >>> _round_down(23_400), _round_down(7)
    (20000.0, 5.0)
    """
    power = 10.0 ** math.floor(math.log10(length))
    return max(step * power for step in (1, 2, 5) if step * power <= length)
