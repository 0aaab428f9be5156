"""What is estimated, and over which domains, for units and for the rows of a repeat alike."""

from collections.abc import Sequence

from spatialsample._arrays import BoolArray
from spatialsample.errors import EstimateError
from spatialsample.estimation.estimator import Denominator
from spatialsample.messages.options import option
from spatialsample.results import domains
from spatialsample.results.column import Column
from spatialsample.results.domains import DomainEstimate
from spatialsample.results.figures import DomainLabel
from spatialsample.results.groups import by_labels
from spatialsample.results.respondents import Respondents
from spatialsample.results.rows import RowVariable, estimate_rows
from spatialsample.results.variable import StudyVariable

Estimand = StudyVariable | RowVariable


def of_numbers(respondents: Respondents, column: Column, per: Column | None = None) -> Estimand:
    """A number, perhaps with its mean as a ratio to another."""
    if respondents.records.repeat is None:
        return StudyVariable.of_numbers(respondents, column, per)
    denominator = Denominator(per.name, respondents.numbers_of(per)) if per else None
    return RowVariable(respondents, column.name, respondents.numbers_of(column), denominator)


def of_answer(respondents: Respondents, label: str, gave_answer: BoolArray) -> Estimand:
    """The count and the share of the records that gave an answer."""
    if respondents.records.repeat is None:
        return StudyVariable.of_answer(respondents, label, gave_answer)
    return RowVariable(respondents, label, gave_answer.astype(float), is_share=True)


def estimate_over(estimand: Estimand, members: BoolArray | None = None) -> DomainEstimate:
    """Over the `members` of a domain, or over all the records that meet the condition."""
    if isinstance(estimand, RowVariable):
        return estimate_rows(estimand, members)
    inside = estimand.respondents.response.inside
    if members is not None:
        return domains.estimate_domain(estimand, members & inside)
    if estimand.respondents.options.where is None:
        return domains.estimate_whole(estimand)
    return domains.estimate_domain(estimand, inside)


def estimate_by(
    estimand: Estimand, by: Sequence[Column], *, each_alone: bool
) -> dict[DomainLabel, DomainEstimate]:
    """For each domain of these columns in which the sample has an answer.

    Strata are done in one pass, unless `each_alone` needs linearised values of its own.
    """
    options = estimand.respondents.options
    are_strata = len(by) == 1 and by[0].is_strata and options.where is None
    if isinstance(estimand, RowVariable) or not are_strata:
        members_by_label = members_of_domains(estimand, by)
        return {label: estimate_over(estimand, one) for label, one in members_by_label.items()}

    if not each_alone and domains.can_estimate_strata_at_once(estimand):
        return dict(domains.estimate_strata(estimand).items())
    estimates = {}
    for label, members in members_of_domains(estimand, by).items():
        assert not isinstance(label, tuple)
        estimates[label] = domains.estimate_domain(estimand, members, stratum=label)
    return dict(estimates.items())


def members_of_domains(estimand: Estimand, by: Sequence[Column]) -> dict[DomainLabel, BoolArray]:
    """The members of each domain in which at least one record is included in the estimate.

    A member may also be a unit that the estimator does not use, since what was recorded there is a
    floor for the domain's total.
    """
    respondents = estimand.respondents
    if isinstance(estimand, RowVariable):
        included = respondents.records_answered
        needed = respondents.records_asked
    else:
        included = respondents.included & respondents.response.inside
        adds_to_floor = estimand.recorded != 0
        for column in by:
            adds_to_floor &= ~column.is_blank
        needed = included | adds_to_floor
    groups = by_labels(by, needed)
    return {label: members for label, members in groups.items() if included[members].any()}


def check_condition(respondents: Respondents, where: Column) -> None:
    """Refuse a condition that no record meets, or that is not known for a predicted unit."""
    if respondents.records.repeat is None:
        unknown = respondents.predicted & where.is_blank
        if unknown.any():
            raise EstimateError(
                f"This design predicts what is missing, but {where.text} is not known for "
                f"{respondents.records.describe(unknown)}. Give {option('where')} a condition on "
                "the frame's columns, or put it in the variable with CASE."
            )
    if not respondents.records_answered.any():
        noun = respondents.records.repeat or "unit"
        raise EstimateError(
            f"No {noun} that answered has {where.text}. Give {option('where')} a wider condition."
        )
