"""The team's own questionnaire, and the names in ours."""

import openpyxl
import pandas as pd
import pytest
from pyxform.xls2xform import convert

import spatialsample as ss
from tests.populations import CASES, fill_sheet, four, line, workbook, written

EN, SW = "label::English (en)", "label::Swahili (sw)"
SURVEY = [
    ["type", "name", EN, SW, "relevant", "constraint"],
    ["start", "start"],
    ["text", "id", "Head's id", "Kitambulisho"],
    ["begin group", "stock", "Livestock", "Mifugo"],
    ["integer", "cattle", "How many cattle?", "Ng'ombe wangapi?", None, ". >= 0"],
    ["decimal", "weight", "Milk, kg", "Maziwa", "${cattle} > 0"],
    ["end group"],
    ["select_one water", "water", "Source of water", "Maji"],
    ["select_multiple crops", "crops", "Crops", "Mazao"],
    ["begin_repeat", "herd", "Herd", "Kundi"],
    ["select_one sex", "sex", "Sex", "Jinsia"],
    ["integer", "calves", "Calves", "Ndama", "${sex} = 'f'"],
    ["end_repeat"],
]
CHOICES = [
    ["list_name", "name", EN, SW],
    *(["water", 1, "Well, covered", "Kisima"], ["water", 2, "River", "Mto"]),
    *(["crops", "maize", "Maize", "Mahindi"], ["crops", "sp", "Sweet potato", "Viazi vitamu"]),
    *(["sex", "f", "Cow", "Jike"], ["sex", "m", "Bull", "Dume"]),
]


@pytest.fixture
def form(tmp_path):
    settings = [["form_title", "default_language"], ["Farms", "English (en)"]]
    return workbook(tmp_path / "q.xlsx", survey=SURVEY, choices=CHOICES, settings=settings)


@pytest.fixture
def sample(form, tmp_path):
    with pytest.warns(ss.SpatialSampleWarning, match="weight as stock_weight"):
        four((), form=form).save(tmp_path / "s")
    form.unlink()
    return ss.load(tmp_path / "s")


def test_the_form_gives_the_measures_and_the_drop_downs(sample, tmp_path):
    assert set(sample.variables) == {
        *("cattle", "stock_weight", "water", "crops", "calves", "herd_count", "sex_f", "sex_m"),
        "calves_asked",
    }
    book = openpyxl.load_workbook(tmp_path / "s/sheet.xlsx")
    rules = {rule.promptTitle: rule for rule in book.active.data_validations.dataValidation}
    sheet, cells = rules["water"].formula1.split("!")
    assert [row[0].value for row in book[sheet.strip("'")][cells]] == ["Well, covered", "River"]
    assert rules["cattle"].prompt == "How many cattle?"
    fill_sheet(tmp_path / "s/sheet.xlsx", "water", lambda code: "River" if code > "V1" else 1)
    water = sample.record(tmp_path / "s/sheet.xlsx").results("water")["water"]
    assert (water[2].mean, water[2].variable) == (0.75, "water = River")


def test_the_merged_form_keeps_logic_and_languages(sample, tmp_path):
    sample.export(tmp_path, format="odk")
    done = convert(str(tmp_path / "form.xlsx"))
    assert not [each for each in done.warnings if "missing" in each or "default" in each]
    form = done.xform
    assert form.index('ref="/data/picked_unit"') < form.index('ref="/data/questionnaire"')
    assert all(text in form for text in ("Viazi vitamu", "<repeat", ". &gt;= 0", '"geopoint"'))
    assert form.count("<translation ") == 2
    assert "/data/questionnaire/stock/cattle  &gt; 0" in form


@pytest.mark.slow
@pytest.mark.parametrize(
    ("headings", "answers"),
    [
        (
            [
                "questionnaire-" + name
                for name in ("id", "stock-cattle", "stock-weight", "water", "crops")
            ],
            ["A7", 3, 1.5, 2, "sp maize"],
        ),
        (
            ["Head's id", "Livestock/How many cattle?", "Milk, kg", "Source of water", "Crops"],
            ["A7", 3, 1.5, "River", "Sweet potato Maize"],
        ),
        (
            ["Kitambulisho", "Ng'ombe wangapi?", "Maziwa", "Maji", "Mazao"],
            ["A7", 3, 1.5, "Mto", "Mahindi Viazi vitamu"],
        ),
    ],
)
def test_downloads_with_names_or_labels(sample, tmp_path, headings, answers):
    ours = ["picked_unit", "tag", "visit_status", "_index", "_uuid"]
    main = [[*ours, *headings], ["V1", sample.units["tag"][0], "observed", 1, "a", *answers]]
    herd = [["Sex", "calves", "_parent_index"], ["Cow", 2, 1], ["m", None, 1], ["f", 1, 1]]
    unit = sample.record(workbook(tmp_path / "d.xlsx", main=main, herd=herd)).units.iloc[0]
    assert unit[["cattle", "stock_weight", "water", "crops"]].tolist() == [3, 1.5, 2, "maize sp"]
    assert unit[["herd_count", "sex_f", "sex_m", "calves"]].tolist() == [3, 2, 1, 3]


@pytest.mark.slow
def test_a_form_for_a_survey_already_drawn(run, form):
    four().save("s")
    run("record", "s", CASES / "grouped-questions/central.csv", "--form", form)
    assert ss.load("s").estimate("cattle").total == 100
    assert "water" in pd.read_excel("s/sheet.xlsx")
    four_csv = [CASES / "four.csv", "--crs", 4326, "--n", 2]
    assert (
        "not an XLSForm"
        in run("draw", "simple", *four_csv, "--form", "s/sheet.xlsx", "-o", "t", status=2).err
    )


def test_any_measure_makes_a_form_and_comes_back(tmp_path):
    names = ["yield kg/m²", "nº cabezas", "key", "a-b", "a.b", "a b", "a_b", "${x}", "उपज", "end"]
    sample = four(names)
    sample.export(tmp_path, format="odk")
    convert(str(tmp_path / "form.xlsx"))
    rows = pd.read_excel(tmp_path / "form.xlsx")
    asked = rows["name"][rows["type"] == "decimal"].tolist()
    numbers = ",".join(map(str, range(len(names))))
    text = f"id,{','.join(asked)},KEY,end\nV1,{numbers},uuid:1,2026-01-05"
    assert sample.record(written(tmp_path, text)).units.loc[0, names].tolist() == [*range(10)]


def one_choice(tmp_path, choices, name="rooms"):
    survey = [["type", "name", "label"], ["select_one own", name, "How many rooms?"]]
    lists = [["list_name", "name", "label"], *(["own", *each] for each in choices.items())]
    return four((), form=workbook(tmp_path / "q.xlsx", survey=survey, choices=lists))


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("How many rooms?", "0 1 2 3+", [1, 2, 3, 4]),
        ("How many rooms?", "1 1 2 2", [2, 2, 3, 3]),
        ("rooms", "1 1 2 2", [1, 1, 2, 2]),
        ("rooms", "0 1 2 2", [1, 2, 3, 3]),
        ("How many rooms?", "1 2 3 4", [1, 2, 3, 4]),
    ],
)
def test_labels_that_are_the_names_of_other_choices(tmp_path, heading, cells, expected):
    sample = one_choice(tmp_path, {1: "0", 2: "1", 3: "2", 4: "3+"})
    table = pd.DataFrame({"id": ["V1", "V2", "V3", "V4"], heading: cells.split(), "KEY": [*"abcd"]})
    done = sample.record(table)
    assert done.units["rooms"].tolist() == expected
    assert done.proportions("rooms")[2].variable == "rooms = 1"


@pytest.mark.parametrize("names", [(1, 2), ("01", "02")])
def test_codes_come_back_from_a_spreadsheet_and_from_our_exports(tmp_path, names):
    sample = one_choice(tmp_path, dict(zip(names, ("One", "Two"), strict=True)))
    done = sample.record(written(tmp_path, "id,rooms\nV1,1\nV2,2.0"))
    assert done.units["rooms"][:2].tolist() == [*names]
    for format in ("csv", "gpkg", "geojson"):
        path = done.export(tmp_path / format, format=format)[0]
        assert len(done.record(path).history) == len(done.history)


@pytest.mark.parametrize("heading", ["status", "questionnaire-status"])
def test_the_teams_own_question_named_status(tmp_path, heading):
    with pytest.warns(ss.SpatialSampleWarning, match="status as field_status"):
        sample = one_choice(tmp_path, {"owner": "Owner", "tenant": "Tenant"}, "status")
    done = sample.record(written(tmp_path, f"id,visit_status,{heading},KEY\nV1,observed,tenant,a"))
    assert done.units.loc[0, ["status", "field_status"]].tolist() == ["observed", "tenant"]


def test_a_question_that_would_set_the_weights_is_not_taken_in_silence(tmp_path):
    def draw(*rows):
        form = workbook(tmp_path / "q.xlsx", survey=[["type", "name", "label"], *rows])
        return ss.Multistage(psus=2, n=2).draw(line(5), seed=1, form=form)

    cattle, fields = ["integer", "cattle", "Cattle"], ["integer", "fields", "Your fields"]
    with pytest.warns(ss.SpatialSampleWarning, match="taken as the sample's own fields"):
        draw(cattle, fields)
    with pytest.raises(ss.SpatialSampleError, match="Rename it in the form"):
        draw(["begin_repeat", "member", "Member"], fields, ["end_repeat"])


def test_a_question_of_an_unknown_type_is_not_dropped_in_silence(tmp_path):
    rows = [["type", "name"], ["integer", "cattle"], ["interger", "goats"], ["image", "photo"]]
    with pytest.warns(ss.SpatialSampleWarning, match="goats is of the type interger") as notes:
        four((), form=workbook(tmp_path / "q.xlsx", survey=rows))
    assert len(notes) == 1
