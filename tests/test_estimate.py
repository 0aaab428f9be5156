import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatialsample as ss
from tests.populations import line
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
    assert "approximate" in str(result)


def test_domains_add_up(paper_sample):
    result = paper_sample.record(RETURNS).estimate("cattle", by="soil")
    assert sum(domain.total for domain in result.domains.values()) == pytest.approx(result.total)
    domain = result.domains["a"]
    assert (domain.total, domain.total_variance) == pytest.approx(
        by_hand(paper_sample, [30, 0, 20, 0])
    )
    assert domain.mean == pytest.approx(domain.total / by_hand(paper_sample, [1, 0, 1, 0])[0])


def test_an_ineligible_unit_leaves_the_population(paper_sample):
    gone = pd.DataFrame({"id": [25], "status": ["ineligible"]})
    result = paper_sample.record(RETURNS[:3]).record(gone).estimate("cattle")
    assert result.total == pytest.approx(by_hand(paper_sample, [30, 50, 20, 0])[0])
    assert result.mean == pytest.approx(result.total / by_hand(paper_sample, [1, 1, 1, 0])[0])
    assert "eligible units" in str(result)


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
        ("cattle", {"rho": 0.5}, "has no --rho"),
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


def test_reweighting_is_poststratification_of_the_respondents(tmp_path):
    y, zone = np.random.default_rng(1).gamma(2, 9, 60), np.repeat(["u", "v"], 30)
    sample = ss.Simple(n=8, strata="zone").draw(line(60, zone=zone), seed=1)
    returns = pd.DataFrame(
        {"id": sample.units["id"], "y": y[:16], "status": None, "kind": list("ab" * 8)}
    )
    returns.loc[[1, 4, 12], ["y", "status", "kind"]] = None, "inaccessible", None
    sample = sample.record(returns)
    with pytest.raises(ss.SpatialSampleError, match="--nonresponse reweight"):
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
          30 * c(sum(coef(r)), sqrt(sum(SE(r)^2))) }
        c(total(~y), total(~I(y * (kind == "a"))))""",
    )
    domain = result.domains["a"]
    assert [result.total, result.total_se, domain.total, domain.total_se] == pytest.approx(
        expected, rel=1e-9
    )
