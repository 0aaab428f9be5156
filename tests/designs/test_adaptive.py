"""Section 2 of the methods: reference values, enumeration, and exact fractions."""

from collections import Counter
from fractions import Fraction
from itertools import chain, combinations, product
from math import comb, prod

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatialsample as ss
from spatialsample.estimation.formulas.networks import Intersections, Stages
from spatialsample.estimation.formulas.prediction import predict, variance_components
from tests.populations import all_notes, line, moments

INITIAL = [116, 213, 419, 515, 602, 1306, 1402, 1611, 1813, 2004]


@pytest.fixture(scope="module")
def thompson(shared):
    return ss.read_frame(shared / "thompson_1990.csv", id="cell", crs=32644)


def stages(units, draws, size=None, psu_draws=None):
    count = len(units)
    size = np.ones(count) if size is None else np.asarray(size, dtype=float)
    plan = [np.array([value]) for value in (count, psu_draws or count, size.sum())]
    return Stages(np.zeros(count, dtype=int), np.array(units), np.array(draws), size, *plan)


def test_thompsons_example(thompson):
    design = ss.Adaptive(n=10, condition="objects > 0", within="100m")
    sample = design.replay(thompson, INITIAL).rehearse()
    networks = sample.units.groupby("cluster")["probability"].agg(["size", "first"])
    assert dict(networks.values) == pytest.approx({6: 0.141765071, 11: 0.245790644}, abs=5e-10)
    joint = Intersections(stages([400], [10])).joint(((0, 6),), ((0, 11),))
    assert joint == pytest.approx(0.031997126, abs=5e-10)
    ht, hh = sample.estimate("objects"), sample.estimate("objects", estimator="hh")
    assert (ht.total, hh.total) == pytest.approx((689.271088, 629.090909), abs=5e-7)
    assert (ht.total_variance, hh.total_variance) == pytest.approx(
        (178600.8317, 183534.2149), abs=5e-5
    )
    assert ht.mean == pytest.approx(ht.total / 400)
    assert (sample.units["weight"] * sample.units["objects"]).sum() == pytest.approx(ht.total)


# Units in a row. The network of units 3 to 7 spans PSUs a, b and c; that of 10 and 11 lies in d.
Y = [1, 0, 7, 4, 9, 3, 5, 1, 0, 6, 12, 0]
OTHER = [2, 5, 1, 0, 3, 8, 2, 7, 4, 1, 0, 9]
PSU = list("aaabbcccdddd")
SIZE = [1, 2, 1, 5, 4, 0, 1, 1, 2, 2, 1, 1]
ZONE = list("uuuuuvvvvvvv")


def psu_samples(psus, draws, sized):
    """Each set of PSUs with its probability, by walking through Midzuno's two steps."""
    size = {p: sum(SIZE[i - 1] for i in units) if sized else 1 for p, units in psus.items()}
    chance = Counter()
    for first in psus:
        rests = list(combinations([p for p in psus if p != first], draws - 1))
        for rest in rests:
            chance[frozenset([first, *rest])] += Fraction(
                size[first], sum(size.values()) * len(rests)
            )
    return chance.items()


def every_initial(options):
    by_stratum = {}
    for code in range(1, 13):
        stratum = ZONE[code - 1] if "strata" in options else None
        psu = PSU[code - 1] if "psu" in options else None
        by_stratum.setdefault(stratum, {}).setdefault(psu, []).append(code)

    def in_stratum(psus):
        for chosen, p in psu_samples(psus, options.get("psus", len(psus)), "psu_size" in options):
            ways = list(product(*(combinations(psus[psu], options["n"]) for psu in chosen)))
            yield from ((p / len(ways), list(chain(*way))) for way in ways)

    for parts in product(*map(in_stratum, by_stratum.values())):
        yield prod(p for p, _ in parts), [code for _, codes in parts for code in codes]


PLANS = {
    "one stage": {"n": 3},
    "strata": {"n": 2, "strata": "zone"},
    "every PSU": {"n": 2, "psu": "psu"},
    "simple PSUs": {"n": 2, "psu": "psu", "psus": 2},
    "Midzuno": {"n": 2, "psu": "psu", "psus": 2, "psu_size": "size"},
    "Midzuno, three": {"n": 2, "psu": "psu", "psus": 3, "psu_size": "size"},
}


@pytest.fixture(scope="module")
def row_of_units():
    return line(12, y=Y, other=OTHER, psu=PSU, size=SIZE, zone=ZONE)


@pytest.mark.slow
@pytest.mark.parametrize("cross", [True, False])
@pytest.mark.parametrize("plan", PLANS)
def test_total_and_variance_are_unbiased(row_of_units, plan, cross):
    design = ss.Adaptive(condition="y > 2", within="100m", cross=cross, **PLANS[plan])
    samples = [
        (p, design.replay(row_of_units, codes).rehearse())
        for p, codes in every_initial(PLANS[plan])
    ]
    for estimator, (name, values) in product(("ht", "hh"), {"y": Y, "other": OTHER}.items()):
        mean, variance, mean_variance = moments(
            (p, sample.estimate(name, estimator=estimator)) for p, sample in samples
        )
        assert mean == pytest.approx(sum(values), rel=1e-9)
        assert mean_variance == pytest.approx(variance, rel=1e-9)


@pytest.mark.parametrize("cross", [True, False])
def test_unbiased_with_psus_drawn_inside_strata(cross):
    y = [0, 4, 6, 1, 3, 8, 5, 9, 0, 7, 1, 0, 4]
    psu, size = list("aabbccaaabbcc"), [1, 1, 2, 3, 1, 2, 2, 1, 1, 4, 1, 1, 1]
    frame = line(13, y=y, psu=psu, size=size, zone=list("uuuuuuvvvvvvv"))
    design = ss.Adaptive(
        n=2, condition="y > 2", within="100m", psu="psu", psus=2, psu_size="size", strata="zone",
        cross=cross,
    )  # fmt: skip

    def in_stratum(*psus):
        sizes = [sum(size[code - 1] for code in units) for units in psus]
        for a, b in combinations(range(3), 2):
            ways = list(product(combinations(psus[a], 2), combinations(psus[b], 2)))
            chance = Fraction(sizes[a] + sizes[b], 2 * sum(sizes) * len(ways))
            yield from ((chance, [*first, *second]) for first, second in ways)

    both = product(in_stratum([1, 2], [3, 4], [5, 6]), in_stratum([7, 8, 9], [10, 11], [12, 13]))
    samples = [(p * q, design.replay(frame, u + v).rehearse()) for (p, u), (q, v) in both]
    for estimator in ("ht", "hh"):
        mean, variance, mean_variance = moments(
            (p, sample.estimate("y", estimator=estimator)) for p, sample in samples
        )
        assert (mean, mean_variance) == pytest.approx((sum(y), variance), rel=1e-9)


@pytest.mark.slow
def test_the_papers_variance_is_too_small(row_of_units):
    """Without 1/π_i on the within-PSU term, as (11) and (20) are printed."""
    plan = PLANS["Midzuno"]
    design = ss.Adaptive(condition="y > 99", within="100m", cross=False, **plan)
    outcomes, left_out = [], 0
    for p, codes in every_initial(plan):
        sample = design.replay(row_of_units, codes).rehearse()
        outcomes.append((p, sample.estimate("y", estimator="hh")))
        for psu, own in sample.units.groupby("psu"):
            units = PSU.count(psu)
            within = units * (units - 2) * own["y"].var() / 2
            left_out += p * within * (2 / units / own["probability"].iloc[0] - 1)
    _, variance, mean_variance = moments(outcomes)
    assert mean_variance == pytest.approx(variance, rel=1e-9)
    assert left_out > 0.03 * variance


@pytest.mark.slow
def test_draw_follows_the_listed_probabilities(row_of_units):
    plan, draws = PLANS["Midzuno"], 5000
    design = ss.Adaptive(condition="y > 2", within="100m", **plan)
    expected = {frozenset(codes): float(p) * draws for p, codes in every_initial(plan)}
    seen = Counter(
        frozenset(unit.id for unit in design.draw(row_of_units, seed=seed)._survey.units)
        for seed in range(draws)
    )
    assert set(seen) <= set(expected)
    assert stats.chisquare([seen[key] for key in expected], list(expected.values())).pvalue > 0.001


@pytest.mark.parametrize(("n", "a", "b"), [(2, 1, 1), (1000, 1, 1), (1000, 3, 250), (50, 9000, 2)])
def test_exact_fractions_at_a_million_units(n, a, b):
    def miss(units):
        return Fraction(comb(10**6 - units, n), comb(10**6, n))

    alpha, beta, both = 1 - miss(a), 1 - miss(b), 1 - miss(a) - miss(b) + miss(a + b)
    variance = 9 * miss(a) / alpha**2 + 25 * miss(b) / beta**2 + 30 * (1 / alpha / beta - 1 / both)
    chances, networks = Intersections(stages([10**6], [n])), [((0, a),), ((0, b),)]
    assert chances.probability(networks[0]) == pytest.approx(float(alpha), rel=1e-14, abs=0)
    assert chances.joint(*networks) == pytest.approx(float(both), rel=1e-14, abs=0)
    assert chances.variance(networks, np.array([3.0, 5.0])) == pytest.approx(
        float(variance), rel=1e-14
    )


@pytest.mark.parametrize("sized", [False, True])
def test_exact_fractions_for_a_network_across_40_of_5000_psus(sized):
    rng, psus, drawn = np.random.default_rng(1), 5000, 300
    units = rng.integers(150, 250, psus).tolist()
    size = rng.integers(1, 99, psus).tolist() if sized else [1] * psus
    network = tuple(enumerate(rng.integers(1, 60, 40).tolist()))
    q = [Fraction(comb(units[psu] - a, 5), comb(units[psu], 5)) for psu, a in network]

    def symmetric(values, ones, degree):
        """e_degree of these values and so many ones."""
        e = [Fraction(1)]
        for value in values:
            e = [a + value * b for a, b in zip([*e, 0], [0, *e], strict=True)]
        return sum(term * comb(ones, degree - j) for j, term in enumerate(e))

    if sized:
        miss = sum(size[40:]) * symmetric(q, psus - 41, drawn - 1)
        miss += sum(
            size[i] * q[i] * symmetric(q[:i] + q[i + 1 :], psus - 40, drawn - 1) for i in range(40)
        )
        miss /= sum(size) * comb(psus - 1, drawn - 1)
    else:
        miss = symmetric(q, psus - 40, drawn) / comb(psus, drawn)
    chances = Intersections(stages(units, [5] * psus, size, drawn))
    assert chances.probability(network) == pytest.approx(float(1 - miss), rel=1e-14, abs=0)


@pytest.fixture(scope="module")
def papers_sample(thompson):
    """Pal and Patra's network, met in PSUs 9 and 10, with three cells unreached."""
    truth, unreached = thompson.units["objects"], [918, 1017, 1404]
    design = ss.Adaptive(n=2, condition="objects > 0", within="100m", psu="psu", psus=2)
    sample = design.replay(thompson, [918, 901, 1017, 1005])
    while len(codes := sample.pending["id"]):
        gone = codes.isin(unreached).to_numpy()
        returns = {
            "id": codes,
            "objects": np.where(gone, np.nan, truth[codes]),
            "status": np.where(gone, "inaccessible", ""),
            "in_network": np.where(gone, "Yes", ""),
        }
        sample = sample.record(pd.DataFrame(returns))
    return sample


def test_the_papers_analysis_of_variance(papers_sample):
    seen = papers_sample.units.query("cluster == 1 and status == 'observed' and psu != 14")
    fit = variance_components(seen["objects"].to_numpy(), seen["psu"].to_numpy())
    assert (fit.between, fit.within, fit.rho) == pytest.approx((16.3333, 979, -0.5384), abs=5e-5)
    assert fit.sigma2 == pytest.approx(159.094, abs=5e-4)


@pytest.mark.parametrize(("predictor", "mean"), [("pal-patra", 12.727273), ("blup", 12.125)])
def test_the_papers_network_mean(papers_sample, predictor, mean):
    network = papers_sample.units.query("cluster == 1")
    assert len(network) == 11
    assert network["objects_frame"].mean() == pytest.approx(9.727273, abs=5e-7)
    weight = network["weight"].iloc[0]
    result = papers_sample.estimate("objects", predictor=predictor)
    assert result.total / weight / 11 == pytest.approx(mean, abs=5e-7)
    assert result.total - result.predicted_total == pytest.approx(weight * network["objects"].sum())
    assert "model-based" in all_notes(result)
    assert "Predicted:" in all_notes(result)
    assert "predicted from the others" in str(result)


@pytest.mark.parametrize("estimator", ["ht", "hh"])
def test_the_error_of_prediction_is_weighted_as_the_network_is(papers_sample, estimator):
    exact, unsure = (
        papers_sample.estimate("objects", estimator=estimator, rho=0, sigma2=sigma2)
        for sigma2 in (0, 100)
    )
    coefficient = exact.total / (11 * 12.125)
    assert unsure.predicted_variance == pytest.approx(coefficient**2 * 100 * (3 + 9 / 8))
    assert unsure.total_variance == pytest.approx(exact.total_variance + unsure.predicted_variance)


@pytest.mark.parametrize("rho", [0, 0.3, 0.9])
def test_prediction_equals_kriging_by_matrix_algebra(rho):
    group, y = np.array([0, 0, 0, 1, 2, 2, 0, 2, 2, 3]), np.array([3.0, 8, 1, 9, 4, 6])
    cover = rho * (group[:, None] == group) + (1 - rho) * np.eye(10)
    c, ones = np.array([2.0, 2, 5, 1]), np.ones((6, 1))
    system = np.block([[cover[:6, :6], ones], [ones.T, np.zeros((1, 1))]])
    weights = np.linalg.solve(system, np.append(cover[:6, 6:] @ c, c.sum()))[:6]
    contrast = np.append(weights, -c)
    predictions, error = predict(y, group[:6], group[6:], c, rho)
    assert (c @ predictions, error) == pytest.approx((weights @ y, contrast @ cover @ contrast))


@pytest.mark.parametrize(
    ("options", "codes", "message"),
    [
        ({"n": 3}, [1, 2], "draws 3 initial units"),
        ({"n": 2}, [1, 1], "more than once"),
        ({"n": 13}, [1], "the frame has 12 units"),
        (PLANS["strata"], [1, 2, 3, 9], "in stratum u, but the sample has 3"),
        (PLANS["Midzuno"], [1, 2], "from 2 PSUs"),
        ({"n": 2, "psu": "psu", "psus": 5}, [1], "the frame has 4 PSUs"),
        ({"n": 2, "psus": 2}, [1], "with psu="),
    ],
)
def test_impossible_plans_and_samples(row_of_units, options, codes, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.Adaptive(condition="y > 2", within="100m", **options).replay(row_of_units, codes)


@pytest.mark.parametrize(
    "plan", [{"n": 1}, {"n": 2, "psu": "psu", "psus": 1}, {"n": 1, "psu": "psu"}]
)
@pytest.mark.parametrize("cross", [True, False])
def test_a_variance_that_cannot_be_estimated_is_said_so(row_of_units, plan, cross):
    design = ss.Adaptive(condition="y > 2", within="100m", cross=cross, **plan)
    result = design.draw(row_of_units, seed=1).rehearse().estimate("y")
    assert result.total_variance is None
    assert "Draw at least 2" in str(result)
