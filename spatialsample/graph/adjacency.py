"""The neighbours of a population's rows: a few at a time, or all in one CSR matrix."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from spatialsample._arrays import IntArray
from spatialsample.frame.distance import metres
from spatialsample.frame.population import Population
from spatialsample.graph.edge_list import listed_search
from spatialsample.graph.rule import Rule
from spatialsample.graph.search import Search, contiguity_search, distance_search

_CHUNK = 10_000


class Adjacency:
    """Neighbours by row, always in ascending order, so that no draw depends on the R-tree."""

    def __init__(self, size: int, search: Search) -> None:
        self._size = size
        self._search = search
        self._known: dict[int, IntArray] = {}

    def around(self, rows: Sequence[int]) -> list[IntArray]:
        """The neighbours of each of these rows. No other row is looked at."""
        if new := [row for row in rows if row not in self._known]:
            counts, found = self._sorted(np.array(new))
            self._known.update(zip(new, np.split(found, np.cumsum(counts)[:-1]), strict=True))
        return [self._known[row] for row in rows]

    @cached_property
    def matrix(self) -> "csr_array[np.bool_, tuple[int, int]]":
        """The whole graph."""
        counts, found = [np.zeros(1, dtype=np.int64)], []
        for start in range(0, self._size, _CHUNK):
            degrees, rows = self._sorted(np.arange(start, min(start + _CHUNK, self._size)))
            counts.append(degrees)
            found.append(rows.astype(np.int32))
        indices, starts = np.concatenate(found), np.cumsum(np.concatenate(counts))
        entries = np.ones(len(indices), dtype=np.bool_)
        return csr_array((entries, indices, starts), shape=(self._size, self._size))

    def _sorted(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        asked, found = self._search(rows)
        ordered = np.sort(asked * self._size + found) % self._size
        return np.bincount(asked, minlength=len(rows)), ordered


def adjacency(population: Population, rule: Rule) -> Adjacency:
    """The graph that a rule gives. Its index is built once for each population."""
    graph: Adjacency | None = population.cache.get(rule)
    if graph is None:
        if rule.neighbours is not None:
            search = listed_search(population, rule.neighbours)
        elif rule.within is not None:
            search = distance_search(population, metres(rule.within))
        else:
            search = contiguity_search(population, corners=rule.touching == "queen")
        graph = Adjacency(len(population), search)
        # A file may have been edited by the next call.
        if not isinstance(rule.neighbours, str):
            population.cache[rule] = graph
    return graph
