"""A survey's recorded values as arrays, with a message wherever one is missing."""

import re
from collections.abc import Mapping
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.errors import EstimateError
from spatialsample.messages.phrases import count, some
from spatialsample.survey.skips import was_asked
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code, group_rows
from spatialsample.tables.columns import find_column, fold, match_column
from spatialsample.tables.keys import key
from spatialsample.tables.table import cells_of


def recorded(survey: Survey, name: str) -> str:
    """The variable of that name among the returns."""
    variables, population = survey.returns.variables, survey.population
    if found := match_column(name, variables if survey.units else [*variables, *survey.measure]):
        return found
    if (
        len(grouped := [own for own in variables if fold(name) == re.split("[-/]", fold(own))[-1]])
        == 1
        and not survey.rehearsed
    ):
        return grouped[0]
    if match_column(name, [*population.columns, *survey.measure]) and not survey.rehearsed:
        raise EstimateError(
            f"No value of {name} has been recorded, and the frame's own columns never stand in "
            f"for returns. Record it, or choose among: {some(variables, 30) or '(none)'}."
        )
    return find_column(name, variables, population.source if survey.rehearsed else "the returns")


def cells(survey: Survey, variable: str) -> list[Cell]:
    return [survey.returns.value(unit, variable) for unit in survey.units]


def is_worded(survey: Survey, variable: str) -> bool:
    """Whether it is a choice, or every answer is in words."""
    if survey.questionnaire.kind(recorded(survey, variable)) in ("choice", "multiple"):
        return True
    given = zip(cells(survey, recorded(survey, variable)), survey.observed, strict=True)
    return {type(cell) for cell, seen in given if seen and cell is not None} == {str}


def blanks(survey: Survey, variable: str) -> BoolArray:
    return np.array([cell is None for cell in cells(survey, variable)], dtype=bool)


def asked(survey: Survey, variable: str) -> tuple[BoolArray, BoolArray]:
    """The observed units that the question is known to have been put to, and known not to."""
    form, observed = survey.questionnaire, np.array(survey.observed, dtype=bool)
    item = form.items.get(variable)
    if item is None or item.repeat or not item.relevant or survey.rehearsed:
        return observed, np.zeros_like(observed)
    found = [
        was_asked(item, form, partial(survey.returns.value, unit))
        if seen and cell is None
        else seen or None
        for unit, cell, seen in zip(
            survey.units, cells(survey, variable), observed.tolist(), strict=True
        )
    ]
    return np.array([own is True for own in found]), np.array([own is False for own in found])


def numbers(survey: Survey, variable: str, needed: BoolArray) -> FloatArray:
    """A variable that every `needed` unit must have as a number."""
    given = cells(survey, variable)
    found = np.array([np.nan if isinstance(cell, str) else cell for cell in given], dtype=float)
    if (bad := needed & ~np.isfinite(found)).any():
        words = some(dict.fromkeys(map(repr, compress(given, bad))), 3)
        remedy = "Mend the frame" if survey.rehearsed else "Record the numbers"
        raise EstimateError(
            f"{variable} is not a number ({words}) for {listed(survey, bad)}. {remedy}; "
            "for answers in words, ask for proportions."
        )
    return found


def domain_cells(survey: Survey, by: str) -> tuple[str, list[Cell], bool]:
    """The column's name, each unit's value in it, and whether those are the strata."""
    population, units = survey.population, survey.units
    returned = [] if survey.rehearsed else survey.variables
    strata = getattr(survey.method.design, "strata", None)
    stratum, details = [strata, "stratum"] if strata else [], survey.selection.detail_columns
    names = {fold(name): name for name in (*population.columns, *details, *stratum, *returned)}
    by = find_column(by, names.values(), "the returns or the frame")
    if by in returned:
        return by, cells(survey, by), False
    if by in stratum:
        return by, [unit.stratum for unit in units], True
    if by in details:
        return by, [unit.details.get(by) for unit in units], False
    column = population.labels(by)[0]
    return by, cells_of(column.iloc[[unit.row for unit in units]]), False


def groups(
    survey: Survey, name: str, labels: list[Cell], needed: BoolArray
) -> dict[Code, BoolArray]:
    """The `needed` units under each label. Typed ones are one in any case, as are Y and Yes."""
    if (blank := needed & np.array([label is None for label in labels], dtype=bool)).any():
        raise EstimateError(
            f"{name} is blank for {listed(survey, blank)}. Record a column {name} for every unit."
        )
    own = list(compress(labels, needed))
    if name in survey.returns.variables and name != getattr(survey.method.design, "strata", None):
        spelling = {fold(label): label for label in reversed(own)}
        spelling |= {word[0]: spelling[word] for word in ("yes", "no") if word in spelling}
        own = _by_name([spelling[fold(label)] for label in own], survey.population.class_names)
    positions, found = np.flatnonzero(needed), group_rows(pd.Series(own)) if own else {}
    masks = {label: np.zeros(len(labels), dtype=bool) for label in found}
    for label, rows in found.items():
        masks[label][positions[rows]] = True
    return masks


def _by_name(labels: list[Cell], names: Mapping[Code, str]) -> list[Cell]:
    """Where some give a raster's class by its name, the others' numbers mean those classes too."""
    spelt = {fold(name): name for name in names.values()}
    if spelt.keys().isdisjoint(map(fold, labels)):
        return labels
    spelt = {str(code): name for code, name in names.items()} | spelt
    return [spelt.get(fold(key(label)), label) for label in labels]


def answers(survey: Survey, name: str, answered: BoolArray) -> dict[Code, BoolArray]:
    """The units that gave each answer. Under a multiple choice, one may give several."""
    given = cells(survey, name)
    if survey.questionnaire.kind(name) != "multiple":
        return groups(survey, name, given, answered)
    pairs = [(at, choice) for at in np.flatnonzero(answered) for choice in str(given[at]).split()]
    spelling = {fold(choice): choice for _, choice in reversed(pairs)}
    names, rows = (
        pd.Series([spelling[fold(choice)] for _, choice in pairs]),
        [at for at, _ in pairs],
    )
    labels = names.astype(int) if names.str.fullmatch(r"0|-?[1-9]\d{0,14}").all() else names
    found, everyone = group_rows(labels), np.arange(len(given))
    return {choice: np.isin(everyone, np.take(rows, own)) for choice, own in found.items()}


def listed(survey: Survey, which: BoolArray | list[bool]) -> str:
    """Some units, for a message."""
    units = list(compress(survey.units, which))
    return f"{count(len(units), 'unit')} ({some(f'{unit.tag} = id {unit.id}' for unit in units)})"
