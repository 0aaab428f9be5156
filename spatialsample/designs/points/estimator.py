"""The total of a density over the ground."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Breakdown, Denominator, Estimator, Total, stratified
from spatialsample.estimation.formulas.spread import neighbour_variance
from spatialsample.estimation.layout import Layout
from spatialsample.frame.ground import earth_centred
from spatialsample.survey.selection import Selection

_ONE_POINT = "There is no standard error from a single point. Draw at least 2 in each stratum."
_LOCAL = (
    "The standard error is approximate: points that are spread out have no unbiased one, and this "
    "one comes from the differences between neighbouring points."
)
_SYSTEMATIC = (
    "A systematic sample has no unbiased standard error. This is that of a random sample, which is "
    "mostly too large; but too small if the ground has a pattern as regular as the points."
)
_LATTICE = (
    "The points are on a lattice, and the standard error allows for how far that miscounts "
    "the area."
)


def point_estimator(
    selection: Selection,
    lonlat: FloatArray,
    word: str,
    *,
    method: str,
    finite: bool,
    lattice: bool,
) -> Estimator:
    """`finite` if points are drawn among all the pixels; `lattice` if their weights' sum varies."""
    weight = selection.weights
    strata = {name: own[weight[own] > 0] for name, own in selection.by_stratum().items()}
    members = [*strata.values()] or [np.zeros(0, dtype=np.int64)]
    chance = np.array([unit.probability or 0 for unit in selection.units]).clip(max=1) * finite
    cluster, counted = np.full(len(weight), -1), np.concatenate(members)
    cluster[counted] = np.arange(len(counted))
    stratum = np.repeat(np.arange(len(members)), [*map(len, members)])
    layout = Layout(weight, cluster, stratum, chance[counted], [*strata] or [None], "point")
    about = {own["stratum"]: own for own in selection.design_state["strata"]}
    totals = [
        _total(
            weight[own],
            chance[own],
            lonlat[own] if method == "balanced" else None,
            about.get(name, {}).get("first_phase", 0),
        )
        for name, own in zip(layout.labels, members, strict=True)
    ]
    estimator = replace(
        stratified(layout, totals), per=Denominator(word, np.ones(len(weight))), density=True
    )
    estimator = estimator.noting(*[_SYSTEMATIC] * (method == "systematic"))
    if not lattice:
        return estimator
    excess = np.zeros(len(weight))
    for name, own in strata.items():
        excess[own] = weight[own] * (1 - about[name]["measure"] / weight[own].sum())

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        miscount = Total(0.0, float(excess @ y) ** 2, 0, (_LATTICE,))
        return replace(estimator.breakdown(y, inside), rest=miscount)

    return replace(estimator, breakdown=breakdown, independent=False)


def _total(
    weight: FloatArray, chance: FloatArray, lonlat: FloatArray | None, first_phase: float
) -> Callable[[FloatArray], Total]:
    points, n = None if lonlat is None else earth_centred(lonlat), len(weight)

    def total(y: FloatArray) -> Total:
        z = weight * y
        if n and (chance == 1).all():
            return Total(float(z.sum()), 0.0, n - 1)
        if n < 2:
            return Total(float(z.sum()), None, 0, (_ONE_POINT,))
        random = float(n * z.var(ddof=1))
        if points is None:
            return Total(float(z.sum()), float(1 - chance.mean()) * random, n - 1)
        variance = neighbour_variance(z, chance, points) + first_phase * random
        return Total(float(z.sum()), variance, n - 1, (_LOCAL,))

    return total
