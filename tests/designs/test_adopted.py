"""Samples that were drawn elsewhere."""

import json
from itertools import combinations, product

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import all_notes, line, moments, points, raster, squares, written
from tests.r_survey import api_table, in_r

STEHMAN = pd.DataFrame(
    {
        "id": range(1, 41),
        "stratum": np.repeat(list("ABCD"), 10),
        "mapped": list("AAAAAAABBB" + "ABBBBBBBBB" + "BBCCCCCCBB" + "DDDDDDDDDD"),
        "reference": list("AAAAACBABC" + "ABBBBBAABB" + "CCCCCDDBBA" + "DDDDDDDCCB"),
    }
)
FARMS = pd.DataFrame(
    {"id": [7, 12, 31, 44], "zone": list("aabb"), "w": [50, 50, 5, 5], "cows": [2, 4, 9, 11]}
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "design", "mean", "with_counts", "weights_alone"),
    [
        ("apistrat", ["--strata", "stype"], 662.28736, 9.40894, 9.53613),
        ("apiclus1", ["--psu", "dnum"], 644.16940, 23.54224, 23.77901),
        ("apiclus2", ["--psu", "dnum"], 670.81181, None, 30.71158),
    ],
)
def test_rs_api_samples_from_a_csv(run, tmp_path, name, design, mean, with_counts, weights_alone):
    table = api_table(name, tmp_path)
    for folder, error, counts in (
        ("w", weights_alone, []),
        ("c", with_counts, ["--population", "fpc"]),
    ):
        if error:
            run("adopt", table, "--id", "snum", *design, "--weight", "pw", *counts, "-o", folder)
            result = json.loads(run("estimate", folder, "api00", "--json").out)
            assert (result["mean"], result["mean_se"]) == pytest.approx((mean, error), abs=6e-6)


def test_stehmans_example_from_a_csv(run, tmp_path):
    STEHMAN.to_csv("points.csv", index=False)
    written(tmp_path, "stratum,pixels\nA,40000\nB,30000\nC,20000\nD,10000\n", "strata.csv")
    run("adopt", "points.csv", "--strata", "stratum", "--population", "strata.csv", "-o", "s")
    printed = run("accuracy", "s", "reference", "--mapped", "mapped", "--json", "-o", "r.html")
    result = json.loads(printed.out)
    figures = [
        result["overall"],
        result["areas"]["A"],
        result["users"]["B"],
        result["producers"]["B"],
    ]
    assert [one["mean"] for one in figures] == pytest.approx([0.63, 0.35, 0.574, 0.794], abs=5e-4)
    errors = [one["mean_se"] for one in figures]
    assert errors == pytest.approx([0.084642, 0.0822, 0.12478, 0.11655], abs=5e-5)
    assert "as you described it" in " ".join(result["cautions"])


def test_olofssons_table_needs_no_raster():
    counts = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    cells = [
        (row, column)
        for row, column in product(range(4), repeat=2)
        for _ in range(counts[row][column])
    ]
    table = pd.DataFrame(cells, columns=["class", "reference"]).assign(id=range(len(cells)))
    hectares = {0: 18_000, 1: 13_500, 2: 288_000, 3: 580_500}
    result = ss.adopt(table, strata="class", area=hectares).accuracy("reference")
    assert result.mapped_areas == pytest.approx(hectares)
    margins = [result.olofsson.areas[code][1] - result.areas[code].total for code in range(4)]
    assert [area.total for area in result.areas.values()] == pytest.approx(
        [21_158, 11_686, 285_770, 581_386], abs=0.5
    )
    assert margins == pytest.approx([6158, 3756, 15_510, 16_282], abs=1)


@pytest.fixture
def classes(tmp_path):
    values = np.random.default_rng(1).choice([1, 2, 3], (30, 30), p=[0.7, 0.25, 0.05])
    return raster(tmp_path / "map.tif", values)


def zoned():
    return squares(6, 8, zone=np.arange(48) // 16, census=np.arange(48) % 7 + 1.0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize(
    ("design", "keywords"),
    [
        (ss.Simple(n=6, strata="zone"), {"strata": "zone"}),
        (ss.Balanced(n=12), {"balanced": True}),
        (ss.Multistage(psus=4, n=3, psu="row"), {"psu": "row"}),
        (ss.Points(n=8, strata="zone", method="random"), {"strata": "zone"}),
        (ss.Points(n=8, strata="class", method="random"), {"strata": "class"}),
    ],
    ids=["units", "balanced", "two-stage", "points in polygons", "pixels"],
)
def test_our_sample_shuffled_reprojected_and_adopted_gives_the_same(
    design, keywords, classes, tmp_path
):
    on_raster = keywords.get("strata") == "class"
    frame = ss.read_frame(classes) if on_raster else ss.Frame(zoned(), id="code")
    drawn = design.draw(frame, seed=4)
    ids = drawn.units["id"]
    y = np.random.default_rng(2).integers(0, 4, len(ids)).astype(float)
    status = np.where(np.arange(len(ids)) == 3, "refused", "observed")
    drawn = drawn.record(
        pd.DataFrame({"id": ids, "status": status, "y": np.where(status == "refused", np.nan, y)})
    )

    drawn.units.sample(frac=1, random_state=1).to_crs(3857).to_file(tmp_path / "theirs.gpkg")
    ss.adopt(tmp_path / "theirs.gpkg", id="id", frame=frame, **keywords).save(tmp_path / "s")
    adopted = ss.load(tmp_path / "s")
    assert set(adopted.units["id"]) == set(ids)

    def figures(sample):
        options = {"nonresponse": "reweight", "by": keywords.get("strata")}
        results = sample.results(["y", "y > 1"], **options)
        return results.to_frame()[["n", "total", "total_se", "mean_ci_low", "mean_ci_high"]]

    pd.testing.assert_frame_equal(figures(adopted), figures(drawn), rtol=1e-7)
    adopted.report(tmp_path / "r.html", "y", nonresponse="reweight")
    adopted.export(tmp_path / "kit", teams=2)
    adopted.export(tmp_path / "r", format="analysis", nonresponse="reweight")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*Only that status was recorded")
def test_by_enumeration_in_two_stages_and_with_a_lost_cluster():
    y = np.array([1, 9, 4, 0, 30, 2, 7, 7, 3, 12, 5, 5.0])
    frame = line(12, village=np.arange(12) // 3)
    whole, lost = [], []
    for villages in combinations(range(4), 3):
        for pairs in product(*(combinations(range(3 * one, 3 * one + 3), 2) for one in villages)):
            rows = np.ravel(pairs)
            table = pd.DataFrame({"code": rows + 1, "y": y[rows]})
            sample = ss.adopt(table, id="code", frame=frame, psu="village")
            whole.append((1 / 108, sample.estimate("y")))
        rows = np.flatnonzero(np.isin(np.arange(12) // 3, villages))
        for village in villages:
            table = pd.DataFrame(
                {"id": rows, "village": rows // 3, "y": y[rows], "status": "observed"}
            )
            table.loc[table["village"] == village, ["y", "status"]] = None, "refused"
            sample = ss.adopt(table, psu="village", population=4)
            lost.append((1 / 12, sample.estimate("y", nonresponse="reweight")))
    for outcomes in (whole, lost):
        mean, variance, estimated_variance = moments(outcomes)
        assert (mean, estimated_variance) == pytest.approx((y.sum(), variance))


@pytest.mark.slow
def test_points_keep_their_own_ids_whatever_their_order(classes, run, tmp_path):
    drawn = ss.Points(n=10, strata="class", method="random").draw(ss.read_frame(classes), seed=1)
    theirs = drawn.units[["geometry"]].assign(plot=[f"P{n}" for n in range(30, 0, -1)])
    theirs.to_crs(4326).to_file("theirs.geojson")
    options = ["--id", "plot", "--frame", classes, "--strata", "class", "--measure", "reference"]
    assert "30 " in run("adopt", "theirs.geojson", *options, "-o", "s").out
    assert ss.load("s").visits_left == 30
    theirs.assign(reference=drawn.units["class"])[::-1].to_file("labels.gpkg")
    run("record", "s", "labels.gpkg")
    assert ss.load("s").accuracy("reference").overall.mean == pytest.approx(1)
    assert "adopt" in run("accuracy", "labels.gpkg", "reference", status=2).err


def test_replay_reprojects_and_record_refuses_points_of_other_units(classes):
    frame = ss.read_frame(classes)
    design = ss.Points(n=10, strata="class", method="random")
    theirs = design.draw(frame, seed=1).units[["id", "class", "geometry"]]
    theirs = (
        theirs.rename(columns={"class": "reference"}).sample(frac=1, random_state=2).to_crs(4326)
    )
    with pytest.warns(ss.SpatialSampleWarning, match="adopt keeps their ids"):
        replayed = design.replay(frame, theirs)
    assert replayed.units["class"].tolist() == theirs["reference"].tolist()
    with pytest.raises(ss.ReturnsError, match="lie at other units than their ids say"):
        replayed.record(theirs)
    assert replayed.record(theirs.assign(id=range(1, 31))).visits_left == 0


@pytest.mark.parametrize(
    "population",
    [
        {"A": 100, "b": 10},
        "a=100,b=10",
        pd.DataFrame({"Stratum": ["b", "a"], "N": [10, 100], "sampled": [2, 2]}),
        "size",
    ],
)
def test_each_way_to_give_the_population(population):
    sample = ss.adopt(FARMS.assign(size=[100, 100, 10, 10]), strata="zone", population=population)
    assert sample.estimate("cows").total == 400


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (FARMS, {}, "where the weights come from"),
        (FARMS, {"weight": "w", "area": 5}, "Keep one"),
        (FARMS.assign(w=[1, None, 2, -3]), {"weight": "w"}, r"2 units .*\(id 12, 44\)"),
        (FARMS, {"strata": "zone", "population": 110}, "Give one for each"),
        (FARMS, {"strata": "zone", "population": {"a": 100}}, "no number above 0 for stratum b"),
        (FARMS, {"strata": "zone", "area": {"a": 9, "b": 9, "c": 9}}, "nothing in stratum c"),
        (FARMS, {"population": 3}, "is only 3"),
        (FARMS, {"population": "w"}, "not the same for all"),
        (FARMS, {"weight": "w", "balanced": True}, "needs the place"),
        (FARMS.assign(id=1), {"weight": "w"}, "more than one row"),
    ],
)
def test_what_gives_no_sound_weights_is_refused(table, keywords, message):
    with pytest.raises(ss.InputError, match=message):
        ss.adopt(table, **keywords)


def test_points_must_be_in_the_frame_and_in_every_stratum():
    inside = points([(50, 50), (150, 50), (50, 250), (50, 550)], zone=[0, 0, 1, 1])
    with pytest.warns(ss.SpatialSampleWarning, match=r"zone .* disagrees .* 1 row \(id 4\)"):
        ss.adopt(inside.assign(code=[1, 2, 3, 4]), id="code", frame=zoned(), strata="zone")
    with pytest.raises(ss.InputError, match="nothing in stratum 2"):
        ss.adopt(inside[:3], id="code", frame=zoned(), strata="zone")
    with pytest.raises(ss.InputError, match=r"\(id 2\) is outside"):
        ss.adopt(points([(250, 50), (-50, 50)]), id="code", frame=zoned())


def test_a_stratified_sample_that_is_adopted_as_plain_gets_a_note(classes):
    drawn = ss.Points(n=25, strata="class", method="random").draw(ss.read_frame(classes), seed=1)
    with pytest.warns(ss.SpatialSampleWarning, match="If the sample is stratified"):
        ss.adopt(drawn.units[["id", "geometry"]], frame=classes)


def test_no_column_is_lost_and_a_blank_is_nonresponse():
    table = FARMS.assign(weight=[61, 70, 55, None]).drop(columns="cows")
    with pytest.warns(ss.SpatialSampleWarning, match="weight is weight_recorded"):
        sample = ss.adopt(table, strata="zone", weight="w")
    assert sample.estimate("weight_recorded", nonresponse="reweight").total == 50 * 131 + 10 * 55


def test_scaled_weights_are_no_census():
    result = ss.adopt(FARMS.assign(w=1), weight="w").estimate("cows > 3")
    assert 0 < result.mean_ci[0] < 0.75 < result.mean_ci[1] < 1
    assert "totals are not the population's" in all_notes(result)


def test_with_no_frame_a_report_shows_no_units_place(tmp_path):
    homes = gpd.GeoDataFrame(FARMS, geometry=gpd.points_from_xy([31.2345] * 4, range(4)), crs=4326)
    sample = ss.adopt(homes, strata="zone", weight="w")
    sample.report(tmp_path / "r.html", "cows", by="zone")
    assert "31.234" not in (tmp_path / "r.html").read_text()
    sample.save(tmp_path / "s")
    with pytest.raises(ss.FolderError):
        ss.adopt(homes.assign(w=9), strata="zone", weight="w").save(tmp_path / "s")


@pytest.mark.slow
def test_known_totals_agree_with_r(tmp_path):
    table = pd.read_csv(api_table("apiclus1", tmp_path))[
        ["snum", "dnum", "pw", "fpc", "stype", "api99", "api00"]
    ]
    sample = ss.adopt(table, id="snum", psu="dnum", weight="pw", population="fpc")
    classes = {"E": 4421, "H": 755, "M": 1018}
    rows = "".join(f"stype,{label},{total}\n" for label, total in classes.items())
    file = written(tmp_path, f"variable,class,total\napi99,,3914069\n{rows}", "totals.csv")
    results = [
        sample.estimate("api00", using="stype", totals=classes),
        sample.estimate("api00", totals=file),
        sample.estimate("api00", using="api99", totals={"api99": 3914069, "units": 6194}),
        sample.estimate("api00", using="api99", totals=3914069),
    ]
    code = """s <- svydesign(ids=~dnum, weights=~pw, fpc=~fpc, data=d)
        both <- function(r) c(coef(r), SE(r))
        f <- function(x, totals) both(svytotal(~api00, calibrate(s, x, totals)))
        c(f(~stype, c(6194, 755, 1018)), f(~stype + api99, c(6194, 755, 1018, 3914069)),
          f(~api99, c(6194, 3914069)), f(~0 + api99, 3914069))"""
    ours = [figure for result in results for figure in (result.total, result.total_se)]
    assert ours == pytest.approx(in_r("survey", table, tmp_path, code), rel=1e-8)
