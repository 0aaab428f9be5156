"""Cutting a user's layer, such as roads or rivers, down to what a map's backdrop can hold."""

import os
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import shapely
from numpy.typing import NDArray

from spatialsample._arrays import FloatArray
from spatialsample.errors import InputError
from spatialsample.frame.ground import WGS84
from spatialsample.frame.layers import Layer, read_layer
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count

#: An array of shapely's geometries.
Shapes = NDArray[Any]

_MOST_VERTICES = 60_000
_MOST_POINTS = 3000
#: A layer is kept this far around the frame: a third of the frame's extent, but at least 0.05°.
_MARGINS_PER_EXTENT = 3
_LEAST_MARGIN = 0.05
#: Lines are simplified with a tolerance from about a metre, in degrees, up to 1/300 of the margin.
_FIRST_TOLERANCE = 1e-5
_TOLERANCES_PER_MARGIN = 300

# The dimensions of shapes, as shapely gives them.
_POINT = 0
_LINE = 1
_POLYGON = 2


class StoredLayer(TypedDict):
    """A layer as a survey stores it."""

    name: str
    #: WKT in WGS 84: one multi-line, one multi-point, or both.
    shapes: list[str]


def stored_layer(layer: Layer, number: int, sites: FloatArray) -> StoredLayer:
    """Reduce a layer to a limited number of lines and points around the frame's `sites`.

    A file gives the layer its name. Otherwise it is named by its `number`.
    """
    name = f"Layer {number}"
    if isinstance(layer, str | os.PathLike):
        name = Path(layer).stem
        layer = read_layer(Path(layer), drop_empty=True)
    if getattr(layer, "crs", None) is None:
        raise InputError(
            f"{option('context')} needs a layer with a CRS, and {name} has none. "
            "Assign one in your GIS."
        )

    # Clip it to the frame's surroundings.
    if not len(sites):
        sites = np.zeros((1, 2))
    south_west = sites.min(axis=0)
    north_east = sites.max(axis=0)
    extent = (north_east - south_west).max()
    margin = max(extent / _MARGINS_PER_EXTENT, _LEAST_MARGIN)
    shapes = _as_lines_and_points(layer)
    shapes = shapely.clip_by_rect(shapes, *(south_west - margin), *(north_east + margin))
    shapes = shapely.get_parts(shapes)
    if not len(shapes):
        raise InputError(
            f"Nothing of {name} lies near the frame. Check its CRS, or leave it out of "
            f"{option('context')}."
        )

    # Simplify the lines, and leave out what is still too much.
    dimensions = shapely.get_dimensions(shapes)
    points = shapes[dimensions == _POINT]
    lines = _simplified_lines(shapes[dimensions == _LINE], margin / _TOLERANCES_PER_MARGIN)
    kept_lines = _longest_that_fit(lines)
    kept_points = points[:: len(points) // _MOST_POINTS + 1]
    left_out = len(lines) - len(kept_lines) + len(points) - len(kept_points)
    if left_out:
        note(
            "To keep the map light, it leaves out "
            f"{count(left_out, 'short line or point', 'short lines or points')} of {name}."
        )

    multi_shapes = []
    if len(kept_lines):
        multi_shapes.append(shapely.multilinestrings(kept_lines))
    if len(kept_points):
        multi_shapes.append(shapely.multipoints(kept_points))
    return {"name": name, "shapes": shapely.to_wkt(multi_shapes, rounding_precision=6).tolist()}


def _as_lines_and_points(layer: Any) -> Shapes:
    """The parts of a layer's shapes, flat and in WGS 84, with each polygon as its outline."""
    shapes = layer.geometry.force_2d().to_crs(WGS84).array
    # Twice, since a collection may hold multi-geometries.
    parts = shapely.get_parts(shapely.get_parts(shapes))
    is_polygon = shapely.get_dimensions(parts) == _POLYGON
    return np.asarray(np.where(is_polygon, shapely.boundary(parts), parts))


def _simplified_lines(lines: Shapes, tolerance_limit: float) -> Shapes:
    """Join lines end to end, and simplify them until they fit or the tolerance is at its limit."""
    if not len(lines):
        return lines
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    tolerance = _FIRST_TOLERANCE
    while shapely.get_num_coordinates(lines).sum() > _MOST_VERTICES and tolerance < tolerance_limit:
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        tolerance *= 2
    return lines


def _longest_that_fit(lines: Shapes) -> Shapes:
    longest_first = lines[np.argsort(-shapely.length(lines))]
    vertices_so_far = shapely.get_num_coordinates(longest_first).cumsum()
    return np.asarray(longest_first[vertices_so_far <= _MOST_VERTICES])
