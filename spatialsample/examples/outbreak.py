"""A synthetic pest outbreak, and an adaptive survey of it."""

import geopandas as gpd
import numpy as np
import shapely

from spatialsample.api.frame import Frame
from spatialsample.designs.adaptive.design import Adaptive
from spatialsample.examples.demo import Demo
from spatialsample.frame.grid import grid

#: The area and its cells, in metres of UTM zone 44N.
_WEST = 452_000
_SOUTH = 1_838_000
_WIDTH = 3000
_HEIGHT = 2000
_CELL_SIDE = 100

#: Larvae lie in clumps, whose centres keep a margin from the edge.
_CLUMPS = 5
_LARVAE_IN_CLUMP = 120
_CLUMP_SD_METRES = 55
_MARGIN_METRES = 200


def infested_cells(seed: int = 4) -> gpd.GeoDataFrame:
    """Cells of 100 m in blocks, with `larvae` scattered around a few random centres."""
    area = shapely.box(_WEST, _SOUTH, _WEST + _WIDTH, _SOUTH + _HEIGHT)
    cells = grid(gpd.GeoDataFrame(geometry=[area], crs=32644), cell=f"{_CELL_SIDE}m", block="5x4")

    # Place each larva.
    rng = np.random.default_rng(seed)
    lowest = (_MARGIN_METRES, _MARGIN_METRES)
    highest = (_WIDTH - _MARGIN_METRES, _HEIGHT - _MARGIN_METRES)
    centres = rng.uniform(lowest, highest, (_CLUMPS, 2))
    centre_of_larva = np.repeat(centres, _LARVAE_IN_CLUMP, axis=0)
    x, y = rng.normal(centre_of_larva, _CLUMP_SD_METRES).T

    # Count them by cell. The grid numbers its rows and columns from 1.
    row_edges = np.arange(0, _HEIGHT + 1, _CELL_SIDE)
    column_edges = np.arange(0, _WIDTH + 1, _CELL_SIDE)
    counts, _, _ = np.histogram2d(y, x, (row_edges, column_edges))
    larvae = counts[cells["row"] - 1, cells["col"] - 1]
    return cells.assign(larvae=larvae.astype(int))


def outbreak_demo() -> Demo:
    """Random cells, and then the neighbours of every cell that has larvae."""
    cells = infested_cells()
    return Demo(
        story="Larvae in 600 cells of a synthetic outbreak.",
        frame=Frame(cells, id="cell", name="a synthetic outbreak"),
        design=Adaptive(n=40, condition="larvae > 0", touching="rook"),
        variable="larvae",
        seed=1,
        truth=cells["larvae"].sum(),
    )
