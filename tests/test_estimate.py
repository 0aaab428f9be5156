import numpy as np
import pandas as pd
import pytest

import spatialsample as ss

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
