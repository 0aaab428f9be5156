"""A complete adaptive sample, as networks within PSUs and strata."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.primary_units import PrimaryUnits
from spatialsample.estimation.estimator import Breakdown, Total
from spatialsample.estimation.formulas.networks import Footprint, Stages, footprint
from spatialsample.estimation.formulas.stages import two_stage_total, yates_grundy
from spatialsample.estimation.layout import Layout
from spatialsample.survey.ledger import Returns, responses
from spatialsample.survey.selection import Selection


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
    response: IntArray
    weight: FloatArray

    @classmethod
    def of(
        cls, selection: Selection, returns: Returns, psus: PrimaryUnits, stages: Stages
    ) -> Networks:
        units = selection.units
        number = np.array([unit.cluster or 0 for unit in units])
        initial, meets = np.array([unit.wave == 1 for unit in units]), number > 0
        alone = initial & ~meets
        network = np.where(alone, number.max() + np.cumsum(alone), number) - 1
        response = responses(map(returns.status, units))
        psu = psus.of_row[[unit.row for unit in units]]
        return cls(psus, stages, psu, network, initial, meets, response, selection.weights)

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

    @cached_property
    def strata(self) -> list[tuple[list[int], FloatArray]]:
        """The same, except that where every PSU is taken, each is a stratum."""
        return [
            each
            for own, joint in self.first_stage
            for each in (
                [(own, joint)] if joint.min() < 1 else [([at], joint[:1, :1]) for at in own]
            )
        ]

    @cached_property
    def layout(self) -> Layout:
        """A cluster is a drawn PSU, or else an initial unit. A network goes with its first."""
        cluster, stratum, probability = np.full(len(self.psu), -1), list[int](), list[float]()
        labels: list[int | str | None] = []
        for own, joint in self.strata:
            for psu, chance in zip(own, joint.diagonal(), strict=True):
                units = np.flatnonzero(self.initial & (self.psu == psu))
                draws = len(units) if chance == 1 else 1
                cluster[units] = len(stratum) + np.arange(draws)
                stratum += [len(labels)] * draws
                probability += [draws / self.stages.units[psu] if chance == 1 else chance] * draws
            label = self.psus.labels[psu] if chance == 1 else None
            labels.append(self.psus.stratum_of[psu] if label is None else label)
        starts = np.flatnonzero(self.initial)
        first = starts[np.unique(self.network[starts], return_index=True)[1]]
        added = (self.network >= 0) & ~self.initial
        cluster[added] = cluster[first[self.network[added]]]
        noun = "PSU" if (self.stages.psu_draws < self.stages.psus).any() else "initial unit"
        return Layout(self.weight, cluster, np.array(stratum), np.array(probability), labels, noun)

    def sums(self, y: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self.network + 1, y)[1:], dtype=float)

    def shared_out(self, terms: FloatArray) -> FloatArray:
        """Each network's term of the total, in equal parts among its initial units."""
        hits = self.sums(self.initial.astype(float))
        return np.where(self.initial, (terms / hits)[self.network], 0)

    def combined(self, within: Callable[[int], Total], parts: FloatArray) -> Breakdown:
        """The total over both stages, from an unbiased one for each sampled PSU."""
        strata, layout = {}, self.layout
        inner = np.zeros(len(layout.stratum))
        for at, (own, joint) in enumerate(self.strata):
            totals, chances = [within(psu) for psu in own], joint.diagonal()
            strata[at] = two_stage_total(totals, chances, yates_grundy(chances, joint.__getitem__))
            if chances.min() < 1:
                variances = np.array([each.variance for each in totals], dtype=float)
                inner[layout.clusters[at]] = variances / chances
        return Breakdown(strata, layout.sums(parts), inner)
