import json

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
import shapely

import spatialsample as ss
from tests.populations import CATTLE, fill_sheet, line, squares


def test_geojson_follows_rfc_7946(tmp_path):
    layer = squares(3, 3, Name=[*"abcdefgh", None], ID=7, weight=2.0)
    layer.geometry = layer.geometry.reverse()
    sample = ss.OrderedCluster(clusters=9, size=1, touching="rook").draw(
        ss.Frame(layer, id="code"), seed=1
    )
    sample.save(tmp_path)
    collection = json.loads((tmp_path / "sample.geojson").read_text())
    assert collection["type"] == "FeatureCollection"
    assert "crs" not in collection
    assert sorted(feature["id"] for feature in collection["features"]) == list(range(1, 10))
    for feature in collection["features"]:
        own, shape = feature["properties"], shapely.geometry.shape(feature["geometry"])
        assert own["title"] == "abcdefgh9"[feature["id"] - 1]
        assert (own["id"], own["ID_frame"], own["weight_frame"]) == (feature["id"], 7, 2)
        assert shape.exterior.is_ccw
        assert shape.contains(shapely.Point(own["lon"], own["lat"]))
    back = gpd.read_file(tmp_path / "sample.geojson").to_crs(layer.crs)
    assert back.hausdorff_distance(sample.units).max() < 0.02
    assert np.allclose(back["weight"], sample.units["weight"], rtol=1e-14)


def test_geojson_is_cut_at_the_antimeridian(tmp_path):
    layer = gpd.GeoDataFrame(geometry=[shapely.box(179.9, -17, 180.1, -16.9)], crs=4326).to_crs(
        3460
    )
    ss.OrderedCluster(clusters=1, within="1m").draw(ss.Frame(layer), seed=1).save(tmp_path)
    parts = gpd.read_file(tmp_path / "sample.geojson").explode().bounds
    assert list(parts["maxx"] - parts["minx"]) == pytest.approx([0.1, 0.1], abs=1e-4)


def test_the_sheet_starts_empty_and_can_be_recorded(paper_sample, tmp_path):
    paper_sample.save(tmp_path)
    headings, *rows = openpyxl.load_workbook(tmp_path / "sheet.xlsx").active.values
    columns = dict(zip(headings, zip(*rows, strict=True), strict=True))
    assert columns["id"] == ("20", "27", "24", "25")
    assert columns["cattle"] == columns["status"] == (None,) * 4
    fill_sheet(tmp_path / "sheet.xlsx", "cattle", lambda code: CATTLE[int(code)])
    result = paper_sample.record(tmp_path / "sheet.xlsx").estimate("cattle")
    assert result.total == pytest.approx(7659.815845)


def test_names_stay_text(tmp_path):
    names = ["=1+1", "[1]", "{}", "शिवोली"]
    design = ss.OrderedCluster(clusters=4, size=1, within="1m")
    design.replay(line(4, name=names), [[1], [2], [3], [4]]).save(tmp_path)
    cells = openpyxl.load_workbook(tmp_path / "sheet.xlsx").active["C"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
    features = json.loads((tmp_path / "sample.geojson").read_text("utf-8"))["features"]
    assert [feature["properties"]["title"] for feature in features] == names
