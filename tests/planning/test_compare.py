import json
from dataclasses import replace
from itertools import permutations
from multiprocessing import current_process

import numpy as np
import pyproj
import pytest
from joblib import parallel_config
from scipy import stats

import spatialsample as ss
from spatialsample.designs.simple.method import SimpleMethod
from spatialsample.graph import blocks
from spatialsample.graph.tour import tour
from spatialsample.messages.options import CommandLine, option, speaking_to
from tests.populations import CATTLE, line

DESIGNS = [ss.OrderedCluster(clusters=2, within="4mi"), ss.Balanced(n=4)]


@pytest.mark.slow
def test_velvadam_agrees_with_the_exact_variance(velvadam):
    result = ss.compare(velvadam, "cattle", [DESIGNS[0], ss.Simple(n=4)], replicates=3000, seed=1)
    ordered, simple = result.designs
    assert abs(ordered["se"] - 33056242.3393**0.5) < 3 * ordered["se_error"] < 400
    assert abs(ordered["bias"]) < 3 * ordered["bias_error"]
    assert ordered["bias_error"] == pytest.approx(ordered["se"] / 3000**0.5, rel=0.25)
    exact = 17 * 13 * np.var(list(CATTLE.values()), ddof=1) / 4
    assert ordered["design_effect"] == pytest.approx(ordered["se"] ** 2 / exact, rel=0.01)
    assert abs(simple["design_effect"] - 1) < 3 * simple["design_effect_error"]
    assert ordered["km"] < simple["km"]


def test_cost_and_coverage_by_hand():
    # A systematic sample of 2 from 4 points in a row always has a round trip of 400 m.
    design = ss.Simple(n=2, method="systematic")
    (row,) = ss.compare(
        line(4, y=[1, 3, 1, 3]), "y", [design], replicates=50, unit_cost=5, km_cost=10
    ).designs
    assert (row["units"], row["coverage"]) == (2, 0)
    assert (row["km"], row["cost"]) == pytest.approx((0.4, 14), rel=1e-3)
    assert row["precision_per_cost"] == pytest.approx(8**2 / 4**2 / row["cost"])


@pytest.mark.slow
def test_each_index_is_built_once(monkeypatch):
    built, build = [], blocks.Blocks.__init__
    monkeypatch.setattr(blocks.Blocks, "__init__", lambda *args: built.append(build(*args)))
    designs = [
        ss.OrderedCluster(clusters=2, within="1km"),
        ss.Adaptive(n=2, condition="y > 7", within="1km"),
    ]
    ss.compare(line(9, y=range(9)), "y", designs, replicates=250)
    assert len(built) == 1


@pytest.mark.slow
def test_workers_and_a_dask_cluster_give_the_same_result(velvadam):
    from distributed import Client, LocalCluster

    def compare(**options):
        return ss.compare(velvadam, "cattle", DESIGNS, replicates=150, seed=4, **options)

    alone = compare()
    assert compare(jobs=2) == alone
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    )
    with cluster, Client(cluster) as client, parallel_config(backend="dask"):
        assert compare(jobs=-1) == alone
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


class FailingMethod(SimpleMethod):
    def choose(self, rng):
        if current_process().name != "MainProcess":
            raise ss.SpatialSampleError(f"Lower {option('psu_size')}.")
        return super().choose(rng)


class FailsInWorkers(ss.Simple):
    traits = replace(ss.Simple.traits, method=f"{__name__}:FailingMethod")


@pytest.mark.slow
def test_workers_word_their_errors_as_the_parent_does(velvadam):
    with speaking_to(CommandLine()), pytest.raises(ss.SpatialSampleError, match="Lower --psu-size"):
        ss.compare(velvadam, "cattle", [FailsInWorkers(n=4)], replicates=10, jobs=2)


@pytest.mark.slow
def test_five_designs_on_kandahar_in_one_report(run, shared, open_page):
    designs = [
        "simple --n 40",
        "simple --n 40 --size-by agri",
        "balanced --n 40",
        "ordered-cluster --clusters 10 --size 4 --within 7.5km",
        "adaptive --n 25 --condition 'poppy > 500' --within 5km",
    ]
    frame = [shared / "kandahar.csv", "poppy", "--x", "s1", "--y", "s2", "--crs", 32641]
    frame += ["--where", "agri > 0"]
    options = [word for design in designs for word in ("--design", design)]
    out = run("compare", *frame, *options, "--replicates", 100, "--json", "--report", "c.html").out
    rows = json.loads(out)["designs"]
    assert all(abs(row["bias"]) < 4 * row["bias_error"] for row in rows)
    assert min(rows, key=lambda row: row["se"])["name"] == "simple 2"
    page = open_page("c.html")
    assert page.locator("figure svg").count() == 4
    assert page.locator("tbody tr").count() == 10
    assert not page.remote


@pytest.mark.parametrize(
    ("design", "message"),
    [("best --n 2", "Begin with one of"), ("simple", "--n"), ("simple --n 99", "has 3 units")],
)
def test_a_bad_design(run, design, message):
    line(3, y=1).units.to_file("a.gpkg")
    assert message in run("compare", "a.gpkg", "y", "--design", design, status=2).err


def test_tours_are_near_the_shortest():
    geod, ratios = pyproj.Geod(ellps="WGS84"), []
    for seed in range(20):
        sites = np.random.default_rng(seed).uniform((179.8, -17), (180.2, -16.6), (7, 2))
        lengths = np.array([[geod.inv(*a, *b)[2] for b in sites] for a in sites])
        shortest = min(lengths[[0, *way], [*way, 0]].sum() for way in permutations(range(1, 7)))
        order, legs = tour(sites)
        assert sorted(order) == list(range(7))
        assert legs == pytest.approx(lengths[order, np.roll(order, -1)], rel=1e-5)
        ratios.append(legs.sum() / shortest)
    assert np.mean(ratios) < 1.02


@pytest.mark.parametrize(
    ("options", "n"),
    [
        ({"margin": 0.05, "proportion": 0.5}, 385),
        ({"margin": 0.05, "proportion": 0.5, "population": 1000}, 278),
        ({"margin": 0.05, "proportion": 0.5, "design_effect": 2, "nonresponse": 0.1}, 855),
        ({"margin": 0.1, "cv": 0.8, "level": 0.9}, 174),
    ],
)
def test_sample_sizes_of_the_textbooks(options, n):
    assert ss.size(**options).n == n


def test_the_size_is_the_least_that_reaches_the_margin(run):
    out = run(
        "size", "--margin", 0.1, "--cv", 1.2, "--design-effect", 1.7, "--population", 900, "--json"
    ).out
    n = json.loads(out)["n"]
    margins = [
        stats.norm.ppf(0.975) * 1.2 * (1.7 * (1 / each - 1 / 900)) ** 0.5 for each in (n, n - 1)
    ]
    assert margins[0] <= 0.1 < margins[1]
    assert "0.05 for 5%" in run("size", "--margin", 5, "--cv", 1, status=2).err
    assert "one of --cv" in run("size", "--margin", 0.1, status=2).err


@pytest.mark.slow
def test_a_larger_sample_is_not_called_a_better_design():
    frame = line(40, y=np.arange(40) % 9)
    small, large = ss.compare(
        frame, "y", [ss.Simple(n=5), ss.Simple(n=35)], replicates=400, seed=1
    ).designs
    assert large["se"] < small["se"] / 4
    assert abs(large["efficiency"] - small["efficiency"]) < 3 * large["efficiency_error"]


def test_a_design_tuned_to_the_variable_itself_is_said_to_be_flattered():
    frame = line(20, y=np.arange(1, 21))
    with pytest.warns(ss.SpatialSampleWarning, match="y is the size column"):
        found = ss.compare(frame, "y", [ss.Simple(n=4, size_by="y")], replicates=10, seed=1)
    assert found.notes[0] in str(found)


def test_using_may_list_a_column_with_a_comma():
    frame = line(20, area=np.arange(20) ** 2, **{"pop, 2011": np.arange(1, 21)})
    designs = [(ss.Simple(n=8), {"using": "area,pop, 2011"})]
    with pytest.warns(ss.SpatialSampleWarning, match="pop, 2011 is a column of using="):
        (row,) = ss.compare(frame, "pop, 2011", designs, replicates=10).designs
    assert row["description"].endswith("using area, pop, 2011")


def test_a_misspelt_keyword_of_the_estimate(velvadam):
    with pytest.raises(ss.SpatialSampleError, match="Did you mean using"):
        ss.compare(velvadam, "cattle", [(ss.Simple(n=4), {"usign": "code"})], replicates=10)


def test_size_says_when_few_cases_are_to_be_expected():
    found = ss.size(proportion=0.02, margin=0.04)
    assert found.n == 48
    assert "none at all 38% of the time" in str(found)
    assert "at least 250" in str(found)
    assert not ss.size(proportion=0.5, margin=0.05).notes
