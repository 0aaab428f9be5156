"""The Horvitz-Thompson and Hansen-Hurwitz totals of an adaptive sample."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.adaptive.unreached import Unreached
from spatialsample.designs.primary_units import PrimaryUnits
from spatialsample.estimation.linear import Estimator, Total, add_strata
from spatialsample.estimation.networks import Footprint, Intersections, Stages, footprint
from spatialsample.estimation.stages import ONE_UNIT, simple_total, two_stage_total, yates_grundy
from spatialsample.survey.returns import Returns
from spatialsample.survey.selection import Unit


@dataclass(frozen=True, eq=False)
class Networks:
    """A complete sample. An initial unit that fails the condition is a network of one."""

    psus: PrimaryUnits
    stages: Stages
    #: For each unit: its PSU, its network (−1 for an edge unit), and what it was found to be.
    psu: IntArray
    network: IntArray
    initial: BoolArray
    meets: BoolArray
    observed: BoolArray

    @classmethod
    def of(
        cls, units: list[Unit], returns: Returns, psus: PrimaryUnits, stages: Stages
    ) -> Networks:
        number = np.array([unit.cluster or 0 for unit in units])
        initial, meets = np.array([unit.wave == 1 for unit in units]), number > 0
        alone = initial & ~meets
        network = np.where(alone, number.max() + np.cumsum(alone), number) - 1
        observed = np.array([returns.status(unit) == "observed" for unit in units])
        psu = psus.of_row[[unit.row for unit in units]]
        return cls(psus, stages, psu, network, initial, meets, observed)

    @cached_property
    def footprints(self) -> list[Footprint]:
        members: list[list[int]] = [[] for _ in range(self.network.max() + 1)]
        for network, psu in zip(self.network.tolist(), self.psu.tolist(), strict=True):
            if network >= 0:
                members[network].append(psu)
        return [footprint(psus) for psus in members]

    @cached_property
    def starts(self) -> dict[int, IntArray]:
        """For each sampled PSU, the networks of its initial units."""
        psu, network = self.psu[self.initial], self.network[self.initial]
        return {int(each): network[psu == each] for each in np.unique(psu)}

    @cached_property
    def first_stage(self) -> list[tuple[list[int], FloatArray]]:
        """For each stratum, its sampled PSUs and their joint probabilities."""
        sampled = np.array([*self.starts])
        groups = (
            sampled[self.stages.stratum[sampled] == at] for at in range(len(self.stages.psus))
        )
        return [(own.tolist(), self.stages.joint(own)) for own in groups]

    def sums(self, y: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self.network + 1, y)[1:], dtype=float)

    def combined(self, within: Callable[[int], Total]) -> Total:
        """The total over both stages, from an unbiased one for each sampled PSU."""
        return add_strata(
            two_stage_total(
                [within(psu) for psu in own],
                joint.diagonal(),
                yates_grundy(joint.diagonal(), joint.__getitem__),
            )
            for own, joint in self.first_stage
        )


def estimator(sample: Networks, name: str, *, cross: bool, **model: Any) -> Estimator:
    build = _hansen_hurwitz if name == "hh" else _crossing if cross else _bounded
    total, coefficients = build(sample)
    counted = sample.network >= 0
    unreached = Unreached(sample, np.where(counted, coefficients[sample.network], 0), **model)
    sizes = {name: int(sample.psus.counts[own].sum()) for name, own in sample.psus.strata.items()}
    return Estimator(
        lambda y, inside: unreached.total(total, y, inside), sizes, counted, predicts=True
    )


#: A total from the sums of the networks, and the coefficient of each sum in it.
Built = tuple[Callable[[FloatArray], Total], FloatArray]


def _hansen_hurwitz(sample: Networks) -> Built:
    sizes, stages = sample.sums(np.ones(len(sample.psu))), sample.stages
    coefficients = np.zeros(len(sizes))
    for own, joint in sample.first_stage:
        for psu, probability in zip(own, joint.diagonal(), strict=True):
            weight = stages.units[psu] / stages.draws[psu] / probability
            np.add.at(coefficients, sample.starts[psu], weight)

    def total(y: FloatArray) -> Total:
        means = sample.sums(y) / sizes
        return sample.combined(
            lambda psu: simple_total(means[sample.starts[psu]], int(stages.units[psu]))
        )

    return total, coefficients / sizes


def _crossing(sample: Networks) -> Built:
    chances, stages = Intersections(sample.stages), sample.stages
    alpha = np.array([chances.probability(network) for network in sample.footprints])
    # The stages alone settle the degrees of freedom, and whether every pair can be met.
    plan = sample.combined(
        lambda psu: simple_total(np.zeros(stages.draws[psu]), int(stages.units[psu]))
    )

    def total(y: FloatArray) -> Total:
        sums = sample.sums(y)
        variance = None if plan.variance is None else chances.variance(sample.footprints, sums)
        return replace(plan, value=float(sums @ (1 / alpha)), variance=variance)

    return total, 1 / alpha


def _bounded(sample: Networks) -> Built:
    stages = sample.stages
    given = Intersections(replace(stages, psu_draws=stages.psus))
    alpha = np.array([given.probability(network) for network in sample.footprints])

    def total(y: FloatArray) -> Total:
        sums = sample.sums(y)

        def within(psu: int) -> Total:
            own = np.unique(sample.starts[psu])
            value, df = float(sums[own] @ (1 / alpha[own])), int(stages.draws[psu]) - 1
            if df == 0 and stages.units[psu] > 1:
                return Total(value, None, df, (ONE_UNIT,))
            return Total(value, given.variance([sample.footprints[k] for k in own], sums[own]), df)

        return sample.combined(within)

    chances = Intersections(stages)
    return total, 1 / np.array([chances.probability(network) for network in sample.footprints])
