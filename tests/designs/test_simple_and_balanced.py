from collections import Counter
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatialsample as ss
from spatialsample.estimation.formulas.inclusion import proportional_inclusion, sampford_joint
from tests.populations import all_notes, line, moments, points, sampford_samples, squares
from tests.r_survey import in_r

SIZES = [1, 2, 3, 5, 8, 4, 60, 2]
Y = [4, 1, 9, 12, 15, 2, 80, 7]
# With four draws, unit 7 is certain and the other three are shared by size.
SHARES = np.array([*(3 * size / 25 for size in SIZES[:6]), 1, 6 / 25])


def chosen(sample):
    return [unit.id for unit in sample._survey.units]


def test_size_proportional_total_and_variance_are_unbiased():
    frame, design = line(8, y=Y, size=SIZES), ss.Simple(n=4, size_by="size")
    mean, variance, mean_variance = moments(
        (p, design.replay(frame, [at + 1 for at in own]).rehearse().estimate("y"))
        for p, own in sampford_samples(SHARES)
    )
    assert (mean, mean_variance) == pytest.approx((sum(Y), variance), rel=1e-9)


def test_stratified_random_total_and_variance_are_unbiased():
    frame = line(8, y=Y, side=list("aaabbbbb"))
    design = ss.Simple(n={"a": 2, "b": 3}, strata="side")
    ways = list(product(combinations([1, 2, 3], 2), combinations([4, 5, 6, 7, 8], 3)))
    mean, variance, mean_variance = moments(
        (1 / len(ways), design.replay(frame, a + b).rehearse().estimate("y")) for a, b in ways
    )
    assert (mean, mean_variance) == pytest.approx((sum(Y), variance), rel=1e-9)


@pytest.mark.slow
def test_draw_follows_sampfords_design():
    frame, design, draws = line(8, size=SIZES), ss.Simple(n=4, size_by="size"), 8000
    seen = Counter(tuple(chosen(design.draw(frame, seed=seed))) for seed in range(draws))
    listed = {tuple(at + 1 for at in own): p * draws for p, own in sampford_samples(SHARES)}
    assert stats.chisquare([seen[own] for own in listed], list(listed.values())).pvalue > 0.001


@pytest.mark.slow
def test_joint_probabilities_of_a_large_frame_agree_with_r(tmp_path):
    probability = proportional_inclusion(np.random.default_rng(1).uniform(1, 9, 160), 12)
    a, b = sampford_joint(probability, probability[:9])
    joint = in_r(
        "sampling", pd.DataFrame({"p": probability}), tmp_path, "UPsampfordpi2(d$p)[1:9, 1:9]"
    )
    apart = ~np.eye(9, dtype=bool)
    assert (a @ b.T)[apart] == pytest.approx(joint.reshape(9, 9)[apart], rel=1e-9)


@pytest.mark.slow
def test_joint_probabilities_sum_to_what_a_fixed_size_demands():
    probability = proportional_inclusion(np.random.default_rng(1).lognormal(0, 1, 30_000), 400)
    probability = probability[probability < 1]
    a, b = sampford_joint(probability, probability)
    others = a @ b.sum(axis=0) - (a * b).sum(axis=1)
    assert others == pytest.approx((round(probability.sum()) - 1) * probability, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("design", [ss.Simple, ss.Balanced])
def test_probabilities_agree_with_r(tmp_path, design):
    size = np.random.default_rng(2).lognormal(0, 2, 60)
    expected = in_r(
        "sampling", pd.DataFrame({"x": size}), tmp_path, "inclusionprobabilities(d$x, 25)"
    )
    units = design(n=25, size_by="size").draw(line(60, size=size), seed=1).units
    assert (expected == 1).sum() > 3
    assert list(units["probability"]) == pytest.approx(expected[units["id"] - 1], rel=1e-12)
    assert proportional_inclusion(size, 25) == pytest.approx(expected, rel=1e-12)


# A square lattice, where every distance is tied, with one point there three times.
TIED = [(0, 0), (100, 0), (200, 0), (0, 100), (100, 100), (200, 100), (0, 0), (0, 0)]


@pytest.mark.slow
@pytest.mark.parametrize("size_by", [None, "size"])
@pytest.mark.parametrize(
    ("design", "options"),
    [
        (ss.Simple, {"method": "random"}),
        (ss.Simple, {"method": "systematic"}),
        (ss.Balanced, {"method": "lpm"}),
        (ss.Balanced, {"method": "grts"}),
        (ss.Balanced, {"method": "lpm", "reserves": 2}),
        (ss.Balanced, {"method": "grts", "reserves": 3}),
    ],
)
def test_frequencies_match_the_stated_probabilities(design, options, size_by):
    frame, draws = ss.Frame(points(TIED, size=SIZES), id="code"), 1500
    design, seen = design(n=4, size_by=size_by, **options), np.zeros(8)
    expected = SHARES if size_by else np.full(8, 0.5)
    for seed in range(draws):
        units = [unit for unit in design.draw(frame, seed=seed)._survey.units if unit.due]
        rows = [unit.row for unit in units]
        assert len(set(rows)) == 4
        assert np.allclose([unit.probability for unit in units], expected[rows], rtol=1e-12)
        seen[rows] += 1
    low, high = stats.binom.interval(0.9999, draws, expected)
    assert ((low <= seen) & (seen <= high)).all()


def test_steadily_widening_gaps_keep_their_probabilities():
    frame = ss.Frame(points([(at**2, 0) for at in range(300)]))
    samples = [chosen(ss.Balanced(n=30).draw(frame, seed=seed)) for seed in range(100)]
    assert {len(set(own)) for own in samples} == {30}
    tenths = np.bincount((np.ravel(samples) - 1) // 30) / 100
    assert tenths == pytest.approx(np.full(10, 3), abs=0.3)


def test_a_systematic_sample_is_unbiased_and_replay_knows_its_starts():
    frame, design = line(8, y=Y), ss.Simple(n=3, method="systematic")
    starts = [
        [int(start / 3 + step * 8 / 3) + 1 for step in range(3)] for start in np.arange(8) + 0.5
    ]
    results = [design.replay(frame, own).rehearse().estimate("y") for own in starts]
    assert np.mean([result.total for result in results]) == pytest.approx(sum(Y))
    assert "approximate" in all_notes(results[0])
    with pytest.raises(ss.SpatialSampleError, match="No start gives"):
        design.replay(frame, [1, 2, 3])


def test_balance_by_brute_force_with_shared_ties():
    layer = squares(6, 6, size=np.arange(1, 37))
    picks, sites = [1, 3, 13, 15, 36], np.c_[layer["col"], layer["row"]]
    sample = ss.Simple(n=5, size_by="size").replay(ss.Frame(layer, id="code"), picks)
    squared = ((sites[:, None] - sites[np.array(picks) - 1]) ** 2).sum(axis=2)
    nearest = squared == squared.min(axis=1, keepdims=True)
    sums = (5 * layer["size"] / layer["size"].sum()) @ (
        nearest / nearest.sum(axis=1, keepdims=True)
    )
    assert sample.balance == pytest.approx(np.mean((sums - 1) ** 2))


@pytest.fixture(scope="module")
def scattered():
    xy = np.random.default_rng(1).uniform((76, 15), (78, 17), (3000, 2))
    return ss.Frame(points(xy, crs=4326, y=xy[:, 0]), id="code")


def test_balanced_samples_are_better_spread(scattered):
    designs = [ss.Balanced(n=60), ss.Balanced(n=60, method="grts"), ss.Simple(n=60)]
    lpm, grts, simple = (
        np.mean([d.draw(scattered, seed=s).balance for s in range(12)]) for d in designs
    )
    assert lpm < 0.1 < grts < 0.18 < 0.25 < simple


def test_reserves_keep_the_balance_in_their_order(scattered):
    design, balances = ss.Balanced(n=40, reserves=40), []
    for seed in range(10):
        ids = chosen(design.draw(scattered, seed=seed))
        balances.append(
            [ss.Simple(n=n).replay(scattered, ids[:n]).balance for n in (40, 50, 60, 80)]
        )
    assert np.mean(balances, axis=0).max() < 0.15


def test_the_local_variance_is_the_simple_one_when_all_are_neighbours():
    frame = line(8, y=Y)
    local, plain = (
        design(n=4).replay(frame, [1, 3, 4, 8]).rehearse().estimate("y")
        for design in (ss.Balanced, ss.Simple)
    )
    assert local.total_variance == pytest.approx(plain.total_variance)
    assert "approximate" in all_notes(local)
    assert "approximate" not in all_notes(plain)


def status(code, word):
    return pd.DataFrame({"id": [code], "status": [word]})


def test_a_reserve_that_was_not_called_waits_at_the_end_and_does_not_count(tmp_path):
    sample = ss.Balanced(n=3, reserves=1).replay(line(12), [1, 5, 9, 3])
    sample.export(tmp_path, teams=1)
    sheet = pd.read_excel(tmp_path / "team-1" / "sheet.xlsx")
    assert (sheet["id"][3], list(sheet["visit_order"].fillna(0))) == (3, [1, 2, 3, 0])
    with pytest.warns(ss.SpatialSampleWarning, match="only once a reserve has been called"):
        assert sample.record(sheet.assign(y=[1, 1, 1, 99])).estimate("y").total == pytest.approx(12)


def test_reserves_stand_in_and_the_weights_follow(tmp_path):
    sample = ss.Balanced(n=3, reserves=3).replay(line(12), [1, 5, 9, 3, 11, 7])
    assert list(sample.pending["id"]) == [1, 5, 9]
    sample.record(status(5, "inaccessible")).save(tmp_path)
    sample = ss.load(tmp_path)
    assert list(sample.pending["id"]) == [1, 9, 3]
    assert sample.units["replaces"][3] == sample.units["tag"][1]
    done = sample.record(pd.DataFrame({"id": [1, 9, 3], "y": [2, 4, 9]}))
    assert list(done.units["weight"]) == pytest.approx([4, 0, 4, 4, 0, 0])
    assert done.estimate("y").total == pytest.approx(60)
    assert "1 reserve stood in" in all_notes(done.estimate("y"))

    # The third eligible unit is the fourth resolved, so each has weight 12 × 2/(3 × 3).
    sample = sample.record(status(3, "ineligible"))
    done = sample.record(pd.DataFrame({"id": [1, 9, 11], "y": [2, 4, 9]}))
    assert (done.estimate("y").total, done.estimate("y").mean) == pytest.approx((40, 5))
    spent = sample.record(status(11, "inaccessible")).record(status(7, "inaccessible"))
    with pytest.raises(ss.SpatialSampleError, match=r"id 7\) could not be reached"):
        spent.record(pd.DataFrame({"id": [1, 9], "y": [2, 4]})).estimate("y")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"n": 2}, [2, 2, 2]),
        ({"n": 14, "allocation": "proportional"}, [2, 4, 8]),
        ({"n": 12, "allocation": "proportional", "allocation_by": "area"}, [4, 6, 2]),
        ({"n": 14, "allocation": "neyman", "allocation_by": "last"}, [2, 8, 4]),
        ({"n": {"a": 1, "b": 3, "c": 2}}, [1, 3, 2]),
        ({"n": "counts.csv"}, [3, 1, 5]),
    ],
)
def test_allocation(tmp_path, monkeypatch, options, expected):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "counts.csv").write_text("n,Zone\n5,c\n1.0,b\n3,a\n")
    zone, area = np.repeat(list("abc"), [4, 8, 16]), np.repeat([100, 9, 1], [4, 8, 16])
    frame = line(
        28, zone=zone, area=area, last=np.repeat([0, 40, 10], [4, 8, 16]) * np.tile([0, 1], 14)
    )
    design = ss.Simple(strata="zone", **options)
    design.draw(frame, seed=1).save("survey")
    (tmp_path / "counts.csv").unlink()
    sample = ss.load("survey")
    assert sample.design == design
    assert list(sample.units.groupby("stratum").size()) == expected
    assert sample.rehearse().estimate("area").total == pytest.approx(area.sum())


@pytest.mark.parametrize("design", [ss.Simple, ss.Balanced])
@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"x": [1, 0, 2, 3]}, {"size_by": "x"}, r"x is zero for 1 unit.*\(2\)"),
        ({"x": [1, 2, -2, 3]}, {"size_by": "x"}, r"x is negative.*\(3\)"),
        ({"x": [None, 1, 2, 3]}, {"size_by": "x"}, r"x is blank.*\(1\)"),
        ({"x": list("aaab")}, {"strata": "x"}, "stratum b has 1 unit"),
        ({"x": ["a", "a", None, "a"]}, {"strata": "x"}, r"x is blank.*\(3\)"),
        ({"x": list("aabb")}, {"strata": "x", "n": {"a": 1}}, "No count is given for stratum b"),
        ({"x": list("aabb")}, {"strata": "x", "allocation": "neyman"}, "allocation_by="),
        ({}, {"n": 5}, "the frame has 4 units"),
        ({}, {"n": "10%"}, "n= cannot be '10%'"),
        ({}, {"n": 0}, "n= cannot be 0"),
        ({}, {"method": "best"}, "method= cannot be"),
    ],
)
def test_bad_input(design, columns, options, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        design(**{"n": 2} | options).draw(line(4, **columns), seed=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spread_by", "plain_names"),
    [
        ("pop, 2011", ["plain"]),
        (["pop, 2011"], ["plain"]),
        ("pop,pop, 2011", ["pop", "plain"]),
        (["pop, 2011", "pop"], ["plain", "pop"]),
    ],
)
def test_a_column_to_spread_by_may_have_a_comma_in_its_name(tmp_path, spread_by, plain_names):
    values = np.random.default_rng(1).permutation(40)
    frame = line(40, plain=values, pop=np.arange(40) % 7, **{"pop, 2011": values})
    design = ss.Balanced(n=8, spread_by=spread_by)
    design.draw(frame, seed=1).save(tmp_path)
    sample = ss.load(tmp_path)
    expected = ss.Balanced(n=8, spread_by=plain_names).draw(frame, seed=1)
    assert sample.design == design
    assert chosen(sample) == chosen(expected)
    assert (
        sample.rehearse().estimate("plain").total_variance
        == expected.rehearse().estimate("plain").total_variance
    )


@pytest.mark.parametrize("spread_by", ["height,slope", "height, slope", ["height", "slope"]])
def test_ordinary_columns_to_spread_by_are_kept_one_by_one(spread_by):
    assert ss.Balanced(n=2, spread_by=spread_by).spread_by == ("height", "slope")
