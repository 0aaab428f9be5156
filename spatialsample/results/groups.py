"""Sorting the sampled units into groups: by a column of domains, or by their answers."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, IntArray
from spatialsample.errors import EstimateError
from spatialsample.messages.phrases import unique
from spatialsample.results import values
from spatialsample.survey.declaration import strata_column
from spatialsample.survey.survey import Survey
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code, group_rows
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import fold, key
from spatialsample.tables.table import cells_of

Label = TypeVar("Label")

#: Whole numbers that come back the same from an int: no leading zero, and not too long.
_PLAIN_INTEGER = r"0|-?[1-9]\d{0,14}"


class GroupColumn(NamedTuple):
    """A column that gives each sampled unit a label."""

    name: str
    labels: list[Cell]
    #: Whether its groups are the design's strata.
    is_strata: bool = False

    @property
    def is_labelled(self) -> BoolArray:
        return np.array([label is not None for label in self.labels], dtype=bool)


def group_column(survey: Survey, name: str) -> GroupColumn:
    """Find a column among the returns, the strata, the design's details or the frame's columns.

    If two of these have the name, the earlier in that list is meant.
    """
    units = survey.units
    recorded = [] if survey.rehearsed else survey.variables
    strata = strata_column(survey.method.design)
    names_of_strata = [strata, "stratum"] if strata else []
    details = survey.selection.detail_columns

    candidates = (*survey.population.columns, *details, *names_of_strata, *recorded)
    for columns in (recorded, names_of_strata, details):
        if column := match_column(name, columns):
            name = column
            break
    name = find_column(name, unique(candidates), "the returns or the frame")

    if name in recorded:
        return GroupColumn(name, values.cells(survey, name))
    if name in names_of_strata:
        return GroupColumn(name, [unit.stratum for unit in units], is_strata=True)
    if name in details:
        return GroupColumn(name, [unit.details.get(name) for unit in units])
    in_frame = survey.population.labels(name).values
    return GroupColumn(name, cells_of(in_frame.iloc[[unit.row for unit in units]]))


def units_by_label(survey: Survey, column: GroupColumn, needed: BoolArray) -> dict[Code, BoolArray]:
    """Which of the `needed` units have each label. A blank at one of them is refused."""
    unlabelled = needed & ~column.is_labelled
    if unlabelled.any():
        raise EstimateError(
            f"{column.name} is blank for {values.some_units(survey, unlabelled)}. "
            f"Record a column {column.name} for every unit."
        )
    labels = list(compress(column.labels, needed))
    if not labels:
        return {}
    is_recorded = column.name in survey.returns.variables
    if is_recorded and column.name != strata_column(survey.method.design):
        labels = _in_one_spelling(labels)
        labels = _as_class_names(labels, survey.population.class_names)
    return _masks(pd.Series(labels), np.flatnonzero(needed), len(needed))


def units_by_answer(survey: Survey, variable: str, answered: BoolArray) -> dict[Code, BoolArray]:
    """Which units gave each answer. Under a multiple choice, one unit may give several."""
    answers = values.cells(survey, variable)
    if survey.questionnaire.kind(variable) != "multiple":
        return units_by_label(survey, GroupColumn(variable, answers), answered)

    # One entry for each tick.
    positions = []
    choices = []
    for position in np.flatnonzero(answered):
        for choice in str(answers[position]).split():
            positions.append(position)
            choices.append(choice)
    spellings = _first_spellings(choices)
    labels: pd.Series[Any] = pd.Series([spellings[fold(choice)] for choice in choices])
    if labels.str.fullmatch(_PLAIN_INTEGER).all():
        labels = labels.astype(int)
    return _masks(labels, np.array(positions, dtype=np.int64), len(answers))


def _masks(labels: "pd.Series[Any]", positions: IntArray, size: int) -> dict[Code, BoolArray]:
    """For each label, a mask of the sample. `positions` says whose each of the `labels` is."""
    masks = {}
    for label, rows in group_rows(labels).items():
        masks[label] = np.zeros(size, dtype=bool)
        masks[label][positions[rows]] = True
    return masks


def _first_spellings(labels: Iterable[Label]) -> dict[str, Label]:
    spellings: dict[str, Label] = {}
    for label in labels:
        spellings.setdefault(fold(label), label)
    return spellings


def _in_one_spelling(labels: list[Cell]) -> list[Cell]:
    """Typed labels are the same in any case, and so are Y and Yes."""
    spellings = _first_spellings(labels)
    for word in ("yes", "no"):
        if word in spellings:
            spellings[word[0]] = spellings[word]
    return [spellings[fold(label)] for label in labels]


def _as_class_names(labels: list[Cell], class_names: Mapping[Code, str]) -> list[Cell]:
    """If some labels are the names of a raster's classes, give the numbered ones their names."""
    # A name that two classes have, or that is a class's number, would join what is apart.
    uses = Counter(fold(text) for text in (*class_names, *class_names.values()))
    own_names = {code: name for code, name in class_names.items() if uses[fold(name)] == 1}
    by_name = {fold(name): name for name in own_names.values()}
    if by_name.keys().isdisjoint(map(fold, labels)):
        return labels
    by_number = {str(code): name for code, name in own_names.items()}
    names = by_number | by_name
    return [names.get(fold(key(label)), label) for label in labels]
