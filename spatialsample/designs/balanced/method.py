"""Drawing balanced samples."""

from collections.abc import Callable

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.balanced.grts import grts
from spatialsample.designs.pivotal import local_pivotal
from spatialsample.designs.schemes import spread_order
from spatialsample.designs.single_stage import SingleStage
from spatialsample.estimation.linear import Total
from spatialsample.estimation.spread import local_mean_variance
from spatialsample.frame.ground import earth_centred

_LOCAL = (
    "The standard error is approximate: a balanced sample has no unbiased one, and this one comes "
    "from each unit's difference from its local mean."
)


class BalancedMethod(SingleStage[Balanced]):
    def scheme(self, rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
        scheme = local_pivotal if self.design.method == "lpm" else grts
        return scheme(rng, self.population.plane.take(rows, axis=0), probability)

    def queue(self, rng: np.random.Generator, rows: IntArray) -> IntArray:
        return spread_order(rng, rows, self.scheme)

    def spread(
        self, rows: IntArray, chosen: FloatArray, everyone: FloatArray
    ) -> Callable[[FloatArray], Total]:
        points = earth_centred(self.population.lonlat[rows])
        return lambda z: Total(0, local_mean_variance(z, chosen, points), len(z) - 1, (_LOCAL,))
