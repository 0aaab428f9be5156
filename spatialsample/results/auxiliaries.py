"""The auxiliary variables of a calibration: their values in the sample, and their known totals.

A total is the frame's, or else one that the user gives. The column may then be a recorded one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.estimator import Estimator
from spatialsample.frame.population import Population
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.results.column import Column
from spatialsample.results.groups import by_label
from spatialsample.results.known_totals import UNITS, KnownTotals, known_totals
from spatialsample.results.lookup import Columns
from spatialsample.results.records import Records
from spatialsample.results.values import match_recorded
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey
from spatialsample.tables.by_label import under_labels
from spatialsample.tables.codes import blank, group_rows
from spatialsample.tables.columns import find_columns, match_column
from spatialsample.tables.sql import split_list

#: Counts of classes that add up to within this share of each other are of one population.
_SAME_COUNT = 1e-6


class Term(NamedTuple):
    """One auxiliary variable."""

    in_sample: FloatArray
    total: float
    #: Gives its value in each row of the frame. None if only the total is known.
    in_frame: Callable[[], FloatArray] | None = None


@dataclass(frozen=True, eq=False)
class Auxiliaries:
    """The variables that the weights are made to agree with."""

    #: The columns from which they come. A column of classes gives several.
    columns: list[str]
    #: Those of them whose totals are the frame's.
    frame_columns: list[str]
    terms: list[Term]
    #: Whether they include the number of units, which is then known.
    has_count: bool

    @cached_property
    def x(self) -> FloatArray:
        """A row for each sampled unit, and a column for each variable."""
        return np.column_stack([term.in_sample for term in self.terms])

    @property
    def totals(self) -> FloatArray:
        return np.array([term.total for term in self.terms])


def auxiliaries_of(survey: Survey, estimator: Estimator, options: EstimateOptions) -> Auxiliaries:
    """The number of units, unless the model is a ratio; and then the variables of each column."""
    source = _Source(survey, estimator)
    using = list(options.using or ())
    stated = {} if options.totals is None else known_totals(options.totals, using)
    frame_columns = []
    numbers: list[Term] = []
    class_sets: dict[str, list[Term]] = {}
    names = _column_names(survey, using, stated)
    for name in names:
        total = stated.get(match_column(name, stated) or name)
        if total is None:
            frame_columns.append(name)
        if isinstance(total, dict):
            class_sets[name] = source.stated_classes(name, total)
        elif total is not None:
            numbers.append(source.stated_number(name, total))
        elif is_numeric(survey.population, name) and options.model != "classes":
            numbers.append(source.frame_number(name))
        else:
            class_sets[name] = source.frame_classes(name)

    if options.model == "ratio":
        if len(numbers) != 1 or class_sets:
            raise InputError(
                f"{option('model', 'ratio')} takes one column of numbers. Give one, or use "
                "regression."
            )
        return Auxiliaries(names, frame_columns, numbers, has_count=False)

    # The count stands for the first class of each column.
    units = source.count(class_sets, None if UNITS in names else stated.get(UNITS))
    terms = [*numbers, *(term for classes in class_sets.values() for term in classes[1:])]
    if units is not None:
        terms.insert(0, units)
    return Auxiliaries(names, frame_columns, terms, has_count=units is not None)


def _column_names(survey: Survey, using: list[str], stated: KnownTotals) -> list[str]:
    """Those of `using`; or if that is not given, all that have a total."""
    population = survey.population
    names = []
    for text in using or [name for name in stated if name != UNITS]:
        is_one_name = match_column(text, [*stated, *population.columns])
        pieces = [text] if is_one_name or not stated else split_list(text)
        for piece in pieces:
            if match_column(piece, stated):
                names.append(piece)
            else:
                _refuse_unknown_total(survey, piece)
                names += find_columns(piece, population.columns, population.source)

    unused = [name for name in stated if name != UNITS and not match_column(name, names)]
    if unused:
        raise InputError(
            f"{option('totals')} has {some(unused)}, which {option('using')} does not name. "
            "Name it there too, or leave it out."
        )
    return names


def _refuse_unknown_total(survey: Survey, name: str) -> None:
    """Refuse a column whose total over the population the frame cannot give."""
    is_only_recorded = match_recorded(survey, name) and not match_column(
        name, survey.population.columns
    )
    if is_only_recorded or not survey.method.lists_population:
        raise EstimateError(
            f"{name} is known only for the sample. To calibrate on it, give its total in the "
            f"population, or the count of each of its classes, with {option('totals')}."
        )


def is_numeric(population: Population, name: str) -> bool:
    """A raster's numbers are codes of classes."""
    is_raster_code = population.kind == "raster" and name not in population.joined
    return population.column(name).dtype.kind in "iuf" and not is_raster_code


def frame_numbers(population: Population, name: str) -> FloatArray:
    """A numeric column of the frame, with NaN for a blank."""
    column = population.labels(name).values
    return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)


def too_many_terms(terms: int, units: int) -> EstimateError:
    return EstimateError(
        f"{option('using')} has too many columns or classes for the sample: {terms} figures to "
        f"fit from {count(units, 'unit')}. Use fewer."
    )


class _Source:
    """Makes the terms of one survey."""

    def __init__(self, survey: Survey, estimator: Estimator) -> None:
        self._survey = survey
        self._population = survey.population
        self._estimator = estimator
        self._extents = survey.method.extents()
        self._surveyed = np.flatnonzero(self._extents)
        self._rows = np.array([unit.row for unit in survey.units], dtype=np.int64)
        self._has_weight = estimator.layout.weight != 0

    @cached_property
    def _portions(self) -> FloatArray:
        """A plot has only its part of its field's value. A household is one unit."""
        portion = self._estimator.portion
        if portion is None and self._estimator.per:
            raise self._no_list_of_units()
        return np.broadcast_to(1.0 if portion is None else portion, len(self._rows))

    def _no_list_of_units(self) -> EstimateError:
        return EstimateError(
            f"{option('using')} needs the total of its columns over all the units, but this frame "
            f"has only their villages. Give those with {option('totals')}, or leave it out; to "
            f"gain from a column of the villages, draw by it with {option('psu_size')}."
        )

    @property
    def _frame_lists_units(self) -> bool:
        return self._survey.method.lists_population and self._estimator.portion is not None

    # From the frame

    def _of_frame(self, in_frame: Callable[[], FloatArray]) -> Term:
        if not self._frame_lists_units:
            raise self._no_list_of_units()
        values = in_frame()
        total = float(values[self._surveyed] @ self._extents[self._surveyed])
        return Term(values[self._rows] * self._portions, total, in_frame)

    def frame_number(self, name: str) -> Term:
        values = frame_numbers(self._population, name)
        self._refuse_gaps(name, ~np.isfinite(values))
        return self._of_frame(lambda: values)

    def frame_classes(self, name: str) -> list[Term]:
        """An indicator for each class."""
        column = self._population.labels(name).values
        self._refuse_gaps(name, blank(column))
        classes = group_rows(column.iloc[self._surveyed])
        if len(classes) >= self._has_weight.sum():
            raise too_many_terms(len(classes), int(self._has_weight.sum()))
        terms = {
            label: self._of_frame(partial(self._indicator, self._surveyed[positions]))
            for label, positions in classes.items()
        }
        unsampled = [
            label for label, term in terms.items() if not term.in_sample[self._has_weight].any()
        ]
        _refuse_unsampled_classes(name, unsampled)
        return list(terms.values())

    def _indicator(self, rows: IntArray) -> FloatArray:
        values = np.zeros(len(self._population))
        values[rows] = 1
        return values

    def _refuse_gaps(self, name: str, is_blank: BoolArray) -> None:
        gaps = [self._population.ids[row] for row in self._surveyed[is_blank[self._surveyed]]]
        if gaps:
            raise EstimateError(
                f"{name} is blank for {count(len(gaps), 'unit')} of the frame ({some(gaps)}), so "
                f"its total is not known. Use another column, give its total with "
                f"{option('totals')}, or complete your table and join the whole of it again, with "
                "enrich."
            )

    # From the user

    @cached_property
    def _counted(self) -> BoolArray:
        """The units that count towards a stated total, which is of the eligible ones."""
        is_ineligible = np.array(self._survey.statuses) == "ineligible"
        return np.asarray(self._has_weight & ~is_ineligible)

    def _column(self, name: str) -> Column:
        column = Columns(Records.of(self._survey)).grouping(name)
        missing = self._counted & column.is_blank & ~column.skipped
        if missing.any():
            raise EstimateError(
                f"{name} is blank for {column.records.describe(missing)}, so the weights cannot be "
                f"made to agree with its total. Record it, or leave it out of {option('using')}."
            )
        return column

    def stated_number(self, name: str, total: float) -> Term:
        column = self._column(name)
        if column.is_categorical:
            raise InputError(f"{name} has classes. In {option('totals')}, give the count of each.")
        column.require_numbers(self._counted & ~column.skipped)
        values = np.where(self._counted, np.nan_to_num(column.numbers), 0)
        return Term(values if column.is_recorded else values * self._portions, total)

    def stated_classes(self, name: str, counts: dict[str, float]) -> list[Term]:
        column = self._column(name)
        members = by_label(column, self._counted)
        titles = {label: column.title_of(label) for label in members}
        count_of = under_labels(counts, members, option("totals"), titles)
        if lacking := [label for label in members if not count_of.get(label, 0) > 0]:
            raise InputError(
                f"{option('totals')} has no count above 0 for {name} {some(lacking)}, which the "
                "sample has. List every class."
            )
        unsampled = [label for label, units in count_of.items() if units and label not in members]
        _refuse_unsampled_classes(name, unsampled)
        return [Term(members[label] * self._portions, count_of[label]) for label in members]

    def count(self, class_sets: dict[str, list[Term]], stated: object) -> Term | None:
        """The term for the number of units. None if nothing says what that is."""
        counts = {name: _joined(classes) for name, classes in class_sets.items()}
        if isinstance(stated, float):
            counts[UNITS] = Term(self._counted * self._portions, stated)
        totals = [term.total for term in counts.values()]
        if totals and max(totals) - min(totals) > _SAME_COUNT * max(totals):
            sums = [f"{name} to {term.total:,.10g}" for name, term in counts.items()]
            raise InputError(f"The counts add up differently: {some(sums)}. Make them agree.")

        from_frame = self._frame_lists_units and all(term.in_frame for term in counts.values())
        if from_frame:
            return self._of_frame(partial(np.ones, len(self._population)))
        if counts:
            return next(iter(counts.values()))

        # The design may fix it all the same, as equal weights in strata do.
        ones = self._has_weight * self._portions
        estimated = self._estimator.over(ones, self._has_weight).total
        is_fixed = (
            estimated.variance is not None
            and estimated.variance <= (_SAME_COUNT * estimated.value) ** 2
        )
        return Term(ones, estimated.value) if is_fixed else None


def _joined(classes: list[Term]) -> Term:
    """All the classes of a column together, which is every unit."""
    in_sample = np.sum([term.in_sample for term in classes], axis=0)
    return classes[0]._replace(in_sample=in_sample, total=sum(term.total for term in classes))


def _refuse_unsampled_classes(name: str, labels: list[int | str]) -> None:
    if labels:
        raise EstimateError(
            f"No unit that answered has {name} {some(labels)}, so nothing can stand for that "
            "class. Use a column with wider classes."
        )
