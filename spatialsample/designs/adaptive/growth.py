"""From the initial units and the returns so far, to the units that the sample must have."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import networkx as nx


@dataclass(frozen=True)
class Growth:
    """Everything is by row. It depends on what is known, not on the order in which that came."""

    #: Each unit's wave: 1 for the initial units, and one more for each step away from them.
    wave: dict[int, int]
    #: Whether each meets the condition, or None until it is visited.
    meets: dict[int, bool | None]
    #: Connected units that meet it, as far as they are known.
    networks: list[list[int]]
    #: The neighbours of the units that meet it.
    around: dict[int, list[int]]

    def frontier(self, network: list[int]) -> set[int]:
        """The visits that a network waits for."""
        return {near for row in network for near in self.around[row] if self.meets[near] is None}


def grow(
    initial: Sequence[int],
    meets: Callable[[int], bool | None],
    neighbours: Callable[[list[int]], list[list[int]]],
) -> Growth:
    wave = dict.fromkeys(initial, 1)
    met: dict[int, bool | None] = {}
    around: dict[int, list[int]] = {}
    latest, number = list(initial), 1
    while latest:
        met |= {row: meets(row) for row in latest}
        found = [row for row in latest if met[row]]
        around |= dict(zip(found, neighbours(found), strict=True))
        latest = sorted({near for row in found for near in around[row] if near not in wave})
        number += 1
        wave |= dict.fromkeys(latest, number)
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(around)
    graph.add_edges_from((row, near) for row in around for near in around[row] if met[near])
    return Growth(wave, met, sorted(map(sorted, nx.connected_components(graph))), around)
