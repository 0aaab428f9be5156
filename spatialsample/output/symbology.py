"""The terms in which a design says how its sample should look on the map."""

from collections.abc import Collection, Sequence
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
    #: One of the `STROKES` of ``map.js``.
    style: Literal[
        "line", "dashed", "outline", "hairline", "shade", "route", "spot", "fill", "roads", "start"
    ]
    colour: str = INK
    #: Each shape's cluster, whose colour it takes. A shape with None takes `colour`.
    clusters: Sequence[int | None] | None = None


@dataclass(frozen=True)
class Symbology:
    """How a whole sample looks on the map."""

    #: One for each unit.
    symbols: Sequence[Symbol]
    overlays: Sequence[Overlay] = ()
    #: A sentence under the legend.
    hint: str = ""
    #: Whether the symbols tell pending and inaccessible units apart, so that they need no badge.
    shows_status: bool = False
    #: Whether the map opens on the whole frame, or only on the units.
    opens_on_frame: bool = True


def route_symbology(
    symbology: Symbology, units: gpd.GeoDataFrame, start: Overlay | None
) -> Symbology:
    """Adapt a symbology to one team: leave out other teams' clusters, and add the route.

    `units` are the team's, in visiting order. `start` has the point from which it sets out.
    """
    team_clusters = set(units["cluster"].dropna())
    overlays = [_limited_to(overlay, team_clusters) for overlay in symbology.overlays]

    stops = units.dropna(subset=["visit_order", "lon"])
    sites = stops.drop_duplicates("visit_order")[["lon", "lat"]].to_numpy().tolist()
    if start:
        sites = [*start.shapes.get_coordinates().to_numpy().tolist(), *sites]
        overlays.append(start)
    if len(sites) > 1:
        route = shapely.LineString(sites)
        overlays.append(Overlay("Route", gpd.GeoSeries([route], crs=4326), "route"))
    return replace(
        symbology,
        overlays=overlays,
        opens_on_frame=False,
        hint="Numbers give the order of the stops.",
    )


def _limited_to(overlay: Overlay, clusters: Collection[int]) -> Overlay:
    """Keep only the shapes of these clusters. An overlay that has no clusters stays whole."""
    if overlay.clusters is None:
        return overlay
    is_kept = [cluster in clusters for cluster in overlay.clusters]
    kept_clusters = list(compress(overlay.clusters, is_kept))
    return replace(overlay, shapes=overlay.shapes[is_kept], clusters=kept_clusters)
