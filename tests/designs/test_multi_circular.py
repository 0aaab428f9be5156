from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

import spatialsample as ss
from tests.populations import all_notes, line, moments, points, squares

PAPER = ss.MultiCircular(dims=["row", "col"], n=(2, 3))


def lattice(shape, values):
    """A frame with one unit in each cell, and label columns d0, d1 and so on."""
    labels = np.array(list(product(*(range(1, size + 1) for size in shape))))
    columns = {f"d{at}": column for at, column in enumerate(labels.T)}
    return line(len(labels), y=values(labels), **columns), list(columns)


def over_all_starts(design, frame, shape, **options):
    starts = list(product(*(range(1, size + 1) for size in shape)))
    return [design.replay(frame, start).rehearse().estimate("y", **options) for start in starts]


@pytest.fixture(scope="module")
def five_by_eight():
    layer = squares(5, 8)
    return ss.Frame(layer.assign(y=layer["row"] + layer["col"], flat=100), id="code")


def test_the_papers_example(five_by_eight):
    sample = PAPER.replay(five_by_eight, (5, 8)).rehearse()
    assert set(zip(sample.units["row"], sample.units["col"], strict=True)) == set(
        product((5, 2), (8, 2, 4))
    )
    assert set(PAPER.replay(five_by_eight, (1, 1)).units["row"]) == {1, 3}
    assert sample.estimate("y").mean == pytest.approx(49 / 6)
    assert "approximate" in all_notes(sample.estimate("y"))
    means = [result.mean for result in over_all_starts(PAPER, five_by_eight, (5, 8))]
    assert np.var(means) == pytest.approx(47 / 36)
    assert PAPER.variance(five_by_eight, "y") == pytest.approx(40**2 * 47 / 36)


def test_the_corrected_estimator_is_wrong_for_a_constant(five_by_eight):
    def corrected(start, name):
        return PAPER.replay(five_by_eight, start).rehearse().estimate(name, estimator="corrected")

    with pytest.warns(ss.SpatialSampleWarning, match="biased"):
        trend, flat = corrected((5, 8), "y"), corrected((5, 8), "flat")
    assert trend.mean == pytest.approx(7.5)
    assert flat.mean == pytest.approx(89.7436, abs=5e-5)
    assert flat.mean == pytest.approx(100 * (4 + 2 * 9 / 13) / 6)
    assert "biased" in str(flat)
    with pytest.warns(ss.SpatialSampleWarning):
        means = [corrected(start, "flat").mean for start in product(range(1, 6), range(1, 9))]
    assert (min(means), max(means)) == pytest.approx((72.2, 162.5), abs=0.05)
    assert np.mean(means) == pytest.approx(103.65, abs=0.005)


PLANS = [((11,), (3,)), ((5, 8), (2, 3)), ((4, 5, 7), (2, 2, 3))]


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "n"), PLANS)
def test_ht_is_unbiased_and_its_exact_variance_right(shape, n):
    frame, dims = lattice(shape, lambda labels: np.random.default_rng(1).gamma(2, 9, len(labels)))
    design = ss.MultiCircular(dims=dims, n=n)
    totals = [result.total for result in over_all_starts(design, frame, shape)]
    assert np.mean(totals) == pytest.approx(frame.units["y"].sum(), rel=1e-9)
    assert np.var(totals) == pytest.approx(design.variance(frame, "y"), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "n"), PLANS)
@pytest.mark.parametrize("seed", range(2))
def test_trend_is_exact_for_any_linear_trend(shape, n, seed):
    slopes = np.random.default_rng(seed).normal(0, 9, len(shape) + 1)
    frame, dims = lattice(shape, lambda labels: slopes[0] + labels @ slopes[1:])
    results = over_all_starts(ss.MultiCircular(dims=dims, n=n), frame, shape, estimator="trend")
    truth = frame.units["y"]
    assert all(
        (r.total, r.mean) == pytest.approx((truth.sum(), truth.mean()), rel=1e-9) for r in results
    )


@pytest.mark.filterwarnings("ignore:Every selected cell is empty")
@pytest.mark.parametrize(
    ("dims", "shape"),
    [
        (["a", "b"], (4, 5)),
        (["east:4", "north:5"], (4, 5)),
        (["a", "y:6"], (4, 6)),
        (["y:3", "b"], (3, 5)),
    ],
)
def test_unbiased_with_empty_and_crowded_cells(dims, shape):
    rng = np.random.default_rng(3)
    a, b = [1, 1, 1, 2, 2, 3, 4, 4, 4, 4, 1], [1, 1, 2, 2, 3, 4, 5, 5, 5, 1, 1]
    frame = ss.Frame(points(rng.uniform(0, 900, (11, 2)), a=a, b=b, y=rng.gamma(2, 9, 11)))
    design = ss.MultiCircular(dims=dims, n=(2, 2))
    totals = [result.total for result in over_all_starts(design, frame, shape)]
    assert np.mean(totals) == pytest.approx(frame.units["y"].sum(), rel=1e-9)
    assert np.var(totals) == pytest.approx(design.variance(frame, "y"), rel=1e-9)


@pytest.mark.slow
def test_replicates_give_an_unbiased_variance():
    frame, dims = lattice((3, 5), lambda labels: np.random.default_rng(1).gamma(2, 9, 15))
    design = ss.MultiCircular(dims=dims, n=(2, 2), replicates=2)
    pairs = product(product(range(1, 4), range(1, 6)), repeat=2)
    samples = [design.replay(frame, starts).rehearse() for starts in pairs]
    mean, variance, mean_variance = moments((1 / 225, sample.estimate("y")) for sample in samples)
    assert (mean, mean_variance) == pytest.approx((frame.units["y"].sum(), variance), rel=1e-9)
    assert variance == pytest.approx(design.variance(frame, "y"), rel=1e-9)
    units = samples[1].units
    assert units["weight"] @ units["y"] == pytest.approx(samples[1].estimate("y").total)


@pytest.mark.slow
def test_every_start_is_as_likely(five_by_eight):
    starts = (PAPER.draw(five_by_eight, seed=seed)._survey.units for seed in range(2000))
    seen = Counter(unit.id for units in starts for unit in units if unit.role == "start")
    assert {len(seen), seen.total()} == {40, 2000}
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_classes_are_cut_inside_the_earlier_ones():
    frame = line(12, taluk=[9, 9, 9, 9, 1, 1, 1, 1, 5, 5, 5, 5], size=np.arange(12)[::-1])
    design = ss.MultiCircular(dims="taluk:3,size:2", n="1x1")
    assert list(design.replay(frame, (1, 2)).units["id"]) == [5, 6]


def test_an_empty_sample_can_be_saved(tmp_path):
    design = ss.MultiCircular(dims=["a", "b"], n=(1, 1))
    with pytest.warns(ss.SpatialSampleWarning, match="nothing to visit"):
        design.replay(line(2, a=[1, 2], b=[1, 2]), (1, 2), measure="y").save(tmp_path)
    assert ss.load(tmp_path).estimate("y").total == 0


def test_the_map_shows_the_lattice_and_the_start(run, open_page):
    points(np.random.default_rng(1).uniform(0, 9000, (200, 2))).to_file("villages.gpkg")
    run(
        "draw",
        "multi-circular",
        "villages.gpkg",
        "--dims",
        "east:6,north:5",
        "--n",
        "2,2",
        "--seed",
        1,
        "-o",
        "s",
    )
    page = open_page("s/map.html")
    counts = [
        page.locator(f"path.survey-{style}").count() for style in ("hairline", "shade", "outline")
    ]
    assert counts == [30, 4, 1]
    assert page.locator(".survey-unit .square").count() in (6, 7)


@pytest.mark.parametrize(
    ("dims", "n", "start", "message"),
    [
        ("row,col", "2", (1, 1), "for each of the dimensions"),
        ("row,col", "6,2", (1, 1), "6 labels of row, which has 5"),
        ("row,col", "2,2", (0, 1), r"from 1 up to \(5, 8\)"),
        ("row,col", "2,2", (1, 1, 1), "A start is"),
        ("east", "2", 1, "how many bands"),
        ("rows", "2", 1, "Did you mean row"),
    ],
)
def test_bad_input(five_by_eight, dims, n, start, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.MultiCircular(dims=dims, n=n).replay(five_by_eight, start)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dims", "n", "plain_dims"),
    [
        ("pop, 2011", [2], "plain"),
        ("pop, 2011:4,east:3", [2, 1], "plain:4,east:3"),
        ("pop:2 , POP, 2011 : 3", [1, 2], "pop:2,plain:3"),
        (["east:3", "pop, 2011:4"], [1, 2], "east:3,plain:4"),
    ],
)
def test_a_dimension_may_have_a_comma_in_its_name(tmp_path, dims, n, plain_dims):
    values = np.random.default_rng(1).permutation(24)
    frame = line(24, plain=values, pop=np.arange(24) % 5, **{"pop, 2011": values})
    design = ss.MultiCircular(dims=dims, n=n)
    design.draw(frame, seed=1).save(tmp_path)
    sample = ss.load(tmp_path)
    expected = ss.MultiCircular(dims=plain_dims, n=n).draw(frame, seed=1)
    assert sample.design == design
    assert list(sample.units["id"]) == list(expected.units["id"])
    assert sample.rehearse().estimate("plain").total == expected.rehearse().estimate("plain").total


@pytest.mark.parametrize("dims", ["row,col:4", "row, col:4", ["row", "col:4"], ["row,col:4"]])
def test_ordinary_dimensions_are_kept_one_by_one(dims):
    assert ss.MultiCircular(dims=dims, n=[2, 2]).dims == ("row", "col:4")
