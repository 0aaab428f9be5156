"""The estimator of a stratified sample of clusters, as R's `svydesign` takes one.

With z a cluster's weighted total, m the clusters of its stratum and f their sampling fraction:

    variance = Σ over strata of (1 − f) · m / (m − 1) · Σ (z − z̄)²

A unit that is in no cluster is one by itself. Where the size of each cluster is known too, the
variance of the second stage is added (Cochran 1977).
"""

import numpy as np
import pandas as pd

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.designs.adopted.state import AdoptedState
from spatialsample.estimation.estimator import Breakdown, Estimator, Total
from spatialsample.estimation.formulas.spread import local_mean_variance
from spatialsample.estimation.layout import Layout
from spatialsample.survey.selection import Selection

_LOCAL_MEAN_NOTE = (
    "The standard error is approximate: a balanced sample has no unbiased one, and this one "
    "compares each unit with its neighbours."
)


def cluster_estimator(selection: Selection, noun: str, places: FloatArray | None) -> Estimator:
    """With the `places` of a balanced sample's units, the variance is that of local means."""
    state = AdoptedState.of(selection)
    layout = _layout(selection, state, noun)
    units_in_cluster = layout.sums(layout.counted)
    cluster_places = None
    if places is not None:
        cluster_places = np.column_stack(
            [layout.sums(axis) / units_in_cluster for axis in places.T]
        )

    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        z = layout.sums(layout.weight * y)
        inner = _second_stage_variances(y, layout, state)
        strata = {}
        for stratum in layout.strata_met(inside):
            clusters = layout.clusters[stratum]
            its_places = None if cluster_places is None else cluster_places[clusters]
            strata[stratum] = _stratum_total(
                z[clusters], layout.probability[clusters], inner[clusters], its_places
            )
        return Breakdown(strata, z, inner)

    return Estimator(breakdown, layout, independent=True)


def _layout(selection: Selection, state: AdoptedState, noun: str) -> Layout:
    by_stratum = selection.by_stratum()
    stratum_of_unit = np.zeros(len(selection.units), dtype=np.int64)
    for number, members in enumerate(by_stratum.values()):
        stratum_of_unit[members] = number

    has_clusters = any(unit.cluster for unit in selection.units)
    cluster = np.arange(len(selection.units))
    if has_clusters:
        cluster = pd.factorize(pd.Series([unit.cluster for unit in selection.units]))[0]
    _, first_units = np.unique(cluster, return_index=True)
    return Layout(
        weight=selection.weights,
        cluster=cluster,
        stratum=stratum_of_unit[first_units],
        probability=np.array(state.fractions)[first_units],
        labels=list(by_stratum),
        noun="cluster" if has_clusters else noun,
        extent=np.bincount(cluster, selection.weights).astype(float) if has_clusters else None,
    )


def _second_stage_variances(y: FloatArray, layout: Layout, state: AdoptedState) -> FloatArray:
    """For each cluster, N (N − n) s² / n ÷ its probability. NaN if one unit stands for several."""
    if state.cluster_sizes is None:
        return np.zeros(len(layout.stratum))
    sampled = layout.sums(layout.counted)
    sizes = layout.sums(np.array(state.cluster_sizes, dtype=float)) / sampled
    deviations = y - (layout.sums(y) / sampled)[layout.cluster]
    with np.errstate(invalid="ignore"):
        spreads = layout.sums(deviations**2) / (sampled - 1)
    variances = np.where(sizes == sampled, 0, sizes * (sizes - sampled) * spreads / sampled)
    return np.asarray(variances / layout.probability)


def _stratum_total(
    z: FloatArray, fractions: FloatArray, inner: FloatArray, places: FloatArray | None
) -> Total:
    value = float(z.sum())
    count = len(z)
    if np.isnan(inner).any():
        # Taken as drawn with replacement, the spread of the clusters covers the second stage too.
        fractions = np.zeros(count)
        inner = np.zeros(count)
    within = float(inner.sum())
    if (fractions == 1).all():
        return Total(value, within, count - 1)
    if count == 1:
        # The rule for lonely strata gives the variance, or the reason why there is none.
        return Total(value, None, 0)
    if places is not None:
        between = local_mean_variance(z, fractions, places)
        return Total(value, between + within, count - 1, (_LOCAL_MEAN_NOTE,))
    between = float((1 - fractions.mean()) * count * z.var(ddof=1))
    return Total(value, between + within, count - 1)
