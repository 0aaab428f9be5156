"""The classes that a map gives to the sampled units, and their areas on the map."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Denominator
from spatialsample.frame.population import CLASS
from spatialsample.results.class_matching import class_of_each_code
from spatialsample.results.column import Column
from spatialsample.results.groups import by_label
from spatialsample.results.respondents import Respondents
from spatialsample.results.variable import StudyVariable
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code, group_rows


@dataclass(frozen=True, eq=False)
class MappedClasses:
    #: The class that each of the map's codes belongs to, and the names of those codes.
    class_of_code: Mapping[Code, Code]
    names: Mapping[Code, str]
    #: By class: the sampled units that the map puts in it, and its area.
    units: dict[Code, BoolArray]
    areas: dict[Code, float]


def classes_in_frame(survey: Survey, column: str, extents: FloatArray) -> MappedClasses:
    """From a column of the frame. `extents` has the area of each of its rows."""
    names = survey.population.class_names if column == CLASS else {}
    codes = survey.population.codes(column, "mapped")
    class_of_code = class_of_each_code(group_rows(codes), names)
    rows_by_class = group_rows(codes.map(class_of_code) if names else codes)
    sampled_rows = np.array([unit.row for unit in survey.units])
    units = {code: np.isin(sampled_rows, rows) for code, rows in rows_by_class.items()}
    areas = {code: float(extents[rows].sum()) for code, rows in rows_by_class.items()}
    return MappedClasses(class_of_code, names, units, areas)


def classes_on_record(
    respondents: Respondents, column: Column, per: Denominator | None
) -> MappedClasses:
    """From a recorded column. That is known only for the sample, so its areas are estimates."""
    units = by_label(column, respondents.records_answered)
    areas = {
        code: StudyVariable.of_answer(respondents, "", members, per).total()
        for code, members in units.items()
    }
    names = {
        code: name
        for code, name in respondents.survey.population.class_names.items()
        if code in units
    }
    return MappedClasses({code: code for code in units}, names, units, areas)
