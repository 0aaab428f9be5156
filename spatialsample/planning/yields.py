"""The yields that an efficiency analysis works on, and how they come from a survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.api.sample import Sample, survey_of
from spatialsample.errors import InputError
from spatialsample.estimation.planning.nested import Nested, Stratum
from spatialsample.messages.phrases import some, unique
from spatialsample.results.analysis import Analysis
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code


class Village(NamedTuple):
    """A sampled village. Two strata may each have one of the same name."""

    stratum: Code | None
    name: Code | None


@dataclass(frozen=True, eq=False)
class Yields:
    """The yields of a two-stage sample, summed up by village and stratum."""

    variable: str
    nested: Nested
    strata: list[Stratum]
    notes: tuple[str, ...] = ()


class _Field(NamedTuple):
    """A sampled field, which may have several plots."""

    village: Village
    #: Its row of the frame, and its number among the fields that share that row.
    row: int
    number: int


class _Observations(NamedTuple):
    """A variable's name, its value in each unit of a survey, and which units were observed."""

    variable: str
    values: FloatArray
    is_observed: BoolArray


def nested_yields(
    variable: str,
    field_yields: FloatArray,
    village_of_field: Sequence[Village],
    strata: list[Stratum],
) -> Yields:
    """Sum up the fields' yields. Refuse a sample that cannot give the variance components."""
    villages = unique(village_of_field)
    village_number = {village: number for number, village in enumerate(villages)}
    stratum_number = {stratum.name: number for number, stratum in enumerate(strata)}
    village_numbers = np.array([village_number[village] for village in village_of_field])
    stratum_of_village = np.array(
        [stratum_number[village.stratum] for village in villages], dtype=np.int64
    )

    sampled_villages = np.bincount(stratum_of_village, minlength=len(strata))
    impossible = [
        stratum.name
        for stratum, sampled in zip(strata, sampled_villages, strict=True)
        if not 0 < sampled <= stratum.villages
    ]
    if impossible:
        raise InputError(
            f"Stratum {some(impossible)} has no sampled village, or more than it holds. "
            "Check its yields and its number of villages."
        )

    nested = Nested.of(field_yields, village_numbers, stratum_of_village)
    _, villages_df, fields_df = nested.squares.df
    if villages_df == 0 or fields_df == 0:
        raise InputError(
            "The variance components need two villages in some stratum, and two fields in some "
            "village. Use a survey that has both."
        )
    return Yields(variable, nested, strata)


def yields_from_sample(sample: Sample, variable: str, area_column: str | None) -> Yields:
    """The yields of a multistage survey. With plots, a field's is their mean yield per hectare."""
    survey = survey_of(sample)
    strata = survey.method.strata(survey.selection, area_column)
    if strata is None:
        raise InputError(
            "The efficiency analysis needs villages and fields. Give a multistage survey."
        )
    variable, values, is_observed = _observations(survey, variable)

    values_by_field: dict[_Field, list[float]] = {}
    for unit, value, observed in zip(survey.units, values, is_observed, strict=True):
        if observed:
            # Listed fields share their village's row, and the plots of each follow one another.
            field_number = ((unit.part or 1) - 1) // sample.design.plots
            field = _Field(Village(unit.stratum, unit.cluster), unit.row, field_number)
            values_by_field.setdefault(field, []).append(value)
    field_yields = np.array([np.mean(plots) for plots in values_by_field.values()])
    village_of_field = [field.village for field in values_by_field]
    yields = nested_yields(variable, field_yields, village_of_field, strata)

    notes = []
    unobserved = int((~is_observed).sum())
    if unobserved:
        notes.append(f"{unobserved:,} units that were not observed are left out.")
    if getattr(sample.design, "psu_size", None):
        notes.append(
            "The analysis treats villages as drawn with equal probabilities, which they were not."
        )
    return replace(yields, notes=tuple(notes))


def _observations(survey: Survey, variable: str) -> _Observations:
    """What was recorded. A plot's harvest is divided by its area, and the name then says so."""
    analysis = Analysis.of(survey, EstimateOptions(nonresponse="reweight"))
    column = analysis.columns.variable(variable)
    respondents = analysis.respondents([column])
    values = respondents.measured_y(column.text, respondents.numbers_of(column))
    variable = column.name
    denominator = analysis.design_estimator.per
    if denominator is not None:
        variable = f"{variable} per {denominator.name}"
        values = values / denominator.values
    return _Observations(variable, values, respondents.included)
