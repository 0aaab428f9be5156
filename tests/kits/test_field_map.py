"""What a team sees: its stops, a list of them, a backdrop with no network, and a page to print."""

import sqlite3
from contextlib import closing
from io import BytesIO
from itertools import combinations
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from PIL import Image

import spatialsample as ss
from spatialsample.output import local_tiles
from tests.populations import UTM, line, points, raster

COLOURS = """all => Object.fromEntries(all.map(each =>
  [each.title,
   getComputedStyle(each.querySelector('.survey-symbol')).getPropertyValue('--colour')]))"""


@pytest.fixture
def sample():
    sites = np.random.default_rng(1).normal(0, 2500, (150, 2))
    frame = ss.Frame(points(sites, name=[f"Pálem {at}" for at in range(150)]), id="code")
    return ss.OrderedCluster(clusters=20, within="1km").draw(frame, seed=1, measure="cattle")


@pytest.mark.parametrize("width", [360, 1280])
def test_stops_keep_their_colours_and_no_labels_overlap(sample, tmp_path, open_page, width):
    sample.save(tmp_path)
    sample.export(tmp_path, teams=2)
    whole, page = (
        open_page(tmp_path / "map.html"),
        open_page(tmp_path / "team-2/map.html", width, 700),
    )
    own, every = (each.locator(".survey-unit").evaluate_all(COLOURS) for each in (page, whole))
    assert own.items() < every.items()
    numbers = page.locator(".survey-unit .survey-symbol").all_inner_texts()
    assert sorted(map(int, numbers)) == [*range(1, len(own) + 1)]
    labels = page.locator(".survey-unit .survey-symbol, .survey-name.shown").all()
    boxes = [
        shapely.box(b["x"], b["y"], b["x"] + b["width"], b["y"] + b["height"])
        for b in (each.bounding_box() for each in labels)
    ]
    assert len(boxes) > len(own)
    assert not any(a.intersection(b).area for a, b in combinations(boxes, 2))


def test_the_list_finds_a_stop_on_a_phone(sample, tmp_path, open_page):
    sample.export(tmp_path, teams=1)
    page, unit = open_page(tmp_path / "team-1/map.html", 360, 640), sample.units.iloc[7]
    for text in (unit.tag.lower(), unit.title.replace("á", "a")):
        page.get_by_role("searchbox").fill(text)
        page.locator(".survey-stops button", has_text=unit.tag).click()
        assert page.locator(".survey-popup h2").inner_text() == unit.title
        link = page.get_by_role("link", name="Navigate").get_attribute("href")
        assert link.startswith(f"geo:{unit.lat:.6f},{unit.lon:.6f}")
        page.wait_for_timeout(400)
        assert abs(page.get_by_title(f"({unit.tag})").bounding_box()["x"] - 180) < 40
        page.locator(".leaflet-popup-close-button").click()
        page.locator(".survey-popup").wait_for(state="detached")


def test_the_picks_of_a_village_share_a_marker(tmp_path, open_page):
    ss.Multistage(psus=2, n=4).draw(line(9), seed=1).export(tmp_path, teams=1)
    page = open_page(tmp_path / "team-1/map.html")
    assert page.locator(".survey-unit .stop").all_inner_texts() == ["1", "2"]
    assert page.locator(".survey-stops li").count() == 2


def test_the_page_to_print(sample, tmp_path, open_page):
    sample.export(tmp_path, teams=2)
    page, sheet = (
        open_page(tmp_path / "team-1/print.html"),
        pd.read_excel(tmp_path / "team-1/sheet.xlsx"),
    )
    first = page.locator("tbody tr").first.locator("td").all_inner_texts()
    assert first[:3] == ["1", sheet["tag"][0], f"{sheet['title'][0]}\nCode {sheet['id'][0]}"]
    assert [*map(float, first[3].split(","))] == pytest.approx(
        [sheet["lat"][0], sheet["lon"][0]], abs=1e-5
    )
    assert first[4:] == ["", "", ""]
    assert page.frame_locator("iframe").locator(".survey-unit").count() == len(sheet)


def colour_at(page, x, y):
    return Image.open(BytesIO(page.screenshot())).convert("RGB").getpixel((x, y))


def test_the_folder_keeps_its_backdrop(run, open_page):
    """The image is red to the west of the middle village, and blue to the east."""
    points([(-3000, 0), (0, 0), (3000, 0)]).to_file("villages.gpkg")
    road = shapely.LineString([(490_000, 2_000_900), (510_000, 2_000_900)]).segmentize(0.2)
    for name in ("roads", "rivers"):
        gpd.GeoSeries([road], crs=UTM).to_file(f"{name}.gpkg")
    image = np.zeros((3, 200, 200), dtype=int)
    image[0, :, :100] = image[2, :, 100:] = 250
    raster("image.tif", image, rasterio.Affine(100, 0, 490_000, 0, -100, 2_010_000))
    said = run(
        "draw",
        "simple",
        "villages.gpkg",
        "--n",
        3,
        "--context",
        "roads.gpkg",
        "--context",
        "rivers.gpkg",
        "--tiles",
        "image.tif",
        "-o",
        "s",
    )
    assert "MB, of at most 10" in said.err
    for name in ("roads.gpkg", "rivers.gpkg", "image.tif"):
        Path(name).unlink()
    run("record", "s", "--rehearse")
    run("export", "s", "--teams", 1, "-o", "kits")
    for name in ("s/map.html", "kits/team-1/map.html"):
        page = open_page(name)
        page.wait_for_timeout(500)
        assert not page.remote
        assert page.locator("path.survey-roads").count() == 2
        assert Path(name).stat().st_size < 400_000
        middle = sorted(each.bounding_box()["x"] for each in page.locator(".survey-unit").all())[1]
        west, east = (colour_at(page, int(middle) + step, 500) for step in (-30, 45))
        assert west[0] > 200 > 60 > west[2]
        assert east[2] > 200 > 60 > east[0]


def test_mbtiles_are_cut_to_the_sample_and_to_the_limit(tmp_path, monkeypatch):
    Image.new("RGB", (256, 256), "green").save(tile := BytesIO(), "PNG")
    # Rows count from the south. The villages are at 81°E, 18.09°N.
    rows = [(0, 0, 0), (4, 11, 8), (4, 2, 2), (10, 742, 564)]
    with closing(sqlite3.connect(path := tmp_path / "base.mbtiles")) as store, store:
        store.execute("CREATE TABLE metadata (name, value)")
        store.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        store.executemany(
            "INSERT INTO tiles VALUES (?, ?, ?, ?)", [(*row, tile.getvalue()) for row in rows]
        )
    sample = ss.Simple(n=2).draw(line(3), seed=1)
    with pytest.warns(ss.SpatialSampleWarning, match="3 tiles of base.mbtiles, to zoom 10"):
        assert '"4/11/7"' in sample.explore(tiles=path).get_root().render()
    monkeypatch.setattr(local_tiles, "MOST_BYTES", 3 * len(tile.getvalue()))
    with pytest.warns(ss.SpatialSampleWarning, match="2 tiles of base.mbtiles, to zoom 4 of 10"):
        sample.explore(tiles=path)


def test_a_backdrop_of_another_place_is_refused(sample, tmp_path):
    far = raster(tmp_path / "far.tif", np.ones((9, 9)), crs="EPSG:32614")
    (tmp_path / "bad.mbtiles").write_text("not a database, though long enough to be taken for one")
    for keywords, message in (
        ({"tiles": far}, "same place"),
        ({"tiles": tmp_path / "bad.mbtiles"}, "not an MBTiles"),
        ({"context": points([(3, 50)], crs=4326)}, "near the frame"),
        ({"context": points([(3, 50)], crs=None)}, "CRS"),
    ):
        with pytest.raises(ss.SpatialSampleError, match=message):
            sample.explore(**keywords)
