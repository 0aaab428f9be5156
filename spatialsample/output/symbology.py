"""The terms in which a design says how its sample should look on the map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import geopandas as gpd
import shapely

from spatialsample.output.conventions import INK


@dataclass(frozen=True)
class Symbol:
    """One line of the legend, and the marker of the units that it stands for."""

    label: str
    shape: Literal["disc", "ring", "square", "diamond", "dot", "hollow", "cross"]
    #: With none, the marker takes the colour and the number of its unit's cluster.
    colour: str | None = None


@dataclass(frozen=True)
class Overlay:
    """Lines or outlines that explain the sample, as one entry of the layer switch."""

    label: str
    shapes: gpd.GeoSeries
    style: Literal[
        "line", "dashed", "outline", "hairline", "shade", "route", "spot", "fill", "roads"
    ]
    colour: str = INK
    #: Each shape's cluster, if it takes that colour.
    clusters: Sequence[int | None] | None = None


@dataclass(frozen=True)
class Symbology:
    #: One for each unit.
    symbols: Sequence[Symbol]
    overlays: Sequence[Overlay] = ()
    #: A sentence under the legend.
    hint: str = ""
    #: Whether the symbols tell pending and inaccessible units apart, so that they need no badge.
    shows_status: bool = False
    #: Whether the map opens on the whole frame, or only on the units.
    framed: bool = True


def for_a_route(drawing: Symbology, units: gpd.GeoDataFrame) -> Symbology:
    """The drawing for some of the units, in visiting order, without other clusters' shapes."""
    overlays, own = [], set(units["cluster"].dropna())
    for overlay in drawing.overlays:
        if overlay.clusters is not None:
            kept = [cluster in own for cluster in overlay.clusters]
            clusters = list(compress(overlay.clusters, kept))
            overlay = replace(overlay, shapes=overlay.shapes[kept], clusters=clusters)
        overlays.append(overlay)
    if len(stops := units.dropna(subset=["visit_order", "lon"])) > 1:
        line = gpd.GeoSeries([shapely.LineString(stops[["lon", "lat"]].to_numpy())], crs=4326)
        overlays.append(Overlay("Route", line, "route"))
    return replace(
        drawing, overlays=overlays, framed=False, hint="Numbers give the order of the visits."
    )
