"""Sorting records into groups: by columns of domains, or by their answers."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, product
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, IntArray
from spatialsample.errors import EstimateError
from spatialsample.messages.phrases import unique
from spatialsample.results.column import Column
from spatialsample.results.figures import Crossed, DomainLabel
from spatialsample.survey.declaration import strata_column
from spatialsample.tables.cells import Cell
from spatialsample.tables.codes import Code, group_rows
from spatialsample.tables.keys import fold, key

Label = TypeVar("Label")

#: Whole numbers that come back the same from an int: no leading zero, and not too long.
_PLAIN_INTEGER = r"0|-?[1-9]\d{0,14}"


def by_label(column: Column, needed: BoolArray) -> dict[Code, BoolArray]:
    """Which of the `needed` records have each label. A blank at one of them is refused."""
    survey = column.records.survey
    unlabelled = needed & column.is_blank
    if unlabelled.any():
        raise EstimateError(
            f"{column.text} is blank for {column.records.describe(unlabelled)}. "
            f"Record a column {column.text} for every unit."
        )
    labels = list(compress(column.cells, needed))
    if not labels:
        return {}
    is_typed = column.text in survey.returns.variables or column.is_recorded
    if is_typed and column.text != strata_column(survey.method.design):
        labels = in_one_spelling(labels)
        # A form's choices have numbers of their own, which need not be the map's.
        if not (column.question and column.question.choices):
            labels = _as_class_names(labels, survey.population.class_names)
    masks = _masks(pd.Series(labels), np.flatnonzero(needed), len(needed))
    if column.is_condition:
        return {bool(label): mask for label, mask in masks.items()}
    return masks


def by_labels(columns: Sequence[Column], needed: BoolArray) -> dict[DomainLabel, BoolArray]:
    """The same for some columns crossed. Only the combinations that occur are given."""
    groupings = [by_label(column, needed) for column in columns]
    if len(groupings) == 1:
        return dict(groupings[0].items())
    masks: dict[DomainLabel, BoolArray] = {}
    for combination in product(*(grouping.items() for grouping in groupings)):
        mask = np.logical_and.reduce([members for _, members in combination])
        if mask.any():
            masks[Crossed(label for label, _ in combination)] = mask
    return masks


def by_answer(column: Column, answered: BoolArray) -> dict[Code, BoolArray]:
    """Which records gave each answer. Under a multiple choice, one may give several."""
    if not column.is_multiple_choice:
        return by_label(column, answered)

    # One entry for each tick.
    positions = []
    choices = []
    for position in np.flatnonzero(answered):
        for choice in str(column.cells[position]).split():
            positions.append(position)
            choices.append(choice)
    if not choices:
        return {}
    spellings = _usual_spellings(choices)
    labels: pd.Series[Any] = pd.Series([spellings[choice] for choice in choices])
    if labels.str.fullmatch(_PLAIN_INTEGER).all():
        labels = labels.astype(int)
    return _masks(labels, np.array(positions, dtype=np.int64), len(answered))


def _masks(labels: "pd.Series[Any]", positions: IntArray, size: int) -> dict[Code, BoolArray]:
    """For each label, a mask of the records. `positions` says whose each of the `labels` is."""
    masks = {}
    for label, rows in group_rows(labels).items():
        masks[label] = np.zeros(size, dtype=bool)
        masks[label][positions[rows]] = True
    return masks


def _usual_spellings(labels: Iterable[Label]) -> dict[Label, Label]:
    """For each label, the first that differs from it only in case or spacing."""
    first_by_folded: dict[str, Label] = {}
    return {label: first_by_folded.setdefault(fold(label), label) for label in unique(labels)}


def in_one_spelling(cells: list[Cell]) -> list[Cell]:
    """Typed labels are the same in any case, and so are Y and Yes."""
    spellings = _usual_spellings(cell for cell in cells if cell is not None)
    whole_words = {
        fold(word)[0]: word for word in spellings.values() if fold(word) in ("yes", "no")
    }
    for label in spellings:
        spellings[label] = whole_words.get(fold(label), spellings[label])
    return [None if cell is None else spellings[cell] for cell in cells]


def _as_class_names(labels: list[Cell], class_names: Mapping[Code, str]) -> list[Cell]:
    """If some labels are the names of a raster's classes, give the numbered ones their names."""
    # A name that is a class's number would join what is apart. Codes with one name are one class.
    numbers = {str(code) for code in class_names}
    own_names = {code: name for code, name in class_names.items() if fold(name) not in numbers}
    spellings = _usual_spellings(own_names.values())
    by_name = {fold(name): spelling for name, spelling in spellings.items()}
    if by_name.keys().isdisjoint(map(fold, set(labels))):
        return labels
    by_number = {str(code): spellings[name] for code, name in own_names.items()}
    names = by_number | by_name
    return [names.get(fold(key(label)), label) for label in labels]
