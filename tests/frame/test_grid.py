import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely

import spatialsample as ss
from tests.populations import UTM, points, squares

RAGGED = shapely.Polygon([(0, 0), (930, 40), (410, 380), (880, 790), (20, 610)]).difference(
    shapely.box(90, 120, 330, 480)
)


def area(shape, crs=UTM):
    return (
        gpd.GeoDataFrame(geometry=[shape], crs=UTM)
        .translate(5e5, 2e6)
        .to_crs(crs)
        .to_frame("geometry")
    )


def test_rows_columns_and_blocks():
    cells = ss.grid(area(shapely.box(0, 0, 1000, 800)), cell="100m", block="5x4")
    expected = squares(8, 10)
    assert cells.geom_equals(expected).all()
    assert cells[["row", "col"]].equals(expected[["row", "col"]])
    assert list(cells["block"]) == list((expected["row"] > 4) * 2 + (expected["col"] > 5) + 1)


@pytest.mark.parametrize(
    ("shape", "neighbours", "size"), [("square", 4, 1), ("hexagon", 6, 0.75**0.5)]
)
def test_cells_cover_the_area_and_no_more(shape, neighbours, size):
    ground = area(RAGGED)
    cells = ss.grid(ground, cell="50m", shape=shape)
    outline = ground.geometry[0]
    assert cells.intersection(outline).area.min() > 0
    assert cells.intersection(outline).area.sum() == pytest.approx(outline.area)
    assert np.allclose(cells.area, 2500 * size)
    assert not cells.duplicated(["row", "col"]).any()
    frame = ss.Frame(cells, id="cell")
    touching = frame.neighbours(touching="rook").degrees
    assert touching.max() == neighbours
    assert touching.equals(frame.neighbours(within="50m").degrees)


@pytest.mark.parametrize("crs", [4326, 3857])
def test_cells_have_their_size_on_the_ground(crs):
    cell = ss.grid(area(RAGGED, crs), cell="100m").to_crs(4326).geometry[0]
    assert pyproj.Geod(ellps="WGS84").geometry_length(cell) == pytest.approx(400, rel=0.005)


@pytest.mark.parametrize(
    ("layer", "options", "message"),
    [
        (area(RAGGED), {"cell": "0.01m"}, "limit is 10,000,000"),
        (area(RAGGED), {"cell": "100"}, "no unit"),
        (area(RAGGED), {"cell": "100m", "block": "5"}, "such as 5x4"),
        (area(RAGGED), {"cell": "100m", "shape": "round"}, "square or hexagon"),
        (points([(0, 0)]), {"cell": "100m"}, "has points"),
    ],
)
def test_bad_grids(layer, options, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.grid(layer, **options)


def test_the_command(run):
    area(shapely.box(0, 0, 1000, 800)).to_file("area.shp")
    command = ["grid", "area.shp", "--cell", "100m", "--block", "5x4", "-o", "cells.gpkg"]
    assert "80 cells in 4 blocks" in run(*command).out
    assert len(ss.read_frame("cells.gpkg", id="cell")) == 80
    assert "cannot be written" in run(*command[:-1], "nowhere/cells.shp", status=2).err
    assert "exists" in run(*command, status=2).err
