import json
from collections import Counter
from itertools import chain, combinations, product
from math import prod

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import spatialsample as ss
from spatialsample.designs.multistage.picking import picked
from spatialsample.examples.district import district
from tests.populations import UTM, fill_sheet, line, moments, points, sampford_samples, squares
from tests.r_survey import in_r

pytestmark = pytest.mark.filterwarnings("ignore:Every field was taken")

VILLAGES = {"a": [1, 2, 3], "b": [4, 5], "c": [6, 7, 8, 9], "d": [10]}
Y = [3, 8, 1, 12, 9, 4, 0, 7, 5, 20]
SIZE = [1, 1, 1, 2, 2, 1, 1, 2, 2, 2]
FRAME = {"y": Y, "size": SIZE, "village": list("aaabbccccd")}


def every_sample(probability):
    for p, own in sampford_samples(probability):
        groups = [list(VILLAGES.values())[at] for at in own]
        ways = list(product(*(combinations(group, min(2, len(group))) for group in groups)))
        yield from ((p / len(ways), list(chain(*way))) for way in ways)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "probability"),
    [
        ({"psus": 2}, [0.5] * 4),
        ({"psus": 2, "psu_size": "size"}, [6 / 15, 8 / 15, 12 / 15, 4 / 15]),
        ({"psus": 3, "psu_size": "size"}, [6 / 9, 8 / 9, 1, 4 / 9]),
    ],
)
def test_total_and_variance_are_unbiased_and_draw_follows(options, probability):
    frame, design = line(10, **FRAME), ss.Multistage(n=2, psu="village", **options)
    listed = list(every_sample(probability))
    mean, variance, mean_variance = moments(
        (p, design.replay(frame, codes).rehearse().estimate("y")) for p, codes in listed
    )
    assert (mean, mean_variance) == pytest.approx((sum(Y), variance), rel=1e-9)
    seen = Counter(
        tuple(unit.id for unit in design.draw(frame, seed=seed)._survey.units)
        for seed in range(2500)
    )
    counts = [seen[tuple(codes)] for _, codes in listed]
    assert stats.chisquare(counts, [2500 * p for p, _ in listed]).pvalue > 0.001


@pytest.mark.slow
def test_three_stages_are_unbiased():
    """Fields of 2 × 1 m, in each of which an inside plot of 1 × 1 m has two positions."""
    crop = np.random.default_rng(1).gamma(2, 1, (6, 2))
    shapes = [shapely.box(500_000 + 9 * at, 2e6, 500_002 + 9 * at, 2e6 + 1) for at in range(6)]
    frame = ss.Frame(gpd.GeoDataFrame({"village": list("aaabcc")}, geometry=shapes, crs=UTM))
    design = ss.Multistage(psus=2, n=2, psu="village", plot="1x1m", placement="inside", plots=2)
    groups, outcomes = [[1, 2, 3], [4], [5, 6]], []
    for pair in combinations(groups, 2):
        ways = [
            list(chain(*way)) for way in product(*(combinations(g, min(2, len(g))) for g in pair))
        ]
        for fields in ways:
            # The two mixed placings of a field's plots give one estimate.
            for cuts in product([(0, 0), (0, 1), (1, 1)], repeat=len(fields)):
                sample = design.replay(
                    frame, {f: [(r, 0) for r in own] for f, own in zip(fields, cuts, strict=True)}
                )
                found = {
                    f"{f}_{k + 1}": crop[f - 1, r]
                    for f, own in zip(fields, cuts, strict=True)
                    for k, r in enumerate(own)
                }
                result = sample.record(
                    pd.DataFrame({"id": found.keys(), "y": found.values()})
                ).estimate("y")
                outcomes.append((prod(len(set(own)) / 4 for own in cuts) / 3 / len(ways), result))
    mean, variance, mean_variance = moments(outcomes)
    assert (mean, mean_variance) == pytest.approx((crop.sum(), variance), rel=1e-9)


@pytest.fixture(scope="module")
def fields():
    layer = district()
    return layer.assign(
        crop=np.random.default_rng(1).choice(["rice", "wheat", "gram"], len(layer)),
        held=layer.groupby("village")["field"].transform("size"),
    )


@pytest.mark.slow
@pytest.mark.parametrize("plan", ["two stages", "strata"])
def test_estimates_agree_with_r(fields, tmp_path, plan):
    counts = {"Circle A": 2, "Circle B": 3, "Circle C": 5, "Circle D": 6}
    design, r_design = {
        "two stages": (
            ss.Multistage(psus=counts, n=14, psu="village", strata="circle"),
            "ids = ~village + field, fpc = ~villages + held",
        ),
        "strata": (
            ss.Simple(n={k: 5 * n for k, n in counts.items()}, strata="circle"),
            "ids = ~1, fpc = ~all",
        ),
    }[plan]
    sample = design.draw(ss.Frame(fields, id="field"), seed=1).rehearse()
    table = sample.units.drop(columns="geometry").assign(villages=6)
    table["all"] = table["circle"].map(fields["circle"].value_counts())
    expected = in_r(
        "survey",
        table,
        tmp_path,
        f"""s <- svydesign({r_design}, strata = ~circle, data = d)
        both <- function(x) c(coef(x), SE(x))
        c(both(svytotal(~production, s)), both(svymean(~production, s)),
          both(svyratio(~production, ~hectares, s)),
          both(svyby(~production, ~crop, s, svytotal)), both(svyby(~production, ~crop, s, svymean)),
          both(svyby(~production, ~circle, s, svyratio, denominator = ~hectares)),
          both(svymean(~crop, s)), deff(svymean(~production, s, deff = TRUE)),
          confint(svyciprop(~I(crop == "rice"), s, method = "xlogit")))""",
    )

    def both(results, name):
        return [getattr(each, attribute) for attribute in (name, f"{name}_se") for each in results]

    whole, shares = sample.estimate("production", by="crop"), sample.proportions("crop")
    ratio = sample.estimate("production", per="hectares", by="circle")
    found = [
        *both([whole], "total"), *both([whole], "mean"), *both([ratio], "mean"),
        *both(whole.domains.values(), "total"), *both(whole.domains.values(), "mean"),
        *both(ratio.domains.values(), "mean"), *both(shares.values(), "mean"), whole.design_effect,
    ]  # fmt: skip
    assert found == pytest.approx(expected[:-2], rel=1e-9)
    if plan == "strata":
        # In the other plan a stratum is taken whole, and R counts its degrees of freedom otherwise.
        assert shares["rice"].mean_ci == pytest.approx(expected[-2:], rel=1e-9)


def test_sukhatmes_estimator_by_hand():
    y, area = [3, 5, 9, 11, 0, 0, 2, 6, 14, 10, 0, 0], [1] * 6 + [3] * 6
    frame = line(12, y=y, area=area, village=list("aabbcc") * 2, zone=list("uuuuuuvvvvvv"))
    design = ss.Multistage(psus=2, n=2, psu="village", strata="zone")
    result = (
        design.replay(frame, [1, 2, 3, 4, 7, 8, 9, 10])
        .rehearse()
        .estimate("y", estimator="sukhatme", area="area")
    )
    within, between = (2 + 2 + 8 + 8) / 4, (36 + 64) / 2
    variance = (0.25**2 + 0.75**2) * ((between - within) / 2 * (1 / 2 - 1 / 3) + within / 4)
    assert (result.mean, result.mean_se) == pytest.approx((0.25 * 7 + 0.75 * 8, variance**0.5))
    assert "biased" in str(result)


def test_rules_for_a_stratum_with_one_village():
    frame = line(8, y=[1, 3, 8, 0, 5, 0, 0, 0], village=range(8), zone=list("uuuuvvvv"))
    design = ss.Multistage(psus={"u": 3, "v": 1}, n=1, psu="village", strata="zone")
    sample, sound = design.replay(frame, [1, 2, 3, 5]).rehearse(), 4 * 1 * 13 / 3
    assert sample.estimate("y").total_variance is None
    assert "stratum v" in str(sample.estimate("y"))
    for rule, variance in {
        "certainty": sound,
        "average": 2 * sound,
        "adjust": sound + 0.75 * 11**2,
    }.items():
        result = sample.estimate("y", lonely=rule)
        assert (result.total, result.total_variance) == pytest.approx((36, variance))
        assert f"rule {rule}" in str(result)


@pytest.mark.filterwarnings("default:Every field was taken")
def test_what_is_too_small_is_taken_whole():
    with pytest.warns(ss.SpatialSampleWarning) as notes:
        sample = ss.Multistage(psus=5, n=4, psu="village").draw(line(10, **FRAME), seed=1)
    assert ["Every village" in str(notes[0].message), "a, b, d" in str(notes[1].message)] == [
        True
    ] * 2
    assert (sample.rehearse().estimate("y").total, sample.rehearse().estimate("y").total_se) == (
        sum(Y),
        0,
    )


def test_fields_belong_to_the_polygon_around_them(tmp_path):
    villages = squares(1, 3, zone=list("uuv"), name=["Ash", "Elm", "Oak"], crop=[1, 3, 9]).to_crs(
        4326
    )
    villages.to_file(tmp_path / "villages.gpkg")
    frame = ss.Frame(points([(x, 50) for x in (10, 90, 150, 160, 250, 450)], y=[1, 1, 2, 2, 4, 99]))
    design = ss.Multistage(
        psus=1,
        n=2,
        psu_layer=tmp_path / "villages.gpkg",
        psu="code",
        strata="zone",
        psu_size="crop",
    )
    with pytest.warns(ss.SpatialSampleWarning, match=r"1 field.*\(6\).*no village"):
        design.replay(frame, [3, 4, 5]).save(tmp_path / "survey")
    (tmp_path / "villages.gpkg").unlink()
    sample = ss.load(tmp_path / "survey").rehearse()
    assert list(sample.units["psu_name"]) == ["Elm", "Elm", "Oak"]
    assert list(sample.units["probability"]) == pytest.approx([0.75, 0.75, 1])
    assert not [name for name in sample.units if "spatialsample" in name]
    result = sample.estimate("y", by="zone")
    assert result.domains["v"].total == 4
    assert "leave out 1 field" in str(result)


def test_fields_belong_to_the_nearest_point(tmp_path):
    villages = points([(0, 0), (1000, 0)]).to_crs(3857)
    frame = ss.Frame(points([(x, 0) for x in (499, 501, -900, 2000)]))
    ss.Multistage(psus=2, n=2, psu_layer=villages).draw(frame, seed=1).save(tmp_path)
    assert dict(ss.load(tmp_path).units[["id", "psu"]].values) == {1: 1, 2: 2, 3: 1, 4: 2}


@pytest.mark.parametrize("fields", [2, 3, 5])
def test_the_rule_on_the_sheet_gives_a_simple_random_sample(fields):
    steps = (np.arange(60) + 0.5) / 60
    seen = Counter(frozenset(picked([a, b], fields)) for a, b in product(steps, steps))
    assert set(seen) == set(map(frozenset, combinations(range(1, fields + 1), 2)))
    assert len(set(seen.values())) == 1


def test_listing_gives_what_a_frame_of_fields_gives():
    known = ss.Multistage(psus=3, n=2, psu="village").replay(line(10, **FRAME), [1, 3, 6, 9, 10])
    expected = known.rehearse().estimate("y")
    sample = ss.Multistage(psus=3, n=2).replay(line(4), [1, 3, 4], measure="y")
    assert len(sample.pending) == 6
    returns = pd.DataFrame(
        {"code": [1, 1, 3, 3, 4], "fields": [3, None, 4, 4, 1], "y": [3, 1, 4, 5, 20]}
    )
    done = sample.record(returns).record(returns)
    result = done.estimate("y")
    assert (result.total, result.total_se, result.mean) == pytest.approx(
        (expected.total, expected.total_se, expected.mean)
    )
    assert done.units["weight"] @ done.units["y"] == pytest.approx(expected.total)
    with pytest.raises(ss.SpatialSampleError, match="number of fields is missing for 1 village"):
        sample.record(returns.assign(fields=[3, 3, None, None, 1])).estimate("y")
    with pytest.raises(ss.SpatialSampleError, match="has 1 field, yet"):
        sample.record(returns.assign(fields=[1, 1, 4, 4, 1]))


def test_sukhatme_with_listed_fields_owns_up_to_what_it_estimates():
    sample = ss.Multistage(psus=2, n=2, strata="zone").draw(
        line(12, zone=np.arange(12) // 6), seed=1
    )
    returns = pd.DataFrame(
        {"id": sample.units["id"], "fields": np.repeat([5, 50, 10, 100], 2), "y": 10}
    )
    usual, his = (
        sample.record(returns).estimate("y", estimator=name) for name in (None, "sukhatme")
    )
    assert (his.total, his.total_se, his.mean_se) == pytest.approx((usual.total, usual.total_se, 0))
    bare = returns.assign(fields=np.repeat([0, 0, 10, 100], 2), y=[None] * 4 + [10] * 4)
    with pytest.raises(ss.SpatialSampleError, match="stratum 0 has no field"):
        sample.record(bare).estimate("y", estimator="sukhatme")


def test_one_field_in_a_village_does_not_set_certain_villages_against_the_rest():
    frame = line(40, village=np.arange(40) // 4, y=[1000] * 4 + [10] * 36)
    sample = ss.Multistage(psus=4, n=1, psu="village", psu_size="y").draw(frame, seed=1)
    result = sample.rehearse().estimate("y")
    assert (result.total, result.total_se) == pytest.approx((4360, 0), abs=1e-9)


def test_a_village_that_nobody_reached_needs_no_count():
    sample = ss.Multistage(psus=3, n=2).replay(line(9), [1, 2, 3], measure="y")
    returns = pd.DataFrame(
        {
            "id": sample.units["id"],
            "fields": [10, None, 30, None, None, None],
            "y": [1, 3, 4, 8, None, None],
            "status": [None] * 4 + ["inaccessible"] * 2,
        }
    )
    with pytest.raises(ss.SpatialSampleError, match="could not be reached"):
        sample.record(returns).estimate("y")
    assert sample.record(returns).estimate("y", nonresponse="reweight").total == pytest.approx(
        9 / 2 * (20 + 180)
    )
    with pytest.raises(ss.SpatialSampleError, match="if nobody could count"):
        sample.record(returns.fillna({"fields": 0}).iloc[4:])


@pytest.mark.slow
def test_a_village_with_no_field_counts_as_zero(run):
    points([(0, 0), (500, 0), (900, 0)]).to_file("villages.gpkg")
    run(
        "draw",
        "multistage",
        "villages.gpkg",
        "--psus",
        2,
        "--n",
        2,
        "--measure",
        "y",
        "--seed",
        1,
        "-o",
        "s",
    )
    sheet = pd.read_excel("s/sheet.xlsx")
    assert sheet["random"].between(0, 1).all()
    sheet.assign(fields=[0, None, 10, None], y=[None, None, 3, 5]).to_excel(
        "back.xlsx", index=False
    )
    assert "No visits remain" in run("record", "s", "back.xlsx").out
    assert json.loads(run("estimate", "s", "y", "--json").out)["total"] == pytest.approx(1.5 * 40)


@pytest.mark.slow
def test_from_villages_and_fields_to_the_efficiency_report(run, fields, open_page):
    fields.dissolve("village", as_index=False)[["village", "circle", "geometry"]].assign(
        geometry=lambda villages: villages.convex_hull
    ).to_crs(4326).to_file("villages.gpkg")
    fields[["field", "geometry"]].to_file("fields.gpkg")
    layers = "fields.gpkg --id field --psu-layer villages.gpkg --psu village --strata circle"
    plan = "--psus 4 --n 5 --plot 10x5m --measure harvest --seed 1 -o s"
    run("draw", "multistage", *layers.split(), *plan.split())
    yields = dict(
        zip(fields["field"].astype(str), fields["production"] / fields["hectares"], strict=True)
    )
    areas = dict(pd.read_excel("s/sheet.xlsx", dtype={"id": str})[["id", "plot_m2"]].values)
    fill_sheet("s/sheet.xlsx", "harvest", lambda code: yields[code] * areas[code] / 10_000)
    run("record", "s", "s/sheet.xlsx")
    result = json.loads(run("estimate", "s", "harvest", "--by", "circle", "--json").out)
    assert abs(result["total"] - fields["production"].sum()) < 3 * result["total_se"]
    truth = fields["production"].sum() / fields["hectares"].sum()
    assert abs(result["mean"] - truth) < 3 * result["mean_se"] < 300
    assert len(result["domains"]) == 4
    costs = ["--village-cost", 100, "--field-cost", 20, "--target-se", 60]
    assert (
        "Gain from stratification"
        in run("efficiency", "s", "harvest", *costs, "--report", "e.html").out
    )
    analysis = json.loads(run("efficiency", "s", "harvest", "--json").out)
    sukhatme = json.loads(run("estimate", "s", "harvest", "--estimator", "sukhatme", "--json").out)
    assert (analysis["mean"], analysis["mean_se"]) == pytest.approx(
        (sukhatme["mean"], sukhatme["mean_se"])
    )
    page = open_page("e.html")
    assert "Cheapest plan" in page.locator("figure svg").text_content()
    assert not page.remote
