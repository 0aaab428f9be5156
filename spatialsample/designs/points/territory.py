"""The ground on which points may fall: what polygons, lines and rasters have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from spatialsample._arrays import FloatArray, IntArray

#: In place of a row of the frame, for a place where no point can fall.
NO_ROW = -1

#: A balanced sample chooses among this many random places for each of its points. A large sample
#: has fewer for each, to keep their number within the budget.
FEWEST_CANDIDATES = 4
_MOST_CANDIDATES = 40
_CANDIDATE_BUDGET = 1_500_000


class Territory(ABC):
    """The ground of a frame, after `clip` and `exclude`, with ways to place points on it.

    A stratum's *pool* is what its points are drawn from. On a raster that is its pixels. With a
    spacing it is the nodes of one square lattice, which is laid over all strata and fixed by its
    `origin`: any one of its nodes. Otherwise the pool is the stratum's whole area or length.

    In every method, places are (x, y) in the frame's CRS, and each of `strata` is an array of the
    frame's rows.
    """

    #: The hectares, or on lines kilometres, of each row before `clip` and `exclude`.
    full_measure: FloatArray
    #: The same, after them.
    measure: FloatArray
    #: With a spacing, the hectares for which a node of the lattice stands on average. Else 0.
    node_hectares: float = 0.0
    #: Whether a systematic sample is a square grid of its own, whose number of points varies.
    systematic_size_varies: bool = False

    def random_origin(self, rng: np.random.Generator) -> FloatArray:
        """Draw the origin of the lattice. With no spacing, it has no effect."""
        return np.zeros(2)

    def pool_sizes(self, strata: Sequence[IntArray], origin: FloatArray) -> list[float]:
        """The size of each stratum's pool: a count of nodes or pixels, or else its measure."""
        return [float(self.measure[rows].sum()) for rows in strata]

    def element_sizes(self, xy: FloatArray) -> FloatArray:
        """The hectares of the node or pixel at each place; or 1, if the pool is a measure."""
        return np.full(len(xy), self.node_hectares or 1.0)

    def nodes_at(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        """The column and row of the node or pixel at each place. The pools must be finite."""
        raise NotImplementedError

    def candidates_per_point(self, points: int) -> int:
        """How many random places a balanced sample chooses among, for each of its points."""
        return int(np.clip(_CANDIDATE_BUDGET // points, FEWEST_CANDIDATES, _MOST_CANDIDATES))

    @abstractmethod
    def random(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        """For each stratum, draw its count of places from its pool with equal chances."""

    @abstractmethod
    def systematic(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        """For each stratum, draw its count of places in equal steps from a random start.

        If `systematic_size_varies`, a count is only the number to be expected.
        """

    @abstractmethod
    def frame_rows(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        """The row of the frame in which each place lies, or `NO_ROW` if no point can fall there."""


def systematic_positions(rng: np.random.Generator, pool: int, draws: int) -> IntArray:
    """Distinct positions in equal steps from a random start, each with the chance draws ÷ pool."""
    steps = rng.random() + np.arange(draws)
    return (steps * pool / max(draws, 1)).astype(np.int64)
