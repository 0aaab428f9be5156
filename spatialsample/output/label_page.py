"""The page for labelling: one HTML file that works from disk. ``web/label.js`` runs it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.frame.ground import unwrapped
from spatialsample.output.assets import read_assets
from spatialsample.output.conventions import LABEL_KEY
from spatialsample.output.offline_map import embedded_leaflet
from spatialsample.output.tiles import IMAGERY, is_tile_file, web_tiles

#: How much the user's own imagery may add to a page, in all.
_MOST_IMAGERY_BYTES = 150_000_000
#: Of a degree, which is about a centimetre.
_DECIMALS = 7


class LabelClass(NamedTuple):
    title: str
    colour: str | None


class LabelPoint(NamedTuple):
    #: What names it in the file of labels.
    key: str
    #: What people may call it, if anything.
    tag: str | None
    #: Its longitude and latitude.
    site: tuple[float, float]
    #: What is to be judged, in WGS 84. It is drawn if it has an area.
    shape: shapely.Geometry


@dataclass(frozen=True, kw_only=True)
class LabelPage:
    #: The heading of the classes in the file of labels.
    variable: str
    classes: Sequence[LabelClass]
    #: In the order in which they are shown.
    points: Sequence[LabelPoint]
    #: As `imagery` gives it. Each is a view of its own, beside the others.
    imagery: Sequence[dict[str, Any]]
    team: int | None


def imagery(tiles: Sequence[str], sites: FloatArray) -> list[dict[str, Any]]:
    """Each file's tiles around the sites, or each web service's address. By default, Esri's."""
    views: list[dict[str, Any]] = []
    for text in tiles or [IMAGERY]:
        if text.casefold() == "none":
            views.append({"name": "No imagery"})
        elif is_tile_file(text):
            # rasterio is slow to load, and a web service does not need it.
            from spatialsample.output.local_tiles import embed_close_ups

            most_bytes = _MOST_IMAGERY_BYTES // sum(map(is_tile_file, tiles))
            views.append(
                {"name": Path(text).stem, **embed_close_ups(Path(text), sites, most_bytes)}
            )
        else:
            views.append(web_tiles(text)._asdict())
    return views


def to_html(page: LabelPage) -> bytes:
    data = {
        "keyColumn": LABEL_KEY,
        "variable": page.variable,
        "team": page.team,
        "classes": [one._asdict() for one in page.classes],
        "points": [_point_data(point) for point in page.points],
        "imagery": page.imagery,
    }
    # With "<" escaped, no name can close the script element.
    data_json = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    html = Template(read_assets("label.html")).substitute(
        leaflet=embedded_leaflet(),
        style=read_assets("label.css"),
        script=read_assets("tiles.js", "label_file.js", "label_views.js", "label.js"),
        data=data_json,
    )
    return html.encode()


def _point_data(point: LabelPoint) -> dict[str, Any]:
    meridian, _ = point.site
    outline = None
    if point.shape.area > 0:
        # A shape across the antimeridian stays in one piece, beside its site.
        shape = shapely.transform(
            point.shape, lambda lonlat: unwrapped(lonlat, meridian).round(_DECIMALS)
        )
        outline = json.loads(shapely.to_geojson(shape))
    site = np.round(point.site, _DECIMALS).tolist()
    return {"key": point.key, "tag": point.tag, "site": site, "outline": outline}
