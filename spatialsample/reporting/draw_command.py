"""The command line that draws a survey's sample again."""

import shlex
from dataclasses import fields

from spatialsample.messages.options import flag
from spatialsample.survey.declaration import Declaration
from spatialsample.survey.parameters import parameter_of
from spatialsample.survey.survey import Survey


def draw_command(survey: Survey) -> str:
    """What was given in Python as an object stands in it as LAYER or FILE."""
    design = survey.method.design
    read_options = dict(survey.population.reading)
    layer = read_options.pop("path", "LAYER")
    words = ["spatialsample", "draw", design.traits.command, str(layer)]

    for name, value in {"id": survey.population.id_column, **read_options}.items():
        # Every switch for reading a layer is off by default.
        if value is not None and value is not False:
            words += _as_words(name, value)
    for name, value in _changed_parameters(design).items():
        words += _as_words(name, value)
    words += _as_words("seed", survey.seed)
    for name in survey.measure:
        words += _as_words("measure", name)
    return shlex.join([*words, "-o", "again"])


def add_commands(survey: Survey) -> list[str]:
    """The commands that then add the same units. Counts by stratum stand in them as FILE."""
    keyword = survey.method.design.traits.count_parameter or "n"
    commands = []
    for added in survey.additions:
        options = [*_as_words(keyword, added.single_count), *_as_words("seed", added.seed)]
        commands.append(shlex.join(["spatialsample", "add", "again", *options]))
    return commands


def _changed_parameters(design: Declaration) -> dict[str, object]:
    """Those of a design's parameters that do not have their default."""
    changed = {}
    for field in fields(design):
        value = getattr(design, field.name)
        # A layer or a table cannot be compared with ==.
        is_default = isinstance(value, str | int) and value == field.default
        if value is None or is_default:
            continue
        if parameter_of(field).kind in ("list", "columns"):
            value = ",".join(map(str, value))
        changed[field.name] = value
    return changed


def _as_words(name: str, value: object) -> list[str]:
    if value is True:
        return [flag(name)]
    if value is False:
        return [flag(f"no_{name}")]
    if isinstance(value, str | int | float):
        return [flag(name), str(value)]
    return [flag(name), "FILE"]
