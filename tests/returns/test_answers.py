"""Columns and answers as teams send them, with no form to go by."""

import openpyxl
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import CASES, four, twelve, workbook, written


def shares(sample, name):
    return {answer: each.mean for answer, each in sample.results(name)[name].items()}


@pytest.mark.parametrize(
    "name",
    [
        *("grouped-questions/kobo.csv", "grouped-questions/central.csv"),
        *("unrelated-column-blocks/band.csv", "unrelated-column-blocks/labels.csv"),
    ],
)
def test_groups_and_unrelated_columns(name):
    assert four().record(CASES / name).estimate("cattle").total == 100


def test_an_unrelated_column_never_blocks_but_is_kept(tmp_path):
    text = "id,cattle,goats,status,_uuid\nV1,1,3,married,a\nV2,2,12 kg,single,b\nV3,3,4,,c"
    with pytest.warns(ss.SpatialSampleWarning) as notes:
        done = four().record(written(tmp_path, text))
    assert (list(done.units["goats"][:3]), len(notes)) == (["3", "12 kg", "4"], 2)


@pytest.mark.parametrize("headings", ["cattle,Cattle", "a-cattle,b-cattle", "cattle,cattle"])
def test_two_columns_for_one_measure(tmp_path, headings):
    with pytest.raises(ss.SpatialSampleError, match="More than one column"):
        four().record(written(tmp_path, f"id,{headings},KEY\nV1,1,2,a"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("other-888.csv", {1: 0.5, 2: 0.5, 888: 0.25, 999: 0.25}),
        ("plain-codes.csv", {1: 0.5, 2: 0.5, 3: 0.25}),
        ("words.csv", {"beans": 0.75, "maize": 0.75}),
    ],
)
def test_multiple_choice(name, expected, tmp_path):
    with pytest.warns(ss.SpatialSampleWarning, match="several choices"):
        four("crops").record(CASES / "select-multiple-codes" / name).save(tmp_path)
    assert shares(ss.load(tmp_path), "crops") == expected


@pytest.mark.parametrize("whole", [True, False])
def test_a_column_of_ticks_for_each_choice(whole):
    ticks = {"stock/cattle": [1, 1, 0, 0], "stock/goats": [0, 1, 1, 1], "KEY": list("abcd")}
    listed = {"stock": ["cattle", "goats cattle", "goats", "goats"]} if whole else {}
    table = pd.DataFrame({"id": ["V1", "V2", "V3", "V4"], **listed, **ticks})
    with pytest.warns(ss.SpatialSampleWarning, match="no column for cattle"):
        done = four(["stock", "cattle"]).record(table)
    assert shares(done, "stock") == {"cattle": 0.5, "goats": 0.75}
    assert done.units["cattle"].isna().all()


@pytest.mark.filterwarnings("ignore:.*answer in words")
@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ("1,2,5+,5+", {"1": 0.25, "2": 0.25, "5+": 0.5}),
        ("Y,Yes,n,No", {"No": 0.5, "Yes": 0.5}),
        (
            "good,very good,bad,very bad",
            dict.fromkeys(["good", "very good", "bad", "very bad"], 0.25),
        ),
        ("<5,5-9,10+,10+", {"<5": 0.25, "5-9": 0.25, "10+": 0.5}),
    ],
)
def test_classes_and_words(answers, expected):
    table = pd.DataFrame(
        {"id": ["V1", "V2", "V3", "V4"], "a": answers.split(","), "KEY": [*"abcd"]}
    )
    assert shares(four("a").record(table), "a") == expected


@pytest.mark.parametrize("slip", ["100+", "12 15", "12 kg"])
def test_a_slip_among_counts_is_still_refused(slip):
    with pytest.raises(ss.SpatialSampleError, match="not a number"):
        four().record(pd.DataFrame({"id": ["V1", "V2", "V3"], "cattle": [12, 1450, slip]}))


def test_answers_that_begin_with_a_number():
    with pytest.warns(ss.SpatialSampleWarning, match="in words"):
        done = twelve("cropping").record(CASES / "class-answers/r.csv")
    assert shares(done, "cropping")["2 crops"] == pytest.approx(1 / 3)


def test_codes_for_no_value(run):
    twelve().save("s")
    assert "--missing 999,-88" in run("record", "s", CASES / "missing-codes/r.csv").err
    assert "was 999, and is now blank" in run("record", "s", "--missing", "999,-88").out
    assert not run("record", "s", CASES / "missing-codes/r.csv").err
    at_once = twelve().record(CASES / "missing-codes/r.csv", missing=[999, -88])
    for sample in (ss.load("s"), at_once):
        assert sample.estimate("cattle", nonresponse="reweight").total == 3 * (12 + 0 + 37 + 8)


def test_an_old_sheet_does_not_undo_a_withdrawal():
    first, second = CASES / "withdrawn-returns/r.csv", CASES / "withdrawn-returns/w.csv"
    done = twelve().record(first).record(second, replace=True)
    with pytest.raises(ss.SpatialSampleError, match=r"was withdrawn.*replace=True"):
        done.record(first)
    assert done.record(first, replace=True).pending.empty


def test_a_workbook_costs_by_its_filled_cells(tmp_path):
    assert twelve().record(CASES / "xlsx-used-range/lastrow.xlsx").pending.empty
    book = openpyxl.load_workbook(workbook(tmp_path / "r.xlsx", r=[["id", "cattle"], ["V1", 4]]))
    book.active["XFD1048576"] = "x"
    book.save(tmp_path / "r.xlsx")
    with pytest.warns(ss.SpatialSampleWarning, match="Column 16384"):
        assert four().record(tmp_path / "r.xlsx").units["cattle"][0] == 4


@pytest.mark.parametrize("name", ["filled.xls", "filled.ods"])
def test_other_workbooks(name):
    assert twelve("milk").record(CASES / "odd-forms" / name).estimate("milk").total > 0


def test_other_digits():
    assert twelve("milk").record(CASES / "odd-forms/arabic.csv").units["milk"][0] == 1.5
    cells = ["\uff11\uff12\uff0e\uff15", "\u0661\u066b\u0662\u0663\u0664", "\u0967\u0968", "1,5"]
    done = four().record(pd.DataFrame({"id": ["V1", "V2", "V3", "V4"], "cattle": cells}))
    assert list(done.units["cattle"]) == [12.5, 1.234, 12, 1.5]


def test_cells_that_are_not_what_they_look(tmp_path):
    path = workbook(tmp_path / "r.xlsx", r=[["id", "cattle"], ["V1", 0.12], ["V2", 15]])
    book = openpyxl.load_workbook(path)
    book.active["B2"].number_format = "0%"
    book.save(path)
    with pytest.raises(ss.SpatialSampleError, match="Row 2: cattle is formatted as per cent"):
        four().record(path)
    book.active.merge_cells("B2:B3")
    book.save(path)
    with pytest.raises(ss.SpatialSampleError, match="merged over several rows"):
        four().record(path)


def test_no_worksheet_or_blank_passes_in_silence(tmp_path):
    main = [["id", "cattle", "_index"], ["V1", 1, 1], ["V2", 1, 2]]
    herd = [["head", "_parent_index"], [3, 1], [None, 1], [4, 2]]
    with pytest.warns(ss.SpatialSampleWarning) as notes:
        done = four().record(workbook(tmp_path / "r.xlsx", main=main, herd=herd, sums=[["a", 1]]))
    assert ["sums" in str(notes[0].message), "head is blank" in str(notes[1].message)] == [True] * 2
    assert done.units["head"].fillna(-1).tolist() == [-1, 4, -1, -1]
    with pytest.raises(ss.SpatialSampleError, match="belong to no submission"):
        four().record(workbook(tmp_path / "r.xlsx", main=main, herd=[*herd, [1, 9]]))
