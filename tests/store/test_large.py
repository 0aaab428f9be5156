"""What keeps a large survey quick: answers in columns, and shapes that are read only if needed."""

import errno
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import spatialsample as ss
from spatialsample.returns import limits
from tests.populations import ROOT, contents, four, squares


def test_the_answers_are_plain_parquet_and_keep_their_types(tmp_path):
    returns = pd.DataFrame({"id": ["V1", "V2"], "cattle": [7, 2.5], "notes": ["7", None]})
    four().record(returns).save(tmp_path)
    [path] = tmp_path.glob("steps/entries-*.parquet")
    table = pd.read_parquet(path).set_index(["unit", "variable"])
    assert (table.loc[("V1", "cattle"), "integer"], table.loc[("V2", "cattle"), "number"]) == (
        7,
        2.5,
    )
    values = ss.load(tmp_path).history.query("variable != 'status'")["value"]
    assert [(value, type(value)) for value in values] == [(7, int), ("7", str), (2.5, float)]
    assert (tmp_path / "survey.json").stat().st_size < 4000


def test_a_step_that_was_changed_or_removed_is_noticed(tmp_path):
    four().record(pd.DataFrame({"id": ["V1"], "cattle": 7})).save(tmp_path)
    [path] = tmp_path.glob("steps/entries-*.parquet")
    pd.read_parquet(path).assign(integer=8).to_parquet(path)
    with pytest.raises(ss.FolderError, match=f"{path.name} is missing or damaged"):
        ss.load(tmp_path)
    manifest = json.loads((tmp_path / "survey.json").read_bytes())
    manifest["steps"].pop()
    (tmp_path / "survey.json").write_text(json.dumps(manifest))
    with pytest.raises(ss.FolderError, match="changed by hand"):
        ss.load(tmp_path)


def test_too_many_answers_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_ANSWERS", 5)
    returns = pd.DataFrame({"id": ["V1", "V2", "V3"], "cattle": 1})
    with pytest.raises(ss.ReturnsError, match="the returns has 6 answers, and the limit is 5"):
        four().record(returns)
    with pytest.raises(ss.ReturnsError, match="the survey would have 6 answers"):
        four().record(returns[:2]).record(returns[2:])


def overwrite(path, column):
    """Spoil the last bytes of a column in every row group."""
    metadata = pq.read_metadata(path)
    number = metadata.schema.names.index(column)
    with path.open("r+b") as file:
        for group in range(metadata.num_row_groups):
            chunk = metadata.row_group(group).column(number)
            file.seek(chunk.data_page_offset + chunk.total_compressed_size - 4)
            file.write(b"\xaa" * 4)


def test_status_reads_no_shapes_of_a_large_frame_and_damage_still_shows(tmp_path):
    layer = squares(40, 50, y=np.arange(2000))
    layer = layer.set_geometry(layer.segmentize(4))
    ss.Simple(n=3).draw(ss.Frame(layer, id="code"), seed=1).rehearse().save(tmp_path / "s")
    frame = tmp_path / "s" / "frame.parquet"
    overwrite(frame, "geometry")
    sample = ss.load(tmp_path / "s")
    assert "2,000 units" in sample.status()
    assert sample.estimate("y").n == 3
    with pytest.raises(ss.FolderError, match=r"frame\.parquet is missing or damaged"):
        sample.explore()
    overwrite(frame, "y")
    with pytest.raises(ss.FolderError, match=r"frame\.parquet is missing or damaged"):
        ss.load(tmp_path / "s")


@pytest.fixture
def format_2(tmp_path):
    folder = shutil.copytree(ROOT / "tests/surveys/format-2/submissions", tmp_path / "survey")
    ss.load(folder).units[["tag"]].head(1).assign(notes="again").to_csv(
        tmp_path / "r.csv", index=False
    )
    return folder


@pytest.mark.slow
def test_a_full_disk_during_the_migration_changes_nothing(format_2, monkeypatch):
    before = contents(format_2)
    fsync = os.fsync
    for room in range(100):
        calls = iter(range(room))

        def filling_up(descriptor, calls=calls):
            if next(calls, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")
            fsync(descriptor)

        monkeypatch.setattr(os, "fsync", filling_up)
        try:
            ss.load(format_2).record(format_2.parent / "r.csv").save(format_2)
            break
        except ss.SpatialSampleError:
            after = contents(format_2)
            assert {name: after[name] for name in after if ".lock" not in str(name)} == before
    assert room > 5
    assert json.loads((format_2 / "survey.json").read_bytes())["format_version"] == 3


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="This system cannot fork")
def test_a_kill_during_the_migration_leaves_the_old_state_or_the_new(format_2):
    old = ss.load(format_2).history
    program = ROOT / "tests" / "programs" / "kill_record.py"
    subprocess.run([sys.executable, program, "r.csv", "20"], cwd=format_2.parent, check=True)
    lengths = set()
    for copy in format_2.parent.glob("killed-*"):
        history = ss.load(copy).history
        pd.testing.assert_frame_equal(history[: len(old)], old)
        lengths.add(len(history))
    assert lengths == {len(old), len(old) + 1}


@pytest.mark.slow
def test_two_writers_during_the_migration_both_take_effect(format_2):
    tags = ss.load(format_2).units["tag"][:2]
    commands = []
    for tag in tags:
        path = format_2.parent / f"{tag}.csv"
        path.write_text(f"tag,notes\n{tag},from {tag}\n")
        command = [sys.executable, "-m", "spatialsample", "record", format_2, path]
        commands.append(subprocess.Popen(command))
    assert [command.wait() for command in commands] == [0, 0]
    assert list(ss.load(format_2).units["notes"][:2]) == [f"from {tag}" for tag in tags]
