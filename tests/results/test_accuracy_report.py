"""Judging another map with the same labels, and the report and the table of an accuracy."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio

import spatialsample as ss
from tests.populations import land_cover, raster, squares, with_class_names

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")

#: The old map has three stripes of 10 columns, in pixels of 1 ha. The truth and the new map have
#: their borders elsewhere.
TRUTH = np.tile(np.repeat([1, 2, 3], [13, 9, 8]), (30, 1))
NEW = np.tile(np.repeat([1, 2, 3], [12, 13, 5]), (30, 1))
NAMES = {1: "Forest", 2: "Bare rock", 3: "Water"}


def under(sample, values):
    places = sample.units.geometry
    return values[((2e6 - places.y) // 100).astype(int), ((places.x - 5e5) // 100).astype(int)]


@pytest.fixture
def sample(tmp_path):
    design = ss.Points(n={1: 10, 2: 20, 3: 30}, strata="class", method="random")
    drawn = design.draw(ss.read_frame(land_cover(tmp_path)), seed=1, measure="reference")
    return drawn.record(drawn.units[["id"]].assign(reference=under(drawn, TRUTH)))


def test_another_raster_is_judged_by_stehmans_formulas(sample, tmp_path):
    """Stehman (2014): a stratified mean, and a ratio of two, with strata that are not classes."""
    found = sample.accuracy("reference", mapped=raster(tmp_path / "new.tif", NEW))
    units = sample.units.assign(new=under(sample, NEW))

    def total_and_variance(y):
        strata = y.astype(float).groupby(units["class"])
        n = strata.size()
        return 300 * strata.mean().sum(), (300**2 * (1 - n / 300) * strata.var() / n).sum()

    is_right = units["new"] == units["reference"]
    total, variance = total_and_variance(is_right)
    assert found.overall.mean == pytest.approx(total / 900)
    assert found.overall.mean_se == pytest.approx(variance**0.5 / 900)

    is_rock = units["new"] == 2
    mapped_rock, _ = total_and_variance(is_rock)
    users = total_and_variance(is_rock & is_right)[0] / mapped_rock
    _, variance = total_and_variance((is_rock & is_right) - users * is_rock)
    assert found.users["Bare rock"].mean == pytest.approx(users)
    assert found.users["Bare rock"].mean_se == pytest.approx(variance**0.5 / mapped_rock)

    assert found.mapped_areas == pytest.approx({1: 360, 2: 390, 3: 150})
    assert (found.counts.to_numpy() == pd.crosstab(units["new"], units["reference"])).all(axis=None)
    recorded = sample.record(units[["id", "new"]]).accuracy("reference", mapped="new")
    assert recorded.matrix.to_numpy() == pytest.approx(found.matrix.to_numpy())


def test_a_new_map_in_another_crs_with_other_numbers_meets_by_name(sample, tmp_path):
    renumbered = np.kron(np.array([0, 3, 1, 2])[TRUTH], np.ones((2, 2), int))
    # The southern zone of the same number has the same ground 10,000 km further north.
    crs = sample.units.crs.to_epsg() + 100
    path = raster(tmp_path / "new.tif", renumbered, rasterio.Affine(50, 0, 5e5, 0, -50, 12e6), crs)
    with_class_names(path, ["Bare rock", "Water", "Forest"])
    found = sample.accuracy("reference", mapped=path)
    assert found.overall.mean == pytest.approx(1)
    assert found.mapped_areas == pytest.approx({1: 270, 2: 240, 3: 390})


def test_a_recorded_column_of_names_meets_a_reference_of_numbers(sample):
    named = sample.units[["id"]].assign(other=sample.units["reference"].map(NAMES))
    assert sample.record(named).accuracy("reference", mapped="other").overall.mean == 1


def test_a_map_that_covers_other_ground(sample, tmp_path):
    found = sample.accuracy("reference", mapped=raster(tmp_path / "part.tif", TRUTH[:15]))
    is_off = sample.units.geometry.y < 2e6 - 1500
    assert f"no data at {is_off.sum()} labelled points" in " ".join(found.cautions)
    assert found.overall.mean == pytest.approx(sample.units["weight"][~is_off].sum() / 900)

    wider = raster(tmp_path / "wider.tif", np.pad(TRUTH, (0, 10), constant_values=1))
    found = sample.accuracy("reference", mapped=wider)
    assert sum(found.mapped_areas.values()) == pytest.approx(900)
    assert "Mapped (estimated)" in str(found)

    far = raster(tmp_path / "far.tif", TRUTH, rasterio.Affine(100, 0, 6e5, 0, -100, 2e6))
    with pytest.raises(ss.InputError, match="no data at any labelled point"):
        sample.accuracy("reference", mapped=far)
    fields = ss.Simple(n=4).draw(ss.Frame(squares(3, 3, crop=1)), seed=1).rehearse()
    with pytest.raises(ss.InputError, match="one class at a point"):
        fields.accuracy("crop", mapped=wider)


@pytest.mark.slow
def test_the_table_has_every_digit_and_replaces_only_its_like(sample, run):
    sample.save("s")
    found = json.loads(run("accuracy", "s", "reference", "--json", "--table", "t.csv").out)
    table = pd.read_csv("t.csv").set_index(["figure", "class_name"])
    area = table.loc["area", "Water"]
    assert (area["estimate"], area["se"], area["mapped_area"]) == pytest.approx(
        (found["areas"]["3"]["total"], found["areas"]["3"]["total_se"], 300)
    )
    producers = table.loc["producer's accuracy", "Forest"]
    assert [producers["ci_low"], producers["ci_high"]] == pytest.approx(
        found["producers"]["1"]["mean_ci"]
    )

    for name in ("t.csv", "t.xlsx", "t.xlsx"):
        run("accuracy", "s", "reference", "--table", name)
    book = pd.read_excel("t.xlsx", sheet_name=None, index_col=0)
    assert book["Matrix of counts"]["Total"].tolist() == [10, 20, 30, 60]
    assert book["Matrix of shares"].loc["Total", "Total"] == pytest.approx(1)
    assert "exists" in run("accuracy", "s", "reference", "--table", "s/sheet.xlsx", status=2).err


@pytest.mark.slow
def test_the_report_says_what_was_checked_and_marks_the_errors(sample, tmp_path, open_page):
    wrong = int((sample.units["reference"] != sample.units["class"]).sum())
    sample.accuracy("reference").report(tmp_path / "report.html")
    page = open_page(tmp_path / "report.html", width=390)
    text = page.inner_text("body")
    assert page.inner_text("h1") == "Accuracy of cover.tif"
    assert str(sample.design) in text
    assert f"at 60 points. The map is wrong at {wrong} of them" in text
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    markers = page.frame_locator("iframe").locator(".survey-unit")
    markers.first.wait_for()
    assert (markers.count(), markers.locator(".diamond").count()) == (60, wrong)


def test_an_adopted_sample_with_no_raster_is_labelled_and_reported(sample, tmp_path):
    theirs = sample.units[["id", "class", "geometry"]].rename(columns={"class": "zone"})
    theirs["mapped"] = theirs["zone"].map(NAMES)
    hectares = dict.fromkeys(NAMES, 300)
    adopted = ss.adopt(theirs, strata="zone", area=hectares, measure="reference")
    adopted = adopted.record(classes=list(NAMES.values()))
    [page] = adopted.export(tmp_path / "kit", format="label")
    assert page.read_text("utf-8").count("Bare rock") == 1

    labels = sample.units[["id"]].assign(reference=sample.units["reference"].map(NAMES))
    found = adopted.record(labels).accuracy("reference", mapped="mapped")
    assert found.overall.mean == pytest.approx(sample.accuracy("reference").overall.mean)
    found.report(tmp_path / "report.html")
    assert "Where the map is wrong" in (tmp_path / "report.html").read_text("utf-8")


def test_an_omission_of_another_map_may_hide_in_a_stratum_that_showed_none(tmp_path):
    """The new map misses a tenth of the large class, but at none of the sample's points there."""
    old = np.tile(np.repeat([1, 2], [28, 2]), (30, 1))
    new = old.copy()
    new[-3:, :28] = 2
    new[:15, 28] = 1
    places = [(500_050 + 100 * column, 1_999_950) for column in range(20)]
    places += [(502_850, 1_999_950 - 100 * row) for row in range(5, 25)]
    design = ss.Points(n=20, strata="class", method="random")
    sample = design.replay(ss.read_frame(raster(tmp_path / "old.tif", old)), places)
    sample = sample.record(sample.units[["id"]].assign(reference=sample.units["class"]))
    found = sample.accuracy("reference", mapped=raster(tmp_path / "new.tif", new)).producers[1]
    assert found.mean == 1
    assert found.mean_ci[0] < 0.9
