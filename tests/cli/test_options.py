"""Options are declared once, and messages name them as the user would give them."""

import json
import subprocess
import sys

import pytest

from spatialsample.cli.catalogue import field_labels
from spatialsample.cli.design_text import split_words
from tests.populations import four, squares

WITH_A_NEW_OPTION = """
import json
from spatialsample.survey import estimate_options
from spatialsample.survey.parameters import Parameter

trim = Parameter("number", "Trim the weights.", label="Largest weight", advanced=True)
estimate_options.ESTIMATE_PARAMETERS["trim"] = trim
estimate_options.ESTIMATE_DEFAULTS["trim"] = 3.5

import typer
from spatialsample.cli.app import app
from spatialsample.cli.catalogue import algorithms

commands = typer.main.get_command(app).commands
flags = {
    name: option.default
    for name, command in commands.items()
    for option in command.params
    if "--trim" in option.opts
}
fields = {
    algorithm.name: [field.label, field.default, field.advanced]
    for algorithm in algorithms()
    for field in algorithm.fields
    if field.name == "TRIM"
}
print(json.dumps([flags, fields]))
"""


@pytest.fixture
def in_qgis(monkeypatch):
    monkeypatch.setenv("SPATIALSAMPLE_HOST", "QGIS")


def test_a_new_option_of_an_estimate_reaches_the_commands_and_their_dialogs():
    done = subprocess.run([sys.executable, "-c", WITH_A_NEW_OPTION], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    flags, fields = json.loads(done.stdout)
    commands = ["estimate", "accuracy", "export"]
    assert flags == dict.fromkeys(commands, 3.5)
    assert fields == {command: ["Largest weight", 3.5, True] for command in commands}


def test_only_the_analysis_format_takes_the_options_of_an_estimate(run):
    four().save("s")
    run("export", "s", "--format", "csv")
    refused = run("export", "s", "--format", "csv", "--nonresponse", "reweight", status=2)
    assert "--nonresponse" in refused.err


@pytest.mark.usefixtures("in_qgis")
def test_in_qgis_a_message_names_the_fields_label(run):
    error = run("record", "--within-cv=0.1", "--", "s", "returns.csv", status=2).err
    assert '"Variation inside a field (CV)" is for a rehearsal' in error
    assert 'Add "Rehearse with the frame\'s values"' in error
    assert "--" not in error


@pytest.mark.usefixtures("in_qgis")
def test_in_qgis_a_message_may_name_a_field_of_another_algorithm(run):
    squares(2, 2).to_file("area.gpkg")
    printed = run("grid", "--cell=50m", "--output=cells.gpkg", "--", "area.gpkg").out
    assert 'Draw from it with "Column of ids" set to cell.' in printed


@pytest.mark.usefixtures("in_qgis")
def test_in_qgis_a_design_to_compare_is_still_typed_with_flags(run):
    error = run("compare", "--design=simple --n 0", "--", "v.gpkg", "y", status=2).err
    assert "--n cannot be 0" in error


@pytest.mark.parametrize(
    ("command", "keyword", "label"),
    [
        ("size", "nonresponse", "Share likely to be lost"),
        ("estimate", "nonresponse", "On non-response"),
        ("record", "nonresponse", "On non-response"),
        ("stratify", "by", "Columns to cut"),
        ("estimate", "by", "Column of domains"),
        ("draw simple", "output", "New survey folder"),
        ("export", "output", "Export folder"),
        ("compare", "design", "Designs, one on each line"),
    ],
)
def test_the_running_commands_label_comes_first(command, keyword, label):
    assert field_labels([*command.split(), "--", "argument"])[keyword] == label


def test_a_second_field_for_one_option_does_not_take_its_label():
    assert "second layer" not in field_labels(["draw", "multistage"])["psu"]
    assert "raster" not in field_labels(["draw", "points"])["strata"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", []),
        ("""--a="x y" --b='y > 0' ''""", ["--a=x y", "--b=y > 0", ""]),
        (r""""C:\Tom's files\n.csv" it's "open""", [r"C:\Tom's files\n.csv", "it's", '"open']),
    ],
)
def test_a_designs_text_is_split_into_words(text, words):
    assert split_words(text) == words
