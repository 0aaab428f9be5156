"""`size` and `compare` on a raster."""

import json
from itertools import combinations, product

import numpy as np
import pytest
import rasterio

import spatialsample as ss
from tests.populations import CASES, raster, squares

RASTERS = CASES / "rasters"
Z = 1.959963984540054


@pytest.mark.slow
@pytest.mark.parametrize("table", ["n.csv", "n.xlsx"])
def test_from_the_raster_to_the_draw(run, table):
    path = RASTERS / "two-codes-one-name/map.tif"
    options = ["--margin", 0.1, "--accuracies", "0.9", "--least", 5]
    plan = json.loads(run("size", "--classes", path, *options, "--json", "-o", table).out)
    assert plan["mapped_areas"] == pytest.approx(dict.fromkeys("1234", 25))
    assert (plan["n"], list(plan["area_margins"])) == (35, ["1", "2", "3"])
    run("draw", "points", path, "--strata", "class", "--n", table, "-o", "s")
    drawn = ss.load("s").units["class"].astype(str).value_counts().to_dict()
    assert drawn == plan["allocation"]
    assert "4 Shrubland" in run("size", "--classes", path, *options).out


def test_a_class_gets_no_more_points_than_pixels(tmp_path):
    path = raster(tmp_path / "a.tif", np.repeat([1, 2, 0], [990, 6, 4]).reshape(20, 50))
    plan = ss.size(margin=0.05, classes=path, nodata=0, accuracies=0.9)
    assert plan.allocation == {1: 133, 2: 6}
    frame = ss.read_frame(path, where="class > 0")
    assert ss.size(margin=0.05, classes=frame, accuracies=0.9) == plan


def test_the_margins_against_every_sample(tmp_path):
    """The ground is as the plan supposes: each class's errors go to the others by their areas."""
    truth = {1: [1, 1, 2, 3], 2: [2, 2, 1, 3], 3: [3, 3, 1, 2]}
    path = raster(tmp_path / "a.tif", [[1] * 4, [2] * 4, [3] * 4])
    plan = ss.size(target_se=0.25, classes=path, accuracies=0.5, least=2)
    assert plan.allocation == {1: 2, 2: 2, 3: 2}
    samples = np.array(list(product(*(combinations(pixels, 2) for pixels in truth.values()))))
    areas = 2 * (samples == 1).sum(axis=(1, 2))
    assert plan.area_margins[1] == pytest.approx(Z * areas.std())


def test_the_margins_of_unequal_classes_against_simulation():
    areas = np.array([100.0, 900, 9000])
    plan = ss.size(margin=0.03, classes=areas, accuracies=[0.7, 0.8, 0.95], nonresponse=0.5)
    ground = [[0.7, 0.3 / 11, 3 / 11], [0.2 / 91, 0.8, 18 / 91], [0.005, 0.045, 0.95]]
    rng = np.random.default_rng(1)
    estimates = 0
    for area, points, shares in zip(areas, plan.allocation.values(), ground, strict=True):
        estimates += area * rng.multinomial(points // 2, shares, 40_000) / (points // 2)
    assert list(plan.area_margins.values()) == pytest.approx(Z * estimates.std(axis=0), rel=0.02)


def test_a_large_stratum_with_too_few_points():
    """A fifth of 100 ha is 1 in 495 of the forest. (494/495)^335 is 0.51, and ^796 is 0.2."""
    classes = {"forest": 9900, "cleared": 100}
    text = str(ss.size(margin=0.03, classes=classes, accuracies=0.9))
    assert "Caution: Class forest has too few points" in text
    assert "cleared (missed 51% of the time; needs 796)" in text
    assert "Caution" not in str(ss.size(margin=0.02, classes=classes, accuracies=0.9))


@pytest.mark.slow
def test_what_size_refuses(run):
    mean = ["size", "--margin", 0.1, "--cv", 1]
    assert "no strata" in run(*mean, "-o", "n.csv", status=2).err
    assert "--nodata is for a raster" in run(*mean, "--nodata", 0, status=2).err
    of_map = ["size", "--margin", 0.1, "--classes", RASTERS / "class-names-lost/map.tif"]
    assert "--accuracies 0.8" in run(*of_map, status=2).err
    assert "1 Forest, 2 Crop" in run(*of_map, "--accuracies", "0.8,0.9", status=2).err
    assert "Name a .csv" in run(*of_map, "--accuracies", 0.8, "-o", "n.txt", status=2).err


# compare


@pytest.fixture
def maps(tmp_path):
    """A map of 600 pixels of 1 ha, an older one that differs in a tenth, and the biomass."""
    rng = np.random.default_rng(1)
    classes = np.repeat([1, 2], [150, 450]).reshape(20, 30)
    older = np.where(rng.random(classes.shape) < 0.1, 3 - classes, classes)
    biomass = rng.gamma(4, 10 * older)
    for name, values in {"map": classes, "older": older, "biomass": biomass}.items():
        raster(tmp_path / f"{name}.tif", values)
    return classes, older, biomass


@pytest.mark.slow
def test_points_on_a_raster_have_the_textbooks_errors(tmp_path, maps):
    classes, older, _ = maps
    designs = [ss.Points(n=20, method="random"), ss.Points(n=10, method="random", strata="class")]
    frame = ss.read_frame(tmp_path / "map.tif")
    result = ss.compare(frame, f"{tmp_path}/older.tif = 1", designs, replicates=200)
    assert result.total == pytest.approx((older == 1).sum())

    def variance(values, n):
        return len(values) * (len(values) - n) * values.var(ddof=1) / n

    is_class = older == 1
    simple = variance(is_class.ravel(), 20)
    stratified = sum(variance(is_class[classes == code], 10) for code in (1, 2))
    for row, expected in zip(result.designs, (simple, stratified), strict=True):
        assert abs(row["bias"]) < 3 * row["bias_error"]
        assert abs(row["se"] - expected**0.5) < 3 * row["se_error"]
        assert row["design_effect"] == pytest.approx(row["se"] ** 2 / simple)
        assert row["units"] == 20


def test_a_census_finds_the_total_of_a_raster_on_another_grid(tmp_path):
    frame = ss.read_frame(raster(tmp_path / "map.tif", [[1, 1, 2, 2, 2]]))
    coarse = rasterio.Affine(200, 0, 500_000, 0, -200, 2_000_000)
    path = raster(tmp_path / "v.tif", np.array([[3.0, 5, -9999]]), coarse)
    with pytest.warns(ss.SpatialSampleWarning) as notes:
        result = ss.compare(frame, path, [ss.Points(n=5)], replicates=10, variable_nodata=-9999)
    assert "no data for 20.00% of map.tif" in str(notes[0].message)
    (row,) = result.designs
    assert (result.total, row["bias"], row["km"]) == pytest.approx((16, 0, 0.8), abs=1e-3)


@pytest.mark.slow
def test_compare_as_a_command_and_in_workers(run, maps):
    designs = ["--design", "points --n 8 --reserves 2", "--design", "points --n 8 --spacing 200m"]
    command = ["compare", "map.tif", "biomass.tif", *designs, "--replicates", 10, "--json"]
    alone = json.loads(run(*command).out)
    assert alone["total"] == pytest.approx(maps[2].sum())
    assert json.loads(run(*command, "--jobs", 2).out) == alone


@pytest.mark.slow
def test_what_compare_says_of_a_raster(run, maps):
    def compare(variable, design="points --n 5", status=2):
        words = ["map.tif", variable, "--design", design, "--replicates", 10]
        return run("compare", *words, status=status).err

    assert "leave no error" in compare("class = 1", "points --n 5 --strata class", status=0)
    assert "Give a raster of values" in compare("biomass")
    assert "no class Forest. Choose among: 1, 2" in compare("older.tif = Forest")
    squares(1, 1).to_file("part.gpkg")
    assert "cannot have --clip" in compare("biomass.tif", "points --n 5 --clip part.gpkg")
