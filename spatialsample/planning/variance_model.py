"""Predicting, from one two-stage sample, the variance that other plans would have.

The source is Sukhatme, *Efficiency of Sub-sampling Designs in Yield Surveys*, and numbers in
brackets are its equations. There a province has circles, which are the strata, a circle has
villages, and a village has fields.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.planning.apportion import apportion
from spatialsample.estimation.planning.nested import Nested, Stratum, mean_variance

#: A stratum needs this many sampled villages to have a standard error.
_VILLAGES_FOR_ERROR = 2
#: The search for the cheapest plan tries up to this many fields in a village.
_MOST_FIELDS = 50


class Components(NamedTuple):
    """The variance components σ², by Sukhatme's subscripts. An estimate of one may be negative."""

    #: Between the fields of a village, and between the fields of a circle.
    vf: float
    cf: float
    #: Between the villages of a circle, and between the villages of the province.
    cv: float
    pv: float
    #: Between the circles of the province.
    pc: float


class Correlations(NamedTuple):
    """How alike two fields of one village are, and two of one circle. None if nothing varies."""

    village: float | None
    circle: float | None


class CostedPlan(NamedTuple):
    """A number of villages in all, and of fields in each. Plans sort by their cost."""

    cost: float
    villages: int
    fields: int


class VarianceModel:
    """The variance of the estimated mean under any plan, from the components of one sample.

    Villages are taken to have many more fields than are sampled. In the methods, `fields` is the
    number sampled in each village.
    """

    def __init__(self, sample: Nested, strata: list[Stratum]) -> None:
        self.sample = sample
        self.stratum_count = len(strata)
        #: The villages that each stratum holds, sampled or not, and their sum.
        self.stratum_villages: IntArray = np.array([stratum.villages for stratum in strata])
        self.total_villages = int(self.stratum_villages.sum())
        #: The villages that a plan needs to have a standard error.
        self.fewest_villages = int(np.minimum(_VILLAGES_FOR_ERROR, self.stratum_villages).sum())
        areas = np.array([stratum.area for stratum in strata])
        self.area_shares: FloatArray = np.asarray(areas / areas.sum(), dtype=float)
        self.components = self._estimate_components()

    def _estimate_components(self) -> Components:
        """vf is (14), cv is (15) and pv is (40).

        cf and pc split the same whole variance as vf and pv do, as (52) and (53) require.
        """
        squares = self.sample.squares
        villages = self.total_villages
        circles = self.stratum_count
        pv = self.sample.sigma2_pv(self.stratum_villages)

        # Of the variance between all villages, one part lies inside circles and the rest between.
        inside_circles = squares.sigma2_cv * (villages - circles) / villages
        between_circles = pv * (villages - 1) / villages - inside_circles
        pc = between_circles * circles / (circles - 1) if circles > 1 else 0.0
        return Components(
            vf=squares.vf, cf=squares.vf + inside_circles, cv=squares.sigma2_cv, pv=pv, pc=pc
        )

    def correlations(self) -> Correlations:
        """The intra-class correlations, (52) and (53)."""
        between_villages = self.components.pv * (self.total_villages - 1) / self.total_villages
        between_circles = self.components.pc * (self.stratum_count - 1) / self.stratum_count
        whole_variance = between_villages + self.components.vf
        if not whole_variance:
            return Correlations(None, None)
        return Correlations(between_villages / whole_variance, between_circles / whole_variance)

    def allocate(self, villages: int, weights: FloatArray | IntArray, least: int = 1) -> IntArray:
        """Share villages among the strata by these weights. Each gets `least`, if it has them."""
        fewest = np.minimum(least, self.stratum_villages)
        return apportion(villages, weights.astype(float), fewest, self.stratum_villages)

    def stratified_variance(
        self,
        allocation: IntArray,
        fields: FloatArray | float,
        *,
        weight_by_area: bool = True,
        least_sigma2_cv: float = -np.inf,
    ) -> float:
        """(12): the variance with `allocation` villages in each stratum.

        If strata are not weighted by area but by their numbers of villages, it is (18). The
        component σ²_cv is raised to `least_sigma2_cv`, if it is lower.
        """
        shares = self.area_shares
        if not weight_by_area:
            shares = self.stratum_villages / self.total_villages
        between_villages = max(self.components.cv, least_sigma2_cv)
        between_fields = self.components.vf
        return mean_variance(
            between_villages, between_fields, shares, self.stratum_villages, allocation, fields
        )

    def unstratified_variance(self, villages: int, fields: float) -> float:
        """(19) and (51): the variance if villages are drawn from the whole province."""
        sigma2 = self.components
        return mean_variance(sigma2.pv, sigma2.vf, 1, self.total_villages, villages, fields)

    def circles_as_units_variance(self, circles: int, fields: float) -> float:
        """(50): the variance if circles are drawn, and then `fields` straight from each."""
        sigma2 = self.components
        return mean_variance(sigma2.pc, sigma2.cf, 1, self.stratum_count, circles, fields)

    def one_stage_variance(self, total_fields: int) -> float:
        """Section 10: the variance if fields are drawn straight from every stratum, by its area."""
        fewest = np.ones_like(self.stratum_villages)
        most = np.full_like(self.stratum_villages, total_fields)
        allocation = apportion(total_fields, self.area_shares, fewest, most)
        return float(self.components.cf * (self.area_shares**2 / allocation).sum())

    def planned_error(self, villages: int, fields: int) -> float:
        """The standard error with villages in proportion to area, and two or more in a stratum.

        A plan must not count on a negative component, so such a σ²_cv is taken as 0.
        """
        allocation = self.allocate(villages, self.area_shares, least=_VILLAGES_FOR_ERROR)
        return float(self.stratified_variance(allocation, fields, least_sigma2_cv=0) ** 0.5)

    def cheapest_plan(
        self, target_se: float, village_cost: float, field_cost: float
    ) -> CostedPlan | None:
        """The plan that reaches a standard error at the least cost, or None if none reaches it."""
        plans = []
        for fields in range(1, _MOST_FIELDS + 1):
            villages = self._villages_needed(target_se, fields)
            if villages is not None:
                cost = villages * (village_cost + fields * field_cost)
                plans.append(CostedPlan(cost, villages, fields))
        return min(plans, default=None)

    def _villages_needed(self, target_se: float, fields: int) -> int | None:
        """The fewest villages that reach a standard error, or None if even all of them do not."""

        def is_enough(villages: int) -> bool:
            return self.planned_error(villages, fields) <= target_se

        choices = range(self.fewest_villages, self.total_villages + 1)
        first_enough = bisect_left(choices, True, key=is_enough)
        return choices[first_enough] if first_enough < len(choices) else None
