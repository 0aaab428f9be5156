"""The accuracy of a map, on the example of Olofsson and others (2014)."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio

import spatialsample as ss
from tests.populations import raster, squares, written

PIXELS = np.array([200_000, 150_000, 3_200_000, 6_450_000])
MATRIX = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])


def test_olofssons_example_through_the_commands(run, tmp_path, open_page):
    classes = np.repeat([1, 2, 3, 4], PIXELS).reshape(2500, 4000)
    raster("map.tif", classes, rasterio.Affine(30, 0, 440_000, 0, -30, 2e6), compress="deflate")
    written(tmp_path, "class,n\n1,75\n2,75\n3,165\n4,325", "n.csv")
    options = ["--strata", "class", "--n", "n.csv", "--method", "random", "--measure", "seen"]
    run("draw", "points", "map.tif", *options, "-o", "s")
    units = ss.load("s").units.sort_values("class")
    seen = np.repeat(np.tile([1, 2, 3, 4], 4), MATRIX.ravel())
    units[["tag"]].assign(seen=seen).to_csv("r.csv", index=False)
    run("record", "s", "r.csv")
    found = json.loads(run("accuracy", "s", "seen", "--json", "--report", "r.html").out)

    def figures(name, figure):
        return [each[figure] for each in found[name].values()]

    assert figures("areas", "total") == pytest.approx(
        [21157.76, 11686.15, 285769.93, 581386.15], abs=0.005
    )
    # The paper leaves out the finite population correction, which is under 0.03% here.
    errors = np.divide(figures("areas", "total_se"), [3141.65, 1916.24, 7913.18, 8306.97])
    assert ((errors > 0.9997) & (errors <= 1)).all()
    assert round(found["overall"]["mean"], 3) == 0.947
    assert np.round(figures("users", "mean"), 2).tolist() == [0.88, 0.73, 0.93, 0.96]
    assert np.round(figures("producers", "mean"), 2).tolist() == [0.75, 0.85, 0.93, 0.96]
    shares = MATRIX / MATRIX.sum(axis=1, keepdims=True) * PIXELS[:, None] / 1e7
    assert pd.DataFrame(found["matrix"]).T.to_numpy() == pytest.approx(shares)
    page = open_page("r.html")
    assert (page.locator("table").count(), page.locator("svg").count()) == (4, 1)
    assert "18,000" in page.inner_text("body")


def test_any_design_and_a_class_that_the_map_lacks():
    fields = squares(2, 4, crop=list("aaaabbbb"), truth=[*"aaabbb", "B", "pond"])
    sample = ss.Simple(n=4, strata="row").draw(ss.Frame(fields), seed=1).rehearse()
    found = sample.accuracy("truth", mapped="crop")
    assert {name: each.total for name, each in found.areas.items()} == {"a": 3, "b": 4, "pond": 1}
    assert (found.overall.mean, found.users["a"].mean, found.producers["pond"].mean) == (
        0.75,
        0.75,
        0,
    )
    assert found.matrix.loc["b", "pond"] == 1 / 8
    assert "no class pond" in str(found)


def test_the_plan_for_an_assessment(run):
    plan = ss.size(target_se=0.01, classes=PIXELS, accuracies=[0.7, 0.6, 0.9, 0.95], least=75)
    assert (plan.n, plan.allocation) == (641, {1: 75, 2: 75, 3: 163, 4: 328})
    said = run("size", "--margin", 0.05, "--classes", "1,99", "--accuracies", 0.9, "--json").out
    assert json.loads(said)["allocation"] == {"1": 50, "2": 89}


def test_bennetts_clusters():
    plan = ss.size(margin=0.05, proportion=0.2, cluster_size=20, icc=0.02)
    assert (plan.clusters, plan.design_effect) == (17, pytest.approx(1.38))


def test_a_class_is_one_by_number_and_by_name_in_every_result(tmp_path):
    path = raster(tmp_path / "a.tif", np.arange(400).reshape(20, 20) % 2 + 1)
    names = "<CategoryNames><Category/><Category>Forest</Category><Category>Crop</Category>"
    band = f'<PAMRasterBand band="1">{names}</CategoryNames></PAMRasterBand>'
    written(tmp_path, f"<PAMDataset>{band}</PAMDataset>", "a.tif.aux.xml")
    sample = ss.Points(n=4, strata="class").draw(ss.read_frame(path), seed=1)
    tags = sample.units.sort_values("class")[["tag"]]
    sample = sample.record(tags.assign(seen=[1, "forest", "Forest", 1, 2, "Crop", 2, 1]))
    shares = sample.proportions("seen")
    assert {name: each.mean for name, each in shares.items()} == pytest.approx(
        {"Crop": 3 / 8, "Forest": 5 / 8}
    )
    assert sample.accuracy("seen").areas["Forest"].total == pytest.approx(shares["Forest"].total)
    assert sample.proportions("seen", by="class", versus="Forest")["Crop"].versus == 1
