"""Added units: every sample of a small population is listed, and draws follow those chances."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, permutations, product
from math import comb

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare

import spatialsample as ss
from spatialsample.api.sample import Sample, survey_of
from spatialsample.designs import schemes
from spatialsample.designs.multistage.villages import MoreVillages
from spatialsample.designs.points.method import MorePoints
from spatialsample.designs.queues import Batch, Extension, NewBatch, Queue
from spatialsample.estimation.formulas.inclusion import proportional_inclusion
from spatialsample.frame.population import Row
from spatialsample.survey.ledger import Ledger
from tests.populations import answered, line, moments, raster, sampford_samples, squares

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")

Y = dict(enumerate([3, 7, 12, 5, 20, 1], start=1))
SIZES = np.array([1.0, 2, 3, 2, 7, 1])
TOTAL = sum(Y.values())


def with_choice(sample, choice, *more):
    """The sample after an addition whose random choices are given."""
    survey = survey_of(sample)
    selection = survey.method.select_more(survey.selection, survey.returns, choice, *more)
    return Sample(replace(survey, selection=selection))


def extension(draws, *batches):
    """For a frame with no strata. Each batch is its planned length and its rows."""
    new = [NewBatch(planned, np.array(rows, dtype=np.int64)) for planned, rows in batches]
    return {None: Extension(draws, new)}


def assert_follows(drawn, probabilities):
    assert set(drawn) <= set(probabilities)
    observed = [drawn[sample] for sample in probabilities]
    expected = [p * drawn.total() for p in probabilities.values()]
    assert chisquare(observed, expected).pvalue > 0.001


def additions(sample, counts, repeats):
    """The selections that many additions give."""
    survey, rng = survey_of(sample), np.random.default_rng(5)
    return [survey.method.extended(survey.selection, Ledger(), counts, rng) for _ in range(repeats)]


# Equal probabilities


@pytest.mark.parametrize("design", [ss.Simple(n=2), ss.Balanced(n=2)], ids=["simple", "balanced"])
def test_equal_chances_give_one_larger_sample(design):
    frame = line(5, y=list(Y.values())[:5])
    outcomes = []
    for first in combinations(range(5), 2):
        sample = design.replay(frame, [row + 1 for row in first]).rehearse()
        for row in set(range(5)) - set(first):
            larger = with_choice(sample, extension(3, (3, [row])))
            outcomes.append((1 / 30, larger.estimate("y")))
    mean, variance, estimated_variance = moments(outcomes)
    assert mean == pytest.approx(47)
    assert estimated_variance == pytest.approx(variance)


def test_a_random_addition_takes_any_of_the_rest():
    sample = ss.Simple(n=2).replay(line(6), [2, 5])
    drawn = Counter(tuple(u.id for u in one.units[2:]) for one in additions(sample, 2, 600))
    assert_follows(drawn, dict.fromkeys(combinations([1, 3, 4, 6], 2), 1 / 6))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lpm", "grts"])
def test_a_balanced_addition_gives_the_rest_equal_chances(method):
    sample = ss.Balanced(n=2, method=method).replay(line(7), [2, 5])
    drawn = Counter(unit.id for one in additions(sample, 2, 400) for unit in one.units[2:])
    assert_follows(drawn, dict.fromkeys([1, 3, 4, 6, 7], 1 / 5))


@pytest.mark.slow
def test_a_unit_lost_at_random_leaves_the_total_unbiased():
    frame = line(5)
    outcomes = []
    for first in combinations(range(1, 6), 2):
        for lost in first:
            sample = answered(ss.Simple(n=2).replay(frame, first), Y, inaccessible=[lost])
            for new in set(range(1, 6)) - set(first):
                larger = answered(with_choice(sample, extension(3, (3, [new - 1]))), Y)
                outcomes.append((1 / 60, larger.estimate("y", nonresponse="reweight")))
    assert moments(outcomes)[0] == pytest.approx(47)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statuses", "truth"),
    [({"ineligible": [2]}, 41), ({"ineligible": [2, 6]}, 40)],
)
def test_reserves_that_were_called_before_the_addition(statuses, truth):
    """Two of six and one reserve, and then one more: the old reserve joins, and a new one waits."""
    frame = line(6)
    outcomes = []
    for first in combinations(range(1, 7), 2):
        for reserve in set(Y) - set(first):
            sample = ss.Simple(n=2, reserves=1).replay(frame, [*first, reserve])
            sample = answered(sample, Y, **statuses)
            for new in set(Y) - {*first, reserve}:
                larger = with_choice(sample, extension(3, (4, [new - 1])))
                assert larger.visits_left == 1
                outcomes.append((1 / 180, answered(larger, Y, **statuses).estimate("y")))
    assert moments(outcomes)[0] == pytest.approx(truth)


def test_new_reserves_come_in_any_order():
    sample = ss.Simple(n=1, reserves=2).replay(line(6), [1, 2, 3])
    drawn = Counter(tuple(u.id for u in one.units[3:]) for one in additions(sample, 2, 400))
    assert_follows(drawn, dict.fromkeys(permutations([4, 5, 6], 2), 1 / 6))


# By size


def by_size(taken, before, after, sizes=SIZES):
    """Each set of rows that may join those `taken`, with its chance."""
    rest = np.array([row for row in range(len(sizes)) if row not in taken])
    old, new = (proportional_inclusion(sizes, draws)[rest] for draws in (before, after))
    wanted = (new - old) / (1 - old)
    down, up, chance_of_up = schemes.rounded_probabilities(wanted)
    assert chance_of_up * up + (1 - chance_of_up) * down == pytest.approx(wanted)

    chances = Counter()
    for share, probability in ((1 - chance_of_up, down), (chance_of_up, up)):
        probability = probability.round(13)
        if round(probability.sum()) == (probability == 1).sum():
            samples = [(1, np.flatnonzero(probability == 1))]
        else:
            samples = sampford_samples(probability)
        for p, positions in samples:
            chances[tuple(rest[positions].tolist())] += share * p
    return +chances


@pytest.mark.slow
@pytest.mark.parametrize("more", [1, 2])
def test_by_size_each_unit_has_the_probability_of_the_larger_sample(more):
    frame = line(6, y=list(Y.values()), size=SIZES)
    outcomes, inclusion = [], np.zeros(6)
    for p, first in sampford_samples(proportional_inclusion(SIZES, 2)):
        sample = ss.Simple(n=2, size_by="size").replay(frame, [row + 1 for row in first]).rehearse()
        for rows, q in by_size(first, 2, 2 + more).items():
            inclusion[[*first, *rows]] += p * q
            larger = with_choice(sample, extension(2 + more, (2 + more, rows)))
            outcomes.append((p * q, larger.estimate("y")))
    assert inclusion == pytest.approx(proportional_inclusion(SIZES, 2 + more))
    assert moments(outcomes)[0] == pytest.approx(TOTAL)


@pytest.mark.slow
def test_by_size_draws_with_those_probabilities():
    sample = ss.Simple(n=2, size_by="size").replay(line(6, size=SIZES), [1, 3])
    drawn = Counter(tuple(u.row for u in one.units[2:]) for one in additions(sample, 2, 1000))
    assert {len(rows) for rows in drawn} == {2, 3}
    assert_follows(drawn, by_size([0, 2], 2, 4))


@pytest.mark.slow
@pytest.mark.parametrize("design", [ss.Simple, ss.Balanced])
def test_by_size_with_reserves_and_two_additions(design):
    """The second addition ends inside a batch of reserves, whose length was left to chance."""
    sizes = np.array([1.0, 2, 3, 2, 7, 1, 4, 1, 2, 1])
    frame = line(10, y=sizes**2, size=sizes)
    method = survey_of(design(n=2, reserves=2, size_by="size").draw(frame, seed=1)).method
    rng, totals = np.random.default_rng(2), []
    for _ in range(1500):
        selection = method.select(method.choose(rng))
        for more in (2, 1):
            selection = method.extended(selection, Ledger(), more, rng)
        totals.append(selection.weights @ sizes[[unit.row for unit in selection.units]] ** 2)
    assert abs(np.mean(totals) - (sizes**2).sum()) < 3 * np.std(totals) / 1500**0.5


def test_a_share_of_a_batch_is_rounded_without_bias():
    lengths = [
        Queue(3, (Batch(2, 2), Batch(4, 5, rounding))).sample_length
        for rounding in np.arange(0.05, 1, 0.1)
    ]
    assert np.mean(lengths) == 2 + 3 / 2


# Ordered clusters


def next_clusters(left):
    """On a line, with clusters of two: each possible next cluster, with its chance."""
    for main in left:
        neighbours = [other for other in (main - 1, main + 1) if other in left]
        for companions in [[other] for other in neighbours] or [[]]:
            yield [main, *companions], 1 / len(left) / max(len(neighbours), 1)


def test_ordered_clusters_go_on_from_what_remains():
    frame = line(5, y=list(Y.values())[:5])
    design = ss.OrderedCluster(clusters=1, within="110m")
    outcomes = []
    for first, p in next_clusters({1, 2, 3, 4, 5}):
        sample = design.replay(frame, [first]).rehearse()
        for second, q in next_clusters({1, 2, 3, 4, 5} - set(first)):
            outcomes.append((p * q, with_choice(sample, [second]).estimate("y")))
    mean, variance, estimated_variance = moments(outcomes)
    assert mean == pytest.approx(47)
    assert estimated_variance == pytest.approx(variance)

    sample = design.replay(frame, [[1, 2]])
    drawn = Counter(tuple(u.id for u in one.units[2:]) for one in additions(sample, 1, 300))
    assert_follows(drawn, {tuple(cluster): p for cluster, p in next_clusters({3, 4, 5})})


def test_the_room_for_clusters_does_not_depend_on_the_draw():
    sample = ss.OrderedCluster(clusters=2, within="110m").replay(line(6), [[2, 3], [1]])
    assert len(sample.add(clusters=1, seed=1).units) == 5
    with pytest.raises(ss.DesignError, match="the frame has room for 1"):
        sample.add(clusters=2)


# Two stages


@pytest.mark.slow
@pytest.mark.parametrize("psu_size", [None, "size"])
def test_added_villages(psu_size):
    """Two of four villages and then one more, with one of each village's two fields."""
    y = [3, 7, 12, 5, 20, 1, 9, 4]
    sizes = np.array([1.0, 2, 3, 2]) if psu_size else np.ones(4)
    frame = line(8, y=y, village=np.repeat(range(4), 2), size=np.repeat(sizes, 2))
    design = ss.Multistage(psus=2, n=1, psu="village", psu_size=psu_size)
    outcomes = []
    for p, first in sampford_samples(proportional_inclusion(sizes, 2)):
        for fields in product(*([2 * village + 1, 2 * village + 2] for village in first)):
            sample = design.replay(frame, fields).rehearse()
            for villages, q in by_size(first, 2, 3, sizes).items():
                for rows in product(*([2 * one, 2 * one + 1] for one in villages)):
                    choice = MoreVillages(extension(3, (3, villages)), list(map(Row, rows)))
                    chance = p / 4 * q / 2 ** len(villages)
                    outcomes.append((chance, with_choice(sample, choice).estimate("y")))
    assert moments(outcomes)[0] == pytest.approx(sum(y))

    sample = design.replay(frame, [1, 3])
    drawn = Counter(tuple(u.row for u in one.units[2:]) for one in additions(sample, 1, 600))
    expected = {
        rows: q / 2 ** len(villages)
        for villages, q in by_size([0, 1], 2, 3, sizes).items()
        for rows in product(*([2 * one, 2 * one + 1] for one in villages))
    }
    assert_follows(drawn, expected)


@pytest.mark.slow
def test_added_villages_with_lists_and_a_lost_one_that_a_reserve_replaced():
    """Each village has one household. Any one village is inaccessible, with equal chances."""
    design = ss.Multistage(psus=2, n=1, listing="households", reserves=1)

    def visited(sample, lost):
        while sample.visits_left:
            rows = [
                {"id": code, "status": "inaccessible"}
                if code == f"{lost}_1"
                else {"id": code, "households": 1, "y": Y[int(code[0])]}
                for code in sample.pending["id"]
            ]
            sample = sample.record(pd.DataFrame(rows))
        return sample

    frame, outcomes = line(5), []
    for first in combinations(range(1, 6), 2):
        for reserve in set(range(1, 6)) - set(first):
            for lost in first:
                sample = visited(design.replay(frame, [*first, reserve]), lost)
                for new in set(range(1, 6)) - {*first, reserve}:
                    choice = MoreVillages(extension(3, (4, [new - 1])), {Row(new - 1): [0.5]})
                    larger = visited(with_choice(sample, choice), lost)
                    outcomes.append((1 / 120, larger.estimate("y")))
    assert moments(outcomes)[0] == pytest.approx(47)


@pytest.mark.parametrize("reserves", [0, 1])
def test_added_plots_have_the_weights_of_one_draw(reserves):
    frame = ss.Frame(squares(4, 3), id="code")
    keywords = {"n": 2, "psu": "row", "plot": "10x5m", "placement": "inside", "reserves": reserves}
    larger = ss.Multistage(psus=2, **keywords).draw(frame, seed=1).add(psus=1, seed=2).units
    at_once = ss.Multistage(psus=3, **keywords).draw(frame, seed=1).units
    assert list(larger["weight"]) == pytest.approx(list(at_once["weight"]))
    assert list(larger["wave"]) == [1] * 4 + [2] * (2 + 2 * reserves)


# Points


def centre(pixel):
    return 500_050 + 100 * pixel, 1_999_950


@pytest.mark.slow
def test_added_pixels(tmp_path):
    frame = ss.read_frame(raster(tmp_path / "map.tif", [[1] * 5]))
    outcomes = []
    for first in combinations(range(5), 2):
        sample = ss.Points(n=2, method="random").replay(frame, list(map(centre, first)))
        for new in set(range(5)) - set(first):
            choice = MorePoints({None: 1}, np.array([centre(new)]))
            larger = with_choice(sample, choice, survey_of(sample).method._territory)
            values = {number: Y[pixel + 1] for number, pixel in enumerate([*first, new], 1)}
            outcomes.append((1 / 30, answered(larger, values).estimate("y")))
    mean, variance, estimated_variance = moments(outcomes)
    hectares = ss.Points(n=5).draw(frame, seed=1).units["weight"].mean()
    assert mean == pytest.approx(47 * hectares)
    assert estimated_variance == pytest.approx(variance)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["random", "balanced"])
@pytest.mark.parametrize("ground", ["raster", "lattice"])
def test_added_points_take_the_free_nodes_with_equal_chances(tmp_path, method, ground):
    if ground == "raster":
        frame, spacing = ss.read_frame(raster(tmp_path / "map.tif", [[1] * 6])), None
    else:
        frame, spacing = ss.Frame(squares(1, 6), id="code"), "100m"
    sample = ss.Points(n=2, method=method, spacing=spacing).draw(frame, seed=1)
    free = {0, 1, 2, 3, 4, 5} - {int(x - 500_000) // 100 for x in sample.units.geometry.x}
    drawn = Counter()
    for one in additions(sample, 2, 200):
        cells = [int(float(unit.shape[7:].split()[0]) - 500_000) // 100 for unit in one.units[2:]]
        assert len(set(cells)) == 2
        drawn.update(cells)
    assert_follows(drawn, dict.fromkeys(free, 1 / 4))


@pytest.mark.parametrize("method", ["random", "balanced"])
def test_added_points_in_polygons_are_uniform(method):
    frame = ss.Frame(squares(2, 3), id="code")
    sample = ss.Points(n=3, method=method, reserves=2).draw(frame, seed=1)
    larger = sample.add(n=300, seed=1).units
    assert larger["weight"].sum() == pytest.approx(sample.units["weight"].sum())
    assert list(larger["role"]) == ["selected"] * 303 + ["reserve"] * 2
    assert not larger.geometry.duplicated().any()
    assert_follows(Counter(larger["code"]), dict.fromkeys(range(1, 7), 1 / 6))


# Counts by stratum for ordered clusters and adaptive samples


def test_ordered_clusters_with_another_count_in_each_stratum():
    frame = line(7, y=[3, 7, 12, 5, 20, 1, 9], block=list("aaaabbb"))
    design = ss.OrderedCluster(clusters={"a": 2, "b": 1}, strata="block", within="110m")
    totals = []
    for first, p in next_clusters({1, 2, 3, 4}):
        for second, q in next_clusters({1, 2, 3, 4} - set(first)):
            for third, r in next_clusters({5, 6, 7}):
                units = design.replay(frame, [first, second, third]).units
                totals.append(p * q * r * (units["weight"] @ units["y"]))
    assert sum(totals) == pytest.approx(57)


def test_ordered_clusters_in_proportion():
    frame = line(87, block=["small"] * 8 + ["large"] * 79)
    design = ss.OrderedCluster(
        clusters=22, strata="block", allocation="proportional", within="110m"
    )
    units = design.draw(frame, seed=1).units
    assert units.groupby("stratum")["cluster"].nunique().to_dict() == {"large": 20, "small": 2}
    assert str(design).startswith("22 ordered clusters (shared among block in proportion to size)")
    with pytest.raises(ss.DesignError, match="at most 4 in small"):
        ss.OrderedCluster(clusters={"small": 5, "large": 2}, strata="block", within="110m").draw(
            frame
        )


@pytest.mark.parametrize("estimator", ["ht", "hh"])
def test_adaptive_with_another_count_in_each_stratum(estimator):
    frame = line(7, y=[0, 7, 0, 5, 20, 0, 9], block=list("aaaabbb"))
    design = ss.Adaptive(n={"a": 3, "b": 2}, strata="block", condition="y > 0", within="110m")
    outcomes = [
        (1 / 12, design.replay(frame, [*a, *b]).rehearse().estimate("y", estimator=estimator))
        for a, b in product(combinations([1, 2, 3, 4], 3), combinations([5, 6, 7], 2))
    ]
    mean, variance, estimated_variance = moments(outcomes)
    assert mean == pytest.approx(41)
    assert estimated_variance == pytest.approx(variance)


def test_adaptive_with_another_count_of_psus_in_each_stratum():
    y = [0, 7, 0, 5, 20, 0, 9]
    frame = line(7, y=y, block=list("aaaabbb"), cell=range(7))
    keywords = {"strata": "block", "psu": "cell", "condition": "y > 0", "within": "110m"}
    design = ss.Adaptive(n=1, psus=5, allocation="proportional", **keywords)
    outcomes = [
        (1 / comb(4, 3) / comb(3, 2), design.replay(frame, [*a, *b]).rehearse().estimate("y"))
        for a, b in product(combinations([1, 2, 3, 4], 3), combinations([5, 6, 7], 2))
    ]
    assert moments(outcomes)[0] == pytest.approx(41)
    with pytest.raises(ss.InputError, match="Give their total with psus="):
        ss.Adaptive(n=4, allocation="proportional", **keywords)


def test_an_adaptive_survey_goes_on_without_its_table_of_counts(tmp_path):
    table = tmp_path / "counts.csv"
    table.write_text("block,n\na,3\nb,2\n")
    frame = line(7, y=[0, 7, 0, 5, 20, 0, 9], block=list("aaaabbb"))
    design = ss.Adaptive(n=table, strata="block", condition="y > 0", within="110m")
    sample = design.draw(frame, seed=1)
    sample.save(tmp_path / "survey")
    table.unlink()
    total = ss.load(tmp_path / "survey").rehearse().estimate("y").total
    assert total == sample.rehearse().estimate("y").total
