"""Full disks, files that something else holds, and sizes that cannot be meant.

Windows' failures are imitated here: no test runs on Windows.
"""

import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spatialsample as ss
from spatialsample.output import writing
from tests.populations import contents, fill_sheet, four, points, squares, written

resource = pytest.importorskip("resource", reason="This system has no limits to set")


def limited(*arguments, **limits):
    def restrict():
        for name, most in limits.items():
            resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (most, most))

    command = [sys.executable, "-B", "-m", "spatialsample", *map(str, arguments)]
    return subprocess.run(command, preexec_fn=restrict, capture_output=True, text=True, timeout=60)


@pytest.fixture
def held(monkeypatch):
    """Refuse to replace a file so many times, as Windows does while another program has it."""
    replace, refusals = Path.replace, {}

    def refusing(self, target):
        if refusals.get(target.name, 0):
            refusals[target.name] -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(writing, "PATIENCE", 0.3)
    return refusals


@pytest.fixture
def filled(run):
    four().save("s")
    fill_sheet("s/sheet.xlsx", "cattle", lambda code: 5)


@pytest.mark.usefixtures("filled")
def test_a_file_that_is_held_briefly(run, held):
    held |= {"survey.json": 2, "map.html": 2}
    assert not run("record", "s", "s/sheet.xlsx").err
    assert ss.load("s").pending.empty


@pytest.mark.slow
@pytest.mark.usefixtures("filled")
def test_a_locked_sheet_is_copied_once(run, held):
    held["sheet.xlsx"] = -1
    assert "in use" in run("record", "s", "s/sheet.xlsx").err
    for _ in range(2):
        run("status", "s")
    assert len(list(Path("s/earlier-sheets").iterdir())) == 1


@pytest.mark.usefixtures("filled")
def test_a_wildcard_skips_excels_marks(run, tmp_path):
    written(tmp_path, "\0", "s/~$sheet.xlsx")
    run("record", "s", "s/~$sheet.xlsx", "s/sheet.xlsx")
    assert "already" in run("record", "s", "s/*.xlsx").out


def test_a_design_to_compare_with_a_windows_path(run, tmp_path):
    squares(2, 4, y=range(8)).to_file("v.gpkg")
    for name, spelt in ((r"C:\O'Neil\n.csv", "{}"), (r"C:\Tom's files\n.csv", '"{}"')):
        written(tmp_path, "row,n\n1,2\n2,2", name)
        design = f"simple --strata row --n {spelt.format(name)}"
        run("compare", "v.gpkg", "y", "--design", design, "--replicates", 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "export s --format shp -o out/kit",
        "export s --format gpkg --teams 2 -o out",
        "draw simple v.gpkg --n 150 -o out",
        "grid v.gpkg --cell 50m -o out.shp",
        "estimate s code --report out.html",
    ],
)
def test_a_full_disk_gives_one_line_and_leaves_nothing(
    run, tmp_path, tmp_path_factory, monkeypatch, command
):
    squares(15, 15).to_file("v.gpkg")
    run("draw", "simple", "v.gpkg", "--n", 150, "-o", "s")
    run("record", "s", "--rehearse")
    before = contents(tmp_path)
    with monkeypatch.context() as first_use:
        # On a new machine, matplotlib also fails to save its list of fonts.
        first_use.setenv("MPLCONFIGDIR", str(tmp_path_factory.mktemp("fonts")))
        done = limited(*command.split(), FSIZE=9000)
    errors = [line for line in done.stderr.splitlines() if not line.startswith("Note:")]
    assert (done.returncode, len(errors)) == (2, 1), done.stderr
    assert "free space" in errors[0]
    assert (contents(tmp_path), list(tmp_path.glob("out*"))) == (before, [])
    run(*command.split())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["survey.json", "frame.parquet", "sheet.xlsx", "v.dbf"])
def test_a_file_that_may_not_be_read_is_not_called_damaged(run, monkeypatch, name):
    four().save("s")
    squares(1, 2).to_file("v.shp")
    opening = Path.open

    def refusing(self, *arguments, **keywords):
        if self.name == name:
            raise PermissionError(errno.EACCES, "Permission denied", str(self))
        return opening(self, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", refusing)
    command = ("inspect", "v.shp") if name == "v.dbf" else ("record", "s", "s/sheet.xlsx")
    assert f"{name} cannot be read (Permission denied)" in run(*command, status=2).err


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "draw multistage v.gpkg --psus 2 --n 1000000000 -o s",
        "draw crop-cut v.gpkg --plot 1x1m --plots 1000000000 -o s",
        "draw crop-cut v.gpkg --plot 1x1m --plots 900000 -o s",
        "draw multi-circular v.gpkg --dims row,col --n 2,2 --replicates 1000000000 -o s",
        "compare v.gpkg row --design=simple\t--n\t2 --replicates 1000000000",
        "draw ordered-cluster v.gpkg --clusters 2 --within 1m --size 1" + "0" * 30 + " -o s",
    ],
)
def test_an_impossible_size_is_refused_in_little_memory(run, command):
    squares(3, 3).to_file("v.gpkg")
    done = limited(*command.split(" "), AS=4 * 2**30)
    assert (done.returncode, "the limit" in done.stderr) == (2, True), done.stderr


def test_an_adaptive_distance_is_refused_before_the_field_work():
    frame = ss.Frame(points(np.random.default_rng(1).uniform(0, 9000, (30_000, 2))))
    with pytest.raises(ss.SpatialSampleError, match="pairs of neighbours"):
        ss.Adaptive(n=5, condition="y > 0", within="100km").draw(frame, seed=1)


def test_no_value_acts_on_the_terminal(run):
    points([(0, 0), (9, 0)], code=["a\x1b[2J", "b\x07"], zone="\x1b]0;x\x07", y=[1, 2]).to_file(
        "v.gpkg"
    )
    said = [
        run("inspect", "v.gpkg", "--id", "code"),
        run("draw", "simple", "v.gpkg", "--id", "code", "--n", 2, "-o", "s"),
        run("estimate", "s", "y", status=2),
        run("record", "s", "--rehearse"),
        run("estimate", "s", "y", "--by", "zone"),
    ]
    assert {"\x1b", "\x07"}.isdisjoint("".join(each.out + each.err for each in said))
    assert "\\x1b" in said[-1].out
