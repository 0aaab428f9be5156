"""A sample's rows with their weights, and how those become the units of a survey."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatialsample._arrays import FloatArray, IntArray
from spatialsample.designs.adopted.state import AdoptedState
from spatialsample.frame.population import Population
from spatialsample.survey.selection import Selection, Unit
from spatialsample.tables.codes import Code, as_codes

#: A point's id serves as the number in its tag, unless some id is larger than this.
_LARGEST_NUMBER = 10**6


@dataclass(frozen=True, kw_only=True, eq=False)
class WeightedSample:
    """Each array and list has an entry for each of the sample's rows."""

    #: The frame; or if there is none, the sample's own rows.
    population: Population
    rows: IntArray
    strata: list[Code | None]
    #: Numbered from 1. None if there are no clusters.
    clusters: IntArray | None
    weights: FloatArray
    state: AdoptedState
    are_points: bool = False
    #: For points inside a frame: their WKT, in its CRS.
    shapes: list[str] | None = None

    def selection(self, ids: list[Code]) -> Selection:
        has_small_ids = all(isinstance(one, int) and 0 < one <= _LARGEST_NUMBER for one in ids)
        units = []
        for position, unit_id in enumerate(ids):
            weight = float(self.weights[position])
            number = int(unit_id) if has_small_ids else position + 1
            unit = Unit(
                id=unit_id,
                row=int(self.rows[position]),
                role="selected",
                probability=self._probability(position),
                weight=weight,
                cluster=None if self.clusters is None else int(self.clusters[position]),
                stratum=self.strata[position],
                shape=None if self.shapes is None else self.shapes[position],
                number=number if self.are_points else None,
            )
            units.append(unit)
        return Selection(units, self.state.to_json())

    def _probability(self, position: int) -> float:
        """For a point that is not one of countable pixels, it is the points in each hectare."""
        if self.are_points and self.state.fractions[position]:
            return self.state.fractions[position]
        return 1 / float(self.weights[position])


def strata_of_rows(population: Population, column: str | None) -> list[Code | None]:
    """Each row's stratum. A blank is refused."""
    strata: list[Code | None] = [None] * len(population)
    for label, rows in population.strata(column).items():
        for row in rows.tolist():
            strata[row] = label
    return strata


def numbered_clusters(labels: "pd.Series[Any]", strata: list[Code | None]) -> IntArray:
    """Number the clusters from 1. Two strata may each have a cluster with the same label."""
    numbers: dict[tuple[Code | None, Code], int] = {}
    pairs = zip(strata, as_codes(labels).tolist(), strict=True)
    return np.array([numbers.setdefault(pair, len(numbers) + 1) for pair in pairs], dtype=np.int64)


def draws_by_stratum(
    strata: list[Code | None], clusters: IntArray | None
) -> dict[Code | None, int]:
    """How many clusters were drawn in each stratum; or with no clusters, how many units."""
    drawn: dict[Code | None, set[int]] = {}
    numbers = range(len(strata)) if clusters is None else clusters.tolist()
    for stratum, number in zip(strata, numbers, strict=True):
        drawn.setdefault(stratum, set()).add(number)
    return {stratum: len(its_numbers) for stratum, its_numbers in drawn.items()}
