"""The line that says what comes next. Where it can, a test runs the command that it advises."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.cli.status import next_step
from spatialsample.messages.options import CommandLine, speaking_to
from tests.populations import line, raster, squares, workbook

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")

HEADS = ["Asha", "Bimal", "Chitra", "Dev", "Esha", "Farid"]


def advice(sample):
    with speaking_to(CommandLine()):
        _, _, command = next_step(sample, Path("s")).partition("Next: spatialsample ")
    return command


def answered(sample, **columns):
    return sample.record(sample.pending[["id"]].assign(**columns))


@pytest.fixture
def sample():
    return ss.Simple(n=6).draw(line(20), seed=1, measure=["head_name", "well", "cattle"])


def test_a_number_is_estimated_and_never_a_name(sample):
    assert advice(sample) == f"record s {Path('s/sheet.xlsx')}"
    assert advice(answered(sample, head_name=HEADS, well="yes", cattle=3)) == "estimate s cattle"
    assert advice(answered(sample, head_name=HEADS, well="yes", cattle=None)) == "estimate s well"
    only_names = ss.Simple(n=6).draw(line(20), seed=1, measure="head_name")
    assert advice(answered(only_names, head_name=HEADS)) == "estimate s VARIABLE"


def test_a_form_is_estimated_whole(tmp_path):
    questions = [["type", "name", "label"], ["integer", "phone", "?"], ["integer", "cattle", "?"]]
    workbook(tmp_path / "form.xlsx", survey=questions)
    sample = ss.Simple(n=3).draw(line(20), seed=1, form=tmp_path / "form.xlsx")
    assert advice(answered(sample, phone=1, cattle=2)) == "estimate s --all"


@pytest.mark.parametrize("status", ["refused", None])
def test_a_loss_or_a_blank_needs_nonresponse(run, sample, status):
    wells = [None if status else "no"] + ["yes"] * 5
    done = answered(sample, well=wells, cattle=[None, 1, 2, 3, 4, 5], status=[status] + [None] * 5)
    assert advice(done) == "estimate s cattle --nonresponse reweight"
    done.save("s")
    assert "Total" in run(*shlex.split(advice(done))).out


def test_a_wave_is_exported_once(run):
    design = ss.Adaptive(n=2, condition="y > 0", touching="rook")
    second_wave = answered(design.replay(ss.Frame(squares(4, 4)), [1, 16]), y=[1, 0])
    second_wave.save("s")
    assert run("status", "s").out.endswith("Next: spatialsample export s --pending\n")
    under_way = second_wave.record(second_wave.pending[["id"]][:1].assign(y=0))
    assert advice(under_way) == ""
    assert advice(under_way.undo()) == "export s --pending"
    assert advice(answered(under_way, y=0)) == "estimate s y"


@pytest.mark.parametrize(
    ("measure", "value", "expected"),
    [
        ("reference", 2, "accuracy s reference"),
        ("truth", 2, "accuracy s truth"),
        ("biomass", 41.5, "estimate s biomass"),
    ],
)
def test_a_map_is_assessed(tmp_path, measure, value, expected):
    classes = ss.read_frame(raster(tmp_path / "map.tif", np.eye(9, dtype=int) + 1))
    sample = ss.Points(n=4).draw(classes, seed=1, measure=measure)
    assert advice(answered(sample, **{measure: value})) == expected
    if measure == "reference":
        assert advice(sample) == "export s --pending --format label"


def test_no_estimate_is_advised_while_a_count_is_disputed_or_missing():
    sample = ss.Multistage(psus=2, n=2, listing="households").draw(line(9), seed=1, measure="y")
    disputed = answered(sample, y=1, households=[30, 31, 40, 40])
    assert advice(disputed) == "record s COUNTS.csv --replace"
    village = sample.units["id"][0].partition("_")[0]
    settled = disputed.record(pd.DataFrame({"id": [village], "households": [30]}), replace=True)
    assert advice(settled) == "estimate s y"

    uncounted = answered(sample, y=1, households=[30, 30, None, None])
    assert "number of households is missing" in next_step(uncounted, Path("s"))
    assert advice(uncounted).startswith("record s")


def test_in_qgis_it_names_the_algorithm(run, sample, monkeypatch):
    answered(sample, cattle=[None, 1, 2, 3, 4, 5], status=["refused"] + [None] * 5).save("s")
    monkeypatch.setenv("SPATIALSAMPLE_HOST", "qgis")
    assert 'Next: run "Estimate", with cattle and "' in run("status", "s").out


def test_a_later_round_is_to_be_recorded(run, sample):
    answered(sample, cattle=1).save("first")
    assert "Next: spatialsample record second" in run("repeat", "first", "-o", "second").out
