from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spatialsample as ss
from tests.populations import CATTLE, PUBLISHED, line, moments, points


def next_clusters(lists, remaining, size):
    """Each possible next cluster with its probability, straight from the rule of the draw.

    Clusters with the same members are merged, since the estimate ignores which was the main one.
    """
    chance, example = defaultdict(Fraction), {}
    for main in sorted(remaining):
        near = sorted(lists[main] & remaining)
        choices = list(combinations(near, min(size - 1, len(near))))
        for companions in choices:
            members = frozenset([main, *companions])
            chance[members] += Fraction(1, len(remaining) * len(choices))
            example[members] = [main, *companions]
    return [(chance[members], example[members]) for members in chance]


def every_sample(lists, clusters, size, remaining=None):
    remaining = set(lists) if remaining is None else remaining
    if clusters == 0:
        yield Fraction(1), []
        return
    for p, cluster in next_clusters(lists, remaining, size):
        for q, rest in every_sample(lists, clusters - 1, size, remaining - set(cluster)):
            yield p * q, [cluster, *rest]


def test_reference_probabilities(velvadam, paper_sample):
    probability = paper_sample.units.set_index("id")["probability"].to_dict()
    assert probability == pytest.approx(
        {20: 0.127031, 27: 0.145051, 24: 0.144444, 25: 0.182222}, abs=5e-7
    )
    design = paper_sample.design
    first = design.replay(velvadam, [[18, min(PUBLISHED[18])], [23, 24]]).units
    assert first["probability"][0] == pytest.approx(0.115920, abs=5e-7)
    second = design.replay(velvadam, [[20, 27], [23, 24]]).units
    assert second["probability"][2] == pytest.approx(0.1)


def test_reference_estimate(paper_sample):
    sample = paper_sample.rehearse()
    units, result = sample.units, sample.estimate("cattle")
    expanded = (units["cattle"] / units["probability"]).groupby(units["cluster"]).sum()
    assert expanded[1] == pytest.approx(5228.603548, abs=5e-7)
    assert expanded[2] + CATTLE[20] + CATTLE[27] == pytest.approx(10091.028143, abs=5e-7)
    assert result.total == pytest.approx(7659.815845, abs=5e-7)
    assert result.total_variance == pytest.approx(5910793.2344, abs=5e-5)
    assert (units["weight"] * units["cattle"]).sum() == pytest.approx(result.total, rel=1e-12)
    assert (result.mean, result.mean_se) == pytest.approx((result.total / 17, result.total_se / 17))
    high = stats.t.interval(0.95, 1, result.total, result.total_se)[1]
    assert result.total_ci == pytest.approx((units["cattle"].sum(), high))


@pytest.mark.slow
@pytest.mark.parametrize(("size", "variance"), [(2, 33056242.3393), (3, 24699151.0694)])
def test_every_velvadam_sample_averages_to_the_truth(velvadam, size, variance):
    design = ss.OrderedCluster(clusters=2, size=size, within="4mi")
    mean, true_variance, mean_variance = moments(
        (p, design.replay(velvadam, clusters).rehearse().estimate("cattle"))
        for p, clusters in every_sample(PUBLISHED, 2, size)
    )
    assert mean == pytest.approx(9237, rel=1e-9)
    assert true_variance == pytest.approx(variance, abs=5e-5)
    assert mean_variance == pytest.approx(true_variance, rel=1e-9)


def test_the_plain_expansion_is_biased():
    expectation = sum(
        p * 17 * np.mean([CATTLE[village] for cluster in clusters for village in cluster])
        for p, clusters in every_sample(PUBLISHED, 2, 2)
    )
    assert expectation == pytest.approx(8846.915, abs=5e-4)


# A star with a tail, a pair, and a village that is isolated from the start.
AWKWARD = nx.Graph([(1, 2), (1, 3), (1, 4), (4, 5), (3, 4), (6, 7)])
AWKWARD.add_node(8)
AWKWARD_LISTS = {node: set(AWKWARD[node]) for node in AWKWARD}
AWKWARD_Y = [3, 41, 0, 17, 8, 29, 5, 60]


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_unbiased_with_three_draws_and_isolated_villages(size):
    frame = line(8, y=AWKWARD_Y)
    design = ss.OrderedCluster(clusters=3, size=size, neighbours=AWKWARD)
    mean, variance, mean_variance = moments(
        (p, design.replay(frame, clusters).rehearse().estimate("y"))
        for p, clusters in every_sample(AWKWARD_LISTS, 3, size)
    )
    assert mean == pytest.approx(sum(AWKWARD_Y), rel=1e-9)
    assert mean_variance == pytest.approx(variance, rel=1e-9)


@pytest.mark.slow
def test_strata_and_domains_are_unbiased_with_neighbours_inside_the_stratum():
    frame = line(8, y=AWKWARD_Y, side=list("aaaabbbb"), kind=list("xyxyxyxx"))
    design = ss.OrderedCluster(clusters=2, within="200m", strata="side")
    lists = {a: {b for b in range(1, 9) if 0 < abs(a - b) <= 2} for a in range(1, 9)}
    halves = [list(every_sample(lists, 2, 2, half)) for half in ({1, 2, 3, 4}, {5, 6, 7, 8})]
    samples = [
        (p * q, design.replay(frame, [a[0], b[0], a[1], b[1]]).rehearse())
        for (p, a), (q, b) in product(*halves)
    ]
    by_side = [(p, sample.estimate("y", by="side")) for p, sample in samples]
    by_kind = [(p, sample.estimate("y", by="kind").domains["x"]) for p, sample in samples]
    second = [(p, result.domains["b"]) for p, result in by_side]
    for outcomes, truth in [(by_side, 163), (second, 102), (by_kind, 76)]:
        mean, variance, mean_variance = moments(outcomes)
        assert mean == pytest.approx(truth, rel=1e-9)
        assert mean_variance == pytest.approx(variance, rel=1e-9)
    assert all(result.mean == pytest.approx(result.total / 4) for _, result in second)


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 3])
def test_draw_follows_the_listed_probabilities(size):
    frame, draws = line(8), 6000
    design = ss.OrderedCluster(clusters=2, size=size, neighbours=AWKWARD)
    expected = {
        tuple(map(frozenset, clusters)): float(p) * draws
        for p, clusters in every_sample(AWKWARD_LISTS, 2, size)
    }
    seen = Counter()
    for seed in range(draws):
        units = design.draw(frame, seed=seed)._survey.units
        seen[tuple(frozenset(u.id for u in units if u.cluster == r) for r in (1, 2))] += 1
    assert set(seen) <= set(expected)
    assert stats.chisquare([seen[key] for key in expected], list(expected.values())).pvalue > 0.001


def test_a_draw_builds_no_whole_graph(monkeypatch):
    from spatialsample.graph.adjacency import Adjacency

    monkeypatch.delattr(Adjacency, "matrix")
    sample = ss.OrderedCluster(clusters=5, within="150m").draw(line(500), seed=1)
    assert list(sample.units["cluster"]) == [1, 1, 2, 2, 3, 3, 4, 4, 5, 5]


def test_same_seed_same_sample_whatever_the_row_order_or_format(tmp_path):
    layer = points(np.random.default_rng(1).uniform(0, 3000, (80, 2)))
    layer.sample(frac=1, random_state=1).to_file(tmp_path / "a.shp")
    layer.iloc[::-1].astype({"code": str}).to_file(tmp_path / "a.gpkg")
    layer.to_crs(4326).to_file(tmp_path / "a.geojson")
    design = ss.OrderedCluster(clusters=6, size=3, within="600m")
    expected = design.draw(ss.Frame(layer, id="code"), seed=3).units
    for name in ("a.shp", "a.gpkg", "a.geojson"):
        units = design.draw(ss.read_frame(tmp_path / name, id="code"), seed=3).units
        assert list(units["tag"]) == list(expected["tag"])
        assert list(units["id"].astype(int)) == list(expected["id"])


def test_a_seed_is_made_and_told(velvadam):
    design = ss.OrderedCluster(clusters=3, within="4mi")
    with pytest.warns(ss.SpatialSampleWarning, match="seed") as told:
        sample = design.draw(velvadam)
    assert str(sample.seed) in str(told[0].message)
    pd.testing.assert_frame_equal(design.draw(velvadam, seed=sample.seed).units, sample.units)


@pytest.mark.parametrize(
    ("clusters", "message"),
    [
        ([[20, 27]], "draws 2 clusters"),
        ([[20, 27], [27, 25]], "27 is in an earlier cluster"),
        ([[20, 27], [25, 27]], "27 is not among the remaining neighbours"),
        ([[20, 23], [24, 25]], "23 is not among"),
        ([[20], [24, 25]], "would have had 1 companion"),
        ([[20, 20], [24, 25]], "twice"),
        ([[20, 99], [24, 25]], "has the id 99"),
        ([20, 27], "each as a list"),
        ([[], [24, 25]], "each as a list"),
    ],
)
def test_replay_refuses_an_impossible_sample(velvadam, clusters, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.OrderedCluster(clusters=2, within="4mi").replay(velvadam, clusters)


def test_clusters_are_limited_to_what_every_draw_can_give(velvadam):
    with pytest.raises(ss.SpatialSampleError, match="at most 9"):
        ss.OrderedCluster(clusters=10, within="4mi").draw(velvadam, seed=1)
    isolated = ss.OrderedCluster(clusters=5, size=3, within="10m").draw(line(5), seed=1)
    assert sorted(isolated.units["id"]) == [1, 2, 3, 4, 5]
    frame = line(7, side=list("aaaaaab"))
    with pytest.raises(ss.SpatialSampleError, match=r"stratum b \(1 village\)"):
        ss.OrderedCluster(clusters=2, within="100m", strata="side").draw(frame, seed=1)


def test_one_cluster_has_no_standard_error(velvadam):
    sample = ss.OrderedCluster(clusters=1, within="4mi").draw(velvadam, seed=1)
    result = sample.rehearse().estimate("cattle")
    assert (result.total_variance, result.total_se, result.mean_ci) == (None, None, None)
    assert "Draw at least 2" in str(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clusters": 0, "within": "1km"}, "clusters= cannot be 0"),
        ({"clusters": 2.5, "within": "1km"}, "whole number"),
        ({"clusters": 2, "size": 0, "within": "1km"}, "size="),
        ({"clusters": 2}, "exactly one of"),
        ({"clusters": 2, "within": "1km", "touching": "rook"}, "exactly one of"),
        ({"clusters": 2, "within": 4}, "no unit"),
        ({"clusters": 2, "touching": "bishop"}, "rook or queen"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.OrderedCluster(**options)
