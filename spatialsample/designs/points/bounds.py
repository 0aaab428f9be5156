"""The polygons of `clip` and `exclude`, which limit where points may fall."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import shapely

from spatialsample.api.frame import population_from
from spatialsample.designs.points.design import Points
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.messages.options import option
from spatialsample.output.context import simplified

#: The outline of a layer is simplified to about this many vertices before it is stored.
_MOST_STORED_VERTICES = 10_000
#: Six decimals of a degree are about 0.1 m.
_STORED_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Bounds:
    """Points fall only inside `clip`, and never inside `exclude`. Either may be absent."""

    clip: gpd.GeoSeries | None = None
    exclude: gpd.GeoSeries | None = None

    @classmethod
    def from_design(cls, design: Points) -> Self:
        """Read the layers that the design names."""
        return cls(_read_polygons(design.clip, "clip"), _read_polygons(design.exclude, "exclude"))

    @classmethod
    def from_outlines(cls, outlines: Mapping[str, list[str]]) -> Self:
        """Rebuild the bounds of a saved survey from their `outlines`."""
        layers = {}
        for keyword, texts in outlines.items():
            polygons = gpd.GeoSeries.from_wkt(texts, crs=4326)
            layers[keyword] = polygons.make_valid(method="structure")
        return cls(**layers)

    @property
    def layers(self) -> dict[str, gpd.GeoSeries]:
        """The layers that are present, by their keywords."""
        both = {"clip": self.clip, "exclude": self.exclude}
        return {keyword: layer for keyword, layer in both.items() if layer is not None}

    def outlines(self) -> dict[str, list[str]]:
        """The layers as a survey stores them: simplified, as WKT in longitude and latitude."""
        outlines = {}
        for keyword, layer in self.layers.items():
            in_degrees = ground.reprojected(layer, ground.WGS84)
            simple = simplified(in_degrees, most=_MOST_STORED_VERTICES)
            outlines[keyword] = simple.to_wkt(rounding_precision=_STORED_DECIMALS).tolist()
        return outlines

    def allowed_area(self, extent: shapely.Geometry, crs: object) -> shapely.Geometry | None:
        """Where points may fall, in that CRS; or None if there are no bounds.

        `extent` covers the frame. It stands in for `clip` if there is only `exclude`.
        """
        if not self.layers:
            return None
        allowed = extent
        if self.clip is not None:
            allowed = _union_near(self.clip, extent, crs)
        if self.exclude is not None:
            allowed = allowed.difference(_union_near(self.exclude, extent, crs))
        return allowed


def bounds_in_words(keywords: Iterable[str]) -> str:
    """Name the options of the bounds for a message.

    >>> bounds_in_words(["clip", "exclude"])
    'clip= and exclude='
    """
    return " and ".join(option(keyword) for keyword in keywords)


def _read_polygons(layer: object, keyword: str) -> gpd.GeoSeries | None:
    if layer is None:
        return None
    population = population_from(layer, f"the layer for {option(keyword)}")
    if not population.has_polygons:
        raise InputError(
            f"{option(keyword)} needs polygons, which {population.source} lacks. Buffer it, or "
            "give its outline."
        )
    return population.table.geometry


def _union_near(layer: gpd.GeoSeries, extent: shapely.Geometry, crs: object) -> shapely.Geometry:
    """A layer as one shape in that CRS, which meets the extent even across the antimeridian."""
    west, _, east, _ = extent.bounds
    return ground.wrapped_to_longitudes(ground.reprojected(layer, crs), west, east).union_all()
