"""The package as users get it: built, installed, and run away from the checkout."""

import json
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from tests.populations import ROOT, fill_sheet

pytestmark = pytest.mark.install


def call(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_surveys_goa(source, shared, tmp_path):
    call(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    pip, program = tmp_path / "env/bin/pip", tmp_path / "env/bin/spatialsample"
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(pip, "wheel", "--no-deps", ROOT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
        assert "spatialsample/py.typed" in zipfile.ZipFile(package).namelist()
    call(pip, "install", package, cwd=tmp_path)

    def run(*arguments):
        return call(program, *arguments, cwd=tmp_path)

    layer = [shared / "goa" / "villages.shp", "--id", "CEN_2001", "--within", "4mi"]
    assert "402 polygons" in run("inspect", *layer)
    options = ["--clusters", 20, "--size", 3, "--measure", "cattle", "--seed", 7, "-o", "goa"]
    run("draw", "ordered-cluster", *layer, *options)
    fill_sheet(tmp_path / "goa" / "sheet.xlsx", "cattle", lambda code: int(code) % 997)
    run("record", "goa", "goa/sheet.xlsx")
    features = json.loads((tmp_path / "goa" / "sample.geojson").read_text())["features"]
    units = pd.DataFrame(feature["properties"] for feature in features)
    total = (units["weight"] * (units["id"].astype(int) % 997)).sum()
    assert f"{total:,.0f}" in run("estimate", "goa", "cattle")
    assert "True total: 9,237" in run("demo")


def test_make_demo_runs_twice_in_a_fresh_clone_and_leaves_it_clean(tmp_path):
    call("git", "clone", ROOT, ".", cwd=tmp_path)
    for _ in range(2):
        assert "True total: 9,237" in call("make", "demo", cwd=tmp_path)
    assert call("git", "status", "--porcelain", cwd=tmp_path) == ""
