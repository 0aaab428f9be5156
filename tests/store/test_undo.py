"""Undo leaves a survey as if the step had never been, in memory and in its folder."""

import json
import shutil
import warnings
from contextlib import suppress
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import ROOT, contents, four, squares

CASES = ROOT / "tests" / "cases"
DRAW = "draw simple frame.csv --id code --crs 4326 --strata district --n 4 --seed 1 -o s"


def undone(sample):
    with pytest.warns(ss.SpatialSampleWarning, match="Took back the last step"):
        return sample.undo()


@pytest.fixture
def case(run, tmp_path):
    def draw_for(name):
        shutil.copytree(CASES / name, tmp_path, dirs_exist_ok=True)
        run(*DRAW.split(), "--measure", "cattle,milk,crop")

    return draw_for


def observed():
    return (ss.load("s").units["status"] == "observed").sum()


@pytest.mark.slow
def test_a_wrong_file_is_taken_back(run, case):
    case("no-undo")
    run("record", "s", "team1.csv")
    run("record", "s", "wrong.csv")
    assert "2. Recorded wrong.csv" in run("status", "s").out
    assert "Took back the last step: Recorded wrong.csv" in run("undo", "s").out
    run("record", "s", "right.csv")
    assert observed() == 10
    assert "wrong.csv" not in run("status", "s").out
    history = ss.load("s").history
    assert set(history.loc[history["undone"], "source"]) == {"wrong.csv"}


@pytest.mark.slow
def test_practice_forms_are_taken_back(run, case):
    case("no-undo")
    run("record", "s", "training.csv")
    run("undo", "s")
    assert "no step to undo" in run("undo", "s", status=2).err
    run("record", "s", "real.csv")
    assert observed() == 9


@pytest.mark.slow
def test_a_code_and_a_form_are_taken_back(run, case):
    case("missing-is-forever")
    run("record", "s", "ret.csv")
    before = ss.load("s")
    for step in (["--missing", 657], ["--form", "form.xlsx"], ["--form", "form2.xlsx"]):
        run("record", "s", *step)
    assert 657 not in ss.load("s").units["cattle"].tolist()
    for name in ("form2.xlsx", "form.xlsx", "657 as a blank"):
        assert name in run("undo", "s").out
    assert ss.load("s").variables == before.variables
    pd.testing.assert_frame_equal(ss.load("s").units, before.units)


def test_several_files_are_one_step_and_no_change_is_none():
    first, second = (pd.DataFrame({"id": [code], "cattle": 1}) for code in ("V1", "V2"))
    sample = four().record([first, second]).record(first)
    assert undone(sample).visits_left == 4


def test_a_rehearsal_comes_back_and_goes():
    drawn = ss.Simple(n=3).draw(ss.Frame(squares(2, 3, y=range(6)), id="code"), seed=1)
    with pytest.warns(ss.SpatialSampleWarning, match="set aside"):
        recorded = drawn.rehearse().record(drawn.units[["id"]].head(1).assign(y=9))
    assert undone(recorded).estimate("y") == drawn.rehearse().estimate("y")
    assert undone(undone(recorded)).visits_left == 3


DESIGNS = [
    ss.Simple(n=4, reserves=3),
    ss.Adaptive(n=3, condition="y > 5", within="100m"),
    ss.Multistage(psus=2, n=2, psu="village", reserves=1),
]


class Field:
    """Makes steps at random: sheets, a server's downloads with edits and rejections, and codes."""

    def __init__(self, rng):
        self.rng = rng
        self.submissions = []

    def step(self, sample):
        """The keywords of a call of `record`."""
        kind = self.rng.choice(["sheet", "download", "code"], p=[0.4, 0.5, 0.1])
        if kind == "code":
            return {"missing": int(self.rng.integers(10))}
        tags = sample.pending["tag"] if sample.visits_left else sample.units["tag"]
        visits = [self.visit(tag) for tag in self.rng.permutation(tags)[:2]]
        replace = bool(self.rng.random() < 0.5)
        if kind == "sheet":
            return {"returns": pd.DataFrame(visits), "replace": replace}
        self.review()
        for visit in visits:
            key = f"uuid:{len(self.submissions)}"
            self.submissions.append(visit | {"KEY": key, "ReviewState": None, "Edits": 0})
        known = [row for row in self.submissions if row["tag"] in set(sample.units["tag"])]
        return {"returns": pd.DataFrame(known), "replace": replace}

    def visit(self, tag):
        status = self.rng.choice(["observed", "refused", "ineligible"], p=[0.7, 0.15, 0.15])
        y = int(self.rng.integers(10)) if status == "observed" else None
        return {"tag": tag, "y": y, "status": status}

    def review(self):
        for row in self.submissions:
            chance = self.rng.random()
            if chance < 0.15:
                row["ReviewState"] = "rejected"
            elif chance < 0.3 and row["status"] == "observed":
                row |= {"y": int(self.rng.integers(10)), "Edits": row["Edits"] + 1}


def assert_same(sample, expected):
    pd.testing.assert_frame_equal(sample.units, expected.units)
    assert sample.status() == expected.status()
    assert sample._survey.released == expected._survey.released
    submissions = [one._survey.ledger.submissions for one in (sample, expected)]
    assert list(submissions[0].items()) == list(submissions[1].items())
    in_force = sample.history.query("not undone and variable != 'undo'")
    columns = ["id", "variable", "value"]
    assert in_force[columns].to_numpy().tolist() == expected.history[columns].to_numpy().tolist()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize("seed", range(9))
def test_records_and_undos_equal_the_records_that_were_not_undone(seed):
    rng = np.random.default_rng(seed)
    frame = ss.Frame(squares(4, 6, village=np.arange(24) // 4), id="code")
    sample = drawn = DESIGNS[seed % len(DESIGNS)].draw(frame, seed=seed, measure="y")
    field = Field(rng)
    kept = []
    undos = 0
    with TemporaryDirectory() as folder:
        for turn in range(16):
            if kept and rng.random() < 0.35:
                sample = sample.undo()
                kept.pop()
                undos += 1
            else:
                step = field.step(sample)
                with suppress(ss.ReturnsError):
                    recorded = sample.record(**step)
                    if recorded.status() != sample.status():
                        kept.append(step)
                    sample = recorded
            if turn % 6 == 5:
                sample.save(folder)
                sample = ss.load(folder)
    assert undos
    expected = drawn
    for step in kept:
        expected = expected.record(**step)
    assert_same(sample, expected)


def test_a_writer_that_missed_an_undo_cannot_bring_the_step_back(tmp_path):
    stale = four().record(pd.DataFrame({"id": ["V1"], "cattle": 1}))
    stale.save(tmp_path)
    undone(ss.load(tmp_path)).save(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ss.FolderError, match="has taken back a step"):
        stale.record(pd.DataFrame({"id": ["V2"], "cattle": 2})).save(tmp_path)
    assert contents(tmp_path) == before


def test_a_writer_that_missed_a_step_and_its_undo_leaves_both_in_the_history(tmp_path):
    stale = four()
    undone(stale.record(pd.DataFrame({"id": ["V1"], "cattle": 1}))).save(tmp_path)
    stale.record(pd.DataFrame({"id": ["V2"], "cattle": 2})).save(tmp_path)
    sample = ss.load(tmp_path)
    cattle = sample.history.query("variable == 'cattle'")
    assert cattle[["value", "undone"]].to_numpy().tolist() == [[1, True], [2, False]]
    assert (sample.visits_left, undone(sample).visits_left) == (3, 4)


def test_a_writer_that_missed_a_code_cannot_drop_it(tmp_path):
    stale = four()
    stale.record(missing=99).save(tmp_path)
    with pytest.raises(ss.FolderError, match="codes for a blank that this sample lacks"):
        stale.save(tmp_path)


def test_a_script_may_be_run_again(tmp_path):
    returns = pd.DataFrame({"id": ["V1", "V2"], "cattle": [1, 2]})
    four().record(returns[:1]).save(tmp_path)
    before = contents(tmp_path)
    four().record(returns[:1]).save(tmp_path)
    assert contents(tmp_path) == before
    four().record(returns[:1]).record(returns[1:]).save(tmp_path)
    assert ss.load(tmp_path).visits_left == 2


EARLIER = sorted(path.parent for path in ROOT.glob("tests/surveys/format-[12]/*/survey.json"))


@pytest.mark.slow
@pytest.mark.parametrize("folder", EARLIER, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_an_earlier_format_is_undone_as_far_as_its_record_allows(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "survey")
    sample = ss.load(copy)
    entries = len(sample.history)
    with warnings.catch_warnings(record=True, action="always") as notes:
        with pytest.raises(ss.ReturnsError, match=r"[Aa]n earlier release"):  # noqa: PT012
            for _ in range(entries + 2):
                sample = sample.undo()
        sample.save(copy)
    assert all("An earlier release" in str(note.message) for note in notes if entries)

    reloaded = ss.load(copy)
    assert (reloaded.history["variable"] != "undo").sum() == entries
    if folder.name == "submissions":
        # The server edited and rejected some, and only their last versions were kept.
        assert "cannot be undone" in reloaded.status()
    else:
        assert set(reloaded.units["status"]) == {"pending"}
        assert set(reloaded.units["wave"]) == {1}
        assert json.loads((copy / "survey.json").read_bytes())["format_version"] == 3
