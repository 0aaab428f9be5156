import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import CATTLE, points

REFERENCE = 7659.815845


def returns(*codes, key="id"):
    return pd.DataFrame({key: codes, "cattle": [CATTLE[code] for code in codes]})


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "returns.csv").write_bytes(text.encode(encoding))
    return tmp_path / "returns.csv"


def test_returns_come_in_pieces_under_any_key(paper_sample):
    tag = paper_sample.units.set_index("id")["tag"]
    first = paper_sample.record(returns(25))
    second = first.record(returns(20, 24, key="code"))
    last = second.record(pd.DataFrame({"Tag ": [tag[27].lower()], "CATTLE": [CATTLE[27]]}))
    assert [len(each.pending) for each in (paper_sample, first, second, last)] == [4, 3, 1, 0]
    assert last.estimate("cattle").total == pytest.approx(REFERENCE)


def test_the_frames_column_never_stands_in(velvadam, paper_sample):
    assert paper_sample.units["cattle"].isna().all()
    assert list(paper_sample.units["cattle_frame"]) == [CATTLE[code] for code in (20, 27, 24, 25)]
    partial = paper_sample.record(returns(20, 27, 24))
    with pytest.raises(ss.SpatialSampleError, match=r"pending for 1 unit.*id 25"):
        partial.estimate("cattle")
    with pytest.raises(ss.SpatialSampleError, match="must not stand in"):
        partial.rehearse()
    unnamed = paper_sample.design.replay(velvadam, [[20, 27], [24, 25]])
    goats = unnamed.record(returns(20, 27, 24, 25).rename(columns={"cattle": "goats"}))
    with pytest.raises(ss.SpatialSampleError, match="No value of cattle has been recorded"):
        goats.estimate("cattle")


def test_real_returns_end_a_rehearsal(paper_sample):
    with pytest.warns(ss.SpatialSampleWarning, match="rehearsal"):
        sample = paper_sample.rehearse().record(returns(20))
    assert list(sample.pending["id"]) == [27, 24, 25]


@pytest.mark.parametrize("blank", ["", "NA", "-", "  "])
def test_a_blank_is_not_zero(paper_sample, tmp_path, blank):
    sample = paper_sample.record(table(tmp_path, f"id,cattle\n20,0\n27,{blank}\n"))
    assert list(sample.pending["id"]) == [27, 24, 25]
    assert sample.units["cattle"][0] == 0


def test_a_gap_in_a_second_variable_stops_only_its_estimate(paper_sample):
    sample = paper_sample.record(returns(20, 27, 24, 25).assign(goats=[1, None, 3, 4]))
    assert sample.estimate("cattle").total == pytest.approx(REFERENCE)
    with pytest.raises(ss.SpatialSampleError, match=r"goats is blank for 1 unit.*id 27"):
        sample.estimate("goats")


def test_every_bad_row_is_listed(paper_sample, tmp_path):
    text = "id,cattle,status\n20,5,\n18,7,\n27,12 kg,\n24,3,gone\n25,4,inaccessible\n20,6,\n,9,\n"
    with pytest.raises(ss.SpatialSampleError) as refusal:
        paper_sample.record(table(tmp_path, text))
    lines = str(refusal.value).splitlines()[1:]
    reasons = [
        "not a selected",
        "not a number",
        "not known",
        "yet has",
        "earlier row",
        "but no id",
    ]
    for number, (line, reason) in enumerate(zip(lines, reasons, strict=True), 3):
        assert f"Row {number}:" in line
        assert reason in line


def test_a_correction_needs_replace_and_keeps_the_old_value(paper_sample):
    sample = paper_sample.record(returns(20))
    assert len(sample.record(returns(20)).history) == len(sample.history)
    correction = pd.DataFrame({"id": [20], "cattle": [1]})
    with pytest.raises(ss.SpatialSampleError, match="replace=True"):
        sample.record(correction)
    corrected = sample.record(correction, replace=True)
    assert corrected.units["cattle"][0] == 1
    assert list(corrected.history.query("variable == 'cattle'")["value"]) == [CATTLE[20], 1]


def test_a_tag_and_an_id_must_agree(paper_sample):
    tags = list(paper_sample.units["tag"][:2])
    with pytest.raises(ss.SpatialSampleError, match="whose id is 20, but its id is 27"):
        paper_sample.record(returns(27, 20).assign(tag=tags))


def test_ids_that_a_spreadsheet_changed(tmp_path):
    codes = ["007", "018", "3001000100000101", "3001000100000102"]
    frame = ss.Frame(points([(at, 0) for at in range(4)], code=codes), id="code")
    sample = ss.OrderedCluster(clusters=3, size=1, within="1m").replay(
        frame, [[c] for c in codes[:3]]
    )
    sample = sample.record(table(tmp_path, "id,y\n7,1\n18.0,2\n"))
    assert list(sample.pending["id"]) == [codes[2]]
    for changed in ("3.001E+15", "3001000100000100"):
        with pytest.raises(ss.SpatialSampleError, match="fits several units"):
            sample.record(table(tmp_path, f"id,y\n{changed},3\n"))
        tagged = table(tmp_path, f"tag,id,y\n{sample.pending['tag'][0]},{changed},3\n")
        assert list(sample.record(tagged).units["y"]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("id,cattle\n20,1234.5\n27,2\n", "utf-8-sig"),
        ("id\tcattle\r\n20\t1234.5\r\n27\t2\r\n", "utf-16"),
        ("id;cattle\n20;1.234,5\n27;2\n", "utf-8"),
        ('Week 1\n\n ID , Cattle \n20,"1,234.5"\n,\n27,2\n', "utf-8"),
    ],
)
def test_tables_as_spreadsheets_save_them(paper_sample, tmp_path, text, encoding):
    units = paper_sample.record(table(tmp_path, text, encoding)).units
    assert list(units["cattle"][:2]) == [1234.5, 2]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"village": [20], "cattle": [1]}, "which unit a row is for"),
        ({"id": [20], "catle": [1]}, "but there is catle"),
        ({"id": [20], "cattle": [None]}, "Nothing is filled in"),
        ({"id": [20], "status": ["observed"]}, "lacks cattle"),
        ({"id": [20], "cattle": [float("inf")]}, "not a number"),
    ],
)
def test_unusable_returns(paper_sample, data, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        paper_sample.record(pd.DataFrame(data))


def test_an_unreached_unit_stops_the_estimate_until_it_is_reached(paper_sample):
    absent = pd.DataFrame({"id": [25], "status": [" Inaccessible"], "notes": ["flooded"]})
    sample = paper_sample.record(returns(20, 27, 24)).record(absent)
    assert len(sample.pending) == 0
    with pytest.raises(ss.SpatialSampleError, match="could not be reached"):
        sample.estimate("cattle")
    assert sample.record(returns(25)).estimate("cattle").total == pytest.approx(REFERENCE)


def test_a_measure_cannot_take_a_name_of_the_samples_own(velvadam, paper_sample):
    with pytest.raises(ss.SpatialSampleError, match="measure= cannot be 'weight'"):
        paper_sample.design.draw(velvadam, seed=1, measure="weight")


def test_a_return_on_the_wrong_row_can_be_withdrawn(paper_sample):
    sample, taken_back = (
        paper_sample.record(returns(20)),
        pd.DataFrame({"id": [20], "status": ["withdrawn"]}),
    )
    with pytest.raises(ss.SpatialSampleError, match="add replace=True"):
        sample.record(taken_back)
    again = sample.record(taken_back, replace=True).record(taken_back)
    assert (len(again.pending), len(again.history)) == (4, 3)
    assert again.record(pd.DataFrame({"id": [20], "cattle": [1]})).units["cattle"][0] == 1


def test_a_failed_visit_and_a_later_one_may_be_in_one_file(paper_sample, tmp_path):
    path = table(tmp_path, "id,cattle,status,notes\n20,,inaccessible,flood\n20,5,observed,dry\n")
    assert list(paper_sample.record(path).record(path).history["value"]) == [5, "dry", "observed"]


def test_a_formula_with_no_result_is_not_a_blank(paper_sample, tmp_path):
    pd.DataFrame({"id": [20], "title": ["=1+1"], "cattle": ["=40+2"]}).to_excel(
        tmp_path / "a.xlsx", index=False
    )
    with pytest.raises(ss.SpatialSampleError, match=r"Row 2: cattle is '=40\+2'"):
        paper_sample.record(tmp_path / "a.xlsx")


def test_a_likely_code_for_no_value_is_pointed_out(paper_sample):
    with pytest.warns(ss.SpatialSampleWarning, match="code for no value"):
        paper_sample.record(pd.DataFrame({"id": [20], "cattle": [-99]}))


def test_a_comma_in_a_note_does_not_settle_the_decimal_mark(paper_sample, tmp_path):
    with pytest.raises(ss.SpatialSampleError, match=r"may mean 12\.125 or 12125"):
        paper_sample.record(table(tmp_path, "id;cattle;notes\n20;12.125;3,4\n"))


def test_a_point_that_is_read_as_thousands_is_said_to_be(paper_sample, tmp_path):
    with pytest.warns(ss.SpatialSampleWarning, match=r"12\.125 is read as 12125"):
        done = paper_sample.record(table(tmp_path, "id;cattle;area\n20;12.125;3,4\n"))
    assert done.units["cattle"][0] == 12125


def test_a_measure_that_first_comes_in_words_is_pointed_out(paper_sample):
    with pytest.warns(ss.SpatialSampleWarning, match=r"answer in words \(nil\)"):
        paper_sample.record(pd.DataFrame({"id": [20], "cattle": ["nil"]}))


def test_a_layer_with_nothing_filled_in(paper_sample, tmp_path):
    paper_sample.save(tmp_path)
    with pytest.raises(ss.SpatialSampleError, match="Nothing is filled in"):
        paper_sample.record(tmp_path / "sample.geojson")
