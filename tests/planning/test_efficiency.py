"""Section 3 of the methods. Numbers in brackets are Sukhatme's equations."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.estimation.planning.nested import MeanSquares, Nested, mean_variance
from tests.r_survey import in_r


@pytest.mark.parametrize(
    ("squares", "df", "component", "naive"),
    [
        ((1855.9, 874.4, 435.9), (77, 64, 142), 219.25, 60.9),
        ((1975.5, 1129.3, 616.9), (82, 77, 157), 256.2, 38.8),
        ((2411.6, 873.9, 756.9), (81, 78, 160), 58.5, 89.1),
    ],
)
def test_table_i(squares, df, component, naive):
    table = MeanSquares(*squares, df, m_bar=2)
    assert table.sigma2_cv == pytest.approx(component)
    assert 100 * table.naive_gain(2) == pytest.approx(naive, abs=0.05)


def test_7_and_40_are_unbiased_on_a_balanced_population():
    y = np.random.default_rng(1).normal([[[0]], [[4]]], 2, (2, 3, 3))
    means, held = y.mean(axis=2), np.array([3, 3])
    vf = y.var(axis=2, ddof=1).mean()
    cv, pv = means.var(axis=1, ddof=1).mean() - vf / 3, means.var(ddof=1) - vf / 3
    pairs = list(combinations(range(3), 2))

    def samples(stratum):
        return [np.r_[stratum[a, p], stratum[b, q]] for (a, b), p, q in product(pairs, repeat=3)]

    found = []
    for first, second in product(samples(y[0]), samples(y[1])):
        nested = Nested.of(np.r_[first, second], np.repeat(range(4), 2), np.array([0, 0, 1, 1]))
        variance = mean_variance(
            nested.squares.sigma2_cv, nested.squares.vf, 0.5, held, nested.n, 2, 3
        )
        found.append(
            (nested.means.mean(), variance, nested.sigma2_pv(held), nested.squares.sigma2_cv)
        )
    estimates, *rest = np.transpose(found)
    assert np.mean(rest, axis=1) == pytest.approx([estimates.var(), pv, cv], rel=1e-9)
    assert mean_variance(cv, vf, 0.5, held, np.array([2, 2]), 2, 3) == pytest.approx(
        estimates.var()
    )


def survey(villages, held, fields, seed=1):
    """A table with so many sampled villages, of so many, in each stratum."""
    rng, rows = np.random.default_rng(seed), []
    for stratum, (n, size) in enumerate(zip(villages, held, strict=True)):
        level = rng.normal(60, 12)
        for village in range(n):
            values = rng.normal(rng.normal(level, 9), 8, fields or rng.integers(1, 5))
            rows += [(stratum, village, value, size, 10 + 30 * stratum) for value in values]
    return pd.DataFrame(rows, columns=["stratum", "village", "yield", "villages", "crop"])


@pytest.mark.slow
def test_the_analysis_of_variance_agrees_with_r_on_unequal_samples(tmp_path):
    table = survey([2, 3, 1, 4], [5, 9, 2, 7], None)
    code = 'anova(lm(yield ~ factor(stratum) / factor(village), d))[["Mean Sq"]]'
    result = ss.efficiency(table)
    assert [row["mean_square"] for row in result.anova] == pytest.approx(
        in_r("stats", table, tmp_path, code)
    )
    # (16) is the coefficient of the villages' component in the expected mean square.
    columns = [
        pd.get_dummies(table[names].astype(str).sum(axis=1)).to_numpy(float)
        for names in (["stratum"], ["stratum", "village"])
    ]
    strata, villages = (x @ np.linalg.pinv(x) for x in columns)
    assert result.m_bar == pytest.approx(
        np.trace((villages - strata) @ columns[1] @ columns[1].T) / 6
    )


def parts(table, fields):
    result = ss.efficiency(table, villages=7, fields=fields)
    pc, cv, vf = (row["mean_square"] for row in result.anova)
    (row,) = (row for row in result.stratification if row["fields"] == fields)
    groups = table.groupby("stratum")
    held, n, means = groups["villages"].first(), groups["village"].nunique(), groups["yield"].mean()
    total = held.sum()
    terms = (held / n * (1 - held / total)).sum()
    between = (held @ means**2 - (held @ means) ** 2 / total) / (total - 1)
    return row, pc, cv, vf, total, terms, between


def test_45_and_46_are_cases_of_44():
    row, _, cv, vf, total, terms, between = parts(survey([2, 3, 4], [5, 9, 7], 3), fields=3)
    first = 1 / 7 - 1 / total
    assert row["unstratified"] == pytest.approx(
        first * ((cv - vf) / 3 - cv / 3 / (total - 1) * terms + between) + vf / 21
    )
    # With no sub-sampling a village has just those 3 fields, which takes 1/(N M) off.
    assert row["unstratified"] - vf / (3 * total) == pytest.approx(
        first * (cv / 3 - cv / 3 / (total - 1) * terms + between)
    )


def test_47_is_the_case_of_proportional_allocation():
    row, pc, cv, vf, total, *_ = parts(survey([2, 3, 4], [6, 9, 12], 3), fields=2)
    spread = (cv - vf) / 3 + total / (total - 1) * 2 / 27 * (pc - cv)
    assert row["unstratified"] == pytest.approx((1 / 7 - 1 / total) * spread + vf / 14)


def test_48_and_49_are_the_case_of_endless_strata():
    row, pc, cv, vf, *_ = parts(survey([2] * 7, [10**12] * 7, 3), fields=2)
    assert row["unstratified"] == pytest.approx(
        (6 / 7 * (pc - cv) / 6 + (cv - vf) / 3 + vf / 2) / 7
    )
    assert row["stratified_gain"] == pytest.approx(row["naive_gain"])


def test_54_to_56_restate_50_and_51():
    result = ss.efficiency(survey([2] * 6, [8] * 6, 2))
    whole = 47 / 48 * result.sigma2_pv + result.sigma2_vf
    for row in result.units:
        n = row["units"]
        village = 1 + result.rho_village * ((48 - n) / 47 * 2 - 1)
        circle = 1 + result.rho_circle * ((6 - n) / 5 * 2 - 1)
        assert (row["village"], row["circle"]) == pytest.approx(
            (whole / (2 * n) * village, whole / (2 * n) * circle)
        )
        assert row["gain"] == pytest.approx(village / circle - 1)
    assert len(result.units) == 3


def test_one_stage_against_two():
    result = ss.efficiency(survey([2] * 4, [8] * 4, 2))
    cv, vf = result.sigma2_cv, result.sigma2_vf
    two = (cv * (1 / 2 - 1 / 8) + vf / 2) / 4
    expected = [(vf + cv * 7 / 8) / 8, (cv * 7 / 8 + vf / 2) / 4, two, two]
    assert [row["variance"] for row in result.stages] == pytest.approx(expected)


def test_the_recommended_plan_is_the_cheapest():
    result = ss.efficiency(
        survey([3] * 4, [30] * 4, 3), village_cost=50, field_cost=4, target_se=1.9
    )

    def error(n, m):
        each = np.bincount(np.arange(n) % 4)
        return np.sqrt(
            np.sum(result.sigma2_cv * (1 / each - 1 / 30) + result.sigma2_vf / (each * m)) / 16
        )

    plans = [
        (n * (50 + 4 * m), n, m)
        for n, m in product(range(8, 121), range(1, 30))
        if error(n, m) <= 1.9
    ]
    assert tuple(result.recommendation[name] for name in ("cost", "villages", "fields")) == min(
        plans
    )


def test_sizes_may_be_a_table_of_their_own(run):
    table = survey([2, 3, 4], [5, 9, 7], 2)
    table[["stratum", "village", "yield"]].to_csv("yields.csv", index=False)
    table.drop_duplicates("stratum")[["stratum", "villages", "crop"]].to_csv(
        "sizes.csv", index=False
    )
    expected = ss.efficiency(table, area="crop")
    assert (
        run("efficiency", "yields.csv", "--sizes", "sizes.csv", "--area", "crop").out
        == f"{expected}\n"
    )
    assert expected.mean == pytest.approx(
        np.average(table.groupby("stratum")["yield"].mean(), weights=[10, 40, 70])
    )


def test_a_negative_component_is_shown_and_flagged():
    table = survey([2, 2], [4, 4], 2).assign(**{"yield": [1, 9, 2, 8, 3, 7, 1, 9]})
    assert ss.efficiency(table).sigma2_cv < 0
    assert "sigma2_cv is estimated as negative" in str(ss.efficiency(table))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (survey([2, 2], [4, 1], 2), {}, "Stratum 1 has no sampled village, or more than it holds"),
        (survey([2, 2], [4, 4], 1), {}, "two fields in some village"),
        (
            survey([2], [4], 2).assign(**{"yield": [1, None, 2, 3]}),
            {},
            "blank or not a number in row 2",
        ),
        (survey([2], [4], 2).drop(columns="villages"), {}, "no column villages"),
        (survey([2], [4], 2), {"target_se": 1}, "village_cost="),
        (survey([2], [4], 2)[:0], {}, "no rows"),
        (survey([2], [4], 2), {"villages": 9}, "villages= cannot be 9"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.efficiency(table, **options)


def test_a_village_in_two_spellings_is_one_village():
    table = survey([2, 3, 4], [5, 9, 7], 3)
    table["village"] = "Village " + table["village"].astype(str)
    respelt = table.copy()
    respelt.loc[0, "village"] = respelt.loc[0, "village"].upper()
    with pytest.warns(ss.SpatialSampleWarning, match="differ only in case"):
        assert ss.efficiency(respelt).anova == ss.efficiency(table).anova
