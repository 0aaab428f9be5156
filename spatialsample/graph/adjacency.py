"""The neighbours of a population's rows: a few at a time, or all in one CSR matrix."""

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

_LOW = 2**32 - 1


class Adjacency:
    """Neighbours by row, always in ascending order, so that no draw depends on the R-tree."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._known: dict[int, IntArray] = {}

    def around(self, rows: Sequence[int]) -> list[IntArray]:
        """The neighbours of each of these rows. No other row is looked at."""
        if new := [row for row in rows if row not in self._known]:
            asked, found = self._search.around(np.array(new))
            found = np.sort(asked << 32 | found) & _LOW
            ends = np.bincount(asked, minlength=len(new)).cumsum().tolist()
            self._known.update(
                zip(new, map(found.__getitem__, map(slice, [0, *ends], ends)), strict=True)
            )
        return [self._known[row] for row in rows]

    @cached_property
    def matrix(self) -> "csr_array[np.bool_, tuple[int, int]]":
        """The whole graph."""
        from scipy.sparse import csr_array

        firsts, seconds = zip(*self._search.pairs(), strict=True)
        rows = np.concatenate([*firsts, *seconds], dtype=np.int32)
        del firsts, seconds
        entries = np.ones(len(rows), dtype=np.bool_), (rows, np.roll(rows, len(rows) // 2))
        return csr_array(entries, shape=(self._search.size,) * 2)


def adjacency(population: Population, rule: Rule) -> Adjacency:
    """The graph that a rule gives. Its index is built once for each population."""
    graph: Adjacency | None = population.cache.get(rule)
    if graph is None:
        if rule.neighbours is not None:
            search: Search = ListedSearch(population, rule.neighbours)
        elif rule.within is not None:
            search = DistanceSearch(population, rule.within)
        else:
            search = ContiguitySearch(population, corners=rule.touching == "queen")
        graph = Adjacency(search)
        # A file may have been edited by the next call.
        if not isinstance(rule.neighbours, str):
            population.cache[rule] = graph
    return graph
