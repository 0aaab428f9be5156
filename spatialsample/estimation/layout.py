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
    """The weights, clusters and strata of a sample.

    A unit is what has a value, such as a field. A cluster is whatever the first stage draws: a
    village, a cell, or a single unit. Units, clusters and strata are each numbered from 0.
    """

    #: For each unit, its weight.
    weight: FloatArray
    #: For each unit, its cluster, or −1 if its value is not used.
    cluster: IntArray
    #: For each cluster, its stratum.
    stratum: IntArray
    #: For each cluster, its probability of selection. That is 0 if it counts as drawn with
    #: replacement, and NaN once it is lost to non-response.
    probability: FloatArray
    #: For each stratum, its label. A sample with no strata has one, labelled None.
    labels: Sequence[int | str | None] = (None,)
    #: What messages call a cluster.
    noun: str = "unit"
    #: For each unit, its size. If it is lost, its value is taken to be in proportion to that.
    size: FloatArray | float = 1.0
    #: For each cluster, its size divided by its probability: how much of the population it stands
    #: for. None if the clusters are the units themselves.
    extent: FloatArray | None = None

    @cached_property
    def counted(self) -> BoolArray:
        """For each unit, whether its value is used."""
        return self.cluster >= 0

    @cached_property
    def unit_stratum(self) -> IntArray:
        """For each unit, its stratum, or −1 if it is not counted."""
        return self.of_units(self.stratum, -1)

    @cached_property
    def units(self) -> list[IntArray]:
        """For each stratum, its counted units."""
        return positions_by_number(self.unit_stratum, len(self.labels))

    @cached_property
    def clusters(self) -> list[IntArray]:
        """For each stratum, its clusters that are not lost."""
        is_lost = np.isnan(self.probability)
        return positions_by_number(np.where(is_lost, -1, self.stratum), len(self.labels))

    def of_units(self, values: NDArray[Any], otherwise: float) -> NDArray[Any]:
        """Give each unit the value of its cluster, or `otherwise` if it is not counted."""
        # The cluster −1 picks the last entry.
        padded = np.append(values, otherwise).astype(values.dtype)
        return padded[self.cluster]

    def sums(self, values: FloatArray | BoolArray) -> FloatArray:
        """For each cluster, the sum of its units' values."""
        # The first bin gathers the units that are not counted, and is dropped.
        sums = np.bincount(self.cluster + 1, values, minlength=len(self.stratum) + 1)
        return sums[1:].astype(float)

    def strata_met(self, inside: BoolArray) -> list[int]:
        """The strata that have a counted unit `inside` a domain. If none has, all the strata."""
        strata: list[int] = np.unique(self.unit_stratum[inside & self.counted]).tolist()
        if not strata:
            return list(range(len(self.labels)))
        return strata
