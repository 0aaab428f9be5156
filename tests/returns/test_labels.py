"""A heading or a label that fits several things is settled by evidence in the file, or refused."""

import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import CASES, four, workbook, written
from tests.returns.form_cases import column, drawn

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")


def recorded(case, download):
    frame = ss.read_frame(CASES / case / "units.csv", crs=4326, id="code")
    sample = ss.Simple(n=4).draw(frame, seed=1, form=CASES / case / "form.xlsx")
    return sample.record(CASES / case / download)


def shares(sample, variable):
    return {answer: share.mean for answer, share in sample.proportions(variable).items()}


def test_a_label_that_is_another_questions_name():
    sample = recorded("label-is-another-name", "data.xlsx")
    assert [sample.estimate(name).total for name in ("cattle", "sold_cattle")] == [100, 4]


def test_a_choice_filter_tells_two_choices_with_one_label_apart():
    wards = recorded("two-choices-one-label", "data.xlsx").estimate("cattle", by="ward").domains
    assert {ward: one.total for ward, one in wards.items()} == {"n1": 30, "s1": 300, "s2": 400}


def test_the_headings_say_which_language_a_label_is_in():
    by_labels, by_names = (
        recorded("shared-choice-label", name).units[["district", "village", "crop"]]
        for name in ("kobo-labels-Eng.xlsx", "central.zip")
    )
    pd.testing.assert_frame_equal(by_labels, by_names)


def test_a_slash_in_a_choice():
    sample = recorded("slash-in-choice", "data.xlsx")
    assert shares(sample, "crops") == {"maize": 0.75, "rice": 0.5, "pulses": 0.75}


def test_labels_that_run_together():
    assert shares(recorded("labels-run-together", "data.csv"), "feed") == {
        "a": 0.75,
        "b": 0.5,
        "c": 0.25,
    }


@pytest.mark.parametrize("download", ["central.zip", "kobo-labels-details.xlsx"])
def test_names_that_spell_a_label(download):
    crops = recorded("multiple-choices-lost", download).units["crops"]
    assert list(crops) == ["potato sweet", "maize potato", "maize", "potato"]


def with_form(tmp_path, survey, choices=()):
    sheets = {"survey": [["type", "name", "label"], *survey]}
    sheets["choices"] = [["list_name", "name", "label"], *choices]
    return four((), form=workbook(tmp_path / "form.xlsx", **sheets))


def kobo(tmp_path, headings, *rows):
    table = [["id", *headings, "_uuid"]]
    table += [[f"V{number}", *row, f"u{number}"] for number, row in enumerate(rows, 1)]
    return workbook(tmp_path / "kobo.xlsx", main=table)


TWO_HOW_MANY = [
    ["begin_group", "c", "Cattle"],
    ["integer", "cattle", "How many?"],
    ["end_group"],
    ["begin_group", "g", "Goats"],
    ["integer", "goats", "How many?"],
    ["end_group"],
]


def test_two_questions_with_one_label_need_their_groups(tmp_path):
    sample = with_form(tmp_path, TWO_HOW_MANY)
    with pytest.raises(ss.ReturnsError, match=r"How many\? may be cattle or goats.*XML values"):
        sample.record(kobo(tmp_path, ["How many?", "How many?"], [1, 2]))
    done = sample.record(kobo(tmp_path, ["Goats/How many?", "Cattle/How many?"], [1, 2]))
    assert done.units.loc[0, ["cattle", "goats"]].tolist() == [2, 1]


def test_their_choices_tell_two_questions_with_one_label_apart(tmp_path):
    survey = [["select_one c", "crop", "Which?"], ["select_one f", "fuel", "Which?"]]
    sample = with_form(tmp_path, survey, [["c", "rice", "Rice"], ["f", "gas", "Gas"]])
    done = sample.record(kobo(tmp_path, ["Which?", "Which?"], ["Gas", "Rice"]))
    assert done.units.loc[0, ["crop", "fuel"]].tolist() == ["rice", "gas"]


def test_a_label_of_two_choices_with_no_evidence_is_refused(tmp_path):
    choices = [["w", "n1", "Central"], ["w", "s1", "Central"], ["w", "s2", "Lake"]]
    sample = with_form(tmp_path, [["select_one w", "ward", "Your ward"]], choices)
    with pytest.raises(ss.ReturnsError, match=r"'Central', which may be the choice n1 or s1"):
        sample.record(kobo(tmp_path, ["Your ward"], ["Central"], ["Lake"]))


def test_ticks_settle_a_list_that_reads_in_two_ways(tmp_path):
    choices = [["c", "a", "maize"], ["c", "b", "bran"], ["c", "c", "maize bran"]]
    sample = with_form(tmp_path, [["select_multiple c", "feed", "Fed"]], choices)
    with pytest.raises(ss.ReturnsError, match="may be the choice a with b or c"):
        sample.record(kobo(tmp_path, ["Fed"], ["maize bran"]))
    headings = ["Fed", "Fed/maize", "Fed/bran", "Fed/maize bran"]
    done = sample.record(kobo(tmp_path, headings, ["maize bran", 1, 1, 0], ["maize bran", 0, 0, 1]))
    assert list(done.units["feed"][:2]) == ["a b", "c"]


def test_a_label_like_one_of_the_servers_headings_and_one_for_a_blank(tmp_path):
    survey = [["integer", "first_year", "Start"], ["select_one k", "kind", "Which kind?"]]
    sample = with_form(tmp_path, survey, [["k", 1, "Oxen"], ["k", 99, "Don't know"]])
    download = kobo(tmp_path, ["start", "Start", "Which kind?"], ["2026-01-01", 2019, "Don't know"])
    unit = sample.record(download, missing=99).units.iloc[0]
    assert unit["first_year"] == 2019
    assert pd.isna(unit["kind"])


def only_ticks(tmp_path, cells):
    """A download that a person has tidied, so that no column of the server's is left."""
    text = f"id,Crops grown/Maize,Crops grown/Rice,Crops grown/Beans/peas\nV1,{cells}"
    return drawn("slash-in-choice").record(written(tmp_path, text))


@pytest.mark.parametrize("cells", ["1,0,1", "True,False,True", "x,,x", "\uff11,n/a,1"])
def test_ticks_as_people_keep_them(tmp_path, cells):
    assert column(only_ticks(tmp_path, cells), "crops")[0] == "maize pulses"


def test_a_tick_that_says_neither_yes_nor_no(tmp_path):
    with pytest.raises(ss.ReturnsError, match=r"Row 2: crops has '#REF!' for its choice rice"):
        only_ticks(tmp_path, "1,#REF!,0")
