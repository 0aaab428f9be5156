"""Questions that the form skips are no refusals."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.survey.questionnaire import Item, Questionnaire
from spatialsample.survey.skips import was_asked
from tests.populations import all_notes, four, line, workbook

CHOICES = [
    ["list_name", "name", "label"],
    *(["yn", "yes", "Yes"], ["yn", "no", "No"], ["breed", "zebu", "Zebu"], ["breed", "x", "Cross"]),
]
SURVEY = [
    ["type", "name", "label", "relevant"],
    ["integer", "people", "People"],
    ["select_one yn", "keeps", "Any cattle?"],
    ["begin_group", "stock", "Stock", "${keeps} = 'yes'"],
    ["integer", "cattle", "How many?"],
    ["select_one breed", "breed", "Which breed?", "${cattle} > 0"],
    ["end_group"],
]


@pytest.fixture
def form(tmp_path):
    return workbook(tmp_path / "q.xlsx", survey=SURVEY, choices=CHOICES)


def visited(form, cattle, size=None, ids=None, **columns):
    """None stands for a household that keeps none, and NaN for one that gave no number."""
    ids = ids or range(1, len(cattle) + 1)
    sample = ss.Simple(n=len(cattle)).replay(line(size or len(cattle)), [*ids])
    keeps = ["no" if each is None else "yes" for each in cattle]
    table = {"id": [*ids], "keeps": keeps, "cattle": cattle, "KEY": [*map(str, ids)]} | columns
    with pytest.warns(ss.SpatialSampleWarning, match="no column for"):
        return sample.record(pd.DataFrame(table), form=form)


def test_every_sample_gives_an_unbiased_total_and_variance(form):
    cattle, found = [4, None, 10, None, 1], []
    for ids in combinations(range(1, 6), 3):
        sample = visited(form, [cattle[at - 1] for at in ids], 5, ids)
        found += [sample.estimate("cattle", nonresponse="reweight")]
    totals = [each.total for each in found]
    assert np.mean(totals) == pytest.approx(15)
    assert np.mean([each.total_variance for each in found]) == pytest.approx(np.var(totals))


def test_means_and_shares_are_of_those_asked_unless_skips_count_as_zero(form, tmp_path):
    breed = ["zebu", None, "x", None, None]
    visited(form, [4, None, 11, None, 0], 10, breed=breed).save(tmp_path / "s")
    sample = ss.load(tmp_path / "s")
    asked, everyone = sample.estimate("cattle"), sample.estimate("cattle", skipped="zero")
    assert (asked.total, asked.mean, asked.n) == (30, 5, 3)
    assert (everyone.total, everyone.mean, everyone.n) == (30, 3, 5)
    assert "skipped cattle for 2 units" in all_notes(asked)
    assert sample.proportions("breed")["zebu"].mean == 0.5
    assert sample.proportions("breed", skipped="zero")["zebu"].mean == 0.2
    assert [
        sample.quantiles("cattle", at=0.5, skipped=way)[0.5].mean for way in ("omit", "zero")
    ] == [4, 0]
    by_breed = sample.estimate("cattle", by="breed").domains
    assert {name: each.total for name, each in by_breed.items()} == {"x": 22, "zebu": 8}
    with pytest.warns(ss.SpatialSampleWarning, match="people is in the data"):
        sample.export(tmp_path / "r", format="analysis")
    data = pd.read_csv(tmp_path / "r/data.csv")
    assert data["weight"] @ data["cattle"] / (data["weight"] @ data["asked_cattle"]) == 5


def test_a_blank_goes_to_those_asked_and_a_refusal_to_all(form):
    status = ["observed"] * 5 + ["refused"]
    keeps = ["yes", "no", "yes", "no", "yes", None]
    sample = visited(form, [4, None, 8, None, np.nan, None], 12, status=status, keeps=keeps)
    found = sample.estimate("cattle", nonresponse="reweight")
    # Three in five keep cattle, and those who said how many have 6 each.
    assert (found.total, found.mean) == pytest.approx((12 * 3 / 5 * 6, 6))


def test_a_skip_after_a_missing_answer_is_not_known(form):
    sample = visited(form, [4, None, 8], keeps=["yes", None, "yes"], people=[1, 2, 3])
    with pytest.raises(ss.SpatialSampleError, match="Whether the form skipped it cannot be told"):
        sample.estimate("cattle")


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("${a} = 2 and selected(${b}, 'x')", True),
        ("${a}='2' and not(selected(${b}, \u2018y\u2019))", False),
        ("count-selected(${b}) > 2 or ${a} div 2 != 1", False),
        ("selected(${a}, 2)", True),
        ("if(${a} >= 1.5, ${a} - 2, 1) = 0", True),
        ("${skipped} != ''", False),
        ("coalesce(${skipped}, 0) = 0", True),
        ("${blank} = 1", None),
        ("${unknown} = 1", None),
        ("../a = 2", True),
        ("/data/a = 3", False),
        ("../a[1] = 2", None),
        ("${blank} = 1 and ${a} = 3", False),
        ("${blank} = 1 or ${a} = 2", True),
        ("not(${blank} = 1 and ${a} = 2)", None),
        ("order = 2", None),
        ("position(..) = 1", None),
        ("today() > 1", None),
        ("${a} = = 2", None),
    ],
)
def test_rules(rule, expected):
    items = [Item(name, "other", [name]) for name in ("a", "b", "blank")]
    items += [Item("skipped", "integer", ["skipped"], relevant=["${a} = 1"])]
    question, answers = Item("q", "integer", ["q"], relevant=[rule]), {"a": 2, "b": "x y"}
    assert was_asked(question, Questionnaire().with_items(items), answers.get) is expected


def test_in_a_repeat_only_a_skip_adds_nothing(tmp_path):
    survey = [
        *SURVEY[:1],
        *(["select_one yn", "keeps", "Any?"], ["begin_repeat", "herd", "Herd"]),
        ["select_one yn", "cow", "A cow?"],
        ["integer", "milk", "Milk", "${cow} = 'yes' and ${keeps} = 'yes'"],
        ["end_repeat"],
    ]
    main = [["id", "keeps", "_index"], ["V1", "yes", 1], ["V2", "yes", 2]]
    herd = [["cow", "milk", "_parent_index"]]
    herd += [["yes", 3, 1], ["no", None, 1], ["yes", 4, 2], ["yes", None, 2]]
    sample = four((), form=workbook(tmp_path / "q.xlsx", survey=survey, choices=CHOICES))
    with pytest.warns(ss.SpatialSampleWarning, match="milk is blank in 1 row"):
        done = sample.record(workbook(tmp_path / "d.xlsx", main=main, herd=herd))
    assert done.units["milk"][:2].fillna(-1).tolist() == [3, -1]
