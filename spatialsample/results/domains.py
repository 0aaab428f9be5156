"""Estimating a study variable over the whole population, over a domain, or over every stratum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, IntArray
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.inference.allowance import effective_cluster_share
from spatialsample.estimation.inference.cautions import domain_notes
from spatialsample.estimation.inference.contrast import contrast, paired_difference
from spatialsample.estimation.inference.domain import Domain
from spatialsample.estimation.inference.linearisation import (
    Inference,
    Side,
    design_effect,
    difference,
    infer,
    infer_strata,
)
from spatialsample.estimation.inference.stratum_shares import ShareByStratum, StratumShares
from spatialsample.messages.cautions import about
from spatialsample.results.figures import EstimateFigures
from spatialsample.results.respondents import Respondents
from spatialsample.results.variable import StudyVariable
from spatialsample.tables.codes import Code, group_rows


@dataclass(frozen=True, eq=False)
class DomainEstimate:
    """An estimate, with what is needed to compare it with another and to word its notes."""

    figures: EstimateFigures
    domain: Domain
    #: The positions in the sample of the units that it rests on.
    units: IntArray
    variable: StudyVariable

    def as_side(self) -> Side:
        """As one of the two domains of a difference."""
        inside = np.zeros(len(self.variable.y), dtype=bool)
        inside[self.units] = True
        return Side(self.domain.inference, self.variable.y, inside)


@dataclass(frozen=True, eq=False)
class _Part:
    """The part of the population that an estimate is of."""

    #: The positions of the sampled units that belong to it.
    members: IntArray
    #: Whether the strata from which those were drawn were observed in full.
    is_census: bool
    is_whole: bool = False
    #: Its label, if it is just one stratum.
    stratum: Code | None = None


def estimate_whole(variable: StudyVariable) -> DomainEstimate:
    respondents = variable.respondents
    counted = respondents.estimator.layout.counted
    part = _Part(np.arange(len(counted)), _is_census(respondents, counted), is_whole=True)
    return _estimate(variable, part, respondents.included)


def estimate_domain(
    variable: StudyVariable, members: BoolArray, stratum: Code | None = None
) -> DomainEstimate:
    """`stratum` is its label if the domain is just that stratum."""
    respondents = variable.respondents
    layout = respondents.estimator.layout
    included = respondents.included & members
    # Members of a domain may be anywhere in the sample, but those of a stratum only in that.
    drawn_from = layout.counted
    if stratum is not None:
        drawn_from = drawn_from & np.isin(layout.unit_stratum, layout.strata_met(included))
    part = _Part(np.flatnonzero(members), _is_census(respondents, drawn_from), stratum=stratum)
    return _estimate(variable, part, included)


def can_estimate_strata_at_once(variable: StudyVariable) -> bool:
    estimator = variable.respondents.estimator
    has_respondents = bool(variable.respondents.included.any())
    return has_respondents and estimator.independent and not estimator.stratum_sizes


def estimate_strata(variable: StudyVariable) -> dict[Code, DomainEstimate]:
    """What `estimate_domain` gives for each stratum, in one pass. There may be thousands."""
    respondents = variable.respondents
    layout = respondents.estimator.layout
    members = respondents.survey.selection.by_stratum()
    inferences = infer_strata(respondents.estimator, variable.y, respondents.included, variable.x)

    estimates = {}
    for number, inference in inferences.items():
        label = layout.labels[number]
        assert label is not None
        if inference.total.error is None:
            # Worked out alone, the note on why it has no variance names this stratum alone.
            estimates[label] = estimate_domain(variable, layout.unit_stratum == number, label)
        else:
            is_census = _is_census(respondents, layout.units[number])
            part = _Part(members[label], is_census, stratum=label)
            estimates[label] = _with_intervals(variable, part, inference)
    in_order = group_rows(pd.Series(list(estimates)))
    return {label: estimates[label] for label in in_order}


def estimate_difference(
    label: str, first: DomainEstimate, second: DomainEstimate, design: Estimator
) -> EstimateFigures:
    """The total and the mean of the first domain, less those of the second.

    `design` is the estimator before any adjustment. It serves for small areas, which have one each.
    """
    estimator = first.variable.respondents.estimator
    if estimator.area is None:
        inference = difference(estimator, first.as_side(), second.as_side())
    else:
        subtract = partial(paired_difference, design)
        inference = contrast(first.domain.inference, second.domain.inference, subtract)
    figures = figures_of_difference(label, inference, first, second, from_sides=True)
    return replace(figures, n=first.figures.n + second.figures.n)


def figures_of_difference(
    label: str,
    inference: Inference,
    first: DomainEstimate,
    second: DomainEstimate,
    *,
    from_sides: bool,
) -> EstimateFigures:
    """Add the intervals and the notes. `from_sides` joins the two sides' own intervals."""
    domain = replace(
        first.domain,
        inference=inference,
        share=False,
        census=first.domain.census and second.domain.census,
        floor=None,
        known=None,
        evenness=min(first.domain.evenness, second.domain.evenness),
        by_stratum=None,
        sides=(first.domain, second.domain) if from_sides else None,
    )
    return replace(
        first.figures,
        variable=label,
        label=label,
        design_effect=None,
        notes=about(domain_notes(domain), first.variable.label, label),
        **domain.figures(),
    )


def _estimate(variable: StudyVariable, part: _Part, included: BoolArray) -> DomainEstimate:
    estimator = variable.respondents.estimator
    if estimator.area is not None:
        part = replace(part, members=part.members[estimator.area[part.members]], is_whole=False)
    frame_count = _frame_count(variable, part, estimator.stratum_sizes)
    divisor = frame_count if frame_count else variable.x
    return _with_intervals(variable, part, infer(estimator, variable.y, included, divisor))


def _with_intervals(variable: StudyVariable, part: _Part, inference: Inference) -> DomainEstimate:
    """Add the intervals, the design effect and the notes to a total and a mean."""
    respondents = variable.respondents
    options = respondents.options
    layout = respondents.estimator.layout
    units = part.members[respondents.included[part.members]]

    domain = Domain(
        inference,
        options.level,
        options.interval,
        layout.noun,
        share=variable.is_share,
        census=part.is_census,
        floor=_floor(variable, part, inference),
        known=_frame_count(variable, part, respondents.estimator.known_sizes),
        evenness=_evenness(variable, units),
        by_stratum=_share_by_stratum(variable, part),
    )
    effect = None
    if inference.mean is not None and not variable.per and respondents.estimator.area is None:
        effect = design_effect(inference.mean.error, variable.y[units], layout.weight[units])
    figures = EstimateFigures(
        variable=variable.label,
        per=variable.per.name if variable.per else None,
        estimator=str(options.estimator),
        unit=respondents.survey.method.noun,
        is_share=variable.is_share,
        label=variable.label,
        n=len(units),
        units=len(units),
        design_effect=effect,
        notes=about(domain_notes(domain), variable.label),
        **domain.figures(),
    )
    return DomainEstimate(figures, domain, units, variable)


def _evenness(variable: StudyVariable, units: IntArray) -> float:
    """The effective share of the clusters that these units are in. Certain ones add no error."""
    layout = variable.respondents.estimator.layout
    units = units[layout.counted[units]]
    clusters, cluster_of_unit = np.unique(layout.cluster[units], return_inverse=True)
    unit_weights = np.nan_to_num(layout.weight[units] * variable.x[units])
    weights = np.bincount(cluster_of_unit, unit_weights).astype(float)
    is_drawn = layout.probability[clusters] < 1
    return effective_cluster_share(weights[is_drawn], layout.stratum[clusters[is_drawn]])


def _share_by_stratum(variable: StudyVariable, part: _Part) -> ShareByStratum | None:
    """What each stratum shows of a proportion. None for a number, or inside just one stratum."""
    estimator = variable.respondents.estimator
    included = variable.respondents.included
    if not variable.is_share or part.stratum is not None or len(estimator.layout.labels) < 2:
        return None
    if estimator.area is not None:
        return None
    is_member = np.zeros(len(included), dtype=bool)
    is_member[part.members] = True

    if variable.candidates is None:
        cases = StratumShares.of(estimator, variable.y, variable.x, included & is_member)
        return ShareByStratum(cases) if len(cases.stratum) > 1 else None

    candidates = included & variable.candidates
    rest = included & ~variable.candidates
    sizes_of_others = np.where(is_member & rest, variable.x, 0)
    stratum = estimator.layout.unit_stratum
    if np.isin(stratum[candidates], stratum[rest]).any():
        # They cut across the strata, as a class of another map does. How much of a stratum they
        # take is then an estimate too, and either kind of member may hide anywhere.
        candidates = included
        rest = included
    cases = StratumShares.of(estimator, variable.y, variable.x, candidates)
    others = StratumShares.of(estimator, sizes_of_others, variable.x, rest)
    return ShareByStratum(cases, others)


def _floor(variable: StudyVariable, part: _Part, inference: Inference) -> float | None:
    """The least that the true total can be: the sum of what was recorded."""
    estimator = variable.respondents.estimator
    if not variable.is_never_negative:
        return None
    recorded = 0.0 if estimator.density else float(variable.recorded[part.members].sum())
    if estimator.per:
        # A plot's fresh weight is no floor for its field's dry weight.
        return min(recorded, inference.total.value)
    return recorded


def _frame_count(
    variable: StudyVariable, part: _Part, stratum_sizes: Mapping[Code | None, float] | None
) -> float | None:
    """The number of the part's units in the frame, if that is known and still holds."""
    if not (stratum_sizes and variable.may_use_frame_count and variable.respondents.all_eligible):
        return None
    if part.is_whole:
        return sum(stratum_sizes.values())
    if part.stratum is None:
        return None
    return stratum_sizes.get(part.stratum)


def _is_census(respondents: Respondents, units: BoolArray | IntArray) -> bool:
    stands_alone = respondents.stands_for_itself[units]
    return bool(len(stands_alone) and stands_alone.all())
