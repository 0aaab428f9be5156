"""A synthetic district of villages, for the manual."""

from itertools import product

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray

_FIRST = "Ama Bel Chan Dev Gol Har Jam Kal Kon Lak Mad Mal Nan Nim Pal Ram Sal Shiv Sun Tal Um Var"
_LAST = "apur gaon kheda wadi ner ori garh kot sar oli ganj pet palli uru"
_BLOCKS = {
    "Hills": (40, 36),
    "Lakes": (12, 28),
    "Plain": (28, 20),
    "River": (14, 10),
    "Uplands": (46, 16),
}


def winding(km: FloatArray) -> FloatArray:
    """From kilometres on a plane to UTM, bent so that straight borders wind and still meet."""
    for wave, reach in ((0.21, 1.9), (0.9, 0.35), (2.7, 0.13), (7.1, 0.04)):
        km = km + reach * np.sin(wave * km @ np.array([[0.3, 1], [1, -0.4]]) + (1, 2))
    return np.asarray(km * 1000 + (640_000, 2_150_000))


def villages() -> gpd.GeoDataFrame:
    """300 in five blocks, each with its cattle at the last `census`."""
    rng = np.random.default_rng(4)
    corners = [
        (2, 9),
        (14, 1),
        (31, 6),
        (47, 2),
        (58, 17),
        (51, 28),
        (54, 42),
        (36, 46),
        (26, 36),
        (6, 37),
        (7, 22),
    ]
    land = shapely.Polygon(corners)
    sites = rng.beta(1.1, 1.4, (900, 2)) * (58, 46)
    sites = sites[shapely.contains_xy(land, *sites.T)][:300]
    for _ in range(3):
        cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=land, ordered=True)
        shapes = shapely.intersection(shapely.get_parts(cells), land)
        sites = shapely.get_coordinates(shapely.point_on_surface(shapes))
    block = np.linalg.norm(sites[:, None] - [*_BLOCKS.values()], axis=2).argmin(axis=1)
    names = rng.permutation([*map("".join, product(_FIRST.split(), _LAST.split()))])[:300]
    columns = {
        "code": np.arange(1001, 1301),
        "name": names,
        "block": np.array([*_BLOCKS])[block],
        "census": rng.lognormal(6.2 - sites @ (0.014, 0.008), 0.3).round().astype(int),
    }
    bent = shapely.transform(shapely.segmentize(shapes, 0.2), winding)
    return gpd.GeoDataFrame(columns, geometry=shapely.set_precision(bent, 1), crs=32643)
