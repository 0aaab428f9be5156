"""`size` for a survey under way."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatialsample as ss
from tests.populations import answered, line, raster, squares

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")


def test_the_fewest_that_reach_the_margin_in_a_simple_sample():
    y = np.random.default_rng(1).gamma(2, 10, 500)
    sample = ss.Simple(n=20).draw(line(500, y=y), seed=1).rehearse()
    values = sample.units["y"]

    def margin(n):
        error = values.std() * (1 / n - 1 / 500) ** 0.5
        return stats.t.ppf(0.975, n - 1) * error / values.mean()

    plan = ss.size(survey=sample, variable="y", margin=0.1)
    assert margin(20 + plan.n) <= 0.1 < margin(19 + plan.n)
    assert plan.margin == pytest.approx(margin(20 + plan.n))
    now = sample.estimate("y")
    assert plan.margin_now == pytest.approx(np.ptp(now.total_ci) / 2 / now.total)
    assert len(sample.add(n=plan.allocation, seed=1).units) == 20 + plan.n

    enough = ss.size(survey=sample, variable="y", margin=0.9)
    assert enough.n == 0
    assert "large enough already" in str(enough)


def neyman_ratio(varied):
    """How many times as many a stratum with these 30 values gets as one that does not vary."""
    y = np.full(20_000, 5.0)
    y[10_000:10_030] = varied
    frame = line(20_000, y=y, half=["flat"] * 10_000 + ["varied"] * 10_000)
    sample = ss.Simple(n=30, strata="half").replay(frame, [*range(1, 31), *range(10_001, 10_031)])
    more = ss.size(survey=sample.rehearse(), variable="y", margin=0.01).allocation
    return (more["varied"] + 30) / (more["flat"] + 30)


def test_variances_move_halfway_to_the_pooled_one_and_further_if_skewed():
    # With the variances 0 and 2, halfway is 0.5 and 1.5.
    assert neyman_ratio([4, 6] * 15) == pytest.approx(3**0.5, rel=0.02)
    assert 1 < neyman_ratio([5] * 29 + [20]) < 1.1


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    """Gives the sample of 50 points in each of four classes, with so many cases in each."""
    classes = np.repeat([1, 2, 3, 4], [20_000, 15_000, 320_000, 645_000]).reshape(1000, 1000)
    frame = ss.read_frame(raster(tmp_path_factory.mktemp("map") / "map.tif", classes))
    sample = ss.Points(n=50, strata="class", method="random").draw(frame, seed=1)
    units = sample.units
    turn = units.groupby("stratum").cumcount()

    def labelled(cases):
        is_case = turn < np.take(cases, units["stratum"] - 1)
        return sample.record(units[["id"]].assign(truth=np.where(is_case, "rare", "other")))

    return labelled


def test_a_stratum_in_which_nothing_was_found_gets_points(labelled):
    plan = ss.size(survey=labelled([44, 0, 0, 0]), variable="truth = 'rare'", margin=0.3)
    assert plan.allocation[4] > plan.allocation[3] > 50
    with pytest.raises(ss.EstimateError, match="truth = 'rare'"):
        ss.size(survey=labelled([50] * 4), variable="truth", margin=0.3)
    unseen = ss.size(survey=labelled([0] * 4), variable="truth LIKE 'rare'", margin=0.3)
    assert "may be far rarer" in str(unseen)


@pytest.mark.slow
def test_following_the_plan_leaves_a_rare_class_nearly_unbiased(labelled):
    """The first counts of cases are listed, and the added points bring their expected number."""
    weights = np.array([0.02, 0.015, 0.32, 0.645])
    shares = np.array([0.88, 0, 0.006, 0.006])
    expected, chance = 0, 0
    for cases in product([41, 44, 47], [0], range(4), range(4)):
        p = stats.binom.pmf(cases[2:], 50, 0.006).prod() * (2 if cases[0] == 44 else 1)
        plan = ss.size(survey=labelled(cases), variable="truth = 'rare'", margin=0.4)
        more = np.array(list(plan.allocation.values()))
        expected += p * weights @ ((cases + more * shares) / (50 + more))
        chance += p
    assert expected / chance == pytest.approx(weights @ shares, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        ss.Balanced(n=12, size_by="size", strata="half"),
        ss.OrderedCluster(clusters=8, strata="half", touching="rook"),
        ss.Multistage(psus=6, n=4, psu="village", strata="half", reserves=1),
    ],
    ids=lambda design: design.traits.command,
)
def test_the_margin_to_expect_is_about_what_comes(design):
    rng = np.random.default_rng(1)
    village = np.arange(1200) // 10
    y = rng.gamma(4, 5, 120)[village] + rng.gamma(4, 5, 1200)
    layer = squares(30, 40, y=y, size=rng.uniform(1, 2, 1200), village=village, half=village // 60)
    frame, margins = ss.Frame(layer, id="code"), []
    for seed in range(6):
        sample = design.draw(frame, seed=seed).rehearse()
        plan = ss.size(survey=sample, variable="y", margin=0.07)
        larger = sample.add(**{design.traits.count_parameter: plan.allocation}, seed=seed)
        margins.append(ss.size(survey=larger, variable="y", margin=0.5).margin_now)
    assert np.mean(margins) == pytest.approx(0.07, rel=0.2)


def test_lost_units_are_expected_to_go_on():
    y = dict(enumerate(np.random.default_rng(1).gamma(2, 10, 41)))
    frame = line(5000)
    whole = answered(ss.Simple(n=20).replay(frame, range(1, 21)), y)
    halved = answered(ss.Simple(n=40).replay(frame, range(1, 41)), y, refused=range(21, 41))
    few, many = (ss.size(survey=one, variable="y", margin=0.1) for one in (whole, halved))
    assert (40 + many.n) / (20 + few.n) == pytest.approx(2, rel=0.06)
    assert many.observed == round(many.n / 2)


@pytest.mark.slow
def test_the_command_writes_a_table_that_add_reads(run):
    frame = ss.Frame(ss.example("villages"), id="code")
    for name, design in {"one": ss.Simple(n=20), "five": ss.Simple(n=4, strata="block")}.items():
        design.draw(frame, seed=1).rehearse().save(name)
        run("size", "--survey", name, "--variable", "census", "--margin", 0.1, "-o", "more.csv")
        run("add", name, "--n", "more.csv")
        assert len(ss.load(name).units) == 20 + pd.read_csv("more.csv")["n"].sum()
    assert (
        '"margin_now"'
        in run("size", "--survey", "one", "--variable", "census", "--margin", "0.1", "--json").out
    )


def test_what_cannot_be_planned():
    frame = line(12, y=range(12), zero=0, village=np.arange(12) // 4)
    sample = ss.Simple(n=4).draw(frame, seed=1)
    two_stages = ss.Multistage(psus=2, n=2, psu="village").draw(frame, seed=1).rehearse()
    systematic = ss.Simple(n=4, method="systematic").draw(frame, seed=1).rehearse()
    for keywords, message in [
        ({"survey": sample}, "pending"),
        ({"survey": systematic}, "cannot be added"),
        ({"survey": two_stages, "margin": 0.01}, "With all that there is room for"),
        ({"survey": sample.rehearse(), "variable": "zero"}, "is 0 so far"),
        ({"survey": sample.rehearse(), "cv": 1}, "cv= is for planning a new sample"),
        ({"survey": ss.Simple(n=1).draw(frame, seed=1).rehearse()}, "does not show how y varies"),
        ({"survey": frame}, "a sample, or its folder"),
        ({}, "give all of"),
    ]:
        with pytest.raises(ss.SpatialSampleError, match=message):
            ss.size(**{"variable": "y", "margin": 0.1, **keywords})
