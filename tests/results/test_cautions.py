"""Cautions are few, name their figures and are printed once. The rest waits for --explain."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import all_notes, line


def recorded(sample, **columns):
    """Record each variable's values, which are given in the order of the sample."""
    return sample.record(sample.units[["id"]].assign(**columns))


def of_figures(result):
    """The cautions other than that of the rehearsal, which is about no one figure."""
    return [caution for caution in result.cautions if caution.subjects]


@pytest.fixture
def thin_districts():
    frame = line(400, district=["Canacona"] * 30 + ["Quepem"] * 20 + ["Salcete"] * 350)
    sample = ss.Simple(n=40).replay(frame, [1, 2, 3, 31, 32, *range(51, 86)])
    steps = np.arange(40)
    return recorded(sample, cattle=50 + steps % 7, goats=20 + steps % 5, well=["yes", "no"] * 20)


def test_a_sound_survey_prints_no_note_until_asked(run):
    sample = ss.Balanced(n=40).draw(line(400), seed=1)
    recorded(sample, y=50 + np.arange(40) % 7, well=["yes", "no"] * 20).save("s")
    printed = run("estimate", "s", "y", "well").out
    assert "Note" not in printed
    assert "Caution" not in printed

    explained = run("estimate", "s", "y", "well", "--explain").out
    assert explained.count("The standard error is approximate") == 1
    assert "Note: y: The design effect is" in explained
    result = json.loads(run("estimate", "s", "y", "--json").out)
    assert (len(result["notes"]), result["cautions"]) == (2, [])


def test_one_caution_serves_every_variable_answer_and_domain(thin_districts, run):
    results = thin_districts.results(["cattle", "goats", "well"], by="district")
    (caution,) = results.cautions
    assert caution.startswith(
        "cattle, goats, well in Canacona (only 3 units), Quepem (only 2 units): "
    )
    assert str(results).count("Too few") == 1
    assert results["cattle"].domains["Salcete"].cautions == ()
    assert "Canacona" in thin_districts.quantiles("cattle", by="district").cautions[0]

    thin_districts.save("s")
    arguments = ["estimate", "s", "cattle", "goats", "--by", "district"]
    assert run(*arguments).out.count("Too few") == 1
    assert len(json.loads(run(*arguments, "--json").out)["goats"]["cautions"]) == 1


def test_every_thin_district_is_named():
    districts = np.repeat(list("ABCDEFGH"), 20)
    counts = dict(zip("ABCDEFGH", [2, 3, 2, 2, 2, 2, 2, 9], strict=True))
    sample = ss.Simple(n=counts, strata="zone").draw(line(160, zone=districts), seed=1)
    (caution,) = recorded(sample, y=50 + np.arange(24)).estimate("y", by="zone").cautions
    assert caution.startswith("y in A, C, D, E, F, G (only 2 units each), B (only 3 units): ")


def test_a_caution_on_one_answer_names_that_answer():
    sample = ss.Simple(n=30).draw(line(300), seed=1)
    sample = recorded(sample, crop=["rice", "wheat"] * 14 + ["teff"] * 2)
    (caution,) = sample.proportions("crop", interval="t").cautions
    assert caution.startswith("crop = teff: ")


def test_a_district_with_one_unit_has_one_caution():
    frame = line(200, district=["Canacona"] * 10 + ["Salcete"] * 190)
    sample = recorded(ss.Simple(n=20).replay(frame, range(10, 30)), y=50 + np.arange(20))
    (caution,) = sample.estimate("y", by="district").cautions
    assert caution.startswith("y in Canacona: Only one unit")


@pytest.mark.slow
def test_a_report_has_each_caution_once_and_the_method_in_its_annex(thin_districts, tmp_path):
    thin_districts.report(tmp_path / "r.html", ["cattle", "goats"], by="district")
    body, annex = (tmp_path / "r.html").read_text("utf-8").split("<h2>Annex")
    assert body.count("Too few units") == 1
    assert "design effect" not in body
    assert "design effect" in annex


def test_a_difference_has_its_notes_printed(thin_districts):
    result = thin_districts.estimate("cattle", by="district", versus="Salcete")
    assert "Quepem, Quepem less Salcete (only 2 units each)" in str(result)
    assert "Newcombe" in all_notes(result)


def test_cautions_survive_copying_and_pickling(thin_districts):
    result = thin_districts.estimate("cattle", by="district")
    for twin in (copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        assert twin.cautions == result.cautions
        assert twin.cautions[0].subjects == result.cautions[0].subjects


def test_blanks_in_many_variables_are_one_caution():
    values = [None, *range(50, 69)]
    sample = recorded(ss.Simple(n=20).draw(line(200), seed=1), a=values, b=values, c=1)
    (caution,) = sample.results(["a", "b"], nonresponse="reweight").cautions
    assert caution.startswith("a, b: Some answers are blank")


def test_uneven_weights_are_a_caution_but_not_between_strata():
    size = np.array([1.0] * 100 + [60] * 100)
    frame = line(200, size=size, y=size + np.arange(200) % 3, zone=size)
    ids = [1, *range(101, 120)]
    by_size = ss.Simple(n=20, size_by="size").replay(frame, ids).rehearse()
    for result in (by_size.estimate("y"), by_size.quantiles("y", at=0.5)):
        assert "A few units stand for most" in str(result)
    in_strata = ss.Simple(n={1: 5, 60: 60}, strata="zone").draw(frame, seed=1).rehearse()
    assert of_figures(in_strata.estimate("y")) == []


def test_a_skewed_column_is_a_caution_unless_the_draw_went_by_it():
    rng = np.random.default_rng(1)
    x = np.append(rng.uniform(5, 15, 197), [200, 300, 400])
    frame = line(200, x=x, even=rng.uniform(5, 15, 200), y=x * rng.uniform(1, 2, 200))
    sample = ss.Simple(n=30).replay(frame, range(1, 31)).rehearse()
    assert "far more x than the rest" in str(sample.estimate("y", using="x"))
    assert of_figures(sample.estimate("y", using="even")) == []
    by_size = ss.Simple(n=30, size_by="x").draw(frame, seed=1).rehearse()
    assert "far more x" not in str(by_size.estimate("y", using="x"))


@pytest.mark.parametrize(("second", "cautioned"), [(40, False), (30, True)])
def test_an_adaptive_total_from_one_network(second, cautioned):
    y = np.zeros(60)
    y[[3, 4, 5, 39, 40]] = 9
    design = ss.Adaptive(n=6, condition="y > 0", within="100m")
    sample = design.replay(line(60, y=y), [5, 10, 15, 20, 25, second]).rehearse()
    assert ("comes from one network" in str(sample.estimate("y"))) == cautioned


def test_calibration_does_not_unmark_a_district_that_it_did_not_improve(tmp_path):
    frame = line(100, district=["thin"] * 20 + ["rest"] * 80, y=[70, 130] * 50)
    sample = ss.Simple(n=22).replay(frame, [1, 2, *range(21, 41)]).rehearse()
    calibrated = sample.tabulate(tmp_path / "t.csv", "y", by="district", using="district")["y"]
    assert calibrated.domains["thin"].mean_cv < 0.3
    assert "thin *" in str(calibrated)
    marks = pd.read_csv(tmp_path / "t.csv").set_index("domain")["reliability"]
    assert marks.dropna().to_dict() == {"thin": "unreliable"}


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (ss.Simple(n={0: 3, 1: 8}, strata="zone"), "5 units are drawn in stratum 0.*raise n="),
        (ss.Multistage(psus=2, n=2, psu="village", strata="zone"), "5 villages.*every stratum"),
        (ss.OrderedCluster(clusters=3, within="100m", strata="zone"), "raise clusters="),
        (ss.Adaptive(n=4, condition="zone > 5", within="100m", strata="zone"), "initial units"),
    ],
    ids=str,
)
def test_a_draw_names_strata_too_thin_for_figures_of_their_own(design, words):
    frame = line(80, zone=np.arange(80) // 40, village=np.arange(80) // 4)
    with pytest.warns(ss.SpatialSampleWarning, match=words):
        design.draw(frame, seed=1)


@pytest.mark.filterwarnings("error")
def test_a_stratum_that_is_taken_whole_is_not_thin():
    frame = line(43, zone=[0] * 3 + [1] * 40)
    ss.Simple(n={0: 3, 1: 5}, strata="zone").draw(frame, seed=1)
