"""How many more clusters each stratum needs, for a total to reach a relative margin.

Arrays have an entry for each stratum. A cluster is whatever the first stage draws.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.inference.intervals import critical_t
from spatialsample.estimation.planning.apportion import apportion

_NORMAL_KURTOSIS = 3
#: The pooled variance counts for as much as a stratum's own with this many degrees of freedom.
#: That keeps the bias under 2% for a crop that most squares lack: see benchmarks/more_units.py.
_DF_OF_POOLED = 20


class Outlook(NamedTuple):
    """One guess at the population. With n of N clusters, a stratum adds spread · (1/n − 1/N)."""

    total: float
    #: N² times the variance between the stratum's clusters.
    spread: FloatArray


@dataclass(frozen=True, eq=False)
class Forecast:
    """The margin of a total, as a function of the clusters in each stratum."""

    #: The margin is the widest that any of these gives. The allocation follows the first.
    outlooks: Sequence[Outlook]
    #: The clusters that were drawn by chance so far, and how many more there is room for.
    clusters: IntArray
    room: IntArray
    #: N, which may be infinite.
    population: FloatArray
    #: The variance that more clusters do not lessen, such as that from sampling inside all N.
    fixed_variance: float
    level: float

    def margin(self, more: IntArray) -> float:
        """Half of Student's interval as a share of the total, with so many more clusters."""
        clusters = np.maximum(self.clusters + more, 1)
        factors = np.maximum(1 / clusters - 1 / self.population, 0)
        t = critical_t(max(int((clusters - 1).sum()), 1), self.level)
        margins = [
            t * float(outlook.spread @ factors + self.fixed_variance) ** 0.5 / abs(outlook.total)
            for outlook in self.outlooks
        ]
        return float(max(margins))

    def allocation(self, more: int) -> IntArray:
        """Share out so many more, to bring the whole sample near to Neyman's (1934) allocation."""
        if more == 0:
            return np.zeros_like(self.clusters)
        deviations = np.sqrt(self.outlooks[0].spread)
        total = int(self.clusters.sum()) + more
        counts = apportion(total, deviations, self.clusters, self.clusters + self.room)
        return counts - self.clusters

    def fewest_for(self, margin: float, most: int) -> IntArray | None:
        """The smallest allocation that reaches a margin, or None if `most` more do not."""
        if self.margin(self.allocation(0)) <= margin:
            return self.allocation(0)
        too_few = 0
        enough = min(most, int(self.room.sum()))
        if self.margin(self.allocation(enough)) > margin:
            return None
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if self.margin(self.allocation(middle)) <= margin:
                enough = middle
            else:
                too_few = middle
        return self.allocation(enough)


def smoothed_variances(variances: FloatArray, clusters: IntArray, kurtosis: float) -> FloatArray:
    """Move each stratum's variance at least halfway to the pooled one. A NaN goes all the way.

    The variance of n values with the kurtosis κ is as uncertain as one of normal values with
    2n/(κ − 1) degrees of freedom. The fewer those are, the further it moves.

    >>> smoothed_variances(np.array([0.0, 8.0, np.nan]), np.array([40, 40, 1]), kurtosis=3)
    array([2., 6., 4.])
    """
    is_known = ~np.isnan(variances)
    pooled = np.average(variances[is_known], weights=clusters[is_known] - 1)
    df = np.clip(clusters - 1, 0, 2 * clusters / (max(kurtosis, _NORMAL_KURTOSIS) - 1))
    own_share = np.minimum(df / (df + _DF_OF_POOLED), 0.5)
    return np.where(is_known, own_share * variances + (1 - own_share) * pooled, pooled)


def smoothed_shares(shares: FloatArray, units: FloatArray) -> FloatArray:
    """Each stratum's share k/n, taken as (k + 2)/(n + 4), after Agresti and Coull (1998).

    >>> smoothed_shares(np.array([0.0]), np.array([46.0]))
    array([0.04])
    """
    return (shares * units + 2) / (units + 4)
