"""The ground on which points may fall."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.frame import ground


@dataclass(frozen=True, eq=False)
class Bounds:
    """The user's `clip` and `exclude`."""

    clip: gpd.GeoSeries | None
    exclude: gpd.GeoSeries | None

    def around(self, extent: shapely.Geometry, crs: object) -> shapely.Geometry | None:
        """What they leave of an extent in that CRS, or None if there is neither."""
        west, _, east, _ = extent.bounds
        kept, gone = (
            None
            if own is None
            else ground.all_round(ground.reprojected(own, crs), west, east).union_all()
            for own in (self.clip, self.exclude)
        )
        return kept if gone is None else (extent if kept is None else kept).difference(gone)


class Territory(ABC):
    """Places are in the frame's CRS, and each of `strata` lists rows of the frame.

    With a spacing, points fall on the nodes of one lattice, and any node serves as its `origin`.
    """

    #: Hectares or kilometres of each row: before `clip` and `exclude`, and after.
    whole: FloatArray
    measure: FloatArray
    #: The hectares for which one node of that lattice stands, on the whole.
    node: float = 0.0
    #: Whether a systematic sample is a square lattice of its own, with a size that varies.
    is_square = False

    def origin(self, rng: np.random.Generator) -> FloatArray:
        return np.zeros(2)

    def pools(self, strata: Sequence[IntArray], origin: FloatArray) -> list[float]:
        """What each stratum's points are drawn from: so many nodes or pixels, or its measure."""
        return [float(self.measure[rows].sum()) for rows in strata]

    def sizes(self, xy: FloatArray) -> FloatArray:
        """What one of the pool is at each of these places, in hectares or kilometres."""
        return np.full(len(xy), self.node or 1.0)

    def candidates(self, points: int) -> int:
        """How many random places a balanced sample chooses among, for each of its points."""
        return int(np.clip(1_500_000 // points, 4, 40))

    @abstractmethod
    def random(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        """For each stratum, so many of its pool with equal chances."""

    @abstractmethod
    def systematic(
        self,
        rng: np.random.Generator,
        strata: Sequence[IntArray],
        counts: Sequence[int],
        origin: FloatArray,
    ) -> list[FloatArray]:
        """The same, in equal steps. On a square lattice, a count is only what is to be expected."""

    @abstractmethod
    def rows(self, xy: FloatArray, origin: FloatArray) -> IntArray:
        """The row in which each place lies, or −1 if no point can fall there."""


def stepped(rng: np.random.Generator, pool: int, draws: int) -> IntArray:
    """Distinct positions in equal steps from a random start, each with the chance draws ÷ pool."""
    return ((rng.random() + np.arange(draws)) * pool / max(draws, 1)).astype(np.int64)
