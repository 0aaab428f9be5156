"""A synthetic pest outbreak."""

import geopandas as gpd
import numpy as np
import shapely

from spatialsample.api.frame import Frame
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.examples.demo import Demo
from spatialsample.frame.grid import grid

_WEST, _SOUTH, _WIDTH, _HEIGHT = 452_000, 1_838_000, 3000, 2000


def infested_cells(seed: int = 4) -> gpd.GeoDataFrame:
    """Cells of 100 m in blocks, with larvae scattered around a few random centres."""
    rng = np.random.default_rng(seed)
    area = shapely.box(_WEST, _SOUTH, _WEST + _WIDTH, _SOUTH + _HEIGHT)
    cells = grid(gpd.GeoDataFrame(geometry=[area], crs=32644), cell="100m", block="5x4")
    centres = rng.uniform((200, 200), (_WIDTH - 200, _HEIGHT - 200), (5, 2))
    x, y = rng.normal(np.repeat(centres, 120, axis=0), 55).T
    edges = np.arange(0, _HEIGHT + 1, 100), np.arange(0, _WIDTH + 1, 100)
    larvae = np.histogram2d(y, x, edges)[0].astype(int)
    return cells.assign(larvae=larvae[cells["row"] - 1, cells["col"] - 1])


def outbreak() -> Demo:
    cells = infested_cells()
    return Demo(
        "Larvae in 600 cells of a synthetic outbreak.",
        Frame(cells, id="cell", name="a synthetic outbreak"),
        Adaptive(n=40, condition="larvae > 0", touching="rook"),
        "larvae",
        seed=1,
        truth=cells["larvae"].sum(),
    )
