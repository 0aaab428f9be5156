"""Units of an adaptive sample that could not be reached: their values are predicted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.adaptive.networks import Networks
from spatialsample.errors import EstimateError, InputError
from spatialsample.estimation.adjustments.response import ANSWERED, INELIGIBLE, UNREACHED
from spatialsample.estimation.estimator import Breakdown, Prediction, Total, add_strata
from spatialsample.estimation.formulas.prediction import (
    MOST_CORRELATION,
    predict,
    variance_components,
)
from spatialsample.messages.phrases import count

_BORROWED = "A network with no usable value of its own was predicted from the other networks."
_OUTSIDE = (
    "An unreached initial unit outside any network was predicted from the other initial units "
    "that fail the condition."
)
_NO_SIGMA = "Too few values were observed to give the error of the prediction. Give --sigma2."


@dataclass(frozen=True)
class Unreached:
    sample: Networks
    #: Each unit's coefficient in the total.
    coefficients: FloatArray
    predictor: str = "blup"
    rho: float | None = None
    sigma2: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= (self.rho or 0) < 1:
            raise InputError(f"--rho cannot be {self.rho}. Give at least 0, and less than 1.")
        if (self.sigma2 or 0) < 0:
            raise InputError(f"--sigma2 cannot be {self.sigma2}. Give a variance, 0 or more.")

    def breakdown(
        self, design: Callable[[FloatArray], Breakdown], y: FloatArray, inside: BoolArray
    ) -> Breakdown:
        """The design's total with the gaps in y filled, and the error of filling them added."""
        missing = np.isnan(y) & inside
        if not missing.any():
            return design(np.where(inside, y, 0))
        filled, psu = y.copy(), self.sample.psu
        errors: list[float | None] = []
        notes = [
            f"{count(int(missing.sum()), 'unreached unit')} had to be predicted "
            f"({self.predictor}). That part of the result is model-based."
        ]
        for gaps, known, remark in self._groups(missing, ~np.isnan(y)):
            fit = variance_components(y[known], psu[known])
            rho = min(max(fit.rho, 0), MOST_CORRELATION) if self.rho is None else self.rho
            filled[gaps], error = predict(
                y[known], psu[known], psu[gaps], self.coefficients[gaps], rho
            )
            sigma2 = next((s for s in (self.sigma2, fit.sigma2) if s is not None), self._pooled(y))
            errors.append(None if sigma2 is None else sigma2 * error)
            notes += [remark] if remark else []
        error = sum(filter(None, errors), 0.0)
        part = float(self.coefficients[missing] @ filled[missing])
        found = design(np.where(inside, filled, 0))
        model = Total(0.0, error, 0, tuple(notes), Prediction(part, error))
        model = model.without_variance(_NO_SIGMA) if None in errors else model
        return replace(found, rest=add_strata([found.rest, model]))

    def _groups(
        self, missing: BoolArray, valued: BoolArray
    ) -> Iterator[tuple[BoolArray, BoolArray, str]]:
        """Gaps that one model fills, the units that it is fitted on, and any remark on that."""
        sample = self.sample
        usable, unknown = valued & (sample.response == ANSWERED), sample.response == UNREACHED
        if self.predictor == "pal-patra":
            usable &= np.isin(sample.psu, [*sample.starts])
        orphans = np.zeros_like(missing)
        for network in np.unique(sample.network[missing & sample.meets]):
            own = sample.network == network
            if (own & usable).any():
                yield own & missing, own & usable, ""
            else:
                orphans |= own & missing
        # A unit that meets the condition belongs. Any other that was not reached may not.
        outside, resolved = sample.initial & ~sample.meets, usable | (sample.response == INELIGIBLE)
        for gaps, known, remark in (
            (orphans, usable & sample.meets, _BORROWED),
            (missing & outside & ~unknown, usable & outside, _OUTSIDE),
            (missing & outside & unknown, resolved & outside, _OUTSIDE),
        ):
            if gaps.any() and not known.any():
                raise EstimateError(
                    "No unit like the unreached ones was observed, so there is nothing to predict "
                    "them from. Record a value for at least one of them."
                )
            if gaps.any():
                yield gaps, known, remark

    def _pooled(self, y: FloatArray) -> float | None:
        """σ² inside networks, over all of them; failing that, among their single values."""
        known = (self.sample.response == ANSWERED) & self.sample.meets & ~np.isnan(y)
        if known.sum() < 2:
            return None
        fit = variance_components(y[known], self.sample.network[known])
        df = int(known.sum()) - len(np.unique(self.sample.network[known]))
        return fit.within / df if df else fit.sigma2
