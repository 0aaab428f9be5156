"""The reference of an accuracy assessment, as a choice among the map's classes."""

import shutil
import subprocess

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

import spatialsample as ss
from tests.conftest import require
from tests.populations import land_cover, squares

NAMES = ["Forest", "Bare rock", "Water"]


def drawn(folder, measure="reference", names=NAMES):
    frame = ss.read_frame(land_cover(folder, names))
    return ss.Points(n=2, strata="class").draw(frame, seed=1, measure=measure)


def labels(sample, values, column="reference"):
    return sample.units.sort_values("class")[["tag"]].assign(**{column: values})


def drop_downs(sheet):
    validations = openpyxl.load_workbook(sheet).active.data_validations.dataValidation
    return [validation.formula1 for validation in validations]


def test_the_sheet_and_the_form_list_the_classes(tmp_path):
    sample = drawn(tmp_path).record(classes="Snow")
    sample.save(tmp_path / "s")
    assert '"Forest,Bare rock,Water,Snow"' in drop_downs(tmp_path / "s/sheet.xlsx")

    ss.load(tmp_path / "s").export(tmp_path / "odk", format="odk")
    form = pd.read_excel(tmp_path / "odk/form.xlsx", sheet_name=None)
    assert form["survey"].set_index("name").loc["reference", "type"] == "select_one our_reference"
    listed = form["choices"].query("list_name == 'our_reference'")
    assert listed["label"].tolist() == [*NAMES, "Snow"]


def test_gdal_reads_the_classes_of_a_geopackage_as_a_domain(tmp_path):
    ogrinfo = require(shutil.which("ogrinfo"), "GDAL's ogrinfo")
    sample = drawn(tmp_path)

    def described(sample, folder):
        [path] = sample.export(tmp_path / folder, format="gpkg")
        command = [ogrinfo, "-so", "-al", "-fielddomain", "reference_choices", path]
        return path, subprocess.run(command, capture_output=True, text=True, check=True).stdout

    path, text = described(sample, "empty")
    assert "Bare rock: Bare rock" in text
    layer = gpd.read_file(path)
    layer.loc[0, "reference"] = "Water"
    layer.to_file(tmp_path / "filled.gpkg")
    assert sample.record(tmp_path / "filled.gpkg").visits_left == 5

    _, text = described(sample.record(labels(sample, 2)[:1]), "begun in numbers")
    assert "2: Bare rock" in text


@pytest.mark.parametrize("measure", ["reference", "seen"])
def test_a_misspelt_class_is_caught_unless_it_is_declared(tmp_path, measure):
    sample = drawn(tmp_path, measure)
    table = labels(sample, ["Forrest", "forest", "Bare rock", 2, "Water", "Water"], measure)
    with pytest.raises(ss.ReturnsError, match=r"'Forrest'\. Did you mean Forest\?"):
        sample.record(table)
    declared = sample.record(table, classes="Forrest")
    assert "are Forest, Bare rock, Water, Forrest." in declared.changes(since=sample)
    assert declared.accuracy(measure).producers["Forrest"].mean == 0


def test_a_class_unlike_any_other_is_recorded_with_a_note(tmp_path):
    sample = drawn(tmp_path)
    with pytest.warns(ss.SpatialSampleWarning, match="has 9, Snow, which the classes"):
        done = sample.record(labels(sample, ["Snow", 1, 2, 2, 3, 9]))
    assert done.accuracy("reference").overall.mean == pytest.approx(4 / 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "where"),
    [
        ([1.0, 2.0, 2.0, 2.0, 3.0, 1.0], "= 2"),
        (["Forest", "Water", "Water", "Bare rock", "Water", "Forest"], "= 'water'"),
    ],
)
def test_the_list_changes_no_value_and_no_estimate(tmp_path, values, where):
    """Beside a second measure, one of another name is read with no list, as releases did."""
    found = {}
    for name in ("reference", "plain"):
        sample = drawn(tmp_path, [name, "height"])
        sample = sample.record(labels(sample, values, name).assign(height=[5.5, 6, 7, 8, 9, 10]))
        found[name] = (
            sample.units[name].tolist(),
            sample.results(name).to_frame()["total"].tolist(),
            list(sample.proportions(name)),
            sample.estimate("height", where=f"{name} {where}").total,
            sample.accuracy(name).matrix.to_dict(),
        )
    assert found["reference"] == found["plain"]


def test_another_measure_on_a_raster_is_no_class(tmp_path):
    sample = drawn(tmp_path, "biomass")
    sample.save(tmp_path / "s")
    assert not any("Forest" in listed for listed in drop_downs(tmp_path / "s/sheet.xlsx"))
    done = sample.record(labels(sample, [10.5, 11.5, 0, 0, 1, 1], "biomass"))
    assert done.estimate("biomass").mean == pytest.approx(4)


@pytest.mark.slow
def test_numbers_can_be_given_names(run, tmp_path):
    drawn(tmp_path, names=()).save("s")
    assert '"1,2,3"' in drop_downs("s/sheet.xlsx")
    said = run("record", "s", "--classes", "1=Forest,2=Crop").out
    assert "The classes of reference are Forest, Crop, 3." in said
    sample = ss.load("s")
    done = sample.record(labels(sample, ["forest", 1, "Crop", "Forest", 3, 3]))
    assert done.units.sort_values("class")["reference"].tolist() == [1, 1, 2, 1, 3, 3]
    assert done.accuracy("reference").users["Crop"].mean == 0.5
    assert "stand for another class" in run("record", "s", "--classes", "3=Crop", status=2).err
    run("undo", "s")
    assert '"1,2,3"' in drop_downs("s/sheet.xlsx")


def test_a_name_cannot_contradict_the_map(tmp_path):
    with pytest.raises(ss.InputError, match="calls class 1 Forest, so it cannot be Water"):
        drawn(tmp_path).record(classes="1=Water")


def test_a_layers_classes_are_listed_too(tmp_path):
    parcels = squares(2, 2, **{"class": ["rice", "maize", "rice", "fallow"]})
    ss.Simple(n=2).draw(ss.Frame(parcels), seed=1, measure="reference").save(tmp_path / "s")
    assert '"fallow,maize,rice"' in drop_downs(tmp_path / "s/sheet.xlsx")


def test_a_class_contradicts_a_failed_visit_and_a_misspelt_heading_is_caught(tmp_path):
    sample = drawn(tmp_path)
    with pytest.raises(ss.ReturnsError, match="inaccessible"):
        sample.record(labels(sample, "Forest").assign(status="inaccessible"))
    with pytest.raises(ss.ReturnsError, match="but there is refrence"):
        sample.record(labels(sample, "Forest", "refrence"))
