import ast
import json
import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import spatialsample as ss
from spatialsample.cli.catalogue import algorithms
from spatialsample.examples.district import district
from tests.conftest import require
from tests.populations import ROOT, raster, squares

#: For each algorithm, its parameters in QGIS and the same draw on the command line.
DRAWS = {
    "orderedcluster": (
        {"CLUSTERS": 4, "SIZE": 3, "WITHIN": "100m"},
        "ordered-cluster --clusters 4 --size 3 --within 100m",
    ),
    "adaptive": (
        {"N": 2, "CONDITION": "y > 0", "TOUCHING": 1, "STRATA": "circle", "CROSS": False},
        "adaptive --n 2 --condition 'y > 0' --touching queen --strata circle --no-cross",
    ),
    "multistage": (
        {"PSUS": "3", "N": 2, "PSU_LAYER": "villages.gpkg", "PSU_LAYER_PSU": "village"},
        "multistage --psus 3 --n 2 --psu-layer villages.gpkg --psu village",
    ),
    "cropcut": ({"PLOT": "10x5m", "PLACEMENT": 1}, "crop-cut --plot 10x5m --placement inside"),
    "multicircular": (
        {"DIMS": "east:6,north:6", "N": "2,2"},
        "multi-circular --dims east:6,north:6 --n 2,2",
    ),
    "balanced": ({"N": "6", "METHOD": 1, "MEASURE": "y"}, "balanced --n 6 --method grts"),
    "points": ({"N": "3", "STRATA": "village"}, "points --n 3 --strata village"),
    "simple": ({"N": "6", "SIZE_BY": "hectares"}, "simple --n 6 --size-by hectares"),
}


def qgis_python():
    """The Python that Debian's QGIS uses."""
    python = shutil.which("python3", path="/usr/bin")
    found = (
        python
        and not subprocess.run([python, "-c", "import qgis.core"], capture_output=True).returncode
    )
    require(found, "QGIS")
    return python


def in_qgis(program, home):
    """What the program saw."""
    environment = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(home), "XDG_CONFIG_HOME": str(home)}
    command = [qgis_python(), "-B", ROOT / "tests" / "programs" / program]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(Path("seen.json").read_text())


@pytest.mark.slow
def test_every_algorithm_runs_in_qgis_as_on_the_command_line(run, tmp_path):
    fields = district().query("circle == 'Circle A'")
    numbers = [f"14/1/{at}" for at in range(1, 13)]
    squares(3, 4, number=numbers).to_file("numbered.gpkg")
    fields.to_file("fields.gpkg")
    fields.dissolve("village", as_index=False)[["village", "geometry"]].to_file("villages.gpkg")
    Path("draws.json").write_text(json.dumps({name: own for name, (own, _) in DRAWS.items()}))
    for name, (_, command) in DRAWS.items():
        run(
            "draw",
            *shlex.split(command),
            "fields.gpkg",
            "--id",
            "field",
            "--seed",
            7,
            "-o",
            f"cli-{name}",
        )
    ss.load("cli-balanced").units[["id"]].assign(y=2).to_csv("returns.csv", index=False)
    raster("map.tif", [[1, 1, 2], [1, 2, 2]])
    squares(2, 2).set_geometry(squares(2, 2).translate(0, -200)).to_file("cells.gpkg")
    Path("seen.csv").write_text("id,seen\n1,1\n2,1\n3,1\n4,1\n")
    run("qgis-plugin", "-o", "spatialsample.zip")
    seen = in_qgis("in_qgis.py", tmp_path)

    assert {*seen["ran"], "spatialsample:setup"} == set(seen["algorithms"])
    assert len(seen["algorithms"]) == 29
    assert all(seen["algorithms"].values())
    for name in DRAWS:
        ours, theirs = ss.load(name), ss.load(f"cli-{name}")
        assert seen[name] == list(theirs.units["id"])
        assert ours.units.geom_equals(theirs.units).all()
        assert ours.design == theirs.design
    assert (seen["selected"], seen["filtered"]) == ([1, 2, 3, 4, 5], [7, 8, 9])
    assert seen["styles"] == ["selected, pending"]
    assert Path(seen["map"]).is_file()
    assert seen["cells"] == len(ss.grid("villages.gpkg", cell="200m", shape="hexagon"))
    assert Path("kits/team-2/sample.gpx").is_file()
    assert seen["total"] == pytest.approx(2 * len(fields))
    assert "in all, about 320" in Path("report.html").read_text("utf-8")
    rehearsed = ss.Simple(n=9).draw(ss.Frame(fields, id="field"), seed=7).rehearse()
    assert seen["model"] == pytest.approx(rehearsed.estimate("production").total)
    assert (seen["on raster"], seen["accuracy"]) == ([1, 2, 3, 4], 0.5)
    assert (seen["again"], Path("accuracy.csv").is_file()) == (0.5, True)
    assert seen["drop-down"] == [{"1": "1"}, {"2": "2"}]
    assert (seen["zones"], len(ss.read_frame("classes.tif").units)) == ([1, 1, 2, 2], 2)
    assert "Cancelled" in seen["cancelled"]
    assert not Path("cancelled/survey.json").exists()
    assert "Write 4km, 4mi" in seen["mistake"]
    assert '"Clusters to draw" cannot be 0' in seen["no clusters"]
    assert 'Add "Rehearse with the frame\'s values"' in seen["no rehearsal"]
    assert '"Column of ids" could be fid, field' in seen["possible ids"]
    assert all("pip install" in message for message in seen["missing"])

    assert f"{len(fields)} polygons" in seen["inspected"]
    assert "No visits remain" in seen["status"]
    assert seen["size"] == 17
    assert Path("n.csv").read_text("utf-8-sig").split() == ["class,n", "1,3"]
    assert seen["class area"] == pytest.approx(3)
    assert [each["units"] for each in seen["compared"]["designs"]] == [5, 9]
    assert seen["steps"] == pytest.approx([65, 100], abs=0.3)
    assert seen["efficiency"] == pytest.approx(ss.efficiency("multistage", "production").mean)
    assert len(seen["grown"]) == 5 + seen["more"] > 5
    assert seen["undone"] == seen["grown"][:5]
    assert (seen["repeated"], seen["change"]) == (seen["balanced"], 0)
    assert "A year on" in Path("change.svg").read_text("utf-8")
    assert (len(seen["domains"]), seen["domains"].count("no sample")) == (6, 3)
    assert (len(seen["classes"]), seen["classes"][-1]) == (5, "No sample")
    assert seen["no shapes"] == seen["total"]

    assert sorted(seen["saved"]) == sorted(f"{number}_{at}" for number in numbers for at in (1, 2))
    assert "could not" in seen["unsaved"].lower()
    assert sorted(seen["numbers"]) == sorted(numbers)
    assert ss.load(seen["documents"]).seed == 2**40 + 1
    assert Path(seen["documents"]) == tmp_path / "Documents/spatialsample/survey-1"
    assert Path(seen["documents"], "backdrop.json").exists()
    assert Path(seen["beside"]) == tmp_path / "project/survey-1"
    assert seen["after"] == ["observed"] * 12
    assert ss.load(seen["beside"]).variables == ["y"]
    assert seen["listed"] == [1, 2, 3, 4]


@pytest.mark.install
def test_it_sets_itself_up_and_gives_the_command_lines_numbers(run, tmp_path, monkeypatch):
    district().to_file("fields.gpkg")
    sample = ss.Simple(n=9).draw(ss.read_frame("fields.gpkg", id="field"), seed=7)
    sample.units[["id"]].assign(y=range(9)).to_csv("returns.csv", index=False)
    with monkeypatch.context() as gone:
        gone.setattr(sys, "executable", str(tmp_path / "gone" / "python"))
        run("qgis-plugin")
    seen, expected = in_qgis("setting_up.py", tmp_path), sample.record("returns.csv").estimate("y")
    assert ("Set up" in seen["before"], seen["unasked"]) == (True, 0)
    assert ("Cancelled" in seen["cancelled"][0], seen["cancelled"][1]) == (True, 0)
    assert ("Check the network" in seen["offline"][0], seen["offline"][1]) == (True, 0)
    assert tmp_path / "profile" in Path(seen["python"]).parents
    assert subprocess.run([seen["python"], "-c", "import qgis"], capture_output=True).returncode
    assert seen["ids"] == list(sample.units["id"])
    assert seen["figures"] == pytest.approx([expected.total, expected.total_se], rel=1e-12)
    assert "to upgrade it" in seen["outdated"]


def test_labels_are_phrases():
    for algorithm in algorithms():
        for field in algorithm.fields:
            if field.flag:
                assert " " in field.label or field.kind in ("report", "new raster")


def test_the_plugin_needs_only_qgis_and_an_old_python(run):
    run("qgis-plugin")
    with zipfile.ZipFile("spatialsample.zip") as archive:
        sources = [archive.read(name) for name in archive.namelist() if name.endswith(".py")]
        assert (
            json.loads(archive.read("spatialsample_qgis/catalogue.json"))["python"]
            == sys.executable
        )
    nodes = [
        node for source in sources for node in ast.walk(ast.parse(source, feature_version=(3, 8)))
    ]
    modules = {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    modules |= {
        node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level
    }
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"qgis"}
