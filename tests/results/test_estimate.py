from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatialsample as ss
from tests.populations import all_notes, line, moments, squares
from tests.r_survey import in_r

RETURNS = pd.DataFrame(
    {
        "id": [20, 27, 24, 25],
        "cattle": [30, 50, 20, 90],
        "farms": [3, 4, 1, 9],
        "soil": list("abab"),
    }
)


def by_hand(sample, y):
    """The ordered total and its variance for two clusters of two."""
    y = np.asarray(y, dtype=float)
    expanded = y / sample.units["probability"].to_numpy()
    first, second = expanded[:2].sum(), y[:2].sum() + expanded[2:].sum()
    return (first + second) / 2, (first - second) ** 2 / 4


def test_a_ratio_is_linearised(paper_sample):
    result = paper_sample.record(RETURNS).estimate("cattle", per="farms")
    cattle, farms = (by_hand(paper_sample, RETURNS[name])[0] for name in ("cattle", "farms"))
    _, variance = by_hand(paper_sample, RETURNS["cattle"] - cattle / farms * RETURNS["farms"])
    assert (result.total, result.mean) == pytest.approx((cattle, cattle / farms))
    assert result.mean_se == pytest.approx(variance**0.5 / farms)
    assert "approximate" in all_notes(result)


def test_domains_add_up(paper_sample):
    result = paper_sample.record(RETURNS).estimate("cattle", by="soil")
    assert sum(domain.total for domain in result.domains.values()) == pytest.approx(result.total)
    domain = result.domains["a"]
    assert (domain.total, domain.total_variance) == pytest.approx(
        by_hand(paper_sample, [30, 0, 20, 0])
    )
    assert domain.mean == pytest.approx(domain.total / by_hand(paper_sample, [1, 0, 1, 0])[0])


def test_an_ineligible_unit_leaves_the_population(paper_sample):
    gone = pd.DataFrame({"id": [25], "status": ["ineligible"], "cattle": [0]})
    result = paper_sample.record(RETURNS[:3]).record(gone).estimate("cattle")
    assert result.total == pytest.approx(by_hand(paper_sample, [30, 50, 20, 0])[0])
    assert result.mean == pytest.approx(result.total / by_hand(paper_sample, [1, 1, 1, 0])[0])
    assert "eligible units" in all_notes(result)


def test_the_level_sets_the_interval(paper_sample):
    result = paper_sample.record(RETURNS).estimate("cattle", level=0.5)
    # Student's t with one degree of freedom has its quartiles at ±1.
    assert result.total_ci == pytest.approx(
        (result.total - result.total_se, result.total + result.total_se)
    )


@pytest.mark.parametrize(
    ("variable", "options", "message"),
    [
        ("catle", {}, "Did you mean cattle"),
        ("soil", {}, "not a number"),
        ("cattle", {"by": "soyl"}, "Did you mean soil"),
        ("cattle", {"level": 95}, "between 0 and 1"),
        ("cattle", {"estimator": "hh"}, "Give ordered"),
        ("cattle", {"rho": 0.5}, "has no rho="),
    ],
)
def test_bad_requests(paper_sample, variable, options, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        paper_sample.record(RETURNS).estimate(variable, **options)


def test_several_variables_at_once(paper_sample):
    sample = paper_sample.record(RETURNS)
    assert sample.estimate(["cattle", "farms"]) == {
        name: sample.estimate(name) for name in ("cattle", "farms")
    }


def test_the_interval_of_a_proportion_stays_inside_0_and_1():
    frame = line(100, soil=["Red", "red "] * 49 + ["black"] * 2, zone=list("u" * 50 + "v" * 50))
    shares = (
        ss.Simple(n=10)
        .replay(frame, [*range(1, 7), 60, 61, 62, 100])
        .rehearse()
        .proportions("soil", by="zone")
    )
    assert list(shares) == ["Red", "black"]
    rare = shares["black"]
    assert (rare.total, rare.mean) == pytest.approx((10, 0.1))
    assert rare.mean - 2 * rare.mean_se < 0 < rare.mean_ci[0] < 0.1 < rare.mean_ci[1] < 1
    assert rare.domains["u"].mean_ci == pytest.approx(stats.binomtest(0, 6).proportion_ci())


@pytest.mark.slow
def test_reweighting_is_poststratification_of_the_respondents(tmp_path):
    y, zone = np.random.default_rng(1).gamma(2, 9, 60), np.repeat(["u", "v"], 30)
    sample = ss.Simple(n=8, strata="zone").draw(line(60, zone=zone), seed=1)
    returns = pd.DataFrame(
        {"id": sample.units["id"], "y": y[:16], "status": None, "kind": list("ab" * 8)}
    )
    returns.loc[[1, 4, 12], ["y", "status", "kind"]] = None, "inaccessible", None
    sample = sample.record(returns)
    with pytest.raises(ss.SpatialSampleError, match='nonresponse="reweight"'):
        sample.estimate("y")
    result = sample.estimate("y", by="kind", nonresponse="reweight")
    assert "weights are adjusted for 3 units" in str(result)
    expected = in_r(
        "survey",
        returns.assign(
            zone=zone[22:38], all=30, seen=returns["y"].notna() * 1, y=returns["y"].fillna(0)
        ),
        tmp_path,
        """s <- svydesign(ids = ~1, strata = ~zone, fpc = ~all, data = d)
        total <- function(v) { r <- svyby(v, ~zone, s, svyratio, denominator = ~seen)
          s2 <- tapply(eval(v[[2]], d)[d$seen == 1], d$zone[d$seen == 1], var)
          response <- 30 * (8 / tapply(d$seen, d$zone, sum) - 1) * s2
          c(30 * sum(coef(r)), sqrt(900 * sum(SE(r)^2) + sum(response))) }
        c(total(~y), total(~I(y * (kind == "a"))))""",
    )
    domain = result.domains["a"]
    assert [result.total, result.total_se, domain.total, domain.total_se] == pytest.approx(
        expected, rel=1e-9
    )


def losing(sample, y, *lost):
    returns = pd.DataFrame(
        {"tag": sample.units["tag"], "y": np.asarray(y, dtype=float), "status": None}
    )
    returns.loc[list(lost), ["y", "status"]] = None, "inaccessible"
    return sample.record(returns).estimate("y", nonresponse="reweight")


def test_a_census_with_random_losses_is_a_simple_random_sample():
    y, census = np.array([3, 8, 1, 12, 9, 30]), ss.Simple(n=6).draw(line(6), seed=1)
    mean, variance, mean_variance = moments(
        (1 / 15, losing(census, y, *lost)) for lost in combinations(range(6), 2)
    )
    assert (mean, mean_variance) == pytest.approx((y.sum(), variance), rel=1e-9)


def test_reweighting_keeps_certain_units_apart():
    sample = ss.Simple(n=5, size_by="z").replay(line(20, z=[1000] + [10] * 19), [1, 2, 3, 4, 5])
    assert losing(sample, sample.units["z"], 1).total == pytest.approx(1190)
    with pytest.raises(ss.SpatialSampleError, match=r"take on the weight of 1 unit.*id 1\)"):
        losing(sample, sample.units["z"], 0)


def test_one_observed_unit_in_a_stratum_gives_no_standard_error():
    sample = ss.Simple(n=2, strata="zone").replay(line(8, zone=list("uuuuvvvv")), [1, 2, 5, 6])
    result = losing(sample, [500, 0, 3, 4], 1)
    assert (result.total, result.total_se) == (pytest.approx(2014), None)


def test_a_lost_plot_takes_the_yield_and_not_the_harvest_of_the_others():
    design = ss.CropCut(plot="60x50m", plots=2)
    sample = design.draw(ss.Frame(squares(1, 3)), seed=1)
    assert sample.units["plot_m2"].nunique() > 3
    assert losing(sample, sample.units["plot_m2"] * 0.3, 5).mean == pytest.approx(3000)


def test_shares_add_up_to_1_where_the_mean_divides_by_n():
    frame = line(60, soil=list("aab" * 20))
    shares = (
        ss.OrderedCluster(clusters=3, size=3, within="150m")
        .draw(frame, seed=0)
        .rehearse()
        .proportions("soil")
    )
    assert sum(share.mean for share in shares.values()) == pytest.approx(1)


def test_a_mean_from_one_cluster_has_no_standard_error():
    frame = line(60, y=range(60), village=np.arange(60) // 5)
    sample = ss.Multistage(psus=3, n=5, psu="village").draw(frame, seed=1).rehearse()
    assert [domain.mean_se for domain in sample.estimate("y", by="village").domains.values()] == [
        None
    ] * 3


def test_no_variation_is_explained_unless_it_is_a_census():
    frame = line(6, y=5)
    assert "no variation" in str(ss.Simple(n=3).draw(frame, seed=1).rehearse().estimate("y"))
    census = ss.Simple(n=6).draw(frame, seed=1).rehearse()
    assert "no variation" not in str(census.estimate("y"))
    assert census.proportions("y")[5].mean_ci == (1, 1)
