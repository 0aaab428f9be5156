"""Known totals, and small-area estimates."""

import json

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import all_notes, answered, line, squares

SMALL = {"using": "x", "model": "small-area", "by": "zone"}


@pytest.fixture
def eight():
    frame = line(8, x=np.arange(10, 90, 10), zone=list("AAAABBBB"), part=list("aabcccdd"))
    sample = ss.Simple(n=4).replay(frame, [1, 3, 6, 7])
    return sample.record(pd.DataFrame({"id": [1, 3, 6, 7], "y": [12, 35, 61, 78]}))


def test_the_reference_values(eight, run, tmp_path):
    eight.save(tmp_path / "s")
    options = ["--using", "x", "--model", "small-area", "--by", "zone", "--json"]
    a, b = json.loads(run("estimate", "s", "y", *options).out)["domains"].values()
    figures = [a["total"], a["total_se"], b["total"], b["total_se"], a["mean"]]
    assert figures == pytest.approx([114.967033, 2.465774, 278, 7.585586, 114.967033 / 4], abs=1e-6)
    assert a["n"] == 2


def test_a_difference_has_the_variance_of_its_residuals(eight):
    x = np.column_stack([np.ones(4), [10, 30, 60, 70]])
    y = np.array([12, 35, 61, 78])
    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    sign = np.array([-1, -1, 1, 1])
    g = sign + x @ np.linalg.solve(2 * x.T @ x, np.array([0, 260 - 100]) - 2 * sign @ x)
    difference = eight.estimate("y", versus="A", **SMALL).differences["B"]
    assert difference.total == pytest.approx(2 * g @ y)
    assert difference.total_se**2 == pytest.approx(8 * np.var(g * residuals, ddof=1))


def test_a_domain_with_no_sample_is_the_models_alone(tmp_path):
    layer = squares(4, 6, x=np.arange(24.0) ** 1.5, zone=np.repeat(list("ABC"), 8))
    ids = [1, 2, 5, 8, 9, 12, 14, 16]
    sample = ss.Simple(n=8).replay(ss.Frame(layer, id="code"), ids)
    y = np.array([3, 4, 11, 25, 22, 50, 61, 70])
    sample = sample.record(pd.DataFrame({"id": ids, "y": y}))
    result = sample.tabulate(tmp_path / "t.csv", "y", **SMALL)["y"]

    unsampled = result.domains["C"]
    line_fitted = np.polyfit(layer["x"][np.array(ids) - 1], y, 1)
    assert unsampled.total == pytest.approx(np.polyval(line_fitted, layer["x"][16:]).sum())
    assert (unsampled.n, unsampled.total_se, unsampled.mean_ci) == (0, None, None)
    assert "C ‡" in str(result)
    assert pd.read_csv(tmp_path / "t.csv")["reliability"][2] == "model only"
    assert "model only" in sample.explore("y", **SMALL).get_root().render()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize(
    "design",
    [
        ss.Simple(n=14, size_by="col", reserves=2),
        ss.Balanced(n=14),
        ss.OrderedCluster(clusters=5, within="100m"),
        ss.MultiCircular(dims=["row", "col"], n=[4, 4]),
        ss.Adaptive(n=14, condition="y > 150", touching="rook"),
        ss.Multistage(psus=5, n=3, psu="row"),
        ss.Multistage(psus=5, n=3, psu="row", plot="5x5m"),
        ss.Points(n=14),
    ],
    ids=str,
)
def test_areas_add_up_and_are_exact_for_a_line_in_every_design(design):
    rng = np.random.default_rng(1)
    layer = squares(8, 8, x=rng.integers(1, 60, 64), zone=np.arange(64) // 8 // 2)
    layer["y"] = 5 + 3 * layer["x"]
    layer["other"] = rng.lognormal(3, 1, 64)
    sample = design.draw(ss.Frame(layer, id="code"), seed=3).rehearse()

    exact = sample.estimate("y", **SMALL)
    truth = layer.groupby("zone")["y"].sum().to_dict()
    assert {zone: part.total for zone, part in exact.domains.items()} == pytest.approx(truth)
    other = sample.estimate("other", **SMALL)
    assert sum(part.total for part in other.domains.values()) == pytest.approx(other.total)
    assert other.total == sample.estimate("other", using="x").total


def test_with_lost_units_shares_and_rows():
    layer = squares(8, 8, x=np.arange(64) % 11, zone=np.arange(64) // 16)
    sample = ss.Simple(n=30).draw(ss.Frame(layer, id="code"), seed=1)
    ids = sample.units["id"].tolist()
    sample = answered(sample, {code: 2 + (code - 1) % 11 for code in ids}, refused=ids[:3])
    people = pd.DataFrame({"id": ids[3:], "age": [range(2 + (code - 1) % 11) for code in ids[3:]]})
    sample = sample.record(people.explode("age"), of="person")
    truth = (layer["x"] + 2).groupby(layer["zone"]).sum().tolist()
    for variable, of in (("y", None), ("age >= 0", "person")):
        result = sample.estimate(variable, of=of, nonresponse="reweight", **SMALL)
        assert [part.total for part in result.domains.values()] == pytest.approx(truth)
        assert sum(part.n for part in result.domains.values()) == result.n
    shares = sample.estimate("y > 6", nonresponse="reweight", **SMALL)
    assert all(0 <= part.mean_ci[0] < part.mean_ci[1] <= 1 for part in shares.domains.values())


def test_it_is_suggested_and_needs_the_frames_columns(eight):
    assert 'model="small-area"' in str(eight.estimate("y", using="x", by="zone"))
    assert "small-area" not in all_notes(eight.estimate("y", using="x", by="y > 40"))
    for by in (None, "y > 40"):
        with pytest.raises(ss.InputError, match="columns of the frame"):
            eight.estimate("y", **{**SMALL, "by": by})


def test_a_listing_of_households_is_calibrated_to_known_totals():
    sample = ss.Multistage(psus=4, n=3, listing="households").draw(line(9), seed=1)
    returns = sample.units[["id"]].assign(
        households=np.repeat([20, 35, 12, 50], 3), people=np.arange(12) % 5 + 1, roof=list("ab") * 6
    )
    sample = sample.record(returns)
    totals = {"people": 900, "roof": {"a": 100, "B": 180}}
    assert sample.estimate("people", totals=totals).total == pytest.approx(900)
    assert sample.proportions("roof", totals=totals)["b"].total == pytest.approx(180)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"using": "y"}, "known only for the sample"),
        ({"using": "zone", "totals": {"zone": {"A": 4}}}, "no count above 0 for zone B"),
        ({"totals": {"zone": {"A": 4, "B": 3, "C": 1}}}, "No unit that answered has zone C"),
        ({"totals": {"zone": {"A": 4, "B": 4}, "units": 9}}, "add up differently"),
        ({"totals": {"zone": 8}}, "give the count of each"),
        ({"using": "x", "totals": {"x": 360, "y": 1}}, "does not name"),
        ({"totals": pd.DataFrame(columns=["variable", "class", "total"])}, "no totals"),
        ({"totals": {"x": "many"}}, "Give a number"),
    ],
)
def test_totals_that_do_not_fit_are_refused(eight, keywords, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        eight.estimate("y", **keywords)
