"""A complete adaptive sample, arranged for estimation: networks, within PSUs and strata."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.adaptive.growth import INITIAL_WAVE
from spatialsample.designs.primary_units import PrimaryUnits
from spatialsample.estimation.estimator import Breakdown, Total
from spatialsample.estimation.formulas.networks import Footprint, Stages, footprint
from spatialsample.estimation.formulas.stages import two_stage_total, yates_grundy
from spatialsample.estimation.layout import Layout
from spatialsample.survey.ledger import Returns, responses
from spatialsample.survey.selection import Selection
from spatialsample.tables.codes import Code


class PsuSample(NamedTuple):
    """The sampled PSUs of one stratum."""

    psus: list[int]
    #: The probability that both of two are drawn. The diagonal has each PSU's own probability.
    joint: FloatArray

    @property
    def probability(self) -> FloatArray:
        return self.joint.diagonal()


@dataclass(frozen=True, eq=False)
class NetworkSample:
    """A sample with no visit pending. Each array has an entry for each of its units.

    Here an initial unit that fails the condition is a network of one.
    """

    psus: PrimaryUnits
    stages: Stages
    #: The number of the unit's PSU.
    psu: IntArray
    #: The number of its network from 0, or −1 for an edge unit.
    network: IntArray
    is_initial: BoolArray
    meets_condition: BoolArray
    #: Whether it answered, refused, was not reached or was ineligible.
    response: IntArray
    weight: FloatArray

    @classmethod
    def from_selection(
        cls, selection: Selection, returns: Returns, psus: PrimaryUnits, stages: Stages
    ) -> NetworkSample:
        units = selection.units
        is_initial = np.array([unit.wave == INITIAL_WAVE for unit in units])
        # The selection numbers the networks that meet the condition from 1.
        cluster = np.array([unit.cluster or 0 for unit in units])
        meets_condition = cluster > 0
        # The networks of one are numbered after those.
        is_alone = is_initial & ~meets_condition
        network_from_one = np.where(is_alone, cluster.max() + np.cumsum(is_alone), cluster)
        return cls(
            psus=psus,
            stages=stages,
            psu=psus.of_row[[unit.row for unit in units]],
            network=network_from_one - 1,
            is_initial=is_initial,
            meets_condition=meets_condition,
            response=responses(map(returns.status, units)),
            weight=selection.weights,
        )

    @cached_property
    def footprints(self) -> list[Footprint]:
        """For each network: how many units it has in each PSU."""
        psus_of_network: list[list[int]] = [[] for _ in range(self.network.max() + 1)]
        for network, psu in zip(self.network.tolist(), self.psu.tolist(), strict=True):
            if network >= 0:
                psus_of_network[network].append(psu)
        return [footprint(psus) for psus in psus_of_network]

    @cached_property
    def initial_units(self) -> dict[int, IntArray]:
        """For each sampled PSU: the positions of its initial units in the sample."""
        initial = np.flatnonzero(self.is_initial)
        psu_of_initial = self.psu[initial]
        return {int(psu): initial[psu_of_initial == psu] for psu in np.unique(psu_of_initial)}

    @cached_property
    def initial_networks(self) -> dict[int, IntArray]:
        """For each sampled PSU: the network of each of its initial units, repeats included."""
        return {psu: self.network[units] for psu, units in self.initial_units.items()}

    @cached_property
    def _first_stage(self) -> list[PsuSample]:
        """The sampled PSUs of each of the design's strata."""
        sampled = np.array(list(self.initial_units))
        samples = []
        for stratum in range(len(self.stages.psus)):
            psus = sampled[self.stages.stratum[sampled] == stratum]
            samples.append(PsuSample(psus.tolist(), self.stages.joint(psus)))
        return samples

    @cached_property
    def psu_probability(self) -> dict[int, float]:
        """The inclusion probability of each sampled PSU."""
        probabilities: dict[int, float] = {}
        for stratum in self._first_stage:
            probabilities.update(zip(stratum.psus, stratum.probability, strict=True))
        return probabilities

    @cached_property
    def _variance_strata(self) -> list[PsuSample]:
        """The strata as the variance sees them: where every PSU is taken, each is a stratum."""
        strata = []
        for stratum in self._first_stage:
            if stratum.joint.min() < 1:
                strata.append(stratum)
            else:
                certainty = stratum.joint[:1, :1]
                strata += [PsuSample([psu], certainty) for psu in stratum.psus]
        return strata

    @cached_property
    def layout(self) -> Layout:
        """The sample's clusters and strata.

        A cluster is whatever was first left to chance: a drawn PSU, or else an initial unit.
        """
        cluster_of_unit = np.full(len(self.psu), -1)
        stratum_of_cluster: list[int] = []
        cluster_probability: list[float] = []
        for number, stratum in enumerate(self._variance_strata):
            for psu, probability in zip(stratum.psus, stratum.probability, strict=True):
                units = self.initial_units[psu]
                next_cluster = len(stratum_of_cluster)
                if probability == 1:
                    cluster_of_unit[units] = next_cluster + np.arange(len(units))
                    stratum_of_cluster += [number] * len(units)
                    cluster_probability += [len(units) / self.stages.units[psu]] * len(units)
                else:
                    cluster_of_unit[units] = next_cluster
                    stratum_of_cluster.append(number)
                    cluster_probability.append(probability)

        # A unit that was added to a network joins the cluster of its first initial unit.
        initial = np.flatnonzero(self.is_initial)
        _, first_positions = np.unique(self.network[initial], return_index=True)
        cluster_of_network = cluster_of_unit[initial[first_positions]]
        is_added = (self.network >= 0) & ~self.is_initial
        cluster_of_unit[is_added] = cluster_of_network[self.network[is_added]]

        draws_psus = (self.stages.psu_draws < self.stages.psus).any()
        return Layout(
            weight=self.weight,
            cluster=cluster_of_unit,
            stratum=np.array(stratum_of_cluster),
            probability=np.array(cluster_probability),
            labels=[self._label(stratum) for stratum in self._variance_strata],
            noun="PSU" if draws_psus else "initial unit",
        )

    def _label(self, stratum: PsuSample) -> Code | None:
        """What messages call a stratum. A PSU that is a stratum goes by its own label, if any."""
        psu = stratum.psus[-1]
        if self.psu_probability[psu] == 1 and self.psus.labels[psu] is not None:
            return self.psus.labels[psu]
        return self.psus.stratum_of[psu]

    def network_sums(self, y: FloatArray) -> FloatArray:
        """Add up a value of each unit, network by network."""
        # The first bin takes the edge units.
        bins = np.bincount(self.network + 1, y)
        return np.asarray(bins[1:], dtype=float)

    def share_among_initial_units(self, network_terms: FloatArray) -> FloatArray:
        """Split each network's term of the total equally among its initial units. Others get 0."""
        initial_in_network = self.network_sums(self.is_initial.astype(float))
        share = network_terms / initial_in_network
        return np.where(self.is_initial, share[self.network], 0)

    def combine_stages(
        self, psu_total: Callable[[int], Total], unit_terms: FloatArray
    ) -> Breakdown:
        """The total over both stages, with the Yates-Grundy variance between PSUs.

        `psu_total` gives an unbiased total for a sampled PSU. `unit_terms` has each unit's part
        of the overall total.
        """
        layout = self.layout
        stratum_totals = {}
        second_stage_variance = np.zeros(len(layout.stratum))
        for number, stratum in enumerate(self._variance_strata):
            psu_totals = [psu_total(psu) for psu in stratum.psus]
            probability = stratum.probability
            between_psus = yates_grundy(probability, stratum.joint.__getitem__)
            stratum_totals[number] = two_stage_total(psu_totals, probability, between_psus)
            clusters_are_psus = probability.min() < 1
            if clusters_are_psus:
                variances = np.array([total.variance for total in psu_totals], dtype=float)
                second_stage_variance[layout.clusters[number]] = variances / probability
        return Breakdown(stratum_totals, layout.sums(unit_terms), second_stage_variance)
