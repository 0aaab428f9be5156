"""Growing an adaptive sample from its initial units, as far as the returns so far allow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import networkx as nx

#: The wave of the initial sample.
INITIAL_WAVE = 1


@dataclass(frozen=True)
class Growth:
    """The units that an adaptive sample has so far, by their rows in the frame.

    It depends on what is known, not on the order in which that came.
    """

    #: Each unit's wave: 1 for the initial units, and one more for each step away from them.
    wave: dict[int, int]
    #: Whether each unit meets the condition, or None until it is visited.
    meets: dict[int, bool | None]
    #: The groups of connected units that meet it, as far as they are known.
    networks: list[list[int]]
    #: The neighbours of each unit that meets it.
    neighbours: dict[int, list[int]]

    def pending_neighbours(self, network: list[int]) -> set[int]:
        """The units around a network that are still to be visited. With none, it is closed."""
        around = {neighbour for row in network for neighbour in self.neighbours[row]}
        return {row for row in around if self.meets[row] is None}


def grow(
    initial_rows: Sequence[int],
    meets_condition: Callable[[int], bool | None],
    neighbours_of: Callable[[list[int]], list[list[int]]],
) -> Growth:
    """Add the neighbours of the units that meet the condition, wave by wave, until none is new.

    `meets_condition` gives None for a row that is not yet visited. `neighbours_of` gives the
    neighbours of each of several rows, so that one search serves a whole wave.
    """
    wave: dict[int, int] = {}
    meets: dict[int, bool | None] = {}
    neighbours: dict[int, list[int]] = {}

    wave_number = INITIAL_WAVE
    wave_rows = list(initial_rows)
    while wave_rows:
        for row in wave_rows:
            wave[row] = wave_number
            meets[row] = meets_condition(row)

        meeting = [row for row in wave_rows if meets[row]]
        reached: set[int] = set()
        for row, around in zip(meeting, neighbours_of(meeting), strict=True):
            neighbours[row] = around
            reached.update(around)
        wave_rows = sorted(row for row in reached if row not in wave)
        wave_number += 1
    return Growth(wave, meets, _networks(neighbours, meets), neighbours)


def _networks(neighbours: dict[int, list[int]], meets: dict[int, bool | None]) -> list[list[int]]:
    """The connected components of the units that meet the condition, in the order of rows."""
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(neighbours)
    for row, around in neighbours.items():
        graph.add_edges_from((row, neighbour) for neighbour in around if meets[neighbour])
    return sorted(sorted(component) for component in nx.connected_components(graph))
