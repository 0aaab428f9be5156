"""Calibration: adjusting the weights so that the sample reproduces totals known from the frame."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Breakdown, Estimator, Prediction, Total, add_strata

#: Two totals that differ by less than this share are the same, but for rounding.
_ROUNDING = 1e-11


def final_weights(estimator: Estimator) -> FloatArray:
    """The weights w for which Σ w y is the estimator's total, whatever y is.

    They are usually the weights of its layout, but a few estimators imply others.
    """
    layout_weights = estimator.layout.weight
    counted = estimator.layout.counted
    unit_count = len(layout_weights)

    def total_of(y: FloatArray) -> float:
        return estimator.breakdown(y, counted).total.value

    # The total is linear in y, so weights that give it for random values give it for all values.
    random_y = np.random.default_rng(0).random(unit_count) * counted
    if np.isclose(total_of(random_y), layout_weights @ random_y, rtol=_ROUNDING, atol=0):
        return np.where(counted, layout_weights, 0)

    # The slow way: a unit's weight is the total when its value is 1 and all the others are 0.
    weights = np.zeros(unit_count)
    for unit in np.flatnonzero(counted):
        indicator = np.zeros(unit_count)
        indicator[unit] = 1
        weights[unit] = total_of(indicator)
    return weights


@dataclass(frozen=True, eq=False)
class Regression:
    """The fit behind the regression estimator, or behind the ratio estimator.

    With X the frame's totals of the auxiliary values x, each weight w is multiplied by a factor g:

        regression:  g = 1 + (X − Σ w x)ᵀ (Σ w x xᵀ)⁻¹ x        B = (Σ w x xᵀ)⁻¹ Σ w x y
        ratio:       g = X / Σ w x                              B = Σ w y / Σ w x
    """

    w: FloatArray
    #: A row for each sampled unit.
    x: FloatArray
    #: The two pairs of formulas are one, with these in place of one x: x itself, or 1 for a ratio.
    instruments: FloatArray
    totals: FloatArray
    g: FloatArray
    #: What each column of `x` and each of the `totals` was divided by.
    column_scale: FloatArray

    @classmethod
    def of(cls, w: FloatArray, x: FloatArray, totals: FloatArray, *, ratio: bool) -> Self:
        """From the `final_weights` of the sampled units, their values, and the frame's totals."""
        # Columns of very different sizes would lose digits.
        column_scale = np.abs(x).max(axis=0)
        x = x / column_scale
        totals = totals / column_scale

        instruments = np.ones_like(x) if ratio else x
        cross_products = x.T @ (instruments * w[:, None])
        shortfall = totals - w @ x
        g = 1 + instruments @ np.linalg.solve(cross_products, shortfall)
        return cls(w, x, instruments, totals, g, column_scale)

    def for_area(self, members: BoolArray, totals: FloatArray) -> Self:
        """The same fit, with the factors g that give the `totals` of one small area."""
        totals = totals / self.column_scale
        cross_products = self.x.T @ (self.instruments * self.w[:, None])
        shortfall = totals - (self.w * members) @ self.x
        g = members.astype(float) + self.instruments @ np.linalg.solve(cross_products, shortfall)
        return replace(self, totals=totals, g=g)

    def slopes(self, y: FloatArray) -> FloatArray:
        """B. A unit whose value is NaN is to be predicted, and has no part in the fit."""
        fit_weights = self.w * np.isfinite(y)
        weighted = self.instruments * fit_weights[:, None]
        slopes, *_ = np.linalg.lstsq(weighted.T @ self.x, weighted.T @ np.nan_to_num(y))
        return np.asarray(slopes, dtype=float)


def calibrated(estimator: Estimator, regression: Regression) -> Estimator:
    """The regression estimator or the ratio estimator, built on a design's own.

    With the residuals e = y − xᵀ B, the total is Xᵀ B + Σ w g e, and its variance is the design's
    variance of g e (Särndal, Swensson and Wretman 1992). R's `calibrate` does the same.
    """
    w = regression.w
    g = regression.g
    has_weight = w != 0

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        y = np.where(inside, y, 0)
        slopes = regression.slopes(y)
        fitted = regression.x @ slopes

        # A unit outside the domain has a residual too, so the design is asked about all units.
        weighted_residuals = np.where(has_weight, g * (y - fitted), 0)
        of_residuals = estimator.traced(weighted_residuals, has_weight)

        fitted_total = Total(float(regression.totals @ slopes), variance=0.0, df=0)
        if of_residuals.total.predicted.variance:
            # The design predicted only residuals. Those units' fitted values are predictions too.
            is_predicted = np.isnan(y) & has_weight
            predicted_fit = float((w * g * fitted)[is_predicted].sum())
            fitted_total = replace(fitted_total, predicted=Prediction(predicted_fit, 0.0))
        return replace(of_residuals, rest=add_strata([of_residuals.rest, fitted_total]))

    return replace(
        estimator,
        breakdown=breakdown,
        layout=replace(estimator.layout, weight=w * g),
        size=None,
        known_sizes=None,
        independent=False,
    )
