"""The classes that a map gives to the sampled units, and their areas on the map."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Denominator
from spatialsample.frame.population import CLASS
from spatialsample.results.class_matching import class_of_each_code
from spatialsample.results.column import Column
from spatialsample.results.groups import by_label
from spatialsample.results.respondents import Respondents
from spatialsample.results.variable import StudyVariable
from spatialsample.survey.declaration import strata_column
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code, group_rows


@dataclass(frozen=True, eq=False, kw_only=True)
class MappedClasses:
    #: What a report calls the map.
    title: str
    #: The class that each of the map's codes belongs to, and the names of those codes.
    class_of_code: Mapping[Code, Code]
    names: Mapping[Code, str]
    #: By class: the sampled units that the map puts in it, and its area.
    units: dict[Code, BoolArray]
    areas: dict[Code, float]
    #: Whether those areas come from the sample, since the map is known only there.
    areas_are_estimates: bool
    #: For a raster: its image, as `Population.picture` has it.
    picture: dict[str, Any] | None = None
    notes: Sequence[str] = ()


def names_of_classes(survey: Survey) -> dict[Code, str]:
    """What the survey calls each numbered class: by the frame's legend, or as the user declared."""
    names = dict(survey.population.class_names)
    for question in survey.questionnaire.items.values():
        if question.is_reference:
            names |= {int(code): labels[0] for code, labels in question.choices.items() if labels}
    return names


def classes_in_frame(survey: Survey, column: str, extents: FloatArray) -> MappedClasses:
    """From a column of the frame. `extents` has the area of each of its rows."""
    population = survey.population
    codes = population.codes(column, "mapped")
    names = _names_among(group_rows(codes), survey) if column == CLASS else {}
    class_of_code = class_of_each_code(group_rows(codes), names)
    rows_by_class = group_rows(codes.map(class_of_code) if names else codes)
    sampled_rows = np.array([unit.row for unit in survey.units])
    units = {code: np.isin(sampled_rows, rows) for code, rows in rows_by_class.items()}
    areas = {code: float(extents[rows].sum()) for code, rows in rows_by_class.items()}

    is_the_raster = population.kind == "raster"
    is_known_everywhere = survey.method.lists_population or column == strata_column(
        survey.method.design
    )
    return MappedClasses(
        title=population.source if is_the_raster else f"{column} in {population.source}",
        class_of_code=class_of_code,
        names=names,
        units=units,
        areas=areas,
        areas_are_estimates=not is_known_everywhere,
        picture=population.picture,
    )


def classes_on_record(
    respondents: Respondents, column: Column, per: Denominator | None
) -> MappedClasses:
    """From a recorded column. That is known only for the sample, so its areas are estimates."""
    units = by_label(column, respondents.records_answered)
    return MappedClasses(
        title=f"the column {column.name}",
        class_of_code={code: code for code in units},
        names=_names_among(units, respondents.survey),
        units=units,
        areas=estimated_areas(respondents, units, per),
        areas_are_estimates=True,
    )


def estimated_areas(
    respondents: Respondents, units: Mapping[Code, BoolArray], per: Denominator | None
) -> dict[Code, float]:
    return {
        code: StudyVariable.of_answer(respondents, "", members, per).total()
        for code, members in units.items()
    }


def _names_among(codes: Container[Code], survey: Survey) -> dict[Code, str]:
    return {code: name for code, name in names_of_classes(survey).items() if code in codes}
