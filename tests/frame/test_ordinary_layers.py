"""Layers and tables as they really come."""

import shutil
import sqlite3
import struct

import pandas as pd
import pyproj
import pytest
import shapely

import spatialsample as ss
from tests.populations import CASES, ROOT, line, points, squares, workbook, written


def read(name, **keywords):
    crs = {"crs": 4326} if not str(name).endswith((".gpkg", ".geojson")) else {}
    return ss.read_frame(CASES / name, **crs, **keywords)


@pytest.mark.parametrize("where", ["fid <> 2", '"FID" in (1, 3, 4, 5)'])
def test_where_on_the_files_own_key(where):
    assert list(read("where-fid/plots.gpkg", where=where).units["code"]) == list("ACDE")


def test_where_on_a_column_named_fid_or_on_none(tmp_path):
    path = written(tmp_path, "fid,lon,lat\n7,74,15\n2,74.1,15\n9,74.2,15")
    assert list(read(path, where="fid <> 2").units["fid"]) == [7, 9]
    with pytest.raises(ss.SpatialSampleError, match="no column fid"):
        read("four.csv", where="fid <> 2")


@pytest.mark.parametrize(("name", "key"), [("plots.gpkg", "fid"), ("plots.geojson", "id")])
def test_the_files_own_key_as_the_id(name, key):
    assert list(read(f"feature-id/{name}", id=key).units.index) == [3, 7, 8, 12]


def test_a_repeated_feature_id_is_not_made_up(tmp_path):
    text = (CASES / "feature-id/plots.geojson").read_text().replace('"id": 7', '"id": 3')
    with pytest.raises(ss.SpatialSampleError, match="more than one row"):
        read(written(tmp_path, text, "a.geojson"), id="id")


def test_labels_that_look_alike_are_one(tmp_path):
    frame = read("strata-case/villages.csv", id="code")
    assert "differ only in case" in frame.inspect()
    with pytest.warns(ss.SpatialSampleWarning, match="count as one"):
        sample = ss.Simple(n={"north": 2, "South": 2}, strata="district").draw(frame, seed=1)
    sample.save(tmp_path)
    assert set(ss.load(tmp_path).rehearse().estimate("area", by="district").domains) == {
        "North",
        "South",
    }

    names = [
        "S\u00e3o  Jo\u00e3o",
        "Sa\u0303o Joa\u0303o",
        "s\u00e3o\u00a0jo\u00e3o",
        "B",
        "b",
        "B",
    ]
    with pytest.warns(ss.SpatialSampleWarning, match="count as one"):
        villages = ss.Multistage(psus=2, n=3, psu="v").draw(line(6, v=names, y=1), seed=1)
    assert list(villages.units["cluster"]) == [1, 1, 1, 2, 2, 2]
    result = ss.Simple(n=6).draw(line(6, v=names, y=1), seed=1).rehearse().estimate("y", by="v")
    assert ([each.total for each in result.domains.values()], "as one" in str(result)) == (
        [3, 3],
        True,
    )


def test_a_saved_survey_keeps_its_own_labels(tmp_path):
    folder = shutil.copytree(ROOT / "tests/surveys/format-1/split-strata", tmp_path / "s")
    sample = ss.load(folder)
    sample.record(pd.DataFrame({"tag": sample.units["tag"][:1], "notes": "x"})).save(folder)
    assert set(ss.load(folder).estimate("y", by="zone").domains) == {"North", "north"}


@pytest.mark.slow
def test_a_datum_with_no_known_link_is_warned_of_at_each_step(run):
    wkt = (
        'GEOGCS["GCS_Everest_1830",DATUM["D_Everest_1830",SPHEROID["Everest_1830",6377276.345,'
        '300.8017]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]'
    )
    points([(77, 20), (77.1, 20)], crs=pyproj.CRS(wkt)).to_file("v.shp")
    for said in (
        run("inspect", "v.shp").out,
        run("draw", "simple", "v.shp", "--n", 2, "-o", "s").err,
        run("export", "s").err,
    ):
        assert all(text in said for text in ("hundreds of metres", "--crs", "EPSG:4146"))
    assert "within 22 m" in run("inspect", "v.shp", "--crs", 4146).out
    assert "WGS 84" not in run(
        "draw", "simple", "v.shp", "--crs", 4326, "--n", 2, "-o", "t"
    ).err.replace("in WGS 84 instead", "")


@pytest.mark.parametrize("name", ["!GIS/v.gpkg", "a!b/v!.shp", "no #1;2/v.geojson"])
def test_marks_in_a_path(run, tmp_path, name):
    squares(2, 2).to_file("area.gpkg")
    (path := tmp_path / name).parent.mkdir()
    run("grid", "area.gpkg", "--cell", "50m", "-o", name)
    assert path.exists()
    assert len(ss.read_frame(path, id="cell")) == 16


@pytest.mark.parametrize("curved", [True, False])
def test_surfaces_as_arcgis_writes_them(tmp_path, curved):
    x, y = 500_000, 2_000_000
    ring = struct.pack("<BII6d", 1, 8, 3, x, y, x + 200, y, x, y)
    part = (
        struct.pack("<BII", 1, 10, 1) + ring if curved else shapely.box(x, y, x + 100, y + 314).wkb
    )
    squares(1, 1).to_file(path := tmp_path / "a.gpkg", layer="a", SPATIAL_INDEX="NO")
    with sqlite3.connect(path) as database:
        blob = b"GP\0\1" + struct.pack("<iBII", 32644, 1, 12, 1) + part
        database.execute("update a set geom = ?", [blob])
        database.execute("update gpkg_geometry_columns set geometry_type_name = 'MULTISURFACE'")
    database.close()
    assert ss.read_frame(path).units.area.sum() == pytest.approx(31_400, rel=0.002)


@pytest.mark.parametrize(
    ("name", "first", "units"),
    [
        ("coordinates-advice/dms.csv", (36 + 21.25 / 60, -1 - 11.5 / 60), 4),
        ("odd-forms/dms.csv", (74.175, 15 + 1 / 3 + 1 / 360), 2),
        ("odd-forms/wkt.csv", (74, 15), 2),
        ("odd-forms/lonlaty.csv", (74, 15), 2),
        ("coordinates-advice/hxl.csv", (36.1, -1.1), 4),
        ("merged-headings/two-rows.xlsx", (36.1, -1.1), 4),
        ("merged-headings/merged-down.xlsx", (36.1, -1.1), 4),
    ],
)
def test_tables_of_places(name, first, units):
    found = read(name, id="code").units
    assert list(found.index) == list(range(1, units + 1))
    assert found.geometry.iloc[0].coords[0] == pytest.approx(first)
    assert "district" not in found or list(found["district"]) == list("NNSS")


@pytest.mark.parametrize(
    "text", ["S 15 20 15", "15:20:15s", "-15°20.25'", "15d20m15s S", "15.3375° S", "15º20'15,0''S"]
)
def test_ways_to_write_an_angle(tmp_path, text):
    path = workbook(tmp_path / "a.xlsx", a=[["lon", "lat"], [30, text]])
    assert read(path).units.geometry.y.tolist() == pytest.approx([-15.3375])


def test_two_rows_of_headings_with_no_merged_cell(tmp_path):
    text = "Code,Position,,Cattle,,Goats,\n,Lon,Lat,Male,Female,Male,Female\n1,74,15,1,2,3,4"
    units = read(written(tmp_path, text), id="code").units
    assert units.loc[1, ["Cattle Female", "Goats Male"]].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("text", "keywords", "said", "unsaid"),
    [
        ("lon,lat\n74,about 15", {"drop_empty": True}, "'about 15'", "drop_empty="),
        ("lon,lat\n74,15°70'N", {}, "15°70'N", "drop_empty="),
        ("lon,lat\n15°N,74°E", {}, "15°N", "drop_empty="),
        ("a,lon,lat\n1,,", {"drop_empty": True}, "no geometry", "drop_empty="),
        ("e,n\n74,15", {"x": "e"}, "y=", "x="),
        ("lon,lat\n500000,2000000", {}, "500000", "crs="),
        ("wkt\nPOINT (1 2)\nPOINT (1", {}, r"POINT (1'", "x="),
        ("code,households\n1,40", {}, "keep_empty=True", "not clear"),
    ],
)
def test_a_refusal_shows_the_cell_and_no_option_that_was_given(
    tmp_path, text, keywords, said, unsaid
):
    with pytest.raises(ss.SpatialSampleError) as refusal:
        read(written(tmp_path, text), **keywords)
    assert said in str(refusal.value)
    assert unsaid not in str(refusal.value)


@pytest.mark.filterwarnings("error")
def test_labels_in_any_script_make_a_report(tmp_path):
    sample = ss.Simple(n=4).draw(read("odd-forms/hindi.csv"), seed=1).rehearse()
    sample.report(tmp_path / "r.html", "v", by="d")
    chart = (tmp_path / "r.html").read_text("utf-8").rpartition("<figure>")[2]
    assert chart.count("गोवा</text>") == 1
