"""Adding units to a survey that is under way: its folder, its copies, and what is in the field."""

import shutil

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.api.sample import survey_of
from spatialsample.output.form_names import DRAW
from spatialsample.returns.label_keys import label_key
from spatialsample.returns.other_draws import draw_mark
from tests.populations import answered, contents, fill_sheet, line, raster, squares

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")

DESIGNS = {
    "simple": ss.Simple(n=3, strata="half", reserves=1),
    "by size": ss.Balanced(n=4, size_by="col"),
    "points": ss.Points(n=3, strata="half", reserves=1, spacing="50m"),
    "ordered": ss.OrderedCluster(clusters=2, strata="half", touching="rook"),
    "plots": ss.Multistage(psus=2, n=2, psu="row", strata="half", plot="10x5m", reserves=1),
    "lists": ss.Multistage(psus=2, n=2, strata="half", psu_size="col"),
}


@pytest.fixture(scope="module")
def frame():
    return ss.Frame(squares(12, 4, half=["south"] * 24 + ["north"] * 24), id="code")


def visited(sample):
    returns = sample.pending[["id"]].assign(y=lambda rows: 1 + rows.index % 7)
    if "random" in sample.units:
        returns["fields"] = 20
    return sample.record(returns)


def more(sample, count=2, seed=2):
    return sample.add(**{sample.design.traits.count_parameter: count}, seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_a_saved_survey_goes_on(frame, tmp_path, name):
    first = visited(DESIGNS[name].draw(frame, seed=1, measure="y"))
    first.save(tmp_path)
    larger = more(ss.load(tmp_path))
    larger.save(tmp_path)
    larger = ss.load(tmp_path)
    assert list(larger.units["tag"]) == list(more(first).units["tag"])

    kept = ["id", "tag", "cluster", "y", "status", "wave"]
    before = first.units.query("status == 'observed'")[kept].reset_index(drop=True)
    after = larger.units.query("status == 'observed'")[kept].reset_index(drop=True)
    pd.testing.assert_frame_equal(before, after, check_dtype=False)
    assert set(larger.pending["wave"]) == {2}
    assert "with seed 2" in larger.status()
    assert "Added later" in (tmp_path / "map.html").read_text("utf-8")

    done = visited(larger)
    assert done.estimate("y").n == first.estimate("y").n + larger.visits_left
    assert set(more(done, seed=3).pending["wave"]) == {3}
    assert larger.undo().estimate("y") == first.estimate("y")


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_a_sheet_in_the_field_can_still_be_recorded(frame, tmp_path, name):
    sample = DESIGNS[name].draw(frame, seed=1, measure="y")
    sample.save(tmp_path / "survey")
    sheet = tmp_path / "survey" / "sheet.xlsx"
    due = set(sample.pending["id"].astype(str))
    fill_sheet(sheet, "y", lambda code: 5 if str(code) in due else None)

    with pytest.warns(ss.SpatialSampleWarning, match="new list of units is in sheet-2.xlsx"):
        more(sample).save(tmp_path / "survey")
    larger = ss.load(tmp_path / "survey").record(sheet)
    assert set(larger.pending["wave"]) == {2}


def test_waiting_reserves_are_used_first_and_made_up():
    sample = ss.Simple(n=2, reserves=3).replay(line(20), [1, 2, 3, 4, 5])
    sample = answered(sample, dict.fromkeys(range(21), 1), inaccessible=[1])
    larger = sample.add(n=1, seed=1)
    assert list(larger.pending["id"]) == [4]
    assert list(larger.units["wave"]) == [1, 1, 1, 2, 1, 2]
    assert (larger.units["role"] == "reserve").sum() == 2
    assert larger.changes(since=sample) == "Added 1 unit with seed 1."


def test_the_forms_of_a_count(frame, tmp_path):
    def added(design, n):
        units = design.draw(frame, seed=1).add(n=n, seed=1).units
        return units.query("wave == 2")["stratum"].value_counts().to_dict()

    fixed = ss.Simple(n=2, strata="half")
    (tmp_path / "more.csv").write_text("half,n\nnorth,3\nsouth,0\n")
    assert added(fixed, 3) == {"north": 3, "south": 3}
    assert added(fixed, {"North": 3}) == added(fixed, tmp_path / "more.csv") == {"north": 3}
    by_row = ss.Simple(n=8, strata="half", allocation="proportional", allocation_by="row")
    assert added(by_row, 7) == {"north": 5, "south": 2}


@pytest.mark.parametrize(
    ("design", "keywords", "message"),
    [
        (ss.Simple(n=4, method="systematic"), {"n": 1}, "systematic sample.*Draw a larger"),
        (ss.Points(n=4, method="systematic"), {"n": 1}, "systematic sample"),
        (ss.CropCut(plot="10x5m"), {"n": 1}, "cannot be added"),
        (ss.Adaptive(n=4, condition="y > 0", touching="rook"), {"n": 1}, "design adaptive"),
        (DESIGNS["lists"], {"n": 1}, "with psus="),
        (DESIGNS["simple"], {}, "with n="),
        (DESIGNS["simple"], {"n": 0}, "asks for none"),
        (DESIGNS["simple"], {"n": -1}, "cannot be -1"),
        (DESIGNS["simple"], {"n": {"east": 1}}, "no stratum east"),
        (DESIGNS["simple"], {"n": 22}, "stratum north has room for 21"),
        (DESIGNS["simple"], {"n": 1, "clip": "area.gpkg"}, "needs no clip="),
        (ss.Points(n=4), {"n": 1, "frame": "map.tif"}, "needs no frame="),
        (ss.Points(n=4), {"n": 10**9}, "limit"),
    ],
)
def test_what_cannot_be_added(frame, design, keywords, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        design.draw(frame, seed=1).add(**keywords)


def test_a_blank_count_is_not_zero(frame, tmp_path):
    (tmp_path / "more.csv").write_text("half,n\nnorth,3\nsouth,\n")
    with pytest.raises(ss.InputError, match="south, blank"):
        DESIGNS["simple"].draw(frame, seed=1).add(n=tmp_path / "more.csv")


def test_a_stratum_can_be_taken_whole(frame):
    larger = DESIGNS["simple"].draw(frame, seed=1).add(n=21, seed=1).rehearse()
    assert larger.estimate("col").total == frame.units["col"].sum()
    assert larger.estimate("col").total_se == 0


# Layers that the folder does not hold


@pytest.mark.slow
def test_the_raster_and_the_bounds_are_found_again(run, tmp_path, monkeypatch):
    classes = np.repeat([[1, 1, 2, 2, 2, 2]], 6, axis=0)
    raster("map.tif", classes)
    area = squares(6, 5)
    area.set_geometry(area.translate(0, -600)).to_file("area.gpkg")
    draw = "draw points map.tif --strata class --n 3 --clip area.gpkg --seed 1 -o survey"
    run(*draw.split())
    assert "Added 4 points with seed 2" in run("add", "survey", "--n", "2", "--seed", "2").out

    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    run("add", "../survey", "--n", 1)
    monkeypatch.chdir(tmp_path)

    before = contents("survey")
    shutil.move("map.tif", "moved.tif")
    assert "Give it with --frame" in run("add", "survey", "--n", "1", status=2).err
    raster("map.tif", classes[:, ::-1])
    assert "map.tif is not as it was" in run("add", "survey", "--n", "1", status=2).err
    area.to_file("other.gpkg")
    error = run(
        "add", "survey", "--n", "1", "--frame", "moved.tif", "--clip", "other.gpkg", status=2
    ).err
    assert "--clip is not as it was" in error
    assert contents("survey") == before

    run("add", "survey", "--n", "1", "--frame", "moved.tif")
    units = ss.load("survey").units
    assert not units.geometry.duplicated().any()
    assert list(units.groupby("stratum")["weight"].sum()) == pytest.approx([12, 18], rel=0.01)


def test_a_table_of_neighbours_must_be_as_it_was(tmp_path):
    table = tmp_path / "edges.csv"
    table.write_text("a,b\n" + "".join(f"{one},{one + 1}\n" for one in range(1, 10)))
    ss.OrderedCluster(clusters=2, neighbours=table).draw(line(10), seed=1).save(tmp_path / "survey")
    assert ss.load(tmp_path / "survey").add(clusters=1, seed=1).units["cluster"].max() == 3
    table.write_text("a,b\n1,10\n")
    with pytest.raises(ss.InputError, match="other neighbours than at the draw"):
        ss.load(tmp_path / "survey").add(clusters=1)
    table.unlink()
    with pytest.raises(ss.InputError, match="Put it back"):
        ss.load(tmp_path / "survey").add(clusters=1)


# Copies


@pytest.fixture
def points(frame):
    return ss.Points(n=3).draw(frame, seed=1, measure="y")


def test_a_save_never_loses_added_units(points, tmp_path):
    more(points).save(tmp_path)
    for stale in (visited(points), more(points, seed=3)):
        with pytest.raises(ss.FolderError, match="has added units that this sample lacks"):
            stale.save(tmp_path)
    # A script that is run again adds the same ones.
    visited(more(points)).save(tmp_path)
    assert ss.load(tmp_path).visits_left == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_merging_brings_the_units_that_another_copy_added(frame, name):
    drawn = DESIGNS[name].draw(frame, seed=1, measure="y")
    office, team = more(drawn), visited(drawn)
    for merged in (office.record(team), team.record(office)):
        assert list(merged.pending["tag"]) == list(more(team).pending["tag"])
        assert visited(merged).estimate("y") == visited(more(team)).estimate("y")
    assert team.record(office).undo().visits_left == 0


def test_a_conflicted_copy_with_added_units(points, tmp_path):
    points.save(tmp_path / "here")
    shutil.copytree(tmp_path / "here", tmp_path / "there")
    visited(ss.load(tmp_path / "here")).save(tmp_path / "here")
    more(ss.load(tmp_path / "there")).save(tmp_path / "there")
    shutil.copytree(tmp_path / "there/steps", tmp_path / "here/steps", dirs_exist_ok=True)
    shutil.copy(tmp_path / "there/survey.json", tmp_path / "here/survey (conflicted copy).json")
    ss.load(tmp_path / "here").record().save(tmp_path / "here")
    assert list(ss.load(tmp_path / "here").pending["id"]) == [4, 5]


def test_copies_that_added_different_points(points):
    ours, theirs = more(points), more(points, seed=3)
    with pytest.warns(ss.SpatialSampleWarning, match="other copy's are left out"):
        assert ours.record(theirs).units.geometry.equals(ours.units.geometry)
    with pytest.raises(ss.ReturnsError, match="Undo the addition in one of the two"):
        ours.record(visited(theirs))


def test_a_merge_does_not_bring_back_what_was_undone(points):
    larger = more(points)
    assert len(larger.undo().record(larger).units) == 3
    with pytest.raises(ss.ReturnsError, match="which this copy has taken back"):
        larger.undo().record(visited(larger))
    assert more(larger.undo()).record(visited(larger)).visits_left == 0


def test_forms_from_before_an_addition_hold_and_those_of_an_undone_one_do_not(points):
    def download(exported_from, point):
        return pd.DataFrame({"id": [point], "y": [1], DRAW: draw_mark(survey_of(exported_from))})

    larger = more(points)
    assert larger.record([download(points, 1), download(larger, 4)]).visits_left == 3
    with pytest.raises(ss.ReturnsError, match="added units that this survey lacks"):
        more(larger.undo(), seed=3).record(download(larger, 4))


def test_labels_of_points_that_were_taken_back_do_not_go_to_others(points):
    def keys(sample):
        return [label_key(survey_of(sample), unit) for unit in survey_of(sample).units]

    assert set(keys(more(points))) & set(keys(more(points, seed=3))) == set(keys(points))


def test_the_report_has_the_additions_and_status_their_commands(frame, tmp_path):
    sample = ss.Simple(n=3, strata="half").draw(frame, seed=1, measure="y")
    sample = visited(more(more(sample), {"north": 1}, seed=3))
    sample.report(tmp_path / "report.html", "y")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "spatialsample add again --n 2 --seed 2" in sample.status(explain=True)
    assert "1 unit with seed 3 (1 in north)" in page


@pytest.mark.parametrize("name", DESIGNS)
def test_a_later_round_keeps_the_added_units_and_may_add_its_own(frame, name):
    first = visited(more(DESIGNS[name].draw(frame, seed=1, measure="y"), 1))
    second = first.repeat()
    assert list(second.units["wave"]) == list(first.units["wave"])
    assert list(visited(second).units["weight"]) == pytest.approx(list(first.units["weight"]))
    assert visited(more(second, 1, seed=3)).estimate("y", since=first).change.is_paired


# Adopted samples


@pytest.mark.parametrize("balanced", [False, True])
def test_adopted_units(frame, balanced):
    elsewhere = frame.units[frame.units["code"].isin([1, 2, 30, 31])][["code", "half", "geometry"]]
    sample = ss.adopt(elsewhere, id="code", frame=frame, strata="half", balanced=balanced)
    larger = sample.add(n={"north": 4}, seed=1)
    assert list(larger.units["weight"]) == pytest.approx([12, 12, 4, 4, 4, 4, 4, 4])
    if not balanced:
        design = ss.Simple(n={"south": 2, "north": 6}, strata="half")
        at_once = design.replay(frame, larger.units["id"]).rehearse().estimate("col")
        ours = larger.rehearse().estimate("col")
        assert (ours.total, ours.total_se) == pytest.approx((at_once.total, at_once.total_se))
    assert sorted(sample.add(n=22, seed=1).units["id"]) == list(range(1, 49))

    with pytest.raises(ss.DesignError, match="Adopt it again with frame="):
        ss.adopt(elsewhere, id="code", population=48).add(n=1)


@pytest.mark.slow
@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("ground", ["raster", "polygons"])
def test_adopted_points(frame, tmp_path, ground, balanced):
    strata = "half"
    if ground == "raster":
        frame, strata = ss.read_frame(raster(tmp_path / "map.tif", [[1] * 6, [2] * 6])), "class"
    drawn = ss.Points(n=2, strata=strata).draw(frame, seed=1).units
    elsewhere = drawn[["geometry"]].assign(plot=["a", "b", "c", "7"])
    sample = ss.adopt(elsewhere, id="plot", frame=frame, strata=strata, balanced=balanced)
    sample.save(tmp_path / "survey")
    larger = ss.load(tmp_path / "survey").add(n=3, seed=1).units
    assert list(larger["id"][4:]) == ["8", "9", "10", "11", "12", "13"]
    assert not larger.geometry.duplicated().any()
    assert list(larger["weight"]) == pytest.approx([drawn["weight"].sum() / 10] * 10, rel=1e-4)
