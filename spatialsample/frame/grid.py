"""Laying square or hexagonal cells over a study area, to serve as a sampling frame."""

import os
import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.checks import checked_population
from spatialsample.frame.distance import metres
from spatialsample.frame.layers import read_layer
from spatialsample.frame.limits import MOST_UNITS
from spatialsample.messages.keywords import checks_keywords
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import plural


class _Tiling(NamedTuple):
    """The shape of a cell, and how its rows fit together.

    Corners are counted in whole steps, so that neighbouring cells share theirs to the last bit.
    A step in x is half the width of a cell.
    """

    #: The outline of one cell, as x and y in steps.
    corners: IntArray
    #: The width of a cell, in steps of y.
    width_in_y_steps: float
    #: The steps of y from one row to the next.
    row_pitch: int
    #: The steps of x by which every other row is moved to the west.
    stagger: int


_SQUARES = _Tiling(
    corners=np.array([(0, 0), (2, 0), (2, 1), (0, 1), (0, 0)]),
    width_in_y_steps=1,
    row_pitch=1,
    stagger=0,
)
# A hexagon stands on a corner. It is four steps high, and its row is three steps from the next.
_HEXAGONS = _Tiling(
    corners=np.array([(1, -1), (2, 0), (2, 2), (1, 3), (0, 2), (0, 0), (1, -1)]),
    width_in_y_steps=12**0.5,
    row_pitch=3,
    stagger=1,
)

#: A cell that only grazes the area, by this share of its width, is left out.
_GRAZE = 1e-6
#: A row takes work however few cells it has. Against the limit, it counts as at least this many.
_LEAST_CELLS_A_ROW = 20
_BLOCK_SIZE = re.compile(r"(?P<cols>[1-9]\d{0,8}) *[x×] *(?P<rows>[1-9]\d{0,8})")
# The EPSG codes of UTM's zone 1. The other zones follow it.
_FIRST_UTM_NORTH = 32601
_FIRST_UTM_SOUTH = 32701


class _BlockSize(NamedTuple):
    cols: int
    rows: int


class _Cells(NamedTuple):
    """The cells of a grid, row by row. Rows and columns count from 0."""

    rows: IntArray
    cols: IntArray
    polygons: NDArray[Any]


class _Runs(NamedTuple):
    """The stretches of the rows that the area covers. A row may have several."""

    rows: IntArray
    #: Where each begins and ends, in cell widths from the west side of its row's column 0.
    starts: FloatArray
    ends: FloatArray


@checks_keywords
def grid(
    area: gpd.GeoDataFrame | str | os.PathLike[str],
    *,
    cell: str,
    shape: Literal["square", "hexagon"] = "square",
    block: str | None = None,
    layer: str | None = None,
    crs: object = None,
    where: str | None = None,
) -> gpd.GeoDataFrame:
    """Cover a study area with square or hexagonal cells, to draw a sample from.

    Every cell that overlaps the area is kept whole, so all cells have the same size.

    Parameters
    ----------
    area
        The polygons to cover: a GeoDataFrame, or the path of a GIS file.
    cell
        The distance between the centres of neighbouring cells, with its unit, such as "100m" or
        "2km". For a square that is its side.
    shape
        "square" or "hexagon".
    block
        Group the cells into blocks of this many columns by rows, such as "5x4". The blocks can
        serve as the primary sampling units (PSUs) of a multistage design.
    layer
        The layer to read, if `area` is a file that has several.
    crs
        The coordinate system, such as "EPSG:4326", if `area` is a file that has none or a wrong
        one.
    where
        An SQL condition, such as "DISTRICT = 'North Goa'", if `area` is a file and only some of
        its polygons are to be covered.

    Returns
    -------
    GeoDataFrame
        A row for each cell, with its number in `cell`, its `row` from the south and its `col`
        from the west. All count from 1. With `block`, there is also a column `block`.

        The cells are in the area's CRS if that is true to the ground there. Otherwise they are in
        the local UTM zone, or for a very wide area in an equal-area projection.

    Examples
    --------
    >>> cells = ss.grid(ss.example("villages"), cell="5km", block="3x3")
    >>> len(cells)
    93
    >>> cells[["cell", "row", "col", "block"]].head(3)
       cell  row  col  block
    0     1    1    2      1
    1     2    1    3      1
    2     3    1    4      2
    >>> frame = ss.Frame(cells, id="cell")
    """
    if shape not in ("square", "hexagon"):
        raise InputError(f"{option('shape')} cannot be {shape}. Choose square or hexagon.")
    tiling = _HEXAGONS if shape == "hexagon" else _SQUARES
    cell_metres = metres(cell)
    block_size = _parse_block_size(block) if block else None

    source = "the area"
    if isinstance(area, str | os.PathLike):
        path = Path(area)
        source = path.name
        area = read_layer(path, layer=layer, crs=crs, where=where)
    population = checked_population(area, source=source)
    if not population.has_polygons:
        raise InputError(
            f"A grid covers polygons, but {source} has {plural(population.kind)}. Give its outline."
        )

    plane = _on_a_true_plane(population.table.geometry)
    cell_width = cell_metres / plane.metres_per_unit
    cells = _covering_cells(plane.shapes.union_all(), cell_width, tiling)

    columns = {
        "cell": np.arange(1, len(cells.rows) + 1),
        "row": cells.rows + 1,
        "col": cells.cols + 1,
    }
    if block_size is not None:
        columns["block"] = _block_numbers(cells, block_size)
    return gpd.GeoDataFrame(columns, geometry=cells.polygons, crs=plane.shapes.crs)


def _parse_block_size(text: str) -> _BlockSize:
    match = _BLOCK_SIZE.fullmatch(str(text).lower())
    if match is None:
        raise InputError(
            f"{option('block')} cannot be {text}. Give columns by rows of cells, such as 5x4."
        )
    return _BlockSize(cols=int(match["cols"]), rows=int(match["rows"]))


def _block_numbers(cells: _Cells, size: _BlockSize) -> IntArray:
    """Each cell's block. The blocks that have cells are numbered from 1, row by row."""
    block_rows = cells.rows // size.rows
    block_cols = cells.cols // size.cols
    sort_keys = block_rows * (cells.cols.max() + 1) + block_cols
    _, ranks = np.unique(sort_keys, return_inverse=True)
    return ranks + 1


def _on_a_true_plane(shapes: gpd.GeoSeries) -> ground.PlanarShapes:
    """The shapes in a CRS that is true to the ground there: theirs, UTM, or an equal-area one."""
    vertices = shapely.get_coordinates(shapes.array)
    if metres_per_unit := ground.plane_scale(vertices, shapes.crs):
        return ground.PlanarShapes(shapes, metres_per_unit)

    lon, lat = ground.centre(ground.to_lonlat(vertices, shapes.crs))
    utm = _utm_zone(lon, lat)
    projected = shapes.to_crs(utm)
    if not ground.plane_scale(shapely.get_coordinates(projected.array), utm):
        projected = shapes.to_crs(ground.equal_area_crs(lon, lat))
        note("The area is wider than a UTM zone, so the grid is in an equal-area projection.")
    return ground.PlanarShapes(projected.make_valid(), metres_per_unit=1.0)


def _utm_zone(lon: float, lat: float) -> pyproj.CRS:
    """The UTM zone of a place. There are 60, each 6° wide, counted east from 180°."""
    first_code = _FIRST_UTM_NORTH if lat >= 0 else _FIRST_UTM_SOUTH
    zones_to_the_west = int((lon + 180) // 6) % 60
    return pyproj.CRS.from_epsg(first_code + zones_to_the_west)


def _covering_cells(area: shapely.Geometry, cell_width: float, tiling: _Tiling) -> _Cells:
    """The cells that overlap the area. The grid starts at the south-west corner of its bounds."""
    west, south, _, north = area.bounds
    y_step = cell_width / tiling.width_in_y_steps
    cell_area = cell_width * y_step * tiling.row_pitch
    cells_by_area = area.area / cell_area
    cells_by_height = _LEAST_CELLS_A_ROW * (north - south) / cell_width
    _refuse_too_many_cells(max(cells_by_area, cells_by_height))

    runs = _covered_runs(area, cell_width, y_step, tiling)
    rows, cols = _cells_in_runs(runs)

    # The outline of each cell, first in steps and then in coordinates.
    corner_x, corner_y = tiling.corners.T
    cell_x = 2 * cols - rows % 2 * tiling.stagger
    cell_y = rows * tiling.row_pitch
    x = west + (cell_x[:, None] + corner_x) * (cell_width / 2)
    y = south + (cell_y[:, None] + corner_y) * y_step
    outlines = np.stack([x, y], axis=-1)

    if tiling is _HEXAGONS:
        # The box around a hexagon can meet the area where the hexagon does not.
        overlaps = _overlap(area, outlines)
        return _Cells(rows[overlaps], cols[overlaps], shapely.polygons(outlines[overlaps]))
    return _Cells(rows, cols, shapely.polygons(outlines))


def _covered_runs(
    area: shapely.Geometry, cell_width: float, y_step: float, tiling: _Tiling
) -> _Runs:
    """Cut the area into a strip for each row, and measure how far each piece reaches.

    This spares testing every cell of the bounding box against the area.
    """
    west, south, east, north = area.bounds
    # Two more, for a part of a row and for the tips of a row of hexagons.
    row_count = int((north - south) / y_step / tiling.row_pitch) + 2
    row_y = np.arange(row_count) * tiling.row_pitch
    _, corner_y = tiling.corners.T
    bottoms = south + (row_y + corner_y.min()) * y_step
    tops = south + (row_y + corner_y.max()) * y_step
    graze = cell_width * _GRAZE
    strips = shapely.box(west - cell_width, bottoms + graze, east + cell_width, tops - graze)

    pieces, rows = shapely.get_parts(shapely.intersection(strips, area), return_index=True)
    has_area = shapely.area(pieces) > 0
    pieces = pieces[has_area]
    rows = rows[has_area]

    piece_west, _, piece_east, _ = shapely.bounds(pieces).T
    row_shift = rows % 2 * tiling.stagger / 2
    starts = (piece_west - west) / cell_width + row_shift
    ends = (piece_east - west) / cell_width + row_shift
    return _Runs(rows, starts, ends)


def _cells_in_runs(runs: _Runs) -> tuple[IntArray, IntArray]:
    """The row and the column of every cell that a run reaches, once each and row by row."""
    first_cols = np.floor(runs.starts + _GRAZE).astype(np.int64)
    stop_cols = np.ceil(runs.ends - _GRAZE).astype(np.int64)
    lengths = np.maximum(stop_cols - first_cols, 1)
    _refuse_too_many_cells(lengths.sum())

    # List the cells of all the runs, one run after another.
    cells_before_run = np.cumsum(lengths) - lengths
    position_in_run = np.arange(lengths.sum()) - np.repeat(cells_before_run, lengths)
    cols = np.repeat(first_cols, lengths) + position_in_run
    rows = np.repeat(runs.rows, lengths)

    # Two runs may reach the same cell.
    grid_width = cols.max() + 1
    distinct_cells = np.unique(rows * grid_width + cols)
    return distinct_cells // grid_width, distinct_cells % grid_width


def _overlap(area: shapely.Geometry, outlines: FloatArray) -> BoolArray:
    """Which cells overlap the area. Each is shrunk a little, so that a graze is no overlap."""
    # The last corner of an outline repeats the first.
    centres = outlines[:, :-1].mean(axis=1, keepdims=True)
    shrunk = outlines + (centres - outlines) * 2 * _GRAZE
    shapely.prepare(area)
    overlaps: BoolArray = shapely.intersects(area, shapely.polygons(shrunk))
    return overlaps


def _refuse_too_many_cells(cells: float) -> None:
    if cells > MOST_UNITS:
        raise InputError(
            f"That grid would have about {cells:,.0f} cells, and the limit is {MOST_UNITS:,}. "
            f"Choose a larger {option('cell')}, or a smaller area."
        )
