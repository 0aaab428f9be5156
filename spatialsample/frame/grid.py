"""Square or hexagonal cells over a study area."""

import os
import re
from pathlib import Path
from typing import Literal

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.frame import ground
from spatialsample.frame.checks import checked_population
from spatialsample.frame.distance import metres
from spatialsample.frame.layers import read_layer
from spatialsample.frame.limits import MOST_UNITS
from spatialsample.messages.notes import note

# Corners in half steps, so that neighbouring cells share theirs to the last bit.
_SQUARE = np.array([(0, 0), (2, 0), (2, 1), (0, 1), (0, 0)])
_HEXAGON = np.array([(1, -1), (2, 0), (2, 2), (1, 3), (0, 2), (0, 0), (1, -1)])
# A cell that only grazes the area, by a millionth of its width, is left out.
_GRAZE = 1e-6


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
    """Whole cells that cover the polygons of `area`, with columns `cell`, `row` and `col`.

    `cell` is the distance between neighbouring centres. Rows count from the south and columns from
    the west. `block`, such as "5x4" (columns by rows), adds a block number to serve as PSU.
    `layer`, `crs` and `where` are for a file, as in `read_frame`.
    """
    if shape not in ("square", "hexagon"):
        raise InputError(f"--shape cannot be {shape}. Choose square or hexagon.")
    size, blocks, source = metres(cell), block and _block(block), "the area"
    if isinstance(area, str | os.PathLike):
        path = Path(area)
        area, source = read_layer(path, layer=layer, crs=crs, where=where), path.name
    population = checked_population(area, source=source)
    if not population.has_polygons:
        raise InputError(
            f"A grid covers polygons, but {source} has {population.kind}s. Give its outline."
        )
    shapes, unit = _on_a_plane(population.table.geometry)
    row, col, cells = _cells(shapes.union_all(), size / unit, shape == "hexagon")
    columns = {"cell": np.arange(1, len(row) + 1), "row": row + 1, "col": col + 1}
    if blocks:
        place = row // blocks[1] * (col.max() + 1) + col // blocks[0]
        columns["block"] = np.unique(place, return_inverse=True)[1] + 1
    return gpd.GeoDataFrame(columns, geometry=cells, crs=shapes.crs)


def _block(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"([1-9]\d{0,8}) *[x×] *([1-9]\d{0,8})", str(text).lower())):
        raise InputError(f"--block cannot be {text}. Give columns by rows of cells, such as 5x4.")
    return int(found[1]), int(found[2])


def _on_a_plane(shapes: gpd.GeoSeries) -> tuple[gpd.GeoSeries, float]:
    """The area in a CRS that is true to the ground there, and the metres in that CRS's unit."""
    corners = shapely.get_coordinates(shapes.array)
    if unit := ground.plane_scale(corners, shapes.crs):
        return shapes, unit
    lon, lat = ground.centre(ground.to_lonlat(corners, shapes.crs))
    utm = pyproj.CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)
    planar = shapes.to_crs(utm)
    if not ground.plane_scale(shapely.get_coordinates(planar.array), utm):
        planar = shapes.to_crs(f"+proj=laea +lon_0={lon:.4f} +lat_0={lat:.4f} +datum=WGS84")
        note("The area is wider than a UTM zone, so the grid is in an equal-area projection.")
    return planar.make_valid(), 1.0


def _cells(
    area: shapely.Geometry, size: float, hexagons: bool
) -> tuple[IntArray, IntArray, np.ndarray]:
    west, south, _, north = area.bounds
    # A row of hexagons is three of these steps from the next, and four high.
    corners, step = (_HEXAGON, size / 12**0.5) if hexagons else (_SQUARE, size)
    pitch, (low, high) = 3 if hexagons else 1, (corners[:, 1].min(), corners[:, 1].max())
    _refuse_too_many(max(area.area / (size * step * pitch), 20 * (north - south) / size))
    rows = np.arange(int((north - south) / step / pitch) + 2)
    bottom, top = south + (rows * pitch + low) * step, south + (rows * pitch + high) * step
    strips = shapely.box(
        west - size, bottom + size * _GRAZE, area.bounds[2] + size, top - size * _GRAZE
    )
    parts, strip = shapely.get_parts(shapely.intersection(strips, area), return_index=True)
    parts, strip = parts[shapely.area(parts) > 0], strip[shapely.area(parts) > 0]
    spans = (shapely.bounds(parts)[:, ::2] - west) / size + (strip % 2 * hexagons / 2)[:, None]
    row, col = _expanded(strip, spans)
    x = west + ((2 * col - row % 2 * hexagons)[:, None] + corners[:, 0]) * (size / 2)
    y = south + (row[:, None] * pitch + corners[:, 1]) * step
    rings = np.stack([x, y], axis=-1)
    keep = np.ones(len(row), dtype=bool)
    if hexagons:
        # The box around a hexagon can meet the area where the hexagon does not.
        shapely.prepare(area)
        inward = (rings[:, :-1].mean(axis=1, keepdims=True) - rings) * 2 * _GRAZE
        keep = shapely.intersects(area, shapely.polygons(rings + inward))
    return row[keep], col[keep], shapely.polygons(rings[keep])


def _expanded(rows: IntArray, spans: FloatArray) -> tuple[IntArray, IntArray]:
    """The distinct cells under spans that are measured in cells."""
    first = np.floor(spans[:, 0] + _GRAZE).astype(np.int64)
    counts = np.maximum(np.ceil(spans[:, 1] - _GRAZE).astype(np.int64) - first, 1)
    _refuse_too_many(counts.sum())
    cols = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    width = cols.max() + 1
    row, col = np.divmod(np.unique(np.repeat(rows, counts) * width + cols), width)
    return row, col


def _refuse_too_many(cells: float) -> None:
    if cells > MOST_UNITS:
        raise InputError(
            f"That grid would have about {cells:,.0f} cells, and the limit is {MOST_UNITS:,}. "
            "Choose a larger --cell, or a smaller area."
        )
