"""The design-unbiased estimator of a total, from villages and then fields.

With τ a village's estimated total, v the variance of that, and π its chance of selection:

    total    = Σ τ/π
    variance = the Yates-Grundy variance between the villages' τ/π, + Σ v/π

This is the textbook's estimator. With equal probabilities it agrees with R's survey package.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.crop_cut.harvest import ByField, FieldTotals
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.formulas.stages import ONE_PSU, Spread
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
    fields = _Fields.of(samples)

    def breakdown(values: FloatArray, in_domain: BoolArray) -> Breakdown:
        all_totals = _village_totals(fields, by_field(values))
        stratum_totals = {}
        weighted_totals = np.zeros(len(samples))
        within_variances = np.zeros(len(samples))
        for stratum in layout.strata_met(in_domain):
            villages = layout.clusters[stratum]
            probabilities = layout.probability[villages]
            totals = all_totals.of_some(villages)
            stratum_totals[stratum] = _stratum_total(
                totals, probabilities, between_variances[stratum]
            )
            weighted_totals[villages] = totals.values / probabilities
            within_variances[villages] = totals.variances / probabilities
        return Breakdown(stratum_totals, weighted_totals, within_variances)

    return Estimator(breakdown, layout, independent=True)


class _Fields(NamedTuple):
    """The sampled fields of all the villages, so that one pass serves them all."""

    #: Each one's position among the sampled fields, and its village.
    positions: IntArray
    villages: IntArray
    #: For each village: how many fields were sampled, and how many it has.
    sampled: IntArray
    field_counts: FloatArray

    @classmethod
    def of(cls, samples: list[VillageSample]) -> _Fields:
        sampled = np.array([len(sample.fields) for sample in samples], dtype=np.int64)
        positions = [position for sample in samples for position in sample.fields]
        return cls(
            positions=np.array(positions, dtype=np.int64),
            villages=np.repeat(np.arange(len(samples)), sampled),
            sampled=sampled,
            field_counts=np.array([sample.field_count for sample in samples], dtype=float),
        )

    def sums(self, values: FloatArray) -> FloatArray:
        """For each village."""
        return np.bincount(self.villages, values, len(self.sampled)).astype(float)


class _VillageTotals(NamedTuple):
    """Each village's total τ, with its variance v."""

    values: FloatArray
    #: NaN where it is unknown.
    variances: FloatArray
    df: IntArray
    #: Where the fields count as drawn with replacement.
    is_approximate: BoolArray

    def of_some(self, villages: IntArray) -> _VillageTotals:
        return _VillageTotals(
            self.values[villages],
            self.variances[villages],
            self.df[villages],
            self.is_approximate[villages],
        )


def _village_totals(fields: _Fields, field_totals: FieldTotals) -> _VillageTotals:
    """From a simple random sample of m of each village's M fields, with the variance s².

    τ = M × their mean        v = M (M − m) s² / m + (M/m) × the sum of the fields' own variances
    """
    values = field_totals.values[fields.positions]
    # A village with no sampled field has none at all, or was lost.
    field_counts = np.where(fields.sampled > 0, fields.field_counts, 0)
    sampled = np.maximum(fields.sampled, 1)
    means = fields.sums(values) / sampled
    spreads = fields.sums((values - means[fields.villages]) ** 2) / np.maximum(sampled - 1, 1)

    between_fields = field_counts * np.maximum(field_counts - sampled, 0) * spreads / sampled
    within_fields = field_counts / sampled * fields.sums(field_totals.variances[fields.positions])
    has_single_plots = np.isnan(within_fields)
    # With no finite population correction, the spread of the fields covers that of the plots.
    with_replacement = field_counts**2 * spreads / sampled
    variances = np.where(has_single_plots, with_replacement, between_fields + within_fields)

    is_unknown = (fields.sampled == 1) & ((field_counts > 1) | has_single_plots)
    variances[is_unknown] = np.nan
    return _VillageTotals(field_counts * means, variances, sampled - 1, has_single_plots)


def _stratum_total(
    totals: _VillageTotals, probabilities: FloatArray, between_variance: Spread
) -> Total:
    """A stratum's total and its variance, from those of its sampled villages."""
    weighted_values = totals.values / probabilities
    value = float(weighted_values.sum())
    is_unknown = np.isnan(totals.variances).any()
    drawn_by_chance = int(np.count_nonzero(probabilities < 1))
    if drawn_by_chance == 1 or (is_unknown and len(probabilities) == 1):
        return Total(value, None, 0, (ONE_PSU,))
    if is_unknown:
        return _as_if_with_replacement(totals, probabilities)

    within = float((totals.variances / probabilities).sum())
    notes = (_AS_IF_WITH_REPLACEMENT,) if totals.is_approximate.any() else ()
    if drawn_by_chance == 0:
        return Total(value, within, int(totals.df.sum()), notes)
    return Total(value, within + between_variance(weighted_values), drawn_by_chance - 1, notes)


def _as_if_with_replacement(totals: _VillageTotals, probabilities: FloatArray) -> Total:
    """A stratum's total, when the variance within some village is unknown.

    The spread of the villages that were drawn by chance then covers every later stage. If all were
    certain, the spread of all of them is used.
    """
    weighted_values = totals.values / probabilities
    in_spread = probabilities < 1
    if not in_spread.any():
        in_spread = probabilities == 1
    villages = int(in_spread.sum())
    spread = float(weighted_values[in_spread].var(ddof=1))

    # A certain village adds its own variance, or failing that one of the same relative size.
    relative_spread = spread / float(np.mean(weighted_values[in_spread] ** 2) or 1)
    stand_ins = totals.values**2 * relative_spread
    own_variances = np.where(np.isnan(totals.variances), stand_ins, totals.variances)

    variance = villages * spread + float(own_variances[~in_spread].sum())
    return Total(float(weighted_values.sum()), variance, villages - 1, (_AS_IF_WITH_REPLACEMENT,))
