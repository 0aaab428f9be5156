"""Surveys saved by a release must open in every later one. Never write these folders again."""

import json
import shutil
from dataclasses import asdict

import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.designs.registry import DESIGNS
from tests.populations import ROOT

FOLDERS = sorted(path.parent for path in ROOT.glob("tests/surveys/*/*/survey.json"))
#: Where a release stored a wrong result: the right one, and the reason.
CORRECTED = json.loads((ROOT / "tests/surveys/corrected.json").read_text())


@pytest.mark.parametrize(
    "folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}-{folder.name}"
)
def test_it_opens_with_the_same_estimates_and_goes_on(folder, tmp_path):
    expected = json.loads((folder / "expected.json").read_text())
    for estimator, figures in CORRECTED.get(f"{folder.parent.name}/{folder.name}", {}).items():
        expected["estimates"][estimator] |= figures["figures"]
    copy = shutil.copytree(folder, tmp_path / "survey")
    sample = ss.load(copy)
    assert (list(sample.units["tag"]), len(sample.history)) == (
        expected["tags"],
        expected["entries"],
    )
    for estimator, figures in expected["estimates"].items():
        result = asdict(sample.estimate(expected["variable"], estimator=estimator))
        assert {name: result[name] for name in figures} == pytest.approx(figures, rel=1e-9)
    sample.record(pd.DataFrame({"tag": expected["tags"][:1], "notes": "seen again"})).save(copy)
    assert len(ss.load(copy).history) == expected["entries"] + 1
    assert all((copy / name).exists() for name in ("map.html", "sheet.xlsx", "sample.geojson"))


def test_every_design_has_one():
    latest = [folder for folder in FOLDERS if folder.parent == FOLDERS[-1].parent]
    assert {ss.load(folder).design.traits.command for folder in latest} == {*DESIGNS, "adopted"}
