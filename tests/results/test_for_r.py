"""The exported script runs in R for each design, and says truly where it agrees."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.designs.registry import DESIGNS
from tests.conftest import require
from tests.populations import squares

pytestmark = pytest.mark.filterwarnings("ignore:well is read as")
ODD = 'y"); quit(status=3); गाय'
TWO_STAGES = {"psus": 4, "n": 3, "psu": "row", "strata": "zone"}
#: Each with the keywords of the estimate, and whether R has the same variance.
CASES = {
    "simple": (ss.Simple(n=8, strata="zone"), {}, True),
    "regression": (ss.Simple(n=12, strata="zone"), {"using": ["census", "zone"]}, True),
    "ratio": (ss.Simple(n=12), {"using": "census", "model": "ratio"}, True),
    "two stages": (ss.Multistage(**TWO_STAGES), {"using": "census"}, True),
    "one field": (ss.Multistage(**TWO_STAGES | {"n": 1}), {}, True),
    "one plot": (ss.Multistage(**TWO_STAGES, plot="5x5m"), {}, True),
    "two plots": (ss.Multistage(**TWO_STAGES, plot="5x5m", plots=2), {}, True),
    "listed": (ss.Multistage(psus=5, n=3, reserves=1), {}, True),
    "crop-cut": (ss.CropCut(plot="5x5m", plots=2), {}, True),
    "points": (ss.Points(n=9, method="random", strata="zone"), {}, True),
    "by size": (ss.Simple(n=40, size_by="census"), {}, False),
    "balanced": (ss.Balanced(n=20, reserves=2), {}, False),
    "ordered": (ss.OrderedCluster(clusters=8, touching="rook"), {}, False),
    "adaptive": (ss.Adaptive(n=12, condition="y > 60", touching="rook"), {}, False),
    "trend": (ss.MultiCircular(dims=["row", "col"], n=[4, 4]), {"estimator": "trend"}, False),
    "sukhatme": (ss.Multistage(**TWO_STAGES), {"estimator": "sukhatme"}, False),
}


def surveyed(design, *, mishaps):
    rng = np.random.default_rng(1)
    layer = squares(
        12, 8, census=rng.lognormal(3, 0.8, 96).round() + 1, zone=np.repeat(["N", "S"], 48)
    )
    sample = design.draw(ss.Frame(layer, id="code"), seed=1, measure=["y", ODD, "well"])
    first = True
    while len(due := sample.pending):
        rows = due[["tag"]].assign(
            y=due["census"] * rng.uniform(1, 3, len(due)), well=rng.choice(["yes", "no"], len(due))
        )
        rows[ODD] = rng.random(len(due))
        if "list_number" in due:
            rows["fields"] = due["census"] + 3
        if mishaps and first:
            rows.loc[1, ODD] = None
            rows.loc[[3, 7], ["y", ODD, "well"]] = None
            rows.loc[[3, 7], "status"] = ["inaccessible", "ineligible"]
            rows = (
                rows.assign(in_network=np.where(rows.index == 3, "no", None))
                if isinstance(design, ss.Adaptive)
                else rows
            )
        sample, first = sample.record(rows), False
    return sample


@pytest.mark.slow
@pytest.mark.parametrize("mishaps", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_r_gives_every_total(tmp_path, case, mishaps):
    design, keywords, same = CASES[case]
    sample, keywords = surveyed(design, mishaps=mishaps), keywords | {"nonresponse": "reweight"}
    sample.export(folder := tmp_path / "for r", format="analysis", **keywords)
    code = "source('analysis.R'); write.csv(results[-1], 'found.csv')"
    done = subprocess.run(
        [require(shutil.which("Rscript"), "R"), "-e", code],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    found = pd.read_csv(folder / "found.csv")
    expected = [
        *sample.estimate(["y", ODD], **keywords).values(),
        *sample.proportions("well", **keywords).values(),
    ]
    assert list(found["total"]) == pytest.approx([each.total for each in expected], rel=1e-9)
    if same and not mishaps:
        assert list(found["se"]) == pytest.approx([each.total_se for each in expected], rel=1e-8)
    assert ("Where same_se is FALSE" in done.stdout) == (not found["same_se"].all())
    data = pd.read_csv(folder / "data.csv")
    assert (data["weight"] * data["y"]).sum() == pytest.approx(expected[0].total)
    assert "गाय" not in (folder / "analysis.R").read_text()


def test_every_design_is_among_them():
    assert {design.traits.command for design, *_ in CASES.values()} == set(DESIGNS)


@pytest.mark.slow
def test_the_command(run):
    surveyed(ss.Simple(n=10), mishaps=True).save("survey")
    export = ["export", "survey", "--format", "analysis", "-o", "r"]
    assert "--nonresponse reweight" in run(*export, status=2).err
    assert "--teams" in run(*export, "--teams", 2, status=2).err
    assert "--using" in run("export", "survey", "--using", "census", status=2).err
    assert "analysis.R" in run(*export, "--nonresponse", "reweight").out


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("order", [1, -1])
def test_a_measure_may_have_the_name_of_one_of_our_columns(tmp_path, order):
    names = ["grain", "weight_grain", "weight_grain_recorded", "eligible", "selection_weight"]
    # So many columns once made pandas warn of a fragmented table.
    names += [f"q{number}" for number in range(120)]
    sample = ss.Simple(n=6).draw(ss.Frame(squares(6, 5), id="code"), seed=1, measure=names[::order])
    answers = pd.DataFrame({name: np.arange(6.0) * (1 + len(name)) for name in names})
    answers.loc[0, "grain"] = None
    sample = sample.record(pd.concat([sample.units[["id"]], answers], axis="columns"))
    sample.export(tmp_path, format="analysis", nonresponse="reweight")

    data = pd.read_csv(tmp_path / "data.csv")
    totals = pd.read_csv(tmp_path / "totals.csv")
    for name, row in zip(names[::order], totals.itertuples(), strict=True):
        weighted = data.iloc[:, row.column - 1] * data.iloc[:, row.weight_column - 1]
        assert weighted.sum() == pytest.approx(30 * answers[name].mean())


def test_the_export_refuses_layers_for_a_map(tmp_path):
    sample = surveyed(ss.Simple(n=10), mishaps=False)
    with pytest.raises(ss.InputError, match='context= is not for format="analysis"'):
        sample.export(tmp_path, format="analysis", context=squares(2, 2))
