"""Results as a table, as a layer and as a choropleth."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import raster, squares

ZONES = ["उत्तर", "=Middle", "Missed"]


def surveyed(layer):
    """The first zone is even, the second is not, and the third has no sample."""
    sample = ss.Simple(n=6).replay(ss.Frame(layer, id="code"), [1, 2, 3, 5, 6, 7])
    answers = {"y": [10, 11, 12, 1, 2, 90], "well": ["yes", "no", "yes", "no", "no", "yes"]}
    return sample.record(sample.units[["tag"]].assign(**answers))


@pytest.fixture
def layer():
    return squares(3, 4, zone=np.repeat(ZONES, 4))


@pytest.mark.slow
def test_a_table_has_a_row_for_each_domain_and_the_whole(layer, run):
    surveyed(layer).save("survey")
    for name, read in (("t.csv", pd.read_csv), ("t.xlsx", pd.read_excel)):
        for _ in range(2):
            run("estimate", "survey", "y", "--by", "zone", "--table", name)
        table = read(name)
        assert list(table["total"]) == pytest.approx([186, 66, 252])
        assert list(table["n"]) == [3, 3, 6]
        assert table["domain"][0] == ("'=Middle" if name == "t.csv" else "=Middle")
    for name, message in (("survey/sheet.xlsx", "not a table of results"), ("t.txt", ".csv")):
        assert message in run("estimate", "survey", "y", "--table", name, status=2).err


@pytest.mark.parametrize("name", ["t.gpkg", "t.geojson"])
def test_a_layer_has_every_domain_with_its_shape(layer, tmp_path, name):
    sample = surveyed(layer)
    sample.tabulate(tmp_path / name, ["y", "well"], by="zone")
    assert len(gpd.read_file(tmp_path / name)) == 9
    sample.tabulate(tmp_path / name, "y", by="zone")
    found = gpd.read_file(tmp_path / name).set_index("domain").loc[ZONES].to_crs(layer.crs)
    np.testing.assert_allclose(found["mean"], [11, 31, np.nan])
    np.testing.assert_allclose(found.area, 40_000, rtol=1e-4)
    assert list(found["reliability"].fillna("")) == ["", "unreliable", "no sample"]
    with pytest.raises(ss.SpatialSampleError, match="not one column of the frame"):
        sample.tabulate(tmp_path / name, "y", by="well")


def test_the_strata_of_a_second_layer_have_shapes(layer, tmp_path):
    villages = layer.dissolve("row", as_index=False)[["row", "zone", "geometry"]]
    design = ss.Multistage(psus=1, n=2, psu="row", psu_layer=villages, strata="zone")
    sample = design.draw(ss.Frame(layer.drop(columns=["zone", "row"])), seed=1).rehearse()
    for by in ("zone", "stratum", "psu"):
        sample.tabulate(tmp_path / "t.gpkg", "col", by=by)
        assert list(gpd.read_file(tmp_path / "t.gpkg")["n"]) == [2, 2, 2]


@pytest.mark.parametrize("points", [False, True])
def test_the_choropleth_shows_each_value(layer, tmp_path, open_page, points):
    sample = surveyed(layer.set_geometry(layer.centroid) if points else layer)
    sample.explore(["y", "well"], by="zone").save(tmp_path / "map.html")
    page = open_page(tmp_path / "map.html")
    captions = {
        " ".join(text.split()) for text in page.locator(".survey-caption.shown").all_inner_texts()
    }
    assert captions == {"उत्तर 11.0", "=Middle 31 *", "Missed no sample"}
    kinds = ("estimated", "unreliable", "no-sample")
    assert len({page.locator(f"path.{kind}").get_attribute("fill") for kind in kinds}) == 3
    assert "wider than ±60%" in page.locator(".survey-legend").inner_text()
    assert page.locator("path.survey-value").count() == 6
    page.locator("path.survey-value").first.click()
    assert "y\t90" in page.locator(".survey-popup tr").all_inner_texts()
    page.get_by_label("What to show").select_option("Well: yes")
    assert "67%" in page.locator(".survey-caption", has_text="उत्तर").inner_text()
    assert {request.resource_type for request in page.remote} == {"image"}


def test_the_report_has_the_choropleth(layer, tmp_path, open_page):
    surveyed(layer).report(tmp_path / "report.html", "y", by="zone")
    page = open_page(tmp_path / "report.html")
    assert page.frame_locator("iframe").first.locator("path.survey-domain").count() == 3
    assert "उत्तर" in page.locator("section > figure svg").text_content()


def test_with_no_domains_the_units_lie_on_the_frames_outline(layer, tmp_path, open_page):
    surveyed(layer.set_geometry(layer.centroid)).explore("y").save(tmp_path / "map.html")
    page = open_page(tmp_path / "map.html")
    assert page.locator("path.survey-domain").count() == 1
    assert page.locator("path.survey-value").count() == 6


@pytest.mark.parametrize("units", [True, False])
def test_a_rasters_classes_fill_the_map_of_its_results(tmp_path, open_page, units):
    raster(tmp_path / "cover.tif", np.repeat([[1, 1, 2, 2]], 4, axis=0))
    sample = ss.Points(n=6).draw(ss.read_frame(tmp_path / "cover.tif"), seed=1)
    sample = sample.record(sample.units[["tag"]].assign(y=range(6)))
    sample.report(tmp_path / "report.html", "y", units=units)
    page = open_page(tmp_path / "report.html")
    picture = page.frame_locator("iframe").first.locator(".survey-classes")
    assert picture.bounding_box()["width"] > 200
