"""A synthetic district of villages, for the manual.

It is laid out on a plane in kilometres, and then bent and moved to UTM zone 43N.
"""

from itertools import product
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from spatialsample._arrays import FloatArray

_VILLAGES = 300
_FIRST_CODE = 1001
_NAME_STARTS = (
    "Ama Bel Chan Dev Gol Har Jam Kal Kon Lak Mad Mal Nan Nim Pal Ram Sal Shiv Sun Tal Um Var"
)
_NAME_ENDINGS = "apur gaon kheda wadi ner ori garh kot sar oli ganj pet palli uru"

_DISTRICT_CORNERS = [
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
_WIDTH_AND_HEIGHT = (58, 46)
#: A village belongs to the block whose centre is nearest.
_BLOCK_CENTRES = {
    "Hills": (40, 36),
    "Lakes": (12, 28),
    "Plain": (28, 20),
    "River": (14, 10),
    "Uplands": (46, 16),
}
#: Each round makes the villages more even in size.
_EVENING_ROUNDS = 3

#: The sine waves that bend the plane: for each, its radians to a kilometre and its amplitude.
_WAVES = ((0.21, 1.9), (0.9, 0.35), (2.7, 0.13), (7.1, 0.04))
_WAVE_DIRECTIONS = np.array([[0.3, 1], [1, -0.4]])
_WAVE_PHASES = (1, 2)
#: A border needs a vertex at least so often, to be bent.
_LONGEST_SEGMENT_KM = 0.2
_UTM_ORIGIN = (640_000, 2_150_000)


def winding(km: FloatArray) -> FloatArray:
    """Move places from kilometres on the plane to UTM, bent so that straight borders wind.

    The bend depends only on the place, so the borders of neighbours still meet.
    """
    for frequency, amplitude in _WAVES:
        km = km + amplitude * np.sin(frequency * km @ _WAVE_DIRECTIONS + _WAVE_PHASES)
    return np.asarray(km * 1000 + _UTM_ORIGIN)


def villages() -> gpd.GeoDataFrame:
    """300 villages in five blocks, each with its cattle at the last `census`."""
    rng = np.random.default_rng(4)
    district = shapely.Polygon(_DISTRICT_CORNERS)

    # Villages are denser in the south-west. More sites are tried than needed, as some fall outside.
    sites = rng.beta(1.1, 1.4, (3 * _VILLAGES, 2)) * _WIDTH_AND_HEIGHT
    sites = sites[shapely.contains_xy(district, *sites.T)][:_VILLAGES]
    for _ in range(_EVENING_ROUNDS):
        shapes = _voronoi_cells(sites, district)
        sites = shapely.get_coordinates(shapely.point_on_surface(shapes))

    name_parts = product(_NAME_STARTS.split(), _NAME_ENDINGS.split())
    names = rng.permutation([start + ending for start, ending in name_parts])[:_VILLAGES]

    # Herds shrink towards the north-east, so that a well-spread sample has something to gain.
    log_cattle = 6.2 - sites @ (0.014, 0.008)
    cattle = rng.lognormal(log_cattle, 0.3).round().astype(int)

    columns = {
        "code": _FIRST_CODE + np.arange(_VILLAGES),
        "name": names,
        "block": _nearest_blocks(sites),
        "census": cattle,
    }
    in_utm = shapely.transform(shapely.segmentize(shapes, _LONGEST_SEGMENT_KM), winding)
    in_whole_metres = shapely.set_precision(in_utm, 1)
    return gpd.GeoDataFrame(columns, geometry=in_whole_metres, crs=32643)


def _voronoi_cells(sites: FloatArray, district: shapely.Polygon) -> Any:
    """For each site, the part of the district that is nearer to it than to any other."""
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=district, ordered=True)
    return shapely.intersection(shapely.get_parts(cells), district)


def _nearest_blocks(sites: FloatArray) -> NDArray[np.str_]:
    """The name of each site's block."""
    names = np.array(list(_BLOCK_CENTRES))
    centres = np.array(list(_BLOCK_CENTRES.values()))
    distances = np.linalg.norm(sites[:, None] - centres, axis=2)
    return np.asarray(names[distances.argmin(axis=1)])
