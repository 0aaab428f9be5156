"""Symbology ordered clusters, and estimating from them."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.designs.ordered_cluster.remaining import Remaining, assured_clusters
from spatialsample.designs.ordered_cluster.symbology import cluster_drawing
from spatialsample.errors import DesignError
from spatialsample.estimation.estimator import Estimator, stratified
from spatialsample.estimation.formulas.ordered import ordered_total, ordered_weight
from spatialsample.estimation.layout import Layout
from spatialsample.frame.population import Row
from spatialsample.graph.adjacency import Adjacency, adjacency
from spatialsample.messages.phrases import count, some
from spatialsample.output.symbology import Symbology
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code


class OrderedMethod(Method[OrderedCluster]):
    @cached_property
    def _graph(self) -> Adjacency:
        return adjacency(self.population, self.design._rule)

    @cached_property
    def _strata(self) -> dict[Code | None, IntArray]:
        """The strata, once it is certain that none can run out of villages.

        Keeping only the draws that happened to finish would change the probabilities.
        """
        strata = self.population.strata(self.design.strata)
        clusters, size = self.design.clusters, self.design.size
        small = {name: rows for name, rows in strata.items() if (clusters - 1) * size >= len(rows)}
        most = {name: assured_clusters(self._graph, rows, size) for name, rows in small.items()}
        if short := [name for name in most if most[name] < clusters]:
            places = (
                f"{self.population.source if name is None else f'stratum {name}'} "
                f"({count(len(strata[name]), 'village')})"
                for name in short
            )
            raise DesignError(
                f"{count(clusters, 'cluster')} of up to {size} are more than {some(places)} can be "
                f"sure to give. Ask for at most {min(most.values())} with --clusters, lower --size"
                f"{', or merge small strata' if self.design.strata else ', or use a larger frame'}."
            )
        return strata

    def planned(self) -> int:
        most = self.design.clusters * self.design.size
        return sum(min(most, len(rows)) for rows in self._strata.values())

    def choose(self, rng: np.random.Generator) -> list[list[Row]]:
        clusters = []
        for rows in self._strata.values():
            remaining = Remaining(self._graph, rows, len(self.population))
            for _ in range(self.design.clusters):
                main = remaining.any_village(rng)
                companions = rng.permutation(remaining.neighbours(main))[: self.design.size - 1]
                clusters.append([main, *sorted(companions.tolist())])
                remaining.remove(clusters[-1])
        return [list(map(Row, cluster)) for cluster in clusters]

    def select(self, choice: Any) -> Selection:
        clusters, units = self._rows(choice), []
        # Two large searches are far quicker than one for each village.
        around = self._graph.around([row for cluster in clusters for row in cluster])
        self._graph.around(np.unique(np.concatenate(around)).tolist())
        mains = np.array([cluster[0] for cluster in clusters], dtype=np.int64)
        for stratum, rows in self._strata.items():
            own = np.flatnonzero(rows[np.searchsorted(rows, mains) % len(rows)] == mains).tolist()
            if len(own) != self.design.clusters:
                place = "" if stratum is None else f" in stratum {stratum}"
                raise DesignError(
                    f"The design draws {count(self.design.clusters, 'cluster')}{place}, but the "
                    f"sample has {len(own)}. List every cluster, or change clusters=."
                )
            remaining = Remaining(self._graph, rows, len(self.population))
            for draw, at in enumerate(own, 1):
                self._check(clusters[at], at + 1, remaining)
                for row in clusters[at]:
                    probability = remaining.probability(row, self.design.size)
                    weight = ordered_weight(probability, draw, self.design.clusters)
                    role = "main" if row == clusters[at][0] else "companion"
                    code = self.population.ids[row]
                    units.append(Unit(code, row, role, probability, weight, at + 1, stratum))
                remaining.remove(clusters[at])
        units.sort(key=lambda unit: unit.cluster or 0)
        sizes = [[stratum, len(rows)] for stratum, rows in self._strata.items()]
        return Selection(units, {"stratum_sizes": sizes})

    def _rows(self, choice: Any) -> list[list[int]]:
        def listed(value: Any) -> list[Any]:
            is_list = isinstance(value, Iterable) and not isinstance(value, str | set | frozenset)
            if not (is_list and (items := list(value))):
                raise DesignError(
                    "Give the clusters in draw order, each as a list of ids with its main village "
                    "first, such as [[20, 27], [24, 25]]."
                )
            return items

        return [self.population.rows(listed(cluster)).tolist() for cluster in listed(choice)]

    def _check(self, cluster: list[int], number: int, remaining: Remaining) -> None:
        ids, (main, *companions) = self.population.ids, cluster
        neighbours = remaining.neighbours(main)
        expected = min(self.design.size - 1, len(neighbours))
        if main not in remaining:
            fault = f"{ids[main]} is in an earlier cluster"
        elif len(set(cluster)) < len(cluster):
            fault = "it has a village twice"
        elif strangers := [ids[row] for row in companions if row not in neighbours]:
            fault = (
                f"{some(strangers)} is not among the remaining neighbours of {ids[main]} "
                f"({some((ids[row] for row in neighbours), 12) or 'none'})"
            )
        elif len(companions) != expected:
            fault = f"{ids[main]} would have had {count(expected, 'companion')}"
        else:
            return
        raise DesignError(
            f"This design cannot give cluster {number}: {fault}. Check the order of the clusters, "
            "that each main village comes first, and the size and neighbourhood."
        )

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        probability = np.array([unit.probability for unit in selection.units])
        cluster = np.array([unit.cluster for unit in selection.units]) - 1
        strata, stratum = selection.by_stratum(), np.empty(cluster.max() + 1, dtype=np.int64)
        totals = []
        for number, own in enumerate(strata.values()):
            stratum[cluster[own]] = number
            draw = np.unique(cluster[own], return_inverse=True)[1]
            totals.append(partial(ordered_total, probability=probability[own], draw=draw))
        # No one probability belongs to a cluster, unless it is its whole stratum.
        whole = np.bincount(stratum[cluster], probability < 1)[stratum] == 0
        layout = Layout(
            selection.weights,
            cluster,
            stratum,
            whole.astype(float),
            [*strata],
            "cluster",
            extent=np.ones(len(stratum)),
        )
        sizes = dict(selection.design_state["stratum_sizes"])
        return replace(stratified(layout, totals), stratum_sizes=sizes)

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        return cluster_drawing(selection.units, self.population, self.design.within)
