"""Rehearsing designs again and again, in this process or in joblib's workers."""

import uuid
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from spatialsample._arrays import FloatArray
from spatialsample.api.design import Design
from spatialsample.designs.sizes import numbers
from spatialsample.errors import InputError, SpatialSampleWarning
from spatialsample.frame.ground import hectares
from spatialsample.frame.population import Population
from spatialsample.graph.tour import tour
from spatialsample.results.analysis import Analysis
from spatialsample.results.estimates import estimate
from spatialsample.store.parquet import StoredPopulation, describe, to_parquet
from spatialsample.survey.declaration import has_plots
from spatialsample.survey.estimate_options import EstimateOptions
from spatialsample.survey.method import Method, method_of, refuse_too_large
from spatialsample.survey.survey import Survey
from spatialsample.tables.columns import find_column

_BATCH = 100
#: In a worker, the rehearsals that it was last sent, with the indexes that they have built.
_KEPT: dict[str, "Rehearsals"] = {}


def production(fields: Population, yields: str) -> FloatArray:
    fields.need_places("Placing plots")
    if not fields.has_polygons:
        raise InputError(
            f"To compare plots, {fields.source} needs field polygons with their yields."
        )
    return numbers(fields, yields) * hectares(fields.table.geometry)


class Rehearsals:
    def __init__(
        self,
        population: Population,
        designs: Sequence[tuple[Design, Mapping[str, Any]]],
        variable: str,
        seed: int,
        level: float,
        within_cv: float,
    ) -> None:
        self._population, self._designs, self._within_cv = population, designs, within_cv
        self._variable, self._seed, self._level = variable, seed, level

    @cached_property
    def _methods(self) -> list[Method[Any]]:
        whole = population = self._population
        if any(has_plots(design) for design, _ in self._designs):
            # A design with no plots weighs the whole field.
            name = find_column(self._variable, population.columns, population.source)
            whole = population.with_columns({name: production(population, name)})
            whole.cache.clear()
        return [
            method_of(design, population if has_plots(design) else whole)
            for design, _ in self._designs
        ]

    @cached_property
    def _packed(self) -> tuple[Any, ...]:
        frame = to_parquet(self._population), describe(self._population)
        return (
            uuid.uuid4().hex,
            frame,
            (self._designs, self._variable, self._seed, self._level, self._within_cv),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, self._packed

    def one(self, design: int, replicate: int) -> tuple[float, ...]:
        """The total, the ends of its interval, the units visited, and the kilometres of a tour.

        Its random numbers depend on the seed and the replicate alone, and so not on the workers.
        """
        method, rng = self._methods[design], np.random.default_rng([self._seed, replicate])
        survey = Survey.begin(method, method.choose(rng), None, self._variable).rehearse(
            self._within_cv
        )
        analysis = Analysis.of(
            survey, EstimateOptions(**{"level": self._level, **self._designs[design][1]})
        )
        if analysis.design_estimator.density:
            raise InputError(
                "compare needs designs that select the frame's units. In place of points, lay a "
                "grid and compare on its cells."
            )
        result = estimate(analysis, self._variable)
        rows = [unit.row for unit in survey.units if unit.due]
        sites = self._population.lonlat[rows][~self._population.unplaced[rows]]
        kilometres = tour(sites)[1].sum() / 1000 if len(sites) else 0
        # With no variation there is no interval, and only the very total would count as covered.
        alone = np.nan if result.total_se is None else result.total
        return result.total, *(result.total_ci or (alone, alone)), len(rows), kilometres

    def batch(self, design: int, replicates: range) -> FloatArray:
        with warnings.catch_warnings(action="ignore", category=SpatialSampleWarning):
            return np.array([self.one(design, replicate) for replicate in replicates])

    def all(
        self, replicates: int, jobs: int | None, progress: Callable[[int, int], None]
    ) -> FloatArray:
        """The results of `one`, by design and replicate."""
        designs = range(len(self._designs))
        # A design that does not fit the frame fails here, and says whatever it has to say once.
        for design in designs:
            refuse_too_large(self._methods[design])
            self.one(design, 0)
        tasks = [
            (d, range(replicates)[at : at + _BATCH])
            for d in designs
            for at in range(0, replicates, _BATCH)
        ]
        done: list[FloatArray] = []
        with Parallel(n_jobs=jobs) as parallel:
            # In rounds, since not every backend hands back results as they come.
            step = 2 * effective_n_jobs(jobs)
            for at in range(0, len(tasks), step):
                done += parallel(delayed(self.batch)(*task) for task in tasks[at : at + step])
                progress(len(done), len(tasks))
        return np.concatenate(done).reshape(len(designs), replicates, -1)


def _unpacked(name: str, frame: tuple[bytes, dict[str, Any]], rest: tuple[Any, ...]) -> Rehearsals:
    if (kept := _KEPT.get(name)) is None:
        kept = Rehearsals(StoredPopulation(*frame), *rest)
        _KEPT.clear()
        _KEPT[name] = kept
    return kept
