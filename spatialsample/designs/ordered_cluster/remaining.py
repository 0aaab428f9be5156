"""The villages of a stratum that no earlier cluster has taken."""

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.estimation.formulas.ordered import draw_probability
from spatialsample.graph.adjacency import Adjacency


class Remaining:
    """Looks no further than two steps from a sampled village, so no whole graph is built."""

    def __init__(self, graph: Adjacency, stratum: IntArray, frame_size: int) -> None:
        self._graph = graph
        self._stratum = stratum
        self._free = np.zeros(frame_size, dtype=bool)
        self._free[stratum] = True
        self._count = len(stratum)

    def __contains__(self, row: int) -> bool:
        return bool(self._free[row])

    def any_village(self, rng: np.random.Generator) -> int:
        """One of them, with equal probabilities."""
        while (row := int(self._stratum[rng.integers(len(self._stratum))])) not in self:
            pass
        return row

    def neighbours(self, row: int) -> list[int]:
        (rows,) = self._graph.around([row])
        return list(rows[self._free[rows]].tolist())

    def probability(self, row: int, size: int) -> float:
        """The chance that this village is in the next cluster."""
        around = self._graph.around(self.neighbours(row))
        degrees = np.array([np.count_nonzero(self._free[rows]) for rows in around], dtype=np.int64)
        return draw_probability(degrees, self._count, size)

    def remove(self, cluster: list[int]) -> None:
        self._free[cluster] = False
        self._count -= len(cluster)


def assured_clusters(graph: Adjacency, stratum: IntArray, size: int) -> int:
    """A number of clusters that a stratum gives however the draws fall.

    No cluster leaves its connected part of the graph, or outgrows a village and its neighbours.
    """
    from scipy.sparse.csgraph import connected_components

    inside = graph.matrix[stratum][:, stratum]
    parts, part = connected_components(inside.astype(np.int8), directed=False)
    largest = np.ones(parts, dtype=np.int64)
    np.maximum.at(largest, part, np.minimum(np.diff(inside.indptr) + 1, size))
    return int(np.ceil(np.bincount(part) / largest).sum())
