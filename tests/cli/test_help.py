import re

import typer

from spatialsample.cli.app import app
from spatialsample.designs.registry import DESIGNS

COMMANDS = list(typer.main.get_command(app).commands)


def test_the_commands_are_listed_in_the_order_of_the_work(run):
    text = run("--help").out
    listed = re.findall(r"^  ([a-z][a-z-]+)  +[A-Z]", text, re.MULTILINE)
    assert sorted(listed) == sorted(COMMANDS)
    work = ["demo", "inspect", "size", "draw", "export", "record", "estimate", "repeat"]
    assert [name for name in listed if name in work] == work
    # A command that no stage has would stand under this heading.
    assert "Commands:" not in text
    assert not re.search(r"\w\.\.\.\n", text + run("draw", "--help").out)


def test_no_help_shows_a_python_type(run):
    for command in (*COMMANDS, *(f"draw {name}" for name in DESIGNS)):
        text = run(*command.split(), "--help").out
        assert not re.search(r"<[a-z]\S*>|\{[A-Z]|\[\[|\bNone\]", text), text
    assert "record [OPTIONS] DIR [RETURNS]...\n" in run("record", "--help").out


def test_an_example_stays_on_one_line(run):
    for name, design in DESIGNS.items():
        example = f"spatialsample draw {name} {design.traits.example}\n"
        assert example in run("draw", name, "--help").out
