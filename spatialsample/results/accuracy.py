"""The accuracy of a map. A class's area is a total, and each accuracy a share in a domain."""

from typing import Any

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray
from spatialsample.errors import EstimateError
from spatialsample.estimation.estimator import Denominator
from spatialsample.frame import ground
from spatialsample.frame.population import CLASS
from spatialsample.messages.phrases import some
from spatialsample.results import values
from spatialsample.results.accuracy_result import Accuracy, ByClass
from spatialsample.results.analysis import Analysis
from spatialsample.results.estimate import Estimate
from spatialsample.results.question import Question
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code, group_rows
from spatialsample.tables.columns import find_column, match_column
from spatialsample.tables.keys import as_it_looks, key


def assess(survey: Survey, reference: str, mapped: str, **keywords: Any) -> Accuracy:
    analysis, population = Analysis(survey, **keywords), survey.population
    reference, mapped = (
        values.recorded(survey, reference),
        find_column(mapped, population.columns, population.source),
    )
    respondents = analysis.respondents_to(reference)
    classes = group_rows(population.codes(mapped, "mapped"))
    names = population.class_names if mapped == CLASS else {}
    rows, answered = np.array([unit.row for unit in survey.units]), respondents.gave(reference)
    on_map = {code: np.isin(rows, own) for code, own in classes.items()}
    on_ground = _reference_classes(survey, reference, answered, [*classes], names)
    extents, per = survey.method.extents(), respondents.estimator.per
    if population.has_polygons and survey.method.design.traits.selects_units:
        hectares = ground.hectares(population.table.geometry)
        extents, per = extents * hectares, per or Denominator("hectare", hectares[rows])
    none = np.zeros(len(rows), dtype=bool)
    codes = [*dict.fromkeys([*classes, *on_ground])]

    def share(label: str, given: BoolArray, among: BoolArray | None = None) -> Estimate:
        return analysis.over(Question.of_answer(respondents, label, given, per), among)

    def each(found: dict[Code, Estimate]) -> ByClass:
        return ByClass(found).named(names)

    shown = {code: f"{code} {names[code]}" if code in names else str(code) for code in codes}
    right = {code: on_map.get(code, none) & on_ground.get(code, none) for code in codes}
    areas = each({code: share(shown[code], on_ground.get(code, none)) for code in codes})
    overall = share("Overall accuracy", np.any([*right.values()], axis=0))
    users, producers = (
        each(
            {
                code: share(shown[code], right[code], own)
                for code, own in by.items()
                if (own & answered).any()
            }
        )
        for by in (on_map, on_ground)
    )
    cells = [
        [
            analysis.total(Question.of_answer(respondents, "", both, per))
            if (both := on_map.get(row, none) & on_ground.get(column, none)).any()
            else 0.0
            for column in codes
        ]
        for row in codes
    ]
    matrix = pd.DataFrame(cells, pd.Index(codes, name=mapped), pd.Index(codes, name=reference))
    notes = [*respondents.estimator.notes, *overall.notes]
    notes += _gathered(
        {"Area": areas, "User's accuracy": users, "Producer's accuracy": producers}, notes
    )
    if lacking := [code for code in codes if code not in classes]:
        notes.append(
            f"The map has no class {some(lacking)}, so every such point counts as an error of "
            "the map."
        )
    if missed := [
        shown[code] for code, own in classes.items() if code not in users and extents[own].any()
    ]:
        is_stratified = match_column(getattr(survey.method.design, "strata", None) or "", [mapped])
        notes.append(
            f"No point that was labelled is in {some(missed)}, so it has no user's accuracy."
            + f" Draw with --strata {mapped}." * (not is_stratified)
        )
    return Accuracy(
        reference=reference,
        mapped=mapped,
        overall=overall,
        users=users,
        producers=producers,
        areas=areas,
        matrix=matrix / matrix.to_numpy().sum(),
        mapped_areas={
            code: float(extents[classes[code]].sum()) if code in classes else 0.0 for code in codes
        },
        notes=tuple(dict.fromkeys(notes)),
    )


def _reference_classes(
    survey: Survey, reference: str, answered: BoolArray, classes: list[Code], names: dict[Code, str]
) -> dict[Code, BoolArray]:
    """The points of each class, under the map's own code where the map has it."""
    known: dict[str, Code] = {as_it_looks(name): code for code, name in names.items()}
    known |= {as_it_looks(str(code)): code for code in classes}
    if item := survey.questionnaire.items.get(reference):
        labelled = (
            (name, as_it_looks(label)) for name, labels in item.choices.items() for label in labels
        )
        known = {
            as_it_looks(name): known[label] for name, label in labelled if label in known
        } | known
    found: dict[Code, BoolArray] = {}
    for label, members in values.groups(
        survey, reference, values.cells(survey, reference), answered
    ).items():
        code = known.get(as_it_looks(key(label)), int(label) if str(label).isdecimal() else label)
        found[code] = found.get(code, False) | members
    if found.keys().isdisjoint(classes):
        raise EstimateError(
            f"No value of {reference} ({some(found)}) is a class of the map ({some(classes, 12)}). "
            "Record the classes by those numbers or their names, or name another column with "
            "--mapped."
        )
    return found


def _gathered(results: dict[str, ByClass], said: list[str]) -> list[str]:
    """What several classes would say is said once."""
    places: dict[str, dict[str, list[str]]] = {}
    for what, by_class in results.items():
        for estimate in by_class.values():
            for text in estimate.notes:
                places.setdefault(text, {}).setdefault(what, []).append(estimate.variable)
    return [
        "; ".join(f"{what} of {some(own)}" for what, own in where.items()) + f": {text}"
        for text, where in places.items()
        if text not in said and "ratio of two" not in text
    ]
