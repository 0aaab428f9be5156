"""Small-area estimates: each domain borrows one fit from the whole sample, and uses its own totals.

With X_d a domain's totals in the frame, and 1_d marking its units, each weight w is multiplied by

    g_d = 1_d + (X_d − Σ w 1_d x)ᵀ (Σ w x xᵀ)⁻¹ x

That is the modified regression estimator. It is nearly unbiased whether or not the model holds, and
the domains add up to the regression estimate of the whole.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.errors import InputError
from spatialsample.estimation.adjustments.calibration import Regression, calibrated, final_weights
from spatialsample.estimation.adjustments.freedom import with_domain_freedom
from spatialsample.estimation.adjustments.leave_out import with_clusters_left_out
from spatialsample.estimation.estimator import Estimator
from spatialsample.messages.cautions import Assumption, Caution
from spatialsample.messages.options import option
from spatialsample.results.auxiliaries import auxiliaries_of
from spatialsample.results.column import Column
from spatialsample.results.domains import DomainEstimate
from spatialsample.results.estimands import Estimand, estimate_over
from spatialsample.results.figures import Crossed, DomainLabel
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey
from spatialsample.tables.codes import blank, group_rows

_MODEL_ONLY = Caution(
    "No sampled unit answered there, so the figure is the model's alone, and nothing shows how "
    "wrong it is. Report it as a prediction."
)


def suggestion(survey: Survey, options: EstimateOptions, by: Sequence[Column]) -> list[str]:
    """Calibration on the whole frame does little for one of its domains."""
    is_calibrated_on_frame = options.using and options.totals is None
    if not is_calibrated_on_frame or options.model == "small-area" or not _are_in_frame(survey, by):
        return []
    wording = (
        f"{option('using')} improves the whole more than each domain. "
        f"{option('model', 'small-area')} uses each domain's own totals, and is often far more "
        "precise."
    )
    return [Assumption(wording)]


def _are_in_frame(survey: Survey, by: Sequence[Column]) -> bool:
    in_frame = [not one.is_recorded and survey.frame_column_of(one.text) for one in by]
    return bool(by) and all(in_frame)


def check_options(survey: Survey, options: EstimateOptions, by: Sequence[Column]) -> None:
    if options.totals is not None or not _are_in_frame(survey, by):
        raise InputError(
            f"{option('model', 'small-area')} takes each domain's totals from the frame. Give "
            f"{option('by')} and {option('using')} columns of the frame, and no {option('totals')}."
        )


def estimate_small_areas(
    estimand: Estimand, uncalibrated: Estimator, by: Sequence[Column]
) -> dict[DomainLabel, DomainEstimate]:
    """For every domain of the frame, also those that the sample missed."""
    respondents = estimand.respondents
    survey = respondents.survey
    auxiliaries = auxiliaries_of(survey, uncalibrated, respondents.options)
    regression = Regression.of(
        final_weights(uncalibrated), auxiliaries.x, auxiliaries.totals, ratio=False
    )
    extents = survey.method.extents()
    rows_by_label = _frame_rows(survey, by, extents > 0)
    totals = np.zeros((len(rows_by_label), len(auxiliaries.terms)))
    for number, term in enumerate(auxiliaries.terms):
        assert term.in_frame is not None
        amounts = term.in_frame() * extents
        totals[:, number] = [amounts[rows].sum() for rows in rows_by_label.values()]

    sampled_rows = np.array([unit.row for unit in survey.units])
    estimates = {}
    for (label, rows), its_totals in zip(rows_by_label.items(), totals, strict=True):
        members = np.isin(sampled_rows, rows)
        estimator = _estimator_of_area(estimand, uncalibrated, regression, members, its_totals)
        for_area = replace(estimand, respondents=replace(respondents, estimator=estimator))
        estimate = estimate_over(for_area)
        has_answers = (members & respondents.answered).any()
        estimates[label] = estimate if has_answers else _as_model_only(estimate)
    return estimates


def _frame_rows(
    survey: Survey, by: Sequence[Column], is_surveyed: BoolArray
) -> dict[DomainLabel, IntArray]:
    groupings = []
    for column in by:
        name = str(survey.frame_column_of(column.text))
        labels = survey.population.codes(name, "by", among=is_surveyed)
        rows = np.flatnonzero(is_surveyed & ~blank(labels))
        groups = group_rows(labels.iloc[rows])
        groupings.append({label: rows[members] for label, members in groups.items()})

    rows_by_label: dict[DomainLabel, IntArray] = {}
    for combination in product(*(grouping.items() for grouping in groupings)):
        labels_in_each = [label for label, _ in combination]
        rows = reduce(np.intersect1d, [its_rows for _, its_rows in combination])
        if len(rows):
            rows_by_label[Crossed(labels_in_each) if len(by) > 1 else labels_in_each[0]] = rows
    return rows_by_label


def _estimator_of_area(
    estimand: Estimand,
    uncalibrated: Estimator,
    regression: Regression,
    members: BoolArray,
    totals: FloatArray,
) -> Estimator:
    for_area = regression.for_area(members, totals)
    estimator = calibrated(uncalibrated, for_area)
    if estimand.respondents.options.interval == "auto":
        estimator = with_clusters_left_out(estimator, uncalibrated, for_area)
    # The layout serves to judge the sample, which is the same for every area.
    layout = estimand.respondents.estimator.layout
    return with_domain_freedom(replace(estimator, layout=layout, stratum_sizes=None, area=members))


def _as_model_only(estimate: DomainEstimate) -> DomainEstimate:
    """Its variance would be that of the fit, and leave out how far the domain is from that."""
    inference = estimate.domain.inference
    total = inference.total.without_variance()
    mean = None if inference.mean is None else inference.mean.without_variance()
    domain = replace(estimate.domain, inference=replace(inference, total=total, mean=mean))
    figures = replace(
        estimate.figures, is_model_only=True, notes=(_MODEL_ONLY,), **domain.figures()
    )
    return replace(estimate, figures=figures, domain=domain)
