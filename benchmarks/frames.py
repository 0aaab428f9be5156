"""Synthetic frames, made from a seed."""

import os

import geopandas as gpd
import numpy as np
import pyproj
import shapely

import spatialsample as ss

UNITS = 640_000
PLANE = "+proj=laea +lon_0=79 +lat_0=21 +datum=WGS84"
UTM = 32644


def village_sites(units: int) -> np.ndarray:
    """Metres on a plane, at 0.2 a square kilometre: half uniform, and half in clumps of 40."""
    rng, half_side = np.random.default_rng(1), (units / 0.2) ** 0.5 * 500
    centres = rng.uniform(-half_side, half_side, (units // 80, 2))
    clumped = rng.normal(np.repeat(centres, 40, axis=0), 5000)
    uniform = rng.uniform(-half_side, half_side, (units - len(clumped), 2))
    return rng.permutation(np.vstack([clumped, uniform]))


def villages(units: int = UNITS) -> gpd.GeoDataFrame:
    """Points in degrees, with a name, a size, a rare count, and blocks of about 100."""
    rng, sites = np.random.default_rng(2), village_sites(units)
    columns = {
        "code": np.arange(1, units + 1),
        "name": np.char.add("Village ", np.arange(units).astype(str)),
        "cattle": rng.integers(20, 2000, units),
        "sick": rng.poisson(0.002, units),
        "block": (sites // 22_000).astype(int) @ (1, 1000),
    }
    lonlat = pyproj.Transformer.from_crs(PLANE, 4326, always_xy=True).transform(*sites.T)
    return gpd.GeoDataFrame(columns, geometry=shapely.points(*lonlat), crs=4326)


def cells(side: int) -> gpd.GeoDataFrame:
    """A square of 100 m cells in blocks of 100, with larvae in patches of 25 on 1% of it."""
    area = gpd.GeoSeries([shapely.box(4e5, 2e6, 4e5 + 100 * side, 2e6 + 100 * side)], crs=UTM)
    grid = ss.grid(area.to_frame("geometry"), cell="100m", block="10x10")
    return grid.assign(larvae=((grid["row"] % 50 < 5) & (grid["col"] % 50 < 5)) * 3)


def polygons() -> gpd.GeoDataFrame:
    """100,500 that share their borders: 250 shifted copies of a district."""
    own, step = district(), np.divmod(np.arange(250), 16)
    shapes = [own.translate(0.7 * col - 4, 0.9 * row) for row, col in zip(*step, strict=True)]
    copies = own.iloc[np.tile(np.arange(len(own)), 250)].reset_index(drop=True)
    return copies.set_geometry(np.concatenate(shapes), crs=4326).assign(code=copies.index + 1)


def district() -> gpd.GeoDataFrame:
    """The layer in degrees that POLYGONS names, or 402 synthetic ones of about 150 vertices."""
    if source := os.environ.get("POLYGONS"):
        layer = gpd.read_file(source)
    else:
        sites = np.random.default_rng(1).uniform((73.7, 15), (74.3, 15.8), (402, 2))
        land = shapely.box(73.7, 15, 74.3, 15.8)
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites)))
        borders = shapely.union_all(shapely.boundary(shapely.intersection(cells, land)))
        shapes = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders.segmentize(0.001))))
        layer = gpd.GeoDataFrame(geometry=shapes, crs=4326)
    return layer.assign(code=np.arange(1, len(layer) + 1))


def ragged(vertices: int, radius: float) -> gpd.GeoDataFrame:
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    reach = radius * (1 + 0.15 * np.sin(40 * angle) + 0.0015 * np.sin(30_000 * angle))
    ring = np.column_stack([5e5 + reach * np.cos(angle), 2e6 + reach * np.sin(angle)])
    return gpd.GeoDataFrame(geometry=[shapely.Polygon(ring)], crs=UTM)
