"""A recorded variable as an array with one value for each sampled unit."""

import re
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import EstimateError
from spatialsample.messages.phrases import some, unique
from spatialsample.messages.unit_lists import counted_and_listed
from spatialsample.survey.skips import was_asked
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold


class Routing(NamedTuple):
    """Where the form put a question, and where it skipped it. At some units neither is known."""

    asked: BoolArray
    skipped: BoolArray


def recorded_name(survey: Survey, name: str) -> str:
    """The recorded variable that the user means by `name`, as the returns spell it."""
    variables = survey.returns.variables
    # A sample with no units has no returns, and its totals are 0.
    candidates = variables if survey.units else [*variables, *survey.measure]
    if spelling := match_column(name, candidates):
        return spelling
    if survey.rehearsed:
        return find_column(name, variables, survey.population.source)

    in_groups = [variable for variable in variables if _without_group(variable) == fold(name)]
    if len(in_groups) == 1:
        return in_groups[0]
    if match_column(name, [*survey.population.columns, *survey.measure]):
        raise EstimateError(
            f"No value of {name} has been recorded, and the frame's own columns never stand in "
            f"for returns. Record it, or choose among: {some(variables, 30) or '(none)'}."
        )
    return find_column(name, variables, "the returns")


def _without_group(variable: str) -> str:
    """A download calls the question `cattle` in the group `farm` farm-cattle or farm/cattle."""
    return re.split("[-/]", fold(variable))[-1]


def cells(survey: Survey, variable: str) -> list[Cell]:
    """Each unit's value as it was recorded, or None."""
    return survey.cells(variable)


def blanks(survey: Survey, variable: str) -> BoolArray:
    """The units that have no value."""
    return np.array([cell is None for cell in cells(survey, variable)], dtype=bool)


def numbers(survey: Survey, variable: str, needed: BoolArray | None = None) -> FloatArray:
    """Each unit's value, with NaN for a blank or a word. Those are refused at `needed` units."""
    recorded = cells(survey, variable)
    values = np.array([np.nan if isinstance(cell, str) else cell for cell in recorded], dtype=float)
    if needed is None:
        return values
    lacking = needed & ~np.isfinite(values)
    if lacking.any():
        words = unique(repr(cell) for cell in compress(recorded, lacking))
        remedy = "Mend the frame" if survey.rehearsed else "Record the numbers"
        raise EstimateError(
            f"{variable} is not a number ({some(words, 3)}) for {some_units(survey, lacking)}. "
            f"{remedy}; for answers in words, ask for proportions."
        )
    return values


def is_categorical(survey: Survey, name: str) -> bool:
    """Whether the form has a variable as a choice, or else every answer to it is in words."""
    variable = recorded_name(survey, name)
    if survey.questionnaire.kind(variable) in ("choice", "multiple"):
        return True
    observed = compress(cells(survey, variable), survey.observed)
    answers = [cell for cell in observed if cell is not None]
    return bool(answers) and all(isinstance(answer, str) for answer in answers)


def routing(survey: Survey, variable: str) -> Routing:
    """Work out from the form's `relevant` rule why a question is blank at an observed unit."""
    observed = np.array(survey.observed, dtype=bool)
    form = survey.questionnaire
    question = form.items.get(variable)
    skipped = np.zeros_like(observed)
    if question is None or question.repeat or not question.relevant or survey.rehearsed:
        return Routing(observed, skipped)

    is_blank = blanks(survey, variable)
    asked = observed & ~is_blank
    for position in np.flatnonzero(observed & is_blank):
        answer_to = partial(survey.returns.value, survey.units[position])
        verdict = was_asked(question, form, answer_to)
        asked[position] = verdict is True
        skipped[position] = verdict is False
    return Routing(asked, skipped)


def some_units(survey: Survey, which: BoolArray | list[bool]) -> str:
    """Count some units and name the first few, for a message."""
    return counted_and_listed({unit.tag: unit.id for unit in compress(survey.units, which)})
