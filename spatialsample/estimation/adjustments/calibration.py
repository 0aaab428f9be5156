"""Calibration: weights that give the frame's known totals, by regression or by ratio."""

from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Breakdown, Estimator, Prediction, Total, add_strata


def final_weights(estimator: Estimator) -> FloatArray:
    """Those for which Σ w y is the total. For a few estimators they are not the sample's own."""
    weight, everyone = estimator.layout.weight, estimator.layout.counted

    def total(y: FloatArray) -> float:
        return estimator.breakdown(y, everyone).total.value

    probe = np.random.default_rng(0).random(len(weight)) * everyone
    if np.isclose(total(probe), weight @ probe, rtol=1e-11, atol=0):
        return np.where(everyone, weight, 0)
    positions = np.arange(len(weight))
    return np.array(
        [total((positions == at).astype(float)) if everyone[at] else 0 for at in positions]
    )


def calibrated(
    estimator: Estimator, w: FloatArray, x: FloatArray, totals: FloatArray, *, ratio: bool
) -> Estimator:
    """The total is Xᵀ B + Σ w g e, with the design's own variance of g e, and e = y − xᵀ B.

    By regression, g = 1 + (X − Σ w x)ᵀ (Σ w x xᵀ)⁻¹ x. By ratio, g = X / Σ w x.
    """
    counted = w != 0
    # Columns of very different sizes would lose digits.
    scale = np.abs(x).max(axis=0)
    x, totals = x / scale, totals / scale
    z = np.ones_like(x) if ratio else x
    g = 1 + z @ np.linalg.solve(x.T @ (z * w[:, None]), totals - w @ x)

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        y = np.where(inside, y, 0)
        # A unit whose value is to be predicted has no part in the fit.
        known = z * (w * np.isfinite(y))[:, None]
        slopes = np.linalg.lstsq(known.T @ x, known.T @ np.nan_to_num(y))[0]
        found = estimator.breakdown(np.where(counted, g * (y - x @ slopes), 0), counted)
        fitted = Total(float(totals @ slopes), 0.0, 0)
        if found.total.predicted[1]:
            gaps = np.isnan(y) & counted
            fitted = replace(
                fitted, predicted=Prediction(float((w * g * (x @ slopes))[gaps].sum()), 0.0)
            )
        return replace(found, rest=add_strata([found.rest, fitted]))

    layout = replace(estimator.layout, weight=w * g)
    return replace(
        estimator,
        breakdown=breakdown,
        layout=layout,
        size=None,
        known_sizes=None,
        independent=False,
    )
