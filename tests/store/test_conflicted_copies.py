"""Two computers record into one synced folder, and the service keeps both records."""

import shutil

import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import ROOT, four

DROPBOX = "survey (conflicted copy 2026-03-01).json"


def visit(code, cattle):
    return pd.DataFrame({"id": [code], "cattle": [cattle]})


def synced(tmp_path, here, there, name=DROPBOX):
    """`here` and `there` each take a step in their own copy of the folder `s`."""
    ours = tmp_path / "s"
    theirs = shutil.copytree(ours, tmp_path / "laptop")
    here(ss.load(ours)).save(ours)
    there(ss.load(theirs)).save(theirs)
    if (theirs / "steps").exists():
        shutil.copytree(theirs / "steps", ours / "steps", dirs_exist_ok=True)
    shutil.copy(theirs / "survey.json", ours / name)


def cattle():
    return ss.load("s").units["cattle"].fillna(-1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        (DROPBOX, [], [1, 2, -1, -1]),
        ("survey-LAPTOP.json", ["s/survey-LAPTOP.json"], [1, 2, -1, -1]),
        ("survey (1).json", ["more.csv"], [1, 2, 3, -1]),
    ],
)
def test_it_gets_a_note_and_record_merges_it(run, tmp_path, name, arguments, expected):
    four().save("s")
    synced(tmp_path, lambda s: s.record(visit("V1", 1)), lambda s: s.record(visit("V2", 2)), name)
    visit("V3", 3).to_csv("more.csv", index=False)
    assert f"{name} is a conflicted copy" in run("status", "s").err
    run("record", "s", *arguments)
    status = run("status", "s")
    assert (status.err, cattle()) == ("", expected)
    assert f"Merged {name}, for 1 unit" in status.out


@pytest.mark.slow
def test_a_clash_is_refused_but_holds_up_no_other_returns(run, tmp_path):
    four().save("s")
    synced(tmp_path, lambda s: s.record(visit("V1", 1)), lambda s: s.record(visit("V1", 2)))
    visit("V3", 3).to_csv("more.csv", index=False)
    assert "could not be merged" in run("record", "s", "more.csv").err
    assert "has cattle 1 on record, but 2 here" in run("record", "s", status=2).err
    run("record", "s", "--replace")
    assert cattle() == [2, -1, 3, -1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Took back")
def test_it_does_not_bring_back_what_was_undone(run, tmp_path):
    four().record(visit("V1", 1)).record(missing=2).save("s")
    synced(tmp_path, lambda s: s.undo().undo(), lambda s: s.record(visit("V2", 5)))
    run("record", "s")
    visit("V3", 2).to_csv("more.csv", index=False)
    run("record", "s", "more.csv")
    assert cattle() == [-1, 5, 2, -1]


@pytest.mark.filterwarnings("ignore:Took back")
def test_an_undo_in_the_copy_gets_a_note(run, tmp_path):
    four().record(visit("V1", 1)).save("s")
    synced(tmp_path, lambda s: s.record(visit("V2", 2)), lambda s: s.undo())
    assert "took back a step that still counts here" in run("record", "s").err
    assert cattle() == [1, 2, -1, -1]


def test_a_copy_with_nothing_new_is_passed_over_also_in_an_earlier_format(run, tmp_path):
    shutil.copytree(ROOT / "tests/surveys/format-2/simple", "s")
    tags = ss.load("s").units[["tag"]].head(1)
    synced(tmp_path, lambda s: s.record(tags.assign(notes="again")), lambda s: s)
    assert run("status", "s").err == ""


def test_a_file_that_is_half_synced_is_not_taken_for_the_whole(tmp_path):
    drawn = four()
    recorded = drawn.record(visit("V1", 1))
    drawn.save(tmp_path / "s")
    recorded.save(tmp_path / "laptop")
    [entries] = (tmp_path / "laptop" / "steps").glob("entries-*")
    (tmp_path / "s" / "steps" / entries.name).write_bytes(entries.read_bytes()[:100])
    recorded.save(tmp_path / "s")
    assert ss.load(tmp_path / "s").visits_left == 3
