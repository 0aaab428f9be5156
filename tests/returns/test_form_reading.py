"""Reading an XLSForm as the servers do, and the rules in it."""

import subprocess
import sys

import pandas as pd
import pytest
from pyxform.xls2xform import convert

import spatialsample as ss
from spatialsample.output.xlsform import Worksheet
from spatialsample.returns.form_questions import read_questions
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.skips import was_asked
from tests.engine.files import to_xlsx
from tests.engine.generator import generate
from tests.populations import CASES, four, written
from tests.returns.form_cases import column, drawn, recorded, with_form


def all_questions(**tables):
    sheets = {}
    for name, rows in tables.items():
        padded = [
            [None if cell == "" else cell for cell in row] + [None] * (len(rows[0]) - len(row))
            for row in rows
        ]
        sheets[name] = Worksheet.from_table(name, padded)
    return read_questions(sheets, "form").questions


def questions(**tables):
    return {item.variable: item for item in all_questions(**tables)}


def answerable(element, path=()):
    """The path and choices of each question in the tree that pyxform makes."""
    for child in element["children"]:
        if "children" in child and child["name"] != "meta":
            yield from answerable(child, (*path, child["name"]))
        elif child["type"] not in ("group", "note", "start", "end", "today", "deviceid"):
            yield (*path, child["name"]), [choice["name"] for choice in child.get("choices", ())]


@pytest.mark.parametrize("seed", range(12))
def test_the_questions_are_those_that_pyxform_finds(seed):
    form = generate(seed)
    if not form.has_matrix:
        tree = convert(to_xlsx(form.tables), file_type=".xlsx")._pyxform
        ours = {item.path: list(item.choices) for item in all_questions(**form.tables)}
        assert ours == dict(answerable(tree))


def test_surveyctos_types_and_columns():
    found = questions(
        survey=[
            ["type", "name", "label", "relevance", "disabled"],
            *(["text audit", "audit"], ["caseid", "caseid"], ["speed violations count", "fast"]),
            *(["calculate_here", "started"], ["integer", "old", "Old", None, "yes"]),
            ["select_one yn", "keeps", "Keeps?"],
            ["integer", "cattle", "Cattle", "${keeps} = 1"],
        ],
        choices=[["list_name", "value", "label"], ["yn", 1, "Yes"], ["yn", 2, "No"]],
    )
    assert list(found) == ["started", "keeps", "cattle"]
    assert found["keeps"].choices == {"1": ("Yes",), "2": ("No",)}
    assert found["cattle"].relevant == ("${keeps} = 1",)


def test_a_form_that_pyxform_refuses_is_read_if_its_answers_can_be():
    found = questions(
        survey=[
            ["Type", "Name", "Label"],
            *(["Begin Group", "farm"], ["Integer", "2nd cut"], ["calculate", "total"]),
            *(["select multiple absent", "crops"], ["select_one", "soil"], ["End group"]),
            [None, None, "A remark"],
        ]
    )
    assert [item.kind for item in found.values()] == ["integer", "other", "multiple", "choice"]
    assert found["2nd cut"].path == ("farm", "2nd cut")


def test_labels_are_aligned_by_language_and_a_cascade_has_its_columns():
    found = questions(
        survey=[
            ["type", "name", "label::English", "label::French", "choice_filter"],
            ["select_one ward", "ward", None, "Quartier", "District = ${district}"],
        ],
        choices=[
            ["list_name", "name", "label::French", "label::English", "District"],
            *(["ward", "n1", "Colline", "Hill", "north"], ["ward", "s1", "Lac", None, "south"]),
        ],
    )
    ward = found["ward"]
    assert ward.labels == ("", "Quartier")
    assert ward.choices == {"n1": ("Hill", "Colline"), "s1": ("", "Lac")}
    assert ward.choice_filter == "District = ${district}"
    assert ward.choice_columns == {"n1": {"District": "north"}, "s1": {"District": "south"}}


def test_kobos_matrix():
    done = drawn("kobo-matrix").record(CASES / "kobo-matrix/data.xlsx")
    assert [done.estimate(name).total for name in ("M_cow_head", "M_goat_head")] == [10, 100]


@pytest.mark.parametrize("form", ["form.xlsx", "list-named-units.xlsx"])
def test_the_exported_form_converts(form, tmp_path):
    drawn("exported-form-invalid", form).export(tmp_path, format="odk")
    convert(str(tmp_path / "form.xlsx"))


def test_the_exported_form_keeps_the_capitals_of_choice_columns(tmp_path):
    drawn("choice-columns-lowercased").save(tmp_path / "s")
    ss.load(tmp_path / "s").export(tmp_path, format="odk")
    xform = convert(str(tmp_path / "form.xlsx")).xform
    assert "<Kind>cereal</Kind>" in xform
    assert "<Kg>90</Kg>" in xform


def test_columns_that_an_older_version_stored_in_lower_case_get_their_capitals_back(tmp_path):
    sheets = pd.read_excel(CASES / "choice-columns-lowercased/form.xlsx", sheet_name=None)
    with pd.ExcelWriter(tmp_path / "tidied.xlsx") as book:
        for name, sheet in sheets.items():
            sheet.rename(columns=str.lower).to_excel(book, sheet_name=name, index=False)
    four((), form=tmp_path / "tidied.xlsx").export(tmp_path / "kit", format="odk")
    headings = pd.read_excel(tmp_path / "kit/form.xlsx", sheet_name="choices").columns
    assert list(headings) == ["list_name", "name", "label", "Kind", "Kg"]


@pytest.mark.parametrize("name", ["visit_status", "picked_unit", "survey_draw"])
def test_the_teams_question_with_one_of_our_names(tmp_path, name):
    choices = [["result", "completed", "Completed"], ["result", "refused", "Refused"]]
    sample = with_form(tmp_path, ["select_one result", name, "Result"], choices=choices)
    assert list(sample.variables) == [f"field_{name}"]
    sample.export(tmp_path / "kit", format="odk")
    names = pd.read_excel(tmp_path / "kit/form.xlsx")["name"].tolist()
    assert names.count(name) == names.count(f"unit_{name}") == 1

    # That export, given as the form, is known for ours.
    with pytest.warns(ss.SpatialSampleWarning, match="names are taken"):
        again = four((), form=tmp_path / "kit/form.xlsx")
    assert list(again.variables) == [f"questionnaire_{name}"]


def test_a_rule_on_the_teams_own_status():
    case = "skip-rule-own-visit-status"
    done = drawn(case).record(CASES / case / "central.zip")
    assert done.estimate("cattle", nonresponse="reweight").total == pytest.approx(330)


def test_a_rule_that_compares_dates():
    done = drawn("rule-compares-dates").record(CASES / "rule-compares-dates/data.csv")
    assert done.estimate("kg", nonresponse="reweight").total == pytest.approx(80)


def test_a_rule_on_a_column_that_is_absent(tmp_path):
    sample = with_form(
        tmp_path, ["integer", "a"], ["integer", "b", None, "${a} > 0"], ["integer", "c"]
    )
    text = "id,b,c\nV1,1,0\nV2,2,0\nV3,3,0\nV4,,0"
    done, _ = recorded(sample, written(tmp_path, text))
    assert column(done, "b") == [1, 2, 3, None]
    assert done.estimate("b", nonresponse="reweight").total == 8


@pytest.mark.parametrize(
    ("rule", "sown", "expected"),
    [
        ("${sown} > date('2024-02-29')", "2024-03-01", True),
        ("${sown} > date('2024-03-01')", "Mar 1, 2024", False),
        ("${sown} = '2024-03-01'", "2024-03-01 00:00:00", True),
        ("date('2024-03-31') - ${sown} = 30", "2024-03-01", True),
        ("decimal-date-time(${sown}) = 19783", "2024-03-01", True),
        ("${sown} > date('2024-02-29')", "3/1/2024", None),
        ("${sown} >= '2024-01-01'", "2024-03-01", None),
        ("${sown} < today()", "2024-03-01", None),
        ("${words} > 0", "2024-03-01", None),
        ("${words} = 1", "dk", False),
        ("regex(${words}, '^[0-9]+$')", "007", True),
        ("regex(${words}, '[0-9]')", "007", None),
        ("round(${words}, 0) = 3 and int(-${words}) = -2", "2.5", True),
        ("1 div ${words} > 1", "0", None),
        ("count(${herd}) > 1", 2, True),
        ("count(${herd}) > 1", 0, False),
        ("count(${herd}) > 0", 0, None),
    ],
)
def test_rules_on_dates_text_and_repeats(rule, sown, expected):
    items = [Item("sown", "text", ["sown"], is_date=True), Item("words", "text", ["words"])]
    question = Item("q", "integer", ["q"], relevant=[rule])
    assert was_asked(question, Questionnaire().with_items(items), lambda _: sown) is expected


@pytest.mark.slow
def test_pyxform_is_not_loaded_to_record_and_estimate(tmp_path):
    drawn("rule-compares-dates").save(tmp_path / "s")
    program = (
        "import sys, spatialsample as ss\n"
        "ss.load(sys.argv[1]).record(sys.argv[2]).estimate('kg', nonresponse='reweight')\n"
        "assert 'pyxform' not in sys.modules"
    )
    data = CASES / "rule-compares-dates/data.csv"
    subprocess.run([sys.executable, "-c", program, tmp_path / "s", data], check=True)
