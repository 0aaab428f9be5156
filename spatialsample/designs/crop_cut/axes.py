"""A field's own coordinates: along it and across it, from its south-west corner.

Plots are placed in these coordinates, so that they lie square to the field and have their true
size on the ground, whatever the CRS of the frame.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from spatialsample._arrays import FloatArray
from spatialsample.frame import ground
from spatialsample.frame.population import Population

#: The south-west corner has the least x + y. Of two that tie, this prefers the southern one.
_SOUTH_WEST_WEIGHTS = (1, 1 + 1e-6)
#: Sides that agree to this many decimals count as equally long.
_LENGTH_DECIMALS = 4
#: About a metre.
_SMALL_STEP_IN_DEGREES = 1e-5


@dataclass(frozen=True, eq=False)
class Axes:
    """One field's axes. The first runs along the longer side of its tightest bounding rectangle."""

    #: The field's polygon in these axes, in the plot's unit (metres or feet).
    field: shapely.Geometry
    #: The rectangle's south-west corner, in the frame's CRS.
    origin: FloatArray
    #: A row for each axis: the change in the frame's x and y for one unit along it.
    steps: FloatArray
    #: The direction of each axis, in degrees from north.
    bearings: tuple[float, float]

    def to_frame(self, xy: FloatArray) -> FloatArray:
        """Convert points from these axes to the frame's CRS."""
        return self.origin + xy @ self.steps

    def shape_in_frame(self, shape: shapely.Geometry) -> shapely.Geometry:
        """Convert a shape from these axes to the frame's CRS."""
        return shapely.transform(shape, self.to_frame)


def field_axes(population: Population, rows: list[int], metres_per_unit: float) -> list[Axes]:
    """The axes of the fields in these rows of the frame."""
    shapes = population.take(rows).geometry
    sites = ground.sites(shapes)
    to_ground = _ground_matrices(population, sites)

    # A projection that is true to scale is measured as it is drawn, though its north is not true.
    scale = ground.plane_scale(sites, population.crs)
    to_metres = to_ground if scale is None else np.tile(np.eye(2) * scale, (len(rows), 1, 1))
    to_units = to_metres / metres_per_unit

    return [
        _axes_of_field(shape, sites[index], to_units[index], to_ground[index])
        for index, shape in enumerate(shapes)
    ]


def _ground_matrices(population: Population, sites: FloatArray) -> FloatArray:
    """For each site, the 2 × 2 matrix that turns a step in the CRS into metres east and north.

    The conversion is linear, so a straight border stays straight, and inside stays inside.
    """
    step = _SMALL_STEP_IN_DEGREES if population.crs.is_geographic else 1.0
    start = ground.to_lonlat(sites, population.crs)
    matrix_rows = []
    for shift in np.eye(2) * step:
        end = ground.to_lonlat(sites + shift, population.crs)
        bearing, _, metres = ground.ELLIPSOID.inv(*start.T.tolist(), *end.T.tolist())
        angle = np.radians(bearing)
        east_and_north = np.column_stack([np.sin(angle), np.cos(angle)])
        matrix_rows.append(east_and_north * np.c_[metres] / step)
    return np.stack(matrix_rows, axis=1)


def _axes_of_field(
    shape: shapely.Geometry, site: FloatArray, to_units: FloatArray, to_ground: FloatArray
) -> Axes:
    """The axes of one field, whose `site` is a point in it.

    The two matrices turn a step in the CRS into the plot's unit, and into metres east and north.
    """
    local_shape = shapely.transform(shape, lambda xy: (xy - site) @ to_units)
    corner, directions = _corner_and_directions(local_shape)

    # Move the corner to (0, 0), and turn the field so that its longer side is the first axis.
    to_axes = np.linalg.inv(directions)
    field = shapely.transform(local_shape, lambda xy: (xy - corner) @ to_axes)
    if not field.is_valid:
        field = shapely.make_valid(field, method="structure")

    to_crs = np.linalg.inv(to_units)
    steps = directions @ to_crs
    east, north = (steps @ to_ground).T
    bearing_along, bearing_across = np.degrees(np.arctan2(east, north)) % 360
    return Axes(field, site + corner @ to_crs, steps, (bearing_along, bearing_across))


def _corner_and_directions(shape: shapely.Geometry) -> tuple[FloatArray, FloatArray]:
    """The south-west corner of the tightest rectangle around a shape, and its two sides from there.

    The sides are unit vectors, one in each row, with the longer side first.
    """
    corners = shapely.get_coordinates(shapely.oriented_envelope(shape))[:4]
    south_west = int(np.argmin(corners @ _SOUTH_WEST_WEIGHTS))
    neighbours = [(south_west + 1) % 4, south_west - 1]
    sides = corners[neighbours] - corners[south_west]
    lengths = np.hypot(*sides.T)

    # Of the equal sides of a square, the one that runs more to the east comes first.
    eastings = sides[:, 0]
    order = np.lexsort((-eastings, -lengths.round(_LENGTH_DECIMALS)))
    return corners[south_west], sides[order] / lengths[order, None]
