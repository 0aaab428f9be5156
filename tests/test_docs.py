"""The examples in the manual and the notebooks run, and the reference is complete."""

import inspect
import re
import shlex
from dataclasses import fields, is_dataclass

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import spatialsample as ss
from spatialsample.designs.registry import DESIGNS
from tests.populations import ROOT, fill_sheet, points, squares

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def layers(run):
    """Synthetic layers under the names that the manual uses."""
    rng = np.random.default_rng(1)
    sites, census = rng.uniform(0, 60_000, (400, 2)), rng.integers(9, 900, 400)
    points(sites, district=np.where(sites[:, 1] > 30_000, "North", "South"), census=census).to_file(
        "villages.shp"
    )
    squares(8, 10).dissolve()[["geometry"]].to_file("area.shp")
    ss.example("district").to_file("fields.gpkg")


def play_the_team(sheet):
    rng = np.random.default_rng(1)
    for column in {"cattle", "goats", "larvae", "harvest"}.intersection(
        pd.read_excel(sheet).columns
    ):
        fill_sheet(sheet, column, lambda code: int(rng.integers(1, 20)))


@pytest.mark.usefixtures("layers")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "\nspatialsample " in "\n".join(["", *blocks(page, "sh")])],
    ids=lambda page: page.name,
)
def test_the_commands_run(run, page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("spatialsample ")]
    for command in commands:
        for sheet in command[2:] if command[0] == "record" else ():
            play_the_team(sheet)
        assert run(*command).out


@pytest.mark.parametrize("code", [code for page in PAGES for code in blocks(page, "python")])
def test_the_python_runs(code, capsys):
    exec(code, {})
    assert "Total" in capsys.readouterr().out


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks_run(path):
    done = NotebookClient(nbformat.read(path, as_version=4), timeout=300).execute()
    shown = [
        output.get("data", {}).get("text/html", "")
        for cell in done.cells
        for output in cell.get("outputs", ())
    ]
    assert any("drawSurvey" in html for html in shown)
    assert any("Standard error" in html for html in shown)


def test_the_reference_lists_all_that_is_public():
    listed = set(
        re.findall(
            r"\w+", " ".join(re.findall("`(.+?)`", (ROOT / "docs/reference.md").read_text("utf-8")))
        )
    )
    for name in ss.__all__:
        thing, names = getattr(ss, name), {name}
        if inspect.isfunction(thing):
            names |= set(inspect.signature(thing).parameters)
        elif inspect.isclass(thing):
            names |= {member for member in vars(thing) if not member.startswith("_")}
            names |= {field.name for field in fields(thing)} if is_dataclass(thing) else set()
        assert names <= listed


def test_links_lead_somewhere_and_every_design_has_a_map():
    for page in [*PAGES, ROOT / "maps" / "README.md"]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert {path.stem for path in ROOT.glob("maps/*.png")} == set(DESIGNS)
