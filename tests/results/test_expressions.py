"""Expressions, conditions and crossed domains."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import all_notes, answered, line, moments, squares, workbook
from tests.results.households import CHOICES, QUESTIONS, Population


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    return Population().surveyed(tmp_path_factory.mktemp("homes"))


def census(**columns):
    size = len(next(iter(columns.values())))
    sample = ss.Simple(n=size).draw(line(size, people=range(1, size + 1)), seed=1)
    return sample.record(pd.DataFrame({"id": range(1, size + 1), "other": 1, **columns}))


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("a / 2", 3.5 + 0.5 + 2),
        ("(a > 1) / (1 + (a > 0))", 1),
        ("a IN (1, 7)", 2),
        ("a NOT BETWEEN 2 AND 5", 2),
        ("CASE crop WHEN 'RICE' THEN 10 ELSE a END", 10 + 1 + 10),
        ("CASE WHEN a > 5 THEN 1 WHEN a > 2 THEN 0.5 ELSE 0 END", 1.5),
        ("floor(a / 3) + ceil(a / 3)", 5 + 1 + 3),
        ("crop = 'rice' AND a < '5'", 1),
        ("well = 'yes'", 2),
        ('a * frame."people"', 7 + 2 + 12),
        ("a-b", 100),
        ("a - b", 12 - 6),
        ("1", 3),
    ],
)
def test_the_language(text, total):
    columns = {"a": [7, 1, 4], "b": [1, 2, 3], "a-b": [50, 25, 25], "well": ["Y", "yes", "no"]}
    assert census(**columns, crop=["Rice", "tea", "rice"]).estimate(text).total == total


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lnad < 2", "Did you mean land"),
        ("crop = 'ricee'", "Did you mean rice"),
        ("crop IN ('rice', 'teaa')", "Did you mean tea"),
        ("CASE crop WHEN 'rise' THEN 1 ELSE 0 END", "Did you mean rice"),
        ('crop = "rice"', "single quotes"),
        ("crop + 1", "crop is not a number"),
        ("crop < 2", "crop is not a number"),
        ("land = 'big'", "No answer to land can equal big"),
        ("people > 1", "write frame.people"),
        ("frame.peple > 1", "Did you mean people"),
        ("1 < land < 3", "use BETWEEN"),
        ("land = NULL", "IS NULL"),
        ("load_extension('x')", "no function load_extension"),
        ("land; DROP TABLE t", "no column"),
        ("(SELECT 1)", "cannot be read"),
        ("5 / (land - 1)", r"divides by 0 for 1 unit \(\w+ = id 2\)"),
        ("CASE WHEN gap > 1 THEN 1 ELSE 0 END", r"gap is blank for 1 unit \(\w+ = id 3\)"),
    ],
)
def test_what_would_be_wrong_in_silence_is_refused(text, message):
    sample = census(land=[3, 1, 2], crop=["rice", "tea", "rice"], gap=[1, 2, None])
    with pytest.raises(ss.SpatialSampleError, match=message):
        sample.estimate(text)


def test_a_division_by_zero_outside_the_condition_does_not_matter():
    sample = census(harvest=[6, 0, 8], area=[2, 0, 4])
    assert sample.estimate("harvest / area", where="area > 0").mean == 2.5
    assert sample.estimate("harvest / NULLIF(area, 0)").mean == 2.5


def test_a_blank_outside_the_condition_is_no_nonresponse():
    sample = census(cow=["y", "y", "y", "n"], milk=[4, 8, None, None])
    assert sample.estimate("milk", where="cow = 'y' AND frame.people < 3").total == 12
    result = sample.estimate("milk", where="cow = 'y'", nonresponse="reweight")
    assert (result.total, result.mean) == pytest.approx((18, 6))


def test_a_condition_is_the_share_that_proportions_gives(homes):
    share = homes.estimate("well = 'Yes' AS with_well")
    expected = homes.proportions("well")[1]
    assert share.variable == "with_well"
    assert (share.total, share.mean_ci) == (expected.total, expected.mean_ci)
    assert homes.estimate("well = 1").total == share.total
    assert "Share of units" in str(share)
    assert list(homes.estimate(["land AS farmed", "land < 2"])) == ["farmed", "land < 2"]


def test_one_of_several_choices(homes):
    expected = homes.proportions("crops")["rice"].mean
    assert homes.estimate("selected(crops, 'Paddy rice')").mean == expected
    assert homes.estimate("selected(crops, 'tea')").total == 0
    with pytest.raises(ss.InputError, match=r"selected\(crops, 'rice'\)"):
        homes.estimate("crops = 'rice'")
    with pytest.raises(ss.InputError, match="not just one of the choices"):
        homes.estimate("selected(crops, 'rise')")


def test_a_skip_leaves_the_unit_out_unless_the_result_is_known(homes):
    wells = homes.estimate("well = 1").total
    deep = homes.estimate("depth > 20")
    assert deep.total / deep.mean == pytest.approx(wells)
    of_all = homes.estimate("well = 1 AND depth > 20")
    assert (of_all.n, of_all.total) == (60, deep.total)
    assert homes.estimate("COALESCE(depth, 0)").mean == homes.estimate("depth", skipped="zero").mean
    assert set(homes.quantiles("land", by="depth > 20")[0.5].domains) == {False, True}


def test_a_condition_is_a_domain(homes):
    for by, label in (("district", "West"), ("well", 1)):
        domain = homes.estimate("land", by=by).domains[label]
        limited = homes.estimate("land", where=f"{by} = {label!r}")
        assert (limited.n, *limited.total_ci, *limited.mean_ci) == pytest.approx(
            (domain.n, *domain.total_ci, *domain.mean_ci)
        )
    with pytest.raises(ss.EstimateError, match="wider condition"):
        homes.estimate("land", where="land > 1000")
    with pytest.raises(ss.InputError, match="Give a condition"):
        homes.estimate("land", where="land")


def test_crossed_domains_have_tuples_for_keys(homes, run, tmp_path):
    result = homes.estimate("land", by=["district", "well"], versus=("East", 0))
    assert list(result.domains)[:3] == [("East", 0), ("East", 1), ("North", 0)]
    assert sum(part.total for part in result.domains.values()) == pytest.approx(result.total)
    assert len(result.differences) == 5

    homes.save(tmp_path / "s")
    for by in (["--by", "district", "--by", "well"], ["--by", "district,well"]):
        printed = json.loads(run("estimate", "s", "land", *by, "--json", "--table", "t.csv").out)
        assert printed["domains"]["East / 1"]["total"] == result.domains["East", 1].total
    assert "East / Yes" in run("estimate", "s", "land", *by, "--versus", "East,0").out


@pytest.mark.parametrize(
    "command",
    [
        "estimate s land --where land>1 --where land<3",
        "draw simple x.csv --n 3 --n 4 -o s",
        "record s --refused a=1 --refused b=1",
    ],
)
def test_an_option_that_is_given_twice_is_refused(run, command):
    assert "given 2 times" in run(*command.split(), status=2).err


def test_by_enumeration_with_skips_and_blanks(tmp_path):
    """Whoever is blank is like the others that were asked, so the total stays unbiased."""
    land = [1, 5, 1.5, 3, 0.5, 8]
    depth = [10, None, 30, 20, None, 40]
    table = pd.DataFrame({"id": range(1, 7), "land": land, "depth": depth})
    table["well"] = table["depth"].notna().astype(int)
    frame = line(6)
    form = workbook(tmp_path / "form.xlsx", survey=QUESTIONS[:4], choices=CHOICES)

    outcomes = []
    with_a_blank = []
    for chosen in combinations(range(1, 7), 5):
        sample = ss.Simple(n=5).replay(frame, list(chosen), form=form)
        returns = table[table["id"].isin(chosen)]
        outcomes.append((1 / 6, sample.record(returns).estimate("depth / land")))
        asked = returns.dropna()
        for blank in asked.index:
            gaps = returns.assign(land=returns["land"].mask(returns.index == blank))
            result = sample.record(gaps).estimate("depth / land", nonresponse="reweight")
            with_a_blank.append((1 / 6 / len(asked), result))

    truth = (table["depth"] / table["land"]).sum()
    mean, variance, estimated_variance = moments(outcomes)
    assert (mean, estimated_variance) == pytest.approx((truth, variance))
    assert moments(with_a_blank)[0] == pytest.approx(truth)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")
@pytest.mark.parametrize(
    "design",
    [
        ss.Simple(n=12, size_by="col"),
        ss.Balanced(n=12),
        ss.OrderedCluster(clusters=4, within="100m"),
        ss.MultiCircular(dims=["row", "col"], n=[3, 3]),
        ss.Adaptive(n=12, condition="y > 4", touching="rook"),
        ss.Multistage(psus=4, n=3, psu="row"),
        ss.CropCut(plot="5x5m"),
        ss.CropCut(plot="10x10m", placement="inside"),
        ss.Points(n=12),
    ],
    ids=lambda design: type(design).__name__,
)
def test_an_expression_is_its_recorded_result_in_every_design(design):
    class Values(dict):
        def __missing__(self, code):
            return self.setdefault(code, len(self) % 6)

    sample = answered(design.draw(ss.Frame(squares(6, 6), id="code"), seed=2), Values())
    units = sample.units.dropna(subset="y")
    worked_out = units[["id"]].assign(z=units["y"] * 2 + 1, big=np.where(units["y"] > 2, "y", "n"))
    sample = sample.record(worked_out)
    options = {"estimator": "aggarwal"} if getattr(design, "placement", "") == "inside" else {}

    def figures(result):
        return result.total, result.total_se, result.mean, result.mean_ci

    def estimate(text, **more):
        return sample.estimate(text, **options, **more)

    assert figures(estimate("y * 2 + 1")) == figures(estimate("z"))
    assert figures(estimate("y > 2")) == figures(sample.proportions("big", **options)["y"])
    assert figures(estimate("z", where="y > 2")) == figures(estimate("z", by="big").domains["y"])
    assert figures(sample.quantiles("y * 2 + 1")[0.5]) == figures(sample.quantiles("z")[0.5])


def test_the_frames_number_for_a_part_of_its_row_gets_a_caution(homes):
    assert not homes.estimate("land", per="frame.census").cautions
    assert "counts again" in all_notes(homes.estimate("age", of="person", per="frame.census"))
