"""Where several things in a file fit, evidence settles it or the file is refused."""

import shlex

import pandas as pd
import pytest

import spatialsample as ss
from tests.populations import CASES, line, workbook, written

VILLAGES = [["code", "homes"], ["A", 10], ["B", 25]]


def listed(folder, text, **keywords):
    path = written(folder, text.replace(" / ", "\n"), "list.csv")
    return ss.read_frame(path, keep_empty=True, **keywords).units


pytestmark = pytest.mark.filterwarnings("ignore:Kept . unit")


def test_subtotals_are_refused_unless_they_are_filtered_out():
    path = CASES / "subtotal-rows/list.csv"
    with pytest.raises(ss.InputError, match=r"Rows 5, 9 of list\.csv are totals"):
        ss.read_frame(path, keep_empty=True)
    with pytest.raises(ss.InputError, match=r"Rows 4, 8 of .* are totals"):
        ss.Frame(pd.read_csv(path), keep_empty=True)
    frame = ss.read_frame(path, keep_empty=True, where="village IS NOT NULL")
    assert frame.units["households"].sum() == 700


@pytest.mark.parametrize(
    ("rows", "numbers"),
    [
        ("N,Total,30 / N,Aru,10 / N,Bem,20 / S,Total,5 / S,Cal,5", "2, 5"),
        ("N,Aru,10 / N,Bem,20 / N,Sous-total,99 / S,Cal,5", "4"),
        ("N,Aru,10 / N,Bem,20 / N,Total for N,99 / S,Cal,5", "4"),
        ("N,Aru,10 / N,Bem,20 / N,District total,30 / S,Cal,5", "4"),
        ("N,,30 / N,Aru,10 / N,Bem,20 / S,,12 / S,Cal,5 / S,Dor,7", "2, 5"),
        ("N,Aru,10 / N,Bem,20 / N Total,,30 / S,Cal,5 / S Total,,5 / Grand Total,,35", "4, 6, 7"),
    ],
)
def test_totals_wherever_they_stand(tmp_path, rows, numbers):
    with pytest.raises(ss.InputError, match=f"Rows? {numbers} of"):
        listed(tmp_path, f"district,village,homes / {rows}")


@pytest.mark.parametrize(
    "text",
    [
        "no,village,homes / 1,Aru,10 / 2,Totalpur,10 / 3,Total Station,25 / 4,Bem,45",
        "village,damage,homes / Aru,none,1 / Bem,total,1 / Cal,none,2 / Dor,total,2",
        "village,tru,homes / Aru,Total,10 / Bem,Total,20 / Cal,Total,30",
        "village,homes / Aru,10 / Bem,20 / ,31 / Dor,4",
    ],
)
@pytest.mark.filterwarnings("ignore:list.csv has 1 row .4. with only one cell")
def test_real_villages_are_not_taken_for_totals(tmp_path, text):
    assert len(listed(tmp_path, text)) == text.count(" / ")


def test_a_row_with_a_place_is_a_total_only_if_it_adds_up(tmp_path):
    text = "town,name,pumps,lon,lat / Ki,Aru,4,34,1 / Ki,Bem,6,35,2 / Ki,Total Ki,{},34.5,1.5"
    assert len(listed(tmp_path, text.format(5), crs=4326)) == 3
    with pytest.raises(ss.InputError, match="Row 4 of"):
        listed(tmp_path, text.format(10), crs=4326)


def test_a_total_keeps_its_row_number_under_a_filter():
    with pytest.raises(ss.InputError, match="Row 9 of"):
        ss.read_frame(CASES / "subtotal-rows/list.csv", keep_empty=True, where="district > 'P'")


@pytest.mark.parametrize(
    "text",
    [
        "code,crops;other,homes / A,maize;beans,10 / B,rice;peas,25",
        "code;area, ha;homes / A;2,5;10 / B;1,5;25",
        "code,homes / A,10 / code,homes / B,25",
        "code,see the gazetteer / code,name,homes / A,Aru,10 / B,Bem,25",
    ],
)
@pytest.mark.filterwarnings("ignore:Row 3 of list.csv has the headings again")
def test_the_delimiter_and_the_headings_go_by_evidence(tmp_path, text):
    assert list(listed(tmp_path, text, id="code")["homes"]) == [10, 25]


def test_two_delimiters_that_fit_alike(tmp_path):
    with pytest.raises(ss.InputError, match="separated by ';' or by ','"):
        listed(tmp_path, "a;b,c / d;e,f")


def test_a_worksheet_is_not_taken_for_being_the_first(tmp_path):
    path = workbook(tmp_path / "a.xlsx", About=[["Census"], ["of 2011"]], List=VILLAGES)
    assert len(ss.read_frame(path, keep_empty=True).units) == 2
    path = workbook(tmp_path / "b.xlsx", Old=VILLAGES, New=VILLAGES)
    with pytest.raises(ss.InputError, match=r"Old, New\. Choose one with layer="):
        ss.read_frame(path, keep_empty=True)


def test_two_columns_of_shapes(tmp_path):
    rows = " / POINT (1 1),POINT (2 2)"
    assert listed(tmp_path, "school,geometry" + rows, crs=4326).geometry.x.tolist() == [2]
    with pytest.raises(ss.InputError, match="each of the columns school, well"):
        listed(tmp_path, "school,well" + rows, crs=4326)


def test_the_column_of_counts_by_stratum(tmp_path):
    frame = ss.read_frame(CASES / "four.csv", crs=4326, id="code").units.assign(zone=list("aabb"))

    def drawn(text):
        design = ss.Simple(n=written(tmp_path, text), strata="zone")
        return len(design.draw(ss.Frame(frame), seed=1).units)

    assert drawn("zone,villages,n\na,9,2\nb,9,2") == 4
    with pytest.raises(ss.InputError, match="any of the columns villages, wanted"):
        drawn("zone,villages,wanted\na,9,2\nb,9,2")
    with pytest.raises(ss.InputError, match="listed twice"):
        drawn("zone,n\na,1\nA,2\nb,2")


def test_neighbours_on_several_worksheets(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Road=[[1, 2], [3, 4]], River=[[2, 3]])
    with pytest.raises(ss.InputError, match="worksheets Road, River"):
        ss.OrderedCluster(clusters=2, neighbours=path).draw(line(4), seed=1)


def test_columns_that_differ_in_case_are_told_apart():
    units = line(4).units.assign(Zone=list("aabb"), ZONE=list("cccc"), y=1)
    sample = ss.Simple(n=4).draw(ss.Frame(units), seed=1).rehearse()
    assert set(sample.estimate("y", by="Zone").domains) == {"a", "b"}


@pytest.mark.slow
@pytest.mark.parametrize("column", ["pop, 2011", "2011", "order", 'the "pop"', "men's"])
def test_the_filter_that_is_suggested_works(run, tmp_path, column):
    table = pd.DataFrame({"lon": range(30, 37), "lat": 1, column: [*range(6), None]})
    table.to_csv(tmp_path / "a.csv", index=False)
    command = ["stratify", "a.csv", "--crs", 4326, "--by", column, "--k", 2, "-o", "b.gpkg"]
    _, _, hint = run(*command, status=2).err.partition("as with ")
    run(*command, *shlex.split(hint.strip().removesuffix(".")))


@pytest.mark.parametrize("numbers", ["1,2,3", "(1),(2),(3)", "-1,-2,-3"])
def test_the_column_numbers_of_a_census_table_are_no_village(tmp_path, numbers):
    units = listed(tmp_path, f"code,village,homes / {numbers} / 7,Aru,10 / 8,Bem,25")
    assert list(units["homes"]) == [10, 25]


def test_a_village_may_have_the_numbers_one_two_three(tmp_path):
    assert len(listed(tmp_path, "code,ward,homes / 1,2,3 / 2,2,10 / 3,4,25")) == 3


def test_subheadings_and_footnotes_in_a_list_are_named(tmp_path):
    text = "village,homes / NORTH, / Aru,10 / Bem,25 / Cal,7 / Source: census,"
    with pytest.warns(ss.SpatialSampleWarning, match=r"2 rows \(2, 6\) with only one cell"):
        listed(tmp_path, text)
