"""How a sample's units fall into clusters and strata."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatialsample._arrays import BoolArray, FloatArray, IntArray, positions_by_number


@dataclass(frozen=True, eq=False)
class Layout:
    """A cluster is whatever the first stage draws: a village, a cell, or a single unit."""

    #: For each unit: its weight, and its cluster from 0, or −1 if its value is not used.
    weight: FloatArray
    cluster: IntArray
    #: For each cluster: its stratum from 0, and its chance of selection. That is 0 if it counts as
    #: drawn with replacement, and NaN once it is lost.
    stratum: IntArray
    probability: FloatArray
    #: The label of each stratum.
    labels: Sequence[int | str | None] = (None,)
    #: What messages call a cluster.
    noun: str = "unit"
    #: For each unit, the size to which its value is taken to be in proportion, if it is lost.
    size: FloatArray | float = 1.0
    #: The same for each cluster, divided by its probability. None if the clusters are the units.
    extent: FloatArray | None = None

    @cached_property
    def counted(self) -> BoolArray:
        return self.cluster >= 0

    @cached_property
    def unit_stratum(self) -> IntArray:
        return self.of_units(self.stratum, -1)

    @cached_property
    def units(self) -> list[IntArray]:
        """The counted units of each stratum."""
        return positions_by_number(self.unit_stratum, len(self.labels))

    @cached_property
    def clusters(self) -> list[IntArray]:
        """The clusters of each stratum that are not lost."""
        kept = np.where(np.isnan(self.probability), -1, self.stratum)
        return positions_by_number(kept, len(self.labels))

    def of_units(self, values: NDArray[Any], otherwise: float) -> NDArray[Any]:
        """For each unit, its cluster's value."""
        return np.append(values, otherwise).astype(values.dtype)[self.cluster]

    def sums(self, values: FloatArray | BoolArray) -> FloatArray:
        """For each cluster, the sum over its units."""
        return np.bincount(self.cluster + 1, values, len(self.stratum) + 1)[1:].astype(float)

    def strata_met(self, inside: BoolArray) -> list[int]:
        """The strata that a domain has units in; or all, if it has none."""
        met: list[int] = np.unique(self.unit_stratum[inside & self.counted]).tolist()
        return met or list(range(len(self.labels)))
