"""A field along its own axes, measured on the ground from its south-west corner."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.frame import ground
from spatialsample.frame.population import Population


@dataclass(frozen=True, eq=False)
class Axes:
    """The first axis runs along the longer side of the tightest rectangle around the field."""

    #: The field in those axes, in the plot's unit.
    field: shapely.Geometry
    #: The corner in the frame's CRS, and the step there for one unit along each axis.
    origin: FloatArray
    steps: FloatArray
    #: Of each axis, in degrees from north.
    bearings: tuple[float, float]

    def to_frame(self, xy: FloatArray) -> FloatArray:
        return self.origin + xy @ self.steps

    def shape_in_frame(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, self.to_frame)


def field_axes(population: Population, rows: list[int], unit: float) -> list[Axes]:
    """The axes of some fields, in units of so many metres."""
    shapes = population.take(rows).geometry
    sites = ground.sites(shapes)
    true = _to_ground(population, sites)
    # A plane that is true to the ground is measured as it is drawn, though its north is not true.
    scale = ground.plane_scale(sites, population.crs)
    measures = true if scale is None else np.tile(np.eye(2) * scale, (len(rows), 1, 1))
    return [_axes(*each) for each in zip(shapes, sites, measures / unit, true, strict=True)]


def _to_ground(population: Population, sites: FloatArray) -> FloatArray:
    """At each site, the metres east and north that a unit step along each axis of the CRS makes.

    The map is linear, so a straight border stays straight, and inside stays inside.
    """
    step = 1e-5 if population.crs.is_geographic else 1.0
    start, columns = ground.to_lonlat(sites, population.crs), []
    for along in np.eye(2) * step:
        end = ground.to_lonlat(sites + along, population.crs)
        bearing, _, metres = ground.ELLIPSOID.inv(*start.T.tolist(), *end.T.tolist())
        angle = np.radians(bearing)
        columns.append(np.column_stack([np.sin(angle), np.cos(angle)]) * np.c_[metres] / step)
    return np.stack(columns, axis=1)


def _axes(shape: shapely.Geometry, site: FloatArray, measure: FloatArray, true: FloatArray) -> Axes:
    local = shapely.transform(shape, lambda xy: (xy - site) @ measure)
    corners = shapely.get_coordinates(shapely.oriented_envelope(local))[:4]
    first = int(np.argmin(corners @ (1, 1 + 1e-6)))
    sides = corners[[(first + 1) % 4, first - 1]] - corners[first]
    lengths = np.hypot(*sides.T)
    # Of the equal sides of a square, the one that runs more to the east.
    order = np.lexsort((-sides[:, 0], -lengths.round(4)))
    directions = sides[order] / lengths[order, None]
    back = np.linalg.inv(measure)
    field = shapely.transform(local, lambda xy: (xy - corners[first]) @ np.linalg.inv(directions))
    east, north = (directions @ back @ true).T
    along, across = np.degrees(np.arctan2(east, north)) % 360
    field = field if field.is_valid else shapely.make_valid(field, method="structure")
    return Axes(field, site + corners[first] @ back, directions @ back, (along, across))
