"""Predicting the values of the units of an adaptive sample that could not be reached.

The model is Royall's (1976), as Pal and Patra (2024) apply it. The units of a network have a
common mean and a variance σ², and those in one PSU have the correlation ρ.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.adaptive.networks import NetworkSample
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, UNREACHED
from spatialsample.estimation.estimator import Breakdown, Prediction, Total, add_strata
from spatialsample.estimation.formulas.prediction import (
    MOST_CORRELATION,
    predict,
    variance_components,
)
from spatialsample.messages.cautions import Assumption, Caution
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count

_LIKE_THE_OBSERVED = Assumption(
    "Units that were not reached are predicted from the others. If the worst were the hardest to "
    "reach, the figures are too low. Visit them if you can."
)
_FROM_OTHER_NETWORKS = (
    "A network with no usable value of its own was predicted from the other networks."
)
_OUTSIDE_NETWORKS = (
    "An unreached initial unit outside any network was predicted from the other initial units "
    "that fail the condition."
)


class _PredictionGroup(NamedTuple):
    """Units that one fit of the model predicts, and the units that it is fitted on."""

    missing: BoolArray
    donors: BoolArray
    #: What to tell the user, if the donors are not of the same network.
    note: str | None = None


class _GroupPrediction(NamedTuple):
    values: FloatArray
    #: The mean squared error that they add to the total, or None if σ² is unknown.
    error: float | None


@dataclass(frozen=True)
class UnreachedPredictor:
    """Fills the gaps in a sample's values, and adds the error of that to the variance."""

    sample: NetworkSample
    #: What each unit's value is multiplied by in the total.
    coefficients: FloatArray
    #: "blup" fits on every observed unit, and "pal-patra" only on those in sampled PSUs.
    method: str
    #: The user's own ρ and σ². What is None is estimated from the sample.
    rho: float | None
    sigma2: float | None

    def __post_init__(self) -> None:
        if self.rho is not None and not 0 <= self.rho < 1:
            raise InputError(
                f"{option('rho')} cannot be {self.rho}. Give at least 0, and less than 1."
            )
        if self.sigma2 is not None and self.sigma2 < 0:
            raise InputError(
                f"{option('sigma2')} cannot be {self.sigma2}. Give a variance, 0 or more."
            )

    def total_with_predictions(
        self, design_total: Callable[[FloatArray], Breakdown], y: FloatArray, in_domain: BoolArray
    ) -> Breakdown:
        """The design's total over a domain, with a prediction for each NaN of y in the domain."""
        missing = np.isnan(y) & in_domain
        if not missing.any():
            return design_total(np.where(in_domain, y, 0))

        filled = y.copy()
        errors = []
        notes = [
            f"{count(int(missing.sum()), 'unreached unit')} had to be predicted "
            f"({self.method}). That part of the result is model-based.",
            _LIKE_THE_OBSERVED,
        ]
        for group in self._groups(missing, has_value=~np.isnan(y)):
            prediction = self._predict(group, y)
            filled[group.missing] = prediction.values
            errors.append(prediction.error)
            if group.note:
                notes.append(group.note)

        # The design's total includes the predicted values. The model adds only their error.
        model_variance = sum((error for error in errors if error is not None), 0.0)
        predicted_value = float(self.coefficients[missing] @ filled[missing])
        model_part = Total(
            value=0.0,
            variance=model_variance,
            df=0,
            notes=tuple(notes),
            predicted=Prediction(predicted_value, model_variance),
        )
        if None in errors:
            reason = Caution(
                "Too few values were observed to give the error of the prediction. "
                f"Give {option('sigma2')}."
            )
            model_part = model_part.without_variance(reason)
        result = design_total(np.where(in_domain, filled, 0))
        return replace(result, rest=add_strata([result.rest, model_part]))

    def _groups(self, missing: BoolArray, has_value: BoolArray) -> list[_PredictionGroup]:
        """Sort the missing units into groups, each with the observed units most like them."""
        sample = self.sample
        usable = has_value & (sample.response == ANSWERED)
        if self.method == "pal-patra":
            sampled_psus = list(sample.initial_units)
            usable &= np.isin(sample.psu, sampled_psus)

        # A network is predicted from its own units, or if none is usable from the other networks.
        groups = []
        without_donors = np.zeros_like(missing)
        for network in np.unique(sample.network[missing & sample.meets_condition]):
            members = sample.network == network
            if (members & usable).any():
                groups.append(_PredictionGroup(members & missing, members & usable))
            else:
                without_donors |= members & missing
        in_any_network = usable & sample.meets_condition
        groups.append(_PredictionGroup(without_donors, in_any_network, _FROM_OTHER_NETWORKS))

        # An initial unit that fails the condition is predicted from the others that fail it.
        # A unit that meets the condition belongs to the population. Any other that was not
        # reached may not, so its donors include the ineligible units.
        outside = sample.is_initial & ~sample.meets_condition
        may_be_ineligible = sample.response == UNREACHED
        resolved = usable | (sample.response == INELIGIBLE)
        missing_eligible = missing & outside & ~may_be_ineligible
        missing_unresolved = missing & outside & may_be_ineligible
        groups.append(_PredictionGroup(missing_eligible, usable & outside, _OUTSIDE_NETWORKS))
        groups.append(_PredictionGroup(missing_unresolved, resolved & outside, _OUTSIDE_NETWORKS))

        return [group for group in groups if group.missing.any()]

    def _predict(self, group: _PredictionGroup, y: FloatArray) -> _GroupPrediction:
        """Fit the model on a group's donors, and predict its missing units."""
        if not group.donors.any():
            raise EstimateError(
                "No unit like the unreached ones was observed, so there is nothing to predict "
                "them from. Record a value for at least one of them."
            )
        donor_values = y[group.donors]
        donor_psus = self.sample.psu[group.donors]
        fit = variance_components(donor_values, donor_psus)

        rho = self.rho
        if rho is None:
            rho = min(max(fit.rho, 0), MOST_CORRELATION)
        missing_psus = self.sample.psu[group.missing]
        values, error_per_sigma2 = predict(
            donor_values, donor_psus, missing_psus, self.coefficients[group.missing], rho
        )

        sigma2 = self.sigma2
        if sigma2 is None:
            sigma2 = fit.sigma2
        if sigma2 is None:
            sigma2 = self._pooled_sigma2(y)
        if sigma2 is None:
            return _GroupPrediction(values, error=None)
        return _GroupPrediction(values, error=sigma2 * error_per_sigma2)

    def _pooled_sigma2(self, y: FloatArray) -> float | None:
        """The variance inside networks, pooled over all of them.

        If no network has two values, it is the variance among their single values.
        """
        sample = self.sample
        observed = (sample.response == ANSWERED) & sample.meets_condition & ~np.isnan(y)
        if observed.sum() < 2:
            return None
        networks = sample.network[observed]
        fit = variance_components(y[observed], networks)
        df_within = len(networks) - len(np.unique(networks))
        if df_within == 0:
            return fit.sigma2
        return fit.within / df_within
