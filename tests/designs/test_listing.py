"""Surveys from a list of villages: households, plots in listed fields, and reserve villages."""

import shutil
import subprocess
from itertools import combinations, permutations, product

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pyxform.xls2xform import convert

import spatialsample as ss
from spatialsample.designs.multistage.rectangles import PLOT_COLUMNS
from tests.conftest import require
from tests.populations import answered, line, moments, squares
from tests.r_survey import in_r


def ground(length, breadth, seed):
    """A field's harvest in each square metre, richer along its border."""
    cells = np.random.default_rng(seed).uniform(1, 2, (length, breadth))
    cells[[0, -1]] *= 3
    return cells


def harvested(sample, lists, *, by_cell=False):
    """Play the team. `lists` has each village's fields."""
    units = sample.units
    villages = [lists[code] for code in units["code"]]
    sample = sample.record(units[["tag"]].assign(fields=[*map(len, villages)]))
    units = sample.units
    fields = [lists[code][int(at) - 1] for code, at in units[["code", "list_number"]].to_numpy()]
    sides = pd.DataFrame([field.shape for field in fields], columns=["length", "breadth"])
    sample = sample.record(sides.assign(tag=units["tag"]))
    rows = []
    for field, unit in zip(fields, sample.units.itertuples(), strict=True):
        r, s = int(unit.start_along), int(unit.start_across)
        cut = field[r : r + int(unit.cut_along), s : s + int(unit.cut_across)]
        cells = {f"y_{at}": value for at, value in enumerate(cut.T.ravel(), 1)}
        rows.append({"tag": unit.tag, "y": cut.sum(), **(cells if by_cell else {})})
    return sample.record(pd.DataFrame(rows))


def middles(count):
    """Random numbers that stand for so many equal parts of their range."""
    return [(at + 0.5) / count for at in range(count)]


@pytest.mark.slow
def test_production_is_unbiased_from_villages_through_listed_fields_to_clipped_plots():
    """The plot is 3 × 2. One field is smaller than that, and one is narrower."""
    shapes = {1: [(4, 2), (2, 2)], 2: [(7, 1)], 3: [(4, 3)]}
    lists = {v: [ground(*own, seed=v + own[0]) for own in shapes[v]] for v in shapes}
    frame, design = line(3), ss.Multistage(psus=2, n=1, plot="3x2m")

    def outcomes(village):
        """Each field and plot, with the chance that a uniform point falls in it."""
        for pick, (length, breadth) in zip(
            middles(len(shapes[village])), shapes[village], strict=True
        ):
            for (r, u), (s, v) in product(
                *(
                    [(min(plot, side - at), (at + 0.5) / side) for at in range(0, side, plot)]
                    for side, plot in ((length, 3), (breadth, 2))
                )
            ):
                yield r * s / length / breadth / len(shapes[village]), [pick, u, v]

    listed = [
        (p * q / 3, harvested(design.replay(frame, {a: first, b: second}), lists).estimate("y"))
        for a, b in combinations(shapes, 2)
        for (p, first), (q, second) in product(outcomes(a), outcomes(b))
    ]
    mean, variance, estimated = moments(listed)
    assert mean == pytest.approx(
        sum(field.sum() for own in lists.values() for field in own), rel=1e-12
    )
    assert estimated > variance > 0


@pytest.mark.slow
@pytest.mark.parametrize(("placement", "name"), [("clipped", "plain"), ("inside", "ht")])
def test_every_square_metre_counts_once(placement, name):
    field, design = (
        ground(5, 3, seed=1),
        ss.Multistage(psus=1, n=1, plot="2x2m", placement=placement),
    )
    counts = (5, 3) if placement == "clipped" else (4, 2)
    totals = [
        harvested(design.replay(line(1), {1: [1, u, v]}), {1: [field]}, by_cell=True)
        .estimate("y", estimator=name)
        .total
        for u, v in product(*map(middles, counts))
    ]
    assert np.mean(totals) == pytest.approx(field.sum(), rel=1e-12)


def test_aggarwals_factor_has_its_closed_form():
    design = ss.Multistage(psus=1, n=1, plot="10x5m", placement="inside")
    for (r, s), factor in {(0, 0): 1.696970, (10, 7): 0.56}.items():
        drawn = design.replay(line(1), {1: [1, (r + 0.5) / 21, (s + 0.5) / 16]})
        sample = harvested(drawn, {1: [np.ones((30, 20))]})
        assert sample.estimate("y").mean == pytest.approx(10_000)
        assert sample.estimate("y", estimator="aggarwal").total == pytest.approx(
            600 * factor, rel=1e-6
        )


def test_areas_losses_and_gaps():
    sample = ss.Multistage(psus=3, n=2, plot="10x5m").draw(line(6), seed=1, measure="y")
    rows = sample.units[["tag"]].assign(fields=10, length=40.0, breadth=20.0, y=15.0)
    assert sample.record(rows).estimate("y").total == pytest.approx(6 * 10 * 800 * 15 / 50)
    for name in ("two-stage", "sukhatme"):
        found = sample.record(rows.assign(field_area=600)).estimate("y", estimator=name)
        assert (found.total, found.mean) == pytest.approx((60 * 600 * 0.3, 3000))
    whole = sample.record(rows.assign(length=8, breadth=4, field_area=30))
    assert whole.estimate("y").total == pytest.approx(60 * 15)
    # One village was not reached, and one farmer refused before the field was measured.
    lost = rows.assign(status=["inaccessible"] * 2 + ["refused"] + [None] * 3)
    lost.loc[:2, ["fields", "length", "breadth", "y"]] = np.nan
    assert sample.record(lost).estimate("y", nonresponse="reweight").total == pytest.approx(14_400)
    unmeasured = sample.record(rows.drop(columns="breadth"))
    assert "length or breadth is missing" in unmeasured.status()
    with pytest.raises(ss.SpatialSampleError, match="Record both"):
        unmeasured.estimate("y")
    for bad, message in (({"field_area": 0.08}, "square metres"), ({"length": -4}, "above 0")):
        with pytest.raises(ss.SpatialSampleError, match=message):
            sample.record(rows.assign(**bad))


def entries(units, plots, seed=1):
    rng, count = np.random.default_rng(seed), len(units) // plots
    listed = dict(
        zip(units["cluster"].unique(), [1, 2, 5, 6, *rng.integers(5, 400, 99)], strict=False)
    )
    sides = np.where(
        rng.random((count, 2)) < 0.5,
        rng.integers(1, 9, (count, 2)) * 5,
        rng.uniform(2, 90, (count, 2)).round(1),
    )
    length, breadth = sides.repeat(plots, axis=0).T
    return units[["tag"]].assign(
        fields=units["cluster"].map(listed), length=length, breadth=breadth
    )


CASES = [
    ("10x5m", "clipped", 1),
    ("10x5m", "inside", 2),
    ("33x16.5ft", "clipped", 2),
    ("33x16.5ft", "inside", 1),
]


@pytest.mark.slow
@pytest.mark.parametrize(("plot", "placement", "plots"), CASES)
def test_libreoffice_works_the_sheet_out_as_the_code_does(tmp_path, plot, placement, plots):
    office = require(shutil.which("soffice"), "LibreOffice")
    design = ss.Multistage(psus=25, n=5, plot=plot, placement=placement, plots=plots)
    sample = design.draw(line(40, name="=1+1"), seed=2, measure="y")
    sample.export(tmp_path, teams=1)
    given = entries(sample.units, plots).set_index("tag")
    book = openpyxl.load_workbook(path := tmp_path / "team-1" / "sheet.xlsx")
    headings, *rows = book.active.rows
    for row in (dict(zip((each.value for each in headings), row, strict=True)) for row in rows):
        assert row["title"].data_type == "s"
        part = int(row["tag"].value.split("-")[1])
        for name in ["fields"] * (part == 2) + ["length", "breadth"] * (part % plots == 0):
            row[name].value = given.loc[row["tag"].value, name]
    book.save(path)
    # No spreadsheet has worked out the formulas of this copy.
    expected = sample.record(path).units.set_index("tag")[["list_number", *PLOT_COLUMNS]]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        [office, profile, "--headless", "--convert-to", "xlsx", path],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    found = pd.read_excel(tmp_path / "sheet.xlsx", index_col="tag")
    assert found["list_number"].count() == len(expected) == (1 + 2 + 23 * 5) * plots
    np.testing.assert_allclose(
        found.loc[expected.index, expected.columns].astype(float), expected, atol=1e-9
    )
    assert {*sample.record(tmp_path / "sheet.xlsx").variables} == {
        "y",
        "fields",
        "length",
        "breadth",
    }


#: A browser has XPath 1.0, to which ODK adds these few functions. They are put in its terms.
XPATH = """([formulas, cases]) => cases.map((values) => {
  const own = { if: (a, b, c) => (a ? b : c), int: Math.trunc, max: Math.max, min: Math.min,
    number: Number, "count-selected": (a) => a.split(" ").length,
    "selected-at": (a, at) => a.split(" ")[at] };
  for (const [name, formula] of formulas) {
    const code = formula.replace(/instance\\(.*?\\]\\/(\\w+)|\\$\\{(\\w+)\\}/g, "values.$1$2")
      .replace(/([a-z-]+)\\(/g, 'own["$1"](').replaceAll(" div ", " / ").replaceAll(" = ", " == ");
    values[name] = eval(code);
  }
  return values;
})"""


@pytest.mark.parametrize(("plot", "placement", "plots"), CASES[:2])
def test_the_form_works_it_out_too(tmp_path, browser, plot, placement, plots):
    design = ss.Multistage(psus=12, n=5, plot=plot, placement=placement, plots=plots)
    sample = design.draw(line(20), seed=2, measure="y")
    form, choices = sample.export(tmp_path, format="odk")
    assert "survey_step_list_number" in convert(form).xform
    steps = (
        pd.read_excel(form).dropna(subset="calculation").query("name.str.startswith('survey_step')")
    )
    given = entries(sample.units, plots)
    units = ss.read_frame(choices, id="tag").units[["randoms", "random_along", "random_across"]]
    expected = sample.record(given).units.set_index("tag")
    cases = given.set_index("tag").join(units).loc[expected.index].assign(field_area=0)
    page = browser.new_page()
    found = pd.DataFrame(
        page.evaluate(
            XPATH, [steps[["name", "calculation"]].to_numpy().tolist(), cases.to_dict("records")]
        )
    )
    page.close()
    for name in ("list_number", *PLOT_COLUMNS):
        np.testing.assert_allclose(found[f"survey_step_{name}"], expected[name], atol=1e-9)
    download = found.drop(columns=[*units, "field_area"]).assign(
        tag=expected.index, y=1, KEY=[f"uuid:{at}" for at in range(len(found))]
    )
    assert {*sample.record(download).variables} == {"y", "fields", "length", "breadth"}


@pytest.mark.slow
def test_thirty_villages_with_ten_households_from_a_spreadsheet(run, tmp_path):
    rng = np.random.default_rng(1)
    people = rng.integers(300, 2500, 116)
    villages = pd.DataFrame(
        {
            "code": range(1, 117),
            "name": [f"V{at}" for at in range(116)],
            "population": people,
            "households": people // 6,
        }
    )
    villages.loc[87:, ["lon", "lat"]] = rng.uniform(0, 0.3, (29, 2)) + np.array([80, 17])
    villages.to_excel("villages.xlsx", index=False)
    draw = (
        "draw multistage villages.xlsx --id code --crs EPSG:4326 --psus 30 --psu-size "
        "population --n 10 --listing households --measure latrine --seed 1 -o survey"
    )
    assert "--keep-empty" in run(*draw.split(), status=2).err
    assert "10 households in each" in run(*draw.split(), "--keep-empty").out
    assert "No count of households" in run("status", "survey").out
    sheet = pd.read_excel("survey/sheet.xlsx")
    assert "fields" not in sheet
    assert sheet["households"].isna().all()
    village = sheet["id"].str.split("_").str[0].astype(int) - 1
    sheet["households"] = (people // 5 + rng.integers(0, 30, 116))[village]
    sheet["latrine"] = np.where(rng.random(300) < rng.beta(3, 2, 116)[village], "yes", "no")
    sheet.to_excel("back.xlsx", index=False)
    run("record", "survey", "back.xlsx")
    assert "Share of households" in run("estimate", "survey", "latrine").out
    table = sheet.assign(village=village, p=30 * people[village] / people.sum())
    share, error = in_r(
        "survey",
        table[["village", "p", "households", "latrine", "tag"]],
        tmp_path,
        """d$f <- 10 / d$households
        s <- svydesign(~village + tag, fpc=~p + f, data=d, pps="brewer")
        m <- svymean(~latrine, s); c(coef(m)[2], SE(m)[2])""",
    )
    found = ss.load("survey").proportions("latrine")["yes"]
    assert found.mean == pytest.approx(share, rel=1e-10)
    # R has Brewer's approximation to the exact variance.
    assert found.mean_se == pytest.approx(error, rel=0.02)


@pytest.mark.parametrize("listing", ["two words", "status", "code", "${x}", "length"])
def test_a_listing_needs_a_word_of_its_own(listing):
    with pytest.raises(ss.SpatialSampleError, match="listing= cannot be"):
        ss.Multistage(psus=2, n=2, listing=listing, plot="5x5m").draw(line(4), seed=1)


def test_reserve_villages_keep_the_total_and_its_variance_unbiased():
    """Over every order of the villages, and every one of them that may be out of reach."""
    y = np.array([3, 5, 20, 11, 2, 8, 40, 13.0])
    frame = ss.Frame(squares(4, 2), id="code")
    design, values = ss.Multistage(psus=2, n=2, psu="row", reserves=1), dict(enumerate(y, 1))
    outcomes = []
    for order in (order for order in permutations(range(4), 3) if order[0] < order[1]):
        sample = design.replay(frame, [2 * village + at for village in order for at in (1, 2)])
        assert list(sample.units["role"]) == ["field"] * 4 + ["reserve"] * 2
        for lost in range(4):
            found = answered(sample, values, inaccessible=[2 * lost + 1, 2 * lost + 2])
            outcomes.append((1 / 48, found.estimate("y")))
    mean, variance, estimated = moments(outcomes)
    assert (mean, estimated) == pytest.approx((y.sum(), variance), rel=1e-12)


@pytest.mark.parametrize("plot", [None, "10x5m"])
def test_a_listed_reserve_is_called_only_for_a_whole_village(tmp_path, plot):
    frame = line(12, people=np.arange(10, 22))
    design = ss.Multistage(psus=3, n=2, psu_size="people", reserves=1, plot=plot)
    sample = design.draw(frame, seed=1, measure="y")
    tags = sample.units["tag"]
    assert len(sample.pending) == 6
    sample = sample.record(pd.DataFrame({"tag": tags[:1], "status": "inaccessible"}))
    assert len(sample.pending) == 5
    sample.record(pd.DataFrame({"tag": tags[1:2], "status": "inaccessible"})).save(tmp_path)
    sample = ss.load(tmp_path)
    assert list(sample.pending["tag"]) == list(tags[2:])
    sides = {"length": 10, "breadth": 5} if plot else {}
    done = sample.record(
        sample.pending[["tag"]].assign(fields=sample.pending["people"], y=1, **sides)
    )
    found = done.estimate("y")
    assert (found.total, found.n) == pytest.approx((186, 6))
    assert any("1 reserve village stood in" in text for text in found.notes)
    assert done.units["weight"].sum() == pytest.approx(186)


@pytest.mark.slow
def test_reserves_leave_each_village_its_chance():
    frame, design = (
        line(5, people=[1, 2, 3, 4, 10]),
        ss.Multistage(psus=2, n=1, psu_size="people", reserves=2),
    )
    method, rng = design._method_on(frame), np.random.default_rng(1)
    drawn = np.array([method.draw_villages(rng)[:2] for _ in range(4000)])
    assert np.bincount(drawn.ravel()) / 4000 == pytest.approx([0.1, 0.2, 0.3, 0.4, 1], abs=0.025)


def test_a_rehearsal_cuts_plots_from_each_fields_yield(tmp_path):
    yields = np.arange(2000, 3200, 100)
    frame = ss.Frame(squares(3, 4, wheat=yields), id="code")
    sample = ss.CropCut(plot="10x5m", plots=40).draw(frame, seed=1)
    assert sample.rehearse().estimate("wheat").total == pytest.approx(yields.sum())
    sample.rehearse(within_cv=0.2).save(tmp_path)
    found = ss.load(tmp_path).estimate("wheat")
    assert found.total_se == pytest.approx(0.2 * np.sqrt((yields**2).sum() / 40), rel=0.1)
    assert any("CV of 20%" in text for text in found.notes)
    with pytest.raises(ss.SpatialSampleError, match="plot="):
        ss.Simple(n=3).draw(frame, seed=1).rehearse(within_cv=0.2)


@pytest.mark.slow
def test_designs_with_plots_are_compared_on_the_production():
    layer = squares(2, 2, wheat=[1000, 2000, 3000, 4000])
    frame = ss.Frame(layer.set_geometry(layer.scale(0.5, 1)), id="code")
    designs = [ss.CropCut(plot="5x5m", plots=2), ss.Simple(n=4)]
    with pytest.warns(ss.SpatialSampleWarning, match="CV of 10%"):
        found = ss.compare(frame, "wheat", designs, replicates=150, within_cv=0.1)
    assert found.total == pytest.approx(5000)
    assert found.designs[0]["se"] == pytest.approx(0.05 * np.sqrt(30e6 / 2), rel=0.15)
    assert found.designs[1]["bias"] == pytest.approx(0, abs=1e-6)


def cut_plots():
    """Four of six villages, with two fields each, of 20 × 10 m."""
    sample = ss.Multistage(psus=4, n=2, plot="10x5m").draw(line(6), seed=3, measure="y")
    table = sample.units[["tag"]].assign(fields=5, length=20, breadth=10)
    return sample.record(table.assign(y=[10, 12, 20, 18, 9, 15, 30, 22]))


def test_the_efficiency_of_plots_in_listed_fields():
    sample = cut_plots()
    table = sample.units.assign(y=sample.units["y"] * 200, zone="all", villages=6)
    own = ss.efficiency(sample, "y")
    plain = ss.efficiency(table, "y", stratum="zone", village="code", stratum_size="villages")
    assert (own.m_bar, own.mean, own.mean_se) == pytest.approx((2, 3400, plain.mean_se))


def test_a_correction_that_moves_what_the_team_did_says_so():
    sample = cut_plots()
    tag, other = sample.units["tag"][:2]
    with pytest.warns(ss.SpatialSampleWarning, match=f"{tag} from 50 to 30.*harvested_area"):
        sample.record(pd.DataFrame({"tag": [tag], "breadth": [3]}), replace=True)
    with pytest.warns(ss.SpatialSampleWarning, match="changes list_number after the visit"):
        sample.record(pd.DataFrame({"tag": [tag, other], "fields": 50}), replace=True)
    with (
        pytest.warns(ss.SpatialSampleWarning, match="changes list_number after the visit"),
        pytest.warns(ss.SpatialSampleWarning, match=rf"6 \({tag}\) and 5 \({other}\)"),
    ):
        sample.record(pd.DataFrame({"tag": [tag], "fields": [6]}), replace=True)


@pytest.mark.parametrize(
    ("plural", "one"),
    [
        ("households", "household"),
        ("boxes", "box"),
        ("Boxes", "Box"),
        ("houses", "house"),
        ("school_buses", "school_bus"),
        ("churches", "church"),
        ("niches", "niche"),
        ("families", "family"),
        ("species", "species"),
        ("buffaloes", "buffalo"),
        ("calves", "calf"),
        ("beehives", "beehive"),
        ("children", "child"),
        ("fishermen", "fisherman"),
        ("People", "Person"),
        ("sheep", "sheep"),
    ],
)
def test_one_of_what_is_listed_has_its_right_name(plural, one):
    design = ss.Multistage(psus=2, n=1, listing=plural)
    assert f"then 1 {one} in each" in str(design)
    assert set(design.draw(line(4), seed=1).units["role"]) == {one}


@pytest.mark.parametrize("plural", ["campuses", "vases", "mangoes", "canoes", "shelves", "quizzes"])
def test_a_singular_that_the_spelling_leaves_in_doubt_is_not_guessed(plural):
    assert f"then 1 of the {plural} in each" in str(ss.Multistage(psus=2, n=1, listing=plural))
    sample = ss.Multistage(psus=2, n=2, listing=plural).draw(line(4), seed=1)
    assert set(sample.units["role"]) == {"unit"}
    with pytest.raises(ss.SpatialSampleError, match=f"has 1 of the {plural}, yet"):
        sample.record(sample.units[["tag"]].assign(y=1, **{plural: 1}))


@pytest.mark.parametrize(
    ("plural", "counted"), [("wells", "wells"), ("boxes", "boxes"), ("children", "units")]
)
def test_results_make_up_no_plural(plural, counted):
    sample = ss.Multistage(psus=2, n=2, listing=plural).draw(line(4), seed=1)
    returns = sample.units[["tag"]].assign(sound=["yes", "no", "yes", "yes"], **{plural: 5})
    assert f"Share of {counted}" in str(sample.record(returns).proportions("sound"))


def test_households_that_give_different_counts(tmp_path):
    design = ss.Multistage(psus=2, n=2, listing="households")
    sample = design.replay(line(3), {1: [0.5, 0.45], 2: [0.1, 0.9]}, measure="y")
    download = sample.units[["id"]].assign(households=[10, 12, 8, 8], y=1, KEY=list("abcd"))
    differs = r"1 has 10 \(\w+-1\) and 12 \(\w+-2\)\. \w+-1 and \w+-2 were sent to the same"
    with pytest.warns(ss.SpatialSampleWarning, match=differs):
        disputed = sample.record(download)
    assert disputed.units["list_number"].tolist() == [5, 5, 1, 8]
    disputed.save(tmp_path)
    with pytest.raises(ss.EstimateError, match=differs):
        ss.load(tmp_path).estimate("y")

    village_count = pd.DataFrame({"id": [1], "households": [12]})
    with pytest.raises(ss.ReturnsError, match=r"1 row of.*\n.*households 10 on record.*replace"):
        disputed.record(village_count)
    with pytest.warns(ss.SpatialSampleWarning, match="list_number after the visit.*from 5 to 6"):
        settled = disputed.record(village_count, replace=True)
    assert settled.record(download).estimate("y").total == pytest.approx((12 + 8) * 3 / 2)


def test_the_count_of_a_village_with_plots_is_given_in_one_row():
    sample = cut_plots()
    village = sample.units["code"][0]
    with pytest.warns(ss.SpatialSampleWarning, match="changes list_number after the visit"):
        units = sample.record(pd.DataFrame({"code": [village], "fields": [50]}), replace=True).units
    assert units.loc[units["code"] == village, "fields"].tolist() == [50, 50]
