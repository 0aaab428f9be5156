"""Symbology balanced samples."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.balanced.grts import grts
from spatialsample.designs.pivotal import local_pivotal
from spatialsample.designs.schemes import spread_order
from spatialsample.designs.single_stage import SingleStage
from spatialsample.designs.sizes import numbers
from spatialsample.estimation.estimator import Total
from spatialsample.estimation.formulas.spread import local_mean_variance
from spatialsample.frame.ground import earth_centred

_LOCAL = (
    "The standard error is approximate: a balanced sample has no unbiased one, and this one comes "
    "from each unit's difference from its local mean."
)


class BalancedMethod(SingleStage[Balanced]):
    def planned(self) -> int:
        self.population.need_places("A balanced sample")
        return super().planned()

    @cached_property
    def _space(self) -> FloatArray:
        """The map, and each further column with the spread that one of the map's axes has."""
        plane = self.population.plane
        if not self.design.spread_by:
            return plane
        columns = np.column_stack(
            [numbers(self.population, name) for name in self.design.spread_by]
        )
        spread = np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), 1)
        return np.hstack([plane, columns / spread * (np.sqrt(plane.var(axis=0).mean()) or 1000)])

    def scheme(self, rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
        scheme = local_pivotal if self.design.method == "lpm" else grts
        return scheme(rng, self._space.take(rows, axis=0), probability)

    def queue(self, rng: np.random.Generator, rows: IntArray) -> IntArray:
        return spread_order(rng, rows, self.scheme)

    def spread(
        self, rows: IntArray, chosen: FloatArray, everyone: FloatArray
    ) -> Callable[[FloatArray], Total]:
        points = (
            self._space[rows]
            if self.design.spread_by
            else earth_centred(self.population.lonlat[rows])
        )
        return lambda z: Total(0, local_mean_variance(z, chosen, points), len(z) - 1, (_LOCAL,))
