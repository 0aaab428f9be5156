"""What an interval must allow for, beyond the textbook's standard error and degrees of freedom."""

import math
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.estimation.estimator import Breakdown
from spatialsample.estimation.inference.intervals import deviations_in_strata
from spatialsample.estimation.layout import Layout

#: Strata are uneven if that costs so much that under this share of the design's df is left.
_UNEVEN_STRATA = 0.75
#: Without a cluster that holds more than this share of a divisor, next to nothing is left of it.
_NEARLY_ALL = 0.99


class Allowance(NamedTuple):
    """How the interval "auto" departs from Student's."""

    #: What the standard error is multiplied by. It is at least 1.
    widening: float
    #: The effective degrees of freedom.
    df: float
    skewness: float


def effective_df(breakdown: Breakdown, layout: Layout, inside: BoolArray) -> float:
    """The degrees of freedom of a total's variance, which are fewer if some strata dominate it.

    They are then Satterthwaite's. But variances from two or three clusters differ widely by chance
    alone, and his formula would take that for dominance. So the design's own df stand, unless the
    strata are uneven in their weights, or in their variances by Welch's (1947) unbiased formula.
    """
    total = breakdown.total
    if not total.variance or total.variance < 0 or total.df < 1 or len(breakdown.strata) < 2:
        return total.df
    strata = breakdown.strata.values()
    variances = np.array([stratum.variance or 0 for stratum in strata])
    df = np.array([max(stratum.df, 1) for stratum in strata], dtype=float)
    # Any variance that belongs to no one stratum has the design's df.
    all_variances = np.append(variances, total.variance - variances.sum())
    all_df = np.append(df, total.df)

    squared_weights = layout.sums(np.where(inside, layout.weight, 0) ** 2)
    if_values_were_alike = np.bincount(layout.stratum, squared_weights, len(layout.labels))
    from_weights = satterthwaite(if_values_were_alike[list(breakdown.strata)].astype(float), df)
    welch = satterthwaite(all_variances, all_df + 2) - 2
    if min(from_weights, welch) >= _UNEVEN_STRATA * total.df:
        return total.df
    return min(max(satterthwaite(all_variances, all_df), 1), total.df)


def satterthwaite(variances: FloatArray, df: FloatArray) -> float:
    """The degrees of freedom of a sum of variances v, each with its own (Satterthwaite 1946).

        (Σ v)² / Σ (v² / df)

    >>> round(satterthwaite(np.array([9.0, 1.0]), df=np.array([1.0, 19.0])), 2)
    1.23
    """
    if not variances.any():
        return float(df.sum())
    return float(variances.sum() ** 2 / (variances**2 / df).sum())


def ratio_widening(
    residual_totals: FloatArray,
    divisor_totals: FloatArray,
    layout: Layout,
    clusters: IntArray | slice,
) -> float:
    """How much larger the jackknife's standard error of a ratio is than the linearised one.

    The arrays have each cluster's weighted total: of the linearised values, and of the divisor.
    A cluster that holds the share h of the divisor pulls the ratio towards itself. Its residual
    from the ratio of the others is 1 / (1 − h) times as large (Cochran 1977).
    """
    sizes = divisor_totals[clusters]
    stratum = layout.stratum[clusters]
    cluster_count = int(np.isin(stratum, stratum[sizes != 0]).sum())
    domain_cluster_count = int(np.count_nonzero(sizes))
    if domain_cluster_count < 2:
        return 1.0
    leverage = np.clip(sizes / sizes.sum(), 0, _NEARLY_ALL)

    residuals = residual_totals[clusters]
    usual = deviations_in_strata(residuals, layout, clusters)
    left_out = deviations_in_strata(residuals / (1 - leverage), layout, clusters)
    if not usual.any():
        return 1.0
    # The jackknife's own (m − 1)/m, and that which undoes the design's m/(m − 1).
    shrinkage = (1 - 1 / domain_cluster_count) * (1 - 1 / cluster_count)
    variance_ratio = shrinkage * float(left_out @ left_out) / float(usual @ usual)
    return math.sqrt(max(variance_ratio, 1))


def effective_cluster_share(cluster_weights: FloatArray, stratum: IntArray) -> float:
    """Kish's (1965) effective number of clusters, (Σ w)² / Σ w², as a share of their number.

    It is taken inside strata, since weights that differ only between strata do no harm.

    >>> effective_cluster_share(np.array([1.0, 1, 9, 9]), np.array([0, 0, 1, 1]))
    1.0
    >>> round(effective_cluster_share(np.array([1.0, 1, 1, 9]), np.zeros(4, dtype=int)), 2)
    0.43
    """
    if not cluster_weights.any():
        return 1.0
    _, stratum = np.unique(stratum, return_inverse=True)
    if_equal = np.bincount(stratum, cluster_weights) ** 2 / np.bincount(stratum)
    return float(if_equal.sum() / (cluster_weights @ cluster_weights))
