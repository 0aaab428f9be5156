"""Joining a census table to a layer, and to the frame of a drawn survey."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from rasterio import Affine

import spatialsample as ss
from tests.populations import points, raster, squares, workbook, written


def layer(**columns):
    size = len(next(iter(columns.values())))
    return points([(100 * at, 0) for at in range(size)], **columns)


def joined(units, table, on):
    """The layer with the table's columns, and all the notes as one text."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        result = ss.enrich(units, table=table, on=on)
    return result, " ".join(str(note.message) for note in notes)


def test_codes_match_though_a_spreadsheet_dropped_their_zeros(tmp_path):
    rows = [["Census of 2011"], [], ["Village code", "People"], [7, 70], [18.0, 0], [99, 5]]
    table = workbook(tmp_path / "census.xlsx", data=[*rows, ["Total", "n/a here"]])
    result, notes = joined(layer(code=["018", "007", "020"]), table, "code=village code")
    assert result["People"].tolist() == [0, 70, pd.NA]
    assert "no row for 1 unit of the layer (020)" in notes
    assert "2 rows of census.xlsx matched no unit (99, Total)" in notes


def test_names_within_districts_and_near_spellings(tmp_path):
    units = layer(name=["Pale", "Pale", "Curtorim"], district=["North", "South", "South"])
    text = "District;Village;area\nSOUTH; pale ;2,5\nNorth;Pale;1,5\nSouth;Curtorin;9\n"
    table = written(tmp_path, text)
    result, notes = joined(units, table, ["name=Village", "district"])
    assert result["area"].tolist()[:2] == [1.5, 2.5]
    assert np.isnan(result["area"][2])
    assert "Curtorim / South may be Curtorin / South" in notes
    with pytest.raises(ss.InputError, match=r"more than one row for pale \(rows 2, 3\)"):
        ss.enrich(units, table=table, on="name=Village")


def test_units_that_share_a_row_and_a_name_that_is_taken():
    table = pd.DataFrame({"district": ["a", "b"], "code": [10, 20]})
    result, notes = joined(layer(district=["a", "a", "b"]), table, "district")
    assert result["code_table"].tolist() == [10, 10, 20]
    assert "Several units share" in notes
    assert "code is code_table" in notes


@pytest.mark.parametrize(
    ("codes", "cells", "expected"),
    [
        (["3001000100000107", "3001000100000207"], [3001000100000200, 3001000100000110], [2, 1]),
        (
            ["3001000100000100", "3001000100000101"],
            ["3001000100000101", "3001000100000100"],
            [2, 1],
        ),
        (["18", "018"], ["018", "18"], [2, 1]),
        (["3001000100000100", "3001000100000101"], [3001000100000100, 1], None),
        (["3001000100000100", "3001000200000100"], ["3.001E+15", "1"], None),
        (["18", "018"], [18, 19], None),
    ],
)
def test_a_changed_code_must_fit_just_one_unit(codes, cells, expected):
    table = pd.DataFrame({"code": cells, "y": [1, 2]})
    if expected:
        assert ss.enrich(layer(code=codes), table=table, on="code")["y"].tolist() == expected
    else:
        with pytest.raises(ss.InputError, match="may each be several units"):
            ss.enrich(layer(code=codes), table=table, on="code")


def test_goas_villages_join_to_codes_that_are_numbers(shared, tmp_path):
    villages = gpd.read_file(next((shared / "goa").glob("*.shp")))
    villages = villages[villages["CEN_2001"].notna()].drop_duplicates("CEN_2001")
    codes = villages["CEN_2001"].tolist()
    assert {len(code) for code in codes} == {16}
    rows = [[float(f"{int(code):.15g}"), number] for number, code in enumerate(codes)]
    table = workbook(tmp_path / "census.xlsx", data=[["Code", "people"], *reversed(rows)])
    result = ss.enrich(villages, table=table, on="CEN_2001=Code")
    assert result["people"].tolist() == list(range(len(codes)))

    shown = "".join(f"{code:.5E},{number}\n" for code, number in rows)
    with pytest.raises(ss.InputError, match="rounds it after 15 digits"):
        ss.enrich(villages, table=written(tmp_path, "Code,people\n" + shown), on="CEN_2001=Code")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"on": "code=id"}, "No row of the table matches"),
        ({"on": "cdoe"}, "Did you mean code"),
        ({}, "Name the column"),
        ({"on": "code", "raster": "a.tif"}, "Give either"),
    ],
)
def test_a_join_that_cannot_be_meant_is_refused(keywords, message):
    table = pd.DataFrame({"id": [8, 9], "y": [1, 2]})
    with pytest.raises(ss.InputError, match=message):
        ss.enrich(layer(code=[1, 2]), table=table, **keywords)


@pytest.mark.slow
def test_a_drawn_survey_gains_columns_and_keeps_its_draw(run, tmp_path):
    people = np.arange(1, 25) ** 2
    zone = np.where(np.arange(24) < 12, "south", "north")
    whole = ss.Frame(squares(4, 6, people=people, zone=zone), id="code")
    expected = ss.Simple(n=10).draw(whole, seed=1)
    returns = expected.units[["id"]].assign(y=expected.units["id"] * 3 % 7)
    expected = expected.record(returns).estimate("y", using="people", by="zone")

    ss.Simple(n=10).draw(ss.Frame(squares(4, 6), id="code"), seed=1).save("s")
    stale = ss.load("s")
    frame_file = (tmp_path / "s" / "frame.parquet").read_bytes()
    pd.DataFrame({"code": range(1, 25), "people": people, "zone": zone})[::-1].to_csv(
        "c.csv", index=False
    )
    assert "Added people, zone" in run("enrich", "s", "--table", "c.csv", "--on", "code").out
    returns.to_csv("returns.csv", index=False)
    run("record", "s", "returns.csv")
    raster("height.tif", np.full((30, 30), 7), Affine(100, 0, 499_000, 0, -100, 2_002_000))
    run("enrich", "s", "--raster", "height.tif")

    sample = ss.load("s")
    result = sample.tabulate("zones.gpkg", "y", using="people", by="zone")["y"]
    assert result.domains["north"].total_ci == expected.domains["north"].total_ci
    assert sample.estimate("frame.height").mean == pytest.approx(7)
    assert (tmp_path / "s" / "frame.parquet").read_bytes() == frame_file
    with pytest.raises(ss.FolderError):
        stale.record(returns).save("s")
    run("undo", "s")
    assert {"people", "height"} & set(ss.load("s").units) == {"people"}
