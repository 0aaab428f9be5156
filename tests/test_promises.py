"""What was released keeps working. The files in releases/ are never written again."""

import ast
import json

import pytest

from tests import interface
from tests.populations import ROOT

RELEASES = [json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/releases/*.json"))]
SEEDED_SAMPLES = [sample for release in RELEASES for sample in release["samples"]]
#: Defaults that were changed on purpose, each as it was released and as it is now.
CHANGED_DEFAULTS = {
    # Student's interval covers too seldom on real populations. "t" still gives it.
    "Sample.estimate(interval='t')": "Sample.estimate(interval='auto')",
}


def test_every_release_is_on_record():
    assert {path.stem for path in ROOT.glob("tests/releases/*.json")} == {"8d85f78", "c59160e"}


def test_no_name_keyword_default_command_or_flag_is_lost():
    released = {
        CHANGED_DEFAULTS.get(name, name) for release in RELEASES for name in release["names"]
    }
    assert len(released) > 400
    assert released - {*interface.python_names(), *interface.command_names()} == set()


@pytest.mark.parametrize(("name", "keywords", "units"), SEEDED_SAMPLES)
def test_a_seed_gives_the_same_sample(name, keywords, units):
    assert interface.seeded_sample(name, keywords) == units


@pytest.mark.slow
def test_late_imports_of_our_own_stay_in_few_places():
    late = {
        path.relative_to(ROOT / "spatialsample").as_posix()
        for path in ROOT.glob("spatialsample/**/*.py")
        for function in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("spatialsample")
    }
    assert {name for name in late if not name.startswith("api/")} == {
        "cli/demo.py",
        "cli/layers.py",
        # These wait with rasterio until a raster is given.
        "kits/backdrop.py",
        "output/label_page.py",
        "results/accuracy.py",
        # Only a report, a table or a plot needs the libraries that write maps and files.
        "reporting/accuracy.py",
        "reporting/results.py",
        # pyxform is slow to load, and only reading a form needs it.
        "returns/xlsform.py",
    }
