"""The examples in the manual and the notebooks run, and the reference is complete."""

import doctest
import inspect
import re
import shlex
from dataclasses import fields, is_dataclass
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from rasterio import Affine

import spatialsample as ss
from spatialsample.designs.registry import DESIGNS
from tests.populations import ROOT, fill_sheet, raster, squares, with_class_names, workbook
from tests.results import households

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
#: Attributes that other folders of the package read, and that are no promise to users.
INTERNAL = {"traits"}
GUIDES_MEASURES = {"harvest", "larvae", "latrine", "trees"}
COVER = ["Forest", "Cropland", "Water"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def layers(run):
    """Synthetic layers under the names that the manual uses."""
    ss.example("villages").to_file("villages.shp")
    squares(8, 10).dissolve()[["geometry"]].to_file("area.shp")
    ss.example("district").to_file("fields.gpkg")
    ss.example("outbreak").to_file("cells.gpkg")
    rng, place = np.random.default_rng(1), Affine(20, 0, 500_000, 0, -20, 2_000_800)
    raster("height.tif", rng.normal(0, 1, (40, 50)).cumsum(axis=0) + 20, place)
    raster("landcover.tif", rng.integers(1, 4, (40, 50)), place)
    tables_from_elsewhere()
    monday, tuesday = blocks(ROOT / "docs" / "returns.md", "csv")
    Path("monday.csv").write_text(monday)
    Path("tuesday.csv").write_text(tuesday)
    for name, seed in (("cover.tif", 1), ("cover-v2.tif", 2)):
        with_class_names(raster(name, with_errors(true_cover(), seed)), COVER)
    for year in (2019, 2024):
        raster(f"{year}.tif", np.stack([true_cover() * 60] * 3))
    workbook("questions.xlsx", survey=households.QUESTIONS, choices=households.CHOICES)
    workbook("indicators.xlsx", plan=table_in(ROOT / "docs" / "indicators.md", "| name |"))


def tables_from_elsewhere():
    """The villages as a table, a census with two slips, and two samples from other tools."""
    rng, villages = np.random.default_rng(2), ss.example("villages")
    sites = villages.centroid.to_crs(4326)
    table = villages.drop(columns="geometry").assign(lon=sites.x, lat=sites.y)
    table.to_csv("villages.csv", index=False)
    households = (villages["census"] * rng.lognormal(-0.5, 0.1, 300)).round()
    rows = [[code, count] for code, count in zip(villages["code"], households, strict=True)]
    workbook(
        "census.xlsx", census=[["Village code", "households"], *rows, ["Total", sum(households)]]
    )

    farms = villages.groupby("block").sample(8, random_state=1)[["code", "block", "census"]]
    farms["cattle"] = (farms["census"] * rng.lognormal(0.1, 0.2, 40)).round()
    farms.to_csv("theirs.csv", index=False)
    villages["block"].value_counts().to_csv("blocks.csv")

    drawn = ss.Points(n=50, strata="class").draw(ss.read_frame("landcover.tif"), seed=1).units
    reference = drawn["class"].where(rng.random(150) < 0.8, rng.integers(1, 4, 150))
    points = drawn[["geometry"]].assign(plot=range(501, 651), reference=reference)
    points.to_crs(4326).to_file("their-points.gpkg")


def true_cover():
    """Stripes of forest, cropland and water."""
    return np.tile(np.repeat([1, 2, 3], [110, 70, 20]), (150, 1))


def with_errors(classes, seed):
    rng = np.random.default_rng(seed)
    others = rng.choice([1, 2, 3], classes.shape, p=[0.5, 0.4, 0.1])
    return np.where(rng.random(classes.shape) < 0.2, others, classes)


def play_the_labeller(folder, path):
    units = ss.load(folder).units
    columns = ((units.geometry.x - 500_000) // 100).astype(int)
    names = np.array(COVER)[true_cover()[0, columns] - 1]
    units[["tag"]].assign(reference=names).to_csv(path, index=False)


def table_in(page, start):
    """The cells of the page's table whose first line starts so."""
    text = page.read_text("utf-8")
    headings, _, *rows = text[text.index(start) :].partition("\n\n")[0].splitlines()
    return [[cell.strip() or None for cell in row.split("|")[1:-1]] for row in (headings, *rows)]


def play_the_households(folder, download):
    """Each sampled household answers as one of the synthetic population does."""
    sample, population = ss.load(folder), households.Population()
    population.homes = population.homes[: len(sample.units)].assign(
        id=sample.units["id"], households=sample.units["census"] // 3
    )
    population.download(download, sample)


def play_the_team(folder, sheet):
    """The cattle are about as at the census. Reserves are not visited."""
    rng, book = np.random.default_rng(1), pd.read_excel(sheet, dtype={"id": str})
    census = ss.example("villages").set_index("code")["census"].rename(str)
    for column in ("cattle", "goats"):
        if column in book:
            usual = book["id"].map(census) * 1.1 if column == "cattle" else 1.5
            values = np.round(usual * rng.lognormal(0, 0.2, len(book)))
            if "Round" in ss.load(folder).status():
                values = np.round(values * rng.lognormal(0.05, 0.08, len(book)))
            found = book[column].fillna(pd.Series(values)).astype(object)
            found = found.where(book["role"] != "reserve", None)
            fill_sheet(sheet, column, dict(zip(book["id"], found, strict=True)).get)
    for column in GUIDES_MEASURES.intersection(book):
        units = ss.load(folder).units
        for name, values in found_in_the_field(column, units, rng).items():
            values = pd.Series(values, units.index).astype(object)
            values = values.where(units["role"] != "reserve", None)
            fill_sheet(sheet, name, dict(zip(units["id"].astype(str), values, strict=True)).get)


def play_the_later_waves(folder, path):
    sample = ss.load(folder)
    while sample.visits_left:
        cells = sample.pending
        sample = sample.record(cells[["id"]].assign(larvae=cells["larvae_frame"]))
    sample.units.query("wave > 1")[["id", "larvae"]].to_csv(path, index=False)


def found_in_the_field(measure, units, rng):
    """The columns that a team fills in for one of the guides' measures."""
    noise = rng.lognormal(0, 0.15, len(units))
    if measure == "larvae":
        return {"larvae": units["larvae_frame"]}
    if measure == "trees":
        return {"trees": (400 * noise).round()}
    if measure == "harvest":
        kg_per_m2 = units["production"] / units["hectares"] / 10_000
        return {"harvest": (kg_per_m2 * units["plot_m2"] * noise).round(2)}
    has_latrine = rng.random(len(units)) < 0.2
    return {"households": units["census"] // 3, "latrine": np.where(has_latrine, "yes", "no")}


def printed_by(page, run):
    """What each command of a page prints."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    for command in (shlex.split(line)[1:] for line in lines if line.startswith("spatialsample ")):
        for sheet in command[2:] if command[0] == "record" else ():
            if sheet.endswith(".zip"):
                play_the_households(command[1], sheet)
            elif sheet == "later-waves.csv":
                play_the_later_waves(command[1], sheet)
            elif sheet == "labels.csv":
                play_the_labeller(command[1], sheet)
            elif sheet.endswith(".xlsx"):
                play_the_team(command[1], sheet)
        yield run(*command).out


@pytest.mark.slow
@pytest.mark.usefixtures("layers")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "\nspatialsample " in "\n".join(["", *blocks(page, "sh")])],
    ids=lambda page: page.name,
)
def test_the_commands_run_and_print_what_is_shown(run, page):
    printed = [text.split() for text in printed_by(page, run)]
    assert all(printed)
    for shown in blocks(page, "text"):
        assert shown.split() in printed


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name
)
def test_the_python_prompts_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prompts = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(prompts, {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.slow
@pytest.mark.parametrize("code", [code for page in PAGES for code in blocks(page, "python")])
def test_the_python_runs(code, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert "Total" in capsys.readouterr().out


@pytest.mark.slow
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
        assert names - INTERNAL <= listed


def test_links_lead_somewhere_and_every_design_has_a_map():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md", ROOT / "maps" / "README.md"]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert {path.stem for path in ROOT.glob("maps/*.png")} == set(DESIGNS)
