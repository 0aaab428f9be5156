"""The neighbour graph as users see it, with units named by their ids."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatialsample.frame.population import Population
from spatialsample.graph.adjacency import adjacency
from spatialsample.graph.rule import Rule
from spatialsample.messages.keywords import checks_keywords
from spatialsample.tables.codes import Code

if TYPE_CHECKING:
    import networkx as nx


class Graph:
    """Which units of a frame are neighbours. Get one from `Frame.neighbours`.

    Use it to try out a distance or a kind of contiguity before you draw ordered or adaptive
    clusters with it. Asking about one unit is quick even on a large frame, because the whole graph
    is built only when you ask about all of it.

    Parameters
    ----------
    population
        The frame's units. `Frame.neighbours` supplies this.
    rule
        What makes two units neighbours. `Frame.neighbours` supplies this.

    Examples
    --------
    >>> frame = ss.Frame(ss.example("velvadam"), id="code")
    >>> graph = frame.neighbours(within="4mi")
    >>> graph
    <Graph of ...: neighbours within 4mi>
    >>> graph.edge_count
    51
    """

    def __init__(self, population: Population, rule: Rule) -> None:
        self._population = population
        self._rule = rule
        self._adjacency = adjacency(population, rule)

    @checks_keywords
    def neighbours(self, id: Code) -> list[Code]:
        """List the neighbours of one unit, without building the whole graph.

        Parameters
        ----------
        id
            The unit's id in the frame.

        Returns
        -------
        list
            The ids of its neighbours. It is empty for an isolated unit.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("velvadam"), id="code")
        >>> frame.neighbours(within="4mi").neighbours(23)
        [24]
        """
        rows = self._population.rows([id]).tolist()
        (neighbour_rows,) = self._adjacency.around(rows)
        return [self._population.ids[row] for row in neighbour_rows]

    @property
    def edge_count(self) -> int:
        """The number of pairs of neighbours. Each pair counts once.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("velvadam"), id="code")
        >>> frame.neighbours(within="4mi").edge_count
        51
        """
        # The matrix has each pair in both directions.
        return int(self._adjacency.matrix.nnz) // 2

    @property
    def degrees(self) -> pd.Series[int]:
        """How many neighbours each unit has, as a pandas Series indexed by id.

        A unit with 0 is isolated, and can form no cluster with another.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("velvadam"), id="code")
        >>> degrees = frame.neighbours(within="4mi").degrees
        >>> int(degrees.min()), int(degrees.max())
        (1, 10)
        """
        # In a CSR matrix, `indptr` says where each row's entries start.
        counts = np.diff(self._adjacency.matrix.indptr).astype(np.int64)
        return pd.Series(counts, index=self._population.table.index, name="neighbours")

    def to_networkx(self) -> nx.Graph[Code]:
        """Copy the graph into networkx, to analyse it or to edit it.

        A design takes the edited graph as its `neighbours`.

        Returns
        -------
        networkx.Graph
            A node for each unit, named by its id, and an edge for each pair of neighbours.
            Isolated units are included.

        Examples
        --------
        >>> frame = ss.Frame(ss.example("velvadam"), id="code")
        >>> network = frame.neighbours(within="4mi").to_networkx()
        >>> network.number_of_nodes(), network.number_of_edges()
        (17, 51)
        """
        import networkx as nx

        ids = list(self._population.ids)
        graph: nx.Graph[Code] = nx.Graph()
        graph.add_nodes_from(ids)
        rows, neighbour_rows = self._adjacency.matrix.nonzero()
        graph.add_edges_from(
            (ids[row], ids[neighbour])
            for row, neighbour in zip(rows, neighbour_rows, strict=True)
            if row < neighbour
        )
        return graph

    def __repr__(self) -> str:
        return f"<Graph of {self._population.source}: neighbours {self._rule}>"
