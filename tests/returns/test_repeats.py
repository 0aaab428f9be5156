"""Repeats: which table is which, what counts as a row, and what is unknown rather than 0."""

import json

import pytest

import spatialsample as ss
from tests.populations import CASES, four, workbook, written
from tests.returns.form_cases import column, drawn, recorded, with_form

END = ["end_repeat"]
MAIN = [["id", "_uuid", "_index"], ["V1", "a", 1], ["V2", "b", 2]]
HERD = (["begin_repeat", "herd"], ["integer", "head"], END)
PLOTS = (
    *(["begin_repeat", "plot"], ["decimal", "size"]),
    *(["begin_repeat", "subplot"], ["integer", "stems", None, "${size} > 1"], END, END),
)


def download(tmp_path, main=MAIN, **repeats):
    return workbook(tmp_path / "download.xlsx", main=main, **repeats)


def test_a_repeat_whose_name_ends_in_anothers():
    case = "repeat-name-ends-in-another"
    done = drawn(case).record(CASES / case / "data.xlsx")
    assert (done.estimate("plot_count").total, done.estimate("subplot_count").total) == (4, 12)


@pytest.mark.parametrize("name", ["central.zip", "kobo.json", "odata.json"])
def test_a_question_that_nobody_answered_is_blank(name):
    case = "repeat-integer-becomes-zero"
    done, notes = recorded(drawn(case), CASES / case / name)
    assert column(done, "calves") == [None] * 4
    assert "calves is blank in 4 rows" in notes
    assert column(done, "q2.1") == [5, 7, 2, 9]


def test_a_column_that_was_left_out_is_blank(tmp_path):
    sample = with_form(tmp_path, HERD[0], ["integer", "calves"], *HERD[1:])
    done, notes = recorded(sample, download(tmp_path, herd=[["head", "_parent_index"], [3, 1]]))
    assert column(done, "calves") == [None] * 4
    assert "no column for calves" in notes


@pytest.mark.parametrize(
    ("extra", "expected"), [({}, 0), ({"herd@odata.navigationLink": "Submissions/herd"}, None)]
)
def test_json_without_a_repeat_has_no_rows_unless_it_links_to_them(tmp_path, extra, expected):
    sample = with_form(tmp_path, ["integer", "people"], *HERD)
    text = json.dumps({"value": [{"id": "V1", "people": 2, "__id": "uuid:1", **extra}]})
    done, _ = recorded(sample, written(tmp_path, text, "odata.json"))
    assert column(done, "head")[0] == column(done, "herd_count")[0] == expected


def test_the_row_that_a_phone_opens_by_itself_does_not_count():
    case = "blank-first-repeat-row"
    done, notes = recorded(drawn(case), CASES / case / "central.zip")
    assert column(done, "herd_count") == [0, 0, 1, 1]
    assert column(done, "head") == [0, 0, 3, 4]
    assert "Left out 2 rows" in notes


def test_a_calculation_makes_no_row_but_a_position_or_an_inner_row_does(tmp_path):
    sample = with_form(tmp_path, PLOTS[0], ["calculate", "number"], ["geopoint", "gps"], *PLOTS[1:])
    plot = [["number", "gps", "size", "_index", "_parent_index"]]
    plot += [[1, None, None, 1, 1], [1, "1.5 36.2 0 4", None, 2, 2], [2, None, None, 3, 2]]
    subplot = [["stems", "_parent_index"], [4, 3]]
    done, _ = recorded(sample, download(tmp_path, plot=plot, subplot=subplot))
    assert column(done, "plot_count")[:2] == [0, 2]
    assert column(done, "stems")[:2] == [0, 4]


def test_where_the_form_sets_the_rows_a_blank_one_is_unanswered(tmp_path):
    rows = (["integer", "kinds"], ["begin_repeat", "herd", "${kinds}"], *HERD[1:])
    sample = with_form(tmp_path, *rows, headings=["type", "name", "repeat_count"])
    main = [["id", "kinds", "_index"], ["V1", 0, 1], ["V2", 2, 2], ["V3", 2, 3]]
    herd = [["head", "_parent_index"], [None, 1], [5, 2], [None, 2], [5, 3]]
    done, notes = recorded(sample, download(tmp_path, main, herd=herd))
    assert column(done, "herd_count")[:2] == [0, 2]
    assert column(done, "head")[:2] == [0, None]
    assert "fewer rows than the form asked for, for 1 unit" in notes


def test_a_mean_per_row_points_to_that_of_the_rows_asked():
    case = "skipped-inside-repeat"
    done = drawn(case).record(CASES / case / "data.xlsx")
    per_member = done.estimate("muac", per="member_count")
    assert per_member.mean == pytest.approx(260 / 3)
    assert 'of="member"' in " ".join(per_member.notes)
    per_child = done.estimate("muac", per="muac_asked")
    assert per_child.mean == 130
    assert "skipped" not in " ".join(
        [*per_child.notes, *done.estimate("age", per="member_count").notes]
    )


@pytest.mark.parametrize(("rule", "expected"), [("position(..) = 1", 3), ("random() > 0.5", None)])
def test_a_skip_that_cannot_be_told_leaves_the_sum_unknown(tmp_path, rule, expected):
    sample = with_form(tmp_path, *HERD[:2], ["integer", "calves", None, rule], END)
    herd = [["head", "calves", "_parent_index"], [5, 3, 1], [6, None, 1]]
    done, notes = recorded(sample, download(tmp_path, herd=herd))
    assert column(done, "calves")[0] == expected
    assert ("cannot be told" in notes) == (expected is None)


def test_counts_leave_the_teams_questions_their_names(tmp_path):
    sample = with_form(
        tmp_path,
        *(["integer", "herd_count"], HERD[0], ["select_one kind or_other", "kind"], END),
        choices=[["kind", "cow", "Cow"]],
    )
    main = [["id", "herd_count", "_index"], ["V1", 40, 1]]
    herd = [["kind", "kind_other", "_parent_index"], ["cow", None, 1], ["other", "yak", 1]]
    unit = sample.record(download(tmp_path, main, herd=herd)).units.iloc[0]
    names = ["herd_count", "herd_row_count", "kind_cow", "kind_other_count"]
    assert unit[names].tolist() == [40, 2, 1, 1]


def test_with_no_form_only_the_count_of_a_choice_is_zero_when_absent(tmp_path):
    first = [["sex", "calves", "sex_m", "_parent_index"], ["f", 2, 7, 1], ["m", 1, 7, 1]]
    done, _ = recorded(four(()), download(tmp_path, MAIN[:2], herd=first))
    assert [column(done, name)[0] for name in ("sex_m", "sex_m_count")] == [14, 1]
    second = [["sex", "sex_m", "_parent_index"], ["m", 7, 2]]
    done, _ = recorded(done, download(tmp_path, MAIN[::2], herd=second))
    assert [column(done, name)[1] for name in ("sex_f", "calves")] == [0, None]


def test_tables_are_known_by_their_columns_in_any_order(tmp_path):
    subplot = [["stems", "_index", "_parent_index"], [4, 1, 1], [None, 2, 2], [5, 3, 1]]
    plot = [["size", "_index", "_parent_index"], [2, 1, 2], [0.5, 2, 1]]
    returns = download(tmp_path, Sheet2=subplot, Sheet3=plot)
    done, _ = recorded(with_form(tmp_path, *PLOTS), returns)
    assert column(done, "stems")[:2] == [0, 9]


def test_names_that_kobo_cut_short_are_told_apart_by_their_columns(tmp_path):
    stem = "animals_that_the_household_has_"
    sample = with_form(
        tmp_path,
        *(["begin_repeat", stem + "sold"], ["integer", "sold"], END),
        *(["begin_repeat", stem + "bought"], ["integer", "bought"], END),
    )
    repeats = {
        stem[:28] + "...": [["bought", "_parent_index"], [1, 1], [2, 1]],
        stem[:24] + "... (1)": [["sold", "_parent_index"], [7, 1]],
    }
    done = sample.record(download(tmp_path, **repeats))
    assert [column(done, stem + name)[0] for name in ("bought_count", "sold_count")] == [2, 1]


def test_a_parent_that_cannot_be_told_is_refused(tmp_path):
    rows = [["size", "_index", "_parent_index"], [2, 1, 1]]
    with pytest.raises(ss.SpatialSampleError, match="more than one table"):
        four(()).record(download(tmp_path, plot=rows, subplot=rows))
    with pytest.raises(ss.SpatialSampleError, match="have the same _index"):
        four(()).record(download(tmp_path, [*MAIN, ["V3", "c", 1]], plot=rows))
    orphans = [["stems", "_parent_table_name", "_parent_index"], [4, "plot", 1]]
    with pytest.raises(ss.SpatialSampleError, match="belong to no submission"):
        with_form(tmp_path, *PLOTS).record(download(tmp_path, subplot=orphans))


def test_surveyctos_wide_repeats(tmp_path):
    sample = with_form(
        tmp_path,
        *(["integer", "size_9"], PLOTS[0], ["select_multiple crop", "crops"], *PLOTS[1:]),
        choices=[["crop", 1, "Maize"], ["crop", 2, "Rice"]],
    )
    text = (
        "id,size_9,crops_1,crops_1_1,crops_2_1,size_1,stems_1_1,stems_1_2,"
        "crops_2,crops_1_2,crops_2_2,size_2,subplot_count_2,stems_2_1,KEY\n"
        "V1,9,1 2,1,1,2,10,20,2,0,1,3,1,40,uuid:1\n"
        "V2,8,1,1,0,0.5,,,,,,,,,uuid:2\n"
        "V3,7,,,,,,,,,,,,,uuid:3\n"
    )
    done = sample.record(written(tmp_path, text))
    assert done.variables == sample.variables
    names = ["size_9", "plot_count", "size", "crops_1", "crops_2", "subplot_count", "stems"]
    assert done.units[names][:3].to_numpy().tolist() == [
        [9, 2, 5, 1, 2, 3, 70],
        [8, 1, 0.5, 1, 0, 0, 0],
        [7, 0, 0, 0, 0, 0, 0],
    ]
    # On a sheet, crops_1 is the count of a choice.
    assert column(sample.record(written(tmp_path, "id,crops_1\nV1,5")), "crops_1")[0] == 5


def test_a_wide_column_that_may_be_two_questions_is_refused(tmp_path):
    sample = with_form(tmp_path, ["integer", "head_1"], *HERD)
    with pytest.raises(ss.SpatialSampleError, match="long format"):
        sample.record(written(tmp_path, "id,head_1,head_1,KEY\nV1,1,2,uuid:1"))
