import geopandas as gpd
import pandas as pd
import pytest
import shapely

import spatialsample as ss
from tests.populations import UTM, VELVADAM, points, squares


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson"])
@pytest.mark.parametrize(
    "layer", [squares(2, 3), points([(0, 0), (50, 9)])], ids=["areas", "sites"]
)
def test_gis_formats(tmp_path, name, layer):
    layer.to_file(tmp_path / name)
    units = ss.read_frame(tmp_path / name, id="CODE").units
    assert list(units.index) == list(layer["code"])
    assert shapely.equals(units.geometry.array, layer.geometry.array).all()
    assert units.crs == UTM


def test_a_csv_keeps_leading_zeros_and_long_ids(tmp_path):
    (tmp_path / "a.csv").write_text(
        "k,E,N,cows\n007,500000,2000000,\n3001000100000101,500100,2000000,4\n"
    )
    units = ss.read_frame(tmp_path / "a.csv", id="k", x="E", y="N", crs=UTM).units
    assert list(units.index) == ["007", "3001000100000101"]
    assert list(units.geometry.x) == [500000, 500100]
    assert list(units["cows"].isna()) == [True, False]


def test_layers_and_filters(tmp_path):
    squares(2, 3).to_file(tmp_path / "a.gpkg", layer="fields")
    squares(1, 1).to_file(tmp_path / "a.gpkg", layer="farms")
    with pytest.raises(ss.SpatialSampleError, match=r"fields, farms.*layer="):
        ss.read_frame(tmp_path / "a.gpkg")
    frame = ss.read_frame(tmp_path / "a.gpkg", id="code", layer="fields", where="col >= 2")
    assert list(frame.units.index) == [2, 3, 5, 6]
    with pytest.raises(ss.SpatialSampleError, match="does not fit"):
        ss.read_frame(tmp_path / "a.gpkg", layer="fields", where="colour = 2")


def test_a_site_lies_inside_its_polygon():
    ring = shapely.box(78, 17, 78.03, 17.03).difference(shapely.box(78.01, 17.01, 78.02, 17.02))
    layer = gpd.GeoDataFrame(geometry=[ring, shapely.box(79, 17, 79.02, 17.02)], crs=4326)
    units = ss.OrderedCluster(clusters=2, within="1m").replay(ss.Frame(layer), [[1], [2]]).units
    assert ring.contains(shapely.Point(units["lon"][0], units["lat"][0]))
    assert (units["lon"][1], units["lat"][1]) == pytest.approx((79.01, 17.01))


def test_repeated_ids_are_refused_or_dissolved(shared):
    path = shared / "kerala_villages.json"
    with pytest.raises(ss.SpatialSampleError, match=r"(?s)4 values of CEN_2001.*dissolve=True"):
        ss.read_frame(path, id="CEN_2001")
    with pytest.warns(ss.SpatialSampleWarning) as notes:
        assert len(ss.read_frame(path, id="CEN_2001", dissolve=True)) == 1529
    for text in ("given the id blank", "Repaired 4 invalid polygons", "Joined 8 rows into 4 units"):
        assert any(text in str(note.message) for note in notes)


def test_the_users_layer_is_left_alone():
    layer = squares(2, 2).iloc[::-1]
    before = layer.copy()
    assert list(ss.Frame(layer, id="code").units.index) == [1, 2, 3, 4]
    pd.testing.assert_frame_equal(layer, before)


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (squares(1, 2).set_crs(None, allow_override=True), "no coordinate system"),
        (squares(1, 2).set_crs(4326, allow_override=True), "cannot be in WGS 84"),
        (squares(1, 2).assign(code=[1, None]), "code is blank"),
        (squares(1, 2).assign(code=[7, 7]), r"more than one row.*\(7\)"),
        (squares(1, 2).set_geometry([None, shapely.box(0, 0, 1, 1)], crs=UTM), "no geometry"),
        (
            squares(1, 2).set_geometry([shapely.Point(0, 0), shapely.box(0, 0, 1, 1)], crs=UTM),
            "all points, lines or polygons",
        ),
        (squares(1, 2).iloc[:0], "no units"),
        (squares(1, 2).rename(columns={"code": "codes"}), "Did you mean codes"),
        (pd.DataFrame({"code": [1]}), "GeoDataFrame"),
    ],
)
def test_bad_layers(layer, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.Frame(layer, id="code")


def test_the_crs_of_a_csv_is_never_guessed():
    with pytest.raises(ss.SpatialSampleError, match="crs="):
        ss.read_frame(VELVADAM)


def test_a_blank_coordinate_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n78,17\n78.1,\n")
    with pytest.raises(ss.SpatialSampleError, match=r"lat is blank.*\(3\)"):
        ss.read_frame(tmp_path / "a.csv", crs=4326)
