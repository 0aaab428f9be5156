"""refused=, inaccessible= and ineligible=: a condition that gives a visit its status."""

import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.tables.expressions import Expression
from tests.populations import CASES, four

CASE = CASES / "consent-refused"


@pytest.fixture
def drawn():
    frame = ss.read_frame(CASE / "units.csv", crs=4326, id="code")
    return ss.Simple(n=4).draw(frame, seed=1, form=CASE / "form.xlsx")


def total(sample):
    return sample.estimate("cattle", nonresponse="reweight").total


def statuses(sample):
    return list(sample.units["status"])


@pytest.mark.parametrize(
    "condition",
    ["consent = 'no'", "Consent = 'No'", "consent <> 'yes'", "'no' = consent", "consent IN ('No')"],
)
def test_no_consent_is_a_refusal(drawn, condition):
    assert total(drawn.record(CASE / "data.csv", refused=condition)) == 80


@pytest.mark.slow
def test_a_note_suggests_it_and_it_then_holds_for_what_is_on_record(drawn, run):
    drawn.save("s")
    assert "--refused \"consent = 'no'\"" in run("record", "s", CASE / "data.csv").err
    assert total(ss.load("s")) == 60
    assert "A visit counts as refused if" in run("record", "s", "--refused", "consent = 'no'").out
    assert total(ss.load("s")) == 80
    for returns in (CASE / "data.csv", "s/sheet.xlsx", "s/sample.geojson"):
        again = run("record", "s", returns)
        assert "on record already" in again.out
        assert "hides" not in again.err
    run("undo", "s")
    assert total(ss.load("s")) == 60


def test_a_new_condition_is_not_called_an_edit(drawn):
    with pytest.warns(ss.SpatialSampleWarning, match="hides nearly the whole form"):
        before = drawn.record(CASE / "data.csv")
    changes = before.record(refused="consent = 'no'").changes(since=before)
    assert "is now refused" in changes
    assert "edited" not in changes


def test_an_edit_on_the_server_changes_the_status(drawn):
    download = pd.read_csv(CASE / "data.csv").assign(Edits=0)
    sample = drawn.record(download, refused="consent = 'no'")
    download.loc[2, ["consent", "main-cattle", "Edits"]] = ["yes", 5, 1]
    assert total(sample.record(download)) == 65


@pytest.mark.parametrize("keys", [{}, {"KEY": ["a", "b"]}])
def test_a_second_visit_finds_somebody_at_home(keys):
    visits = pd.DataFrame({"id": "V1", "home": [0, 1], "cattle": [None, 7], **keys})
    first = four(["home", "cattle"]).record(visits[:1], inaccessible="home = 0")
    assert statuses(first)[0] == "inaccessible"
    second = first.record(visits if keys else visits[1:])
    assert second.units.loc[0, ["status", "cattle"]].tolist() == ["observed", 7]


def test_a_blank_is_not_a_no_and_a_new_condition_replaces_the_old():
    visits = pd.DataFrame({"id": ["V1", "V2", "V3"], "consent": [0, None, 2], "cattle": 1})
    sample = four(["consent", "cattle"]).record(visits, refused="consent <> 1")
    assert statuses(sample) == ["refused", "observed", "refused", "pending"]
    assert statuses(sample.record(refused="consent = 0"))[:3] == ["refused", "observed", "observed"]
    with pytest.warns(ss.SpatialSampleWarning, match="no column for consent"):
        sample.record(pd.DataFrame({"id": ["V4"], "cattle": 1}))


def test_a_copy_brings_its_conditions(drawn):
    assert total(drawn.record(drawn.record(CASE / "data.csv", refused="consent = 'no'"))) == 80


@pytest.mark.filterwarnings("ignore:.*hides nearly")
@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"refused": "consnt = 'no'"}, "Did you mean consent"),
        ({"refused": "consent = no"}, "There is no question no"),
        ({"refused": "consent = 'nope'"}, "Choose among their names: yes, no"),
        ({"refused": "consent = 0"}, "Choose among their names"),
        ({"refused": "cattle = 'many'"}, "No answer to cattle can equal many"),
        ({"refused": "consent = "}, "cannot be read"),
        ({"refused": "1); DROP TABLE t"}, "cannot be read"),
        ({"refused": "1 = 1"}, "names no question"),
        ({"refused": True}, "Give a condition"),
        ({"refused": "consent = 'no'", "ineligible": "cattle IS NULL"}, "meets both"),
    ],
)
def test_what_is_refused(drawn, keywords, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        drawn.record(CASE / "data.csv", **keywords)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7 / 2", 3.5),
        ("a / 2", 3.5),
        ('"b c" || 1', None),
        ("a BETWEEN 1 AND 7 AND NOT a IN (1, 2)", 1),
        ("CASE WHEN a > 7 THEN 1 WHEN \"b c\" = 'IT''S' THEN 2 END", 2),
        ("coalesce(blank, a) - -1", 8),
        ("गाय > 6", 1),
    ],
)
def test_the_language(text, expected):
    columns = {"a": [7], "b c": ["it's"], "blank": [None], "गाय": [7]}
    if expected is None:
        with pytest.raises(ss.InputError):
            Expression(text)
    else:
        assert Expression(text).evaluate(columns, 1).values == [expected]
