"""Field work that went wrong, proved over every sample and every pattern of response."""

import re
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import all_notes, answered, fill_sheet, line, moments, sampford_samples

Y = dict(enumerate([3, 7, 12, 5, 30, 1, 18, 9, 22, 4, 15, 8], 1))


def reweighted(sample, **keywords):
    return sample.estimate("y", nonresponse="reweight", **keywords)


def equally(results):
    return moments((1 / len(results), result) for result in results)


def total_of(count):
    return sum(Y[code] for code in range(1, count + 1))


@pytest.mark.slow
@pytest.mark.parametrize("fate", ["inaccessible", "refused", "blank"])
@pytest.mark.parametrize("lost", [1, 2])
def test_lost_units(fate, lost):
    frame, results = line(6), []
    for ids in combinations(range(1, 7), 4):
        sample = ss.Simple(n=4).replay(frame, ids)
        for gone in combinations(ids, lost):
            blanks = answered(sample, Y | dict.fromkeys(gone)) if fate == "blank" else None
            results.append(reweighted(blanks or answered(sample, Y, **{fate: gone})))
    mean, variance, estimated = equally(results)
    assert mean == pytest.approx(total_of(6), rel=1e-12)
    assert 0.8 * variance < estimated <= variance


@pytest.mark.slow
def test_the_unreached_may_be_ineligible_but_a_refusal_is_not():
    frame, ineligible, totals = line(7), {1, 4}, []
    for ids in combinations(range(1, 8), 5):
        sample = ss.Simple(n=5).replay(frame, ids)
        for unreached in ids:
            eligible = set(ids) - ineligible - {unreached}
            done = (
                answered(
                    sample,
                    Y,
                    ineligible=ineligible - {unreached},
                    inaccessible=[unreached],
                    refused=[refusal],
                )
                for refusal in eligible
            )
            totals.append(np.mean([reweighted(each).total for each in done]))
    assert np.mean(totals) == pytest.approx(total_of(7) - Y[1] - Y[4], rel=1e-12)


@pytest.mark.slow
def test_a_unit_lost_under_unequal_probabilities():
    size = np.array([2, 3, 4, 3, 5, 3])
    frame, design = line(6, size=size), ss.Simple(n=3, size_by="size")
    outcomes = [
        (p / 3, reweighted(answered(design.replay(frame, np.add(own, 1)), Y, refused=[gone + 1])))
        for p, own in sampford_samples(size * 3 / size.sum())
        for gone in own
    ]
    assert moments(outcomes)[0] == pytest.approx(total_of(6), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("fate", ["inaccessible", "refused"])
def test_a_lost_village_leaves_a_sample_of_the_others(fate):
    frame, results = line(12, village=np.repeat([1, 2, 3, 4], 3)), []
    fields = [list(combinations(range(first, first + 3), 2)) for first in (1, 4, 7, 10)]
    for lost, *kept in (order for order in permutations(range(4), 3) if order[1] < order[2]):
        for first, second in product(*(fields[at] for at in kept)):
            ids, gone = [*first, *second], fields[lost][0]
            sample = ss.Multistage(psus=3, n=2, psu="village").replay(frame, [*ids, *gone])
            results.append(reweighted(answered(sample, Y, **{fate: gone})))
    mean, variance, estimated = equally(results)
    assert (mean, estimated) == pytest.approx((total_of(12), variance), rel=1e-12)
    assert {result.df for result in results} == {1}
    assert "no answer from 1 village" in all_notes(results[0])


def test_a_lost_ordered_cluster_gives_up_its_degree_of_freedom():
    design = ss.OrderedCluster(clusters=3, size=2, within="100m")
    sample = design.replay(line(12), [[2, 3], [6, 7], [10, 11]])
    result = reweighted(answered(sample, dict.fromkeys(Y, 5) | {2: 6}, inaccessible=[6, 7]))
    assert result.df == 1
    assert "no answer from 1 cluster" in all_notes(result)


def test_a_village_that_remains_alone_is_lonely():
    frame = line(12, village=np.repeat(range(6), 2), zone=np.repeat(["a", "b"], 6))
    design = ss.Multistage(psus=2, n=2, psu="village", strata="zone")
    done = answered(design.replay(frame, [1, 2, 3, 4, 7, 8, 9, 10]), Y, inaccessible=[1, 2])
    result = reweighted(done)
    assert result.total == pytest.approx(3 * (12 + 5) + 1.5 * (18 + 9 + 22 + 4))
    assert result.total_ci is None
    assert "y (stratum a): There is no standard error, as there is only one village" in str(result)
    assert reweighted(done, lonely="adjust").total_se > 0


@pytest.mark.slow
def test_weight_kept_inside_the_village_is_exact():
    frame, results = line(12, village=np.repeat([1, 2, 3], 4)), []
    for villages in combinations([1, 5, 9], 2):
        ids = [first + step for first in villages for step in range(4)]
        sample = ss.Multistage(psus=2, n=4, psu="village").replay(frame, ids)
        for gone in product(ids[:4], combinations(ids[4:], 2)):
            done = answered(sample, Y, refused=[gone[0], *gone[1]])
            results.append(done.estimate("y", nonresponse_by="cluster"))
    mean, variance, estimated = equally(results)
    assert (mean, estimated) == pytest.approx((total_of(12), variance), rel=1e-12)


def test_classes_share_their_own_weight_or_fall_back_to_the_stratum():
    sample = ss.Simple(n=6).replay(line(12, kind=list("aabbcc") * 2), range(1, 7))
    result = answered(sample, Y, refused=[1]).estimate("y", nonresponse_by="kind")
    assert result.total == pytest.approx(2 * (7 + 7 + 12 + 5 + 30 + 1))
    result = answered(sample, Y, refused=[1, 2]).estimate("y", nonresponse_by="kind")
    assert result.total == pytest.approx(3 * (12 + 5 + 30 + 1))
    assert "has no respondent" in all_notes(result)


def test_a_blank_is_non_response_for_its_variable_alone():
    done = answered(ss.Simple(n=4).replay(line(8), [1, 2, 3, 4]), Y | {2: None})
    with pytest.raises(ss.SpatialSampleError, match=r"y is blank for 1 unit.*reweight"):
        done.estimate("y")
    both = done.estimate(["y", "other"], nonresponse="reweight")
    assert (both["y"].total, both["y"].n) == (pytest.approx(8 * 20 / 3), 3)
    assert (both["other"].total, both["other"].n) == (pytest.approx(8), 4)
    assert "y is blank for 1 unit" in all_notes(both["y"])
    assert reweighted(done, per="other").mean == pytest.approx(20 / 3)
    assert done.proportions("y", nonresponse="reweight")[3].mean == pytest.approx(1 / 3)


def over_all_orders(n, reserves, kinds):
    """The mean total over every order of the units. Each kind is a value, or a status."""
    frame, totals = line(len(kinds)), {}
    values = dict(enumerate(kinds, 1))
    statuses = {
        kind: [c for c in values if values[c] == kind] for kind in kinds if kind == str(kind)
    }
    orders = list(permutations(values, n + reserves))
    for order in orders:
        if (seen := tuple(values[code] for code in order)) not in totals:
            sample = ss.Balanced(n=n, reserves=reserves).replay(frame, order)
            units = answered(sample, values, **statuses).units
            totals[seen] = (units["weight"] * units.get("y", 0)).sum()
    return np.mean([totals[tuple(values[code] for code in order)] for order in orders])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Reserve")
@pytest.mark.parametrize(("n", "reserves"), [(2, 2), (3, 2), (2, 5), (1, 2)])
def test_reserves_for_ineligible_units(n, reserves):
    kinds = [3, 3, 3, 18, *["ineligible"] * 3]
    assert over_all_orders(n, reserves, kinds) == pytest.approx(27, rel=1e-12)


def test_a_sample_of_one_calls_no_reserve_for_an_ineligible_unit():
    sample = ss.Balanced(n=1, reserves=2).replay(line(5), [1, 2, 3])
    assert sample.record(pd.DataFrame({"id": [1], "status": "ineligible"})).pending.empty


@pytest.mark.slow
def test_the_readme_on_goa_with_a_refusal_and_a_blank(run, shared):
    layer = [shared / "goa" / "villages.shp", "--id", "CEN_2001", "--within", "4mi"]
    run("inspect", *layer)
    measures = ["--measure", "cattle,goats", "--seed", 1]
    run("draw", "ordered-cluster", *layer, "--clusters", 20, *measures, "-o", "survey")
    refusal, blank, *_ = ids = [str(code) for code in ss.load("survey").units["id"]]
    fill_sheet("survey/sheet.xlsx", "status", {refusal: "refused"}.get)
    fill_sheet("survey/sheet.xlsx", "goats", dict.fromkeys(ids[1:], 3).get)
    fill_sheet("survey/sheet.xlsx", "cattle", dict(zip(ids[2:], range(99), strict=False)).get)
    run("record", "survey", "survey/sheet.xlsx")
    assert re.search(r"Refused +1\b", run("status", "survey").out)
    assert "--nonresponse reweight" in run("estimate", "survey", "cattle", status=2).err
    said = run("estimate", "survey", "cattle", "--nonresponse", "reweight", "--explain").out
    assert all(text in said for text in ("Total", f"id {refusal}) that refused", f"id {blank})."))
