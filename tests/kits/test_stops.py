"""Stops that a team can find, routes from a town, and teams that stay inside their districts."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialsample as ss
from spatialsample.kits.areas import area_columns
from spatialsample.kits.teams import team_routes
from spatialsample.survey.selection import Unit
from tests.populations import fill_sheet, line, points, raster, squares

pytestmark = pytest.mark.filterwarnings("ignore:The teams have")

NAMES = ["Pale", "Mopa", "Ella", "Pale", "Nerul", "Pirna", "Aquem", "Dongor"]
TALUKS = ["Satari", "Satari", "Bardez", "Bardez", "Pernem", "Pernem", "Quepem", "Quepem"]
DISTRICTS = ["North"] * 6 + ["South"] * 2


def villages():
    """Eight in a row, from west to east."""
    sites = [(1000 * number, 0) for number in range(8)]
    return points(sites, name=NAMES, DISTRICT=DISTRICTS, SUB_DIST=TALUKS, caste=[*"abababab"])


@pytest.fixture
def sample():
    return ss.Simple(n=8).draw(ss.Frame(villages(), id="code"), seed=1, measure="cattle")


def sheets(folder):
    return [pd.read_excel(path) for path in sorted(folder.glob("team-*/sheet.xlsx"))]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"STATE": "Goa", "District": DISTRICTS, "taluka": TALUKS}, ["taluka", "District"]),
        ({"ADM1_EN": DISTRICTS, "ADM2_EN": TALUKS}, ["ADM2_EN", "ADM1_EN"]),
        ({"dist_code": [1] * 6 + [2] * 2, "dist_name": DISTRICTS}, ["dist_name"]),
        ({"ward": [1, 1, 2, 2, 3, 3, 4, 4], "dist": range(8), "estate": TALUKS}, ["ward"]),
    ],
)
def test_larger_areas_are_known_by_their_columns_names(columns, expected):
    sample = ss.Simple(n=2).draw(line(8, name=NAMES, **columns), seed=1)
    assert area_columns(sample._survey) == expected


def test_two_villages_of_one_name_are_told_apart_in_every_file(sample, tmp_path):
    sample.export(tmp_path, teams=1, format="gpx")
    kit = tmp_path / "team-1"
    page = (kit / "print.html").read_text()
    for areas, code in (("Satari, North", 1), ("Bardez, North", 4)):
        assert f"<b>Pale</b><small>{areas}</small><small>Code {code}</small>" in page
        assert f"Pale, {areas}" in set(gpd.read_file(kit / "sample.gpx", layer=0)["desc"])
        assert areas in (kit / "map.html").read_text()
    assert "caste" not in page

    (sheet,) = sheets(tmp_path)
    assert list(sheet.sort_values("id")["SUB_DIST_frame"]) == TALUKS
    fill_sheet(kit / "sheet.xlsx", "cattle", lambda code: 5)
    assert sample.record(kit / "sheet.xlsx").variables == ["cattle"]


def test_a_village_with_twelve_households_is_one_stop(tmp_path):
    design = ss.Multistage(psus=3, n=12, listing="households")
    design.draw(ss.Frame(villages(), id="code"), seed=1, measure="y").export(tmp_path, teams=1)
    (sheet,) = sheets(tmp_path)
    assert list(sheet["visit_order"]) == [1] * 12 + [2] * 12 + [3] * 12
    page = (tmp_path / "team-1/print.html").read_text()
    assert "3 stops in" in page
    assert page.count('<tr class="stop">') == page.count("households <i>") == 3
    assert all(f">{tag}<" in page for tag in sheet["tag"])


def test_an_adaptive_page_states_the_rule_and_has_its_boxes(tmp_path):
    design = ss.Adaptive(n=3, condition="larvae > 0", touching="rook")
    design.draw(ss.Frame(squares(4, 4)), seed=1, measure=[*"abcdef"]).export(tmp_path, teams=1)
    page = (tmp_path / "team-1/print.html").read_text()
    assert "Where a unit has larvae &gt; 0, also visit every unit that shares a border" in page
    assert "<th>larvae</th><th>status</th><th>in_network</th>" in page


@pytest.mark.slow
@pytest.mark.parametrize("start", ["dongor", "8", 8, "18.09, 81.2", "18°5'N 81°12'E"])
def test_routes_begin_at_the_start(sample, tmp_path, start):
    sample.export(tmp_path, teams=2, start=start)
    assert [list(sheet["id"]) for sheet in sheets(tmp_path)] == [[4, 3, 2, 1], [8, 7, 6, 5]]


def test_a_route_from_the_other_end_runs_the_other_way(sample, tmp_path):
    sample.export(tmp_path, teams=1, start="1")
    assert list(sheets(tmp_path)[0]["id"]) == [*range(1, 9)]
    assert "8 stops in the frame, from Pale" in (tmp_path / "team-1/print.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"teams": 1, "start": "Pale"}, r"id of one: 1 \(Satari, North\), 4 \(Bardez, North\)"),
        ({"teams": 1, "start": "Nerool"}, "No unit .* latitude and longitude"),
        ({"teams": 1, "start": "Nerull"}, "Did you mean Nerul"),
        ({"teams": 1, "start": "81.2, 18.09"}, 'longitude first. Give start="18.09, 81.2"'),
        ({"start": "Mopa"}, "Add teams=1"),
        ({"teams_by": "cattle"}, "cattle is a recorded value"),
        ({"teams_by": "distrct"}, "Did you mean DISTRICT"),
        ({"teams_by": "DISTRICT", "format": "label"}, "teams_by= is not for"),
        ({"start": "Mopa", "format": "analysis"}, "start= is not for"),
    ],
)
def test_mistakes_are_refused_and_nothing_is_written(sample, tmp_path, options, message):
    with pytest.raises(ss.InputError, match=message):
        sample.export(tmp_path / "kits", **options)
    assert not (tmp_path / "kits").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "teams", "expected"),
    [
        ("district", None, [{1, 2, 3, 4, 5, 6}, {7, 8}]),
        ("district", 4, [{1, 2}, {3, 4}, {5, 6}, {7, 8}]),
        ("SUB_DIST", 2, [{1, 2, 3, 4}, {5, 6, 7, 8}]),
        ("caste", 2, [{1, 3, 5, 7}, {2, 4, 6, 8}]),
    ],
)
def test_teams_stay_inside_their_areas(sample, tmp_path, column, teams, expected):
    sample.export(tmp_path, teams=teams, teams_by=column)
    assert [set(sheet["id"]) for sheet in sheets(tmp_path)] == expected


@pytest.mark.parametrize("seed", range(5))
def test_a_route_from_a_start_never_crosses_itself(seed):
    lonlat = np.random.default_rng(seed).uniform(0, 0.3, (26, 2))
    units = [Unit(row, row, "main") for row in range(25)]
    (route,) = team_routes(units, lonlat[:25], 1, start=lonlat[25])
    assert sorted(route) == [*range(25)]
    assert shapely.LineString(lonlat[[25, *route]]).is_simple


def test_a_border_parts_a_cluster_and_says_so(tmp_path):
    design = ss.OrderedCluster(clusters=2, within="1100m")
    sample = design.replay(ss.Frame(villages(), id="code"), [[1, 2], [6, 7]])
    with pytest.warns(ss.SpatialSampleWarning, match=r"border runs through 1 cluster \(2\)"):
        sample.export(tmp_path, teams_by="DISTRICT")
    assert [set(sheet["id"]) for sheet in sheets(tmp_path)] == [{1, 2, 6}, {7}]


def test_a_blank_district_and_a_maps_class_are_refused(tmp_path):
    blank = ss.Simple(n=3).draw(line(3, district=["a", None, "b"]), seed=1)
    with pytest.raises(ss.InputError, match="district is blank for 1 unit"):
        blank.export(tmp_path, teams_by="district")
    classes = ss.read_frame(raster(tmp_path / "map.tif", np.eye(9, dtype=int) + 1))
    with pytest.raises(ss.InputError, match="would know what the map says"):
        ss.Points(n=4).draw(classes, seed=1).export(tmp_path, teams_by="class")


def test_a_teams_map_has_its_title_and_its_start(run, open_page):
    villages().to_file("villages.gpkg")
    run("draw", "simple", "villages.gpkg", "--id", "code", "--n", 8, "-o", "s")
    said = run("export", "s", "--teams-by", "DISTRICT", "--start", "Aquem", "-o", "kits")
    assert "Team 2: South (2 stops)" in said.err
    page = open_page("kits/team-1/map.html", 360, 640)
    assert page.title() == page.get_by_role("heading").inner_text() == "Team 1: North"
    assert page.locator("path.survey-start").count() == 1
    page.get_by_role("searchbox").fill("pale bardez")
    page.locator(".survey-stops button").click()
    assert "Bardez, North" in page.locator(".survey-popup").inner_text()


@pytest.mark.filterwarnings("ignore:Kept 8 units")
def test_a_survey_with_no_places_gets_a_list(tmp_path, open_page):
    pd.DataFrame(villages().drop(columns="geometry")).to_csv(tmp_path / "list.csv", index=False)
    frame = ss.read_frame(tmp_path / "list.csv", id="code", keep_empty=True)
    sample = ss.Simple(n=8).draw(frame, seed=1)
    sample.save(tmp_path / "survey")
    sample.export(tmp_path, teams=1)
    for name in ("survey/map.html", "team-1/map.html"):
        page = open_page(tmp_path / name, 360, 640)
        assert not page.remote
        assert not page.locator(".leaflet-container").is_visible()
        assert page.locator(".survey-list summary").count() == 8
        page.get_by_role("searchbox").fill("pale satari")
        page.locator(".survey-list summary").click()
        assert "Satari, North" in page.locator(".survey-popup").inner_text()
    taluks = sheets(tmp_path)[0]["SUB_DIST_frame"]
    assert list(taluks[::2]) == list(taluks[1::2]) == ["Bardez", "Pernem", "Satari", "Quepem"]
