"""Primary sampling units (PSUs): the groups of a frame's units that a first stage selects."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from spatialsample._arrays import BoolArray, FloatArray, IntArray
from spatialsample.designs.sizes import numbers
from spatialsample.errors import InputError
from spatialsample.frame.population import Population
from spatialsample.messages.phrases import some
from spatialsample.tables.codes import Code, group_rows


@dataclass(frozen=True, eq=False)
class PrimaryUnits:
    """PSUs, numbered from 0, stratum by stratum."""

    population: Population
    labels: list[Code | None]
    #: The rows of each PSU's units.
    rows: list[IntArray]
    #: The PSUs of each stratum.
    strata: dict[Code | None, IntArray]

    @classmethod
    def of(
        cls,
        population: Population,
        psu: str | None,
        strata: str | None,
        among: BoolArray | None = None,
    ) -> PrimaryUnits:
        """PSUs by a column. A label that two strata use names a PSU in each.

        With no column, each stratum is one PSU. Units that are not `among` have none.
        """
        if ("psus", psu, strata) not in population.cache:
            labels: list[Code | None] = []
            members: list[IntArray] = []
            numbered = {}
            codes = population.codes(psu, "psu", True if among is None else among) if psu else None
            for stratum, rows in _strata(population, strata, among).items():
                own = {None: slice(None)} if codes is None else group_rows(codes.iloc[rows])
                numbered[stratum] = np.arange(len(labels), len(labels) + len(own))
                labels += own
                members += [rows[positions] for positions in own.values()]
            population.cache["psus", psu, strata] = cls(population, labels, members, numbered)
        found: PrimaryUnits = population.cache["psus", psu, strata]
        return found

    @cached_property
    def counts(self) -> IntArray:
        return np.array([len(rows) for rows in self.rows], dtype=np.int64)

    @cached_property
    def of_row(self) -> IntArray:
        """Each unit's PSU, or −1 if it has none."""
        psu = np.full(len(self.population), -1)
        psu[np.concatenate(self.rows)] = np.repeat(np.arange(len(self.rows)), self.counts)
        return psu

    @cached_property
    def stratum_of(self) -> list[Code | None]:
        return [stratum for stratum, psus in self.strata.items() for _ in psus]

    def sums(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self.of_row + 1, values)[1:], dtype=float)

    def sizes(self, column: str) -> FloatArray:
        """The sum of a column over each PSU's units, which must be above zero."""
        sizes = self.sums(numbers(self.population, column, least=0))
        self.refuse_empty(sizes, column)
        return sizes

    def refuse_empty(self, sizes: FloatArray, column: str) -> None:
        if empty := [self.labels[psu] for psu in np.flatnonzero(sizes == 0)]:
            raise InputError(
                f"{column} sums to zero in PSU {some(empty)}, which a draw by size would neglect. "
                "Give it a small size, or leave it out of the population with --where."
            )

    def outlines(self, psus: list[int]) -> gpd.GeoSeries:
        return outlines(self.population, [self.rows[psu] for psu in psus])


def _strata(
    population: Population, name: str | None, among: BoolArray | None
) -> dict[Code | None, IntArray]:
    if among is None:
        return population.strata(name)
    rows = np.flatnonzero(among)
    if name is None:
        return {None: rows}
    groups = group_rows(population.codes(name, "strata", among).iloc[rows])
    return {stratum: rows[positions] for stratum, positions in groups.items()}


def outlines(
    population: Population, groups: list[IntArray], *, hull: bool = False
) -> gpd.GeoSeries:
    """One shape around each group of rows: the union of polygons, or else the convex hull."""
    if not groups:
        return gpd.GeoSeries([], crs=population.crs)
    shapes = population.take(np.concatenate(groups)).geometry.to_numpy()
    parts = np.split(shapes, np.cumsum([len(rows) for rows in groups])[:-1])
    if population.has_polygons and not hull:
        return gpd.GeoSeries([shapely.union_all(part) for part in parts], crs=population.crs)
    return gpd.GeoSeries(map(shapely.geometrycollections, parts), crs=population.crs).convex_hull
