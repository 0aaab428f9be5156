import folium
import numpy as np
import pytest

import spatialsample as ss
from tests.populations import line, points, squares


@pytest.fixture
def map_file(paper_sample, tmp_path):
    paper_sample.save(tmp_path)
    return tmp_path / "map.html"


def test_the_map_draws_offline_and_opens_a_popup(map_file, open_page, paper_sample):
    page = open_page(map_file)
    mains = page.locator(".survey-unit .disc")
    assert mains.all_inner_texts() == ["1", "2"]
    assert page.locator(".survey-unit .ring").all_inner_texts() == ["1", "2"]
    colours = mains.evaluate_all("all => all.map(each => getComputedStyle(each).backgroundColor)")
    assert len(set(colours)) == 2
    assert page.locator("path.survey-line").count() == 2
    assert page.locator("path.survey-dashed").count() == 2
    painted = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
    assert page.locator(".leaflet-context-pane canvas").evaluate(painted)
    assert "Main village" in page.locator(".survey-legend").inner_text()
    assert page.locator(".leaflet-control-scale").is_visible()
    assert "Esri" in page.locator(".leaflet-control-attribution").inner_text()
    assert {request.resource_type for request in page.remote} == {"image"}

    mains.first.click()
    popup, unit = page.locator(".leaflet-popup").inner_text(), paper_sample.units.iloc[0]
    for text in (unit.title, unit.tag, "0.127031", f"{unit.weight:.5f}", f"{unit.lat:.6f}"):
        assert text in popup


def test_the_layer_switch(map_file, open_page):
    page = open_page(map_file)
    page.locator(".leaflet-control-layers").hover()
    page.get_by_label("Search radius").uncheck()
    page.get_by_label("Imagery").check()
    assert page.locator("path.survey-dashed").count() == 0
    assert page.locator("path.survey-line").count() == 2


def test_on_a_phone(map_file, open_page):
    page = open_page(map_file, width=360, height=640)

    def fits(locator):
        box = locator.bounding_box()
        return 0 <= box["x"] <= 360 - box["width"] and 0 <= box["y"] <= 640 - box["height"]

    assert all(map(fits, page.locator(".survey-unit").all()))
    assert page.locator(".survey-legend").bounding_box()["height"] < 50
    page.locator(".survey-legend summary").click()
    assert fits(page.locator(".survey-legend"))
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_names_are_inert(tmp_path, open_page):
    name = "</script><img src=x onerror=oops()> {{ x }} {% y %} `${z}` \\ <!--"
    frame = ss.Frame(squares(1, 3, name=name), id="code", name=name)
    ss.OrderedCluster(clusters=1, touching="rook").draw(frame, seed=1).save(tmp_path)
    page = open_page(tmp_path / "map.html")
    page.locator(".survey-unit .disc").click()
    assert page.locator(".survey-popup h2").inner_text() == name
    assert name in page.locator(".survey-legend").inner_text()


def test_column_names_are_inert(tmp_path, open_page):
    name = "<img src=x onerror=oops()> {{ 6 * 7 }}"
    frame = ss.Frame(squares(2, 2).rename(columns={"row": name}))
    ss.MultiCircular(dims=[name], n=[1]).draw(frame, seed=1).save(tmp_path)
    assert (
        name in open_page(tmp_path / "map.html").locator(".leaflet-control-layers").text_content()
    )


def test_a_frame_across_the_antimeridian_stays_in_one_piece(tmp_path, open_page):
    frame = ss.Frame(points([(179.99, -17), (-179.99, -17), (179.9, -17)], crs=4326))
    ss.OrderedCluster(clusters=1, within="3km").replay(frame, [[1, 2]]).save(tmp_path)
    page = open_page(tmp_path / "map.html")
    west, east = (unit.bounding_box()["x"] for unit in page.locator(".survey-unit").all())
    assert 0 < west < east < west + 300
    page.locator(".survey-unit .ring").click()
    assert "-179.990000" in page.locator(".leaflet-popup").inner_text()


@pytest.mark.slow
def test_a_large_frame_is_thinned_and_says_so(tmp_path):
    frame = ss.Frame(points(np.random.default_rng(1).uniform(0, 200_000, (30_000, 2))))
    ss.OrderedCluster(clusters=5, within="4mi").draw(frame, seed=1).save(tmp_path)
    page = (tmp_path / "map.html").read_text("utf-8")
    assert "20,000 of 29,990" in page
    assert len(page) < 1e6


def test_explore_gives_a_folium_map_to_build_on(paper_sample, tmp_path, open_page):
    own = paper_sample.explore(tiles="none")
    assert isinstance(own, folium.Map)
    own.save(tmp_path / "before.html")
    folium.Marker([16.8, 80.7]).add_to(folium.FeatureGroup("Offices").add_to(own))
    own.save(tmp_path / "after.html")
    assert not open_page(tmp_path / "before.html").remote
    page = open_page(tmp_path / "after.html")
    assert page.locator(".leaflet-marker-icon").count() == 5
    assert "Offices" in page.locator(".leaflet-control-layers").text_content()


def test_tiles_are_chosen_and_kept(tmp_path):
    sample = ss.OrderedCluster(clusters=2, within="100m").draw(line(5), seed=1)
    assert "opentopomap" in sample.explore(tiles="OpenTopoMap").get_root().render()
    sample.save(tmp_path, tiles="tiles/{z}/{x}/{y}.png")
    ss.load(tmp_path).rehearse().save(tmp_path)
    assert "tiles/{z}/{x}/{y}.png" in (tmp_path / "map.html").read_text("utf-8")
    for tiles, message in [
        ("Esri.WorldImagry", "Esri.WorldImagery"),
        ("MapBox", "needs a key"),
        ("{z}/{x}/{{ 1 + 1 }}", "not known"),
    ]:
        with pytest.raises(ss.SpatialSampleError, match=message):
            sample.explore(tiles=tiles)
