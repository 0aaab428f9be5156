"""The accuracy of a classified map, and the true area of its classes (Olofsson et al. 2014).

A class's area is a total, and each accuracy is a share in a domain, so every design has them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray
from spatialsample.errors import EstimateError
from spatialsample.estimation.estimator import Denominator
from spatialsample.estimation.inference.intervals import Interval, normal
from spatialsample.estimation.inference.linearisation import RATIO_NOTE
from spatialsample.frame import ground
from spatialsample.frame.layers import RASTER_SUFFIXES
from spatialsample.frame.population import CLASS
from spatialsample.messages.cautions import Caution, Subject, about, merged
from spatialsample.messages.options import option
from spatialsample.messages.phrases import plural, some, unique
from spatialsample.results.analysis import Analysis
from spatialsample.results.class_matching import ClassMatcher
from spatialsample.results.column import Column
from spatialsample.results.domains import DomainEstimate, estimate_domain, estimate_whole
from spatialsample.results.figures import EstimateFigures
from spatialsample.results.groups import by_label
from spatialsample.results.mapped import (
    MappedClasses,
    classes_in_frame,
    classes_on_record,
    names_of_classes,
)
from spatialsample.results.respondents import Respondents
from spatialsample.results.variable import StudyVariable
from spatialsample.survey.declaration import strata_column
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import key

ByClass = dict[Code, EstimateFigures]

#: One more point matters if it would move an area by more than so many standard errors.
_LARGE_MOVE = 0.5
#: More points are advised in each stratum where one would move it this share of the most.
_COMPARABLE_MOVE = 0.5


@dataclass(frozen=True, kw_only=True)
class OlofssonIntervals:
    """The estimate ± 1.96 standard errors at 95%, as Olofsson and others (2014) give it.

    An interval is None where there is no standard error.
    """

    overall: Interval | None
    users: Mapping[Code, Interval | None]
    producers: Mapping[Code, Interval | None]
    areas: Mapping[Code, Interval | None]


class ClassPair(NamedTuple):
    """The two classes of one sampled unit."""

    mapped: Code
    reference: Code


@dataclass(frozen=True, kw_only=True, eq=False)
class AccuracyFigures:
    """The numbers of an assessment. The public `Accuracy` describes each field."""

    reference: str
    mapped: str
    overall: EstimateFigures
    users: ByClass
    producers: ByClass
    areas: ByClass
    matrix: pd.DataFrame
    counts: pd.DataFrame
    mapped_areas: dict[Code, float]
    olofsson: OlofssonIntervals
    notes: tuple[str, ...]
    class_names: Mapping[Code, str]
    map: MappedClasses
    #: What a reader calls one of the sampled units.
    noun: str
    #: For each labelled unit, by its position in the sample.
    pairs: dict[int, ClassPair]


@dataclass(frozen=True, eq=False)
class _Class:
    """One class, of the map or of the reference or of both."""

    code: Code
    label: str
    #: The sampled units that the map puts in it, and those that the reference does.
    on_map: BoolArray
    on_ground: BoolArray
    #: Its area on the map, or None if the map has no such class.
    mapped_area: float | None

    @property
    def rightly_mapped(self) -> BoolArray:
        return self.on_map & self.on_ground


def assess(analysis: Analysis, reference: str, mapped: str) -> AccuracyFigures:
    """Compare `mapped`, a column of the frame, a recorded one or a raster, with `reference`."""
    survey = analysis.survey
    population = survey.population
    truth = analysis.columns.variable(reference)
    reference = truth.name
    in_frame = match_column(mapped, population.columns)
    is_raster = not in_frame and _is_path_of_raster(analysis, mapped)
    on_record = [] if in_frame or is_raster else [analysis.columns.grouping(mapped)]
    respondents = analysis.respondents_for_shares(truth, *on_record)
    labelled = respondents.with_answer_to(truth)

    # Polygons count by their area, as points and plots already do.
    extents = survey.method.extents()
    per = respondents.estimator.per
    if population.has_polygons and survey.method.design.traits.selects_units:
        hectares = ground.hectares(population.table.geometry)
        extents = extents * hectares
        per = per or Denominator("hectare", hectares[[unit.row for unit in survey.units]])
    if in_frame:
        on_map = classes_in_frame(survey, in_frame, extents)
        mapped = in_frame
    elif is_raster:
        # rasterio is slow to load, and a saved survey needs it for nothing else.
        from spatialsample.results.other_raster import classes_on_raster

        on_map = classes_on_raster(respondents, Path(mapped), per)
        mapped = on_map.title
    else:
        on_map = classes_on_record(respondents, on_record[0], per)
        mapped = on_record[0].name
    classes = _classes(on_map, truth, labelled)

    area_estimates = {}
    users = {}
    producers = {}
    for one in classes:
        truly = StudyVariable.of_answer(respondents, one.label, one.on_ground, per)
        area_estimates[one.code] = estimate_whole(truly)
        right = StudyVariable.of_answer(respondents, one.label, one.rightly_mapped, per)
        if labelled[one.on_map].any():
            users[one.code] = estimate_domain(right, one.on_map).figures
        if one.on_ground.any():
            found_by_map = replace(right, candidates=one.on_map)
            producers[one.code] = estimate_domain(found_by_map, one.on_ground).figures
    areas = {code: estimate.figures for code, estimate in area_estimates.items()}
    all_right = np.any([one.rightly_mapped for one in classes], axis=0)
    agreement = StudyVariable.of_answer(respondents, "Overall accuracy", all_right, per)
    overall = estimate_whole(agreement).figures

    notes = [*respondents.estimator.notes, *overall.notes, *on_map.notes]
    notes += _caution_on_unseen_classes(respondents, area_estimates)
    notes += _caution_on_absent_classes(area_estimates)
    notes += _notes_on_gaps(survey, in_frame, classes, users)
    by_measure = {"area": areas, "user's accuracy": users, "producer's accuracy": producers}
    matrix = _error_matrix(respondents, classes, per)
    return AccuracyFigures(
        reference=reference,
        mapped=mapped,
        overall=overall,
        users=users,
        producers=producers,
        areas=areas,
        matrix=matrix.rename_axis(index=mapped, columns=reference),
        counts=_counts(classes).rename_axis(index=mapped, columns=reference),
        mapped_areas={one.code: one.mapped_area or 0.0 for one in classes},
        olofsson=OlofssonIntervals(
            overall=_olofsson_of_share(overall),
            users={code: _olofsson_of_share(share) for code, share in users.items()},
            producers={code: _olofsson_of_share(share) for code, share in producers.items()},
            areas={
                code: normal(area.total, area.total_se, area.level) for code, area in areas.items()
            },
        ),
        notes=merged(notes, _notes_of_classes(by_measure)),
        class_names=on_map.names,
        map=on_map,
        noun="unit" if survey.method.design.traits.selects_units else "point",
        pairs=_pairs(classes),
    )


def _is_path_of_raster(analysis: Analysis, text: str) -> bool:
    is_column = analysis.columns.match(text, may_be_of_sample=True) is not None
    return Path(text).suffix.lower() in RASTER_SUFFIXES and not is_column


def _classes(on_map: MappedClasses, reference: Column, labelled: BoolArray) -> list[_Class]:
    """The map's classes, and then those that only the reference has."""
    on_ground = _reference_classes(reference, labelled, on_map)
    nobody = np.zeros(len(labelled), dtype=bool)
    return [
        _Class(
            code,
            _class_label(code, on_map.names),
            on_map.units.get(code, nobody),
            on_ground.get(code, nobody),
            on_map.areas.get(code),
        )
        for code in unique([*on_map.units, *on_ground])
    ]


def _reference_classes(
    reference: Column, labelled: BoolArray, on_map: MappedClasses
) -> dict[Code, BoolArray]:
    """The units of each reference class, under the map's code for it where the map has one."""
    choices = reference.question.choices if reference.question else {}
    class_of_code = on_map.class_of_code
    matcher = ClassMatcher(reference.text, choices, class_of_code, on_map.names)
    names = {} if choices else _names_of_numbers(reference.records.survey, on_map)
    units: dict[Code, BoolArray] = {}
    for label, members in by_label(reference, labelled).items():
        answer = names.get(key(label), key(label))
        as_recorded = int(answer) if answer.isdecimal() else names.get(key(label), label)
        matched = matcher.class_of(answer)
        code = as_recorded if matched is None else matched
        units[code] = units[code] | members if code in units else members
    if units.keys().isdisjoint(class_of_code):
        raise EstimateError(
            f"No value of {reference.text} ({some(units)}) is a class of the map "
            f"({some(class_of_code, 12)}). Record the classes by those numbers or their names, "
            f"or name another column with {option('mapped')}."
        )
    return units


def _names_of_numbers(survey: Survey, on_map: MappedClasses) -> dict[str, str]:
    """Labellers go by the frame's numbers, and another map that has names may have its own."""
    has_words = not all(str(code).isdecimal() for code in on_map.class_of_code)
    if not (on_map.names or has_words):
        return {}
    names = names_of_classes(survey)
    return {str(code): name for code, name in names.items() if not name.isdecimal()}


def _pairs(classes: list[_Class]) -> dict[int, ClassPair]:
    pairs: dict[int, ClassPair] = {}
    for mapped, true in product(classes, classes):
        positions = np.flatnonzero(mapped.on_map & true.on_ground).tolist()
        pairs |= dict.fromkeys(positions, ClassPair(mapped.code, true.code))
    return dict(sorted(pairs.items()))


def _counts(classes: list[_Class]) -> pd.DataFrame:
    """The error matrix in numbers of sampled units."""
    rows = [[(mapped.on_map & true.on_ground).sum() for true in classes] for mapped in classes]
    codes = [one.code for one in classes]
    return pd.DataFrame(rows, index=pd.Index(codes), columns=pd.Index(codes))


def _error_matrix(
    respondents: Respondents, classes: list[_Class], per: Denominator | None
) -> pd.DataFrame:
    """Shares of the whole area: a row for each mapped class, and a column for each true one."""
    areas = np.zeros((len(classes), len(classes)))
    for row, mapped in enumerate(classes):
        for column, true in enumerate(classes):
            in_cell = mapped.on_map & true.on_ground
            if in_cell.any():
                areas[row, column] = StudyVariable.of_answer(respondents, "", in_cell, per).total()
    codes = [one.code for one in classes]
    return pd.DataFrame(areas / areas.sum(), index=pd.Index(codes), columns=pd.Index(codes))


def _olofsson_of_share(share: EstimateFigures) -> Interval | None:
    return None if share.mean is None else normal(share.mean, share.mean_se, share.level)


def _notes_of_classes(by_measure: dict[str, ByClass]) -> dict[str, tuple[str, ...]]:
    """The notes of each figure of each class, under a label such as "area of 3 Water"."""
    notes_by_label = {}
    for measure, estimates in by_measure.items():
        for estimate in estimates.values():
            # Every producer's accuracy is a ratio, so there is no need to say so.
            notes = [note for note in estimate.notes if note is not RATIO_NOTE]
            label = f"{measure} of {estimate.variable}"
            notes_by_label[label] = about(notes, measure.capitalize(), estimate.variable, link="of")
    return notes_by_label


def _caution_on_unseen_classes(
    respondents: Respondents, areas: dict[Code, DomainEstimate]
) -> list[str]:
    """Name the classes whose area one more point could move far, and the strata it would be in."""
    subjects = []
    stratum_numbers: set[int] = set()
    for area in areas.values():
        by_stratum = area.domain.by_stratum
        error = area.figures.total_se
        if by_stratum is None or error is None:
            continue
        moves = by_stratum.cases.one_more_case
        if moves.max() > _LARGE_MOVE * error:
            subjects.append(Subject("Area", area.figures.variable, link="of"))
            moves_far = moves >= _COMPARABLE_MOVE * moves.max()
            stratum_numbers.update(by_stratum.cases.stratum[moves_far])
    if not subjects:
        return []

    survey = respondents.survey
    layout = respondents.estimator.layout
    strata_are_classes = match_column(strata_column(survey.method.design) or "", [CLASS])
    class_names = survey.population.class_names if strata_are_classes else {}
    strata = [
        _class_label(layout.labels[number], class_names) for number in sorted(stratum_numbers)
    ]
    where = f"stratum {strata[0]}" if len(strata) == 1 else f"the strata {some(strata)}"
    wording = (
        f"The class was not found in a large stratum, where just one {layout.noun} of it would "
        "greatly change its area and its producer's accuracy. Olofsson's intervals ignore that, "
        f"so do not report them alone. For narrower intervals, add {plural(layout.noun)} in "
        f"{where}, and not in the rare class."
    )
    return [Caution(wording, subjects)]


def _caution_on_absent_classes(areas: dict[Code, DomainEstimate]) -> list[str]:
    """Without strata, name the classes that the sample found nowhere."""
    subjects = []
    for area in areas.values():
        domain = area.domain
        if domain.by_stratum is None and not domain.census and not area.figures.total:
            subjects.append(Subject("Area", area.figures.variable, link="of"))
    if not subjects:
        return []
    wording = (
        "The class was not found, so its area comes out as 0, and so does Olofsson's interval. "
        "Report the upper end of the other interval."
    )
    return [Caution(wording, subjects)]


def _class_label(code: Code | None, class_names: Mapping[Code, str]) -> str:
    return f"{code} {class_names[code]}" if code is not None and code in class_names else str(code)


def _notes_on_gaps(
    survey: Survey, column: str | None, classes: list[_Class], users: ByClass
) -> list[str]:
    """Name the classes that the map lacks, and those that the sample does.

    `column` is the frame's column of mapped classes, if they are in one.
    """
    notes: list[str] = []
    if unmapped := [one.code for one in classes if one.mapped_area is None]:
        wording = (
            f"The map has no class {some(unmapped)}, so every such point counts as an error of "
            "the map. Check how it was recorded."
        )
        notes.append(Caution(wording))
    if unsampled := [one.label for one in classes if one.mapped_area and one.code not in users]:
        note = f"No point that was labelled is in {some(unsampled)}, so it has no user's accuracy."
        if column and not match_column(strata_column(survey.method.design) or "", [column]):
            note += f" Draw with {option('strata', column)}."
        notes.append(Caution(note))
    return notes
