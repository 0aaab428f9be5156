"""The default intervals: each rule against an independent calculation, and what they cover."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatialsample as ss
from benchmarks import coverage, coverage_cases, coverage_populations
from tests.populations import answered, line, raster
from tests.r_survey import in_r

ESTIMATES_AND_ERRORS = ["n", "df", "total", "total_se", "mean", "mean_se", "design_effect"]


def half_width(interval):
    low, high = interval
    return (high - low) / 2


def villages():
    """240 fields in 40 villages of unequal sizes, in 2 zones."""
    rng = np.random.default_rng(1)
    village = np.repeat(np.arange(40), [3, 9] * 20)
    x = rng.gamma(9, 1, 240)
    y = 100 + 3 * x + rng.normal(0, 3, 240)
    return line(240, village=village, zone=village // 20, x=x, y=y, side=np.arange(240) % 2)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"using": "x"}, {"by": "side"}], ids=str)
def test_the_kind_of_interval_changes_no_estimate_or_standard_error(options):
    sample = ss.Multistage(psus=6, n=3, psu="village", strata="zone").draw(villages(), seed=1)
    values = dict(enumerate(np.arange(240) ** 2 % 5, 1))
    sample = answered(sample, values, refused=sample.units["id"][:4])
    for method in (sample.estimate, sample.proportions, sample.quantiles):
        auto = method("y", nonresponse="reweight", **options).to_frame()
        textbook = method("y", nonresponse="reweight", interval="t", **options).to_frame()
        pd.testing.assert_frame_equal(auto[ESTIMATES_AND_ERRORS], textbook[ESTIMATES_AND_ERRORS])


def test_a_long_tail_takes_halls_end_and_the_other_keeps_students():
    y = np.array([11, 12, 11, 13, 12, 50, 11, 12, 15, 11, 19, 12] * 2 + [0] * 976)
    sample = ss.Simple(n=24).replay(line(1000, y=y), range(1, 25)).rehearse()
    low, _ = sample.estimate("y", interval="t").mean_ci
    _, high = sample.estimate("y", interval="skewed").mean_ci
    assert sample.estimate("y").mean_ci == pytest.approx((low, high))


def test_three_values_are_too_few_to_stretch_an_interval_for_skewness():
    sample = ss.Simple(n=3).replay(line(100, y=[50, 51, 60] + [0] * 97), [1, 2, 3]).rehearse()
    assert sample.estimate("y").mean_ci == pytest.approx(sample.estimate("y", interval="t").mean_ci)


def test_a_dominant_stratum_gives_welchs_interval():
    """Two strata of one size add up as two means do, and SciPy has the interval of those."""
    wide = [100.0, 130, 160, 190]
    narrow = np.arange(20.0)
    y = np.zeros(4000)
    y[:4] = wide
    y[2000:2020] = narrow
    frame = line(4000, y=y, zone=np.arange(4000) // 2000)
    design = ss.Simple(n={0: 4, 1: 20}, strata="zone")
    result = design.replay(frame, [*range(1, 5), *range(2001, 2021)]).rehearse().estimate("y")
    welch = stats.ttest_ind(wide, -narrow, equal_var=False).confidence_interval()
    # SciPy has no finite population correction, which is 0.1% of the width here.
    assert half_width(result.total_ci) == pytest.approx(2000 * half_width(welch), rel=2e-3)
    assert result.df == 22


@pytest.mark.slow
@pytest.mark.parametrize(("clusters", "size"), [(24, 1), (8, 3)])
def test_calibration_goes_by_residuals_that_r_finds_with_each_cluster_left_out(
    clusters, size, tmp_path
):
    rng = np.random.default_rng(4)
    x = rng.normal(10, 2, 120)
    frame = line(120, x=x, y=50 + x + rng.uniform(-1, 1, 120), village=np.arange(120) // size)
    design = ss.Multistage(psus=clusters, n=size, psu="village")
    sample = design.replay(frame, range(1, 25)).rehearse()
    code = f"""s <- svydesign(~village, fpc=~rep({120 // size}, 24), data=d)
        g <- weights(calibrate(s, ~x, c(120, {x.sum()}))) / weights(s)
        e <- sapply(1:24, function(i)
            d$y[i] - predict(lm(y ~ x, d[d$village != d$village[i], ]), d[i, ]))
        SE(svytotal(g * e * {clusters - 1} / {clusters}, s)) * qt(0.975, degf(s))"""
    (expected,) = in_r("survey", sample.units[["village", "x", "y"]], tmp_path, code)
    result = sample.estimate("y", using="x")
    # A skewed estimate reaches further on one side.
    assert np.abs(np.subtract(result.total_ci, result.total)).min() == pytest.approx(expected)
    assert expected > half_width(sample.estimate("y", using="x", interval="t").total_ci)


def test_a_class_with_one_unit_is_not_taken_to_be_known_exactly():
    frame = line(40, kind=["rare"] * 20 + ["usual"] * 20, y=[90] * 20 + [10, 11] * 10)
    sample = ss.Simple(n=9).replay(frame, [1, *range(21, 29)]).rehearse()
    assert half_width(sample.estimate("y", using="kind", interval="t").mean_ci) < 1
    assert half_width(sample.estimate("y", using="kind").mean_ci) > 30


@pytest.mark.slow
def test_the_median_of_whole_numbers_is_covered_over_every_sample():
    y = [1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4]
    frame = line(11, y=y)
    covered = {"auto": [], "t": []}
    for ids in combinations(range(1, 12), 8):
        sample = ss.Simple(n=8).replay(frame, ids).rehearse()
        for rule, outcomes in covered.items():
            ends = sample.quantiles("y", at=0.5, interval=rule)[0.5].mean_ci
            outcomes.append(ends is not None and ends[0] <= 2 <= ends[1])
    assert np.mean(covered["t"]) < 0.9
    assert np.mean(covered["auto"]) >= 0.95


def test_a_quantile_among_ties_is_not_called_exact():
    sample = ss.Simple(n=50).draw(line(500, y=[0] * 470 + [5] * 30), seed=1).rehearse()
    median = sample.quantiles("y", at=0.5)
    assert median[0.5].mean_ci == (0, 0)
    assert "exact" not in str(median)


def test_a_difference_of_shares_joins_their_own_intervals():
    answers = ["no"] * 12 + ["yes"] * 7 + ["no"] * 981
    frame = line(1000, y=answers, part=["few"] * 12 + ["rest"] * 988)
    sample = ss.Simple(n=100).replay(frame, range(1, 101)).rehearse()
    result = sample.proportions("y", by="part", versus="rest")["yes"]
    rest = result.domains["rest"]
    _, highest_in_few = stats.binomtest(0, 12).proportion_ci()
    above = np.hypot(highest_in_few, rest.mean - rest.mean_ci[0])
    assert result.differences["few"].mean_ci == pytest.approx((-rest.mean_ci[1], above - rest.mean))


def test_a_difference_inside_clusters_gains_from_their_covariance():
    rng = np.random.default_rng(1)
    village = np.arange(400) // 4
    y = 100 + rng.uniform(-20, 20, 100)[village] + rng.uniform(-1, 1, 400)
    frame = line(400, village=village, y=y, side=np.arange(400) % 2)
    sample = ss.Multistage(psus=30, n=4, psu="village").draw(frame, seed=1).rehearse()
    widths = [
        half_width(sample.estimate("y", by="side", versus=0, interval=rule).differences[1].mean_ci)
        for rule in ("auto", "t")
    ]
    assert widths[0] == pytest.approx(widths[1], rel=0.05)


@pytest.fixture
def rare_class(tmp_path):
    """Class 1 is 1% of a map. Of 20 points in each class, 2 of its own are wrong, and no other."""
    classes = np.repeat([1, 2], [100, 9900]).reshape(100, 100)
    frame = ss.read_frame(raster(tmp_path / "map.tif", classes))
    sample = ss.Points(n=20, strata="class", method="random").draw(frame, seed=1)
    units = sample.units.sort_values("class")
    return sample.record(units[["id"]].assign(seen=[1] * 18 + [2] * 22))


def test_a_rare_class_has_the_jeffreys_limits_of_each_stratum(rare_class):
    result = rare_class.accuracy("seen")
    area = result.areas[1]
    sizes = np.array([100, 9900]) * area.total / 90
    corrected_sizes = sizes * np.sqrt(1 - 20 / np.array([100, 9900]))
    upper = stats.beta.ppf(0.975, [18.5, 0.5], [2.5, 20.5])
    # The one stratum that varies has 19 degrees of freedom, and a design effect of just 1.
    above = np.linalg.norm(corrected_sizes * (upper - [0.9, 0]))
    assert area.total_ci[1] == pytest.approx(area.total + above)
    assert rare_class.proportions("seen")[1].mean_ci == pytest.approx(area.mean_ci)
    missed = corrected_sizes[1] * upper[1]
    assert result.producers[1].mean_ci[0] == pytest.approx(area.total / (area.total + missed))


def test_olofssons_interval_is_beside_ours_with_a_caution(rare_class):
    result = rare_class.accuracy("seen")
    area = result.areas[1]
    assert result.olofsson.areas[1] == pytest.approx(
        stats.norm.interval(0.95, area.total, area.total_se)
    )
    assert f"± {half_width(result.olofsson.areas[1]):.0f}" in str(result)
    (caution,) = result.cautions
    assert caution.startswith("Area of 1: ")
    assert "add points in stratum 2," in caution


def test_each_large_stratum_that_may_hide_a_class_is_named(tmp_path):
    classes = np.repeat([1, 2, 3, 4], [100, 5000, 4400, 500]).reshape(100, 100)
    frame = ss.read_frame(raster(tmp_path / "map.tif", classes))
    sample = ss.Points(n=20, strata="class", method="random").draw(frame, seed=1)
    units = sample.units.sort_values("class")
    seen = [1] * 20 + [2, 3, 4] * 20
    (caution,) = sample.record(units[["id"]].assign(seen=seen)).accuracy("seen").cautions
    assert "add points in the strata 2, 3, and not" in caution


def test_a_class_that_an_unstratified_sample_missed_is_not_said_to_be_absent(tmp_path):
    classes = np.repeat([1, 2, 3], [1, 4999, 5000]).reshape(100, 100)
    frame = ss.read_frame(raster(tmp_path / "map.tif", classes))
    sample = ss.Points(n=40, method="random").draw(frame, seed=1)
    result = sample.record(sample.units[["id"]].assign(seen=[2, 3] * 20)).accuracy("seen")
    assert result.olofsson.areas[1] == (0, 0)
    assert result.areas[1].mean_ci == pytest.approx(stats.binomtest(0, 40).proportion_ci())
    assert "Area of 1: The class was not found, so" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("design", [ss.Simple(n=30), ss.Simple(n=2, strata="zone")], ids=str)
def test_a_well_behaved_variable_pays_under_5_percent(design):
    rng = np.random.default_rng(1)
    x = rng.normal(50, 10, 1500)
    frame = line(1500, x=x, y=50 + x + rng.normal(0, 10, 1500), zone=np.arange(1500) % 15)
    ratios = []
    for seed in range(40):
        sample = design.draw(frame, seed=seed).rehearse()
        auto = sample.estimate("y").mean_ci
        ratios.append(half_width(auto) / half_width(sample.estimate("y", interval="t").mean_ci))
    assert 1 <= np.median(ratios) < 1.05


@pytest.mark.slow
def test_a_slice_of_the_study_on_real_populations(shared, tmp_path):
    """Student's interval covers 76% here. At 91%, under 83% of 150 would be a one in 500 chance."""
    case = next(case for case in coverage_cases.CASES if case.title == "kandahar, simple 30")
    population = case.population(coverage_populations.Folders(shared, tmp_path))
    figures = coverage.summary(coverage.outcomes(replace(case, samples=150), population))
    assert figures["coverage"].item() >= 0.83
