"""The neighbour graph as users see it: by id."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatialsample.frame.population import Population
from spatialsample.graph.adjacency import adjacency
from spatialsample.graph.rule import Rule
from spatialsample.tables.codes import Code

if TYPE_CHECKING:
    import networkx as nx


class Graph:
    """Which units of a frame are neighbours. `Frame.neighbours` makes one.

    The whole graph is built only when something asks about all of it.
    """

    def __init__(self, population: Population, rule: Rule) -> None:
        self._population = population
        self._rule = rule
        self._adjacency = adjacency(population, rule)

    def neighbours(self, id: Code) -> list[Code]:
        """The ids of one unit's neighbours, found without building the whole graph."""
        (rows,) = self._adjacency.around(self._population.rows([id]).tolist())
        return [self._population.ids[row] for row in rows]

    @property
    def edge_count(self) -> int:
        """The number of pairs of neighbours."""
        return int(self._adjacency.matrix.nnz) // 2

    @property
    def degrees(self) -> pd.Series[int]:
        """How many neighbours each unit has, by id."""
        counts = np.diff(self._adjacency.matrix.indptr).astype(np.int64)
        return pd.Series(counts, index=self._population.table.index, name="neighbours")

    def to_networkx(self) -> nx.Graph[Code]:
        """The graph with ids as nodes, isolated units included."""
        import networkx as nx

        ids = list(self._population.ids)
        graph: nx.Graph[Code] = nx.Graph()
        graph.add_nodes_from(ids)
        pairs = zip(*self._adjacency.matrix.nonzero(), strict=True)
        graph.add_edges_from((ids[a], ids[b]) for a, b in pairs if a < b)
        return graph

    def __repr__(self) -> str:
        return f"<Graph of {self._population.source}: neighbours {self._rule}>"
