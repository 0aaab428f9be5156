"""The design-unbiased estimator of a total, from villages and then fields.

With τ a village's estimated total, v the variance of that, and π its chance of selection:

    total    = Σ τ/π
    variance = the Yates-Grundy variance between the villages' τ/π, + Σ v/π

This is the textbook's estimator. With equal probabilities it agrees with R's survey package.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.crop_cut.harvest import ByField, FieldTotals
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.formulas.stages import ONE_PSU, Spread, expanded, simple_total
from spatialsample.estimation.layout import Layout

_AS_IF_WITH_REPLACEMENT = (
    "With one plot in a field or one field in a village, the stage above counts as drawn with "
    "replacement, so the standard error is approximate and errs on the large side."
)


@dataclass(frozen=True, eq=False)
class VillageSample:
    """What was drawn in one village."""

    #: The number of all its fields or households, sampled or not.
    field_count: float
    #: The positions of its fields among all the sampled fields, and of its units among all units.
    #: They differ only where a field has several plots.
    fields: IntArray
    units: IntArray

    @classmethod
    def of(cls, field_count: float, units: IntArray, plots_per_field: int) -> VillageSample:
        """From the positions of its units, which come field by field."""
        first_unit_of_each_field = units[::plots_per_field]
        return cls(field_count, first_unit_of_each_field // plots_per_field, units)


def whole_fields(values: FloatArray) -> FieldTotals:
    """The totals of fields or households that are observed whole, and so have no variance."""
    return FieldTotals(values, np.zeros(len(values)))


def two_stage_estimator(
    samples: list[VillageSample],
    layout: Layout,
    between_variances: Sequence[Spread],
    by_field: ByField,
) -> Estimator:
    """The estimator for these villages, which are the clusters of the layout.

    `between_variances` has, for each stratum, the formula of the variance between its villages.
    """

    def breakdown(values: FloatArray, in_domain: BoolArray) -> Breakdown:
        field_totals = by_field(values)
        stratum_totals = {}
        weighted_totals = np.zeros(len(samples))
        within_variances = np.zeros(len(samples))
        for stratum in layout.strata_met(in_domain):
            villages = layout.clusters[stratum]
            probabilities = layout.probability[villages]
            totals = [_village_total(samples[village], field_totals) for village in villages]
            stratum_totals[stratum] = _stratum_total(
                totals, probabilities, between_variances[stratum]
            )
            weighted_totals[villages] = _weighted_values(totals, probabilities)
            # An unknown variance, which is None, becomes NaN.
            variances = np.array([total.variance for total in totals], dtype=float)
            within_variances[villages] = variances / probabilities
        return Breakdown(stratum_totals, weighted_totals, within_variances)

    return Estimator(breakdown, layout, independent=True)


def _village_total(sample: VillageSample, field_totals: FieldTotals) -> Total:
    """A village's total τ and its variance v, from a simple random sample of its fields."""
    values = field_totals.values[sample.fields]
    variances = field_totals.variances[sample.fields]
    field_count = sample.field_count
    sampled = len(values)
    if sampled == 0:
        return Total(0.0, 0.0, 0)

    total = simple_total(values, field_count)
    has_single_plots = np.isnan(variances).any()
    if sampled == 1 and (field_count > 1 or has_single_plots):
        return Total(total.value, None, 0)
    if has_single_plots:
        # With no finite population correction, the spread of the fields covers that of the plots.
        variance = field_count**2 * float(values.var(ddof=1)) / sampled
        return Total(total.value, variance, sampled - 1, (_AS_IF_WITH_REPLACEMENT,))
    return total.with_more_variance(field_count / sampled * float(variances.sum()))


def _weighted_values(village_totals: list[Total], probabilities: FloatArray) -> FloatArray:
    """τ/π for each village."""
    return np.divide([total.value for total in village_totals], probabilities)


def _stratum_total(
    village_totals: list[Total], probabilities: FloatArray, between_variance: Spread
) -> Total:
    """A stratum's total and its variance, from those of its sampled villages."""
    # So far the variance is only that within the villages.
    total = expanded(village_totals, probabilities)
    drawn_by_chance = int(np.count_nonzero(probabilities < 1))
    if drawn_by_chance == 1 or (total.variance is None and len(village_totals) == 1):
        return Total(total.value, None, 0, (ONE_PSU,))
    if total.variance is None:
        return _as_if_with_replacement(total.value, village_totals, probabilities)
    if drawn_by_chance == 0:
        return total
    between = between_variance(_weighted_values(village_totals, probabilities))
    return total.with_more_variance(between, df=drawn_by_chance - 1)


def _as_if_with_replacement(
    value: float, village_totals: list[Total], probabilities: FloatArray
) -> Total:
    """A stratum's total, when the variance within some village is unknown.

    The spread of the villages that were drawn by chance then covers every later stage. If all were
    certain, the spread of all of them is used.
    """
    in_spread = probabilities < 1
    if not in_spread.any():
        in_spread = probabilities == 1
    weighted_values = _weighted_values(village_totals, probabilities)[in_spread]
    villages = len(weighted_values)
    spread = float(weighted_values.var(ddof=1))

    # A certain village adds its own variance, or failing that one of the same relative size.
    relative_spread = spread / float(np.mean(weighted_values**2) or 1)
    certain_variances = []
    for certain in compress(village_totals, ~in_spread):
        if certain.variance is None:
            certain_variances.append(certain.value**2 * relative_spread)
        else:
            certain_variances.append(certain.variance)

    variance = villages * spread + sum(certain_variances)
    return Total(value, variance, villages - 1, (_AS_IF_WITH_REPLACEMENT,))
