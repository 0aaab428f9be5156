"""The page for labelling, in a browser with no network."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Transformer

import spatialsample as ss
from spatialsample.output.local_tiles import embed_close_ups
from tests.populations import land_cover, raster, squares

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")


def data_of(path):
    text = Path(path).read_text("utf-8")
    return json.loads(re.search(r"<script>labelPoints\((.*)\);</script>", text)[1])


def tags_of(path):
    return [point["tag"] for point in data_of(path)["points"]]


def saved(page, path):
    with page.expect_download() as download:
        page.keyboard.press("Control+s")
    download.value.save_as(path)
    return path


def synthetic_imagery(path, seed=1):
    """Noise over the ground of `land_cover`, in pixels of 10 m."""
    values = np.random.default_rng(seed).integers(0, 255, (3, 300, 300))
    return raster(path, values, rasterio.Affine(10, 0, 500_000, 0, -10, 2_000_000))


@pytest.fixture
def sample(tmp_path):
    frame = ss.read_frame(land_cover(tmp_path))
    return ss.Points(n=4, strata="class", reserves=1).draw(frame, seed=1, measure="reference")


@pytest.mark.slow
def test_zion_is_labelled_by_keyboard_across_a_reload(run, shared, open_page):
    zion = shared / "zion/nlcd.tif"
    options = ["--strata", "class", "--n", 4, "--measure", "reference", "--seed", 1]
    run("draw", "points", zion, *options, "-o", "s")
    run("export", "s", "--format", "label", "-o", "kit")
    page = open_page("kit/label.html")
    buttons = [text.split() for text in page.locator("#classes button").all_inner_texts()]
    key_of = {words[1]: words[0] for words in buttons}

    # The labeller reads the raster at the place that the page shows, and takes shrubs for forest.
    names = ["", "Water", "Developed", "Barren", "Forest", "Shrubland", "Herbaceous"]
    names += ["Cultivated", "Wetlands"]
    with rasterio.open(zion) as file:
        pixels = file.read(1)
        to_raster = Transformer.from_crs(4326, file.crs)
        for done in range(32):
            if done == 16:
                page.reload()
                assert page.inner_text("#count") == "16 of 32 done"
            lat, lon = page.inner_text("#place").split("·")[1].split(",")
            name = names[pixels[file.index(*to_raster.transform(float(lat), float(lon)))]]
            page.keyboard.press(key_of["Forest" if name == "Shrubland" else name])
    assert "All the points are done" in page.inner_text("#message")
    assert "did not load" in page.inner_text("#views")

    run("record", "s", saved(page, "labels.csv"))
    found = ss.load("s").accuracy("reference")
    expected = np.diag([(pixels == code).mean() for code in range(1, 9)])
    expected[4, 3] = expected[4, 4]
    expected[4, 4] = 0
    assert found.matrix.to_numpy() == pytest.approx(expected / expected.sum())


@pytest.mark.slow
def test_going_back_skipping_notes_and_going_on_elsewhere(sample, tmp_path, open_page):
    images = [synthetic_imagery(tmp_path / f"{name}.tif") for name in ("before", "after")]
    [path] = sample.export(tmp_path / "kit", format="label", tiles=images)
    page = open_page(path, width=820, height=1180)
    assert page.locator(".view-name").all_inner_texts() == ["before", "after"]
    assert page.locator(".leaflet-control-scale").count() == 2
    assert page.locator('.survey-tiles [style*="data:image"]').count() >= 2
    assert not page.locator(".view-warning:visible").count()

    note = '=cloud, "thick"; 1 à 2'
    for key in ("1", "ArrowLeft", "2", "ArrowRight", "n"):
        page.keyboard.press(key)
    page.keyboard.type(note)
    page.keyboard.press("Enter")
    page.click("text=Cannot tell")
    page.keyboard.press("Space")
    assert (page.inner_text("#count"), page.inner_text("#position")) == (
        "2 of 12 done",
        "Point 4 of 12",
    )
    first_file = saved(page, tmp_path / "first.csv")
    assert not page.remote

    elsewhere = open_page(path)
    assert elsewhere.inner_text("#count") == "0 of 12 done"
    elsewhere.set_input_files("#file", first_file)
    elsewhere.wait_for_selector("text=2 of 12 done")
    elsewhere.keyboard.press("3")
    done = sample.record(first_file).record(saved(elsewhere, tmp_path / "second.csv"))
    units = done.units.set_index("tag").loc[tags_of(path)[:3]]
    assert units["reference"].tolist()[:2] == ["Bare rock", "Water"]
    assert units.iloc[2][["status", "notes"]].tolist() == ["inaccessible", note]

    # What is left includes the reserve that was called.
    [rest] = done.export(tmp_path / "rest", format="label", pending=True)
    assert sorted(tags_of(rest)) == sorted(done.pending["tag"])
    assert len(tags_of(rest)) == 10

    other = sample.design.draw(ss.read_frame(tmp_path / "cover.tif"), seed=2, measure="reference")
    with pytest.raises(ss.ReturnsError, match="which this sample lacks"):
        other.record(first_file)
    page = open_page(other.export(tmp_path / "other", format="label", tiles="none")[0])
    page.set_input_files("#file", first_file)
    page.wait_for_selector("text=none of these points")


def test_the_page_is_the_same_whatever_the_map_says(tmp_path):
    """The same places on two maps, with other strata and other answers, give the same bytes."""
    places = [(500_050 + 100 * column, 1_999_950) for column in (1, 2, 11, 12, 21, 22)]
    pages = []
    for number, order in enumerate(([1, 2, 3], [3, 1, 2])):
        (folder := tmp_path / str(number)).mkdir()
        path = raster(folder / "map.tif", np.tile(np.repeat(order, 10), (30, 1)))
        design = ss.Points(n=2, strata="class", method="random")
        sample = design.replay(ss.read_frame(path), places, measure="reference")
        sample = sample.record(sample.units[["id"]].assign(reference=order * 2))
        pages += sample.export(folder / "kit", format="label")
    assert pages[0].read_bytes() == pages[1].read_bytes()

    # These were listed class by class, so neither their order nor their numbers may show.
    points = data_of(pages[0])["points"]
    assert tags_of(pages[0]) == [None] * 6
    assert [point["site"] for point in points] != sorted(point["site"] for point in points)


def test_the_outline_is_the_pixel_under_the_point(tmp_path):
    turned = rasterio.Affine(24, 18, 500_000, 18, -24, 2_000_000)
    frame = ss.read_frame(raster(tmp_path / "map.tif", np.ones((9, 9), int), turned))
    sample = ss.Points(n=1, method="random").replay(frame, [turned @ (3.2, 5.9)])
    sample.save(tmp_path / "s")
    [path] = ss.load(tmp_path / "s").export(tmp_path / "kit", format="label")
    [lonlat] = data_of(path)["points"][0]["outline"]["coordinates"]
    to_frame = Transformer.from_crs(4326, sample.units.crs, always_xy=True)
    outline = shapely.Polygon([to_frame.transform(*corner) for corner in lonlat])
    pixel = shapely.Polygon([turned @ corner for corner in ((3, 5), (4, 5), (4, 6), (3, 6))])
    assert outline.hausdorff_distance(pixel) < 0.02


def test_teams_share_the_points_that_are_due(sample, tmp_path):
    paths = sample.export(tmp_path / "kits", format="label", teams=5)
    assert [path.parent.name for path in paths] == [f"team-{team}" for team in range(1, 6)]
    shares = [tags_of(path) for path in paths]
    assert [len(share) for share in shares] == [3, 3, 2, 2, 2]
    assert sorted(tag for share in shares for tag in share) == sorted(sample.pending["tag"])
    with pytest.raises(ss.InputError, match="13 teams cannot share 12 points"):
        sample.export(tmp_path / "more", format="label", teams=13)


def test_imagery_gets_coarser_to_fit_and_says_where_it_is_lacking(sample, tmp_path):
    path = synthetic_imagery(tmp_path / "photo.tif")
    sites = sample.units[["lon", "lat"]].to_numpy()

    def finest(embedded):
        return max(int(name.split("/")[0]) for name in embedded["tiles"])

    whole = embed_close_ups(path, sites, 10**8)
    size = sum(map(len, whole["tiles"].values()))
    with pytest.warns(ss.SpatialSampleWarning, match="Finer imagery may fit"):
        assert finest(embed_close_ups(path, sites, size - 1)) < finest(whole) == 14
    with pytest.warns(ss.SpatialSampleWarning, match="no imagery at 1 point of 16"):
        embed_close_ups(path, np.vstack([sites, (10, 10)]), 10**8)
    with pytest.raises(ss.InputError, match="no imagery at the points"):
        embed_close_ups(path, np.array([(10.0, 10.0)]), 10**8)


@pytest.mark.slow
def test_a_frame_without_classes_is_given_some(tmp_path, open_page):
    sample = ss.Simple(n=2).draw(ss.Frame(squares(2, 2)), seed=1, measure="crop")
    with pytest.raises(ss.InputError, match="needs the classes"):
        sample.export(tmp_path / "kit", format="label")
    awkward = "</script><b>$data"
    sample = sample.record(classes=["rice", awkward])
    page = open_page(sample.export(tmp_path / "kit", format="label", tiles="none")[0])
    page.keyboard.press("2")
    page.keyboard.press("1")
    path = saved(page, tmp_path / "labels.csv")
    assert list(pd.read_csv(path)) == ["label_key", "crop", "status", "notes"]
    assert set(sample.record(path).units["crop"]) == {"rice", awkward}


def test_only_the_page_takes_several_images(sample, run):
    sample.save("s")
    twice = ["--tiles", "none", "--tiles", "Esri.WorldImagery"]
    assert "Give it once" in run("export", "s", "--teams", 1, *twice, status=2).err
    run("export", "s", "--format", "label", *twice, "-o", "kit")
    assert len(data_of("kit/label.html")["imagery"]) == 2
    said = run("export", "s", "--format", "label", "--tiles", "cover.tif").err
    assert "is the map that is being checked" in " ".join(said.split())
