"""Totals, means and proportions, each with its domains and their differences."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spatialsample._arrays import BoolArray
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.inference.cautions import notes_on_other_means
from spatialsample.messages.cautions import about, about_question, merged
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some, unique
from spatialsample.results import estimands, notes, small_areas
from spatialsample.results.analysis import Analysis
from spatialsample.results.change import Estimated, in_earlier_round, with_change
from spatialsample.results.column import Column
from spatialsample.results.domains import DomainEstimate, estimate_difference
from spatialsample.results.estimands import Estimand, estimate_over
from spatialsample.results.figures import Crossed, DomainLabel, EstimateFigures
from spatialsample.results.groups import by_answer
from spatialsample.results.respondents import Respondents
from spatialsample.tables.codes import Code
from spatialsample.tables.keys import answer_form, key
from spatialsample.tables.matching import Lookup
from spatialsample.tables.sql import split_list

#: Makes the estimand for some respondents. They differ when a unit's domain is blank, and when the
#: estimate is repeated without calibration.
MakeEstimand = Callable[[Respondents], Estimand]


def estimate(analysis: Analysis, column: Column) -> EstimateFigures:
    """The total and the mean of a number; or the count and the share that meet a condition."""
    later = _number_or_share(analysis, column)
    if analysis.earlier is None:
        return later.figures
    with in_earlier_round():
        earlier = _number_or_share(analysis.earlier, _same_column(analysis.earlier, column))
    return with_change(later, earlier, analysis.pairing)


def _same_column(analysis: Analysis, column: Column) -> Column:
    return replace(analysis.columns.variable(column.text), alias=column.alias)


def _number_or_share(analysis: Analysis, column: Column) -> Estimated:
    per = analysis.columns.variable(analysis.options.per) if analysis.options.per else None
    variables = [column, per] if per else [column]
    make_estimand: MakeEstimand
    if column.is_condition and not per:
        analysis.respondents_for_shares(column)
        make_estimand = partial(estimands.of_answer, label=column.name, gave_answer=column.is_true)
    else:
        make_estimand = partial(estimands.of_numbers, column=column, per=per)
    estimated = _estimate(analysis, variables, make_estimand)
    return estimated._replace(
        figures=described(estimated.figures, analysis, variables, column.label)
    )


def proportions(analysis: Analysis, column: Column) -> dict[Code, EstimateFigures]:
    """For each answer to a question, its count as the total and its share as the mean."""
    answers = _answers(analysis, column)
    if analysis.earlier is None:
        estimates = {one: _share(analysis, column, one, answers[one]).figures for one in answers}
    else:
        estimates = _shares_with_change(analysis, analysis.earlier, column, answers)

    all_notes = about_question([figures.notes for figures in estimates.values()], column.name)
    return {
        answer: replace(figures, notes=its_notes)
        for (answer, figures), its_notes in zip(estimates.items(), all_notes, strict=True)
    }


def _answers(analysis: Analysis, column: Column) -> dict[Code, BoolArray]:
    return by_answer(column, analysis.respondents_for_shares(column).with_answer_to(column))


def _share(
    analysis: Analysis, column: Column, answer: Code, gave_answer: BoolArray | None
) -> Estimated:
    """`gave_answer` is None for an answer that nobody gave."""
    if gave_answer is None:
        gave_answer = np.zeros(len(column.cells), dtype=bool)
    title = column.title_of(answer)
    name = f"({column.name})" if column.is_condition and not column.alias else column.name
    share = partial(estimands.of_answer, label=f"{name} = {title}", gave_answer=gave_answer)
    estimated = _estimate(analysis, [column], share)
    label = f"{column.label.removesuffix(':')}: {title}".replace("?:", "?")
    return estimated._replace(figures=described(estimated.figures, analysis, [column], label))


def _shares_with_change(
    analysis: Analysis, earlier: Analysis, column: Column, answers: Mapping[Code, BoolArray]
) -> dict[Code, EstimateFigures]:
    """For each answer that either round has."""
    with in_earlier_round():
        earlier_column = _same_column(earlier, column)
        earlier_answers = _answers(earlier, earlier_column)
    spellings = {answer_form(answer): answer for answer in answers}
    earlier_answers = {
        spellings.get(answer_form(answer), answer): gave_it
        for answer, gave_it in earlier_answers.items()
    }

    estimates = {}
    for answer in unique([*answers, *earlier_answers]):
        now = _share(analysis, column, answer, answers.get(answer))
        with in_earlier_round():
            before = _share(earlier, earlier_column, answer, earlier_answers.get(answer))
        estimates[answer] = with_change(now, before, analysis.pairing)
    return estimates


def described(
    figures: EstimateFigures, analysis: Analysis, variables: Sequence[Column], label: str
) -> EstimateFigures:
    """The figures, with what says what they are of. The first of the `variables` was estimated."""
    column = variables[0]
    more_notes = notes.on_sums(variables, analysis.where, analysis.by)
    return replace(
        figures,
        label=label,
        expression=column.text,
        of=analysis.columns.records.repeat,
        where=analysis.where.text if analysis.where else None,
        summed_over=column.summed_over,
        notes=(*figures.notes, *more_notes, *notes.on_shared_values(variables)),
    )


def _estimate(
    analysis: Analysis, variables: Sequence[Column], make_estimand: MakeEstimand
) -> Estimated:
    """Estimate one estimand, which comes from these `variables`."""
    options = analysis.options
    if options.model == "small-area":
        small_areas.check_options(analysis.survey, options, analysis.by)
    estimand = make_estimand(analysis.respondents(variables))
    whole = estimate_over(estimand)
    adjustment_notes = [
        *_note_on_calibration(analysis, variables, make_estimand, whole.figures),
        *about(estimand.respondents.estimator.notes, estimand.label),
        *notes.on_prediction(whole.figures),
    ]
    if not estimand.is_share:
        adjustment_notes += notes.on_design_effect(whole.figures)
    if not analysis.by:
        if options.versus is not None:
            raise InputError(
                f"{option('versus')} names one of the domains. "
                f"Name their column with {option('by')}."
            )
        other_means = notes_on_other_means(whole.domain, {})
        all_notes = [*whole.figures.notes, *other_means, *adjustment_notes]
        return Estimated(replace(whole.figures, notes=merged(all_notes)), whole, {})

    estimand = make_estimand(analysis.respondents_by_domain(variables))
    if options.model == "small-area":
        uncalibrated = analysis.without_calibration.respondents(variables).estimator
        parts = small_areas.estimate_small_areas(estimand, uncalibrated, analysis.by)
    else:
        parts = estimands.estimate_by(estimand, analysis.by, each_alone=analysis.compares_figures)
    domains = {str(label): part.domain for label, part in parts.items()}
    all_notes = [
        *whole.figures.notes,
        *notes_on_other_means(whole.domain, domains),
        *notes.on_joined_labels(analysis.by),
        *about(notes.on_missed_domains(analysis, parts), estimand.label),
        *adjustment_notes,
        *small_areas.suggestion(analysis.survey, options, analysis.by),
        *about(estimand.respondents.estimator.notes, estimand.label),
    ]

    base = None
    differences = {}
    if options.versus is not None:
        base = _base_domain(analysis, parts)
        differences = _differences(analysis, parts, base)
    by_label = {label: part.figures for label, part in parts.items()}
    figures = replace(whole.figures, notes=tuple(all_notes), versus=base, differences=differences)
    return Estimated(with_domains(figures, analysis.by, by_label), whole, parts)


def with_domains(
    whole: EstimateFigures, by: Sequence[Column], by_label: Mapping[DomainLabel, EstimateFigures]
) -> EstimateFigures:
    """The whole with its domains. It takes on their notes, and those of its differences."""
    named = {}
    for label, domain in by_label.items():
        domain_notes = about(domain.notes, domain.variable, str(label))
        named[label] = replace(domain, label=_title_of(label, by), notes=domain_notes)
    notes_by_label = {str(label): domain.notes for label, domain in named.items()}
    for difference in whole.differences.values():
        notes_by_label[difference.variable] = difference.notes
    return replace(
        whole,
        by=str(Crossed(column.name for column in by)),
        domains=named,
        notes=merged(whole.notes, notes_by_label),
    )


def _title_of(label: DomainLabel, by: Sequence[Column]) -> str:
    """What a reader calls a domain."""
    labels = label if isinstance(label, tuple) else [label]
    return str(Crossed(column.title_of(one) for column, one in zip(by, labels, strict=True)))


def _differences(
    analysis: Analysis, parts: Mapping[DomainLabel, DomainEstimate], base: DomainLabel
) -> dict[DomainLabel, EstimateFigures]:
    """How far each other domain is above the `base`."""
    return {
        label: estimate_difference(
            f"{label} less {base}", part, parts[base], analysis.unadjusted_estimator
        )
        for label, part in parts.items()
        if label != base
    }


def _base_domain(analysis: Analysis, labels: Collection[DomainLabel]) -> DomainLabel:
    """The domain that `versus` names: by its code, its choice's label, or its class's name."""
    versus = analysis.options.versus
    if isinstance(versus, tuple | list):
        versus = Crossed(key(part) for part in versus)
    elif len(analysis.by) > 1:
        versus = Crossed(split_list(str(versus)))

    class_names = analysis.survey.population.class_names
    titles = [(_title_of(label, analysis.by), label) for label in labels]
    titles += [(name, code) for code, name in class_names.items() if code in labels]
    titles += [(key(int(label)), label) for label in labels if isinstance(label, bool)]
    by_code = Lookup((str(label), label) for label in labels).match(key(versus))
    base = (by_code or Lookup(titles).match(key(versus))).one
    if base is None:
        by = Crossed(column.name for column in analysis.by)
        raise EstimateError(
            f"No unit that answered has {by} {versus}. "
            f"Choose {option('versus')} among: {some(labels, 30)}."
        )
    return base


def _note_on_calibration(
    analysis: Analysis,
    variables: Sequence[Column],
    make_estimand: MakeEstimand,
    calibrated: EstimateFigures,
) -> list[str]:
    if not analysis.options.calibrates:
        return []
    respondents = analysis.without_calibration.respondents(variables)
    uncalibrated = estimate_over(make_estimand(respondents)).figures
    subject = "the total" if calibrated.variable == variables[0].name else calibrated.variable
    return notes.on_calibration(
        analysis.options.using or ["the known totals"], subject, uncalibrated, calibrated
    )
