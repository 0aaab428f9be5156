"""Sukhatme's estimator: the plain mean of village means, with strata weighted by crop area.

The mean and its variance are equations (11) and (12) of P. V. Sukhatme, "Efficiency of
Sub-sampling Designs in Yield Surveys".
"""

from dataclasses import replace
from functools import partial

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.allocation import stratum_phrase
from spatialsample.designs.multistage.two_stage import VillageSample
from spatialsample.errors import EstimateError
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.layout import Layout
from spatialsample.estimation.planning.nested import Nested, Stratum, mean_variance
from spatialsample.messages.cautions import Assumption, Caution
from spatialsample.messages.phrases import some

_ONE_VILLAGE = Caution("There is no standard error from one village in a stratum. Draw at least 2.")


def sukhatme_estimator(
    samples: list[VillageSample],
    layout: Layout,
    strata: list[Stratum],
    extents: FloatArray,
    total_extent: float,
    weighted_by: str,
) -> Estimator:
    """Sukhatme's mean times `total_extent`, which makes it a total.

    An extent is a number of fields, or with plots of hectares. `extents` has each unit's, and
    `total_extent` is the population's. `weighted_by` says in words what the strata's areas are.
    """
    _require_every_stratum(strata, layout)
    total_area = sum(stratum.area for stratum in strata)
    has_units = layout.sums(layout.counted) > 0

    def breakdown(
        values: FloatArray, in_domain: BoolArray, lost: BoolArray | bool = False
    ) -> Breakdown:
        # Take the villages that count, and number them and their strata afresh from 0.
        strata_met = layout.strata_met(in_domain)
        is_used = has_units & np.logical_not(lost) & np.isin(layout.stratum, strata_met)
        villages = np.flatnonzero(is_used)
        units_by_village = [samples[village].units for village in villages]
        unit_counts = [len(units) for units in units_by_village]
        village_of_unit = np.repeat(np.arange(len(villages)), unit_counts)
        stratum_of_village = np.searchsorted(strata_met, layout.stratum[villages])

        yields = (values / extents)[np.hstack(units_by_village)]
        nested = Nested.of(yields, village_of_unit, stratum_of_village)
        area_shares = np.array([strata[stratum].area / total_area for stratum in strata_met])

        # Each village's part of the total.
        village_means = np.bincount(village_of_unit, yields) / np.bincount(village_of_unit)
        village_weights = total_extent * (area_shares / nested.n)[stratum_of_village]
        weighted_totals = np.zeros(len(samples))
        weighted_totals[villages] = village_means * village_weights

        # Each stratum's part, by (11). The variance is pooled, so no stratum has any of its own.
        stratum_values = total_extent * area_shares * nested.means
        stratum_totals = {}
        for index, stratum in enumerate(strata_met):
            df = int(nested.n[index]) - 1
            stratum_totals[stratum] = Total(float(stratum_values[index]), 0.0, df)

        strata_used = [strata[stratum] for stratum in strata_met]
        pooled = _pooled_variance(nested, strata_used, area_shares, total_extent)
        return replace(Breakdown.of_one_stage(stratum_totals, weighted_totals), rest=pooled)

    bias = Assumption(
        "Sukhatme's estimator averages village means without weights, and weights strata by "
        f"{weighted_by}. It is biased when the size of a village is related to its yield. Compare "
        "it with the default estimator."
    )
    stratum_sizes = {stratum.name: total_extent * stratum.area / total_area for stratum in strata}
    return Estimator(
        breakdown,
        layout,
        stratum_sizes,
        without=lambda lost: partial(breakdown, lost=lost),
        notes=(bias,),
    )


def _require_every_stratum(strata: list[Stratum], layout: Layout) -> None:
    """Refuse a sample in which some stratum has no units, and so no mean."""
    empty = [
        stratum_phrase(stratum.name)
        for stratum, units in zip(strata, layout.units, strict=True)
        if len(units) == 0
    ]
    if empty:
        raise EstimateError(
            f"Sukhatme's estimator needs a yield from every stratum, but {some(empty)} "
            "has no field in the sample. Use the default estimator."
        )


def _pooled_variance(
    nested: Nested, strata: list[Stratum], area_shares: FloatArray, total_extent: float
) -> Total:
    """The variance of the whole total by (12), carried by a `Total` whose value is 0."""
    squares = nested.squares
    _, df_between_villages, df_within_villages = squares.df
    if df_within_villages:
        between_villages = squares.sigma2_cv
        within_villages = squares.vf
    else:
        # With one field in each village the components cannot be told apart, nor need they be.
        between_villages = 0
        within_villages = squares.cv

    village_counts = np.array([stratum.villages for stratum in strata])
    variance_of_mean = mean_variance(
        between_villages, within_villages, area_shares, village_counts, nested.n, nested.fields
    )
    pooled = Total(0.0, total_extent**2 * variance_of_mean, 0)
    if not df_between_villages:
        return pooled.without_variance(_ONE_VILLAGE)
    return pooled
