"""What a two-stage sample says about other plans. Numbers in brackets are Sukhatme's equations."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.estimation.planning.apportion import apportion
from spatialsample.estimation.planning.nested import Nested, Stratum, mean_variance

_MOST_FIELDS = 50


@dataclass(frozen=True, eq=False)
class Precision:
    """Variances of the mean. Villages are taken to have many more fields than are sampled."""

    nested: Nested
    strata: list[Stratum]

    @cached_property
    def held(self) -> IntArray:
        return np.array([stratum.villages for stratum in self.strata])

    @cached_property
    def shares(self) -> FloatArray:
        areas = np.array([stratum.area for stratum in self.strata])
        return np.asarray(areas / areas.sum(), dtype=float)

    @cached_property
    def components(self) -> dict[str, float]:
        """σ² of fields in villages (vf) and strata (cf), of villages in strata (cv) and in the
        province (pv), and of strata (pc).

        cf and pc split the same whole variance as vf and pv do, as (52) and (53) require.
        """
        squares, total, k = self.nested.squares, int(self.held.sum()), len(self.held)
        pv, inside = self.nested.sigma2_pv(self.held), squares.sigma2_cv * (total - k) / total
        pc = (pv * (total - 1) / total - inside) * k / (k - 1) if k > 1 else 0.0
        return {
            "vf": squares.vf,
            "cf": squares.vf + inside,
            "cv": squares.sigma2_cv,
            "pv": pv,
            "pc": pc,
        }

    @cached_property
    def fewest(self) -> int:
        """The villages that a plan needs to have a standard error: two in each stratum."""
        return int(np.minimum(2, self.held).sum())

    def shared(self, villages: int, weights: FloatArray | IntArray, least: int = 1) -> IntArray:
        return apportion(villages, weights.astype(float), np.minimum(least, self.held), self.held)

    def stratified(
        self,
        n: IntArray,
        fields: FloatArray | float,
        *,
        by_area: bool = True,
        floor: float = -np.inf,
    ) -> float:
        """(12), or (18) if strata are weighted by their villages. σ²_cv is at least `floor`."""
        shares = self.shares if by_area else self.held / self.held.sum()
        between = max(self.components["cv"], floor)
        return mean_variance(between, self.components["vf"], shares, self.held, n, fields)

    def by_village(self, n: int, fields: float) -> float:
        """(19) and (51): villages drawn from the whole province."""
        return mean_variance(
            self.components["pv"], self.components["vf"], 1, int(self.held.sum()), n, fields
        )

    def by_circle(self, n: int, fields: float) -> float:
        """(50): the strata themselves as units, with fields drawn straight from them."""
        return mean_variance(
            self.components["pc"], self.components["cf"], 1, len(self.held), n, fields
        )

    def correlations(self) -> tuple[float | None, float | None]:
        """(52) and (53): between fields of one village, and of one stratum."""
        sigma2, total, k = self.components, int(self.held.sum()), len(self.held)
        village, circle = sigma2["pv"] * (total - 1) / total, sigma2["pc"] * (k - 1) / k
        whole = village + sigma2["vf"]
        return (village / whole, circle / whole) if whole else (None, None)

    def one_stage(self, fields: int) -> float:
        """Section 10: fields drawn straight from the strata, in proportion to their area."""
        each = apportion(
            fields, self.shares, np.ones_like(self.held), np.full_like(self.held, fields)
        )
        return float(self.components["cf"] * (self.shares**2 / each).sum())

    def planned_error(self, villages: int, fields: int) -> float:
        """The standard error with villages in proportion to area, never counting on σ²_cv < 0."""
        return float(self.stratified(self.shared(villages, self.shares, 2), fields, floor=0) ** 0.5)

    def cheapest(
        self, target: float, village_cost: float, field_cost: float
    ) -> tuple[int, int] | None:
        """The villages, and fields in each, that reach a standard error at the least cost."""
        options, plans = range(self.fewest, int(self.held.sum()) + 1), []
        for fields in range(1, _MOST_FIELDS + 1):
            at = bisect_left(options, True, key=lambda n: self.planned_error(n, fields) <= target)
            if at < len(options):
                plans.append(
                    (options[at] * (village_cost + fields * field_cost), options[at], fields)
                )
        return min(plans)[1:] if plans else None
