import json
import os
import shlex
import shutil
import subprocess
import sys

import pytest

import spatialsample as ss
from spatialsample.designs.registry import DESIGNS
from tests.populations import CATTLE, VELVADAM, contents, fill_sheet, squares

DRAW = f"draw ordered-cluster '{VELVADAM}' --id code --crs EPSG:4326 --measure cattle --seed 7"
SURVEY = shlex.split(f"{DRAW} --clusters 3 --within 4mi -o survey")


@pytest.mark.slow
def test_from_draw_to_estimate(run, tmp_path, velvadam):
    assert "seed 7" in run(*SURVEY).out
    expected = ss.OrderedCluster(clusters=3, within="4mi").draw(velvadam, seed=7).rehearse()
    first = str(expected.units["id"][0])
    fill_sheet("survey/sheet.xlsx", "cattle", {first: CATTLE[int(first)]}.get)
    assert "5 units still to visit" in run("record", "survey", "survey/sheet.xlsx").out
    assert "cattle: 1 unit" in run("status", "survey").out
    fill_sheet("survey/sheet.xlsx", "cattle", lambda code: CATTLE[int(code)])
    assert "No visits remain" in run("record", "survey", "survey/sheet.xlsx").out
    before = contents(tmp_path)
    assert "on record already" in run("record", "survey", "survey/sheet.xlsx").out
    assert contents(tmp_path) == before

    result, printed = expected.estimate("cattle"), run("estimate", "survey", "cattle", "--json")
    figures = json.loads(printed.out)
    for name in ("total", "total_variance", "total_se", "total_ci", "mean", "mean_se", "mean_ci"):
        assert figures[name] == pytest.approx(getattr(result, name))
    assert f"{result.total:,.0f}" in run("estimate", "survey", "cattle").out


@pytest.mark.slow
def test_a_correction_says_what_it_replaced(run, tmp_path):
    run(*SURVEY)
    for cattle in (10, 500):
        ss.load("survey").units[["tag"]][:1].assign(cattle=cattle).to_csv("a.csv", index=False)
        out = run("record", "survey", "a.csv", "--replace").out
    assert "cattle was 10, and is now 500" in out


def test_a_rehearsal_says_what_it_is(run):
    run(*SURVEY)
    run("record", "survey", "--rehearse")
    assert "rehearsal" in run("estimate", "survey", "cattle").out


def test_inspect(run, shared):
    out = run("inspect", shared / "goa" / "village_points.shp", "--within", "4mi").out
    for text in ("402 points", "EPSG:4326", "--id could be CEN_2001", "3,110 pairs", "1 unit: "):
        assert text in out
    out = run("inspect", shared / "kerala_villages.json").out
    assert "Repaired 4 invalid polygons" in out


@pytest.fixture(scope="module")
def files_for_mistakes(tmp_path_factory, velvadam):
    """A survey with six pending units, and some faulty files."""
    folder = tmp_path_factory.mktemp("mistakes")
    design = ss.OrderedCluster(clusters=3, within="4mi")
    design.draw(velvadam, seed=7, measure="cattle").save(folder / "survey")
    for name in ("bare.shp", "twins.shp"):
        squares(2, 2).to_file(folder / name)
    (folder / "bare.prj").unlink()
    (folder / "stranger.csv").write_text("id,cattle\n99,5\n")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("draw ordered-cluster bare.shp --clusters 2 --within 1km -o new", "--crs"),
        ("inspect twins.shp --id cod", "Did you mean code"),
        ("draw ordered-cluster twins.shp --id row --clusters 2 --within 1km -o new", "--dissolve"),
        (f"{DRAW} --clusters 2 --within 4 -o new", "Write 4km, 4mi"),
        (f"{DRAW} --clusters 12 --within 4mi -o new", "at most 9"),
        (f"{DRAW} --clusters 2 --within 4mi --strata nam -o new", "Did you mean name"),
        (f"{DRAW} --clusters 2 --within 4mi --tiles nothing -o new", "--tiles"),
        (f"{DRAW} --clusters 2 --within 4mi -o survey", "already a survey"),
        (f"{DRAW} --within 4mi -o new", "--clusters"),
        ("record survey stranger.csv", "99 is not a selected unit"),
        ("record survey missing.csv", "no file missing.csv"),
        ("record survey", "--rehearse"),
        ("record nowhere stranger.csv", "not a survey folder"),
        ("estimate survey cattle", "visits are pending for 6 units"),
        ("inspect stranger.csv", "--x"),
    ],
)
def test_a_mistake_exits_with_2_and_changes_nothing(
    run, tmp_path, files_for_mistakes, command, message
):
    shutil.copytree(files_for_mistakes, tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path), sorted(tmp_path.iterdir())
    outcome = run(*shlex.split(command), status=2)
    assert message in outcome.err
    assert outcome.out == ""
    assert (contents(tmp_path), sorted(tmp_path.iterdir())) == before


@pytest.mark.slow
def test_the_demo_runs_twice(run, tmp_path):
    out = run("demo").out
    assert "True total: 9,237" in out
    assert "fitted, not surveyed" in out
    assert str(tmp_path / "spatialsample-demo" / "ordered-cluster" / "map.html") in out
    assert run("demo").out == out


@pytest.mark.slow
@pytest.mark.parametrize("command", ["", "estimate", *(f"draw {name}" for name in DESIGNS)])
def test_help_loads_no_gis_library(command):
    python = [sys.executable, "-X", "importtime", "-m", "spatialsample"]
    done = subprocess.run([*python, *command.split(), "--help"], capture_output=True, text=True)
    assert done.returncode == 0
    assert ("Example:" if "draw" in command else "Usage:") in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"geopandas", "pandas", "numpy"}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="It needs a pseudo-terminal")
def test_a_slow_step_shows_progress_on_a_terminal_only():
    code = """
import time
from spatialsample.cli.progress import showing_progress
with showing_progress("Rehearsing") as report:
    report(1, 2)
    time.sleep(1.5)
"""
    command, (terminal, screen) = [sys.executable, "-c", code], os.openpty()
    subprocess.run(command, stderr=screen, env={"TERM": "xterm"}, check=True)
    shown = os.read(terminal, 100_000).decode(errors="ignore")
    assert "Rehearsing" in shown
    assert "50%" in shown
    assert subprocess.run(command, capture_output=True).stderr == b""
