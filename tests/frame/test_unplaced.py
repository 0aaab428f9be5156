import json

import openpyxl
import pandas as pd
import pytest
from pyxform.xls2xform import convert

import spatialsample as ss
from tests.populations import answered, points, squares, written

pytestmark = pytest.mark.filterwarnings("ignore:(Kept|A waypoint|The tours)")
EDGES = [(at, at + 1) for at in range(1, 12)]
DESIGNS = [
    ss.Simple(n=6, size_by="y"),
    ss.Multistage(psus=3, n=2, psu="row"),
    ss.OrderedCluster(clusters=3, neighbours=EDGES),
    ss.Adaptive(n=4, condition="y > 9", neighbours=EDGES, psu="row", psus=2),
    ss.MultiCircular(dims=["row", "col"], n=[2, 2]),
]


def layers():
    whole = squares(3, 4, y=range(1, 13))
    some = whole.geometry.mask(whole["code"] % 3 > 0, None)
    return {
        "whole": whole,
        "polygons": whole.set_geometry(some),
        "points": whole.set_geometry(some.centroid),
        "list": pd.DataFrame(whole.drop(columns="geometry")),
    }


@pytest.mark.filterwarnings("ignore:The figures for row . each rest on one unit")
@pytest.mark.parametrize("kind", ["polygons", "points", "list"])
@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.traits.command)
def test_they_are_drawn_like_any_other(tmp_path, open_page, design, kind):
    placed, sample = (
        design.draw(ss.Frame(layers()[name], id="code", keep_empty=True), seed=1, measure="y")
        for name in ("whole", kind)
    )
    sample.save(tmp_path)
    done, expected = (
        answered(each, dict(enumerate(range(13)))) for each in (ss.load(tmp_path), placed)
    )
    assert done.estimate("y") == expected.estimate("y")
    done.save(tmp_path)
    features = json.loads((tmp_path / "sample.geojson").read_text())["features"]
    unplaced = [each["properties"]["tag"] for each in features if each["geometry"] is None]
    assert unplaced == list(done.units.query("unplaced == 'yes'")["tag"]) != []
    page = open_page(tmp_path / "map.html")
    if len(unplaced) < len(features):
        legend = page.locator(".survey-legend .unplaced").inner_text()
        assert all(tag in legend for tag in unplaced)
    else:
        stops = page.locator(".survey-list summary > small").all_inner_texts()
        assert {stop.split()[0] for stop in stops} == {tag.partition("-")[0] for tag in unplaced}
    done.report(tmp_path / "report.html", "y", by="row")
    open_page(tmp_path / "report.html")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["polygons", "list"])
@pytest.mark.parametrize("format", ["geojson", "gpkg", "shp", "kml", "gpx", "csv", "odk"])
def test_every_kit_has_them(tmp_path, format, kind):
    frame = ss.Frame(layers()[kind], id="code", keep_empty=True)
    sample = ss.Simple(n=12).draw(frame, seed=1, measure="y")
    sample.export(tmp_path, format=format, teams=3)
    sheets = [openpyxl.load_workbook(path).active for path in sorted(tmp_path.glob("*/sheet.xlsx"))]
    assert [sheet.max_row for sheet in sheets] == [5, 5, 5]
    page = (tmp_path / "team-1" / "print.html").read_text()
    assert (">unplaced<" in page) == ("Latitude, longitude" in page) == (kind == "polygons")
    if format == "odk":
        assert "units.csv" in convert(tmp_path / "team-1" / "form.xlsx").xform
    if name := {"odk": "units.csv", "gpx": "unplaced.csv"}.get(format):
        listed = pd.concat(map(pd.read_csv, tmp_path.glob(f"*/{name}")))
        assert listed["lon"].isna().sum() == (12 if kind == "list" else 8)


@pytest.mark.parametrize(
    "design",
    [
        ss.Balanced(n=3),
        ss.Points(n=3),
        ss.CropCut(plot="5x5m"),
        ss.OrderedCluster(clusters=2, within="1km"),
        ss.Adaptive(n=2, condition="y > 9", touching="rook"),
        ss.MultiCircular(dims=["east:2", "north:2"], n=[1, 1]),
        ss.Multistage(psus=2, n=2, psu_layer=squares(3, 4)),
    ],
    ids=lambda design: design.traits.command,
)
def test_designs_that_need_places_say_which_would_work(design):
    with pytest.raises(ss.SpatialSampleError, match=r"none for 8 units.*simple, multistage"):
        design.draw(ss.Frame(layers()["polygons"], id="code", keep_empty=True), seed=1)


@pytest.mark.slow
def test_a_table_with_no_coordinates_needs_no_crs(run, tmp_path):
    written(tmp_path, "Village list\n\ncode;name;y\n1;A;3\n2;B;4,5\n3;C;6\n", "list.csv")
    assert "--keep-empty" in run("inspect", "list.csv", status=2).err
    assert "3 units" in run("inspect", "list.csv", "--keep-empty").out
    run(
        "draw",
        "simple",
        "list.csv",
        "--id",
        "code",
        "--keep-empty",
        "--where",
        "y > 3",
        "--n",
        2,
        "-o",
        "s",
    )
    assert ss.load("s").rehearse().estimate("y").total == 10.5
    run("compare", "list.csv", "y", "--keep-empty", "--design", "simple --n 2", "--replicates", 10)
    assert "not both" in run("inspect", "list.csv", "--keep-empty", "--drop-empty", status=2).err


def test_a_stray_point_loses_its_place_and_not_its_chance():
    layer = points([(0, 0), (80, 17), (80.1, 17)], crs=4326)
    assert list(ss.Frame(layer, keep_empty=True).units.geometry.isna()) == [True, False, False]
