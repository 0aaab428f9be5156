"""The notes of an estimate that come from what was asked for, and not from its formulas."""

from collections.abc import Collection, Sequence

from spatialsample.messages.cautions import Assumption, Caution
from spatialsample.messages.options import option
from spatialsample.messages.phrases import plural, some, unique
from spatialsample.messages.tables import figure
from spatialsample.results.analysis import Analysis
from spatialsample.results.column import Column
from spatialsample.results.figures import DomainLabel, EstimateFigures
from spatialsample.survey.method import FRAME_PREFIX
from spatialsample.tables.codes import blank, group_rows

#: A standard error that changes by less than this share has "hardly changed".
_LEAST_CHANGE = 0.005


def on_sums(variables: Sequence[Column], where: Column | None, by: Sequence[Column]) -> list[str]:
    """Say which columns are sums over a repeat. A mean age of 150 is one for each household."""
    column, *per = variables
    if per and per[0].question and per[0].question.repeat:
        # A sum per a count of rows is a mean of the rows.
        return _on_skipped_rows(column, per[0])
    named = [column, *by] if where is None else [column, *by, where]
    inputs = [one for whole in named for one in whole.inputs or [whole]]
    sums = unique((one.text, one.summed_over) for one in inputs if one.summed_over)
    return [
        Assumption(
            f"{name} is here the sum over each unit's rows of {repeat}. For figures of a single "
            f"{repeat}, add {option('of', repeat)}."
        )
        for name, repeat in sums
    ]


def _on_skipped_rows(column: Column, per: Column) -> list[str]:
    """Such a mean counts the rows that were skipped as 0, which is right for some questions."""
    survey = column.records.survey
    form = survey.questionnaire
    question = column.question
    if question is None or not question.repeat or per.text != form.row_count(question.repeat):
        return []
    if question.counted and column.text != per.text:
        # It is the count of a choice.
        question = form.items[question.counted[0]]
    if question.counted or not question.relevant:
        return []

    remedy = f"For the mean of the rows that were asked, use {option('of', question.repeat)}."
    asked_count = form.asked_count(question.variable)
    if asked_count is None or asked_count not in survey.ledger.variables:
        opening = f"Any row in which the form skipped {question.variable} counts as 0 in this mean."
        return [Assumption(f"{opening} {remedy}")]
    pairs = zip(survey.cells(asked_count), survey.cells(per.text), strict=True)
    if column.text == asked_count or all(asked in (None, rows) for asked, rows in pairs):
        return []
    wording = (
        f"The form skipped {question.variable} in some rows of {question.repeat}, which count as 0 "
        f"in this mean. {remedy}"
    )
    return [Assumption(wording)]


def on_shared_values(variables: Sequence[Column]) -> list[str]:
    """Say so if a number of the frame is summed that several sampled records have in common."""
    records = variables[0].records
    survey = records.survey
    if records.repeat is None and not any(unit.part for unit in survey.units):
        return []
    noun = records.repeat or survey.method.noun
    in_frame = [one for one in variables if one.inputs is None and not one.is_recorded]
    return [
        Assumption(
            f"{column.text} is of a whole row of the frame, and counts again for each {noun} in "
            f"that. Use a number that was recorded for each {noun}."
        )
        for column in in_frame
        if column.text.startswith(FRAME_PREFIX)
    ]


def on_joined_labels(by: Sequence[Column]) -> list[str]:
    """Say so if labels of the frame that differ only in spelling were taken as one."""
    notes = []
    for column in by:
        population = column.records.survey.population
        name = column.text.removeprefix(FRAME_PREFIX)
        if not (column.is_strata or column.is_recorded) and name in population.columns:
            notes.append(population.labels(name).note)
    return [note for note in notes if note]


def on_missed_domains(analysis: Analysis, estimated: Collection[DomainLabel]) -> list[str]:
    """Name the frame's domains that have no row in the result."""
    survey = analysis.survey
    column, *others = analysis.by
    if others or column.is_recorded or analysis.where:
        return []
    frame_column = survey.frame_column_of(column.text)
    if frame_column is None:
        return []
    labels = survey.population.labels(frame_column).values
    labels = labels[survey.method.extents() > 0].drop_duplicates()
    labels = labels[~blank(labels)]
    if labels.empty:
        return []
    estimated_texts = {str(label) for label in estimated}
    missed = [label for label in group_rows(labels) if str(label) not in estimated_texts]
    if not missed:
        return []
    wording = (
        f"No {column.records.repeat or 'unit'} that answered has {column.name} {some(missed)}, so "
        "there is no estimate for that. Use wider groups."
    )
    return [Caution(wording)]


def on_prediction(figures: EstimateFigures) -> list[str]:
    has_prediction = figures.predicted_total or figures.predicted_variance
    if not (has_prediction and figures.total):
        return []
    note = f"Predicted: {figures.predicted_total / figures.total:.1%} of the total"
    if figures.total_se:
        note += f", and {figures.predicted_variance / figures.total_se**2:.1%} of its variance"
    return [f"{note}."]


def on_design_effect(figures: EstimateFigures) -> list[str]:
    if figures.design_effect is None:
        return []
    sample_size = f"{figures.n:,} {plural(figures.unit)}"
    return [f"The design effect is {figures.design_effect:.2f}, on {sample_size}."]


def on_calibration(
    using: Sequence[str], subject: str, uncalibrated: EstimateFigures, calibrated: EstimateFigures
) -> list[str]:
    """Say what calibration did to the standard error of the total."""
    before = uncalibrated.total_se
    after = calibrated.total_se
    if not before or after is None:
        return []
    cause = f"Using {', '.join(using)}"
    change = after / before - 1
    if abs(change) < _LEAST_CHANGE:
        return [f"{cause} hardly changed the standard error of {subject}."]
    direction = "larger" if change > 0 else "smaller"
    return [
        f"{cause} made the standard error of {subject} {abs(change):.0%} {direction}: "
        f"{figure(after, like=before)} against {figure(before)}."
    ]
