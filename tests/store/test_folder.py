import errno
import hashlib
import json
import os
import shutil
import struct
import subprocess
import sys
import warnings

import geopandas as gpd
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import CATTLE, ROOT, contents, fill_sheet, squares


@pytest.fixture
def folder(paper_sample, tmp_path):
    paper_sample.save(tmp_path / "survey")
    return tmp_path / "survey"


def one(code):
    return pd.DataFrame({"id": [code], "cattle": [CATTLE[code]]})


def test_a_moved_folder_goes_on_without_its_layer(tmp_path):
    when = pd.to_datetime(["2020-01-01"] * 12)
    layer = squares(3, 4, y=range(12), side=list("ab" * 6), ok=True, when=when, gap=[None, 1.5] * 6)
    layer.to_file(tmp_path / "layer.gpkg")
    design = ss.OrderedCluster(clusters=2, touching="queen", strata="side")
    sample = design.draw(ss.read_frame(tmp_path / "layer.gpkg", id="code"), seed=4)
    sample.save(tmp_path / "a")
    (tmp_path / "layer.gpkg").unlink()
    loaded = ss.load(shutil.move(tmp_path / "a", tmp_path / "b"))
    assert (loaded.design, loaded.seed) == (design, 4)
    pd.testing.assert_frame_equal(loaded.units, sample.units)
    assert loaded.units.crs == layer.crs
    assert loaded.rehearse().estimate("y", by="side") == sample.rehearse().estimate("y", by="side")


@pytest.mark.parametrize("codes", [[3, 20], ["007", "\u0917\u094b\u0935\u093e"]])
def test_the_fingerprint_is_of_the_ids_and_sites(codes, tmp_path):
    layer = gpd.GeoDataFrame({"code": codes}, geometry=gpd.points_from_xy([73, 74], [15, 15]))
    ss.Simple(n=2).draw(ss.Frame(layer.set_crs(4326), id="code"), seed=1).save(tmp_path)
    sites = struct.pack("<4q", 73_000_000, 15_000_000, 74_000_000, 15_000_000)
    digest = hashlib.sha256(f"{codes[0]}\n{codes[1]}".encode() + sites).hexdigest()
    record = json.loads((tmp_path / "survey.json").read_bytes())
    assert record["frame"]["fingerprint"] == f"sha256:{digest}"


def test_what_the_folder_holds(folder, velvadam):
    names = {"survey.json", "frame.parquet", "sample.geojson", "map.html", "sheet.xlsx", "steps"}
    assert {path.name for path in folder.glob("[!.]*")} == names | {"pending.geojson"}
    record = json.loads((folder / "survey.json").read_text())
    assert (record["format_version"], record["package_version"]) == (3, ss.__version__)
    assert record["design"]["parameters"]["within"] == "4mi"
    assert record["frame"]["fingerprint"].startswith("sha256:")
    ss.load(folder).rehearse().save(folder)
    assert {path.name for path in folder.glob("[!.]*")} == names


def test_saving_never_loses_returns(folder, paper_sample, velvadam):
    ss.load(folder).record(one(20)).save(folder)
    before = contents(folder)
    with pytest.raises(ss.SpatialSampleError, match="has returns that this sample lacks"):
        paper_sample.record(one(27)).save(folder)
    with pytest.raises(ss.SpatialSampleError, match="already a survey"):
        paper_sample.design.draw(velvadam, seed=1).save(folder)
    ss.load(folder).record(one(20)).save(folder)
    assert contents(folder) == before


def test_a_folder_of_other_files_is_refused(paper_sample, tmp_path):
    (tmp_path / "map.html").write_text("mine")
    with pytest.raises(ss.SpatialSampleError, match="not an empty folder"):
        paper_sample.save(tmp_path)
    assert list(contents(tmp_path).values()) == [b"mine"]


def test_a_sheet_with_unrecorded_entries_is_left_alone(folder):
    sheet = folder / "sheet.xlsx"
    fill_sheet(sheet, "cattle", {"27": 5}.get)
    typed = sheet.read_bytes()
    with pytest.warns(ss.SpatialSampleWarning, match="not yet recorded"):
        ss.load(folder).record(one(20)).save(folder)
    assert sheet.read_bytes() == typed
    ss.load(folder).record(sheet).save(folder)
    assert (folder / "earlier-sheets" / "sheet-1.xlsx").read_bytes() == typed
    assert list(pd.read_excel(sheet)["cattle"][:2]) == [CATTLE[20], 5]


def test_a_sheet_that_is_open_is_left_alone(folder):
    (folder / "~$sheet.xlsx").touch()
    before = (folder / "sheet.xlsx").read_bytes()
    with pytest.warns(ss.SpatialSampleWarning, match="is open"):
        ss.load(folder).record(one(20)).save(folder)
    assert (folder / "sheet.xlsx").read_bytes() == before
    assert len(ss.load(folder).pending) == 3


@pytest.mark.slow
@pytest.mark.parametrize("room", range(5))
def test_a_full_disk_changes_nothing(folder, monkeypatch, room):
    before, left = contents(folder), iter(range(room))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(ss.SpatialSampleError, match="No space left"):
        ss.load(folder).record(one(20)).save(folder)
    assert contents(folder) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("survey.json", lambda data: data[:200], "survey.json is missing or damaged"),
        ("survey.json", lambda data: data.replace(b'"steps"', b'"x"'), "damaged"),
        ("survey.json", lambda data: data.replace(b'version": 3', b'version": 99'), "newer"),
        ("survey.json", lambda data: data.replace(b"ordered-cluster", b"future"), "Upgrade"),
        ("frame.parquet", lambda data: data[:-9], "frame.parquet is missing or damaged"),
    ],
)
def test_a_damaged_or_newer_folder(folder, name, damage, message):
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    with pytest.raises(ss.SpatialSampleError, match=message):
        ss.load(folder)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="This system cannot fork")
def test_a_kill_at_any_moment_leaves_the_old_state_or_the_new(folder):
    fill_sheet(folder / "sheet.xlsx", "cattle", lambda code: CATTLE[int(code)])
    subprocess.run(
        [sys.executable, ROOT / "tests" / "programs" / "kill_record.py"],
        cwd=folder.parent,
        check=True,
    )
    states = []
    for copy in folder.parent.glob("killed-*"):
        with warnings.catch_warnings(action="ignore"):
            states.append(len(ss.load(copy).pending))
        features = json.loads((copy / "sample.geojson").read_text())["features"]
        assert sum(each["properties"]["status"] == "pending" for each in features) == states[-1]
        assert (copy / "pending.geojson").exists() == bool(states[-1])
        assert list(pd.read_excel(copy / "sheet.xlsx")["cattle"]) == [
            CATTLE[code] for code in (20, 27, 24, 25)
        ]
    assert (len(states), set(states)) == (50, {0, 4})


@pytest.mark.slow
def test_records_at_the_same_time_all_take_effect(folder):
    commands = []
    for code in (20, 27, 24):
        one(code).to_csv(path := folder.parent / f"{code}.csv", index=False)
        commands.append(
            subprocess.Popen([sys.executable, "-m", "spatialsample", "record", folder, path])
        )
    assert [command.wait() for command in commands] == [0, 0, 0]
    assert list(ss.load(folder).pending["id"]) == [25]
