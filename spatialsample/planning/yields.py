"""The data of an efficiency analysis, from a survey or from any table."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray
from spatialsample.api.sample import Sample
from spatialsample.errors import InputError
from spatialsample.estimation.planning.nested import Nested, Stratum
from spatialsample.messages.phrases import some
from spatialsample.results.analysis import Analysis
from spatialsample.results.values import recorded_name
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import key
from spatialsample.tables.notation import AmbiguousNumberError
from spatialsample.tables.table import Table, read_table, table_of

Source = pd.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Yields:
    variable: str
    nested: Nested
    strata: list[Stratum]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        variable: str,
        y: FloatArray,
        places: Sequence[tuple[object, object]],
        strata: list[Stratum],
    ) -> "Yields":
        """From each value's stratum and village. A village's name counts inside its stratum."""
        number = {stratum.name: at for at, stratum in enumerate(strata)}
        villages = {place: at for at, place in enumerate(dict.fromkeys(places))}
        stratum = np.array([number[name] for name, _ in villages], dtype=np.int64)  # type: ignore[index]
        sampled = np.bincount(stratum, minlength=len(strata))
        if bad := [
            each.name for each, n in zip(strata, sampled, strict=True) if not 0 < n <= each.villages
        ]:
            raise InputError(
                f"Stratum {some(bad)} has no sampled village, or more than it holds. "
                "Check its yields and its number of villages."
            )
        nested = Nested.of(y, np.array([villages[place] for place in places]), stratum)
        if 0 in nested.squares.df[1:]:
            raise InputError(
                "The variance components need two villages in some stratum, and two fields in some "
                "village. Use a survey that has both."
            )
        return cls(variable, nested, strata)


def from_sample(sample: Sample, variable: str, area: str | None) -> Yields:
    """With plots, a field's value is the mean of their yields per hectare."""
    survey = sample._survey
    if (strata := survey.method.strata(survey.selection, area)) is None:
        raise InputError(
            "The efficiency analysis needs villages and fields. Give a multistage survey."
        )
    analysis = Analysis.of(survey, EstimateOptions(nonresponse="reweight"))
    variable = recorded_name(survey, variable)
    per, size = analysis.design_estimator.per or (None, 1.0)
    respondents = analysis.respondents([variable])
    values = respondents.y_of(variable) / size
    fields: dict[tuple[object, object, object], list[float]] = {}
    for unit, y, inside in zip(survey.units, values, respondents.included, strict=True):
        if inside:
            # Listed fields share their village's row, and follow each other.
            field = unit.row, ((unit.part or 1) - 1) // sample.design.plots
            fields.setdefault((unit.stratum, unit.cluster, field), []).append(y)
    means = np.array([np.mean(values) for values in fields.values()])
    name = f"{variable} per {per}" if per else variable
    found = Yields.of(name, means, [place[:2] for place in fields], strata)
    notes = (
        [f"{left:,} units that were not observed are left out."]
        if (left := int((~respondents.included).sum()))
        else []
    )
    if getattr(sample.design, "psu_size", None):
        notes.append(
            "The analysis treats villages as drawn with equal probabilities, which they were not."
        )
    return Yields(name, found.nested, strata, tuple(notes))


def from_table(
    source: Source,
    variable: str,
    stratum: str,
    village: str,
    sizes: Source | None,
    size: str,
    area: str | None,
) -> Yields:
    """`size` and `area` are columns of `sizes`, or with none of the yields' own table."""
    table = _table(source, stratum, "the yields")
    if not table.row_numbers:
        raise InputError(f"There are no rows in {table.source}. Give one for each sampled field.")
    about = table if sizes is None else _table(sizes, stratum, "the sizes")
    counts = _by_stratum(about, stratum, size)
    area = area or match_column("area", about.columns) if about is not table else area
    areas = _by_stratum(about, stratum, area) if area else counts
    places = list(zip(_names(table, stratum), _names(table, village), strict=True))
    if unknown := {name for name, _ in places} - set(counts):
        raise InputError(
            f"{about.source} does not have stratum {some(sorted(unknown))}. Add its size."
        )
    if bad := [name for name in counts if counts[name] % 1 or areas[name] <= 0]:
        raise InputError(
            f"Stratum {some(bad)} needs a whole number of villages and an area above 0."
        )
    strata = [Stratum(name, int(counts[name]), areas[name]) for name in counts]
    return Yields.of(variable, _numbers(table, variable), places, strata)


def _table(source: Source, heading: str, name: str) -> Table:
    return (
        table_of(source, name)
        if isinstance(source, pd.DataFrame)
        else read_table(Path(source), [heading])
    )


def _names(table: Table, column: str) -> list[str]:
    cells = table.columns[find_column(column, table.columns, table.source)]
    _refuse(table, column, [cell is None for cell in cells], "blank")
    return [key(cell) for cell in cells]


def _numbers(table: Table, column: str) -> FloatArray:
    cells = table.columns[find_column(column, table.columns, table.source)]
    try:
        numbers = np.array([table.notation.number(cell) for cell in cells], dtype=float)
    except AmbiguousNumberError as error:
        raise InputError(f"In {table.source}, {column} {error}") from error
    _refuse(table, column, (~np.isfinite(numbers)).tolist(), "blank or not a number")
    return numbers


def _by_stratum(table: Table, stratum: str, column: str) -> dict[str, float]:
    found: dict[str, float] = {}
    pairs = zip(_names(table, stratum), _numbers(table, column).tolist(), strict=True)
    differs = [found.setdefault(name, value) != value for name, value in pairs]
    _refuse(table, column, differs, "not as in its stratum's first row")
    return found


def _refuse(table: Table, column: str, bad: list[bool], fault: str) -> None:
    if rows := [row for row, wrong in zip(table.row_numbers, bad, strict=True) if wrong]:
        cell = table.columns[find_column(column, table.columns, table.source)][bad.index(True)]
        shown = "" if cell is None else f", where the first has {cell!r}"
        raise InputError(
            f"{column} is {fault} in row {some(rows)} of {table.source}{shown}. Mend or remove it."
        )
