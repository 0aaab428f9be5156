import geopandas as gpd
import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import spatialsample as ss
from tests.populations import PUBLISHED, line, points, squares

GEOD = pyproj.Geod(ellps="WGS84")


def pairs(graph):
    return {tuple(sorted(edge)) for edge in graph.to_networkx().edges}


def test_velvadam_equals_its_published_lists(shared):
    frame = ss.read_frame(shared / "velvadam.csv", id="code", crs=4326)
    graph = frame.neighbours(within="4mi")
    assert graph.edge_count == 51
    assert {code: set(graph.neighbours(code)) for code in PUBLISHED} == PUBLISHED
    assert {code: set(near) for code, near in graph.to_networkx().adjacency()} == PUBLISHED


@pytest.mark.parametrize("crs", [4326, 3857])
def test_goa_has_the_same_pairs_in_degrees_and_web_mercator(shared, crs):
    layer = gpd.read_file(shared / "goa" / "village_points.shp").to_crs(crs)
    graph = ss.Frame(layer, id="CEN_2001").neighbours(within="4mi")
    assert graph.edge_count == 3110
    assert len(list(nx.isolates(graph.to_networkx()))) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:All of the frame is near a pole")
@given(
    lon=st.sampled_from([-180, 180, 179.99, 0, 78]) | st.floats(-180, 180),
    lat=st.sampled_from([0, 89.99, -90, -17]) | st.floats(-90, 90),
    radius=st.sampled_from([5, 800, 6437, 250_000, 9_000_000]),
    seed=st.integers(0, 1000),
)
def test_agrees_with_brute_force_geodesics(lon, lat, radius, seed):
    rng, n = np.random.default_rng(seed), 40
    # Half of the points stand within a millimetre of the threshold from the first.
    metres = np.r_[0, radius + rng.choice([-1e-3, 1e-3], 19), rng.uniform(0, 2 * radius, 20)]
    x, y, _ = GEOD.fwd(np.full(n, lon), np.full(n, lat), rng.uniform(0, 360, n), metres)
    a, b = np.triu_indices(n, 1)
    near = GEOD.inv(x[a], y[a], x[b], y[b])[2] <= radius
    frame = ss.Frame(points(np.c_[x, y], crs=4326), id="code")
    assert pairs(frame.neighbours(within=f"{radius}m")) == set(
        zip(a[near] + 1, b[near] + 1, strict=True)
    )


def test_neighbours_across_the_antimeridian():
    frame = ss.Frame(points([(179.995, -17), (-179.995, -17), (179.9, -17)], crs=4326), id="code")
    assert pairs(frame.neighbours(within="2km")) == {(1, 2)}


@pytest.mark.parametrize(
    ("rule", "edges"),
    [
        ({"touching": "rook"}, 31),
        ({"touching": "queen"}, 55),
        ({"within": "100m"}, 31),
        ({"within": "99.9m"}, 0),
        ({"within": "0.15km"}, 55),
    ],
)
def test_a_utm_grid(rule, edges):
    assert ss.Frame(squares(4, 5), id="code").neighbours(**rule).edge_count == edges


def test_a_crs_in_feet_is_measured_in_feet():
    layer = points([(1_000_000, 200_000), (1_000_100, 200_000)], crs="EPSG:2263")
    frame = ss.Frame(layer)
    assert frame.neighbours(within="31m").edge_count == 1
    assert frame.neighbours(within="30m").edge_count == 0


def test_contiguity_agrees_with_testing_every_pair(shared):
    frame = ss.read_frame(shared / "goa" / "villages.shp", id="CEN_2001")
    ids, shapes = frame.units.index, frame.units.geometry.to_numpy()
    a, b = np.nonzero(np.triu([shapely.intersects(shape, shapes) for shape in shapes], 1))
    border = shapely.length(shapely.intersection(shapes[a], shapes[b])) > 0
    assert pairs(frame.neighbours(touching="queen")) == set(zip(ids[a], ids[b], strict=True))
    rook = set(zip(ids[a[border]], ids[b[border]], strict=True))
    assert pairs(frame.neighbours(touching="rook")) == rook


@pytest.mark.parametrize("text", ["1,2\n3,2\n2,1\n", "from;to\n1.0;2\n2;3.0\n", "1 2\n2 3\n3 3\n"])
def test_an_edge_list_file(tmp_path, text):
    (tmp_path / "edges.csv").write_text(text)
    graph = line(4).neighbours(neighbours=tmp_path / "edges.csv")
    assert pairs(graph) == {(1, 2), (2, 3)}
    assert graph.degrees.to_dict() == {1: 1, 2: 2, 3: 1, 4: 0}
    assert set(graph.to_networkx()) == {1, 2, 3, 4}


def test_an_edge_list_with_a_stranger_is_refused(tmp_path):
    (tmp_path / "edges.csv").write_text("a,b\n1,2\n2,9\n")
    with pytest.raises(ss.SpatialSampleError, match=r"row 3 \(2, 9\)"):
        line(4).neighbours(neighbours=tmp_path / "edges.csv")
    with pytest.raises(ss.SpatialSampleError, match="has the id 9"):
        line(4).neighbours(neighbours=nx.Graph([(1, 9)]))


def test_points_cannot_touch():
    with pytest.raises(ss.SpatialSampleError, match="needs polygons"):
        line(3).neighbours(touching="rook")
