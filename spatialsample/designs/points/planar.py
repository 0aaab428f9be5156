"""Random points and lattices in polygons on a plane."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import DesignError
from spatialsample.messages.options import option

#: An array of shapely's geometries.
Shapes = NDArray[Any]

#: A polygon that fills less than this share of its bounding box is thin.
_THIN_SHARE = 0.05
#: The rows of a lattice may cross the polygons' edges at most so often, which limits the memory.
_MOST_CROSSINGS = 30_000_000


class Parts(NamedTuple):
    """Single polygons, and for each the position of the shape that it is part of."""

    polygons: Shapes
    shape_index: IntArray


def polygon_parts(shapes: Shapes) -> Parts:
    """Split shapes into single polygons. Any lines and points in them are dropped."""
    # Twice, since a collection may hold multipolygons.
    members, shape_of_member = shapely.get_parts(shapes, return_index=True)
    parts, member_of_part = shapely.get_parts(members, return_index=True)
    has_area = shapely.area(parts) > 0
    return Parts(parts[has_area], shape_of_member[member_of_part][has_area])


def uniform_points(rng: np.random.Generator, polygons: Shapes, count: int) -> FloatArray:
    """Draw this many points, independently and uniformly over the area of the polygons."""
    areas = shapely.area(polygons)
    counts = rng.multinomial(count, areas / areas.sum())
    shapely.prepare(polygons[counts > 0])

    boxes = shapely.bounds(polygons)
    box_sides = boxes[:, 2:] - boxes[:, :2]
    is_thin = areas < _THIN_SHARE * box_sides.prod(axis=1)
    points = [_by_rejection(rng, polygons, boxes, np.where(is_thin, 0, counts))]

    # Most tries would miss a river or a road, so that is cut up until the pieces fill their boxes.
    for thin in np.flatnonzero(is_thin & (counts > 0)):
        pieces = _quarters(polygons[thin], boxes[thin])
        points.append(uniform_points(rng, pieces, counts[thin]))
    return np.vstack(points)


def _by_rejection(
    rng: np.random.Generator, polygons: Shapes, boxes: FloatArray, counts: IntArray
) -> FloatArray:
    """Each polygon's count of points, tried in its bounding box until they fall inside it."""
    box_corners = boxes[:, :2]
    box_sides = boxes[:, 2:] - box_corners
    polygon_of_point = np.repeat(np.arange(len(polygons)), counts)
    points = np.empty((len(polygon_of_point), 2))
    unplaced = np.arange(len(points))
    while len(unplaced):
        targets = polygon_of_point[unplaced]
        tries = box_corners[targets] + box_sides[targets] * rng.random((len(targets), 2))
        points[unplaced] = tries
        is_inside = shapely.contains_xy(polygons[targets], *tries.T)
        unplaced = unplaced[~is_inside]
    return points


def _quarters(polygon: shapely.Polygon, box: FloatArray) -> Shapes:
    """The pieces of a polygon in the four quarters of its bounding box."""
    xs, ys = np.linspace(box[:2], box[2:], 3).T
    quarters = shapely.box(xs[:2, None], ys[:2], xs[1:, None], ys[1:]).ravel()
    return polygon_parts(shapely.intersection(polygon, quarters)).polygons


class Lattice:
    """The nodes of a square lattice that lie in polygons, numbered from 0 along its rows.

    There may be too many nodes to list. So only the *runs* are kept: the stretches of a row from
    where it enters a polygon to where it next leaves it.

    >>> lattice = Lattice(np.array([shapely.box(0, 0, 30, 20)]), np.array([5.0, 5.0]), side=10)
    >>> lattice.count
    6
    >>> lattice.nodes(np.array([0, 4])).tolist()
    [[5.0, 5.0], [15.0, 15.0]]
    """

    def __init__(self, polygons: Shapes, origin: FloatArray, side: float) -> None:
        self._origin = origin
        self._side = side

        # Along a row, the crossings of a polygon's edges come in pairs: in, and out again.
        crossings = _crossings(polygons, origin, side)
        next_column = np.ceil(crossings.x).astype(np.int64)
        first_column = next_column[::2]
        #: For each run: its row, the column after its last node, and the nodes up to its end.
        self._row = crossings.row[::2]
        self._stop_column = next_column[1::2]
        self._nodes_so_far = np.cumsum(self._stop_column - first_column)
        self.count = int(self._nodes_so_far[-1]) if len(first_column) else 0

    def nodes(self, numbers: IntArray) -> FloatArray:
        """The (x, y) of the nodes with these numbers."""
        run = np.searchsorted(self._nodes_so_far, numbers, side="right")
        steps_from_stop = self._nodes_so_far[run] - numbers
        column = self._stop_column[run] - steps_from_stop
        return np.asarray(self._origin + self._side * np.column_stack([column, self._row[run]]))


class _Crossings(NamedTuple):
    """Where the rows of a lattice cross the edges of polygons, in steps from its origin."""

    row: IntArray
    x: FloatArray


def _crossings(polygons: Shapes, origin: FloatArray, side: float) -> _Crossings:
    """Every crossing, sorted by row, then by polygon, and then from west to east."""
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    vertices, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    # In these coordinates, the nodes are at whole numbers.
    vertex_x, vertex_y = ((vertices - origin) / side).T

    # An edge goes from a vertex to the next of the same ring. It crosses the rows between its ends.
    edge_starts = np.flatnonzero(ring_of_vertex[1:] == ring_of_vertex[:-1])
    rows_at_ends = np.ceil([vertex_y[edge_starts], vertex_y[edge_starts + 1]])
    first_row, stop_row = np.sort(rows_at_ends, axis=0).astype(np.int64)
    rows_crossed = stop_row - first_row
    if rows_crossed.sum() > _MOST_CROSSINGS:
        raise DesignError(
            f"That lattice is too fine for so large an area. Raise {option('spacing')}, or leave "
            "it out."
        )

    # From here on, arrays have an entry for each crossing.
    start = np.repeat(edge_starts, rows_crossed)
    end = start + 1
    earlier_crossings = np.cumsum(rows_crossed) - rows_crossed
    row = np.repeat(first_row - earlier_crossings, rows_crossed) + np.arange(len(start))
    share_of_edge = (row - vertex_y[start]) / (vertex_y[end] - vertex_y[start])
    x = vertex_x[start] + share_of_edge * (vertex_x[end] - vertex_x[start])

    polygon = polygon_of_ring[ring_of_vertex[start]]
    order = np.lexsort((x, polygon, row))
    return _Crossings(row[order], x[order])
