"""Files for passing on hold no respondent's record. Each test plants some, and then searches."""

import html
import json
import re
import sqlite3
import warnings
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialsample as ss
from spatialsample.designs.registry import DESIGNS
from tests.populations import squares

BY_VILLAGE = {"psus": 4, "n": 3, "psu": "village"}
CASES = {
    "simple": ss.Simple(n=14),
    "balanced": ss.Balanced(n=14),
    "ordered-cluster": ss.OrderedCluster(clusters=5, size=3, within="150m"),
    "adaptive": ss.Adaptive(condition="cattle > 880000", within="100m", **BY_VILLAGE),
    "multistage": ss.Multistage(**BY_VILLAGE),
    "listing": ss.Multistage(psus=5, n=3, listing="households"),
    "multi-circular": ss.MultiCircular(dims=["east:12", "north:8"], n=[4, 4]),
    "crop-cut": ss.CropCut(plot="5x5m", plots=2),
    "points": ss.Points(n=14),
}
SECRETS = ["Respondent", "999555", "behind the well"]
OPTIONS = {"by": "zone", "nonresponse": "reweight"}


def layer(points=False):
    units = squares(12, 8, zone=np.repeat(["N", "S"], 48))
    rows = np.arange(96)
    units = units.assign(code=7_710_001 + rows, name=[f"Hamlet {row}" for row in rows])
    units = units.assign(village=rows // 12, east=rows % 12, north=rows // 12)
    return units.set_geometry(units.centroid) if points else units


def surveyed(design, points=False):
    """With a name, a phone, a note, a second answer and a GPS fix for each unit. One refuses."""
    rng = np.random.default_rng(1)
    sample = design.draw(ss.Frame(layer(points), id="code"), seed=1, measure=["cattle", "income"])
    is_first_wave = True
    while len(due := sample.pending):
        numbers = rng.choice(90_000, len(due), replace=False)
        returns = due[["tag"]].assign(
            cattle=800_000 + numbers,
            income=41_000_000 + numbers,
            head=[f"Respondent {number}" for number in numbers],
            phone=[f"tel 999555{number}" for number in numbers],
            notes="behind the well",
            gps_lon=(due["lon"] + 0.000123).round(6),
            gps_lat=(due["lat"] + 0.000123).round(6),
        )
        if "list_number" in due:
            returns["households"] = 40
        if is_first_wave:
            returns.loc[1, ["cattle", "income"]] = None
            returns.loc[1, "status"] = "refused"
            if isinstance(design, ss.Adaptive):
                returns.loc[1, "in_network"] = "no"
        with warnings.catch_warnings(action="ignore"):
            sample = sample.record(returns)
        is_first_wave = False
    return sample


def text_of(path):
    """All that the file holds, however it is packed."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return "".join(archive.read(name).decode() for name in archive.namelist())
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            tables = "".join(database.iterdump())
        return tables + gpd.read_file(path).to_crs(4326).to_json()
    return html.unescape(html.unescape(path.read_text("utf-8")))


def whole_numbers(column):
    return [str(int(value)) for value in column.dropna()]


def answers_in(text, units):
    """The planted words, and the values that were not estimated."""
    traces = [one for one in (*SECRETS, *whole_numbers(units["income"])) if one in text]
    fixes = units[["gps_lon", "gps_lat"]].dropna().to_numpy().tolist()
    return traces + [fix for fix in fixes if all(str(degrees) in text for degrees in fix)]


def units_in(text, units):
    """Names, ids, tags, values and places."""
    words = set(re.findall(r"[\w.-]+", text))
    ids = [str(code) for code in units["id"] if len(str(code)) > 3]
    traces = [one for one in (*ids, *units["tag"], *whole_numbers(units["cattle"])) if one in words]
    places = {(round(lon, 5), round(lat, 5)) for lon, lat in zip(units.lon, units.lat, strict=True)}
    pairs = re.findall(r"\[(-?\d+\.\d+), ?(-?\d+\.\d+)\]", text)
    traces += places & {(round(float(lon), 5), round(float(lat), 5)) for lon, lat in pairs}
    return traces + re.findall("Hamlet", text)


def test_every_design_is_among_them():
    assert {design.traits.command for design in CASES.values()} == set(DESIGNS)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "points"), [*((case, False) for case in CASES), ("simple", True)])
def test_no_file_for_passing_on_has_a_respondent(tmp_path, case, points):
    sample = surveyed(CASES[case], points)
    units = sample.units
    assert "= id" in " ".join(sample.estimate("cattle", **OPTIONS).notes) or case == "adaptive"

    sample.report(tmp_path / "by-zone.html", "cattle", **OPTIONS)
    sample.report(tmp_path / "whole.html", "cattle", nonresponse="reweight", units=False)
    for suffix in ("csv", "xlsx", "gpkg", "geojson"):
        sample.tabulate(tmp_path / f"table.{suffix}", "cattle", **OPTIONS)
    for path in tmp_path.iterdir():
        text = text_of(path)
        assert "cattle" in text
        assert answers_in(text, units) == [], path.name
        shows_points = case == "points" and path.name == "by-zone.html"
        assert bool(units_in(text, units)) == shows_points, path.name
    assert set(gpd.read_file(tmp_path / "table.gpkg").geom_type) <= {"Polygon", "MultiPolygon"}


@pytest.mark.parametrize("case", ["simple", "adaptive", "listing"])
def test_units_come_with_the_estimated_variable_alone(tmp_path, case):
    sample = surveyed(CASES[case])
    sample.report(tmp_path / "report.html", "cattle", units=True, **OPTIONS)
    sample.explore("cattle", **OPTIONS).save(tmp_path / "map.html")
    assert "This page shows the sampled units" in text_of(tmp_path / "report.html")
    for path in tmp_path.iterdir():
        text = text_of(path)
        assert answers_in(text, sample.units) == []
        assert set(whole_numbers(sample.units["cattle"])) <= set(units_in(text, sample.units))


def test_the_report_of_a_maps_accuracy_names_no_unit(tmp_path):
    sample = ss.Simple(n=14).draw(ss.Frame(layer(), id="code"), seed=1, measure="seen")
    labels = sample.units[["tag"]].assign(seen=sample.units["zone"])
    labels.loc[0, ["seen", "status"]] = [None, "inaccessible"]
    with warnings.catch_warnings(action="ignore"):
        accuracy = sample.record(labels).accuracy("seen", mapped="zone", nonresponse="reweight")
    accuracy.report(tmp_path / "accuracy.html")
    accuracy.tabulate(tmp_path / "accuracy.csv")
    accuracy.tabulate(tmp_path / "accuracy.xlsx")
    assert labels["tag"][0] in str(accuracy.notes)
    for path in tmp_path.iterdir():
        assert labels["tag"][0] not in text_of(path)


@pytest.mark.parametrize("case", ["simple", "points"])
def test_the_files_of_an_accuracy_assessment_have_no_other_answer(tmp_path, case):
    sample = surveyed(CASES[case])
    answered = sample.units.query("status == 'observed'")
    with warnings.catch_warnings(action="ignore"):
        sample = sample.record(answered[["tag"]].assign(seen="N"))
        accuracy = sample.accuracy("seen", mapped="zone", nonresponse="reweight")
    accuracy.report(tmp_path / "accuracy.html")
    accuracy.tabulate(tmp_path / "accuracy.csv")
    accuracy.tabulate(tmp_path / "accuracy.xlsx")
    for path in tmp_path.iterdir():
        text = text_of(path)
        assert answers_in(text, sample.units) == []
        assert not any(value in text for value in whole_numbers(sample.units["cattle"]))
        if case == "simple":
            assert units_in(text, sample.units) == []
    assert ("<iframe" in text_of(tmp_path / "accuracy.html")) == (case == "points")


@pytest.mark.parametrize("case", ["simple", "adaptive", "listing", "points"])
def test_a_team_gets_statuses_and_no_earlier_answers(tmp_path, case):
    sample = surveyed(CASES[case])
    with pytest.warns(ss.SpatialSampleWarning, match=r"sheet\.xlsx holds free text \(head"):
        sample.export(tmp_path, teams=1, format="kml")
    for path in (tmp_path / "team-1").iterdir():
        if path.suffix != ".xlsx":
            text = text_of(path)
            assert answers_in(text, sample.units) == [], path.name
            assert not any(value in text for value in whole_numbers(sample.units["cattle"]))
            assert "refused" in text
    features = json.loads((tmp_path / "team-1" / "sample.geojson").read_text())["features"]
    assert {feature["properties"]["status"] for feature in features} == {"observed", "refused"}
    # The emptied layer may come back, and must then take nothing away.
    assert sample.record(tmp_path / "team-1" / "sample.geojson").units.equals(sample.units)


def test_files_for_the_staff_keep_their_records_and_say_so(tmp_path):
    sample = surveyed(CASES["simple"])
    with pytest.warns(
        ss.SpatialSampleWarning, match=r"free text \(head, phone, notes\) and the GPS"
    ):
        [path] = sample.export(tmp_path / "layer")
    assert "Respondent" in text_of(path)
    with pytest.warns(ss.SpatialSampleWarning, match=r"data\.csv holds free text"):
        sample.export(tmp_path / "r", format="analysis", nonresponse="reweight")
    assert "Respondent" in text_of(tmp_path / "r" / "data.csv")
    assert list(pd.read_csv(tmp_path / "r" / "totals.csv")["variable"]) == ["cattle", "income"]


def test_a_note_comes_with_the_layer_of_status_but_not_with_waypoints(run, tmp_path):
    surveyed(CASES["simple"]).save("survey")
    assert "units.gpkg holds free text" in run("status", "survey", "-o", "units.gpkg").err
    assert run("export", "survey", "--format", "gpx", "-o", "gps").err == ""
    assert "Respondent" not in text_of(tmp_path / "gps" / "sample.gpx")


def test_results_that_list_respondents_are_not_written(tmp_path):
    sample = surveyed(CASES["simple"])
    with pytest.raises(ss.InputError, match="head is free text"):
        sample.report(tmp_path / "r.html", "head", nonresponse="reweight")
    for by in ("code", "name", "head"):
        with pytest.raises(ss.InputError, match=f"{by} tells the units apart"):
            sample.tabulate(tmp_path / "t.csv", "cattle", by=by, nonresponse="reweight")
    assert not list(tmp_path.iterdir())
    with pytest.warns(ss.SpatialSampleWarning, match="each rest on one unit"):
        sample.tabulate(tmp_path / "t.csv", "cattle", by="east", nonresponse="reweight")


def test_the_commands_flag(run, tmp_path):
    surveyed(CASES["simple"]).save("survey")
    estimate = ["estimate", "survey", "cattle", "--nonresponse", "reweight", "--units"]
    assert "Add --report" in run(*estimate, status=2).err
    run(*estimate, "--report", "r.html")
    assert "Hamlet" in text_of(tmp_path / "r.html")
