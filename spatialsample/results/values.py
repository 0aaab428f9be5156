"""Naming a recorded variable, and naming units in a message."""

import re
from itertools import compress

from spatialsample._arrays import BoolArray
from spatialsample.errors import EstimateError
from spatialsample.messages.phrases import some
from spatialsample.messages.unit_lists import counted_and_listed
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold
from spatialsample.tables.matching import Match


def match_recorded(survey: Survey, name: str) -> str | None:
    """The recorded variable that the user means by `name`, as the returns spell it, if any."""
    variables = survey.returns.variables
    # A sample with no units has no returns, and its totals are 0.
    candidates = variables if survey.units else [*variables, *survey.measure]
    if spelling := match_column(name, candidates):
        return spelling
    if survey.rehearsed:
        return None
    return Match.among(variables, lambda variable: _without_group(variable) == fold(name)).one


def recorded_name(survey: Survey, name: str) -> str:
    """The same, or else an error that says what has been recorded."""
    if variable := match_recorded(survey, name):
        return variable
    variables = survey.returns.variables
    if survey.rehearsed:
        return find_column(name, variables, survey.population.source)
    in_frame = match_column(name, survey.population.columns)
    if in_frame or match_column(name, survey.measure):
        message = (
            f"No value of {name} has been recorded, and the frame's own columns never stand in "
            f"for returns. Record it, or choose among: {some(variables, 30) or '(none)'}."
        )
        if in_frame:
            message += f" If you do mean the frame's column, write frame.{in_frame}."
        raise EstimateError(message)
    return find_column(name, variables, "the returns")


def _without_group(variable: str) -> str:
    """A download calls the question `cattle` in the group `farm` farm-cattle or farm/cattle."""
    return re.split("[-/]", fold(variable))[-1]


def some_units(survey: Survey, which: BoolArray | list[bool]) -> str:
    """Count some units and name the first few, for a message."""
    return counted_and_listed({unit.tag: unit.id for unit in compress(survey.units, which)})
