"""People and other rows of a repeat: recording them, and estimating from them."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.returns import repeats
from tests.populations import all_notes, line, moments, written
from tests.r_survey import in_r
from tests.results.households import Population

pytestmark = pytest.mark.filterwarnings("ignore::spatialsample.SpatialSampleWarning")

DESIGNS = {
    "stratified": (
        ss.Simple(n=20, strata="district"),
        "ids=~id, strata=~district, fpc=~I(0*id+80)",
    ),
    "two-stage": (
        ss.Multistage(psus=12, n=5, psu="village"),
        "ids=~village+id, fpc=~I(0*id+24)+I(0*id+10)",
    ),
}


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    return Population().surveyed(tmp_path_factory.mktemp("homes"))


def people_of(sample, population):
    units = sample.units[["id", "district", "village", "census"]]
    homes = population.homes.merge(units, on="id").rename(columns={"KEY": "PARENT_KEY"})
    return population.people.merge(homes, on="PARENT_KEY")


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_expressions_domains_and_rows_agree_with_r(name, tmp_path):
    design, arguments = DESIGNS[name]
    population = Population()
    sample = population.surveyed(tmp_path, design)
    code = f"""p <- svydesign({arguments}, data=d)
        h <- svydesign({arguments}, data=d[!duplicated(d$id), ])
        both <- function(x) c(coef(x), SE(x))
        young <- subset(p, age < 5)
        by_sex <- svyby(~vaccinated, ~sex, young, svymean, covmat=TRUE)
        c(both(svytotal(~as.numeric(land < 2 & well == 1), h)),
          both(svymean(~I(depth / land), subset(h, well == 1))),
          both(svyratio(~land, ~census, h)),
          both(svyby(~land, ~well + district, h, svymean)),
          both(svymean(~age, p)), both(svytotal(~vaccinated, young)), both(by_sex),
          both(svycontrast(by_sex, c(1, -1))),
          both(svyby(~age, ~sex + well, p, svytotal)), both(svyratio(~age, ~land, p)),
          svyquantile(~age, p, 0.5, qrule="math")$age[1])"""

    def totals(*results):
        return [one.total for one in results] + [one.total_se for one in results]

    def means(*results):
        return [one.mean for one in results] + [one.mean_se for one in results]

    young = sample.estimate(
        "vaccinated = 'Yes'", of="person", where="age < 5", by="sex", versus="m"
    )
    ours = [
        *totals(sample.estimate("land < 2 AND well = 'Yes'")),
        *means(sample.estimate("depth / land")),
        *means(sample.estimate("land", per="frame.census")),
        *means(*sample.estimate("land", by=["district", "well"]).domains.values()),
        *means(sample.estimate("age", of="person")),
        *totals(young),
        *means(*young.domains.values()),
        *means(young.differences["f"]),
        *totals(*sample.estimate("age", of="person", by=["well", "sex"]).domains.values()),
        *means(sample.estimate("age", of="person", per="land")),
        sample.quantiles("age", of="person")[0.5].mean,
    ]
    people = people_of(sample, population)
    assert ours == pytest.approx(in_r("survey", people, tmp_path, code), rel=1e-8)
    assert young.n == (people["age"] < 5).sum()


@pytest.mark.slow
def test_calibrated_rows_and_blank_rows_agree_with_r(tmp_path):
    population = Population()
    population.people.loc[::7, "age"] = None
    sample = population.surveyed(tmp_path)
    people = people_of(sample, population)
    homes = people.groupby(["id", "district", "census"], as_index=False).agg(
        y=("age", "sum"), x=("age", "count"), m=("age", "size")
    )
    code = f"""s <- svydesign(ids=~1, strata=~district, fpc=~I(0*id+80), data=d)
        figures <- function(s) {{
          r <- svycontrast(svytotal(~y+x+m, s), list(quote(y/x*m), quote(y/x)))
          c(coef(r), SE(r)) }}
        c(figures(s), figures(calibrate(s, ~census, c(240, {population.frame["census"].sum()}))))"""
    ours = []
    for using in (None, "census"):
        result = sample.estimate("age", of="person", nonresponse="reweight", using=using)
        ours += [result.total, result.mean, result.total_se, result.mean_se]
    assert ours == pytest.approx(in_r("survey", homes, tmp_path, code), rel=1e-8)
    with pytest.raises(ss.EstimateError, match=r"age is blank for \d+ rows of person, in"):
        sample.estimate("age", of="person")


def test_by_enumeration_with_a_lost_household_and_a_blank_row():
    ages = [[1, 30], [2, 3, 40], [50], [4, 4, 9], [2, 60]]
    people = pd.DataFrame({"id": range(1, 6), "age": ages}).explode("age", ignore_index=True)
    truth = people.loc[people["age"] < 5, "age"].sum()
    frame = line(5)

    def estimate(sample, rows):
        sample = sample.record(rows, of="person")
        return sample.estimate("y", of="person", where="age < 5", nonresponse="reweight")

    whole, lost, blank = [], [], []
    for chosen in combinations(range(1, 6), 4):
        sample = ss.Simple(n=4).replay(frame, list(chosen))
        rows = people[people["id"].isin(chosen)].assign(y=people["age"])
        whole.append((1 / 5, estimate(sample, rows)))
        for code in chosen:
            refused = sample.record(pd.DataFrame({"id": [code], "status": "refused"}))
            lost.append((1 / 20, estimate(refused, rows[rows["id"] != code])))
        young = rows.index[rows["age"] < 5]
        for row in young:
            gap = rows.assign(y=rows["y"].mask(rows.index == row))
            blank.append((1 / 5 / len(young), estimate(sample, gap)))

    mean, variance, estimated_variance = moments(whole)
    assert (mean, estimated_variance) == pytest.approx((truth, variance))
    assert moments(lost)[0] == pytest.approx(truth)
    assert moments(blank)[0] == pytest.approx(truth)


def test_rows_whose_domain_is_blank_are_shared_among_the_domains():
    sample = ss.Simple(n=2).draw(line(2), seed=1)
    rows = pd.DataFrame({"id": [1, 1, 2, 2], "age": 1, "sex": ["f", "f", "m", None]})
    result = sample.record(rows, of="person").estimate(
        "age", of="person", by="sex", nonresponse="reweight"
    )
    assert [part.total for part in result.domains.values()] == pytest.approx([8 / 3, 4 / 3])


def test_a_skipped_row_is_outside_the_domain(homes):
    asked = homes.proportions("vaccinated", of="person")[1]
    young = homes.estimate("vaccinated = 1", of="person", where="age < 5")
    assert (asked.n, asked.mean, asked.mean_ci) == (young.n, young.mean, young.mean_ci)
    assert not young.cautions


def test_a_share_with_no_variation_counts_clusters_and_not_rows():
    sample = ss.Simple(n=5).draw(line(50), seed=1)
    rows = pd.DataFrame({"id": np.repeat(sample.units["id"], 20), "ill": "no"})
    result = sample.record(rows, of="person").estimate("ill = 'yes'", of="person")
    assert result.n == 100
    assert result.mean_ci == pytest.approx((0, 1 - 0.025 ** (1 / 5)))


def test_a_row_sees_the_repeat_around_it_and_its_unit(homes):
    population = Population()
    people = people_of(homes, population)
    ill = population.illnesses.merge(people, left_on="PARENT_KEY", right_on="KEY")
    expected = ill.query("sex == 'f' and land < 2").groupby("district")["days"].sum() * 4
    result = homes.estimate("days", of="illness", where="sex = 'f' AND land < 2", by="district")
    assert {label: part.total for label, part in result.domains.items()} == expected.to_dict()


def test_a_sum_says_what_it_is_and_points_to_the_rows(homes):
    result = homes.estimate("age")
    assert result.total == pytest.approx(homes.estimate("age", of="person").total)
    assert "summed over person" in str(result)
    assert 'of="person"' in result.cautions[0]
    assert 'of="person"' in all_notes(homes.estimate("age < 5"))
    assert not homes.estimate("person_count").cautions
    with pytest.raises(ss.InputError, match='Add of="person"'):
        homes.proportions("sex")
    with pytest.raises(ss.InputError, match="Did you mean person"):
        homes.estimate("age", of="persons")


def test_rows_follow_edits_undo_merging_and_saving(tmp_path):
    population = Population()
    first = population.surveyed(tmp_path)
    oldest = first.quantiles("age", of="person", at=0.9999)[0.9999].mean
    key = f"uuid:{first.units['id'][0]}"
    population.people = population.people[population.people["PARENT_KEY"] != key]
    population.people.loc[-1] = [key, 99, "f", None, "new"]
    edited = first.record(population.download(tmp_path / "later.zip", first))
    edited.save(tmp_path / "s")

    for sample in (edited, ss.load(tmp_path / "s"), first.record(tmp_path / "s")):
        assert sample.estimate("age > 90", of="person").total == 4
        assert sample.estimate("1", of="person").total == sample.estimate("person_count").total
    assert edited.undo().quantiles("age", of="person", at=0.9999)[0.9999].mean == oldest
    assert not [name for name in [*edited.variables, *edited.units] if "*" in name]


def test_a_survey_that_kept_only_sums_takes_its_download_again(tmp_path, monkeypatch, homes):
    with monkeypatch.context() as earlier:
        earlier.setattr(repeats.Repeat, "packed_columns", lambda repeat: {})
        earlier.setattr(repeats, "count_variable", lambda name: f"{name}_count")
        old = Population().surveyed(tmp_path)
    with pytest.raises(ss.EstimateError, match="Record its download again"):
        old.estimate("age", of="person")
    again = old.record(tmp_path / "download.zip")
    assert again.estimate("age", of="person").mean == homes.estimate("age", of="person").mean


def test_a_plain_table_of_people(run, tmp_path):
    ss.Simple(n=3).draw(line(3), seed=1, measure="cattle").save(tmp_path / "s")
    written(tmp_path, "code,cattle,age\n1,5,60\n2,0,35\n3,2,41\n", "homes.csv")
    written(tmp_path, "Code;age;weight\n1;3;12,5\n2;4;15,5\n1;1;9,5\n", "children.csv")
    run("record", "s", "homes.csv")
    run("record", "s", "children.csv", "--of", "child")
    assert "already" in run("record", "s", "children.csv", "--of", "child").out

    sample = ss.load(tmp_path / "s")
    result = sample.estimate("weight", of="child", where="age < 4 AND cattle > 0")
    assert (result.n, result.mean) == (2, 11)
    assert "taken to have none" in result.cautions[0]
    assert sample.estimate("age").total == 136
    assert set(sample.variables) == {"cattle", "age", "child_age", "child_weight", "child_count"}

    other_rows = pd.DataFrame({"id": [1], "height": [80]})
    with pytest.raises(ss.ReturnsError, match="other rows of child on record"):
        sample.record(other_rows, of="child")
    replaced = sample.record(other_rows, of="child", replace=True)
    assert replaced.estimate("weight IS NULL", of="child").mean == 0.5
    with pytest.raises(ss.ReturnsError, match="9 is not a selected unit"):
        sample.record(pd.DataFrame({"id": [9], "age": [1]}), of="child")


def test_people_need_their_household_and_not_just_its_village():
    design = ss.Multistage(psus=2, n=2, listing="households")
    sample = design.draw(line(2), seed=1)
    with pytest.raises(ss.ReturnsError, match="tag or the whole id"):
        sample.record(pd.DataFrame({"id": [1, 1], "age": [3, 4]}), of="person")


def test_the_export_has_each_repeat_with_its_weights(homes, tmp_path):
    homes.export(tmp_path / "r", format="analysis", using="census")
    people, illnesses = (
        pd.read_csv(tmp_path / "r" / f"{one}.csv") for one in ("person", "illness")
    )
    expected = homes.estimate("age", of="person", using="census").total
    assert people["weight"] @ people["age"] == pytest.approx(expected)

    girls = illnesses.merge(people.query("sex == 'f'")[["id", "person_row"]])
    expected = homes.estimate("days", of="illness", where="sex = 'f'", using="census").total
    assert girls["weight"] @ girls["days"] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(("units", "by"), list(product([False, True], [None, "district"])))
def test_a_report_of_rows_has_no_persons_record(tmp_path, units, by):
    sample = ss.Simple(n=6).draw(line(9, district=list("aaaabbbbb")), seed=1)
    names = [f"Planted{number}" for number in range(12)]
    rows = pd.DataFrame({"id": np.repeat(sample.units["id"], 2), "name": names, "age": 987654})
    rows.iloc[::2, 2] = 12
    sample = sample.record(rows, of="person")
    sample.report(tmp_path / "r.html", "age", of="person", by=by, units=units)
    page = (tmp_path / "r.html").read_text()
    assert "Planted" not in page
    assert "987654" not in page
    for keywords in ({"variables": "name"}, {"variables": "age", "by": "name"}):
        with pytest.raises(ss.InputError, match="each respondent's own"):
            sample.tabulate(tmp_path / "t.csv", of="person", **keywords)
