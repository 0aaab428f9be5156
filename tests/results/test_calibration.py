"""Estimates that use the frame's columns, quantiles and differences, against R's survey."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import all_notes, answered, line, moments, points, squares
from tests.r_survey import in_r

COLUMNS = ["api99", "api00", "meals", "dnum", "stype"]
DESIGNS = {
    "stratified": (ss.Simple(n=40, strata="stype"), "ids=~1, strata=~stype, fpc=~N2"),
    "two-stage": (ss.Multistage(psus=30, n=5, psu="dnum"), "ids=~dnum+id, fpc=~N1+N2"),
}


@pytest.fixture(scope="module")
def schools(tmp_path_factory):
    code = f"data(api); unlist(lapply(apipop[c{tuple(COLUMNS)}], as.numeric))"
    numbers = in_r("survey", pd.DataFrame({"a": [1]}), tmp_path_factory.mktemp("r"), code)
    table = pd.DataFrame(numbers.reshape(len(COLUMNS), -1).T, columns=COLUMNS)
    table["stype"] = table["stype"].map({1: "E", 2: "H", 3: "M"})
    return points([(at, 0) for at in range(len(table))], **table)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Every field")
@pytest.mark.parametrize("name", DESIGNS)
def test_apipop_agrees_with_r(schools, name, tmp_path):
    design, arguments = DESIGNS[name]
    sample = design.draw(ss.Frame(schools, id="code"), seed=1).rehearse()
    units, group = pd.DataFrame(sample.units.drop(columns="geometry")), design.strata or "dnum"
    units = units.assign(
        N1=schools["dnum"].nunique(), N2=units[group].map(schools[group].value_counts())
    )
    code = f"""data(api); s <- svydesign({arguments}, data=d)
        both <- function(x) c(coef(x), SE(x))
        fit <- function(f) calibrate(s, f, colSums(model.matrix(f, apipop)))
        r <- fit(~api99 + meals + stype); p <- postStratify(s, ~stype, table(stype=apipop$stype))
        ratio <- predict(svyratio(~api00, ~api99, s), total=sum(apipop$api99))
        less <- function(s, f)
          both(svycontrast(svyby(~api00, ~stype, s, f, covmat=TRUE), c(-1, 1, 0)))
        q <- svyquantile(~api00, s, c(0.25, 0.5, 0.75), qrule="math")$api00
        c(both(svytotal(~api00, r)), both(svymean(~api00, r)), both(svytotal(~api00, p)),
          ratio$total, ratio$se, both(svymean(~api00, subset(fit(~api99), stype == "H"))),
          both(svyratio(~api00, ~meals, fit(~api99))), less(s, svytotal), less(s, svymean),
          q[, 1:3])"""

    def total(found):
        return found.total, found.total_se

    def mean(found):
        return found.mean, found.mean_se

    regression = sample.estimate("api00", using=["api99", "meals", "stype"])
    less = sample.estimate("api00", by="stype", versus="e").differences["H"]
    quantiles = sample.quantiles("api00", interval="t").values()
    ours = [
        *(*total(regression), *mean(regression), *total(sample.estimate("api00", using="stype"))),
        *total(sample.estimate("api00", using="api99", model="ratio")),
        *mean(sample.estimate("api00", using="api99", by="stype").domains["H"]),
        *mean(sample.estimate("api00", using="api99", per="meals")),
        *(*total(less), *mean(less)),
        *np.transpose([(each.mean, *each.mean_ci) for each in quantiles]).ravel(),
    ]
    assert ours == pytest.approx(in_r("survey", units, tmp_path, code), rel=1e-8)
    assert "% smaller" in all_notes(regression)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The corrected")
@pytest.mark.parametrize("lost", [0, 1])
@pytest.mark.parametrize(
    ("design", "estimator"),
    [
        (ss.Simple(n=5, strata="half", size_by="x"), None),
        (ss.Balanced(n=10, reserves=2), None),
        (ss.OrderedCluster(clusters=6, within="100m"), None),
        *((ss.Adaptive(n=12, condition="y > 48", touching="rook"), each) for each in ("ht", "hh")),
        *((ss.Multistage(psus=4, n=3, psu="row"), each) for each in ("two-stage", "sukhatme")),
        (ss.Multistage(psus=4, n=3, psu="row", plot="10x5m"), None),
        (ss.CropCut(plot="10x5m"), None),
        *(
            (ss.MultiCircular(dims=["row", "col"], n=[4, 4]), each)
            for each in ("ht", "trend", "corrected")
        ),
        (ss.Points(n=12), None),
    ],
    ids=lambda value: value.traits.command if hasattr(value, "traits") else value,
)
def test_a_linear_variable_is_estimated_exactly(design, estimator, lost):
    x, half = np.arange(64) * 7 % 17 + 1, np.where(np.arange(64) % 3, "a", "b")
    y = 5 + 3 * x - 2 * (half == "b")
    sample = design.draw(
        ss.Frame(squares(8, 8, x=x, half=half, truth=y), id="code"), seed=2, measure="y"
    )
    while len(units := sample.pending):
        cut = units["truth"] * units.get("plot_m2", 10_000) / 10_000
        returns = pd.DataFrame({"tag": units["tag"], "y": cut, "status": None})
        if lost and sample.history.empty:
            returns.loc[0, ["y", "status"]] = None, "refused"
            if isinstance(design, ss.Adaptive):
                returns["in_network"] = "yes" if cut[0] > 48 else "no"
        sample = sample.record(returns)
    found = sample.estimate("y", using=["x", "half"], estimator=estimator, nonresponse="reweight")
    assert found.total == pytest.approx(y.sum(), rel=1e-6)


def test_the_frames_column_serves_a_variable_of_its_own_name(run):
    sample = ss.Simple(n=3).replay(line(6, y=[1, 2, 3, 4, 5, 9]), [1, 2, 3])
    answered(sample, {1: 2, 2: 5, 3: 5}).save("s")
    found = json.loads(run("estimate", "s", "y", "--using", "y", "--model", "ratio", "--json").out)
    assert (found["total"], found["mean"]) == pytest.approx((48, 8))
    assert (
        json.loads(run("estimate", "s", "y", "--quantiles", "0.5", "--json").out)["0.5"]["mean"]
        == 5
    )


def test_an_ineligible_unit_keeps_its_x_and_shares_follow():
    sample = ss.Simple(n=4).replay(line(10, kind=list("aaaabbbbbb")), [1, 2, 5, 6])
    done = answered(sample, {1: 3, 5: 1, 6: 3}, ineligible=[2])
    found = done.estimate("y", using="kind")
    assert (found.total, found.mean) == pytest.approx((2 * 3 + 3 * 4, 18 / 8))
    assert done.proportions("y", using="kind")[3].mean == pytest.approx(5 / 8)


def test_a_difference_of_totals_has_an_unbiased_variance():
    frame = line(6, y=[3, 7, 12, 5, 30, 1], part=list("aaabbb"))
    samples = [ss.Simple(n=4).replay(frame, ids).rehearse() for ids in combinations(range(1, 7), 4)]
    found = [each.estimate("y", by="part", versus="a").differences["b"] for each in samples]
    mean, variance, estimated = moments((1 / 15, each) for each in found)
    assert (mean, estimated) == pytest.approx((14, variance))
    assert "b less a" in str(samples[0].estimate("y", by="part", versus="a"))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"using": "gaps"}, r"gaps is blank for 1 unit.*\(12\)"),
        ({"using": ["x", "twice"]}, "depend on each other"),
        ({"using": "rare"}, "No unit that answered has rare b"),
        ({"using": "name"}, "too many"),
        ({"using": "half", "model": "ratio"}, "one column of numbers"),
        ({"model": "ratio"}, "using="),
        ({"versus": "a"}, "by="),
        ({"by": "half", "versus": "c"}, "among: a, b"),
    ],
)
def test_refusals(keywords, message):
    x = np.arange(12)
    columns = {"x": x, "twice": 2 * x + 1, "gaps": [*x[:-1], None], "name": list("abcdefghijkl")}
    frame = line(12, y=x**2, rare=list("a" * 11 + "b"), half=list("ab" * 6), **columns)
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.Simple(n=6).replay(frame, range(1, 7)).rehearse().estimate("y", **keywords)


def test_negative_weights_and_a_frame_of_villages():
    frame = line(12, x=np.arange(12), y=np.arange(12) ** 2)
    assert "negative weight" in all_notes(
        ss.Simple(n=4).replay(frame, range(1, 5)).rehearse().estimate("y", using="x")
    )
    listed = ss.Multistage(psus=4, n=1).draw(frame, seed=1)
    with pytest.raises(ss.SpatialSampleError, match="only their villages"):
        listed.record(listed.units[["tag"]].assign(y=1, fields=3)).estimate("y", using="x")


def test_compare_shows_the_gain(run):
    x = np.arange(60) % 13
    squares(6, 10, x=x, y=10 * x + np.arange(60) % 4).to_file("v.gpkg")
    designs = ["--design", "simple --n 12", "--design", "simple --n 12 --using x"]
    plain, using = json.loads(
        run("compare", "v.gpkg", "y", *designs, "--replicates", 30, "--json").out
    )["designs"]
    assert using["se"] < plain["se"] / 10
    assert using["description"].endswith("using x")


def test_numbers_that_are_codes_of_classes():
    frame = line(12, zone=[1, 2, 3] * 4, y=[5, 40, 7] * 4)
    sample = ss.Simple(n=5).replay(frame, [1, 2, 3, 4, 7]).rehearse()
    assert 'add model="classes"' in str(sample.estimate("y", using="zone"))
    assert sample.estimate("y", using="zone", model="classes").total == pytest.approx(4 * 52)


def test_a_domain_that_the_sample_missed_is_named():
    frame = line(6, block=[*"aabbcc"], y=range(6))
    sample = ss.Simple(n=4).replay(frame, [1, 2, 3, 4]).rehearse()
    assert "No unit that answered has block c" in str(sample.estimate("y", by="block"))
