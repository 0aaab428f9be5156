"""Adjusting a design's estimator: for non-response, for lonely strata, and by calibration."""

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.errors import EstimateError
from spatialsample.estimation.adjustments.freedom import with_domain_freedom
from spatialsample.estimation.adjustments.lonely import with_lonely_rule
from spatialsample.estimation.adjustments.nonresponse import adjusted
from spatialsample.estimation.adjustments.response import is_lost
from spatialsample.estimation.estimator import Estimator
from spatialsample.estimation.layout import Layout
from spatialsample.messages.cautions import Assumption
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count
from spatialsample.results.calibration import with_calibration
from spatialsample.results.groups import by_label
from spatialsample.results.lookup import Columns
from spatialsample.results.records import Records
from spatialsample.results.response import Response, describe_lost_units
from spatialsample.results.values import some_units
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.survey import Survey
from spatialsample.tables.keys import fold

_NO_CLASS = -1


def adjusted_estimator(
    survey: Survey, estimator: Estimator, response: Response, options: EstimateOptions
) -> Estimator:
    """Apply each adjustment that the response and the options call for, in their order."""
    if is_lost(response.outcomes).any() and not estimator.predicts:
        estimator = _reweighted(survey, estimator, response, options.nonresponse_by)
    estimator = with_lonely_rule(estimator, options.lonely)
    if options.calibrates:
        estimator = with_calibration(survey, estimator, options)
    estimator = with_domain_freedom(estimator)
    return estimator.noting(*response.notes)


def _reweighted(
    survey: Survey, estimator: Estimator, response: Response, class_column: str | None
) -> Estimator:
    """Give the weight of each non-respondent to the respondents of its stratum and class."""
    classes = None
    if class_column is not None:
        classes = _response_classes(survey, estimator.layout, class_column)
    adjustment = adjusted(estimator, response.outcomes, classes, response.asked)
    if adjustment.unplaced.any():
        raise EstimateError(
            f"No observed unit can take on the weight of {some_units(survey, adjustment.unplaced)}"
            ". That needs one of the same stratum, and for a unit that was certain another such. "
            "Record a value there, or name a column that joins strata with "
            f"{option('nonresponse_by')}."
        )

    notes: list[str] = []
    if lost_units := describe_lost_units(survey, response.visits, link="that "):
        peers = f"their stratum and {class_column}" if class_column else "their stratum"
        wording = (
            f"The weights are adjusted for {lost_units}, on the assumption that those are like "
            f"the others of {peers}. If they are not, the figures are biased: say so when you "
            "report them."
        )
        notes.append(Assumption(wording))
    if adjustment.lost_clusters:
        notes.append(
            f"With no answer from {count(adjustment.lost_clusters, estimator.layout.noun)}, the "
            "estimate and its standard error rest on those that remain."
        )
    if adjustment.widened.any():
        notes.append(
            f"The class of {some_units(survey, adjustment.widened)} has no respondent, so the "
            "weight went to the rest of the stratum, or failing that to the class in other strata."
        )
    return adjustment.estimator.noting(*notes)


def _response_classes(survey: Survey, layout: Layout, class_column: str) -> IntArray:
    """Number each unit's response class from 0. A unit with a blank there is in no class."""
    has_clusters = layout.noun != "unit"
    if fold(class_column) == "cluster" and has_clusters:
        return layout.cluster
    column = Columns(Records.of(survey)).grouping(class_column)
    classes = np.full(len(column.cells), _NO_CLASS)
    for number, members in enumerate(by_label(column, ~column.is_blank).values()):
        classes[members] = number
    return classes
