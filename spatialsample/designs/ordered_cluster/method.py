"""Drawing ordered clusters, and estimating from them (Chawla 1974)."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.designs.allocation import Counts, allocate, allocate_more
from spatialsample.designs.files_again import found_again
from spatialsample.designs.neighbourhood import neighbour_rule
from spatialsample.designs.ordered_cluster.design import OrderedCluster
from spatialsample.designs.ordered_cluster.remaining import RemainingVillages, assured_clusters
from spatialsample.designs.ordered_cluster.symbology import cluster_symbology
from spatialsample.designs.queues import with_new_wave
from spatialsample.designs.sizes import numbers
from spatialsample.designs.thin_strata import note_thin_strata
from spatialsample.errors import DesignError, InputError
from spatialsample.estimation.estimator import Estimator, stratified
from spatialsample.estimation.formulas.ordered import ordered_total, ordered_weight
from spatialsample.estimation.layout import Layout
from spatialsample.frame.population import Row
from spatialsample.graph.adjacency import Adjacency, adjacency
from spatialsample.messages.options import option
from spatialsample.messages.phrases import count, some
from spatialsample.output.symbology import Symbology
from spatialsample.survey.added import Room
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.ledger import Returns
from spatialsample.survey.method import Method
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code

#: Up to this many villages, finding every pair of neighbours is quick.
_MOST_FOR_A_WHOLE_GRAPH = 20_000


class _Cluster(NamedTuple):
    """A cluster of a sample, with its villages as rows of the frame."""

    #: Its place in the whole sample, from 1.
    number: int
    main: int
    companions: list[int]

    @property
    def rows(self) -> list[int]:
        return [self.main, *self.companions]


@dataclass(frozen=True)
class _DesignState:
    """What the design keeps in `Selection.design_state`."""

    #: The number of villages in each stratum of the frame.
    stratum_sizes: dict[Code | None, int]

    @classmethod
    def read(cls, selection: Selection) -> Self:
        return cls(dict(selection.design_state["stratum_sizes"]))

    def to_json(self) -> dict[str, Any]:
        # As pairs, since JSON would turn a key that is a number or None into text.
        return {"stratum_sizes": [list(pair) for pair in self.stratum_sizes.items()]}


class OrderedMethod(Method[OrderedCluster]):
    """Carries out an `OrderedCluster` design."""

    @cached_property
    def _graph(self) -> Adjacency:
        rule = neighbour_rule(self.design)
        if isinstance(rule.neighbours, str) and self.population.is_stored:
            path = found_again(rule.neighbours, self.population)
            if path is None:
                raise InputError(
                    f"The survey's folder does not hold its table of neighbours, and "
                    f"{rule.neighbours} is not to be found. Put it back there."
                )
            rule = replace(rule, neighbours=str(path))
        return adjacency(self.population, rule)

    # The plan.

    @cached_property
    def _stratum_rows(self) -> dict[Code | None, IntArray]:
        """The rows of each stratum, in ascending order."""
        return self.population.strata(self.design.strata)

    @cached_property
    def _draws(self) -> dict[Code | None, int]:
        """How many clusters the design draws in each stratum."""
        design = self.design
        most = None
        if design.allocation != "fixed":
            most = np.array([self._most(stratum) for stratum in self._stratum_rows])
        read_column = partial(numbers, self.population, least=0)
        draws = allocate(design, design.clusters, self._stratum_rows, read_column, most=most)
        self._refuse_small_strata(draws)
        return draws

    def _assured(self, stratum: Code | None) -> int:
        """How many clusters a stratum is sure to give, however the draws fall."""
        return assured_clusters(self._graph, self._stratum_rows[stratum], self.design.size)

    def _most(self, stratum: Code | None) -> int:
        """The same, or in a large frame a lower number, which needs no graph of all of it."""
        if len(self.population) <= _MOST_FOR_A_WHOLE_GRAPH:
            return self._assured(stratum)
        return math.ceil(len(self._stratum_rows[stratum]) / self.design.size)

    def _refuse_small_strata(self, draws: Counts) -> None:
        """Refuse the design unless it is certain that no stratum can run out of villages.

        Keeping only the draws that happened to finish would change the probabilities.
        """
        size = self.design.size
        limits = {}
        for stratum, rows in self._stratum_rows.items():
            # With more villages than the earlier clusters can take, one is left for the last.
            if draws[stratum] <= math.ceil(len(rows) / size):
                continue
            if (assured := self._assured(stratum)) < draws[stratum]:
                limits[stratum] = assured
        if not limits:
            return

        too_small = []
        for stratum in limits:
            name = self.population.source if stratum is None else f"stratum {stratum}"
            too_small.append(f"{name} ({count(len(self._stratum_rows[stratum]), 'village')})")
        if isinstance(self.design.clusters, int):
            subject = count(self.design.clusters, "cluster")
            limit = str(min(limits.values()))
        else:
            subject = "The listed clusters"
            limit = some(f"{most} in {stratum}" for stratum, most in limits.items())
        last_resort = "merge small strata" if self.design.strata else "use a larger frame"
        raise DesignError(
            f"{subject} of up to {size} are more than {some(too_small)} can be "
            f"sure to give. Ask for at most {limit} with {option('clusters')}, "
            f"lower {option('size')}, or {last_resort}."
        )

    def planned(self) -> int:
        return sum(
            min(self._draws[stratum] * self.design.size, len(rows))
            for stratum, rows in self._stratum_rows.items()
        )

    # The draw.

    def choose(self, rng: np.random.Generator) -> list[list[Row]]:
        note_thin_strata(self._draws, "cluster", "clusters")
        return self._draw_clusters(rng, self._draws, taken_rows=[])

    def _draw_clusters(
        self, rng: np.random.Generator, draws: Counts, taken_rows: list[int]
    ) -> list[list[Row]]:
        """Draw clusters one after another, each as its rows with the main village first."""
        clusters = []
        for stratum, number in draws.items():
            rows = self._stratum_rows[stratum]
            remaining = RemainingVillages(self._graph, rows, len(self.population))
            remaining.remove([row for row in taken_rows if row in remaining])
            for _ in range(number):
                main = remaining.draw_one(rng)
                shuffled = rng.permutation(remaining.neighbours(main))
                companions = sorted(shuffled[: self.design.size - 1].tolist())
                cluster = [main, *companions]
                remaining.remove(cluster)
                clusters.append([Row(row) for row in cluster])
        return clusters

    def select(self, choice: Any) -> Selection:
        return self._select_clusters(self._read_clusters(choice), self._draws)

    def _select_clusters(self, clusters: list[_Cluster], draws: Counts) -> Selection:
        self._look_up_neighbours(clusters)
        mains = np.array([cluster.main for cluster in clusters], dtype=np.int64)
        units = []
        for stratum, rows in self._stratum_rows.items():
            in_stratum = [clusters[position] for position in _positions_in(mains, rows)]
            units += self._select_in_stratum(stratum, in_stratum, draws[stratum])
        units.sort(key=lambda unit: unit.cluster or 0)

        stratum_sizes = {stratum: len(rows) for stratum, rows in self._stratum_rows.items()}
        return Selection(units, _DesignState(stratum_sizes).to_json())

    def _read_clusters(self, choice: Any) -> list[_Cluster]:
        """Turn lists of ids into clusters."""
        clusters = []
        for number, ids in enumerate(_ordered_items(choice), start=1):
            main, *companions = self.population.rows(_ordered_items(ids)).tolist()
            clusters.append(_Cluster(number, main, companions))
        return clusters

    def _look_up_neighbours(self, clusters: list[_Cluster]) -> None:
        """Have the graph find, and remember, all villages up to two steps from the sample.

        Two large searches are far quicker than one for each village.
        """
        sampled = [row for cluster in clusters for row in cluster.rows]
        neighbours = np.unique(np.concatenate(self._graph.around(sampled)))
        self._graph.around(neighbours.tolist())

    def _select_in_stratum(
        self, stratum: Code | None, clusters: list[_Cluster], draws: int
    ) -> list[Unit]:
        """Go through a stratum's draws in order, to check each and find its probabilities."""
        if len(clusters) != draws:
            where = "" if stratum is None else f" in stratum {stratum}"
            raise DesignError(
                f"The design draws {count(draws, 'cluster')}{where}, but the sample has "
                f"{len(clusters)}. List every cluster, or change {option('clusters')}."
            )

        stratum_rows = self._stratum_rows[stratum]
        remaining = RemainingVillages(self._graph, stratum_rows, len(self.population))
        units = []
        for draw, cluster in enumerate(clusters, start=1):
            if fault := self._why_impossible(cluster, remaining):
                raise DesignError(
                    f"This design cannot give cluster {cluster.number}: {fault}. Check the order "
                    "of the clusters, that each main village comes first, and the size and "
                    "neighbourhood."
                )
            for row in cluster.rows:
                probability = remaining.probability(row, self.design.size)
                unit = Unit(
                    id=self.population.ids[row],
                    row=row,
                    role="main" if row == cluster.main else "companion",
                    probability=probability,
                    weight=ordered_weight(probability, draw, draws),
                    cluster=cluster.number,
                    stratum=stratum,
                )
                units.append(unit)
            remaining.remove(cluster.rows)
        return units

    def _why_impossible(self, cluster: _Cluster, remaining: RemainingVillages) -> str | None:
        """Why the next draw could not give this cluster, or None if it could."""
        ids = self.population.ids
        main_id = ids[cluster.main]
        if cluster.main not in remaining:
            return f"{main_id} is in an earlier cluster"
        if len(set(cluster.rows)) < len(cluster.rows):
            return "it has a village twice"

        neighbours = remaining.neighbours(cluster.main)
        strangers = [ids[row] for row in cluster.companions if row not in neighbours]
        if strangers:
            choices = some([ids[row] for row in neighbours], 12) or "none"
            return (
                f"{some(strangers)} is not among the remaining neighbours of {main_id} ({choices})"
            )
        expected = min(self.design.size - 1, len(neighbours))
        if len(cluster.companions) != expected:
            return f"{main_id} would have had {count(expected, 'companion')}"
        return None

    # Adding clusters.

    def room(self, selection: Selection) -> dict[Code | None, Room]:
        """The most is what a new draw could ask for.

        A limit that went by the villages which happen to remain would change the probabilities.
        """
        drawn = _clusters_by_stratum(selection)
        return {
            stratum: Room(drawn[stratum], self._most(stratum)) for stratum in self._stratum_rows
        }

    def extended(
        self, selection: Selection, returns: Returns, counts: Any, rng: np.random.Generator
    ) -> Selection:
        return self.select_more(selection, returns, self.choose_more(selection, counts, rng))

    def choose_more(
        self, selection: Selection, counts: Any, rng: np.random.Generator
    ) -> list[list[Row]]:
        """Go on drawing clusters from the villages that remain."""
        read_column = partial(numbers, self.population, least=0)
        room = self.room(selection)
        more = allocate_more(self.design, counts, room, self._stratum_rows, read_column)
        return self._draw_clusters(rng, more, [unit.row for unit in selection.units])

    def select_more(self, selection: Selection, returns: Returns, choice: Any) -> Selection:
        """The sample as if these clusters had been the last of its draw."""
        earlier: dict[int | None, list[Row]] = {}
        for unit in selection.units:
            earlier.setdefault(unit.cluster, []).append(Row(unit.row))
        self._refuse_other_neighbours(selection, list(earlier.values()))

        clusters = self._read_clusters([*earlier.values(), *choice])
        mains = np.array([cluster.main for cluster in clusters], dtype=np.int64)
        draws = {name: len(_positions_in(mains, rows)) for name, rows in self._stratum_rows.items()}
        larger = self._select_clusters(clusters, draws)
        waves = {unit.id: unit.wave for unit in selection.units}
        units = [replace(unit, wave=waves.get(unit.id, unit.wave)) for unit in larger.units]
        return with_new_wave(selection, replace(larger, units=units))

    def _refuse_other_neighbours(self, selection: Selection, clusters: list[list[Row]]) -> None:
        """Refuse a file of neighbours that no longer gives the sample its probabilities."""
        if not isinstance(self.design.neighbours, str):
            return
        try:
            draws = _clusters_by_stratum(selection)
            again = self._select_clusters(self._read_clusters(clusters), draws)
            is_same = np.allclose(again.weights, selection.weights)
        except DesignError:
            is_same = False
        if not is_same:
            raise InputError(
                f"{self.design.neighbours} has other neighbours than at the draw. Put back the "
                "table as it was, or draw a new sample."
            )

    # The estimate and the map.

    def estimator(
        self, selection: Selection, returns: Returns, name: str, options: EstimateOptions
    ) -> Estimator:
        """Chawla's ordered estimator, in each stratum."""
        probability = np.array([unit.probability for unit in selection.units])
        cluster_of_unit = np.array([unit.cluster for unit in selection.units]) - 1
        by_stratum = selection.by_stratum()

        stratum_of_cluster = np.empty(cluster_of_unit.max() + 1, dtype=np.int64)
        totals = []
        for number, positions in enumerate(by_stratum.values()):
            stratum_of_cluster[cluster_of_unit[positions]] = number
            # Each unit's draw inside its stratum, from 0.
            _, draw = np.unique(cluster_of_unit[positions], return_inverse=True)
            totals.append(partial(ordered_total, probability=probability[positions], draw=draw))

        # No one probability belongs to a cluster, which the layout is told by a 0. But a cluster
        # that is its whole stratum has the probability 1.
        uncertain_in_stratum = np.bincount(stratum_of_cluster[cluster_of_unit], probability < 1)
        is_whole_stratum = uncertain_in_stratum[stratum_of_cluster] == 0
        layout = Layout(
            weight=selection.weights,
            cluster=cluster_of_unit,
            stratum=stratum_of_cluster,
            probability=is_whole_stratum.astype(float),
            labels=list(by_stratum),
            noun="cluster",
            extent=np.ones(len(stratum_of_cluster)),
        )
        stratum_sizes = _DesignState.read(selection).stratum_sizes
        return replace(stratified(layout, totals), stratum_sizes=stratum_sizes)

    def symbology(self, selection: Selection, returns: Returns) -> Symbology:
        return cluster_symbology(selection.units, self.population, self.design.within)


def _clusters_by_stratum(selection: Selection) -> Counter[Code | None]:
    return Counter(unit.stratum for unit in selection.units if unit.role == "main")


def _ordered_items(value: Any) -> list[Any]:
    """The items of a sample or of a cluster. Refuse what is empty, or has no order."""
    is_ordered = isinstance(value, Iterable) and not isinstance(value, str | set | frozenset)
    items = list(value) if is_ordered else []
    if not items:
        raise DesignError(
            "Give the clusters in draw order, each as a list of ids with its main village "
            "first, such as [[20, 27], [24, 25]]."
        )
    return items


def _positions_in(rows: IntArray, sorted_rows: IntArray) -> IntArray:
    """The positions of those `rows` that are among `sorted_rows`, found by binary search.

    >>> _positions_in(np.array([9, 4, 2]), np.array([2, 3, 4]))
    array([1, 2])
    """
    candidates = sorted_rows.take(np.searchsorted(sorted_rows, rows), mode="clip")
    return np.flatnonzero(candidates == rows)
