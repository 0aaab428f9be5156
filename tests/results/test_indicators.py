"""Many indicators at once: a plan, the whole form, and their one table."""

import openpyxl
import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import workbook, written
from tests.results.households import Population

PLAN = [
    ["Name", "Variable", "of", "where", "per", "by"],
    ["Small farms", "land < 2"],
    ["Vaccinated", "vaccinated = 'Yes'", "person", "age < 5", None, "sex"],
    ["Land a head", "land", None, None, "person_count"],
    [None, "well"],
    ["Tea", "selected(crops, 'tea')"],
    ["Misspelt", "lnad"],
]


@pytest.fixture(scope="module")
def homes(tmp_path_factory):
    return Population().surveyed(tmp_path_factory.mktemp("homes"))


def test_a_plan_gives_each_indicator_that_it_can(homes, tmp_path):
    plan = workbook(tmp_path / "plan.xlsx", plan=PLAN)
    with pytest.warns(ss.SpatialSampleWarning, match="Misspelt could not be .* Did you mean land"):
        results = homes.results(plan=plan, by="district", where="frame.census > 2")
    assert list(results) == ["Small farms", "Vaccinated", "Land a head", "well", "Tea"]
    assert list(results.failures) == ["Misspelt"]
    alone = homes.estimate("vaccinated = 1", of="person", where="age < 5 AND census > 2", by="sex")
    assert results["Vaccinated"].domains["f"].mean_ci == alone.domains["f"].mean_ci
    assert results["Land a head"].per == "person_count"


@pytest.mark.slow
def test_the_one_table_is_printed_and_is_the_first_sheet(homes, run, tmp_path):
    homes.save(tmp_path / "s")
    workbook(tmp_path / "plan.xlsx", plan=PLAN)
    for _ in range(2):
        printed = run(
            "estimate", "s", "--plan", "plan.xlsx", "--by", "district", "--table", "t.xlsx"
        )
    assert "Did you mean land" in printed.err
    small = homes.estimate("land < 2", by="district")
    [line] = [line for line in printed.out.splitlines() if line.startswith("Small farms")]
    assert f"{small.domains['North'].mean:.1%}" in line
    assert "Is there a well? Yes" in printed.out

    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    headings, *rows = book.worksheets[0].rows
    north = [cell.value for cell in headings].index("district: North")
    cells = {row[0].value: row[north] for row in rows}
    assert cells["Small farms"].value == pytest.approx(small.domains["North"].mean)
    assert cells["Small farms"].number_format.endswith("0.0%")
    assert cells["Tea"].value == "0.0% *"
    long_table = pd.read_excel(tmp_path / "t.xlsx", sheet_name="Results")
    assert {"domain", "total_ci_low", "reliability"} <= set(long_table)


@pytest.mark.slow
def test_all_takes_every_number_and_choice_with_its_label(homes, tmp_path):
    results = homes.report(tmp_path / "r.html", all=True, by="district")
    assert set(results) == {
        *("land", "well", "depth", "crops", "person_count", "illness_count"),
        *("age", "sex", "vaccinated", "days"),
    }
    assert results["age"].of == "person"
    assert "Land farmed, in hectares" in str(results)
    assert "Respondent" not in (tmp_path / "r.html").read_text()
    assert list(homes.results(all=True, of="person")) == ["age", "sex", "vaccinated"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,variable,wehre\na,land,well = 1\n", "Head it where"),
        ("name,variable\na,land\na,depth\n", "More than one row"),
        ("name,formula\na,land\n", "no column variable"),
        ("name,variable\na,lnad\n", "a could not be estimated"),
    ],
)
def test_a_plan_that_would_mislead_is_refused(homes, tmp_path, text, message):
    with pytest.raises(ss.SpatialSampleError, match=message):
        homes.results(plan=written(tmp_path, text))


def test_something_must_be_named(homes):
    with pytest.raises(ss.InputError, match="nothing to estimate"):
        homes.results()
