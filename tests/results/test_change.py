"""A second round, and the change since the first."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import all_notes, answered, line, squares
from tests.r_survey import api_table, in_r
from tests.results.households import Population

Y1 = np.array([3, 40, 7, 0, 12, 9.0])
Y2 = np.array([5, 44, 6, 2, 15, 9.0])


def two_rounds(sample, first, second, lost=((), ())):
    earlier = answered(sample, first, refused=lost[0])
    return earlier, answered(earlier.repeat(), second, refused=lost[1])


def by_id(values):
    return dict(enumerate(values, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "design", "change", "error"),
    [
        ("apistrat", {"strata": "stype"}, 32.892518, 2.05111),
        ("apiclus1", {"psu": "dnum"}, 37.191257, 3.0852),
    ],
)
def test_the_reference_values(tmp_path, name, design, change, error):
    table = pd.read_csv(api_table(name, tmp_path))
    table = table[["snum", "stype", "dnum", "pw", "fpc", "api99", "api00"]]
    options = {"id": "snum", "weight": "pw", "population": "fpc", **design}
    earlier = ss.adopt(table.assign(api=table["api99"]), **options)
    later = ss.adopt(table.assign(api=table["api00"])[::-1], **options)
    result = later.estimate("api", since=earlier, by="stype")
    assert (result.change.mean, result.change.mean_se) == pytest.approx((change, error), abs=5e-5)
    assert "paired by their ids" in str(result)

    ids = "ids=~dnum" if "psu" in design else "ids=~1, strata=~stype"
    code = f"""s <- svydesign({ids}, weights=~pw, fpc=~fpc, data=d)
        both <- function(x) c(coef(x), SE(x))
        c(both(svytotal(~I(api00 - api99), s)),
          both(svymean(~I(api00 - api99), subset(s, stype == "H"))),
          both(svymean(~I((api00 > 700) - (api99 > 700)), s)))"""
    high = result.domains["H"].change
    share = later.estimate("api > 700", since=earlier).change
    ours = [
        result.change.total,
        result.change.total_se,
        high.mean,
        high.mean_se,
        share.mean,
        share.mean_se,
    ]
    assert ours == pytest.approx(in_r("survey", table, tmp_path, code), rel=1e-8)

    if name == "apistrat":
        others = ss.adopt(table.assign(api=table["api00"], snum=-table["snum"]), **options)
        independent = others.estimate("api", since=earlier)
        assert independent.change.mean_se == pytest.approx(13.7, abs=0.05)
        assert "as independent" in str(independent)


def test_by_enumeration_the_variance_of_a_paired_change_is_unbiased():
    frame = line(6, zone=list("aaabbb"))
    changes = []
    for chosen in combinations(range(1, 7), 4):
        earlier, later = two_rounds(
            ss.Simple(n=4).replay(frame, list(chosen)), by_id(Y1), by_id(Y2)
        )
        change = later.estimate("y", since=earlier, by="zone").change
        changes.append([(one.total, one.total_variance) for one in (change, change.domains["a"])])
    totals, variances = np.transpose(changes, (2, 1, 0))
    assert totals.mean(axis=1) == pytest.approx([(Y2 - Y1).sum(), (Y2 - Y1)[:3].sum()])
    assert variances.mean(axis=1) == pytest.approx(totals.var(axis=1))


@pytest.mark.slow
def test_by_enumeration_each_round_keeps_its_own_nonresponse():
    frame = line(6)
    totals, variances = [], []
    for chosen in combinations(range(1, 7), 5):
        sample = ss.Simple(n=5).replay(frame, list(chosen))
        earliers = [answered(sample, by_id(Y1), refused=[lost]) for lost in chosen]
        for lost in chosen:
            later = answered(sample.repeat(), by_id(Y2), refused=[lost])
            for earlier in earliers:
                change = later.estimate("y", since=earlier, nonresponse="reweight").change
                totals.append(change.total)
                variances.append(change.total_variance)
    assert np.mean(totals) == pytest.approx((Y2 - Y1).sum())
    # It is linearised, and with five units errs on the safe side.
    assert np.var(totals) <= np.mean(variances) < 2 * np.var(totals)


def test_other_surveys_are_independent_and_say_so():
    frame = line(6)
    earlier = answered(ss.Simple(n=3).replay(frame, [1, 2, 3]), by_id(Y1))
    later = answered(ss.Simple(n=4).replay(frame, [2, 3, 4, 5]), by_id(Y2))
    result = later.estimate("y", since=earlier)
    first, second = result.earlier.total_variance, result.total_variance
    assert result.change.total_variance == pytest.approx(first + second)
    assert result.change.df == int((first + second) ** 2 / (first**2 / 2 + second**2 / 3))
    assert not result.change.is_paired
    assert "independent" in " ".join(result.cautions)


@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
def test_shares_of_answers_that_only_one_round_has():
    sample = ss.Simple(n=4).draw(line(4), seed=1)
    earlier, later = two_rounds(
        sample, by_id(["rice", "Tea", "Tea", "rice"]), by_id(["tea", "tea", "tea", "oats"])
    )
    shares = later.proportions("y", since=earlier)
    changes = {answer: share.change.mean for answer, share in shares.items()}
    assert changes == {"oats": 0.25, "tea": 0.25, "rice": -0.5}
    assert "-50.0 points" in str(shares)
    with pytest.raises(ss.InputError, match="In the earlier round"):
        later.record(pd.DataFrame({"id": [1, 2, 3, 4], "new": 1})).estimate("new", since=earlier)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize(
    "design",
    [
        ss.Simple(n=8, reserves=2),
        ss.OrderedCluster(clusters=4, within="100m"),
        ss.MultiCircular(dims=["row", "col"], n=[3, 3]),
        ss.Adaptive(n=8, condition="y > 3", touching="rook"),
        ss.Multistage(psus=3, n=3, psu="row", plot="5x5m", reserves=1),
        ss.CropCut(plot="5x5m", plots=2),
        ss.Points(n=8, reserves=1),
    ],
    ids=str,
)
def test_a_round_has_the_units_of_the_draw_and_no_returns(design, tmp_path):
    class Values(dict):
        def __missing__(self, code):
            return self.setdefault(code, len(self) % 6)

    drawn = design.draw(ss.Frame(squares(6, 6), id="code"), seed=2, measure="y")
    lost = drawn.pending["id"][:3].tolist() if getattr(design, "reserves", 0) else []
    values = Values()
    earlier = answered(drawn, values, refused=lost)
    earlier.repeat().save(tmp_path / "later")
    later = ss.load(tmp_path / "later")
    pd.testing.assert_frame_equal(later.units, drawn.units)
    assert later.history.empty

    later = answered(later, values, refused=lost)
    change = later.estimate("y", since=earlier, nonresponse="reweight").change
    assert change.is_paired
    assert change.total == 0
    if not lost:
        assert change.total_se == pytest.approx(0, abs=1e-6 * later.estimate("y").total)


def test_points_that_each_round_added_under_one_id_are_not_paired():
    def recorded(sample):
        return sample.record(sample.units[["tag"]].assign(y=range(len(sample.units))))

    drawn = ss.Points(n=4, method="random").draw(ss.Frame(squares(2, 2), id="code"), seed=1)
    earlier = recorded(drawn.add(n=2, seed=1))
    later = recorded(drawn.repeat().add(n=2, seed=2))
    assert "on the 4 units that both rounds selected" in all_notes(
        later.estimate("y", since=earlier)
    )


def test_listed_households_stay_the_same(tmp_path):
    drawn = ss.Multistage(psus=2, n=2, listing="households").draw(line(5), seed=1, measure="y")
    earlier = drawn.record(drawn.units[["id"]].assign(households=[30, 30, 12, 12], y=[1, 2, 3, 4]))
    earlier.repeat().save(tmp_path / "later")
    later = ss.load(tmp_path / "later")
    columns = ["id", "list_number", "weight"]
    pd.testing.assert_frame_equal(later.units[columns], earlier.units[columns])
    assert later.visits_left == 4
    later = later.record(later.units[["id"]].assign(y=[2, 3, 4, 5]))
    assert later.estimate("y", since=earlier).change.mean == pytest.approx(1)


def test_a_round_keeps_its_form_or_takes_another_measure(tmp_path):
    population = Population()
    earlier = population.surveyed(tmp_path)
    assert earlier.repeat(measure="goats").variables == ["goats"]
    population.people["age"] += 1
    later = earlier.repeat().record(population.download(tmp_path / "later.zip", earlier))
    change = later.estimate("age", of="person", by="sex", since=earlier).domains["f"].change
    assert (change.mean, change.mean_se) == pytest.approx((1, 0), abs=1e-9)
    with pytest.raises(ss.ReturnsError, match="another draw"):
        later.record(earlier)


@pytest.mark.slow
def test_from_the_command_line_to_tables_and_a_report(run, tmp_path):
    frame = ss.Frame(squares(6, 6, zone=np.arange(36) // 12), id="code")
    ss.Simple(n=8, strata="zone").draw(frame, seed=1, measure="y").save("first")
    units = ss.load("first").units
    first = units[["id"]].assign(y=units["id"] * 7 % 50 + 10)
    first.to_csv("first.csv", index=False)
    rise = np.where(units["zone"] == 0, 5, 0) + np.arange(24) % 2 * 2 - 1
    first.assign(y=first["y"] + rise).to_csv("second.csv", index=False)
    run("record", "first", "first.csv")
    refusal = run("record", "first", "second.csv", status=2).err
    assert refusal.index("with repeat") < refusal.index("--replace")

    run("repeat", "first", "-o", "second")
    assert "y --since EARLIER_FOLDER" in run("record", "second", "second.csv").out
    command = ["estimate", "second", "y", "--since", "first", "--by", "zone"]
    printed = run(*command, "--table", "t.gpkg", "--report", "r.html").out
    assert "+5.00" in printed
    assert f"{rise.mean() / first['y'].mean():+.1%}" in printed
    result = json.loads(run(*command, "--json", "--table", "t.csv").out)
    assert result["domains"]["0"]["change"]["mean"] == pytest.approx(5)
    assert pd.read_csv("t.csv")["change_mean"][0] == pytest.approx(5)
    assert "~" in run(*command[:3], "y > 30", *command[3:]).out
    assert "paired" in all_notes(ss.load("second").estimate("y", since=ss.load("first")))
