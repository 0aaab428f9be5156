"""Weights from what the user states: a column of them, the population's counts, or areas."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray
from spatialsample.designs.adopted.design import Adopted
from spatialsample.designs.adopted.state import AdoptedState
from spatialsample.designs.adopted.weighted import (
    WeightedSample,
    draws_by_stratum,
    numbered_clusters,
    strata_of_rows,
)
from spatialsample.designs.allocation import stratum_phrase
from spatialsample.errors import InputError
from spatialsample.frame.population import MEASURE, Population
from spatialsample.messages.notes import note
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.survey.parameters import refusal
from spatialsample.tables.by_label import (
    given_table,
    numbers_in_mapping,
    numbers_in_table,
    under_labels,
)
from spatialsample.tables.codes import Code
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.files import TABLE_SUFFIXES

#: A number, a number for each stratum, a table of those, or the name of a column that has them.
Sizes: TypeAlias = "float | Mapping[Any, float] | pd.DataFrame | str | os.PathLike[str]"

_SIZE_HEADINGS = {
    "population": ("population", "n", "count", "units", "pixels", "size", "total"),
    "area": ("area", "hectares", "ha", "area_ha", "size", "total"),
}
#: Under this sampling fraction, leaving out the second stage's variance hardly matters.
_SMALL_FRACTION = 0.1


def with_stated_weights(rows: Population, design: Adopted, sizes: Sizes | None) -> WeightedSample:
    """`sizes` is what the user gave as `population` or as `area`, whichever the design names."""
    strata = strata_of_rows(rows, design.strata)
    clusters = numbered_clusters(rows.codes(design.psu, "psu"), strata) if design.psu else None
    weights = _positive_numbers(rows, design.weight) if design.weight else None
    fractions = np.zeros(len(rows))
    if sizes is not None:
        # An area is shared among the points, and a count among what was drawn.
        draws = draws_by_stratum(strata, clusters if design.source == "population" else None)
        size_of = _sizes_by_stratum(sizes, rows, design)
        shares = np.array([draws[stratum] / size_of[stratum] for stratum in strata])
        if design.source == "population":
            _refuse_too_few(size_of, draws, design)
            fractions = shares
        if weights is None:
            weights = 1 / shares
        elif design.psu:
            _note_second_stage(weights, fractions)
    assert weights is not None

    return WeightedSample(
        population=_own_frame(rows, design, weights),
        rows=np.arange(len(rows)),
        strata=strata,
        clusters=clusters,
        weights=weights,
        state=AdoptedState(fractions=fractions.tolist()),
        are_points=design.source == "area",
    )


def _own_frame(rows: Population, design: Adopted, weights: FloatArray) -> Population:
    """The sample's rows with only the columns that describe them. The rest are returns."""
    described = [rows.id_column, rows.title_column, design.strata, design.psu]
    columns = [name for name in rows.columns if name in described]
    table = rows.table[[*columns, "geometry"]].assign(**{MEASURE: weights})
    return Population(table, rows.id_column, rows.title_column, rows.source)


def _positive_numbers(rows: Population, column: str) -> FloatArray:
    numbers = pd.to_numeric(rows.column(column), errors="coerce")
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    is_bad = ~(np.isfinite(values) & (values > 0))
    if is_bad.any():
        ids = rows.ids_where(is_bad)
        raise InputError(
            f"{column} is blank, negative, 0 or no number for {count(len(ids), 'unit')} of "
            f"{rows.source} (id {some(ids)}). Give each a number above 0. Remove a row only if it "
            "was no part of the sample, as an unused reserve is not."
        )
    return values


def size_column(sizes: Sizes | None, rows: Population) -> str | None:
    """The column of the sample that `sizes` names, if it names one."""
    return match_column(sizes, rows.columns) if isinstance(sizes, str) else None


def _sizes_by_stratum(sizes: Sizes, rows: Population, design: Adopted) -> dict[Code | None, float]:
    keyword = design.source
    strata = rows.strata(design.strata)
    if column := size_column(sizes, rows):
        return _sizes_in_column(rows, column, design)
    if isinstance(sizes, str):
        with suppress(ValueError):
            sizes = float(sizes)
    is_one_number = isinstance(sizes, Real) and not isinstance(sizes, bool)
    if is_one_number and len(strata) > 1:
        raise InputError(
            f"{option(keyword)} is one number, and there are {len(strata)} strata. Give one for "
            "each: as a table of stratum and size, or in a column."
        )

    size_of: dict[Code | None, float]
    if isinstance(sizes, Real):
        size_of = dict.fromkeys(strata, float(sizes))
    elif design.strata is None:
        _listed_sizes(sizes, rows, design)
        raise InputError(
            f"{option(keyword)} is by stratum. Name their column with {option('strata')}."
        )
    else:
        labels = [label for label in strata if label is not None]
        size_of = dict(
            under_labels(_listed_sizes(sizes, rows, design), labels, option(keyword)).items()
        )

    if lacking := [stratum for stratum in strata if not 0 < size_of.get(stratum, 0) < np.inf]:
        places = some(map(stratum_phrase, lacking))
        raise InputError(f"{option(keyword)} has no number above 0 for {places}. Give it one.")
    refuse_empty_strata([label for label, size in size_of.items() if size and label not in strata])
    return size_of


def refuse_empty_strata(labels: list[Code | None]) -> None:
    if labels:
        raise InputError(
            f"The sample has nothing in stratum {some(labels)}, so no estimate could cover that. "
            "Join it with a like stratum, or leave it out of the population."
        )


def _listed_sizes(sizes: Any, rows: Population, design: Adopted) -> dict[str, float]:
    keyword = design.source
    if isinstance(sizes, Mapping | pd.Series):
        return numbers_in_mapping(sizes, option(keyword))
    if isinstance(sizes, str) and not sizes.lower().endswith(TABLE_SUFFIXES):
        if "=" not in sizes:
            find_column(sizes, rows.columns, rows.source)
        pairs = [pair.rpartition("=") for pair in sizes.split(",")]
        return numbers_in_mapping({label: size for label, _, size in pairs}, option(keyword))
    if not isinstance(sizes, pd.DataFrame | str | os.PathLike):
        raise refusal(keyword, sizes, "a number, a dict by stratum, a table or a column")
    label_headings = [design.strata or "stratum", "stratum"]
    table = given_table(sizes, label_headings)
    return numbers_in_table(table, label_headings, _SIZE_HEADINGS[keyword])


def _sizes_in_column(rows: Population, column: str, design: Adopted) -> dict[Code | None, float]:
    values = _positive_numbers(rows, column)
    size_of = {}
    for stratum, members in rows.strata(design.strata).items():
        if np.ptp(values[members]) > 0:
            raise InputError(
                f"{column} is not the same for all of {stratum_phrase(stratum)}. "
                f"{option(design.source)} is each stratum's size: check {option('strata')}, or if "
                f"these are weights, give them as {option('weight')}."
            )
        size_of[stratum] = float(values[members[0]])
    return size_of


def _refuse_too_few(
    counts: Mapping[Code | None, float], draws: Mapping[Code | None, int], design: Adopted
) -> None:
    noun = "cluster" if design.psu else "unit"
    for stratum, drawn in draws.items():
        if counts[stratum] < drawn:
            raise InputError(
                f"The sample has {count(drawn, noun)} in {stratum_phrase(stratum)}, but "
                f"{option('population')} is only {counts[stratum]:g}. Give the number of all its "
                f"{noun}s, sampled or not."
            )


def _note_second_stage(weights: FloatArray, fractions: FloatArray) -> None:
    """R does the same with such a design, and says nothing."""
    is_subsampled = weights * fractions > 1.5
    if (fractions[is_subsampled] > _SMALL_FRACTION).any():
        note(
            "The weights suggest that only some units of each cluster were observed. Much of the "
            "population's clusters was sampled, so standard errors will be too small. For safer "
            f"ones, leave out {option('population')}."
        )
