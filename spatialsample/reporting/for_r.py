"""A survey's data with its final weights and its design, and a script that analyses it in R."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from spatialsample.errors import EstimateError
from spatialsample.estimation.adjustments.calibration import final_weights
from spatialsample.estimation.adjustments.response import INELIGIBLE, crossed, is_lost
from spatialsample.estimation.estimator import Estimator
from spatialsample.messages.notes import note
from spatialsample.output import formats
from spatialsample.results import covariates, values
from spatialsample.results.analysis import Analysis
from spatialsample.results.question import Question
from spatialsample.survey.survey import Survey
from spatialsample.survey.unit_table import unit_table

_MOST_ANSWERS = 50


def analysis_files(survey: Survey, **keywords: Any) -> dict[str, bytes]:
    """The script is the same for every survey, and finds columns by their numbers."""
    analysis = Analysis(survey, **keywords)
    work, plain = analysis.fieldwork, replace(analysis.fieldwork, using=())
    everyone, uncalibrated = work.respondents([]), plain.respondents([])
    design, stages = _design(survey, uncalibrated.estimator)
    ours = {
        "weight": (usual := final_weights(everyone.estimator)),
        "eligible": np.where(
            everyone.inside, 1, np.where(everyone.response == INELIGIBLE, 0, np.nan)
        ),
        **design,
    }
    more: dict[str, bytes] = {}
    if work.using:
        _, x, totals = covariates.matrix(survey, uncalibrated.estimator, work.using, work.model)
        ours |= (terms := {f"x_{at}": own for at, own in enumerate(x.T, 1)})
        ours["uncalibrated_weight"] = final_weights(uncalibrated.estimator)
        more["calibration.csv"] = _csv(
            pd.DataFrame({"column": [*terms], "total": totals, "model": work.model})
        )
    answers, rows = {}, []
    for name, question in _questions(analysis, survey):
        weight, estimate, own = "weight", analysis.over(question), question.respondents
        w = usual
        if (own.response != everyone.response).any():
            ours[weight := f"weight_{name}"] = w = final_weights(own.estimator)
            if work.using:
                ours[f"uncalibrated_{weight}"] = final_weights(plain.respondents([name]).estimator)
        y = np.where(w != 0, question.y, np.nan)
        # The predicted part is shared evenly, so that the weights give the total.
        if own.predicted.any():
            y[own.predicted] = (estimate.total - np.nansum(w * y)) / w[own.predicted].sum()
        label = question.label + "_recorded" * (question.label in ours)
        if own.omitted.any():
            ours[f"asked_{name}"] = np.where(w != 0, own.inside, np.nan)
        answers[label] = np.where((w == 0) & (question.recorded != 0), question.recorded, y)
        rows.append(
            (
                label,
                estimate.total,
                estimate.total_se,
                "uncalibrated_" * bool(work.using) + weight,
                _difference(question, estimate.total_se),
            )
        )
    if not rows:
        raise EstimateError(
            "There is no variable to analyse. Record returns, or rehearse with --measure."
        )
    units = pd.DataFrame(unit_table(survey).drop(columns="geometry")).rename(
        columns={"weight": "selection_weight"}
    )
    taken = [
        name
        for name in units
        if name not in answers and (name in ours or str(name).startswith("design_"))
    ]
    data = units.rename(columns={name: f"frame_{name}" for name in taken}).assign(**answers, **ours)
    table = pd.DataFrame(rows, columns=["variable", "total", "se", "weight", "difference"])
    table["column"], table["weight_column"] = (
        data.columns.get_indexer(pd.Index(table[name])) + 1 for name in ("variable", "weight")
    )
    script = (files("spatialsample.reporting") / "analysis.R").read_bytes()
    return {
        "data.csv": _csv(data),
        "totals.csv": _csv(table.assign(stages=stages)),
        **more,
        "analysis.R": script,
    }


def _csv(table: pd.DataFrame) -> bytes:
    """R would read Excel's byte-order mark as part of the first heading."""
    return formats.csv(table).decode("utf-8-sig").encode()


def _questions(analysis: Analysis, survey: Survey) -> Iterator[tuple[str, Question]]:
    """Each number, and each answer to a question in words."""
    population = survey.population
    numeric = (
        name
        for name in population.columns
        if population.column(name).dtype.kind in "iuf" and name != population.id_column
    )
    for name in survey.answerable or (numeric if survey.rehearsed else ()):
        try:
            name = values.recorded(survey, name)
            if not values.is_worded(survey, name):
                yield name, Question.of_numbers(analysis.fieldwork.respondents([name]), name)
                continue
            respondents = analysis.respondents_to(name)
            answers = values.answers(survey, name, respondents.gave(name))
            for answer, given in answers.items() if len(answers) <= _MOST_ANSWERS else ():
                yield name, Question.of_answer(respondents, f"{name} = {answer}", given)
        except EstimateError as error:
            note(f"{name} is in the data, but has no total. {error}")


def _design(survey: Survey, estimator: Estimator) -> tuple[dict[str, Any], int]:
    """The columns that R's svydesign takes, and the number of its stages."""
    layout = estimator.layout
    chance, used = layout.probability, ~np.isnan(layout.probability)
    # Where a later stage has no variance of its own, the first counts as drawn with replacement.
    unknown = np.isnan(estimator.breakdown(layout.counted.astype(float), layout.counted).inner)
    certain, drawn = chance == 1, used & (chance < 1)
    stratum = crossed(layout.stratum, np.where(certain, np.arange(len(chance)) + 1, 0))
    chance = np.where(np.isin(stratum, stratum[unknown & drawn]), 0, chance)
    with np.errstate(divide="ignore"):
        counts = np.round(np.bincount(stratum, used)[stratum] / chance, 9)
    columns = {
        "design_stratum": layout.of_units(stratum + 1, 0),
        "design_psu": layout.cluster + 1,
        "design_psus": layout.of_units(counts, np.nan),
        "design_certain": layout.of_units(certain, False).astype(int),
    }
    second, units = survey.method.second_stage(survey.selection, survey.returns), len(layout.weight)
    if second is None and layout.sums(layout.counted).max(initial=0) <= 1:
        return columns, 1
    inner, held = second or (np.arange(units), np.full(units, np.inf))
    several = len(np.unique(inner)) < units
    held = np.full(units, np.inf) if estimator.per and not several else held
    return columns | {"design_ssu": inner + 1, "design_ssus": held}, 2 + several


def _difference(question: Question, error: float | None) -> str:
    """Why R's standard error may be another."""
    own, design = question.respondents, question.respondents.survey.method.design
    if error is None:
        return "This sample gives no standard error, and R's leaves a part of the variance out."
    chance = own.estimator.layout.probability
    unequal = any(len({*chance[at].round(12)} - {1}) > 1 for at in own.estimator.layout.clusters)
    reasons = [
        (own.predicted.any(), "Values for lost units are predicted, and R takes them as observed."),
        (
            is_lost(own.response).any(),
            "R takes the weights as fixed, where spatialsample adds the variance that comes from "
            "adjusting them for non-response.",
        ),
        (
            unequal,
            "For unequal chances R has Brewer's approximation, where spatialsample uses the "
            "chances of pairs.",
        ),
    ]
    return " ".join(
        [
            *(text for holds, text in reasons if holds),
            "R has the formula for clusters drawn at random in strata. spatialsample has that of "
            f"its design, {design.traits.command}, and of its estimator, which allows for any "
            "spread, order, networks, reserves or lonely strata.",
        ]
    )
