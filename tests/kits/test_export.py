import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyxform.xls2xform import convert

import spatialsample as ss
from tests.populations import CATTLE, VELVADAM, fill_sheet, points, squares

NAMES = ["=1+1", "</script> & {{ x }}", "`${x}`", "शिवोली", "@sum", "]]>\x07"]


@pytest.fixture
def sample():
    codes = [f"300100010000010{at}" for at in range(6)]
    layer = squares(2, 3, code=codes, name=NAMES, population_2001=1, population_2011=2, fid=3)
    layer.loc[0, "geometry"] = layer.geometry[0] | shapely.affinity.translate(
        layer.geometry[0].buffer(-40), -90
    )
    return ss.Simple(n=6).draw(ss.Frame(layer, id="code"), seed=1, measure=["egg masses"])


@pytest.mark.parametrize("format", ["geojson", "gpkg", "shp", "kml", "gpx", "csv", "odk"])
def test_gdal_reads_back_the_same_ids_and_positions(sample, tmp_path, format):
    sample.export(tmp_path, format=format)
    options = {"X_POSSIBLE_NAMES": "lon", "Y_POSSIBLE_NAMES": "lat"} if format == "csv" else {}
    name = "units.geojson" if format == "odk" else f"sample.{format}"
    back = gpd.read_file(tmp_path / name, layer=0, **options)
    units = sample.units.to_crs(4326)
    assert list(back[{"gpx": "cmt", "kml": "id2"}.get(format, "id")]) == list(units["id"])
    if format in ("gpx", "csv"):
        units.geometry = gpd.points_from_xy(units["lon"], units["lat"])
    if format == "odk":
        units.loc[0, "geometry"] = max(units.geometry[0].geoms, key=shapely.area)
    back = back if format == "csv" else back.to_crs(4326)
    assert shapely.hausdorff_distance(back.geometry.array, units.geometry.array).max() < 1e-7


def test_text_stays_text(sample, tmp_path):
    for format in ("kml", "gpx", "csv"):
        (path,) = sample.export(tmp_path, format=format)
        if format == "csv":
            assert list(pd.read_csv(path)["title"][:5]) == ["'=1+1", *NAMES[1:4], "'@sum"]
        else:
            assert set(NAMES[:5]) <= set(ElementTree.parse(path).getroot().itertext())


def test_shapefile_names_are_short_and_listed(sample, tmp_path):
    sample.export(tmp_path, format="shp")
    names = dict(pd.read_csv(tmp_path / "sample-columns.csv")[["column", "shapefile"]].values)
    assert [names[f"population_{year}"] for year in (2001, 2011)] == ["population", "populati_2"]
    assert list(gpd.read_file(tmp_path / "sample.shp").columns) == [*names.values(), "geometry"]


def test_an_exported_csv_comes_back_without_the_frames_values(velvadam, tmp_path):
    sample = ss.Simple(n=3).draw(velvadam, seed=1)
    (path,) = sample.export(tmp_path, format="csv")
    pd.read_csv(path).assign(goats=[4, None, None]).to_csv(path, index=False)
    done = sample.record(path)
    assert (len(done.pending), set(done.history["variable"])) == (2, {"goats", "status"})


def test_the_form_converts_and_its_export_is_recorded(sample, tmp_path):
    sample.export(tmp_path, format="odk")
    form = convert(str(tmp_path / "form.xlsx")).xform
    assert "jr://file/units.geojson" in form
    assert 'appearance="map"' in form
    features = json.loads((tmp_path / "units.geojson").read_text("utf-8"))["features"]
    assert {each["geometry"]["type"] for each in features} == {"Polygon"}
    assert all(each["properties"]["title"] and each["id"] for each in features)

    (a, tag_a), (b, tag_b), (c, tag_c) = sample.units[["id", "tag"]].values[:3]
    (tmp_path / "central.csv").write_text(
        "SubmissionDate,picked_unit,id,tag,visit_status,egg_masses,notes,meta-instanceID,KEY,"
        "SubmitterID,SubmitterName,AttachmentsPresent,AttachmentsExpected,Status,ReviewState,"
        "DeviceID,Edits,FormVersion\n"
        f"2026-01-05T10:00:00Z,{a},{a},{tag_a},observed,12.5,,uuid:1,uuid:1,7,team,0,0,,,c,0,\n"
        f"2026-01-05T10:05:00Z,{a},{a},{tag_a},observed,99,,uuid:2,uuid:2,7,team,0,0,,rejected,c,0,\n"
        f"2026-01-05T11:00:00Z,{b},{b},{tag_b},ineligible,,,uuid:3,uuid:3,7,team,0,0,,,c,0,\n"
    )
    (tmp_path / "kobo.csv").write_text(
        '"picked_unit";"id";"tag";"visit_status";"egg_masses";"notes";"_id";"_status";"_index"\n'
        f'"{c}";"{c}";"{tag_c}";"observed";"3";"";"51";"submitted_via_web";"1"\n'
    )
    with pytest.warns(ss.SpatialSampleWarning, match="1 submission"):
        done = sample.record(tmp_path / "central.csv").record(tmp_path / "kobo.csv")
    assert list(done.history["value"]) == [12.5, "observed", "ineligible", 3, "observed"]
    assert set(done.history["variable"]) == {"egg masses", "status"}


def test_a_cumulative_kobo_export_is_read_as_it_comes(sample, tmp_path):
    a, b, c = sample.units["tag"][:3]
    (tmp_path / "kobo.csv").write_text(
        "tag;visit_status;egg_masses;wetness;notes;_validation_status\n"
        f"{a};observed;99;;;Not Approved\n{a};observed;12.125;0,88;;Approved\n"
        f"{b};inaccessible;;;flooded;\n{b};inaccessible;;;still flooded;\n"
        f"{c};inaccessible;;;;\n{c};ineligible;;;;\n"
    )
    with (
        pytest.warns(ss.SpatialSampleWarning, match="1 submission"),
        pytest.warns(ss.SpatialSampleWarning, match="If it means 12125"),
    ):
        units = sample.record(tmp_path / "kobo.csv").units
    assert list(units["status"][:3]) == ["observed", "inaccessible", "ineligible"]
    assert (units["egg masses"][0], units["wetness"][0]) == (12.125, 0.88)
    assert units["notes"][1] == "flooded; still flooded"


@pytest.mark.slow
def test_each_team_has_a_form_of_its_own_with_typed_questions(tmp_path):
    frame = ss.Frame(squares(4, 4))
    pests = ss.Adaptive(n=4, condition="y > 0", touching="rook").draw(frame, seed=1)
    pests.export(tmp_path, format="odk", teams=2)
    forms = [pd.read_excel(tmp_path / f"team-{team}/form.xlsx", None) for team in (1, 2)]
    assert len({form["settings"]["form_id"][0] for form in forms}) == 2
    assert '<select1 ref="/data/in_network">' in convert(str(tmp_path / "team-1/form.xlsx")).xform

    ss.CropCut(plot="2x2m").draw(frame, seed=1, measure="y").export(tmp_path, format="odk")
    kinds = pd.read_excel(tmp_path / "form.xlsx").set_index("name")["type"]
    assert set(kinds[["y", "harvested_area", "drying_ratio"]]) == {"decimal"}


def test_a_rehearsal_reaches_neither_the_sheet_nor_an_export(tmp_path):
    design = ss.Adaptive(n=2, condition="y > 0", touching="rook")
    rehearsed = design.replay(ss.Frame(squares(3, 3, y=1)), [1, 2]).rehearse()
    assert len(rehearsed.units) == 9
    rehearsed.save(tmp_path / "survey")
    with pytest.warns(ss.SpatialSampleWarning, match="rehearsal is left out"):
        (path,) = rehearsed.export(tmp_path, format="csv", pending=True)
    for kit in (pd.read_csv(path), pd.read_excel(tmp_path / "survey/sheet.xlsx")):
        assert list(kit["id"]) == [1, 2]
        assert kit["y"].isna().all()


def test_teams_get_compact_even_loads_and_whole_clusters(run, open_page):
    points(np.random.default_rng(1).uniform(0, 30_000, (900, 2))).to_file("villages.gpkg")
    plan = "--clusters 30 --size 3 --within 2km --measure y --seed 1 -o s"
    run("draw", "ordered-cluster", "villages.gpkg", *plan.split())
    run("export", "s", "--format", "gpx", "--teams", 5, "-o", "kits")
    teams = [gpd.read_file(f"kits/team-{team}/sample.geojson") for team in range(1, 6)]
    everyone = pd.concat(teams)
    assert sorted(everyone["id"]) == sorted(ss.load("s").units["id"])
    assert everyone.groupby("cluster")["team"].nunique().max() == 1
    assert np.ptp([len(team) for team in teams]) <= 3
    assert (
        sum(team.union_all().convex_hull.area for team in teams)
        < everyone.union_all().convex_hull.area
    )
    for team in teams:
        assert list(team["visit_order"]) == list(range(1, len(team) + 1))
        route, as_drawn = (
            shapely.LineString(each.geometry) for each in (team, team.sort_values("cluster"))
        )
        assert route.length < as_drawn.length
    stops = open_page("kits/team-2/map.html").locator(".survey-unit .stop")
    assert stops.all_inner_texts() == [str(stop) for stop in teams[1]["visit_order"]]

    fill_sheet("kits/team-2/sheet.xlsx", "y", lambda code: 1)
    run("record", "s", "kits/team-2/sheet.xlsx")
    assert "already has" in run("export", "s", "--teams", 5, "-o", "kits", status=2).err
    assert "Lower --teams" in run("export", "s", "--teams", 31, status=2).err
    left = gpd.read_file(run("export", "s", "--format", "gpkg", "--pending").out.strip())
    assert set(left["id"]) == set(everyone["id"]) - set(teams[1]["id"])


def test_the_report_is_whole_offline_and_status_says_how_to_draw_again(run, open_page):
    Path("data").mkdir()
    Path("data/villages.csv").write_text(VELVADAM.read_text())
    reading = ["data/villages.csv", "--id", "code", "--crs", 4326, "--where", "name <> 'x'"]
    run(
        "draw",
        "adaptive",
        *reading,
        "--n",
        6,
        "--condition",
        "cattle > 99999",
        "--within",
        "4mi",
        "--no-cross",
        "-o",
        "s",
    )
    units = ss.load("s").units
    returns = units[["id"]].assign(cattle=units["id"].map(CATTLE), soil=["<b>${x}$", "red"] * 3)
    returns.to_csv("returns.csv", index=False)
    run("record", "s", "returns.csv")
    out = run("estimate", "s", "cattle", "soil", "--report", "r.html", "--units").out
    assert "soil: red" in out
    page = open_page("r.html")
    text = page.locator("body").inner_text()
    for part in ("Adaptive clusters from 6", "observed", "mean per unit", "soil: <b>${x}$"):
        assert part in text
    assert page.locator(".on-paper svg").count() == 1
    assert page.frame_locator("iframe").last.locator(".survey-value").count() == 6
    assert {request.resource_type for request in page.remote} <= {"image"}
    [command] = re.findall("spatialsample (draw .*)", run("status", "s", "--explain").out)
    run(*shlex.split(command))
    assert ss.load("again").design == ss.load("s").design
    assert list(ss.load("again").units["id"]) == list(units["id"])
    assert (
        "is not a report" in run("estimate", "s", "cattle", "--report", "s/map.html", status=2).err
    )
