"""Totals, means and proportions, each with its domains and their differences."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial

from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.inference.cautions import notes_on_other_means
from spatialsample.messages.cautions import Caution, about, about_question, merged
from spatialsample.messages.options import option
from spatialsample.messages.phrases import plural, some
from spatialsample.messages.tables import figure
from spatialsample.results import domains
from spatialsample.results.analysis import Analysis
from spatialsample.results.domains import DomainEstimate
from spatialsample.results.figures import EstimateFigures
from spatialsample.results.groups import GroupColumn, group_column, units_by_answer
from spatialsample.results.respondents import Respondents
from spatialsample.results.skipped_rows import note_on_skipped_rows
from spatialsample.results.values import recorded_name
from spatialsample.results.variable import StudyVariable
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import Code, blank, group_rows
from spatialsample.tables.columns import match_column
from spatialsample.tables.keys import key

#: Makes the study variable for some respondents. They differ when a unit's domain is blank, and
#: when the estimate is repeated without calibration.
MakeVariable = Callable[[Respondents], StudyVariable]

#: A standard error that changes by less than this share has "hardly changed".
_LEAST_CHANGE = 0.005


def estimate(analysis: Analysis, name: str) -> EstimateFigures:
    """The total and the mean of a recorded number."""
    variable = recorded_name(analysis.survey, name)
    per = None
    if analysis.options.per:
        per = recorded_name(analysis.survey, analysis.options.per)
    make_variable = partial(StudyVariable.of_numbers, variable=variable, per=per)
    figures = _estimate(analysis, [variable, per] if per else [variable], make_variable)
    notes = note_on_skipped_rows(analysis.survey, variable, per)
    return replace(figures, notes=(*figures.notes, *notes))


def proportions(analysis: Analysis, name: str) -> dict[Code, EstimateFigures]:
    """For each answer to a question, its count as the total and its share as the mean."""
    survey = analysis.survey
    variable = recorded_name(survey, name)
    answered = analysis.respondents_for_shares(variable).with_answer_to(variable)
    question = survey.questionnaire.items.get(variable)
    titles = question.titles if question else {}

    estimates = {}
    for answer, gave_answer in units_by_answer(survey, variable, answered).items():
        label = f"{variable} = {titles.get(str(answer), answer)}"
        make_variable = partial(StudyVariable.of_answer, label=label, gave_answer=gave_answer)
        estimates[answer] = _estimate(analysis, [variable], make_variable)

    all_notes = about_question([figures.notes for figures in estimates.values()], variable)
    return {
        answer: replace(figures, notes=notes)
        for (answer, figures), notes in zip(estimates.items(), all_notes, strict=True)
    }


def _estimate(
    analysis: Analysis, questions: list[str], make_variable: MakeVariable
) -> EstimateFigures:
    """Estimate one study variable, which comes from the recorded `questions`."""
    survey = analysis.survey
    options = analysis.options
    variable = make_variable(analysis.respondents(questions))
    whole = domains.estimate_whole(variable)
    adjustment_notes = [
        *_note_on_calibration(analysis, questions, make_variable, whole.figures),
        *about(variable.respondents.estimator.notes, variable.label),
        *_note_on_prediction(whole.figures),
    ]
    if not variable.is_share:
        adjustment_notes += _note_on_design_effect(whole.figures)
    if options.by is None:
        if options.versus is not None:
            raise InputError(
                f"{option('versus')} names one of the domains. "
                f"Name their column with {option('by')}."
            )
        notes = [*whole.figures.notes, *notes_on_other_means(whole.domain, {}), *adjustment_notes]
        return replace(whole.figures, notes=merged(notes))

    # A unit that left its domain blank is a non-respondent for the domains, but not for the whole.
    column = group_column(survey, options.by)
    if column.name in survey.ledger.variables and not analysis.design_estimator.predicts:
        variable = make_variable(analysis.respondents(questions, column.name))
    parts = _estimate_domains(variable, column)
    notes = [
        *whole.figures.notes,
        *notes_on_other_means(whole.domain, {label: part.domain for label, part in parts.items()}),
        *_note_on_joined_labels(survey, column),
        *about(_note_on_missed_domains(survey, column.name, parts), variable.label),
        *adjustment_notes,
        *about(variable.respondents.estimator.notes, variable.label),
    ]

    base = None
    differences = {}
    if options.versus is not None:
        base = _base_domain(survey, options.versus, column.name, parts)
        differences = _differences(variable, parts, base)
    by_label = {label: part.figures for label, part in parts.items()}
    figures = replace(whole.figures, notes=tuple(notes), versus=base, differences=differences)
    return with_domains(figures, column.name, by_label)


def with_domains(
    whole: EstimateFigures, by: str, by_label: Mapping[Code, EstimateFigures]
) -> EstimateFigures:
    """The whole with its domains. It takes on their notes, and those of its differences."""
    named = {}
    for label, domain in by_label.items():
        named[label] = replace(domain, notes=about(domain.notes, domain.variable, str(label)))
    notes_by_label = {str(label): domain.notes for label, domain in named.items()}
    for difference in whole.differences.values():
        notes_by_label[difference.variable] = difference.notes
    return replace(whole, by=by, domains=named, notes=merged(whole.notes, notes_by_label))


def _differences(
    variable: StudyVariable, parts: Mapping[Code, DomainEstimate], base: Code
) -> dict[Code, EstimateFigures]:
    """How far each other domain is above the `base`."""
    return {
        label: domains.estimate_difference(variable, f"{label} less {base}", part, parts[base])
        for label, part in parts.items()
        if label != base
    }


def _estimate_domains(variable: StudyVariable, column: GroupColumn) -> dict[Code, DomainEstimate]:
    needs_differences = variable.respondents.options.versus is not None
    if column.is_strata and not needs_differences and domains.can_estimate_strata_at_once(variable):
        return domains.estimate_strata(variable)
    estimates = {}
    for label, members in variable.domains(column).items():
        stratum = label if column.is_strata else None
        estimates[label] = domains.estimate_domain(variable, members, stratum)
    return estimates


def _base_domain(survey: Survey, versus: str | int, by: str, labels: Collection[Code]) -> Code:
    """The domain that `versus` names. A raster's class may be given by its name."""
    class_names = survey.population.class_names
    by_text = {class_names[label]: label for label in labels if label in class_names}
    by_text |= {str(label): label for label in labels}
    text = match_column(key(versus), by_text)
    if text is None:
        raise EstimateError(
            f"No unit that answered has {by} {versus}. "
            f"Choose {option('versus')} among: {some(labels, 30)}."
        )
    return by_text[text]


def _note_on_joined_labels(survey: Survey, column: GroupColumn) -> list[str]:
    """Say so if labels of the frame that differ only in spelling were taken as one."""
    is_recorded = column.name in survey.ledger.variables
    if column.is_strata or is_recorded or column.name not in survey.population.columns:
        return []
    note = survey.population.labels(column.name).note
    return [note] if note else []


def _note_on_missed_domains(survey: Survey, by: str, estimated: Collection[Code]) -> list[str]:
    """Name the frame's domains that have no row in the result."""
    frame_column = survey.method.column_of(by)
    if frame_column is None or by in survey.ledger.variables:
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
        f"No unit that answered has {by} {some(missed)}, so there is no estimate for that. "
        "Use wider groups."
    )
    return [Caution(wording)]


def _note_on_prediction(figures: EstimateFigures) -> list[str]:
    has_prediction = figures.predicted_total or figures.predicted_variance
    if not (has_prediction and figures.total):
        return []
    note = f"Predicted: {figures.predicted_total / figures.total:.1%} of the total"
    if figures.total_se:
        note += f", and {figures.predicted_variance / figures.total_se**2:.1%} of its variance"
    return [f"{note}."]


def _note_on_design_effect(figures: EstimateFigures) -> list[str]:
    if figures.design_effect is None:
        return []
    sample_size = f"{figures.n:,} {plural(figures.unit)}"
    return [f"The design effect is {figures.design_effect:.2f}, on {sample_size}."]


def _note_on_calibration(
    analysis: Analysis,
    questions: list[str],
    make_variable: MakeVariable,
    calibrated: EstimateFigures,
) -> list[str]:
    """Say what calibration did to the standard error of the total."""
    if not analysis.options.using:
        return []
    respondents = analysis.without_calibration().respondents(questions)
    uncalibrated = domains.estimate_whole(make_variable(respondents)).figures
    before = uncalibrated.total_se
    after = calibrated.total_se
    if not before or after is None:
        return []

    cause = f"Using {', '.join(analysis.options.using)}"
    subject = "the total" if calibrated.variable == questions[0] else calibrated.variable
    change = after / before - 1
    if abs(change) < _LEAST_CHANGE:
        return [f"{cause} hardly changed the standard error of {subject}."]
    direction = "larger" if change > 0 else "smaller"
    return [
        f"{cause} made the standard error of {subject} {abs(change):.0%} {direction}: "
        f"{figure(after, like=before)} against {figure(before)}."
    ]
