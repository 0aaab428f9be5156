"""Filled layers, other copies of the folder, positions, and what belongs to another draw."""

import json
import shutil

import geopandas as gpd
import pandas as pd
import pyproj
import pytest

import spatialsample as ss
from tests.populations import ROOT, UTM, fill_sheet, four, line, squares, twelve, written

FORMATS = ["gpkg", "geojson", "shp", "csv", "kml"]


def rows(**columns):
    return pd.DataFrame(columns)


@pytest.mark.parametrize("format", FORMATS[:3])
def test_a_filled_layer(tmp_path, format):
    sample = twelve(["cattle on the farm"])
    sample.export(tmp_path, format=format)
    layer = gpd.read_file(path := tmp_path / f"sample.{format}")
    name = next(name for name in layer if name.startswith("cattle"))
    assert format == "geojson" or (layer[name].dtype.kind, layer["notes"].dtype.kind) == ("f", "O")
    layer[name] = [1, 2, 3, 4, 5, None]
    layer.loc[5, "status"] = "refused"
    layer.loc[0, "geometry"] = layer.geometry.translate(0, 0.01)[0]
    path.unlink()
    layer.to_file(path)
    done = sample.record(path)
    assert done.estimate("cattle on the farm", nonresponse="reweight").total == 12 + 27
    assert done.variables == ["cattle on the farm", "gps_lon", "gps_lat"]
    assert done.units["off_by_m"].round(-1).fillna(-1).tolist() == [1110, *[-1] * 5]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*in words", "ignore:The export holds free text")
@pytest.mark.parametrize("format", FORMATS)
def test_what_we_export_records_back_unchanged(tmp_path, format):
    returns = rows(
        id=["V1", "V2", "V3", "V4"],
        y=[-1.25, 1 / 3, None, None],
        kind=["-none", "'=x", "@a", None],
        status=[None, None, None, "refused"],
        notes=["+44 20", "3,4", None, "=1+1"],
        gps_lon=36.1,
        gps_lat=-1.1,
    )
    sample = four(["y", "kind"]).record(returns)
    sample.export(tmp_path, format=format)
    again = sample.record(tmp_path / f"sample.{format}")
    assert len(again.history) == len(sample.history)
    sample.save(tmp_path / "s")
    assert len(sample.record(tmp_path / "s/sheet.xlsx").history) == len(sample.history)


def test_a_rehearsal_is_no_return(tmp_path):
    sample = ss.Simple(n=2).draw(line(4, y=1), seed=1, measure="y")
    sample.rehearse().save(tmp_path)
    with pytest.raises(ss.SpatialSampleError, match="shows a rehearsal"):
        sample.record(tmp_path / "sample.geojson")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("where", "{lat} {lon} 310.0 8.0"),
        ("gps_lon,gps_lat,gps_accuracy", "{lon},{lat},8"),
        ("g-p-Latitude,g-p-Longitude,g-p-Altitude,g-p-Accuracy", "{lat},{lon},310,8"),
        ("p,_p_latitude,_p_longitude,_p_precision,_uuid", "{lat} {lon} 0 8,{lat},{lon},8,{lon}"),
    ],
)
def test_how_far_a_visit_was_from_its_polygon(run, tmp_path, headings, cells, open_page):
    ss.Simple(n=3).replay(ss.Frame(squares(1, 3), id="code"), [1, 2, 3], measure="y").save("s")
    to_degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform
    places = [to_degrees(500_000 + x, 2_000_000 + y) for x, y in ((5, 95), (150, 205), (600, 500))]
    lines = [f"{at},1," + cells.format(lon=x, lat=y) for at, (x, y) in enumerate(places, 1)]
    run("record", "s", written(tmp_path, "\n".join([f"id,y,{headings}", *lines])))
    sample = ss.load("s")
    assert list(sample.units["off_by_m"]) == pytest.approx([0, 105, 500], abs=0.3)
    assert sample.estimate("y").total == 3
    said = run("status", "s").out
    assert ("(id 3): 500 m" in said, "(id 2)" in said) == (True, False)
    assert "(id 2): 105 m" in run("status", "s", "--tolerance", "50m").out
    page = open_page("s/map.html")
    assert [page.locator(f"path.survey-{each}").count() for each in ("spot", "route")] == [3, 1]


@pytest.mark.slow
def test_copies_of_a_folder_merge(run):
    base = four().record(rows(id=["V1", "V4"], cattle=[1, 4]))
    base.record(rows(id=["V2"], cattle=[2])).save("a")
    theirs = base.record(rows(id=["V3"], cattle=[3], KEY=["k"]))
    theirs = theirs.record(
        rows(id=["V1", "V4"], cattle=[10, None], status=[None, "withdrawn"]), replace=True
    )
    theirs.save("b")
    run("record", "a", "b")
    assert ss.load("a").units["cattle"].fillna(-1).tolist() == [10, 2, 3, -1]
    assert "already" in run("record", "a", "b").out
    assert ss.load("a").record(base).units["cattle"].fillna(-1).tolist() == [10, 2, 3, -1]
    with pytest.warns(ss.SpatialSampleWarning, match="rejected"):
        late = ss.load("a").record(rows(id=["V3"], cattle=[3], KEY="k", ReviewState="rejected"))
    assert (
        list(late.record("b").pending["id"])
        == list(theirs.record(late).pending["id"])
        == ["V3", "V4"]
    )


@pytest.mark.slow
def test_conflicts_between_copies_are_listed(run):
    four().record(rows(id=["V1", "V2"], cattle=[1, 2])).save("a")
    four().record(rows(id=["V1", "V2", "V3"], cattle=[5, 6, 7])).save("b")
    said = run("record", "a", "b", status=2).err
    assert all(text in said for text in ("2 conflicts", "1 on record, but 5", "2 on record, but 6"))
    run("record", "a", "b", "--replace")
    assert ss.load("a").units["cattle"][:3].tolist() == [5, 6, 7]
    twelve().save("c")
    assert "another draw" in run("record", "a", "c", status=2).err


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [ss.CropCut(plot="10x5m"), ss.Multistage(psus=6, n=2), ss.Simple(n=4)], ids=str
)
def test_the_sheet_of_another_draw(tmp_path, design):
    frame = ss.Frame(squares(2, 3), id="code")
    ours, other = (design.draw(frame, seed=seed, measure="y") for seed in (1, 2))
    other.save(tmp_path)
    shared = {str(code) for code in ours.units["id"]}
    fill_sheet(tmp_path / "sheet.xlsx", "y", lambda code: 5 if code in shared else None)
    other.record(tmp_path / "sheet.xlsx")
    with pytest.raises(ss.SpatialSampleError, match="of another draw"):
        ours.record(tmp_path / "sheet.xlsx")


@pytest.mark.parametrize("at", [0, -1])
@pytest.mark.parametrize(
    "folder",
    sorted(ROOT.glob("tests/surveys/format-[12]/*/")),
    ids=lambda path: f"{path.parent.name}-{path.name}",
)
def test_a_unit_deleted_by_hand(folder, tmp_path, at):
    path = shutil.copytree(folder, tmp_path / "s") / "survey.json"
    manifest = json.loads(path.read_text())
    del manifest["units"][at]
    path.write_text(json.dumps(manifest))
    with pytest.raises(ss.SpatialSampleError, match=r"changed by hand|damaged"):
        ss.load(path.parent)
