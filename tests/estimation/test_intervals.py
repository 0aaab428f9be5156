"""Intervals, their degrees of freedom, and the notes that say when they may mislead."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import spatialsample as ss
from benchmarks import coverage_mishaps
from tests.populations import all_notes, answered, line, squares
from tests.r_survey import in_r


def two_stage(**columns):
    """15 of 30 villages in 3 zones, with all 4 fields of each."""
    frame = line(120, village=np.arange(120) // 4, zone=np.arange(120) // 40, **columns)
    ids = [code for code in range(1, 121) if (code - 1) // 4 % 2 == 0]
    return ss.Multistage(psus=5, n=4, psu="village", strata="zone").replay(frame, ids).rehearse()


@pytest.mark.slow
def test_a_domain_has_the_degrees_of_freedom_that_r_gives(tmp_path):
    part = np.select([np.arange(120) < 12, np.arange(120) % 16 == 0], ["few", "spread"], "rest")
    sample = two_stage(part=part, y=np.arange(120) % 7)
    domains = sample.estimate("y", by="part").domains
    code = """s <- svydesign(~village, strata=~zone, weights=~weight, data=d)
        sapply(c("few", "rest", "spread"), function(p) degf(subset(s, part == p)))"""
    expected = in_r("survey", sample.units.drop(columns="geometry"), tmp_path, code)
    assert [domains[name].df for name in ("few", "rest", "spread")] == list(expected)
    assert "y in few (only 2 villages): Too few" in str(domains["few"])


def test_a_unanimous_answer_has_the_binomial_interval_on_clusters():
    share = two_stage(y=["yes"] * 120).proportions("y")["yes"]
    assert share.mean_ci == pytest.approx(stats.binomtest(15, 15).proportion_ci())


def test_uniform_strata_give_no_interval_of_no_width():
    frame = line(40, zone=np.arange(40) // 10, y=np.repeat([1, 0, 0, 0], 10))
    sample = ss.Simple(n=3, strata="zone").draw(frame, seed=1).rehearse()
    assert sample.proportions("y", interval="t")[1].mean_ci == pytest.approx(
        stats.binomtest(3, 12).proportion_ci()
    )
    result = sample.estimate("y")
    assert (result.total_ci, result.mean_ci) == (None, None)
    assert "no variation" in str(result)
    census = ss.Simple(n=10, strata="zone").draw(frame, seed=1).rehearse().estimate("y")
    assert "exact" in str(census)


def test_the_skewed_interval_inverts_halls_transformation():
    y = np.array([1, 2, 1, 3, 2, 40, 1, 2, 5, 1, 9, 2] * 2 + [0] * 976)
    sample = ss.Simple(n=24).replay(line(1000, y=y), range(1, 25)).rehearse()
    usual, skewed = (sample.estimate("y", interval=name) for name in ("t", "skewed"))
    g, t = stats.skew(y[:24]) / 24**0.5, stats.t.ppf(0.975, 23)

    def gap(total, quantile):
        x = (usual.total - total) / usual.total_se
        return x + g * x**2 / 3 + g**2 * x**3 / 27 + g / 6 - quantile

    ends = [optimize.brentq(gap, -1e6, 1e6, (quantile,)) for quantile in (t, -t)]
    assert skewed.total_ci == pytest.approx(ends)
    assert usual.total_ci == pytest.approx(stats.t.interval(0.95, 23, usual.total, usual.total_se))
    assert f'interval="skewed" gives {ends[0]:,.0f} to {ends[1]:,.0f}' in all_notes(usual)
    assert "Cochran" not in all_notes(skewed)


@pytest.mark.parametrize(("first", "floored"), [(0, True), (-1, False)])
def test_a_total_is_at_least_what_was_recorded(first, floored):
    frame = line(40, y=[first, 0, 0, 9, 8, 7, *[0] * 34])
    design = ss.Adaptive(n=4, condition="y > 0", within="100m")
    low = design.replay(frame, [1, 5, 20, 30]).rehearse().estimate("y").total_ci[0]
    assert low == 24 if floored else low < 0


@pytest.mark.parametrize(
    "design",
    [
        ss.Simple(n=2, strata="zone"),
        ss.Simple(n=2, strata="zone", method="systematic"),
        ss.Balanced(n=2, strata="zone"),
        ss.OrderedCluster(clusters=2, size=1, within="100m", strata="zone"),
        ss.Multistage(psus=2, n=1, psu="code", strata="zone"),
    ],
    ids=str,
)
def test_one_lost_unit_need_not_cost_the_standard_error(design):
    y = dict(enumerate(np.arange(40) ** 2 % 23, 1))
    sample = design.draw(line(40, zone=np.arange(40) // 10), seed=1)
    done = answered(sample, y, inaccessible=sample.units["id"][:1])
    found = {
        rule: done.estimate("y", nonresponse="reweight", lonely=rule, by="zone")
        for rule in ("none", "certainty", "average", "adjust")
    }
    assert found["none"].total_se is None
    assert 'lonely="adjust"' in str(found["none"])
    others = sum(found["none"].domains[zone].total_variance for zone in (1, 2, 3))
    assert found["certainty"].total_variance == pytest.approx(others)
    assert found["average"].total_variance == pytest.approx(others * 4 / 3)
    assert found["adjust"].total_variance > others


def test_lonely_strata_of_an_adaptive_sample():
    frame = line(40, zone=np.arange(40) // 10, y=np.arange(40) % 3)
    design = ss.Adaptive(n=1, condition="y > 1", within="100m", strata="zone")
    sample = design.replay(frame, [3, 14, 22, 35]).rehearse()
    assert sample.estimate("y").total_se is None
    assert sample.estimate("y", lonely="adjust").total_se > 0


def test_both_means_are_shown_when_they_part():
    size = np.array([1.0] * 30 + [40] * 10)
    frame = line(40, size=size, y=2 * size + np.arange(40) % 2)
    result = ss.Simple(n=4, size_by="size").replay(frame, range(31, 35)).rehearse().estimate("y")
    assert result.mean == pytest.approx(80.5)
    assert f"another mean: {result.total / 40:.1f}" in all_notes(result)


def lattice(side, **columns):
    return ss.Frame(squares(side, side, **columns), id="code")


@pytest.mark.filterwarnings("ignore:The paper's step")
@pytest.mark.parametrize("step", ["paper", "even"])
def test_one_start_has_the_exact_variance_of_a_linear_trend(step):
    row, col = np.divmod(np.arange(49), 7)
    frame, y = lattice(7, y=5 + 2 * row + 3 * col), 5 + 2 * row + 3 * col
    design = ss.MultiCircular(dims=["row", "col"], n=[3, 4], step=step)
    starts = product(range(1, 8), repeat=2)
    results = [design.replay(frame, start).rehearse().estimate("y") for start in starts]
    totals = [result.total for result in results]
    assert np.mean(totals) == pytest.approx(y.sum(), rel=1e-12)
    assert [result.total_variance for result in results] == pytest.approx([np.var(totals)] * 49)
    assert design.variance(frame, "y") == pytest.approx(np.var(totals))


def test_a_gap_in_the_papers_step_is_named_and_even_steps_close_it():
    frame = lattice(20, y=np.arange(400))
    with pytest.warns(ss.SpatialSampleWarning, match='skips 9 of the 20 labels.*step="even"'):
        sample = ss.MultiCircular(dims=["row", "col"], n=[11, 5]).draw(frame, seed=1)
    assert 'step="even"' in str(sample.rehearse().estimate("y"))
    even = ss.MultiCircular(dims=["row", "col"], n=[11, 5], step="even")
    assert 'step="even"' not in str(even.draw(frame, seed=1).rehearse().estimate("y"))
    units = even.replay(frame, [1, 1]).units
    assert sorted(set(units["row"])) == [1, 2, 4, 6, 8, 10, 11, 13, 15, 17, 19]
    assert sorted(set(units["col"])) == [1, 5, 9, 13, 17]


def test_a_refusal_may_later_be_observed():
    sample = ss.Simple(n=2).replay(line(4), [1, 2], measure="y")
    sample = sample.record(pd.DataFrame({"id": [1], "status": "Refused"}))
    assert list(sample.units["status"]) == ["refused", "pending"]
    assert sample.record(pd.DataFrame({"id": [1], "y": 3})).units["status"][0] == "observed"


@pytest.mark.slow
@pytest.mark.parametrize("name", coverage_mishaps.DESIGNS)
def test_a_slice_of_the_coverage_table(name):
    """If 1 in 20 misled, more than 5 of 24 would do so once in a thousand times."""
    misled = {case: cell.misled for case, cell in coverage_mishaps.cells(name, 24).items()}
    assert max(misled.values()) <= 5 / 24, misled
    assert np.mean([*misled.values()]) <= 0.1, misled
