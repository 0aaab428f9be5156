"""Estimating a total from points: the sum of each point's density times its weight."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.points.state import PointsState
from spatialsample.estimation.estimator import Breakdown, Denominator, Estimator, Total, stratified
from spatialsample.estimation.formulas.spread import neighbour_variance
from spatialsample.estimation.layout import Layout
from spatialsample.frame.ground import earth_centred
from spatialsample.messages.cautions import Caution
from spatialsample.messages.options import option
from spatialsample.survey.selection import Selection
from spatialsample.tables.codes import Code

_ONE_POINT_NOTE = Caution(
    "There is no standard error from a single point. Draw at least 2 in each stratum."
)
_BALANCED_NOTE = (
    "The standard error is approximate: points that are spread out have no unbiased one, and this "
    "one comes from the differences between neighbouring points."
)
_SYSTEMATIC_NOTE = (
    "A systematic sample has no unbiased standard error. This is that of a random sample, which is "
    "mostly too large; but too small if the ground has a pattern as regular as the points."
)
_LATTICE_NOTE = (
    "The points are on a lattice, and the standard error allows for how far that miscounts "
    "the area."
)
_RATIO_NOTE = (
    "The total is each stratum's mean times its known area, so it and its standard error are "
    "approximate."
)

#: Weights that change by less than this share are the same, but for rounding.
_ROUNDING = 1e-12
#: If the weights miss the known area by more than this share, the ratio estimator is suggested.
_LARGE_MISCOUNT = 0.02

#: For each stratum, the positions in the selection of its points that have a weight.
_Members = Mapping[Code | None, IntArray]


def point_estimator(
    selection: Selection,
    lonlat: FloatArray,
    unit_of_measure: str,
    *,
    method: str,
    among_all_pixels: bool,
    on_lattice: bool,
    to_known_area: bool,
) -> Estimator:
    """The estimator of a sample of points. Its mean is per `unit_of_measure`, such as "hectare".

    Only points drawn `among_all_pixels` of a raster get a finite population correction. The weights
    of points `on_lattice` do not add up to just the area, which adds to the variance. With
    `to_known_area` they are scaled so that they do, and a stratum's total is its mean × its area.
    """
    state = PointsState.of(selection)
    weight = selection.weights
    # A probability of 0 stands for no finite population correction.
    probability = np.zeros(len(weight))
    if among_all_pixels:
        probability = np.array([unit.probability or 0 for unit in selection.units]).clip(max=1)

    members = {}
    for name, points in selection.by_stratum().items():
        members[name] = points[weight[points] > 0]
    # A lattice may miss the ground altogether. That sample counts as one stratum with no points.
    strata: _Members = members or {None: np.zeros(0, dtype=np.int64)}

    scaled_weight = _scaled_to_known_areas(weight, members, state)
    is_rescaled = to_known_area and not np.allclose(scaled_weight, weight, rtol=_ROUNDING, atol=0)
    if is_rescaled:
        weight = scaled_weight

    totals = []
    for name, points in strata.items():
        balanced_lonlat = lonlat[points] if method == "balanced" else None
        first_phase_share = state.strata[name].first_phase_share if members else 0
        total = _stratum_total(
            weight[points], probability[points], balanced_lonlat, first_phase_share
        )
        totals.append(_as_ratio(total, weight[points]) if is_rescaled else total)
    estimator = stratified(_layout(strata, weight, probability), totals)
    per_unit = Denominator(unit_of_measure, np.ones(len(weight)))
    estimator = replace(estimator, per=per_unit, density=True)

    if method == "systematic":
        estimator = estimator.noting(_SYSTEMATIC_NOTE)
    if is_rescaled:
        return estimator.noting(_RATIO_NOTE)
    if on_lattice and not to_known_area:
        excess_weight = weight - scaled_weight
        estimator = _with_lattice_variance(estimator, excess_weight)
        estimator = estimator.noting(*_caution_on_miscount(excess_weight, scaled_weight))
    return estimator


def _scaled_to_known_areas(weight: FloatArray, members: _Members, state: PointsState) -> FloatArray:
    """The weights, scaled to add up to the true area of each stratum that has points."""
    scaled = weight.copy()
    for name, points in members.items():
        scaled[points] *= state.strata[name].measure / weight[points].sum()
    return scaled


def _as_ratio(
    total: Callable[[FloatArray], Total], weight: FloatArray
) -> Callable[[FloatArray], Total]:
    """The same total, with the variance of its residuals from the mean (Cochran 1977)."""

    def ratio_total(y: FloatArray) -> Total:
        value = float(weight @ y)
        return replace(total(y - value / weight.sum()), value=value)

    return ratio_total


def _caution_on_miscount(excess_weight: FloatArray, scaled_weight: FloatArray) -> list[str]:
    """Suggest the ratio estimator if the weights are far from the known areas."""
    known_area = scaled_weight.sum()
    miscounted_area = np.abs(excess_weight).sum()
    if miscounted_area <= _LARGE_MISCOUNT * known_area:
        return []
    wording = (
        f"The points' weights miss the known area by {miscounted_area / known_area:.1%}, and "
        f"totals carry that error. {option('estimator', 'ratio')} removes it."
    )
    return [Caution(wording, scope="totals")]


def _layout(strata: _Members, weight: FloatArray, probability: FloatArray) -> Layout:
    """The layout in which each point that has a weight is a cluster of its own."""
    counted = np.concatenate(list(strata.values()))
    cluster_of_point = np.full(len(weight), -1)
    cluster_of_point[counted] = np.arange(len(counted))
    stratum_sizes = [len(points) for points in strata.values()]
    stratum_of_cluster = np.repeat(np.arange(len(strata)), stratum_sizes)
    return Layout(
        weight, cluster_of_point, stratum_of_cluster, probability[counted], list(strata), "point"
    )


def _stratum_total(
    weight: FloatArray,
    probability: FloatArray,
    balanced_lonlat: FloatArray | None,
    first_phase_share: float,
) -> Callable[[FloatArray], Total]:
    """The function from one stratum's values to its total, with the variance.

    The variance is that of a random sample, unless the places of a balanced one are given. Then it
    comes from the differences between neighbours, plus the share due to the random first phase.
    """
    n = len(weight)
    positions = None if balanced_lonlat is None else earth_centred(balanced_lonlat)

    def total(y: FloatArray) -> Total:
        weighted = weight * y
        value = float(weighted.sum())
        is_census = n > 0 and (probability == 1).all()
        if is_census:
            return Total(value, 0.0, n - 1)
        if n < 2:
            return Total(value, None, 0, (_ONE_POINT_NOTE,))

        variance_if_random = float(n * weighted.var(ddof=1))
        if positions is None:
            unsampled_share = float(1 - probability.mean())
            return Total(value, unsampled_share * variance_if_random, n - 1)
        local_variance = neighbour_variance(weighted, probability, positions)
        variance = local_variance + first_phase_share * variance_if_random
        return Total(value, variance, n - 1, (_BALANCED_NOTE,))

    return total


def _with_lattice_variance(estimator: Estimator, excess_weight: FloatArray) -> Estimator:
    """Add the variance that comes from a lattice's having too many or too few nodes for the area.

    It is the square of how far the total would move, if each stratum's weights were scaled to add
    up to its true area. `excess_weight` has what each point would then lose.
    """

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        miscount = Total(0.0, float(excess_weight @ y) ** 2, 0, (_LATTICE_NOTE,))
        return replace(estimator.breakdown(y, inside), rest=miscount)

    # That variance belongs to the sample as a whole, and not to any one stratum.
    return replace(estimator, breakdown=breakdown, independent=False)
