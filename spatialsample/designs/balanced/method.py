"""Drawing spatially balanced samples, and their variance."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.balanced.design import Balanced
from spatialsample.designs.balanced.grts import grts
from spatialsample.designs.pivotal import local_pivotal
from spatialsample.designs.schemes import spread_order
from spatialsample.designs.single_stage import SingleStage, VarianceFormula
from spatialsample.designs.sizes import numbers
from spatialsample.estimation.estimator import Total
from spatialsample.estimation.formulas.spread import local_mean_variance
from spatialsample.frame.ground import earth_centred
from spatialsample.frame.population import Population
from spatialsample.survey.parameters import split_at_commas
from spatialsample.tables.columns import find_columns, match_column

_LOCAL_MEAN_NOTE = (
    "The standard error is approximate: a balanced sample has no unbiased one, and this one comes "
    "from each unit's difference from its local mean."
)
#: Stands in for the map's standard deviation, in metres, when all units are in one place.
_DEFAULT_MAP_DEVIATION = 1000


class BalancedMethod(SingleStage[Balanced]):
    """Carries out a `Balanced` design."""

    def planned(self) -> int:
        self.population.need_places("A balanced sample")
        return super().planned()

    @cached_property
    def _coordinates(self) -> FloatArray:
        """Each unit's place in the space over which the sample is spread.

        That is the map, with one more axis for each column of `spread_by`. A column is scaled to
        the standard deviation of one of the map's axes, so that it counts for as much.
        """
        plane = self.population.plane
        if not self.design.spread_by:
            return plane
        names = _frame_columns(self.design.spread_by, self.population)
        columns = np.column_stack([numbers(self.population, name) for name in names])
        varies = np.ptp(columns, axis=0) > 0
        column_deviations = np.where(varies, columns.std(axis=0), 1)
        map_deviation = np.sqrt(plane.var(axis=0).mean()) or _DEFAULT_MAP_DEVIATION
        return np.hstack([plane, columns / column_deviations * map_deviation])

    def scheme(self, rng: np.random.Generator, rows: IntArray, probability: FloatArray) -> IntArray:
        points = self._coordinates.take(rows, axis=0)
        if self.design.method == "lpm":
            return local_pivotal(rng, points, probability)
        return grts(rng, points, probability)

    def order_reserves(self, rng: np.random.Generator, rows: IntArray) -> IntArray:
        return spread_order(rng, rows, self.scheme)

    def variance_formula(
        self, rows: IntArray, probability: FloatArray, stratum_probability: FloatArray
    ) -> VarianceFormula:
        """The local-mean variance, which compares each unit with the sampled units near it."""
        if self.design.spread_by:
            points = self._coordinates[rows]
        else:
            points = earth_centred(self.population.lonlat[rows])

        def formula(expanded: FloatArray) -> Total:
            variance = local_mean_variance(expanded, probability, points)
            return Total(0, variance, df=len(expanded) - 1, notes=(_LOCAL_MEAN_NOTE,))

        return formula


def _frame_columns(spread_by: Sequence[str], population: Population) -> list[str]:
    """The columns that `spread_by` names, rejoining any name that the design cut at a comma."""
    if all(match_column(name, population.columns) for name in spread_by):
        return list(spread_by)
    # Cutting lost the spaces around the commas, so names are compared without those.
    columns = {_joined_by_bare_commas(column): column for column in population.columns}
    matched = find_columns(_joined_by_bare_commas(spread_by), columns, population.source)
    return [columns[name] for name in matched]


def _joined_by_bare_commas(names: str | Sequence[str]) -> str:
    """One text, with no spaces around its commas.

    >>> _joined_by_bare_commas(["area", "pop, 2011"])
    'area,pop,2011'
    """
    return ",".join(split_at_commas(names))
