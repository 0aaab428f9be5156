"""The degrees of freedom of a domain, which may lie in far fewer clusters than the sample does."""

from dataclasses import replace

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray
from spatialsample.estimation.estimator import Breakdown, BreakdownFunction, Estimator, Total
from spatialsample.estimation.layout import Layout


def with_domain_freedom(estimator: Estimator) -> Estimator:
    """Limit each stratum's degrees of freedom to those of the domain's units in it.

    The limit is the number of drawn clusters in which the domain has an answer, less one, as R's
    `degf` gives on a subset. If all such clusters were taken for certain, it is the number of the
    domain's units in them, less one for each cluster.
    """
    for_intervals = estimator.for_intervals
    if for_intervals is not None:
        for_intervals = _limited(for_intervals, estimator.layout, estimator.area)
    breakdown = _limited(estimator.breakdown, estimator.layout, estimator.area)
    return replace(estimator, breakdown=breakdown, for_intervals=for_intervals)


def _limited(
    unlimited: BreakdownFunction, layout: Layout, area: BoolArray | None
) -> BreakdownFunction:
    def breakdown(y: FloatArray, inside: BoolArray) -> Breakdown:
        units_in_cluster = layout.sums(inside if area is None else inside & area)

        def limit_freedom(stratum: int, total: Total) -> Total:
            clusters = layout.clusters[stratum]
            domain_clusters = clusters[units_in_cluster[clusters] > 0]
            drawn_count = int(np.count_nonzero(layout.probability[domain_clusters] < 1))
            if drawn_count:
                limit = drawn_count - 1
            else:
                limit = int(units_in_cluster[domain_clusters].sum()) - len(domain_clusters)
            return replace(total, df=min(total.df, limit))

        return unlimited(y, inside).changed(limit_freedom)

    return breakdown
