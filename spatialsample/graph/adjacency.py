"""The neighbours of a frame's units: for a few units at a time, or for all in a sparse matrix."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spatialsample._arrays import IntArray
from spatialsample.frame.population import Population
from spatialsample.graph.contiguity import ContiguitySearch
from spatialsample.graph.distance import DistanceSearch
from spatialsample.graph.edge_list import ListedSearch
from spatialsample.graph.rule import Rule
from spatialsample.graph.search import Search

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: A row's number fits in this many bits.
_ROW_BITS = 32


class Adjacency:
    """The neighbours of each row, found when they are first wanted, and then remembered.

    They are always in ascending order, so that no draw depends on the R-tree's own order.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._neighbours_by_row: dict[int, IntArray] = {}

    def around(self, rows: Sequence[int]) -> list[IntArray]:
        """The neighbours of each of these rows. The rest of the graph is not built."""
        new_rows = [row for row in rows if row not in self._neighbours_by_row]
        if new_rows:
            self._find_neighbours(new_rows)
        return [self._neighbours_by_row[row] for row in rows]

    def _find_neighbours(self, rows: list[int]) -> None:
        matches = self._search.around(np.array(rows))
        # Sort by query and then by row. That is quickest with both packed into one number.
        packed = (matches.query << _ROW_BITS) | matches.row
        neighbours = np.sort(packed) & (2**_ROW_BITS - 1)

        ends = np.bincount(matches.query, minlength=len(rows)).cumsum().tolist()
        start = 0
        for row, end in zip(rows, ends, strict=True):
            self._neighbours_by_row[row] = neighbours[start:end]
            start = end

    @cached_property
    def matrix(self) -> "csr_array[np.bool_, tuple[int, int]]":
        """The whole graph, as a symmetric matrix that is true for each pair of neighbours."""
        from scipy.sparse import csr_array

        batches = list(self._search.pairs())
        rows = np.concatenate(
            [batch.first for batch in batches] + [batch.second for batch in batches], dtype=np.int32
        )
        # A large graph needs the memory back.
        del batches
        # Swapping the two halves sets each end of a pair against the other, in both directions.
        columns = np.roll(rows, len(rows) // 2)
        entries = np.ones(len(rows), dtype=np.bool_)
        size = self._search.size
        return csr_array((entries, (rows, columns)), shape=(size, size))


def adjacency(population: Population, rule: Rule) -> Adjacency:
    """The graph that a rule gives. The population keeps it, so that its index is built once."""
    graph: Adjacency | None = population.cache.get(rule)
    if graph is not None:
        return graph
    graph = Adjacency(_search_for(population, rule))
    # A graph from a file is not kept, since the file may have been edited by the next call.
    is_from_file = isinstance(rule.neighbours, str)
    if not is_from_file:
        population.cache[rule] = graph
    return graph


def _search_for(population: Population, rule: Rule) -> Search:
    if rule.neighbours is not None:
        return ListedSearch(population, rule.neighbours)
    if rule.within is not None:
        return DistanceSearch(population, rule.within)
    return ContiguitySearch(population, corners=rule.touching == "queen")
