"""An adaptive survey as a field team runs it."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.examples.outbreak import infested_cells
from spatialsample.graph.adjacency import Adjacency
from tests.populations import fill_sheet, line, squares

ROW = ss.Adaptive(n=2, condition="y > 0", within="100m")


def values(**by_id):
    return pd.DataFrame({"id": [int(code[1:]) for code in by_id], "y": by_id.values()})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reading", "condition", "design"),
    [
        ("thompson_1990.csv", "--id cell --crs 32644", "objects > 0", "--n 40 --within 100m"),
        (
            "thompson_1990.csv",
            "--id cell --crs 32644",
            "objects > 0",
            "--n 8 --within 100m --psu psu --psus 15 --psu-size row --no-cross",
        ),
        ("kandahar.csv", "--x s1 --y s2 --crs 32641", "poppy > 400", "--n 30 --within 5km"),
    ],
)
def test_the_field_team_ends_where_the_rehearsal_does(
    run, shared, name, reading, condition, design
):
    variable, table = condition.split()[0], pd.read_csv(shared / name)
    truth = dict(zip(table.get("cell", table.index + 1).astype(str), table[variable], strict=True))
    table.drop(columns=variable).to_csv("blind.csv", index=False)
    options = [*reading.split(), *design.split(), "--condition", condition, "--seed", 3]
    run("draw", "adaptive", shared / name, *options, "-o", "known")
    run("record", "known", "--rehearse")
    run("draw", "adaptive", "blind.csv", *options, "-o", "field")
    revealed, waves = {}, 0
    while len(ss.load("field").pending):
        asked = gpd.read_file("field/pending.geojson")["id"].astype(str)
        assert not set(asked) & set(revealed)
        revealed |= {code: truth[code] for code in asked}
        fill_sheet("field/sheet.xlsx", variable, revealed.__getitem__)
        said = run("record", "field", "field/sheet.xlsx").out
        left, waves = len(ss.load("field").pending), waves + 1
        assert (f"{left} unit" if left else "No visits remain") in said
    assert waves > 2
    columns = ["id", "tag", "role", "cluster", "wave", "probability", "weight", variable]
    pd.testing.assert_frame_equal(ss.load("field").units[columns], ss.load("known").units[columns])
    for estimator in ("ht", "hh"):
        field, known = (
            json.loads(run("estimate", folder, variable, "--estimator", estimator, "--json").out)
            for folder in ("field", "known")
        )
        assert (field["total"], field["total_se"]) == pytest.approx(
            (known["total"], known["total_se"])
        )
    assert f"\n{waves:>4} " in run("status", "field").out


@pytest.mark.slow
@pytest.mark.parametrize("rule", [{"touching": "queen"}, {"within": "100m"}])
def test_any_order_of_returns_gives_the_same_sample(rule, monkeypatch):
    monkeypatch.delattr(Adjacency, "matrix")
    cells = infested_cells().set_index("cell")
    drawn = ss.Adaptive(n=25, condition="larvae > 0", **rule).draw(
        ss.Frame(cells, id="cell"), seed=2
    )
    expected, rng, sample = drawn.rehearse().units, np.random.default_rng(1), drawn
    assert expected["wave"].max() > 3
    while len(pending := sample.pending):
        some = rng.permutation(pending["id"])[:7]
        sample = sample.record(cells.loc[some, ["larvae"]])
    pd.testing.assert_frame_equal(sample.units, expected)
    at_once = drawn.record(cells.loc[rng.permutation(expected["id"]), ["larvae"]])
    pd.testing.assert_frame_equal(at_once.units, expected)


def test_a_correction_closes_and_reopens_a_network(tmp_path):
    sample = ROW.replay(line(9), [2, 8]).record(values(u2=5, u8=0, u1=0, u3=4, u4=2))
    assert list(sample.pending["id"]) == [5]
    sample.record(values(u3=0), replace=True).save(tmp_path)
    closed = ss.load(tmp_path).record(values(u5=0))
    assert dict(closed.units[["id", "role"]].values) == {
        2: "initial",
        8: "initial",
        1: "edge",
        3: "edge",
    }
    assert closed.estimate("y").total == pytest.approx(5 * 9 / 2)
    assert {"4", "5"} <= set(closed.history["id"])
    reopened = closed.record(values(u3=4), replace=True)
    assert len(reopened.pending) == 0
    assert reopened.estimate("y").total == pytest.approx(11 / (1 - 15 / 36))


def test_a_unit_that_was_never_asked_for_is_refused():
    with pytest.raises(ss.SpatialSampleError, match="4 is not a selected unit"):
        ROW.replay(line(9), [2, 8]).record(values(u2=5, u3=0, u4=2))


def test_an_edge_list_is_not_needed_after_the_draw(tmp_path):
    (tmp_path / "edges.csv").write_text("1,7\n7,4\n")
    design = ss.Adaptive(n=2, condition="y > 0", neighbours=tmp_path / "edges.csv")
    design.replay(line(9), [1, 2]).save(tmp_path / "survey")
    (tmp_path / "edges.csv").unlink()
    assert list(ss.load(tmp_path / "survey").record(values(u1=3, u2=1, u7=1)).pending["id"]) == [4]


def unreached(code, answer):
    return pd.DataFrame({"id": [code], "status": ["inaccessible"], "in_network": [answer]})


@pytest.mark.parametrize("answer", [None, "perhaps"])
def test_membership_is_never_assumed(answer):
    with pytest.raises(ss.SpatialSampleError, match="in_network must say"):
        ROW.replay(line(9), [2, 8]).record(unreached(2, answer))


@pytest.mark.parametrize(("answer", "pending"), [(True, [8, 1, 3]), ("no", [8]), (1, [8, 1, 3])])
def test_a_network_grows_through_an_unreached_unit(answer, pending):
    sample = ROW.replay(line(9), [2, 8]).record(unreached(2, answer))
    assert list(sample.pending["id"]) == pending


def test_predictions_when_a_network_has_little_to_go_on():
    start = ROW.replay(line(9), [2, 8]).record(unreached(2, "yes")).record(values(u1=0, u3=0))
    with pytest.raises(ss.SpatialSampleError, match="nothing to predict"):
        start.record(values(u8=0)).estimate("y")
    borrowed = start.record(values(u8=6, u7=0, u9=0))
    assert borrowed.estimate("y").total == pytest.approx(12 * 9 / 2)
    assert "Give sigma2=" in str(borrowed.estimate("y"))
    assert borrowed.estimate("y", sigma2=4).predicted_variance == pytest.approx(4.5**2 * 4 * 2)
    lone = ROW.replay(line(9), [2, 8]).record(values(u2=3, u1=0, u8=2, u9=6, u7=0))
    pooled = lone.record(unreached(3, "yes")).record(values(u4=0)).estimate("y")
    assert pooled.predicted_variance == pytest.approx((36 / 15) ** 2 * 8 * 2)


def test_an_unreached_unit_outside_the_networks_is_not_taken_for_zero():
    design = ss.Adaptive(n=3, condition="y > 5", within="100m")
    sample = design.replay(line(9), [1, 4, 7]).record(values(u1=2, u4=4)).record(unreached(7, "no"))
    assert sample.estimate("y").predicted_total == pytest.approx(3 * 3)


@pytest.mark.slow
def test_status_warns_of_a_runaway_network(run):
    squares(20, 20).to_file("cells.gpkg")
    run("draw", "adaptive", "cells.gpkg", "--n", 2, "--condition", "y>0", "--touching", "queen",
        "--seed", 1, "-o", "survey")  # fmt: skip
    assert "running away" not in run("status", "survey").out
    for _ in range(3):
        fill_sheet("survey/sheet.xlsx", "y", lambda code: 1)
        run("record", "survey", "survey/sheet.xlsx")
    assert "running away" in run("status", "survey").out


def test_a_new_wave_does_not_overwrite_a_sheet_in_use(tmp_path):
    ROW.replay(line(9), [2, 8]).save(tmp_path)
    fill_sheet(tmp_path / "sheet.xlsx", "y", {"8": 0}.get)
    with pytest.warns(ss.SpatialSampleWarning, match="sheet-2.xlsx"):
        ss.load(tmp_path).record(values(u2=5)).save(tmp_path)
    assert list(pd.read_excel(tmp_path / "sheet-2.xlsx")["id"]) == [2, 8, 1, 3]
    assert list(ss.load(tmp_path).record(tmp_path / "sheet.xlsx").pending["id"]) == [1, 3]


def test_the_map_tells_the_kinds_of_unit_apart(tmp_path, open_page):
    frame = ss.Frame(squares(1, 12, block=list("aaaabbbbcccc")), id="code")
    design = ss.Adaptive(n=1, condition="y > 0", touching="rook", psu="block", psus=2)
    sample = design.replay(frame, [2, 10]).record(values(u2=1, u1=0, u3=2, u10=0))
    sample.record(unreached(4, "yes")).save(tmp_path)
    page = open_page(tmp_path / "map.html")
    shapes = {"square": 2, "dot": 1, "hollow": 1, "cross": 1, "diamond": 1}
    assert {shape: page.locator(f".survey-unit .{shape}").count() for shape in shapes} == shapes
    assert page.locator("path.survey-outline").count() == 3


@pytest.mark.parametrize(
    "text",
    ["y", "y > x", "y > 0 and z > 0", "__import__('os').getcwd() > 0", "y+1 > 2", "y > 1e999"],
)
def test_a_condition_is_one_comparison(text):
    with pytest.raises(ss.SpatialSampleError, match="not a condition"):
        ss.Adaptive(n=2, condition=text, within="1m")
