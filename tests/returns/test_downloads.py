"""Submissions that are reviewed, edited and downloaded again."""

import json
import shutil
import zipfile

import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import CASES, ROOT, contents, four, line, twelve, workbook, written

pytestmark = pytest.mark.filterwarnings("ignore:Left out . submission")
CENTRAL = "id,visit_status,cattle,KEY,ReviewState,Edits\n"


def central(tmp_path, *rows):
    return written(tmp_path, CENTRAL + "\n".join(rows))


def cattle(sample):
    return sample.units["cattle"].fillna(-1).tolist()


@pytest.mark.slow
def test_a_late_rejection_is_withdrawn_and_said_to_be(run):
    four().save("s")
    run("record", "s", CASES / "rejected-after-recording/monday.csv")
    said = run("record", "s", CASES / "rejected-after-recording/tuesday.csv").out
    assert "(id V4): submission 4 was rejected" in said
    assert "pending again" in said
    assert list(ss.load("s").pending["id"]) == ["V4"]
    assert 9000 in set(ss.load("s").history["value"])
    older = run("record", "s", CASES / "rejected-after-recording/monday.csv", status=2)
    assert "older download" in older.err


@pytest.mark.parametrize("name", ["central-own-form.csv", "kobo-relabelled.csv"])
def test_a_rejection_counts_under_any_headings(name):
    with pytest.warns(ss.SpatialSampleWarning, match="1 submission"):
        done = four().record(CASES / "rejected-counted" / name)
    assert (list(done.pending["id"]), done.variables) == (["V4"], ["cattle"])


@pytest.mark.parametrize(
    ("key", "column", "word"),
    [
        ("KEY", "ReviewState", "rejected"),
        ("__id", "__system/reviewState", "rejected"),
        ("__id", "__system.reviewState", "rejected"),
        ("_uuid", "_validation_status", "validation_status_not_approved"),
        ("_uuid", "_validation_status", "Not approved"),
        ("KEY", "review_status", "REJECTED"),
        ("other", "ReviewState", "rejected"),
    ],
)
def test_each_servers_word_for_it(key, column, word):
    first = pd.DataFrame({"id": ["V1", "V2"], "cattle": [1, 2], key: ["a", "b"], column: None})
    done = four().record(first).record(first.assign(**{column: [word, None]}))
    assert cattle(done) == [-1, 2, -1, -1]


def test_doubtful_and_unknown_review_states(tmp_path):
    with pytest.warns(ss.SpatialSampleWarning, match="counts until"):
        assert cattle(four().record(central(tmp_path, "V1,,1,a,hasIssues,0")))[0] == 1
    with pytest.raises(ss.SpatialSampleError, match="review state is not known"):
        four().record(central(tmp_path, "V1,,1,a,abgelehnt,0"))


@pytest.mark.slow
def test_three_days_end_as_the_last_download_alone(tmp_path):
    days = [
        ["102,observed,12,a,,0", "103,inaccessible,,b,,0", "105,observed,9000,c,,0"],
        [
            *("102,observed,12,a,approved,0", "103,inaccessible,,b,,0", "105,observed,9000,c,,0"),
            *("103,observed,14,d,,0", "107,observed,37,e,,0", "111,observed,8,f,,0"),
        ],
        [
            *("102,observed,21,a,edited,1", "103,inaccessible,,b,,0", "103,observed,14,d,,0"),
            *(
                "105,observed,9000,c,rejected,0",
                "107,observed,37,e,,0",
                "112,observed,8,f,edited,1",
            ),
            *("105,observed,9,g,,0", "111,observed,22,h,,0"),
        ],
    ]
    twelve().save(tmp_path / "s")
    for rows in days:
        before = ss.load(tmp_path / "s")
        (after := before.record(central(tmp_path, *rows))).save(tmp_path / "s")
    result = ss.load(tmp_path / "s").estimate("cattle")
    assert result == twelve().record(central(tmp_path, *days[-1])).estimate("cattle")
    assert result.total == 2 * (21 + 14 + 9 + 37 + 22 + 8)
    said = after.changes(since=before)
    assert all(text in said for text in ("was 12, and is now 21", "moved here from", "c was rej"))
    assert len(after.record(central(tmp_path, *days[-1])).history) == len(after.history)


@pytest.mark.parametrize(
    ("headings", "first", "edited"),
    [
        ("_uuid,meta/rootUuid", "a,uuid:a", "b,uuid:a"),
        ("_uuid,_id", "a,71", "b,71"),
        ("_uuid,meta/deprecatedID", "a,", "b,uuid:a"),
    ],
)
def test_a_kobo_edit_is_known_by_what_stays(tmp_path, headings, first, edited):
    done = four().record(written(tmp_path, f"id,cattle,goats,{headings}\nV1,1,5,{first}"))
    done = done.record(written(tmp_path, f"id,cattle,goats,{headings}\nV2,2,,{edited}"))
    assert cattle(done) == [-1, 2, -1, -1]
    assert done.units["goats"].isna().all()


def test_what_is_absent_or_was_corrected_by_hand_is_left_alone(tmp_path):
    done = four().record(central(tmp_path, "V1,,1,a,,0", "V2,,2,b,,0"))
    done = done.record(pd.DataFrame({"id": ["V2"], "cattle": [20]}), replace=True)
    assert cattle(done.record(central(tmp_path, "V2,,2,b,approved,0"))) == [1, 20, -1, -1]
    with pytest.raises(ss.SpatialSampleError, match="20 on record, but 3 here"):
        done.record(central(tmp_path, "V2,,3,b,edited,1"))


def test_a_rejection_uncovers_the_earlier_visit_and_can_be_taken_back(tmp_path):
    failed = "V1,inaccessible,,a,,0"
    done = four().record(central(tmp_path, failed, "V1,observed,5,b,,0"))
    done = done.record(central(tmp_path, failed, "V1,observed,5,b,rejected,0"))
    assert (done.units["status"][0], cattle(done)[0]) == ("inaccessible", -1)
    assert cattle(done.record(central(tmp_path, "V1,observed,5,b,approved,0")))[0] == 5


def test_two_submissions_for_one_unit(tmp_path):
    done = four().record(central(tmp_path, "V1,,1,a,,0"))
    both = central(tmp_path, "V1,,1,a,,0", "V1,,2,b,,0")
    for sample in (four(), done):
        with pytest.raises(ss.SpatialSampleError, match="1 in another submission"):
            sample.record(both)
    assert cattle(done.record(both, replace=True).record(both))[0] == 2


def test_odata_as_json_with_a_repeat_and_a_position(tmp_path):
    def submission(code, review, heads):
        gps = {"type": "Point", "coordinates": [36.1, -1.101, 9], "properties": {"accuracy": 4}}
        return {
            **{"__id": f"uuid:{code}", "id": code, "stock": {"cattle": 3}, "gps": gps},
            **{"herd": [{"head": head, "__id": "x"} for head in heads], "herd@odata.link": "x"},
            "__system": {"reviewState": review, "status": None, "edits": 0},
        }

    rows = [submission("V1", None, [1, 2]), submission("V2", "rejected", [7])]
    done = four().record(written(tmp_path, json.dumps({"value": rows}), "odata.json"))
    first = done.units.iloc[0]
    assert (cattle(done), first["head"], first["herd_count"]) == ([3, -1, -1, -1], 3, 2)
    assert first["off_by_m"] == pytest.approx(110.6, abs=0.1)


def test_kobos_repeat_worksheet():
    done = four().record(CASES / "repeat-sheet-ignored/kobo.xlsx")
    result = done.estimate("head", per="herd_count")
    assert (result.total, result.mean, done.estimate("herd_count").total) == (28, 3.5, 8)


def test_centrals_zip_with_nested_repeats(tmp_path):
    with zipfile.ZipFile(tmp_path / "f.zip", "w") as archive:
        rows = "V1,,1,a,,0\nV2,,0,b,,0\nV3,,1,c,rejected,0\nV4,refused,,d,,0"
        archive.writestr("f.csv", CENTRAL + rows)
        herd = "cow,3,a,a/1\nox,4,a,a/2\ncow,2,a,a/3\nyak,x,c,c/1"
        archive.writestr("f-herd.csv", f"kind,head,PARENT_KEY,KEY\n{herd}")
        archive.writestr("f-calf.csv", "age,PARENT_KEY,KEY\n1,a/1,a/1/1\n2,a/3,a/3/1")
        archive.writestr("media/photo.jpg", "")
    done = four().record(tmp_path / "f.zip")
    names = ["head", "herd_count", "kind_cow", "kind_ox", "age", "calf_count"]
    assert done.units[names].fillna(-1).to_numpy().tolist() == [
        [9, 3, 2, 1, 3, 2],
        [0] * 6,
        [-1] * 6,
        [-1] * 6,
    ]
    # The root table alone says nothing of the repeats.
    assert done.record(central(tmp_path, "V1,,2,a,edited,1")).units["head"][0] == 9


def test_rows_that_name_only_their_village_keep_their_fields(tmp_path):
    sample = ss.Multistage(psus=1, n=2).replay(line(3), [2], measure="cattle")
    done = sample.record(central(tmp_path, "2,,1,a,,0")).record(central(tmp_path, "2,,2,b,,0"))
    later = central(tmp_path, "2,,1,a,rejected,0", "2,,2,b,,0", "2,,3,c,,0")
    assert cattle(done.record(later)) == [3, 2]


def test_format_1_stays_until_a_rejection_reaches_what_it_recorded(run, tmp_path):
    folder = shutil.copytree(ROOT / "tests/surveys/format-1/simple", tmp_path / "s")
    before, sample = contents(folder), ss.load(folder)
    run("status", folder)
    sample.save(folder)
    assert before.items() <= contents(folder).items()
    name, unit = sample.variables[0], sample.units.iloc[0]
    row = {"tag": [unit["tag"]], name: unit[name], "KEY": "a", "ReviewState": "rejected"}
    sample.record(pd.DataFrame(row)).save(folder)
    assert list(ss.load(folder).pending["tag"]) == [unit["tag"]]
    assert json.loads((folder / "survey.json").read_text())["format_version"] == 3


def test_a_review_that_goes_back_is_taken_from_a_download_that_is_later(tmp_path):
    done = four()
    for review in ("rejected", "approved"):
        done = done.record(central(tmp_path, f"V1,,1,a,{review},0"))
    with pytest.raises(ss.SpatialSampleError, match="really gone back to this, add replace=True"):
        done.record(central(tmp_path, "V1,,1,a,rejected,0"))
    later = central(tmp_path, "V1,,1,a,rejected,0", "V2,,2,b,,0")
    assert cattle(done.record(later)) == [-1, 2, -1, -1]


def test_a_copy_with_an_older_download_changes_only_what_it_alone_has(tmp_path):
    ours = four().record(central(tmp_path, "V1,,5,a,edited,1", "V2,,2,b,rejected,0"))
    theirs = four().record(central(tmp_path, "V1,,1,a,,0", "V2,,2,b,,0"))
    theirs = theirs.record(pd.DataFrame({"id": ["V3"], "cattle": [3]}))
    assert cattle(ours.record(theirs)) == cattle(theirs.record(ours)) == [5, -1, 3, -1]


@pytest.mark.slow
def test_a_code_that_was_summed_needs_the_download_again(run, tmp_path):
    main = [["id", "_uuid", "_index"], ["V1", "a", 1], ["V2", "b", 2], ["V3", "c", 3]]
    herd = [["head", "_parent_index"], [3, 1], [99, 1], [4, 2], [50, 3], [49, 3]]
    download = workbook(tmp_path / "d.xlsx", main=main, herd=herd)
    four("head").save("s")
    run("record", "s", download)
    assert "whole download again" in run("record", "s", "--missing", 99, status=2).err
    run("record", "s", download, "--missing", 99)
    assert ss.load("s").units["head"].fillna(-1).tolist() == [-1, 4, 99, -1]


def test_a_download_that_a_spreadsheet_gave_decimal_commas(tmp_path):
    text = "id;cattle;milk;KEY\nV1;1.450;{};a"
    assert cattle(four().record(written(tmp_path, text.format("2.5"))))[0] == 1.45
    with pytest.raises(ss.ReturnsError, match=r"may mean 1\.45 or 1450"):
        four().record(written(tmp_path, text.format("2,5")))
    both_marks = "id;cattle;milk;area;KEY\nV1;1.450;2,5;0.5;a"
    with pytest.warns(ss.SpatialSampleWarning, match="decimal point.*If it means 1450"):
        assert cattle(four().record(written(tmp_path, both_marks)))[0] == 1.45


def test_a_comma_that_a_team_typed_does_not_stop_kobos_own_csv(tmp_path):
    text = "id;cattle;milk;_gps_latitude;_gps_longitude;_uuid\nV1;1.450;{};a"
    with pytest.warns(ss.SpatialSampleWarning, match="If it means 1450"):
        assert cattle(four().record(written(tmp_path, text.format("2,5;;"))))[0] == 1.45
    for saved_again in ("2,5;15,1;74,2", "1.002,5;;"):
        with pytest.raises(ss.ReturnsError, match=r"may mean 1\.45 or 1450"):
            four().record(written(tmp_path, text.format(saved_again)))


@pytest.mark.parametrize("name", ["kobo.xlsx", "odk.csv"])
def test_thousands_points_in_a_download_are_not_read_as_decimals(name):
    case = CASES / "download-thousands-points"
    frame = ss.read_frame(case / "frame.csv", id="code", crs=4326)
    sample = ss.Simple(n=4, strata="district").draw(frame, seed=1, measure=["cattle", "milk"])
    with pytest.raises(ss.ReturnsError, match=r"Row 2: cattle 2\.094 may mean 2\.094 or 2094"):
        sample.record(case / name)


def test_a_position_shows_the_decimal_mark_and_an_answer_in_words_does_not(tmp_path):
    text = "id;cattle;visit_position-Latitude;visit_position-Longitude;KEY\nV1;1.450;15,1;74,2;a"
    with pytest.raises(ss.ReturnsError, match="may mean"):
        four().record(written(tmp_path, text))
    text = "id;cattle;plots;KEY\nV1;1.455;3,4;a\nV2;2;none;b\nV3;2;all;c"
    assert cattle(four().record(written(tmp_path, text)))[0] == 1.455


def test_many_faults_are_given_by_cause(tmp_path):
    rows = [f"W{number},observed,1,key{number},,0" for number in range(300)]
    with pytest.raises(ss.ReturnsError) as refusal:
        four().record(central(tmp_path, *rows, "V1,away,1,last,,0"))
    heading, summary, *examples, other = str(refusal.value).splitlines()
    assert "because of 301 rows" in heading
    assert "300 rows (2, 3, 4, 5, 6 and 295 more) with an id that no selected unit has" in summary
    assert [line.split()[2] for line in examples] == ["W0", "W1", "W2"]
    assert other.startswith("  Row 302: the status 'away' is not known")


def test_a_doubtful_number_that_is_refused_is_not_said_to_be_read(tmp_path, recwarn):
    with pytest.raises(ss.SpatialSampleError, match=r"may mean 1\.45 or 1450"):
        four().record(written(tmp_path, "id;cattle;KEY\nV1;1.450;a\nV2;2,5;b"))
    assert not [each for each in recwarn if "is read" in str(each.message)]


def test_a_submission_with_nothing_in_it_is_named(tmp_path):
    with pytest.warns(ss.SpatialSampleWarning, match=r"no status in 1 submission \(row 3 for V2\)"):
        units = four().record(written(tmp_path, "id,cattle,KEY\nV1,3,a\nV2,,b")).units
    assert units.set_index("id")["status"]["V2"] == "pending"
