"""The villages of a stratum that no earlier cluster has taken."""

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.estimation.formulas.ordered import draw_probability
from spatialsample.graph.adjacency import Adjacency


class RemainingVillages:
    """The villages of one stratum that can still be drawn, by their rows in the frame.

    It looks no further than two steps from a sampled village, so no whole graph is built.
    """

    def __init__(self, graph: Adjacency, stratum_rows: IntArray, frame_size: int) -> None:
        self._graph = graph
        self._stratum_rows = stratum_rows
        self._remains = np.zeros(frame_size, dtype=bool)
        self._remains[stratum_rows] = True
        self._count = len(stratum_rows)

    def __contains__(self, row: int) -> bool:
        return bool(self._remains[row])

    def draw_one(self, rng: np.random.Generator) -> int:
        """Draw one of them, with equal probabilities. It stays until it is removed."""
        while True:
            position = rng.integers(len(self._stratum_rows))
            row = int(self._stratum_rows[position])
            if row in self:
                return row

    def neighbours(self, row: int) -> list[int]:
        """The neighbours of a village that remain."""
        (all_neighbours,) = self._graph.around([row])
        remaining: list[int] = all_neighbours[self._remains[all_neighbours]].tolist()
        return remaining

    def probability(self, row: int, cluster_size: int) -> float:
        """The probability that this village is in the next cluster.

        It depends on how many other villages each of its neighbours could pick instead.
        """
        neighbourhoods = self._graph.around(self.neighbours(row))
        degrees = [np.count_nonzero(self._remains[rows]) for rows in neighbourhoods]
        return draw_probability(np.array(degrees, dtype=np.int64), self._count, cluster_size)

    def remove(self, cluster: list[int]) -> None:
        """Take out the villages of a cluster that has been drawn."""
        self._remains[cluster] = False
        self._count -= len(cluster)


def assured_clusters(graph: Adjacency, stratum_rows: IntArray, cluster_size: int) -> int:
    """A number of clusters that a stratum is sure to give, however the draws fall.

    No cluster leaves its connected component of the graph, or outgrows a village and its
    neighbours. So a component gives at least its villages ÷ its largest possible cluster.
    """
    from scipy.sparse.csgraph import connected_components

    subgraph = graph.matrix[stratum_rows][:, stratum_rows]
    components, component_of_village = connected_components(
        subgraph.astype(np.int8), directed=False
    )
    degrees = np.diff(subgraph.indptr)
    largest_around_village = np.minimum(degrees + 1, cluster_size)
    largest_in_component = np.ones(components, dtype=np.int64)
    np.maximum.at(largest_in_component, component_of_village, largest_around_village)
    villages_in_component = np.bincount(component_of_village)
    return int(np.ceil(villages_in_component / largest_in_component).sum())
