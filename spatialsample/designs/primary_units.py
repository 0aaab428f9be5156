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
from spatialsample.messages.options import option
from spatialsample.messages.phrases import some
from spatialsample.tables.codes import Code, group_rows


@dataclass(frozen=True, eq=False)
class PrimaryUnits:
    """The PSUs of a frame. They are numbered from 0, stratum by stratum."""

    population: Population
    #: Each PSU's value in the column of PSUs, or None if there is no such column.
    labels: list[Code | None]
    #: The rows of each PSU's units.
    rows: list[IntArray]
    #: The numbers of each stratum's PSUs.
    strata: dict[Code | None, IntArray]

    @classmethod
    def of(
        cls,
        population: Population,
        psu: str | None,
        strata: str | None,
        among: BoolArray | None = None,
    ) -> PrimaryUnits:
        """Group a frame's units by the column `psu`, inside each value of the column `strata`.

        A label that two strata use names a PSU in each. With no column of PSUs, each stratum is
        one PSU. `among` marks the units to group, if not all: the others are in no PSU.
        """
        cache_key = ("psus", psu, strata)
        if cache_key not in population.cache:
            population.cache[cache_key] = _group_into_psus(population, psu, strata, among)
        psus: PrimaryUnits = population.cache[cache_key]
        return psus

    @cached_property
    def counts(self) -> IntArray:
        """The number of units in each PSU."""
        return np.array([len(rows) for rows in self.rows], dtype=np.int64)

    @cached_property
    def of_row(self) -> IntArray:
        """Each unit's PSU, or −1 if it has none."""
        psu = np.full(len(self.population), -1)
        psu[np.concatenate(self.rows)] = np.repeat(np.arange(len(self.rows)), self.counts)
        return psu

    @cached_property
    def stratum_of(self) -> list[Code | None]:
        """Each PSU's stratum."""
        strata: list[Code | None] = []
        for stratum, psus in self.strata.items():
            strata += [stratum] * len(psus)
        return strata

    def sums(self, values: FloatArray) -> FloatArray:
        """Add up a value of every unit of the frame, PSU by PSU."""
        # The first bin takes the units that are in no PSU.
        bins = np.bincount(self.of_row + 1, values)
        return np.asarray(bins[1:], dtype=float)

    def sizes(self, column: str) -> FloatArray:
        """The sum of a column over each PSU's units, which must be above zero."""
        sizes = self.sums(numbers(self.population, column, least=0))
        self.refuse_empty(sizes, column)
        return sizes

    def refuse_empty(self, sizes: FloatArray, column: str) -> None:
        """Refuse PSUs whose size is zero, since they could never be drawn."""
        empty = [self.labels[psu] for psu in np.flatnonzero(sizes == 0)]
        if empty:
            raise InputError(
                f"{column} sums to zero in PSU {some(empty)}, which a draw by size would neglect. "
                f"Give it a small size, or leave it out of the population with {option('where')}."
            )

    def outlines(self, psus: list[int]) -> gpd.GeoSeries:
        """One shape around each of these PSUs."""
        return outlines(self.population, [self.rows[psu] for psu in psus])


def outlines(
    population: Population, groups: list[IntArray], *, hull: bool = False
) -> gpd.GeoSeries:
    """One shape around each group of rows.

    It is the union of their polygons. For points, or with `hull`, it is their convex hull.
    """
    if not groups:
        return gpd.GeoSeries([], crs=population.crs)
    shapes = population.take(np.concatenate(groups)).geometry.to_numpy()
    group_ends = np.cumsum([len(rows) for rows in groups])
    shapes_by_group = np.split(shapes, group_ends[:-1])
    if population.has_polygons and not hull:
        unions = [shapely.union_all(group) for group in shapes_by_group]
        return gpd.GeoSeries(unions, crs=population.crs)
    collections = [shapely.geometrycollections(group) for group in shapes_by_group]
    return gpd.GeoSeries(collections, crs=population.crs).convex_hull


def _group_into_psus(
    population: Population,
    psu_column: str | None,
    strata_column: str | None,
    among: BoolArray | None,
) -> PrimaryUnits:
    psu_codes = None
    if psu_column:
        psu_codes = population.codes(psu_column, "psu", True if among is None else among)

    labels: list[Code | None] = []
    psu_rows: list[IntArray] = []
    psus_by_stratum = {}
    for stratum, rows in _rows_by_stratum(population, strata_column, among).items():
        first_psu = len(labels)
        if psu_codes is None:
            labels.append(None)
            psu_rows.append(rows)
        else:
            for label, positions in group_rows(psu_codes.iloc[rows]).items():
                labels.append(label)
                psu_rows.append(rows[positions])
        psus_by_stratum[stratum] = np.arange(first_psu, len(labels))
    return PrimaryUnits(population, labels, psu_rows, psus_by_stratum)


def _rows_by_stratum(
    population: Population, strata_column: str | None, among: BoolArray | None
) -> dict[Code | None, IntArray]:
    """The rows of each stratum, without the units that are not `among`."""
    if among is None:
        return population.strata(strata_column)
    rows = np.flatnonzero(among)
    if strata_column is None:
        return {None: rows}
    codes = population.codes(strata_column, "strata", among)
    groups = group_rows(codes.iloc[rows])
    return {stratum: rows[positions] for stratum, positions in groups.items()}
